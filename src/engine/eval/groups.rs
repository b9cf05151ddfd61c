//! A node-set for each row, as slices of one shared list.
//!
//! Slices may overlap. So the later siblings of each of n nodes take n entries, not n squared.

use std::ops::Range;

use crate::engine::access::{Gather, in_document_order};
use crate::engine::stop::{Evaluated, Stop};
use crate::model::{Entry, Sizes};
use crate::xpath::plan::Window;

/// Asks for a smaller batch if its rows hold too many entries. A single row cannot be divided, so it always
/// passes.
pub(super) fn within_budget(listed: usize, rows: usize, sizes: &Sizes) -> Evaluated<()> {
    if listed > sizes.batch_entries && rows > 1 { Err(Stop::OverBudget) } else { Ok(()) }
}

#[derive(Default)]
pub(crate) struct Groups {
    pub pool: Vec<Entry>,
    /// Each row's slice of the pool, in document order and without repeats unless stated.
    pub spans: Vec<Range<usize>>,
}

impl Groups {
    pub(super) fn single(nodes: Vec<Entry>) -> Self {
        Self { spans: std::iter::once(0..nodes.len()).collect(), pool: nodes }
    }

    pub(super) fn one_each(nodes: Vec<Entry>) -> Self {
        Self { spans: (0..nodes.len()).map(|row| row..row + 1).collect(), pool: nodes }
    }

    pub(crate) fn row(&self, row: usize) -> &[Entry] {
        &self.pool[self.spans[row].clone()]
    }

    /// Adds a row from nodes in any order, with repeats.
    pub(super) fn push(&mut self, mut nodes: Vec<Entry>) {
        in_document_order(&mut nodes);
        self.spans.push(self.pool.len()..self.pool.len() + nodes.len());
        self.pool.append(&mut nodes);
    }

    /// Keeps the entries of the pool that are marked.
    pub(super) fn retain(mut self, kept: &[bool]) -> Self {
        let before = running_totals(kept.iter().map(|&kept| usize::from(kept)));
        for span in &mut self.spans {
            *span = before[span.start]..before[span.end];
        }
        let mut marks = kept.iter();
        self.pool.retain(|_| marks.next() == Some(&true));
        self
    }

    /// Drops the entries that are in no row.
    pub(crate) fn compact(self) -> Self {
        let mut ends = vec![0; self.pool.len() + 1];
        for span in &self.spans {
            ends[span.start] = ends[span.start].max(span.end);
        }
        let mut reach = 0;
        let in_use = |(index, &end): (usize, &usize)| {
            reach = reach.max(end);
            index < reach
        };
        let used: Vec<bool> = ends.iter().enumerate().map(in_use).collect();
        if used[..self.pool.len()].contains(&false) { self.retain(&used) } else { self }
    }

    /// The next step: each row gets the union of `next`'s rows for its nodes. `next` has a row for
    /// each entry of this pool.
    pub(super) fn then(self, next: Self, sizes: &Sizes) -> Evaluated<Self> {
        let has_one_context = self.spans.iter().all(|span| span.len() <= 1);
        let out = self.then_unordered(next, sizes)?;
        if has_one_context { Ok(out) } else { out.in_document_order(sizes) }
    }

    /// Sorts each row's nodes, and removes their repeats.
    pub(super) fn in_document_order(self, sizes: &Sizes) -> Evaluated<Self> {
        let mut out = self;
        // A row's slice is already sorted and free of repeats, unless its context nodes nest or share
        // results. Only such slices are copied and sorted.
        let disorder =
            running_totals(out.pool.windows(2).map(|pair| usize::from(pair[0].key() >= pair[1].key())));
        let (spans, shared) = (std::mem::take(&mut out.spans), out.pool.len());
        for span in &spans {
            if span.is_empty() || disorder[span.start] == disorder[span.end - 1] {
                out.spans.push(span.clone());
            } else {
                out.push(out.pool[span.clone()].to_vec());
                within_budget(out.pool.len() - shared, spans.len(), sizes)?;
            }
        }
        Ok(out)
    }

    /// As `then`, but each row's nodes are left in the order found, with any repeats.
    pub(super) fn then_unordered(self, next: Self, sizes: &Sizes) -> Evaluated<Self> {
        if self.spans.iter().all(|span| span.len() <= 1) {
            let follow =
                |span: Range<usize>| if span.is_empty() { 0..0 } else { next.spans[span.start].clone() };
            return Ok(Self { spans: self.spans.into_iter().map(follow).collect(), pool: next.pool });
        }
        let starts = running_totals(next.spans.iter().map(ExactSizeIterator::len));
        let listed = starts[next.spans.len()];
        within_budget(listed.saturating_sub(next.pool.len()), self.spans.len(), sizes)?;
        let mut pool = Vec::with_capacity(listed);
        (0..next.spans.len()).for_each(|row| pool.extend_from_slice(next.row(row)));
        Ok(Self {
            pool,
            spans: self.spans.into_iter().map(|span| starts[span.start]..starts[span.end]).collect(),
        })
    }
}

impl Gather for Groups {
    fn gather(self, rows: impl Iterator<Item = usize>) -> Self {
        Self { spans: self.spans.gather(rows), pool: self.pool }
    }
}

/// The sum before each number, and last the sum of all.
fn running_totals(numbers: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut total = 0;
    let after_each = numbers.map(|number| {
        total += number;
        total
    });
    std::iter::once(0).chain(after_each).collect()
}

impl Window {
    /// How many nodes from the start of the axis it can keep, if they are few.
    pub(super) fn few_nearest(self) -> Option<usize> {
        const FEW: u64 = 64;
        Some(self.skip + self.take?)
            .filter(|end| !self.from_end && (1..=FEW).contains(end))
            .map(|end| end as usize)
    }

    /// Whether it keeps each of these positions, among so many.
    pub(super) fn passed(self, positions: &[usize], sizes: &[usize]) -> Vec<bool> {
        let is_kept =
            |(&position, &size): (&usize, &usize)| self.of(0..size, false).contains(&(position - 1));
        positions.iter().zip(sizes).map(is_kept).collect()
    }

    /// The part of a slice in document order that the window keeps.
    pub(super) fn of(self, span: Range<usize>, reverse_axis: bool) -> Range<usize> {
        let skip = self.skip.min(span.len() as u64) as usize;
        let take = self.take.unwrap_or(u64::MAX).min((span.len() - skip) as u64) as usize;
        let start = if self.from_end == reverse_axis { span.start + skip } else { span.end - skip - take };
        start..start + take
    }
}
