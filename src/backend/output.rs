//! A database that gets tables, whether or not it holds a store.

use crate::table::SaveTarget;
use crate::{Dialect, Result};

pub(crate) trait OutputDatabase {
    fn dialect(&self) -> Dialect;

    fn holds_store(&mut self) -> Result<bool>;

    /// Runs `work` in one transaction. Foreign keys are not checked as rows are inserted.
    fn write(&mut self, work: &mut dyn FnMut(&dyn SaveTarget) -> Result<()>) -> Result<()>;
}
