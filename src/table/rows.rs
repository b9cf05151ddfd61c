//! A table's rows from the merge engine, a batch of rows and a column at a time.

use std::borrow::Borrow;
use std::fmt;
use std::ops::Range;

use rusqlite::Connection;

use super::{Cell, Table};
use crate::engine::{Evaluated, Evaluator, Focus, Stop, Strings};
use crate::store::Entry;
use crate::translate::{Cells, ColumnPlan};
use crate::xpath::number;
use crate::xpath::plan::{self, Property, Text};
use crate::{Error, Nodes, Order, Result, Store};

/// Batches grow from the first size to the second, so that the first rows come at once.
const FIRST_ROWS: usize = 256;
pub(super) const MOST_ROWS: usize = 8192;
/// How much of a misfit value its error quotes.
const QUOTED_CHARACTERS: usize = 60;

/// One row of a [`Table`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// The number of the row's node, for [`Store::node`].
    pub order: Order,
    /// A cell for each of [`Table::columns`].
    pub cells: Vec<Cell>,
}

/// What was met in computing a table's rows.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableReport {
    /// How many rows there were.
    pub rows: u64,
    /// The names of the plain columns that matched several nodes in some row, and took the first.
    pub several_matches: Vec<String>,
}

/// The rows of a [`Table`], in document order. It ends after an error.
///
/// While it lives, the store holds a read transaction, so another connection's commit waits.
pub struct Rows<'a> {
    table: &'a Table,
    evaluator: Evaluator<'a>,
    /// `None` after an error.
    nodes: Option<Nodes<'a>>,
    /// `last()`, if a column reads it.
    total: usize,
    batch_size: usize,
    /// The nodes of the batch, and then any that did not fit in it.
    pending: Vec<Entry>,
    batch: Vec<Computed>,
    unread: Range<usize>,
    report: TableReport,
}

/// One column of a batch, not yet typed.
enum Computed {
    /// Each row's slice of `values`, and whether the row matched more than that.
    Matches {
        values: Strings,
        slices: Vec<Range<usize>>,
        has_more: Vec<bool>,
    },
    Texts(Strings),
    Numbers(Vec<f64>),
}

impl<C: Borrow<Connection>> Store<C> {
    /// Streams a table's rows.
    pub fn rows<'a>(&'a self, table: &'a Table) -> Result<Rows<'a>> {
        let evaluator = Evaluator::new(self.snapshot()?)?;
        let nodes = || self.evaluate(&table.rows)?.into_nodes();
        let needs_total = table.plans.iter().any(|column| column.needs().size);
        Ok(Rows {
            table,
            evaluator,
            nodes: Some(nodes()?),
            total: if needs_total { nodes()?.total()? as usize } else { 1 },
            batch_size: FIRST_ROWS,
            pending: Vec::new(),
            batch: Vec::new(),
            unread: 0..0,
            report: TableReport::default(),
        })
    }
}

pub(super) fn take_batch(nodes: &mut Nodes<'_>, most: usize) -> Result<Vec<Entry>> {
    nodes.take(most).map(|node| Ok(node?.entry)).collect()
}

impl Rows<'_> {
    /// What was met in the rows taken so far.
    pub fn report(&self) -> TableReport {
        self.report.clone()
    }

    fn next_row(&mut self) -> Result<Option<Row>> {
        if self.unread.is_empty() {
            self.next_batch()?;
        }
        let Some(row) = self.unread.next() else { return Ok(None) };
        let order = self.pending[row].order;
        let mut cells = Vec::with_capacity(self.batch.len());
        for (column, computed) in self.table.plans.iter().zip(&self.batch) {
            let cell = computed.cell(row, column);
            cells.push(cell.map_err(|value| column.misfit(self.report.rows + 1, order, &value))?);
            if matches!(computed, Computed::Matches { has_more, .. } if has_more[row])
                && !self.report.several_matches.contains(&column.name)
            {
                self.report.several_matches.push(column.name.clone());
            }
        }
        self.report.rows += 1;
        Ok(Some(Row { order, cells }))
    }

    fn next_batch(&mut self) -> Result<()> {
        self.pending.drain(..std::mem::take(&mut self.unread).end);
        self.batch.clear();
        if let Some(nodes) = &mut self.nodes {
            self.pending.extend(take_batch(nodes, self.batch_size.saturating_sub(self.pending.len()))?);
        }
        let mut size = self.batch_size.min(self.pending.len());
        let positions: Vec<usize> = (self.report.rows as usize + 1..).take(size).collect();
        let sizes = vec![self.total; size];
        while size > 0 {
            let focus = Focus::positioned(&self.pending[..size], &positions[..size], &sizes[..size]);
            match self.table.plans.iter().map(|column| compute(&self.evaluator, column, focus)).collect() {
                Ok(batch) => {
                    (self.batch, self.unread, self.batch_size) = (batch, 0..size, MOST_ROWS.min(size * 2));
                    break;
                }
                Err(Stop::TooWide) if size > 1 => size = size.div_ceil(4),
                Err(stop) => return Err(stop.into_error()),
            }
        }
        Ok(())
    }
}

fn compute(evaluator: &Evaluator<'_>, column: &ColumnPlan, focus: Focus<'_>) -> Evaluated<Computed> {
    let nodes = match &column.cells {
        Cells::Text(text) => return Ok(Computed::Texts(evaluator.texts(text, focus)?)),
        Cells::Number(number) => return Ok(Computed::Numbers(evaluator.numbers(number, focus)?)),
        Cells::First(nodes) | Cells::All(nodes) => nodes,
    };
    let mut groups = evaluator.each(nodes, focus)?;
    let mut has_more = vec![false; focus.len()];
    if let Cells::First(_) = column.cells {
        for (slice, has_more) in groups.spans.iter_mut().zip(&mut has_more) {
            *has_more = slice.len() > 1;
            slice.end = slice.end.min(slice.start + 1);
        }
    }
    let groups = groups.compact();
    let values = if focus.len() == 1 || groups.pool.len() <= 1 {
        evaluator.values(&groups.pool)?
    } else {
        // Unlike `values`, this asks for fewer rows when their text is too much.
        evaluator
            .texts(&Text::Of(Property::StringValue, plan::Nodes::Context.into()), Focus::of(&groups.pool))?
    };
    Ok(Computed::Matches { values, slices: groups.spans, has_more })
}

impl Computed {
    /// The error is the value that does not fit.
    fn cell(&self, row: usize, column: &ColumnPlan) -> Result<Cell, String> {
        let typed = |text: &str| Cell::from_text(text, column.of).ok_or_else(|| text.to_owned());
        match self {
            Self::Texts(texts) => typed(texts.get(row)),
            Self::Numbers(numbers) => {
                Cell::from_number(numbers[row], column.of).ok_or_else(|| number::format(numbers[row]))
            }
            Self::Matches { values, slices, .. } => {
                let mut items = slices[row].clone().map(|at| typed(values.get(at)));
                match column.cells {
                    Cells::All(_) => items.collect::<Result<_, _>>().map(Cell::Array),
                    _ => items.next().unwrap_or(Ok(Cell::Null)),
                }
            }
        }
    }
}

impl ColumnPlan {
    /// The error for a value that does not fit the column's type. Rows count from 1.
    pub(crate) fn misfit(&self, row: u64, order: Order, value: &str) -> Error {
        let cut = value.char_indices().nth(QUOTED_CHARACTERS);
        let value = cut.map_or(value.to_owned(), |(end, _)| format!("{}...", &value[..end]));
        Error::Misfit { row, order, column: self.name.clone(), value, expected: self.of }
    }
}

impl Iterator for Rows<'_> {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        self.nodes.as_ref()?;
        self.next_row().inspect_err(|_| self.nodes = None).transpose()
    }
}

impl fmt::Debug for Rows<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Rows").field("table", self.table).finish_non_exhaustive()
    }
}
