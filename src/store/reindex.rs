//! Rebuilding the derived data.

use std::borrow::Borrow;

use rusqlite::Connection;

use super::transaction::Writing;
use super::{Store, packed, schema};
use crate::{Order, Result};

impl<C: Borrow<Connection>> Store<C> {
    /// Rebuilds the packed streams and the paths' counts from the base tables, as is needed after
    /// another client has changed those.
    pub fn reindex(&mut self) -> Result<()> {
        let mut writing = Writing::begin(self.connection())?;
        schema::create_indexes(&writing)?;
        schema::recreate_derived(&writing)?;
        writing.execute_batch(
            "UPDATE path SET nodecount = 0;
             UPDATE path SET nodecount = counted.nodes
             FROM (SELECT pathID, count(*) AS nodes FROM element GROUP BY pathID
                   UNION ALL SELECT pathID, count(*) FROM attribute GROUP BY pathID) AS counted
             WHERE counted.pathID = path.pathID;
             DELETE FROM path WHERE nodecount = 0",
        )?;
        packed::learn(&writing, Order(0), Order(i64::MAX))?;
        (writing.meta.stale, writing.meta.derived_format) = (false, schema::DERIVED_FORMAT);
        writing.commit()
    }
}
