//! Tables from the merge engine, a batch of rows and a column at a time.

use std::fmt;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::source::{RowStream, TableSource};
use super::structure::Structure;
use super::subtrees::{Outermost, SubtreeSink};
use super::typing::{Row, TableReport, Untyped};
use super::{Pivot, Table};
use crate::engine::{
    Evaluated, Evaluator, Focus, Groups, MergeEngine, NodeStorage, ResultCursor, Stop, StringColumn,
    in_batches,
};
use crate::model::{Entry, PathId};
use crate::translate::{Cells, ColumnPlan, NodeValue};
use crate::xpath::plan::{self, Property, Text};
use crate::{NodeKind, Query, QueryOptions, Result};

/// Batches grow from this size, so that the first rows come at once.
const FIRST_ROWS: usize = 256;
/// They stop growing at about this many cells.
const MOST_CELLS: usize = 1 << 20;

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
        /// For each of `values`, or empty if none is.
        is_null: Vec<bool>,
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

    fn scan_subtrees(&self, nodes: &Query, sink: &mut dyn SubtreeSink) -> Result<()> {
        let mut outermost = Outermost::new();
        nodes.node_set()?;
        self.select(nodes)?.try_for_each(|node| outermost.scan(&self.nodes, &node?, sink))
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
            match compute_all(evaluator, table, focus) {
                Ok(batch) => {
                    let grown = (size * 2).min(MOST_CELLS.div_ceil(batch.len().max(1)));
                    (self.batch, self.unread, self.batch_size) = (batch, 0..size, self.batch_size.max(grown));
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

fn compute_all(evaluator: &Evaluator<'_>, table: &Table, focus: Focus<'_>) -> Evaluated<Vec<Computed>> {
    let pivoted = table.pivot.as_ref().map(|pivot| nodes_by_key(evaluator, pivot, focus));
    let mut pivoted = pivoted.transpose()?.unwrap_or_default();
    let compute = |column: &ColumnPlan| match (&column.cells, &column.pivot_key) {
        (_, Some(key)) => {
            let mut groups = pivoted.remove(key).unwrap_or_default();
            groups.spans.resize(focus.len(), 0..0);
            matches(evaluator, column, groups, focus)
        }
        (Cells::Text(text), _) => Ok(Computed::Texts(evaluator.texts(text, focus)?)),
        (Cells::Number(number), _) => Ok(Computed::Numbers(evaluator.numbers(number, focus)?)),
        (Cells::First(nodes) | Cells::All(nodes), _) => {
            matches(evaluator, column, evaluator.each_as_listed(nodes, focus)?, focus)
        }
        (Cells::Strings { items, is_array }, _) => {
            let (values, slices) = evaluator.strings(items, focus)?;
            let has_more = slices.iter().map(|slice| !is_array && slice.len() > 1).collect();
            Ok(Computed::Matches { values, is_null: Vec::new(), slices, has_more })
        }
    };
    table.plans.iter().map(compute).collect()
}

/// Deals a pivot's nodes out to their keys in one pass. A key has no slices for the rows after its last.
fn nodes_by_key(
    evaluator: &Evaluator<'_>,
    pivot: &Pivot,
    focus: Focus<'_>,
) -> Evaluated<FxHashMap<String, Groups>> {
    let all = evaluator.each(&pivot.nodes, focus)?.compact();
    let keys = of_each(&all.pool, |nodes| evaluator.texts(&pivot.key, nodes))?;
    let mut by_key = FxHashMap::<&str, Groups>::default();
    for (row, slice) in all.spans.iter().enumerate() {
        for at in slice.clone() {
            let Groups { pool, spans } = by_key.entry(keys.get(at)).or_default();
            spans.resize(row + 1, pool.len()..pool.len());
            pool.push(all.pool[at]);
            spans[row].end += 1;
        }
    }
    Ok(by_key.into_iter().map(|(key, groups)| (key.to_owned(), groups)).collect())
}

/// A string for each node. One row may have more nodes than a batch allows, and so they are divided too.
fn of_each(nodes: &[Entry], texts: impl Fn(Focus<'_>) -> Evaluated<StringColumn>) -> Evaluated<StringColumn> {
    let mut parts = in_batches(nodes.len(), |run| texts(Focus::of(&nodes[run])))?.into_iter();
    let mut all = parts.next().unwrap_or_else(|| StringColumn::new(Vec::new()));
    parts.for_each(|part| all.append(part));
    Ok(all)
}

/// What a column takes from the nodes that it has matched.
fn matches(
    evaluator: &Evaluator<'_>,
    column: &ColumnPlan,
    mut groups: Groups,
    focus: Focus<'_>,
) -> Evaluated<Computed> {
    let mut has_more = vec![false; focus.len()];
    if let Cells::First(_) = column.cells {
        for (slice, has_more) in groups.spans.iter_mut().zip(&mut has_more) {
            *has_more = slice.len() > 1;
            slice.end = slice.end.min(slice.start + 1);
        }
    }
    let groups = groups.compact();
    let (nodes, is_one_row, mut is_null) = (&groups.pool, focus.len() == 1, Vec::new());
    let values = match &column.node_value {
        NodeValue::Computed { text, is_null: test } => {
            if let Some(test) = test {
                is_null =
                    in_batches(nodes.len(), |run| evaluator.tests(test, Focus::of(&nodes[run])))?.concat();
            }
            of_each(nodes, |nodes| evaluator.texts(text, nodes))?
        }
        NodeValue::Xml => {
            let most_bytes = if is_one_row { usize::MAX } else { evaluator.storage().sizes().batch_text };
            StringColumn::build(nodes.len(), most_bytes, |at, out| {
                out.push_str(&evaluator.node_reader().xml(&nodes[at])?);
                Ok(())
            })?
        }
        _ if is_one_row || nodes.len() <= 1 => evaluator.string_values(nodes)?,
        // Unlike `string_values`, this asks for fewer rows when their text is too much.
        _ => evaluator
            .texts(&Text::Of(Property::StringValue, plan::Nodes::Context.into()), Focus::of(nodes))?,
    };
    Ok(Computed::Matches { values, is_null, slices: groups.spans, has_more })
}

impl Computed {
    fn untyped(&self, row: usize) -> Untyped<'_, impl Iterator<Item = Option<&str>>> {
        match self {
            Self::Texts(texts) => Untyped::Text(texts.get(row)),
            Self::Numbers(numbers) => Untyped::Number(numbers[row]),
            Self::Matches { values, is_null, slices, has_more } => Untyped::Matches {
                values: slices[row]
                    .clone()
                    .map(|at| (is_null.get(at) != Some(&true)).then(|| values.get(at))),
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
