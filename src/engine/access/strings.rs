//! A column of strings.

use std::ops::Range;

use super::distinct::Gather;
use crate::engine::stop::{Evaluated, Stop};

/// A string for each row, as slices of one buffer. Nested nodes share their text.
pub(crate) struct StringColumn {
    pub(super) buffer: String,
    pub spans: Vec<Range<usize>>,
}

impl StringColumn {
    /// The buffer is always allocated. An empty `String` has a dangling pointer, which makes each comparison
    /// with it a hundred times slower where `memcmp` uses AVX-512.
    pub(crate) fn new(spans: Vec<Range<usize>>) -> Self {
        Self { buffer: String::with_capacity(64), spans }
    }

    pub(crate) fn repeated(text: &str, rows: usize) -> Self {
        let mut strings = Self::new(vec![0..text.len(); rows]);
        strings.buffer.push_str(text);
        strings
    }

    pub(crate) fn get(&self, row: usize) -> &str {
        &self.buffer[self.spans[row].clone()]
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        self.spans.iter().map(|span| &self.buffer[span.clone()])
    }

    /// A column whose strings `write` appends, row by row.
    pub(crate) fn build(
        rows: usize,
        most_bytes: usize,
        mut write: impl FnMut(usize, &mut String) -> Evaluated<()>,
    ) -> Evaluated<Self> {
        let mut strings = Self::new(Vec::with_capacity(rows));
        for row in 0..rows {
            let start = strings.buffer.len();
            if start > most_bytes {
                return Err(Stop::OverBudget);
            }
            write(row, &mut strings.buffer)?;
            strings.spans.push(start..strings.buffer.len());
        }
        Ok(strings)
    }

    /// A column with a row for each slice, which covers one row of this column or none. An empty slice gives
    /// the empty string, as XPath's `string()` does for an empty node-set.
    pub(crate) fn or_empty(mut self, slices: &[Range<usize>]) -> Self {
        self.spans = slices
            .iter()
            .map(|slice| if slice.is_empty() { 0..0 } else { self.spans[slice.start].clone() })
            .collect();
        self
    }

    pub(crate) fn push(&mut self, text: &str) {
        self.spans.push(self.buffer.len()..self.buffer.len() + text.len());
        self.buffer.push_str(text);
    }

    pub(crate) fn append(&mut self, more: Self) {
        let offset = self.buffer.len();
        self.buffer.push_str(&more.buffer);
        self.spans.extend(more.spans.into_iter().map(|span| span.start + offset..span.end + offset));
    }

    /// A new column of these rows. Those that are the same share their text.
    pub(crate) fn copied(&self, rows: &[usize]) -> Self {
        let mut copy = Self::new(Vec::with_capacity(rows.len()));
        let bytes: usize = rows.iter().map(|&row| self.spans[row].len()).sum();
        if bytes < self.buffer.len() {
            rows.iter().for_each(|&row| copy.push(self.get(row)));
        } else {
            copy.buffer.push_str(&self.buffer);
            copy.spans.extend(rows.iter().map(|&row| self.spans[row].clone()));
        }
        copy
    }

    pub(crate) fn set(&mut self, row: usize, pieces: &[&str]) {
        let start = self.buffer.len();
        pieces.iter().for_each(|piece| self.buffer.push_str(piece));
        self.spans[row] = start..self.buffer.len();
    }
}

impl Gather for StringColumn {
    fn gather(self, rows: impl Iterator<Item = usize>) -> Self {
        Self { spans: self.spans.gather(rows), buffer: self.buffer }
    }
}
