//! Comparing the stored streams with what the base tables pack into.

use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::sync::Arc;

use rusqlite::Connection;
use rustc_hash::FxHashMap;

use super::read_block;
use super::{Block, BlockHeader, Stream, directory};
use crate::backend::sqlite::rows::{self, Columns};
use crate::model::Sizes;
use crate::packed::{Encoded, InlineValue, Packer};
use crate::{Error, Order, Result};

/// Fails with [`Error::Damaged`] at the first node that differs. The streams may be cut into blocks
/// differently.
pub(crate) fn verify(connection: &Connection) -> Result<()> {
    let mut cursors: FxHashMap<Stream, Cursor> = FxHashMap::default();
    let mut compare = |blocks: Vec<Encoded>| {
        blocks.into_iter().try_for_each(|expected| {
            let cursor = match cursors.entry(expected.stream) {
                Occupied(known) => known.into_mut(),
                Vacant(new) => {
                    new.insert(Cursor { headers: directory(connection, expected.stream)?, block: 0, node: 0 })
                }
            };
            cursor.pass(connection, &expected)
        })
    };
    let mut packer = Packer::new(Sizes::DEFAULT.block_nodes);
    rows::scan(connection, Order(0), Order(i64::MAX), Columns::All, |row| {
        packer.push(row);
        compare(packer.take_ready())
    })?;
    compare(packer.finish(Order(i64::MAX)))?;
    let blocks: i64 =
        connection.query_row("SELECT count(*) FROM main.twigsql_block", [], |row| row.get(0))?;
    if cursors.values().map(|cursor| cursor.block as i64).sum::<i64>() != blocks {
        return Err(Error::Damaged("the packed streams hold nodes that the base tables do not".into()));
    }
    Ok(())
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
