//! The pages that have been read and are still needed: in memory up to a budget, and then in a file.

use std::io;
use std::rc::{Rc, Weak};

use rustc_hash::FxHashMap;

use super::page::{Page, Row};
use super::rows::RowReader;
use super::spill::{Extent, SpillFile};
use crate::{Order, Result};

pub(crate) struct PageList {
    pages: Vec<HeldPage>,
    /// The `maxorder` of each element that ended on a later page than its own.
    ends: Rc<FxHashMap<Order, Order>>,
    budget: usize,
    resident_bytes: usize,
    file: Weak<SpillFile>,
}

#[derive(Clone)]
pub(super) struct HeldPage {
    /// The number of its last row.
    pub last: Order,
    pub place: Place,
}

#[derive(Clone)]
pub(super) enum Place {
    Resident(Rc<Page>),
    Spilled { rows: Extent, text: Extent },
}

impl PageList {
    pub(crate) fn new(budget: usize) -> Self {
        Self { pages: Vec::new(), ends: Rc::default(), budget, resident_bytes: 0, file: Weak::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.pages.len()
    }

    /// Whether any page is in the temporary file.
    pub(crate) fn has_spilled(&self) -> bool {
        self.file.strong_count() > 0
    }

    pub(crate) fn push(&mut self, mut page: Page) -> Result<()> {
        let Some(last) = page.rows.last().map(|row| row.entry.order) else { return Ok(()) };
        // A page alone is in memory already, and is about to be used.
        let place = if self.pages.is_empty() || self.resident_bytes + page.bytes() <= self.budget {
            if self.pages.len() > 1 {
                page.rows.shrink_to_fit();
                page.text.shrink_to_fit();
            }
            self.resident_bytes += page.bytes();
            Place::Resident(page.into())
        } else {
            let file = self.file.upgrade().map_or_else(SpillFile::create, Ok)?;
            self.file = Rc::downgrade(&file);
            let words: Vec<_> = page.rows.iter().map(|row| row.to_words()).collect();
            let rows = file.append(words.as_flattened().as_flattened())?;
            Place::Spilled { rows, text: file.append(page.text.as_bytes())? }
        };
        self.pages.push(HeldPage { last, place });
        Ok(())
    }

    pub(crate) fn close(&mut self, element: Order, max: Order) {
        Rc::make_mut(&mut self.ends).insert(element, max);
    }

    /// Drops the nodes numbered `first` or later.
    pub(crate) fn truncate(&mut self, first: Order) -> Result<()> {
        let dropped = self.pages.split_off(self.pages.partition_point(|page| page.last < first));
        self.resident_bytes -= dropped.iter().map(HeldPage::resident_bytes).sum::<usize>();
        Rc::make_mut(&mut self.ends).retain(|&element, _| element < first);
        let Some(split) = dropped.first().map(HeldPage::load).transpose()? else { return Ok(()) };
        let mut rest = Page::default();
        (0..split.seek(first, 0)).for_each(|row| rest.copy_row(&split, row));
        self.push(rest)
    }

    /// Drops the first pages, and the ends of the elements that are no longer needed.
    pub(crate) fn drop_front(&mut self, pages: usize, is_needed: impl Fn(Order) -> bool) {
        self.resident_bytes -= self.pages.drain(..pages).map(|page| page.resident_bytes()).sum::<usize>();
        Rc::make_mut(&mut self.ends).retain(|&element, _| is_needed(element));
    }

    /// The rows of `ancestors`, and then the pages from the one at `start`. Open elements end at `end`.
    pub(crate) fn rows(&self, ancestors: &Rc<Page>, start: usize, end: Order) -> RowReader {
        let head = (ancestors.rows.last())
            .map(|last| HeldPage { last: last.entry.order, place: Place::Resident(ancestors.clone()) });
        RowReader::new(
            head.into_iter().chain(self.pages[start..].iter().cloned()).collect(),
            self.ends.clone(),
            end,
        )
    }
}

impl HeldPage {
    fn resident_bytes(&self) -> usize {
        if let Place::Resident(page) = &self.place { page.bytes() } else { 0 }
    }

    pub(super) fn load(&self) -> io::Result<Rc<Page>> {
        match &self.place {
            Place::Resident(page) => Ok(page.clone()),
            Place::Spilled { rows, text } => {
                let text = String::from_utf8(text.read()?).map_err(io::Error::other)?;
                Ok(Rc::new(Page { rows: decoded(&rows.read()?).collect(), text }))
            }
        }
    }

    /// Reads no text.
    #[inline]
    pub(super) fn for_each_row(&self, mut take: impl FnMut(&Row)) -> io::Result<()> {
        match &self.place {
            Place::Resident(page) => page.rows.iter().for_each(take),
            Place::Spilled { rows, .. } => decoded(&rows.read()?).for_each(|row| take(&row)),
        }
        Ok(())
    }
}

fn decoded(bytes: &[u8]) -> impl Iterator<Item = Row> {
    bytes.as_chunks().0.as_chunks().0.iter().map(Row::from_words)
}
