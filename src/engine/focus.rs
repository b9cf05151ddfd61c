//! The contexts that an expression is evaluated in, one to a row.

use std::ops::Range;

use super::{Evaluated, Evaluator, Set, Stop};
use crate::store::{Entry, Span};
use crate::xpath::needs::Needs;

#[derive(Clone, Copy)]
pub(crate) struct Focus<'a> {
    /// In any order, with repeats.
    pub(super) nodes: &'a [Entry],
    /// Empty where they are all 1, as `sizes` is.
    positions: &'a [usize],
    sizes: &'a [usize],
    /// For a query's outermost expression: one row, whose context is all these document nodes.
    pub(super) start: Option<&'a Set>,
}

impl<'a> Focus<'a> {
    pub(crate) fn start(documents: &'a Set) -> Self {
        Self { start: Some(documents), ..Self::of(&[]) }
    }

    pub(crate) fn of(nodes: &'a [Entry]) -> Self {
        Self::positioned(nodes, &[], &[])
    }

    pub(crate) fn positioned(nodes: &'a [Entry], positions: &'a [usize], sizes: &'a [usize]) -> Self {
        Self { nodes, positions, sizes, start: None }
    }

    pub(crate) fn len(self) -> usize {
        if self.start.is_some() { 1 } else { self.nodes.len() }
    }

    pub(crate) fn slice(self, rows: Range<usize>) -> Self {
        let part = |numbers: &'a [usize]| numbers.get(rows.clone()).unwrap_or_default();
        let nodes = self.nodes.get(rows.clone()).unwrap_or_default();
        Self { nodes, positions: part(self.positions), sizes: part(self.sizes), start: self.start }
    }

    pub(super) fn positions(self) -> Vec<f64> {
        self.column(self.positions)
    }

    pub(super) fn sizes(self) -> Vec<f64> {
        self.column(self.sizes)
    }

    fn column(self, numbers: &[usize]) -> Vec<f64> {
        (0..self.len()).map(|row| numbers.get(row).map_or(1.0, |&number| number as f64)).collect()
    }
}

/// Runs `batch` over the rows `0..rows`: all at once if the memory allows, else in smaller runs.
pub(crate) fn in_batches<T>(
    rows: usize,
    mut batch: impl FnMut(Range<usize>) -> Evaluated<T>,
) -> Evaluated<Vec<T>> {
    let (mut results, mut done, mut size) = (Vec::new(), 0, rows);
    while done < rows {
        let end = rows.min(done + size);
        match batch(done..end) {
            Ok(result) => {
                results.push(result);
                done = end;
                // A few heavy rows must not leave all the rest in tiny batches.
                size += size.div_ceil(16);
            }
            Err(Stop::TooWide) if end - done > 1 => size = (end - done).div_ceil(4),
            Err(stop) => return Err(stop),
        }
    }
    Ok(results)
}

/// Values, one to a row, that can be dealt out to other rows.
pub(super) trait Column {
    /// The column whose row `i` is this one's row `rows[i]`.
    fn gather(self, rows: impl Iterator<Item = usize>) -> Self;
}

impl<T: Clone> Column for Vec<T> {
    fn gather(self, rows: impl Iterator<Item = usize>) -> Self {
        rows.map(|row| self[row].clone()).collect()
    }
}

/// One row can take as long as its document is, without a read that would notice an interrupt.
const ROWS_PER_POLL: usize = 512;

impl Evaluator<'_> {
    /// To be called for each row of a loop that reads nothing from the store.
    #[inline]
    pub(super) fn poll_interrupt(&self, row: usize) -> crate::Result<()> {
        if (row + 1).is_multiple_of(ROWS_PER_POLL) { self.snapshot.check_interrupt() } else { Ok(()) }
    }

    /// A value for each row, in a loop that can be interrupted.
    pub(super) fn map_rows<T>(
        &self,
        rows: usize,
        mut compute: impl FnMut(usize) -> T,
    ) -> crate::Result<Vec<T>> {
        let mut column = Vec::with_capacity(rows);
        for start in (0..rows).step_by(ROWS_PER_POLL) {
            column.extend((start..rows.min(start + ROWS_PER_POLL)).map(&mut compute));
            self.poll_interrupt(column.len() - 1)?;
        }
        Ok(column)
    }

    /// Evaluates an expression on as few rows as tell its values apart: once if it is constant,
    /// and once for each document if, like `//a`, it reads nothing else of its context.
    pub(super) fn hoisted<C: Column>(
        &self,
        needs: impl FnOnce() -> Needs,
        focus: Focus<'_>,
        evaluate: impl FnOnce(Focus<'_>) -> Evaluated<C>,
    ) -> Evaluated<C> {
        crate::xpath::with_stack(|| {
            let Some(needs) = (focus.len() > 1).then(needs).filter(|needs| needs.is_same_in_document())
            else {
                return evaluate(focus);
            };
            let spans = self.snapshot.document_spans()?;
            if needs.is_constant() || spans.len() == 1 {
                return Ok(evaluate(focus.slice(0..1))?.gather(std::iter::repeat_n(0, focus.len())));
            }
            let documents = focus.nodes.iter().map(|node| Span::holding(&spans, node.order).map(Span::entry));
            let documents = documents.collect::<crate::Result<Vec<_>>>()?;
            let distinct = super::groups::Distinct::of(&documents);
            Ok(distinct.spread(evaluate(Focus::of(&distinct.nodes))?))
        })
    }
}
