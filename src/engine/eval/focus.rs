//! The contexts that an expression is evaluated in, one to a row.

use std::ops::Range;

use super::Evaluator;
use super::variables::Binding;
use crate::engine::access::{Distinct, Gather, NodeSet};
use crate::engine::stop::{Evaluated, Stop};
use crate::model::{DocumentRange, Entry};
use crate::xpath::needs::Needs;

#[derive(Clone, Copy)]
pub(crate) struct Focus<'a> {
    /// In any order, with repeats.
    pub(super) nodes: &'a [Entry],
    /// Each row's `position()`, and in `sizes` its `last()`. An empty slice stands for 1 in every row.
    pub(super) positions: &'a [usize],
    pub(super) sizes: &'a [usize],
    /// Outside all predicates: the context of every row is all these document nodes.
    pub(super) start: Option<&'a NodeSet>,
    pub(super) rows: usize,
    /// Innermost last.
    pub(super) variables: &'a [Binding],
    /// Where these rows start in the variables' columns.
    pub(super) first_row: usize,
}

impl<'a> Focus<'a> {
    pub(crate) fn start(documents: &'a NodeSet) -> Self {
        Self { start: Some(documents), rows: 1, ..Self::of(&[]) }
    }

    pub(crate) fn of(nodes: &'a [Entry]) -> Self {
        Self::positioned(nodes, &[], &[])
    }

    pub(crate) fn positioned(nodes: &'a [Entry], positions: &'a [usize], sizes: &'a [usize]) -> Self {
        Self { nodes, positions, sizes, start: None, rows: nodes.len(), variables: &[], first_row: 0 }
    }

    pub(crate) fn len(self) -> usize {
        self.rows
    }

    pub(crate) fn slice(self, rows: Range<usize>) -> Self {
        let part = |numbers: &'a [usize]| numbers.get(rows.clone()).unwrap_or_default();
        let nodes = self.nodes.get(rows.clone()).unwrap_or_default();
        let (positions, sizes) = (part(self.positions), part(self.sizes));
        Self { nodes, positions, sizes, rows: rows.len(), first_row: self.first_row + rows.start, ..self }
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
            Err(Stop::OverBudget) if end - done > 1 => size = (end - done).div_ceil(4),
            Err(stop) => return Err(stop),
        }
    }
    Ok(results)
}

impl Evaluator<'_> {
    /// Evaluates an expression no more often than its value can change: once if it is constant, and once for
    /// each document if, like `//a`, it depends only on the context node's document. Otherwise it is
    /// evaluated for every row.
    pub(super) fn hoisted<C: Gather>(
        &self,
        needs: impl FnOnce() -> Needs,
        focus: Focus<'_>,
        evaluate: impl FnOnce(Focus<'_>) -> Evaluated<C>,
    ) -> Evaluated<C> {
        crate::xpath::with_stack(|| {
            let is_shared =
                |needs: &Needs| needs.is_same_in_document() || focus.start.is_some() && needs.is_closed();
            let Some(needs) = (focus.len() > 1).then(needs).filter(is_shared) else {
                return evaluate(focus);
            };
            if needs.is_constant()
                || focus.start.is_some()
                || !self.scanner.storage().has_several_documents()?
            {
                return Ok(evaluate(focus.slice(0..1))?.gather(std::iter::repeat_n(0, focus.len())));
            }
            let all_documents = self.scanner.storage().documents_holding(focus.nodes)?;
            let documents = focus
                .nodes
                .iter()
                .map(|node| DocumentRange::holding(&all_documents, node.order).map(DocumentRange::entry));
            let documents = documents.collect::<crate::Result<Vec<_>>>()?;
            let distinct = Distinct::of(&documents);
            Ok(distinct.spread(evaluate(Focus::of(&distinct.nodes))?))
        })
    }
}
