//! The papers' joins on a store: node lists come out of its tables through cursors, and are joined in
//! process.
//!
//! - A [`Workbench`] runs algorithms within one read transaction, and keeps the indexes that it builds for
//!   them.
//! - A *scratch table* holds such an index in SQLite's temporary database, so the store is never written.
//!
//! To join `a` and `b` with CS-BP-SJ, `catalog` finds the two tags, and `segments` builds a scratch table of
//! each one's containment segments. The algorithm then reads each tag's nodes through a `cursor`, whose SQL
//! is in `statements`. None of this reads the packed streams.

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
