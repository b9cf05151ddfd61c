//! The papers' joins on a store: node lists come out of its tables through cursors, and are joined in
//! process.

mod catalog;
mod cursor;
mod scratch;
mod segments;
mod statements;
mod workbench;

use std::borrow::Borrow;

use rusqlite::Connection;

#[cfg(feature = "experiment")]
pub(crate) use workbench::Census;
pub(crate) use workbench::Workbench;

use super::Database;
use crate::Result;
use crate::engine::NodeStorage;

impl<C: Borrow<Connection>> Database<C> {
    /// Runs `work` in one read transaction.
    pub(crate) fn with_workbench<T>(&self, work: impl FnOnce(&mut Workbench<'_>) -> Result<T>) -> Result<T> {
        let snapshot = self.snapshot()?;
        snapshot.require_fresh()?;
        work(&mut Workbench::new(self.connection()))
    }
}
