//! Finished pages into the file, in turns with SQLite.
//!
//! SQLite adds pages of its own to the same file, so one of ours gets its number only when it is written.
//! Until then it goes by a [`PageId`], and pointers to it are left blank. To write a batch, we commit SQLite's
//! transaction, append the pages, and put the new size in the header. SQLite reads that when it begins again.

use std::io;

use rusqlite::Connection;

use super::file::NewFile;
use crate::{Error, Result};

const HEADER_BYTES: usize = 100;
// Offsets in the file's header.
const PAGE_SIZE: usize = 16;
const RESERVED_BYTES: usize = 20;
const CHANGE_COUNTER: usize = 24;
const PAGE_COUNT: usize = 28;
/// The page count is believed only if this equals the change counter.
const COUNT_VALID_FOR: usize = 92;
/// The page that has this offset is kept for locks, and never used.
const LOCK_BYTE: usize = 1 << 30;
const MOST_PAGES: u32 = u32::MAX - 1;

/// How many of our pages were finished before this one.
#[derive(Clone, Copy)]
pub(super) struct PageId(u64);

#[derive(Default)]
pub(super) struct Page {
    pub bytes: Vec<u8>,
    /// Where `bytes` is to have the number of another page.
    pub pointers: Vec<(usize, PageId)>,
}

/// Pages that follow one another in the file.
struct Extent {
    first: PageId,
    number: u32,
}

pub(super) struct PageWriter<'a> {
    connection: &'a Connection,
    file: &'a NewFile,
    pub page_bytes: usize,
    /// A page without the bytes that some builds of SQLite reserve at its end.
    pub usable_bytes: usize,
    batch_bytes: usize,
    /// The pages that are not written yet, end to end.
    batch: Page,
    written_pages: u64,
    extents: Vec<Extent>,
}

impl<'a> PageWriter<'a> {
    /// `connection` must be in a transaction that has created the schema.
    pub(super) fn new(connection: &'a Connection, file: &'a NewFile, batch_bytes: usize) -> Result<Self> {
        let header = between_transactions(connection, || read_header(file))?;
        let page_bytes = usize::from(u16::from_be_bytes([header[PAGE_SIZE], header[PAGE_SIZE + 1]]));
        let usable_bytes = page_bytes - usize::from(header[RESERVED_BYTES]);
        let (batch, written_pages, extents) = Default::default();
        Ok(Self { connection, file, page_bytes, usable_bytes, batch_bytes, batch, written_pages, extents })
    }

    pub(super) fn blank_page(&self) -> Page {
        Page { bytes: vec![0; self.page_bytes], pointers: Vec::new() }
    }

    /// The id that a page gets if `skipped` others are added before it.
    pub(super) fn upcoming(&self, skipped: u64) -> PageId {
        PageId(self.written_pages + (self.batch.bytes.len() / self.page_bytes) as u64 + skipped)
    }

    /// The pages that it points to must be added before the next write.
    pub(super) fn add(&mut self, page: &Page) -> PageId {
        let (id, start) = (self.upcoming(0), self.batch.bytes.len());
        self.batch.bytes.extend_from_slice(&page.bytes);
        self.batch.pointers.extend(page.pointers.iter().map(|&(at, target)| (start + at, target)));
        id
    }

    #[inline]
    pub(super) fn write_if_due(&mut self) -> Result<()> {
        if self.batch.bytes.len() < self.batch_bytes { Ok(()) } else { self.write(Vec::new()) }
    }

    /// Writes the batch, and each root over the empty one that SQLite made at the given page number.
    pub(super) fn write(&mut self, roots: Vec<(u32, Page)>) -> Result<()> {
        between_transactions(self.connection, || {
            let mut header = read_header(self.file)?;
            let page_count = self.append_batch(field(&header, PAGE_COUNT))?;
            for (number, mut root) in roots {
                fill_pointers(&mut root, &self.extents);
                self.file.write_at(self.offset_of(number), &root.bytes)?;
            }
            // A new counter makes SQLite drop the pages that it has cached.
            let counter = field(&header, CHANGE_COUNTER).wrapping_add(1);
            for (at, value) in
                [(PAGE_COUNT, page_count), (CHANGE_COUNTER, counter), (COUNT_VALID_FOR, counter)]
            {
                header[at..at + 4].copy_from_slice(&value.to_be_bytes());
            }
            self.file.write_at(0, &header)
        })
    }

    /// Takes the file's page count, and returns the new one.
    fn append_batch(&mut self, mut page_count: u32) -> Result<u32> {
        let pages = self.batch.bytes.len() / self.page_bytes;
        if u64::from(page_count) + pages as u64 >= MOST_PAGES.into() {
            return Err(Error::too_many(MOST_PAGES, "pages"));
        }
        let lock_page = (LOCK_BYTE / self.page_bytes) as u32 + 1;
        let before_lock =
            lock_page.checked_sub(page_count + 1).map_or(pages, |room| pages.min(room as usize));
        let mut runs = Vec::new();
        for run in [0..before_lock, before_lock..pages].into_iter().filter(|run| !run.is_empty()) {
            let number = if page_count + 1 == lock_page { lock_page + 1 } else { page_count + 1 };
            self.extents.push(Extent { first: PageId(self.written_pages + run.start as u64), number });
            page_count = number + run.len() as u32 - 1;
            runs.push((number, run.start * self.page_bytes..run.end * self.page_bytes));
        }
        fill_pointers(&mut self.batch, &self.extents);
        for (number, bytes) in runs {
            self.file.write_at(self.offset_of(number), &self.batch.bytes[bytes])?;
        }
        self.written_pages += pages as u64;
        self.batch.bytes.clear();
        // One huge value must not keep its memory for the rest of the load.
        self.batch.bytes.shrink_to(2 * self.batch_bytes);
        Ok(page_count)
    }

    fn offset_of(&self, number: u32) -> u64 {
        u64::from(number - 1) * self.page_bytes as u64
    }
}

fn fill_pointers(page: &mut Page, extents: &[Extent]) {
    for (at, PageId(target)) in page.pointers.drain(..) {
        let extent = &extents[extents.partition_point(|extent| extent.first.0 <= target) - 1];
        let number = extent.number + (target - extent.first.0) as u32;
        page.bytes[at..at + 4].copy_from_slice(&number.to_be_bytes());
    }
}

fn between_transactions<T>(connection: &Connection, work: impl FnOnce() -> Result<T>) -> Result<T> {
    // A statement that is still open would keep SQLite from reading the header again.
    if connection.is_busy() {
        return Err(io::Error::other("pages cannot be written while a statement runs").into());
    }
    connection.execute_batch("COMMIT")?;
    let outcome = work()?;
    connection.execute_batch("BEGIN IMMEDIATE")?;
    Ok(outcome)
}

fn read_header(file: &NewFile) -> Result<[u8; HEADER_BYTES]> {
    let mut header = [0; HEADER_BYTES];
    file.read_at(0, &mut header).map(|()| header)
}

fn field(header: &[u8; HEADER_BYTES], at: usize) -> u32 {
    u32::from_be_bytes(std::array::from_fn(|byte| header[at + byte]))
}
