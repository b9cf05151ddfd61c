//! An index's entries into key order, in bounded memory.
//!
//! The keys are small, dense ids, and the rowids come in ascending order. So each key has a bucket, which lists
//! the differences between its rowids, in a byte or two each. When the buckets are too large, they are appended
//! to a temporary file as one *run*. A key's rowids are its part of each run in turn, then its bucket.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

use super::file::write_error;
use crate::Result;
use crate::ingest::temporary_file;

#[derive(Default)]
struct Bucket {
    last_rowid: i64,
    differences: Vec<u8>,
}

pub(super) struct Buckets {
    by_key: Vec<Bucket>,
    held_bytes: usize,
    most_bytes: usize,
    folder: Option<PathBuf>,
    /// Each run is a list of (key, length, differences), ended by the key 0, which no name or path has.
    spill: Option<File>,
    run_starts: Vec<u64>,
}

impl Buckets {
    pub(super) fn new(most_bytes: usize, folder: Option<PathBuf>) -> Self {
        Self { by_key: Vec::new(), held_bytes: 0, most_bytes, folder, spill: None, run_starts: Vec::new() }
    }

    #[inline]
    pub(super) fn push(&mut self, key: u32, rowid: i64) -> Result<()> {
        if self.by_key.len() <= key as usize {
            self.by_key.resize_with(key as usize + 1, Bucket::default);
        }
        let bucket = &mut self.by_key[key as usize];
        let before = bucket.differences.len();
        push_number(&mut bucket.differences, (rowid - bucket.last_rowid) as u64);
        bucket.last_rowid = rowid;
        self.held_bytes += bucket.differences.len() - before;
        if self.held_bytes < self.most_bytes { Ok(()) } else { self.spill_run() }
    }

    #[cold]
    fn spill_run(&mut self) -> Result<()> {
        let file = match &mut self.spill {
            Some(file) => file,
            absent => absent.insert(temporary_file(self.folder.as_deref())?),
        };
        self.run_starts.push(file.stream_position()?);
        let (mut run, mut head) = (BufWriter::new(file), Vec::new());
        for (key, bucket) in self.by_key.iter_mut().enumerate().filter(|(_, it)| !it.differences.is_empty()) {
            let differences = std::mem::take(&mut bucket.differences);
            head.clear();
            push_number(&mut head, key as u64);
            push_number(&mut head, differences.len() as u64);
            run.write_all(&head).and_then(|()| run.write_all(&differences)).map_err(write_error)?;
        }
        self.held_bytes = 0;
        run.write_all(&[0]).and_then(|()| run.flush()).map_err(write_error)
    }

    /// Calls `take` with every (key, rowid), in order.
    pub(super) fn drain(self, mut take: impl FnMut(u32, i64) -> Result<()>) -> Result<()> {
        let mut runs = Vec::new();
        for (file, &offset) in self.spill.iter().cycle().zip(&self.run_starts) {
            let mut run = BufReader::new(FileFrom { file, offset });
            runs.push((read_number(&mut run)?, run));
        }
        let mut spilled = Vec::new();
        for (key, bucket) in self.by_key.into_iter().enumerate().skip(1) {
            let mut rowid = 0;
            let mut take_all = |mut differences: &[u8]| -> Result<()> {
                while !differences.is_empty() {
                    rowid += read_number(&mut differences)? as i64;
                    take(key as u32, rowid)?;
                }
                Ok(())
            };
            for (next_key, run) in runs.iter_mut().filter(|(next_key, _)| *next_key == key as u64) {
                spilled.resize(read_number(run)? as usize, 0);
                run.read_exact(&mut spilled)?;
                *next_key = read_number(run)?;
                take_all(&spilled)?;
            }
            take_all(&bucket.differences)?;
        }
        Ok(())
    }
}

/// Seven bits to a byte, low bits first.
#[inline(always)]
fn push_number(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

#[inline(always)]
fn read_number(source: &mut impl BufRead) -> io::Result<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = *source.fill_buf()?.first().ok_or(io::ErrorKind::UnexpectedEof)?;
        source.consume(1);
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            break;
        }
    }
    Ok(number)
}

/// One of several readers of a file, each at a place of its own.
struct FileFrom<'a> {
    file: &'a File,
    offset: u64,
}

impl Read for FileFrom<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.file.seek(SeekFrom::Start(self.offset))?;
        self.file.read(buffer).inspect(|&length| self.offset += length as u64)
    }
}
