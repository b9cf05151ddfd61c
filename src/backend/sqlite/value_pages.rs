//! Reading text nodes from the pages of the table `value`, which is several times faster than to step through
//! its rows.
//!
//! The pages come from SQLite's own pager, through its table `sqlite_dbpage`, so they are those of the running
//! transaction. Their layout is in "Database File Format", sections 1.6 and 2.1.

use std::ops::ControlFlow::{self, Break, Continue};

use rusqlite::{CachedStatement, Connection, OptionalExtension};

use super::file_format::local_bytes;
use crate::engine::TakeText;
use crate::model::Span;
use crate::{Error, NodeKind, Order, Result};

const INTERIOR_PAGE: u8 = 5;
const LEAF_PAGE: u8 = 13;
/// SQLite's own limit.
const MAX_DEPTH: usize = 20;

/// The table `value`, as a B-tree.
pub(super) struct ValuePages<'a> {
    fetch: CachedStatement<'a>,
    root: u32,
    /// The bytes of a page, less those reserved at its end.
    usable: usize,
    /// Buffers for pages, kept for reuse.
    spare: Vec<Vec<u8>>,
    /// The least rowid that can come next. Checking it keeps a damaged tree from being walked in circles.
    next_rowid: i64,
}

impl<'a> ValuePages<'a> {
    /// `None` if this SQLite has no `sqlite_dbpage`, or the table is not as we create it, in UTF-8.
    pub(super) fn open(connection: &'a Connection) -> Result<Option<Self>> {
        let Ok(fetch) = connection.prepare_cached("SELECT data FROM main.sqlite_dbpage WHERE pgno = ?1")
        else {
            return Ok(None);
        };
        let sql = "SELECT rootpage, sql FROM main.sqlite_schema WHERE name = 'value' AND type = 'table'";
        let table: Option<(u32, String)> =
            connection.prepare_cached(sql)?.query_row([], |row| row.try_into()).optional()?;
        let Some((root, _)) = table.filter(|(_, sql)| include_str!("../../../sql/schema.sql").contains(sql))
        else {
            return Ok(None);
        };
        let mut pages = Self { fetch, root, usable: usize::MAX, spare: Vec::new(), next_rowid: i64::MIN };
        let header = pages.page(1)?;
        let (reserved, encoding) = intact(header.get(20).zip(big_endian::<4>(&header, 56)))?;
        pages.usable = header.len() - usize::from(*reserved);
        Ok((encoding == 1).then_some(pages))
    }

    /// Calls `take` with each text node in the ranges, which ascend and are disjoint.
    pub(super) fn scan_text(mut self, mut ranges: &[Span], take: TakeText<'_>) -> Result<()> {
        self.walk(self.root, 0, &mut ranges, take).map(drop)
    }

    fn page(&mut self, number: u32) -> Result<Vec<u8>> {
        let mut page = self.spare.pop().unwrap_or_default();
        let mut rows = self.fetch.query([number])?;
        let bytes = intact(rows.next()?)?.get_ref(0)?.as_blob()?;
        page.clear();
        page.extend_from_slice(&bytes[..bytes.len().min(self.usable)]);
        Ok(page)
    }

    /// Scans a subtree, and takes the ranges that end within it off the list.
    fn walk(
        &mut self,
        number: u32,
        depth: usize,
        ranges: &mut &[Span],
        take: TakeText<'_>,
    ) -> Result<ControlFlow<()>> {
        let bytes = self.page(number)?;
        let page = intact(Page::of(&bytes).filter(|page| depth == 0 || depth < MAX_DEPTH && page.len() > 0))?;
        let flow = match page.right_child {
            Some(right_child) => self.walk_children(&page, right_child, depth, ranges, take)?,
            None => self.walk_rows(&page, ranges, take)?,
        };
        self.spare.push(bytes);
        Ok(flow)
    }

    fn walk_children(
        &mut self,
        page: &Page<'_>,
        right_child: u32,
        depth: usize,
        ranges: &mut &[Span],
        take: TakeText<'_>,
    ) -> Result<ControlFlow<()>> {
        let mut index = 0;
        while let Some(&(first, _)) = ranges.first() {
            index = intact(page.seek(index, first))?;
            if index == page.len() {
                return self.walk(right_child, depth + 1, ranges, take);
            }
            // The child has the rows up to the cell's key.
            let cell = intact(page.cell(index))?;
            if self.walk(cell.number as u32, depth + 1, ranges, take)?.is_break() {
                return Ok(Break(()));
            }
            while ranges.first().is_some_and(|range| range.1.0 <= cell.key) {
                *ranges = &ranges[1..];
            }
            index += 1;
        }
        Ok(Continue(()))
    }

    fn walk_rows(
        &mut self,
        page: &Page<'_>,
        ranges: &mut &[Span],
        take: TakeText<'_>,
    ) -> Result<ControlFlow<()>> {
        let (mut index, mut overflowing) = (0, Vec::new());
        while let Some(&(first, last)) = ranges.first() {
            index = intact(page.seek(index, first))?;
            loop {
                if index == page.len() {
                    return Ok(Continue(()));
                }
                let cell = intact(page.cell(index).filter(|cell| cell.key >= self.next_rowid))?;
                if cell.key > last.0 {
                    break;
                }
                let record = if local_bytes(cell.number, self.usable) == cell.number {
                    intact(cell.rest.get(..cell.number))?
                } else {
                    self.read_overflowing(&cell, &mut overflowing)?;
                    &overflowing
                };
                if let Some(text) = intact(text_of(record))?
                    && take(Order(cell.key), text).is_break()
                {
                    return Ok(Break(()));
                }
                (index, self.next_rowid) = (index + 1, cell.key.saturating_add(1));
            }
            *ranges = &ranges[1..];
        }
        Ok(Continue(()))
    }

    /// Puts together a record that goes on in a chain of overflow pages.
    #[cold]
    fn read_overflowing(&mut self, cell: &Cell<'_>, record: &mut Vec<u8>) -> Result<()> {
        // SQLite's limit on a row.
        let length = intact(Some(cell.number).filter(|&length| i32::try_from(length).is_ok()))?;
        let local = local_bytes(length, self.usable);
        record.clear();
        record.extend_from_slice(intact(cell.rest.get(..local))?);
        let mut next = intact(big_endian::<4>(cell.rest, local))?;
        while record.len() < length {
            let page = self.page(next as u32)?;
            next = intact(big_endian::<4>(&page, 0))?;
            record.extend_from_slice(&page[4..page.len().min(4 + length - record.len())]);
            self.spare.push(page);
        }
        Ok(())
    }
}

/// A page of a table's B-tree. Its methods return `None` where it is damaged.
struct Page<'a> {
    bytes: &'a [u8],
    cell_offsets: &'a [[u8; 2]],
    /// `None` in a leaf.
    right_child: Option<u32>,
}

struct Cell<'a> {
    /// In a leaf the length of the record, and otherwise the child's page.
    number: usize,
    key: i64,
    /// From the record to the end of the page.
    rest: &'a [u8],
}

impl<'a> Page<'a> {
    fn of(bytes: &'a [u8]) -> Option<Self> {
        let (header, right_child) = match *bytes.first()? {
            LEAF_PAGE => (8, None),
            INTERIOR_PAGE => (12, Some(big_endian::<4>(bytes, 8)? as u32)),
            _ => return None,
        };
        let cell_offsets = bytes.get(header..header + 2 * big_endian::<2>(bytes, 3)?)?.as_chunks().0;
        Some(Self { bytes, cell_offsets, right_child })
    }

    fn len(&self) -> usize {
        self.cell_offsets.len()
    }

    #[inline(always)]
    fn cell(&self, index: usize) -> Option<Cell<'a>> {
        let mut rest = self.bytes.get(usize::from(u16::from_be_bytes(*self.cell_offsets.get(index)?))..)?;
        let number = match self.right_child {
            Some(_) => big_endian::<4>(rest.split_off(..4)?, 0)?,
            None => varint(&mut rest)? as usize,
        };
        Some(Cell { number, key: varint(&mut rest)? as i64, rest })
    }

    /// The first cell from `low` on whose key is at least `order`. It gallops, since that is usually near.
    fn seek(&self, mut low: usize, order: Order) -> Option<usize> {
        let (mut high, mut stride) = (low, 1);
        while high < self.len() && self.cell(high)?.key < order.0 {
            (low, high, stride) = (high + 1, self.len().min(high + stride), stride * 2);
        }
        while low < high {
            let middle = low.midpoint(high);
            if self.cell(middle)?.key < order.0 { low = middle + 1 } else { high = middle }
        }
        Some(low)
    }
}

/// The text of a row of `value`, if it is a text node. The outer `None` is for a damaged record.
#[inline(always)]
fn text_of(record: &[u8]) -> Option<Option<&[u8]>> {
    /// The bytes that NULL and each type of number take. No other type is in the first six columns.
    const SIZES: [u8; 10] = [0, 1, 2, 3, 4, 6, 8, 8, 0, 0];
    let size = |serial_type: u8| SIZES.get(usize::from(serial_type)).copied().map(usize::from);
    let &[header, document, order, parent, path, kind, name] = record.first_chunk()?;
    let kind_at = usize::from(header) + size(document)? + size(order)? + size(parent)? + size(path)?;
    let is_text = kind == 1 && i64::from(*record.get(kind_at)?) == NodeKind::Text as i64;
    // The value is the last column, so it is the rest of the record.
    Some(if is_text { Some(record.get(kind_at + 1 + size(name)?..)?) } else { None })
}

#[inline(always)]
fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for _ in 0..8 {
        let byte = *bytes.split_off_first()?;
        number = number << 7 | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Some(number);
        }
    }
    Some(number << 8 | u64::from(*bytes.split_off_first()?))
}

fn big_endian<const BYTES: usize>(bytes: &[u8], at: usize) -> Option<usize> {
    Some(bytes.get(at..at + BYTES)?.iter().fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

#[inline]
fn intact<T>(read: Option<T>) -> Result<T> {
    read.ok_or_else(|| Error::Damaged("a page of the table value cannot be read".into()))
}
