//! Tables from the merge engine, a batch of rows and a column at a time.

use std::fmt;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Table;
use super::source::{RowStream, TableSource};
use super::structure::Structure;
use super::typing::{Row, TableReport, Untyped};
use crate::engine::{
    Evaluated, Evaluator, Focus, MergeEngine, NodeStorage, ResultCursor, Stop, StringColumn, in_batches,
};
use crate::model::{Entry, PathId};
use crate::translate::{Cells, ColumnPlan};
use crate::xpath::plan::{self, Property, Text};
use crate::{NodeKind, Query, QueryOptions, Result};

/// Batches grow from this size, so that the first rows come at once.
const FIRST_ROWS: usize = 256;

/// The rows of a [`Table`], in document order. It ends after an error.
///
/// While it lives, the store holds a read transaction, so another connection's commit waits.
pub struct Rows<'a> {
    table: &'a Table,
    evaluator: Evaluator<'a>,
    /// `None` after an error.
    nodes: Option<ResultCursor<'a>>,
    computer: RowComputer,
}

/// Makes rows of nodes. These may come from one storage after another.
pub(crate) struct RowComputer {
    /// `last()`, if a column reads it.
    total: usize,
    batch_size: usize,
    /// The nodes of the batch, and then any that did not fit in it.
    pending: Vec<Entry>,
    batch: Vec<Computed>,
    unread: Range<usize>,
    pub report: TableReport,
}

/// One column of a batch, not yet typed.
enum Computed {
    /// Each row's slice of `values`, and whether the row matched more than that.
    Matches {
        values: StringColumn,
        slices: Vec<Range<usize>>,
        has_more: Vec<bool>,
    },
    Texts(StringColumn),
    Numbers(Vec<f64>),
}

impl TableSource for MergeEngine<'_> {
    fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        self.compile(xpath, options)
    }

    fn structure(&self) -> Result<Structure> {
        self.storage().require_fresh()?;
        Structure::new(self.storage().paths()?, self.storage().declared_prefixes()?)
    }

    fn paths_of(&self, nodes: &Query) -> Result<Vec<((PathId, NodeKind), u64)>> {
        let mut counts = FxHashMap::default();
        for node in self.select(nodes)? {
            *counts.entry(node.map(|node| (node.path, node.kind()))?).or_default() += 1;
        }
        Ok(counts.into_iter().collect())
    }

    fn any_selects(&self, rows: &Query, xpaths: &[String], options: &QueryOptions) -> Result<Vec<bool>> {
        let compile = |xpath: &String| Ok(Query::with_options(xpath, options)?.plan().clone().into_bool());
        let tests = xpaths.iter().map(compile).collect::<Result<Vec<_>>>()?;
        let (evaluator, mut nodes, mut answers) =
            (self.evaluator()?, self.select(rows)?, vec![false; tests.len()]);
        while answers.contains(&false) {
            let mut batch = Vec::new();
            fill_batch(&mut batch, &mut nodes, usize::MAX, self.storage())?;
            if batch.is_empty() {
                break;
            }
            for (test, answer) in tests.iter().zip(&mut answers).filter(|(_, answer)| !**answer) {
                let passed = in_batches(batch.len(), |rows| evaluator.tests(test, Focus::of(&batch[rows])));
                *answer = passed.map_err(Stop::into_error)?.iter().flatten().any(|&passed| passed);
            }
        }
        Ok(answers)
    }

    fn rows<'a>(&'a self, table: &'a Table) -> Result<Box<dyn RowStream + 'a>> {
        Ok(Box::new(Rows::new(self, table)?))
    }
}

impl<'a> Rows<'a> {
    pub(crate) fn new(engine: &MergeEngine<'a>, table: &'a Table) -> Result<Self> {
        let computer = RowComputer::new(table, || engine.select(&table.rows)?.total())?;
        Ok(Self { table, evaluator: engine.evaluator()?, nodes: Some(engine.select(&table.rows)?), computer })
    }

    /// What was met in the rows taken so far.
    pub fn report(&self) -> TableReport {
        self.computer.report.clone()
    }
}

impl RowComputer {
    /// `count_rows` is called only if a column uses `last()`.
    pub(crate) fn new(table: &Table, count_rows: impl FnOnce() -> Result<u64>) -> Result<Self> {
        let needs_total = table.plans.iter().any(|column| column.needs().size);
        Ok(Self {
            total: if needs_total { count_rows()? as usize } else { 1 },
            batch_size: FIRST_ROWS,
            pending: Vec::new(),
            batch: Vec::new(),
            unread: 0..0,
            report: TableReport::default(),
        })
    }

    /// `None` once every one of `nodes` has its row.
    pub(crate) fn next(
        &mut self,
        table: &Table,
        evaluator: &Evaluator<'_>,
        nodes: &mut dyn Iterator<Item = Result<Entry>>,
    ) -> Result<Option<Row>> {
        if self.unread.is_empty() {
            self.next_batch(table, evaluator, nodes)?;
        }
        let Some(row) = self.unread.next() else { return Ok(None) };
        let cells = self.batch.iter().map(|computed| Ok(computed.untyped(row)));
        table.typed_row(self.pending[row].order, cells, &mut self.report).map(Some)
    }

    fn next_batch(
        &mut self,
        table: &Table,
        evaluator: &Evaluator<'_>,
        nodes: &mut dyn Iterator<Item = Result<Entry>>,
    ) -> Result<()> {
        self.pending.drain(..std::mem::take(&mut self.unread).end);
        self.batch.clear();
        fill_batch(&mut self.pending, nodes, self.batch_size, evaluator.storage())?;
        let mut size = self.batch_size.min(self.pending.len());
        let positions: Vec<usize> = (self.report.rows as usize + 1..).take(size).collect();
        let sizes = vec![self.total; size];
        while size > 0 {
            let focus = Focus::positioned(&self.pending[..size], &positions[..size], &sizes[..size]);
            match table.plans.iter().map(|column| compute(evaluator, column, focus)).collect() {
                Ok(batch) => {
                    (self.batch, self.unread, self.batch_size) =
                        (batch, 0..size, self.batch_size.max(size * 2));
                    break;
                }
                Err(Stop::OverBudget) if size > 1 => (size, self.batch_size) = (size.div_ceil(4), 0),
                Err(stop) => return Err(stop.into_error()),
            }
        }
        Ok(())
    }
}

/// Adds nodes until there are `most`. Each column reads its rows' values in turn, so the batch also ends where
/// the storage's cache would.
fn fill_batch(
    batch: &mut Vec<Entry>,
    nodes: &mut dyn Iterator<Item = Result<Entry>>,
    most: usize,
    storage: &dyn NodeStorage,
) -> Result<()> {
    let (most, mut end) = (most.min(storage.sizes().table_rows), None);
    while batch.len() < most
        && batch
            .last()
            .is_none_or(|last| last.max < *end.get_or_insert_with(|| storage.cached_until(batch[0].order)))
        && let Some(node) = nodes.next()
    {
        batch.push(node?);
    }
    Ok(())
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
        evaluator.string_values(&groups.pool)?
    } else {
        // Unlike `string_values`, this asks for fewer rows when their text is too much.
        evaluator
            .texts(&Text::Of(Property::StringValue, plan::Nodes::Context.into()), Focus::of(&groups.pool))?
    };
    Ok(Computed::Matches { values, slices: groups.spans, has_more })
}

impl Computed {
    fn untyped(&self, row: usize) -> Untyped<'_, impl Iterator<Item = &str>> {
        match self {
            Self::Texts(texts) => Untyped::Text(texts.get(row)),
            Self::Numbers(numbers) => Untyped::Number(numbers[row]),
            Self::Matches { values, slices, has_more } => Untyped::Matches {
                values: slices[row].clone().map(|at| values.get(at)),
                has_more: has_more[row],
            },
        }
    }
}

impl RowStream for Rows<'_> {
    fn report(&self) -> TableReport {
        self.report()
    }
}

impl Iterator for Rows<'_> {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        let row = self.computer.next(self.table, &self.evaluator, self.nodes.as_mut()?);
        row.inspect_err(|_| self.nodes = None).transpose()
    }
}

impl fmt::Debug for Rows<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Rows").field("table", self.table).finish_non_exhaustive()
    }
}
