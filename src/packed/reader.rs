//! Block headers, and reading blocks for a query.

use std::cell::Cell;
use std::sync::OnceLock;

use super::block::verify_checksum;
use super::decoder::MAX_BLOCK_NODES;
use super::{Decoder, Fields, Label, Stream, Texts};
use crate::model::Entry;
use crate::{Error, Order, Result};

/// What is known of a block without reading it.
#[derive(Debug, Default)]
pub(crate) struct BlockHeader {
    /// What the backend finds the block by.
    pub id: i64,
    pub first: Order,
    pub last: Order,
    /// The greatest `maxorder`.
    pub reach: Order,
    pub count: usize,
    /// The block's labels, cached once a query has read them, so that later scans can skip the block unread.
    pub labels: OnceLock<Box<[Label]>>,
}

impl BlockHeader {
    pub(crate) fn of(entries: &[Entry]) -> Self {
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

    /// Whether a stored header could be that of a block.
    pub(crate) fn is_plausible(&self) -> bool {
        [Order(0), self.first, self.last, self.reach].is_sorted()
            && (1..=MAX_BLOCK_NODES).contains(&self.count)
    }

    pub(crate) fn damaged(&self) -> Error {
        Error::Damaged(format!("packed block {} cannot be read", self.id))
    }
}

/// The two parts of a stored block.
#[derive(Clone, Copy)]
pub(crate) enum Blob {
    Nodes,
    Texts,
}

/// Where blocks are kept.
pub(crate) trait BlockSource {
    /// Calls `read` with the blob, unless it is missing.
    fn read_blob(&self, header: &BlockHeader, blob: Blob, read: &mut dyn FnMut(&[u8])) -> Result<()>;
}

thread_local! {
    /// A decoder is kept for reuse, because zeroing a new one's buffers takes as long as unpacking a block.
    static SPARE_DECODER: Cell<Option<Box<Decoder>>> = const { Cell::new(None) };
}

/// Reads blocks one after another into the same buffers.
pub(crate) struct BlockReader<'a> {
    source: &'a dyn BlockSource,
    /// Taken when first needed.
    decoder: Option<Box<Decoder>>,
}

impl<'a> BlockReader<'a> {
    pub(crate) fn new(source: &'a dyn BlockSource) -> Self {
        Self { source, decoder: None }
    }

    /// Reads a block, and unpacks nothing yet.
    pub(crate) fn open(&mut self, stream: Stream, header: &BlockHeader) -> Result<&mut Decoder> {
        let decoder = self.decoder.get_or_insert_with(spare_decoder);
        with_blob(self.source, Blob::Nodes, header, |blob| decoder.open(stream, header, blob))?;
        Ok(decoder)
    }

    /// Reads a block, and unpacks its nodes' numbers and these fields.
    pub(crate) fn nodes(&mut self, stream: Stream, header: &BlockHeader, fields: Fields) -> Result<&Decoder> {
        let decoder = self.open(stream, header)?;
        decoder.unpack_orders(header).ok_or_else(|| header.damaged())?;
        decoder.unpack_fields(fields);
        Ok(decoder)
    }

    /// Calls `take` with a block's values, and with the nodes that were unpacked last. `take` returns `None`
    /// if the blob is damaged.
    pub(crate) fn texts<T>(
        &mut self,
        header: &BlockHeader,
        take: impl FnOnce(&Texts<'_>, &Decoder) -> Option<T>,
    ) -> Result<T> {
        let decoder = self.decoder.get_or_insert_with(spare_decoder);
        with_blob(self.source, Blob::Texts, header, |blob| take(&Texts::read(blob, header.count)?, decoder))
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
    source: &dyn BlockSource,
    blob: Blob,
    header: &BlockHeader,
    read: impl FnOnce(&[u8]) -> Option<T>,
) -> Result<T> {
    let (mut read, mut outcome) = (Some(read), None);
    source.read_blob(header, blob, &mut |bytes| {
        outcome = read.take().and_then(|read| read(verify_checksum(bytes)?))
    })?;
    outcome.ok_or_else(|| header.damaged())
}
