//! The public way to translate a query.

use super::{SqlOptions, Statement};
use crate::{Query, Result};

impl Query {
    /// One SQL statement that gives the query's answer on any store.
    pub fn to_sql(&self, options: &SqlOptions) -> Result<Statement> {
        Ok(super::to_sql(self.plan(), self.document(), options)?)
    }
}
