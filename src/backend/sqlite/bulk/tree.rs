//! Records in key order to the pages of a B-tree, bottom up.
//!
//! Each level has one open page. When that is full it is finished, and a *divider* goes to the level above: a
//! pointer to the page, and the key that bounds it. A table's leaf keeps all its rows, and the divider repeats
//! the last key. Any other page gives up its last cell to be the divider. The cell that did not fit then starts
//! the next page, so no page is ever empty.

use std::io::Read;

use super::pages::{Page, PageId, PageWriter};
use super::record::{Bytes, Record};
use crate::Result;
use crate::backend::sqlite::file_format::{POINTER_BYTES, local_bytes};

const CELL_OFFSET_BYTES: usize = 2;

/// A page's first byte.
#[derive(Clone, Copy, PartialEq, Eq)]
enum PageType {
    IndexInterior = 2,
    TableInterior = 5,
    IndexLeaf = 10,
    TableLeaf = 13,
}

impl PageType {
    fn header_bytes(self) -> usize {
        if matches!(self, Self::IndexLeaf | Self::TableLeaf) { 8 } else { 8 + POINTER_BYTES }
    }

    fn above(self) -> Self {
        if matches!(self, Self::TableLeaf | Self::TableInterior) {
            Self::TableInterior
        } else {
            Self::IndexInterior
        }
    }
}

/// A page that is being filled. Its cells' offsets grow from the header, and the cells from the end.
struct OpenPage {
    page: Page,
    page_type: PageType,
    offsets_end: usize,
    cells_start: usize,
    last_cell_bytes: usize,
}

impl OpenPage {
    fn new(page_type: PageType, pages: &PageWriter<'_>) -> Self {
        let (offsets_end, cells_start) = (page_type.header_bytes(), pages.usable_bytes);
        Self { page: pages.blank_page(), page_type, offsets_end, cells_start, last_cell_bytes: 0 }
    }

    #[inline(always)]
    fn has_room(&self, cell_bytes: usize) -> bool {
        self.offsets_end + CELL_OFFSET_BYTES + cell_bytes <= self.cells_start
    }

    #[inline(always)]
    fn push_cell(&mut self, cell_bytes: usize) -> &mut [u8] {
        self.cells_start -= cell_bytes;
        self.last_cell_bytes = cell_bytes;
        self.put_u16(self.offsets_end, self.cells_start);
        self.offsets_end += CELL_OFFSET_BYTES;
        &mut self.page.bytes[self.cells_start..][..cell_bytes]
    }

    fn pop_cell(&mut self) -> Vec<u8> {
        let cell = self.page.bytes[self.cells_start..][..self.last_cell_bytes].to_vec();
        self.cells_start += cell.len();
        self.offsets_end -= CELL_OFFSET_BYTES;
        cell
    }

    #[inline(always)]
    fn put_u16(&mut self, at: usize, value: usize) {
        self.page.bytes[at..at + 2].copy_from_slice(&(value as u16).to_be_bytes());
    }

    /// Writes the header. An interior page has a last child, to the right of all its cells.
    fn seal(mut self, last_child: Option<PageId>) -> Page {
        self.page.bytes[self.offsets_end..self.cells_start].fill(0);
        self.page.bytes[0] = self.page_type as u8;
        self.put_u16(3, (self.offsets_end - self.page_type.header_bytes()) / CELL_OFFSET_BYTES);
        self.put_u16(5, self.cells_start);
        self.page.pointers.extend(last_child.map(|child| (8, child)));
        self.page
    }

    /// Hands the page over, and starts a new one in its place.
    fn turn(&mut self, last_child: Option<PageId>, pages: &mut PageWriter<'_>) -> PageId {
        let full = std::mem::replace(self, Self::new(self.page_type, pages));
        pages.add(&full.seal(last_child))
    }
}

pub(super) struct Tree {
    leaf: OpenPage,
    /// From the leaves' parent up to the root.
    interior: Vec<OpenPage>,
    last_rowid: i64,
}

impl Tree {
    pub(super) fn table(pages: &PageWriter<'_>) -> Self {
        Self { leaf: OpenPage::new(PageType::TableLeaf, pages), interior: Vec::new(), last_rowid: 0 }
    }

    pub(super) fn index(pages: &PageWriter<'_>) -> Self {
        Self { leaf: OpenPage::new(PageType::IndexLeaf, pages), interior: Vec::new(), last_rowid: 0 }
    }

    /// For a table. `rowid` must be greater than any before it.
    #[inline(always)]
    pub(super) fn push_row(
        &mut self,
        rowid: i64,
        record: &Record<'_>,
        pages: &mut PageWriter<'_>,
    ) -> Result<()> {
        debug_assert!(rowid > self.last_rowid);
        let mut head = Bytes::<18>::EMPTY;
        head.push_varint(record.len() as u64);
        head.push_varint(rowid as u64);
        let (head, local_bytes) = (head.as_slice(), local_bytes(record.len(), pages.usable_bytes));
        let overflows = local_bytes < record.len();
        let cell_bytes = head.len() + local_bytes + if overflows { POINTER_BYTES } else { 0 };
        if !self.leaf.has_room(cell_bytes) {
            let mut key = Bytes::<9>::EMPTY;
            key.push_varint(self.last_rowid as u64);
            let full = self.leaf.turn(None, pages);
            self.push_divider(0, full, key.as_slice(), pages);
        }
        self.last_rowid = rowid;
        let cell = self.leaf.push_cell(cell_bytes);
        if !overflows {
            fill_cell(cell, head, record);
            return Ok(());
        }
        let [header, integers, text] = record.parts();
        let mut content = head.chain(header).chain(integers).chain(text);
        content.read_exact(&mut cell[..cell_bytes - POINTER_BYTES])?;
        let chain = add_overflow_chain(content, record.len() - local_bytes, pages)?;
        self.leaf.page.pointers.push((self.leaf.cells_start + cell_bytes - POINTER_BYTES, chain));
        Ok(())
    }

    /// For an index. `record` must sort after any before it, and hold two integers, which never overflow.
    #[inline(always)]
    pub(super) fn push_entry(&mut self, record: &Record<'_>, pages: &mut PageWriter<'_>) {
        let head = [record.len() as u8];
        if !self.leaf.has_room(head.len() + record.len()) {
            let key = self.leaf.pop_cell();
            let full = self.leaf.turn(None, pages);
            self.push_divider(0, full, &key, pages);
        }
        fill_cell(self.leaf.push_cell(head.len() + record.len()), &head, record);
    }

    fn push_divider(&mut self, level: usize, child: PageId, key: &[u8], pages: &mut PageWriter<'_>) {
        if level == self.interior.len() {
            self.interior.push(OpenPage::new(self.leaf.page_type.above(), pages));
        }
        let open = &mut self.interior[level];
        if !open.has_room(POINTER_BYTES + key.len()) {
            let (last_cell, last_child) = (open.pop_cell(), open.page.pointers.pop());
            let full = open.turn(last_child.map(|(_, child)| child), pages);
            self.push_divider(level + 1, full, &last_cell[POINTER_BYTES..], pages);
        }
        let open = &mut self.interior[level];
        open.push_cell(POINTER_BYTES + key.len())[POINTER_BYTES..].copy_from_slice(key);
        open.page.pointers.push((open.cells_start, child));
    }

    /// Adds the open pages but for the root, which it returns.
    pub(super) fn finish(self, pages: &mut PageWriter<'_>) -> Page {
        let leaf = self.leaf.seal(None);
        self.interior.into_iter().fold(leaf, |child, parent| parent.seal(Some(pages.add(&child))))
    }
}

#[inline(always)]
fn fill_cell(mut cell: &mut [u8], head: &[u8], record: &Record<'_>) {
    let [header, integers, text] = record.parts();
    for part in [head, header, integers, text] {
        let (place, rest) = cell.split_at_mut(part.len());
        place.copy_from_slice(part);
        cell = rest;
    }
}

/// Each page of the chain starts with a pointer to the next. Returns the first.
#[cold]
fn add_overflow_chain(
    mut content: impl Read,
    mut bytes: usize,
    pages: &mut PageWriter<'_>,
) -> Result<PageId> {
    let first = pages.upcoming(0);
    while bytes > 0 {
        let (mut page, here) = (pages.blank_page(), bytes.min(pages.usable_bytes - POINTER_BYTES));
        content.read_exact(&mut page.bytes[POINTER_BYTES..][..here])?;
        bytes -= here;
        page.pointers.extend((bytes > 0).then(|| (0, pages.upcoming(1))));
        pages.add(&page);
    }
    Ok(first)
}
