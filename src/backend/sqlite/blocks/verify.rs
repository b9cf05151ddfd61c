//! Comparing the stored streams with what the base tables pack into.

use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::sync::Arc;

use rusqlite::Connection;
use rustc_hash::FxHashMap;

use super::read_block;
use super::{Block, BlockHeader, Stream, directory};
use crate::backend::sqlite::rows::{self, Columns};
use crate::model::{NodeRow, Sizes};
use crate::packed::{Encoded, InlineValue, Packer};
use crate::{Error, Order, Result};

/// Fails with [`Error::Damaged`] at the first node that differs. The streams may be cut into blocks
/// differently.
pub(crate) fn verify(connection: &Connection) -> Result<()> {
    let mut verifier = Verifier::new(connection);
    rows::scan(connection, Order(0), Order(i64::MAX), Columns::All, |row| verifier.push(row))?;
    verifier.finish()
}

/// The same for a caller that reads all the rows anyway.
pub(crate) struct Verifier<'a> {
    packer: Packer,
    stored: Stored<'a>,
}

struct Stored<'a> {
    connection: &'a Connection,
    cursors: FxHashMap<Stream, Cursor>,
}

impl<'a> Verifier<'a> {
    pub(crate) fn new(connection: &'a Connection) -> Self {
        let stored = Stored { connection, cursors: FxHashMap::default() };
        Self { packer: Packer::new(Sizes::DEFAULT.block_nodes), stored }
    }

    #[inline]
    pub(crate) fn push(&mut self, row: &NodeRow<'_>) -> Result<()> {
        self.packer.push(row);
        self.packer.take_ready().iter().try_for_each(|expected| self.stored.pass(expected))
    }

    pub(crate) fn finish(self) -> Result<()> {
        let Self { packer, mut stored } = self;
        packer.finish(Order(i64::MAX)).iter().try_for_each(|expected| stored.pass(expected))?;
        let blocks: i64 =
            stored.connection.query_row("SELECT count(*) FROM main.twigsql_block", [], |row| row.get(0))?;
        if stored.cursors.values().map(|cursor| cursor.block as i64).sum::<i64>() != blocks {
            return Err(Error::Damaged("the packed streams hold nodes that the base tables do not".into()));
        }
        Ok(())
    }
}

impl Stored<'_> {
    fn pass(&mut self, expected: &Encoded) -> Result<()> {
        let cursor = match self.cursors.entry(expected.stream) {
            Occupied(known) => known.into_mut(),
            Vacant(new) => new.insert(Cursor {
                headers: directory(self.connection, expected.stream)?,
                block: 0,
                node: 0,
            }),
        };
        cursor.pass(self.connection, expected)
    }
}

/// The next node of a stored stream.
struct Cursor {
    headers: Arc<[BlockHeader]>,
    block: usize,
    node: usize,
}

impl Cursor {
    /// Moves past the nodes of `expected`, which must come next.
    fn pass(&mut self, connection: &Connection, expected: &Encoded) -> Result<()> {
        let differs =
            |order| Error::Damaged(format!("the packed streams differ from the tables at node {order}"));
        let Encoded { stream, header, nodes, texts } = expected;
        // Until an edit or a removal, the blocks are cut as the packer cuts them, and need not be unpacked.
        if let Some(stored) = self.headers.get(self.block).filter(|_| self.node == 0) {
            let sql = "SELECT 1 FROM main.twigsql_block
                       WHERE blockID = ? AND (first, last, reach, count, nodes, texts) IS (?, ?, ?, ?, ?, ?)";
            let row = (stored.id, header.first, header.last, header.reach, header.count as i64, nodes, texts);
            if connection.prepare_cached(sql)?.exists(row)? {
                self.block += 1;
                return Ok(());
            }
        }
        let expected =
            Block::decode(*stream, header, nodes, texts.as_deref()).ok_or_else(|| header.damaged())?;
        let mut expected = expected.iter().peekable();
        while let Some(&(next, _)) = expected.peek() {
            let header = self.headers.get(self.block).ok_or_else(|| differs(next.order))?;
            let stored = read_block(connection, *stream, header)?;
            if BlockHeader::of(&stored.entries).reach != header.reach {
                return Err(header.damaged());
            }
            for ((entry, value), wanted) in stored.iter().skip(self.node).zip(&mut expected) {
                if entry != wanted.0 || (value != wanted.1 && value != InlineValue::Unknown) {
                    return Err(differs(entry.order.min(wanted.0.order)));
                }
                self.node += 1;
            }
            if self.node == stored.entries.len() {
                (self.block, self.node) = (self.block + 1, 0);
            }
        }
        Ok(())
    }
}
