//! Finding a stream's blocks, and reading them for a query.

use std::cell::Cell;
use std::sync::{Arc, OnceLock};

use rusqlite::{CachedStatement, Connection};

use super::block::{CAPACITY, unsealed};
use super::{Decoder, Label, Stream, Texts};
use crate::store::Entry;
use crate::{Error, Order, Result};

/// What is known of a block without reading it.
#[derive(Debug, Default)]
pub(crate) struct Head {
    pub(super) id: i64,
    pub first: Order,
    pub last: Order,
    /// The greatest `maxorder`.
    pub reach: Order,
    pub count: usize,
    /// Kept once a query has filtered the block by its paths.
    pub labels: OnceLock<Box<[Label]>>,
}

impl Head {
    pub(super) const COLUMNS: &str = "blockID, first, last, reach, count";

    pub(super) fn of(entries: &[Entry]) -> Self {
        let order = |entry: Option<&Entry>| entry.map(|entry| entry.order).unwrap_or_default();
        let reach = entries.iter().map(|entry| entry.max).max().unwrap_or_default();
        Self {
            first: order(entries.first()),
            last: order(entries.last()),
            reach,
            count: entries.len(),
            ..Self::default()
        }
    }

    pub(super) fn from_row(row: &rusqlite::Row<'_>) -> Result<Self> {
        let (id, first, last, reach) = (row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?);
        let head = Self { id, first, last, reach, count: row.get::<_, u32>(4)? as usize, ..Self::default() };
        let plausible =
            Order(0) <= first && first <= last && last <= reach && (1..=CAPACITY).contains(&head.count);
        if plausible { Ok(head) } else { Err(head.damaged()) }
    }

    pub(in crate::store) fn all(connection: &Connection, stream: Stream) -> Result<Arc<[Self]>> {
        let sql = format!("SELECT {} FROM main.twigsql_block WHERE stream = ?1 ORDER BY last", Self::COLUMNS);
        connection.prepare_cached(&sql)?.query_and_then([stream.key], Self::from_row)?.collect()
    }

    pub(super) fn damaged(&self) -> Error {
        Error::Damaged(format!("packed block {} cannot be read", self.id))
    }
}

thread_local! {
    /// To clear a new decoder's buffers takes as long as to unpack a block.
    static SPARE_DECODER: Cell<Option<Box<Decoder>>> = const { Cell::new(None) };
}

/// Reads blocks one after another into the same buffers.
pub(crate) struct BlockReader<'a> {
    nodes: CachedStatement<'a>,
    texts: CachedStatement<'a>,
    /// Taken when first needed.
    decoder: Option<Box<Decoder>>,
}

impl<'a> BlockReader<'a> {
    pub(crate) fn new(connection: &'a Connection) -> Result<Self> {
        Ok(Self {
            nodes: connection.prepare_cached("SELECT nodes FROM main.twigsql_block WHERE blockID = ?1")?,
            texts: connection.prepare_cached("SELECT texts FROM main.twigsql_block WHERE blockID = ?1")?,
            decoder: None,
        })
    }

    /// Unpacks a block's nodes, unless `wanted` turns it down for its labels.
    pub(crate) fn nodes(
        &mut self,
        stream: Stream,
        head: &Head,
        wanted: impl FnOnce(&[Label]) -> bool,
    ) -> Result<Option<&Decoder>> {
        let decoder = self.decoder.get_or_insert_with(spare_decoder);
        let read = with_blob(&mut self.nodes, head, |blob| {
            let rest = decoder.read_labels(stream, blob)?;
            if wanted(decoder.labels()) { decoder.read_nodes(head, rest).map(|()| true) } else { Some(false) }
        })?;
        Ok(read.then_some(&**decoder))
    }

    /// Calls `take` with a block's values, and with the nodes that were unpacked last. It returns
    /// `None` for damage.
    pub(crate) fn texts<T>(
        &mut self,
        head: &Head,
        take: impl FnOnce(&Texts<'_>, &Decoder) -> Option<T>,
    ) -> Result<T> {
        let decoder = self.decoder.get_or_insert_with(spare_decoder);
        with_blob(&mut self.texts, head, |blob| take(&Texts::read(blob, head.count)?, decoder))
    }
}

impl Drop for BlockReader<'_> {
    fn drop(&mut self) {
        if let Some(decoder) = self.decoder.take() {
            // This fails only while the thread ends.
            let _ = SPARE_DECODER.try_with(|spare| spare.set(Some(decoder)));
        }
    }
}

fn spare_decoder() -> Box<Decoder> {
    SPARE_DECODER.try_with(Cell::take).ok().flatten().unwrap_or_else(Decoder::new)
}

fn with_blob<T>(
    statement: &mut CachedStatement<'_>,
    head: &Head,
    read: impl FnOnce(&[u8]) -> Option<T>,
) -> Result<T> {
    let mut rows = statement.query([head.id])?;
    let blob = rows.next()?.and_then(|row| row.get_ref(0).ok()?.as_blob().ok());
    blob.and_then(unsealed).and_then(read).ok_or_else(|| head.damaged())
}
