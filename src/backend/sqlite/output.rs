//! An SQLite file that gets tables.

use std::path::Path;

use rusqlite::{Connection, TransactionBehavior};

use super::{BusyHandler, open, schema};
use crate::backend::OutputDatabase;
use crate::table::SaveTarget;
use crate::{Dialect, Error, Result};

pub(crate) struct OutputFile(Connection);

impl OutputFile {
    /// `None` if there is no such file, or it is not a database.
    pub(crate) fn open(path: &Path, wait: BusyHandler) -> Result<Option<Self>> {
        match open::existing(path, wait) {
            Ok((connection, _)) => Ok(Some(Self(connection))),
            Err(Error::StoreMissing(_) | Error::NotAStore { .. }) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// A file that nobody else sees, and that is thrown away after an error. The caller syncs it.
    pub(crate) fn create_staged(path: &Path) -> Result<Self> {
        let connection = open::Claim::take(path, open::wait_for_lock)?.connection;
        connection.execute_batch(
            "PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF; PRAGMA cache_size = -16384",
        )?;
        Ok(Self(connection))
    }

    /// Removes what an earlier database at this path has left, which SQLite would play back into a new one.
    pub(crate) fn remove_journals(path: &Path) {
        for suffix in ["-journal", "-wal", "-shm"] {
            let _ = std::fs::remove_file(open::beside(path, suffix));
        }
    }
}

impl OutputDatabase for OutputFile {
    fn dialect(&self) -> Dialect {
        Dialect::Sqlite
    }

    fn holds_store(&mut self) -> Result<bool> {
        schema::exists(&self.0)
    }

    fn write(&mut self, work: &mut dyn FnMut(&dyn SaveTarget) -> Result<()>) -> Result<()> {
        self.0.pragma_update(None, "foreign_keys", false)?;
        let transaction = self.0.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let outcome = work(&*transaction).and_then(|()| Ok(transaction.commit()?));
        // After a failed write, it is the next read that plays the journal back.
        let _ = schema::exists(&self.0);
        outcome
    }
}
