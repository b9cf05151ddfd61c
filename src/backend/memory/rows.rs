//! Finding rows by their numbers in a list of pages.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::page::{Page, Row, STILL_OPEN};
use super::page_list::{HeldPage, Place};
use super::spill::SpillFile;
use crate::model::Entry;
use crate::{Error, Order, Result};

/// How many bytes of spilled pages stay in memory once they have been read back.
const CACHED_BYTES: usize = 8 << 20;

pub(crate) struct RowReader {
    pub(super) pages: Vec<HeldPage>,
    ends: Rc<FxHashMap<Order, Order>>,
    /// The last number that has been read.
    pub(super) end: Order,
    /// Spilled pages by their indexes, oldest first.
    cached: RefCell<VecDeque<(usize, Rc<Page>)>>,
    /// The page and the row that were found last. Most reads go forward in small steps.
    hint: Cell<(usize, usize)>,
}

impl RowReader {
    pub(super) fn new(pages: Vec<HeldPage>, ends: Rc<FxHashMap<Order, Order>>, end: Order) -> Self {
        Self { pages, ends, end, cached: RefCell::default(), hint: Cell::default() }
    }

    /// The file that the pages have spilled to, if they have.
    pub(super) fn spill_file(&self) -> Option<Rc<SpillFile>> {
        self.pages.iter().rev().find_map(|page| match &page.place {
            Place::Spilled { rows, .. } => Some(rows.file.clone()),
            Place::Resident(_) => None,
        })
    }

    /// The end of the pages from `first` that fill half the cache.
    pub(super) fn cached_until(&self, first: Order) -> Order {
        let (start, mut bytes) = (self.pages.partition_point(|page| page.last < first), 0);
        let is_last = |page: &&HeldPage| {
            bytes +=
                if let Place::Spilled { rows, text } = &page.place { rows.length + text.length } else { 0 };
            bytes > CACHED_BYTES / 2
        };
        self.pages[start..].iter().find(is_last).map_or(Order(i64::MAX), |page| page.last)
    }

    #[inline]
    pub(super) fn entry(&self, row: &Row) -> Entry {
        match row.entry.max {
            STILL_OPEN => {
                Entry { max: self.ends.get(&row.entry.order).copied().unwrap_or(self.end), ..row.entry }
            }
            _ => row.entry,
        }
    }

    /// Calls `take` with the page and the index of each row numbered `first..=last`.
    #[inline]
    pub(super) fn scan<B>(
        &self,
        first: Order,
        last: Order,
        mut take: impl FnMut(&Page, usize) -> ControlFlow<B>,
    ) -> Result<Option<B>> {
        let (hinted_page, hinted_row) = self.hint.get();
        let is_before = |page: &HeldPage| page.last < first;
        let start = match self.pages.split_at_checked(hinted_page) {
            Some((earlier, [hinted, ..])) if !is_before(hinted) && earlier.last().is_none_or(is_before) => {
                hinted_page
            }
            _ => self.pages.partition_point(is_before),
        };
        for index in start..self.pages.len() {
            let (page, mut row) = (self.page(index)?, 0);
            if index == start {
                row = page.seek(first, if index == hinted_page { hinted_row } else { 0 });
                self.hint.set((index, row));
            }
            while page.rows.get(row).is_some_and(|row| row.entry.order <= last) {
                if let ControlFlow::Break(outcome) = take(&page, row) {
                    return Ok(Some(outcome));
                }
                row += 1;
            }
            if self.pages[index].last >= last {
                break;
            }
        }
        Ok(None)
    }

    /// What `read` makes of a node's page and index.
    pub(super) fn node<T>(&self, order: Order, mut read: impl FnMut(&Page, usize) -> T) -> Result<T> {
        self.scan(order, order, |page, row| ControlFlow::Break(read(page, row)))?
            .ok_or(Error::NoSuchNode(order))
    }

    /// A page of these elements, each with its namespace declarations and attributes.
    pub(crate) fn start_tags(&self, elements: &[Order]) -> Result<Page> {
        let mut tags = Page::default();
        for &element in elements {
            self.node(element, |page, row| {
                let attached = page.rows[row + 1..].iter().take_while(|row| row.entry.is_attached()).count();
                (row..=row + attached).for_each(|row| tags.copy_row(page, row));
            })?;
        }
        Ok(tags)
    }

    #[inline]
    fn page(&self, index: usize) -> Result<Rc<Page>> {
        match &self.pages[index].place {
            Place::Resident(page) => Ok(page.clone()),
            Place::Spilled { .. } => self.spilled_page(index),
        }
    }

    fn spilled_page(&self, index: usize) -> Result<Rc<Page>> {
        let mut cached = self.cached.borrow_mut();
        if let Some((_, page)) = cached.iter().rev().find(|(cached, _)| *cached == index) {
            return Ok(page.clone());
        }
        let mut bytes: usize = cached.iter().map(|(_, page)| page.bytes()).sum();
        while bytes > CACHED_BYTES
            && let Some((_, oldest)) = cached.pop_front()
        {
            bytes -= oldest.bytes();
        }
        let page = self.pages[index].load()?;
        cached.push_back((index, page.clone()));
        Ok(page)
    }
}
