//! Tables for the indexes that only the papers' algorithms need.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

use rusqlite::Connection;

use crate::Result;

/// A table in SQLite's temporary database, so that it needs no write to the store. It displays as its name.
pub(super) struct ScratchTable<'c> {
    connection: &'c Connection,
    name: String,
}

impl<'c> ScratchTable<'c> {
    /// Creates a B+-tree with these columns and key, and lets `fill` write to it.
    pub fn build<T>(
        connection: &'c Connection,
        definition: &str,
        fill: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<(Self, T)> {
        // A join can start another on the same connection from its callback.
        static CREATED: AtomicU64 = AtomicU64::new(0);
        let name = format!("twigsql_scratch_{}", CREATED.fetch_add(1, Ordering::Relaxed));
        let table = Self { connection, name };
        let filled = while_writable(connection, || {
            connection.execute_batch(&format!("CREATE TEMP TABLE {table} ({definition}) WITHOUT ROWID"))?;
            fill(&table)
        })?;
        Ok((table, filled))
    }
}

impl fmt::Display for ScratchTable<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.name)
    }
}

impl Drop for ScratchTable<'_> {
    fn drop(&mut self) {
        // SQLite drops no table while a statement of the caller's is running. It then goes with the
        // connection.
        let drop = format!("DROP TABLE IF EXISTS temp.{self}");
        let _ = while_writable(self.connection, || Ok(self.connection.execute_batch(&drop)?));
    }
}

/// `query_only` forbids writes even to the temporary database.
fn while_writable<T>(connection: &Connection, write: impl FnOnce() -> Result<T>) -> Result<T> {
    if !connection.pragma_query_value(None, "query_only", |row| row.get::<_, bool>(0))? {
        return write();
    }
    connection.pragma_update(None, "query_only", false)?;
    let outcome = write();
    connection.pragma_update(None, "query_only", true)?;
    outcome
}
