//! Many cells with their text in one buffer. To allocate each would take a fifth of a conversion's time.

use std::borrow::Cow;
use std::ops::Range;

use super::Cell;

/// A batch of this size stays in the processor's cache.
const USUAL_BYTES: usize = 512 << 10;
const MOST_BYTES: usize = 4 << 20;
const LEAST_ROWS: usize = 256;

/// Rows, one after another.
#[derive(Default)]
pub(crate) struct Batch {
    slots: Vec<Slot>,
    text: String,
    /// What the other cells hold outside their slots.
    other_bytes: usize,
}

enum Slot {
    Text(Range<usize>),
    Other(Cell),
}

/// A cell of a batch.
#[derive(Clone, Copy, Debug)]
pub(crate) enum CellRef<'a> {
    Text(&'a str),
    /// Never [`Cell::Text`].
    Other(&'a Cell),
}

impl Batch {
    /// How many cells it has.
    pub(crate) fn len(&self) -> usize {
        self.slots.len()
    }

    /// Whether it is worth handing on. In a columnar format each column of a batch has its cost, so a wide
    /// table's must be larger.
    pub(crate) fn is_full(&self, width: usize) -> bool {
        self.bytes() >= if self.len() < LEAST_ROWS * width { MOST_BYTES } else { USUAL_BYTES }
    }

    /// Roughly the memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(self.slots.as_slice()) + self.text.len() + self.other_bytes
    }

    /// An empty batch with room for as much as this one has.
    pub(crate) fn successor(&self) -> Self {
        let room = |used: usize| used + used / 8;
        let slots = Vec::with_capacity(room(self.len().min(USUAL_BYTES / size_of::<Slot>())));
        Self { slots, text: String::with_capacity(room(self.text.len().min(USUAL_BYTES))), other_bytes: 0 }
    }

    /// Adds NULLs until it has so many cells.
    pub(crate) fn pad(&mut self, cells: usize) {
        self.slots.resize_with(cells, || Slot::Other(Cell::Null));
    }

    #[inline]
    pub(crate) fn set_text(&mut self, at: usize, text: &str) {
        self.slots[at] = Slot::Text(self.text.len()..self.text.len() + text.len());
        self.text.push_str(text);
    }

    #[inline]
    pub(crate) fn set(&mut self, at: usize, cell: Cell) {
        if let Cell::Text(text) = &cell {
            return self.set_text(at, text);
        }
        self.other_bytes += cell.heap_bytes();
        self.slots[at] = Slot::Other(cell);
    }

    pub(crate) fn push(&mut self, cell: CellRef<'_>) {
        let at = self.len();
        self.pad(at + 1);
        match cell {
            CellRef::Text(text) => self.set_text(at, text),
            CellRef::Other(cell) => self.set(at, cell.clone()),
        }
    }

    /// Leaves `other` empty, with its room.
    pub(crate) fn append(&mut self, other: &mut Self) {
        let shift = self.text.len();
        self.slots.extend(other.slots.drain(..).map(|slot| match slot {
            Slot::Text(span) => Slot::Text(span.start + shift..span.end + shift),
            other => other,
        }));
        self.text.push_str(&other.text);
        other.text.clear();
        self.other_bytes += std::mem::take(&mut other.other_bytes);
    }

    /// Each row's cells.
    pub(crate) fn rows(
        &self,
        width: usize,
    ) -> impl Iterator<Item = impl Iterator<Item = CellRef<'_>> + Clone> {
        self.slots.chunks(width).map(|row| row.iter().map(|slot| self.cell(slot)))
    }

    #[cfg(feature = "arrow")]
    pub(crate) fn column(&self, at: usize, width: usize) -> impl Iterator<Item = CellRef<'_>> + Clone {
        self.slots[at..].iter().step_by(width).map(|slot| self.cell(slot))
    }

    #[inline]
    fn cell<'a>(&'a self, slot: &'a Slot) -> CellRef<'a> {
        match slot {
            Slot::Text(span) => CellRef::Text(&self.text[span.clone()]),
            Slot::Other(cell) => CellRef::Other(cell),
        }
    }
}

impl<'a> From<&'a Cell> for CellRef<'a> {
    fn from(cell: &'a Cell) -> Self {
        cell.as_str().map_or(Self::Other(cell), Self::Text)
    }
}

impl<'a> CellRef<'a> {
    /// As in CSV.
    pub(crate) fn text(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) => text.into(),
            Self::Other(cell) => cell.text(),
        }
    }

    pub(crate) fn write_json(self, out: &mut Vec<u8>) {
        match self {
            // It cannot fail, since the output is memory.
            Self::Text(text) => drop(serde_json::to_writer(out, text)),
            Self::Other(cell) => cell.write_json(out),
        }
    }
}
