//! Nodes that are to be read again, in memory while few, else in a temporary file that has no name.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::NodeKind;

/// A chunk's rows should stay in the processor's cache while they are written.
const CHUNK_BYTES: usize = 128 * 1024;
const CHUNKS_IN_MEMORY: usize = 128;
const RECORD_BYTES: usize = 18;

/// A node, or a namespace declaration.
#[derive(Clone, Copy)]
pub(crate) struct Record {
    pub kind: NodeKind,
    pub is_id: bool,
    /// The path of an element or attribute, or the name of an instruction's target.
    pub label: u32,
    pub prefix: u32,
    /// The slots that an element takes up, or else the length of the text.
    pub extent: u64,
}

#[derive(Default)]
pub(super) struct Chunk {
    records: Vec<u8>,
    text: String,
}

/// Where a record stands: its chunk, and its offset there.
pub(crate) type Place = (usize, usize);

pub(crate) struct Spool {
    folder: Option<PathBuf>,
    /// The first chunks. The file holds those between them and `open`.
    held: Vec<Chunk>,
    file: Option<Mutex<File>>,
    /// The lengths of the records and the text of each chunk in the file.
    spilled: Vec<(usize, usize)>,
    open: Chunk,
    /// The extents of elements that ended after their chunk was closed.
    late_extents: FxHashMap<Place, u64>,
}

impl Spool {
    /// `folder` is for [`temporary_file`].
    pub(crate) fn new(folder: Option<PathBuf>) -> Self {
        let (held, spilled, open, late_extents) = Default::default();
        Self { folder, held, file: None, spilled, open, late_extents }
    }

    fn closed_chunks(&self) -> usize {
        self.held.len() + self.spilled.len()
    }

    /// How much it holds, to within a chunk's last node.
    pub(super) fn bytes(&self) -> usize {
        self.closed_chunks() * CHUNK_BYTES + self.open.records.len() + self.open.text.len()
    }

    #[inline]
    pub(crate) fn push(&mut self, record: Record, text: &str) -> io::Result<Place> {
        if self.open.records.len() + self.open.text.len() >= CHUNK_BYTES {
            self.close_chunk()?;
        }
        let place = (self.closed_chunks(), self.open.records.len());
        let mut bytes = [0; RECORD_BYTES];
        bytes[..8].copy_from_slice(&record.extent.to_le_bytes());
        bytes[8..12].copy_from_slice(&record.label.to_le_bytes());
        bytes[12..16].copy_from_slice(&record.prefix.to_le_bytes());
        (bytes[16], bytes[17]) = (record.kind as u8, u8::from(record.is_id));
        self.open.records.extend_from_slice(&bytes);
        self.open.text.push_str(text);
        Ok(place)
    }

    #[inline]
    pub(super) fn set_extent(&mut self, place: Place, extent: u64) {
        if place.0 == self.closed_chunks() {
            self.open.records[place.1..place.1 + 8].copy_from_slice(&extent.to_le_bytes());
        } else {
            self.late_extents.insert(place, extent);
        }
    }

    fn close_chunk(&mut self) -> io::Result<()> {
        if self.held.len() < CHUNKS_IN_MEMORY {
            self.held.push(std::mem::take(&mut self.open));
            return Ok(());
        }
        let file = match &mut self.file {
            Some(file) => file,
            absent => absent.insert(temporary_file(self.folder.as_deref())?.into()),
        };
        let file = file.get_mut().unwrap_or_else(PoisonError::into_inner);
        file.write_all(&self.open.records)?;
        file.write_all(self.open.text.as_bytes())?;
        self.spilled.push((self.open.records.len(), self.open.text.len()));
        self.open.records.clear();
        self.open.text.clear();
        Ok(())
    }

    /// Calls `take` with each chunk's records in turn. Several threads may do so at once.
    pub(crate) fn replay<E: From<io::Error>>(
        &self,
        mut take: impl FnMut(Records<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut number = 0;
        let mut take = |chunk: &Chunk| {
            number += 1;
            take(Records { spool: self, place: (number - 1, 0), records: &chunk.records, text: &chunk.text })
        };
        self.held.iter().try_for_each(&mut take)?;
        if let Some(file) = &self.file {
            let (mut chunk, mut offset) = (Chunk::default(), 0);
            for &(records_length, text_length) in &self.spilled {
                let mut text = chunk.text.into_bytes();
                text.resize(text_length, 0);
                chunk.records.resize(records_length, 0);
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(offset))?;
                file.read_exact(&mut chunk.records)?;
                file.read_exact(&mut text)?;
                drop(file);
                offset += (records_length + text_length) as u64;
                chunk.text = String::from_utf8(text).map_err(io::Error::other)?;
                take(&chunk)?;
            }
        }
        take(&self.open)
    }
}

/// The records of one chunk, each with its text.
pub(crate) struct Records<'a> {
    spool: &'a Spool,
    place: Place,
    records: &'a [u8],
    text: &'a str,
}

impl Records<'_> {
    pub(super) fn len(&self) -> usize {
        self.records.len() / RECORD_BYTES
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = (Record, &'a str);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (bytes, rest) = self.records.split_first_chunk::<RECORD_BYTES>()?;
        let mut record = Record {
            extent: u64::from_le_bytes(*bytes.first_chunk()?),
            label: u32::from_le_bytes(*bytes[8..].first_chunk()?),
            prefix: u32::from_le_bytes(*bytes[12..].first_chunk()?),
            kind: NodeKind::from_code(bytes[16].into())?,
            is_id: bytes[17] != 0,
        };
        let mut text = "";
        if record.kind != NodeKind::Element {
            (text, self.text) = self.text.split_at_checked(record.extent as usize)?;
        } else if record.extent == super::shredder::STILL_OPEN {
            record.extent = *self.spool.late_extents.get(&self.place)?;
        }
        self.records = rest;
        self.place.1 += RECORD_BYTES;
        Some((record, text))
    }
}

/// A file with no name. It goes in `folder` if it can, because the system's own may be small or in memory.
pub(crate) fn temporary_file(folder: Option<&Path>) -> io::Result<File> {
    let beside = folder.and_then(|folder| tempfile::tempfile_in(folder).ok());
    beside.map_or_else(tempfile::tempfile, Ok).map_err(temporary_file_error)
}

/// Names the folder, and how to choose another.
pub(crate) fn temporary_file_error(error: io::Error) -> io::Error {
    let folder = std::env::temp_dir();
    let variable = if cfg!(windows) { "TMP" } else { "TMPDIR" };
    let message = format!(
        "cannot write a temporary file in {}: {error}; set {variable} to another folder",
        folder.display()
    );
    io::Error::new(error.kind(), message)
}
