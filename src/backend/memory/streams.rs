//! The packed streams of some rows. Each is packed when the engine first asks for it, and has no inline
//! values, since the rows are at hand.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::page::Row;
use super::rows::RowReader;
use super::spill::{Extent, SpillFile};
use crate::model::{Entry, Kinds, Tag};
use crate::packed::{BlockHeader, Stream, encode_nodes};
use crate::{NodeKind, Result};

/// Each of the first streams by name takes a scan of the rows. One more scan then packs all the others.
const NAMES_PACKED_ALONE: usize = 8;

pub(super) struct Streams {
    block_nodes: usize,
    directories: FxHashMap<Stream, Arc<[BlockHeader]>>,
    /// By their ids.
    blobs: Vec<Blob>,
    /// Where the rows have spilled, the blocks go to the same file.
    file: Option<Rc<SpillFile>>,
    names_packed: usize,
}

enum Blob {
    Resident(Vec<u8>),
    Spilled(Extent),
}

/// A stream that is being packed.
#[derive(Default)]
struct Packing {
    headers: Vec<BlockHeader>,
    entries: Vec<Entry>,
}

impl Streams {
    pub(super) fn new(rows: &RowReader, block_nodes: usize) -> Self {
        let (directories, blobs) = Default::default();
        Self { block_nodes, directories, blobs, file: rows.spill_file(), names_packed: 0 }
    }

    pub(super) fn expect_many_names(&mut self) {
        self.names_packed = self.names_packed.max(NAMES_PACKED_ALONE);
    }

    pub(super) fn directory(&mut self, rows: &RowReader, stream: Stream) -> Result<Arc<[BlockHeader]>> {
        if !self.directories.contains_key(&stream) {
            self.names_packed += usize::from(stream.is_by_name());
            let tag = Tag::new(stream.kind, stream.name());
            match self.names_packed {
                _ if stream == Stream::IDS => self.pack(rows, stream, Row::is_id)?,
                _ if !stream.is_by_name() => self.pack(rows, stream, |row| row.entry.is(stream.kind))?,
                ..=NAMES_PACKED_ALONE => self.pack(rows, stream, |row| row.entry.tag == tag)?,
                packed if packed == NAMES_PACKED_ALONE + 1 => self.pack_other_names(rows)?,
                _ => {}
            }
        }
        Ok(self.directories.entry(stream).or_default().clone())
    }

    pub(super) fn read(&self, header: &BlockHeader, read: &mut dyn FnMut(&[u8])) -> Result<()> {
        match &self.blobs[header.id as usize] {
            Blob::Resident(bytes) => read(bytes),
            Blob::Spilled(extent) => read(&extent.read()?),
        }
        Ok(())
    }

    fn pack(&mut self, rows: &RowReader, stream: Stream, is_member: impl Fn(&Row) -> bool) -> Result<()> {
        let mut packing = Packing::default();
        for page in &rows.pages {
            page.for_each_row(|row| packing.entries.extend(is_member(row).then(|| rows.entry(row))))?;
            self.close_full_blocks(stream, &mut packing)?;
        }
        self.finish(stream, packing)
    }

    fn pack_other_names(&mut self, rows: &RowReader) -> Result<()> {
        let stream = |tag: Tag| {
            let kind = if tag.kind() == Kinds::ELEMENT { NodeKind::Element } else { NodeKind::Attribute };
            Stream::named(kind, tag.name())
        };
        // `None` for a stream that is packed already.
        let mut packings: FxHashMap<Tag, Option<Packing>> = FxHashMap::default();
        for page in &rows.pages {
            let mut full = Vec::new();
            page.for_each_row(|row| {
                let tag = row.entry.tag;
                let new = || (!self.directories.contains_key(&stream(tag))).then(Packing::default);
                if tag.kind().meets(Kinds::WITH_PATH)
                    && let Some(packing) = packings.entry(tag).or_insert_with(new)
                {
                    packing.entries.push(rows.entry(row));
                    full.extend((packing.entries.len() == self.block_nodes).then_some(tag));
                }
            })?;
            for tag in full {
                if let Some(Some(packing)) = packings.get_mut(&tag) {
                    self.close_full_blocks(stream(tag), packing)?;
                }
            }
        }
        let mut packings = packings.into_iter().filter_map(|(tag, packing)| Some((tag, packing?)));
        packings.try_for_each(|(tag, packing)| self.finish(stream(tag), packing))
    }

    fn close_full_blocks(&mut self, stream: Stream, packing: &mut Packing) -> Result<()> {
        let full = packing.entries.len() / self.block_nodes * self.block_nodes;
        for entries in packing.entries[..full].chunks(self.block_nodes) {
            packing.headers.push(self.add_block(stream, entries)?);
        }
        packing.entries.drain(..full);
        Ok(())
    }

    fn finish(&mut self, stream: Stream, Packing { mut headers, entries }: Packing) -> Result<()> {
        if !entries.is_empty() {
            headers.push(self.add_block(stream, &entries)?);
        }
        self.directories.insert(stream, headers.into());
        Ok(())
    }

    fn add_block(&mut self, stream: Stream, entries: &[Entry]) -> Result<BlockHeader> {
        let (header, bytes) = encode_nodes(stream, entries);
        self.blobs.push(match &self.file {
            Some(file) => Blob::Spilled(file.append(&bytes)?),
            None => Blob::Resident(bytes),
        });
        Ok(BlockHeader { id: self.blobs.len() as i64 - 1, ..header })
    }
}
