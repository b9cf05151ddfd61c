//! Node lists that step through the rows of a running statement.

use std::mem::ManuallyDrop;

use rusqlite::{CachedStatement, Connection};

use crate::join::{Cursor, Node, SeekCursor};
use crate::{Error, Order, Result};

/// A statement that yields `docID, "order", maxorder, depth`. Its parameters are a key that chooses the list,
/// the number to start after, and the texts of its value tests.
pub(super) struct RowCursor<'c> {
    statement: CachedStatement<'c>,
    /// A statement that is stepped after its last row starts again.
    has_ended: bool,
}

impl<'c> RowCursor<'c> {
    pub fn open(connection: &'c Connection, sql: &str, key: u32, values: &[String]) -> Result<Self> {
        let mut statement = connection.prepare_cached(sql)?;
        statement.raw_bind_parameter(1, key)?;
        statement.raw_bind_parameter(2, i64::MIN)?;
        for (index, value) in values.iter().enumerate() {
            statement.raw_bind_parameter(3 + index, value)?;
        }
        Ok(Self { statement, has_ended: false })
    }

    fn reset(&mut self) {
        drop(self.statement.raw_query());
        self.has_ended = false;
    }
}

pub(super) fn read_node(row: &rusqlite::Row<'_>) -> rusqlite::Result<Node> {
    Ok(Node::new(row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?))
}

impl Cursor for RowCursor<'_> {
    type Error = Error;

    fn next(&mut self) -> Result<Option<Node>> {
        if self.has_ended {
            return Ok(None);
        }
        // `Rows` borrows its statement, so the two cannot share a struct. It owns nothing, and dropping it
        // only resets the statement; left undropped, the next one carries on from the same row.
        let mut rows = ManuallyDrop::new(self.statement.raw_query());
        let node = rows.next()?.map(read_node).transpose()?;
        self.has_ended = node.is_none();
        Ok(node)
    }
}

impl SeekCursor for RowCursor<'_> {
    fn seek_after(&mut self, order: Order) -> Result<()> {
        self.reset();
        Ok(self.statement.raw_bind_parameter(2, order)?)
    }
}

impl Drop for RowCursor<'_> {
    fn drop(&mut self) {
        self.reset();
    }
}
