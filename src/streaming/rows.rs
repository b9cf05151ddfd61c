//! A table's rows, from batch to batch.

use std::fmt;
use std::rc::Rc;

use super::analysis::Content;
use super::matches::{Matches, Request, nodes_of};
use super::pass::Pass;
use super::selection::Selection;
use super::source::Source;
use crate::engine::{Evaluator, MergeEngine};
use crate::table::{ChosenRows, Pivot, RowComputer, RowStream, TableRequest, choose_rows, nil};
use crate::translate::{Cells, ColumnPlan, NodeValue};
use crate::xpath::plan::{Axis, Bool, NodeTest, Nodes, Predicate, Step};
use crate::{Column, Query, Result, Row, Table, TableReport};

/// The rows of a table, in document order, which are computed as the input is read. It ends after an error.
pub struct Rows {
    table: Table,
    matches: Matches,
    /// For the current batch.
    evaluator: Option<Evaluator<'static>>,
    computer: RowComputer,
}

impl Rows {
    pub(super) fn start(source: &Rc<Source>, request: TableRequest<'_>) -> Result<Self> {
        if request.rows.is_none()
            && let Some(scout) = source.scout()
        {
            let ChosenRows { xpath, options, note } =
                choose_rows(&Pass::structure(&scout, false)?, &request.options.query)?;
            let options = &request.options.clone().query(options);
            let mut rows = Self::start(source, TableRequest { rows: Some(&xpath), options, ..request })?;
            rows.table.notes.insert(0, note);
            return Ok(rows);
        }
        let (table, matches) = if request.rows.is_none() || request.depends_on_data() {
            retained(source, request)?
        } else {
            streamed(source, request)?
        };
        // A table that needs its size is all in one batch.
        let size = || Selection::of(&table.row_plan).count(&matches.pass);
        let computer = RowComputer::new(&table, size)?;
        Ok(Self { table, matches, evaluator: None, computer })
    }

    /// For a table with every prefix bound, and no column that uses `last()`.
    #[cfg(feature = "cli")]
    pub(super) fn of_compiled(source: &Rc<Source>, table: Table, tests_nil: bool) -> Result<Self> {
        let pivot = table.pivot.iter().flat_map(Pivot::inputs);
        let plans = table.plans.iter().filter(|plan| plan.pivot_key.is_none()).cloned().chain(pivot);
        let inputs = inputs(&plans.collect::<Vec<_>>(), tests_nil.then(nil::test).transpose()?);
        let matches =
            Matches::start(source, vec![table.rows.clone()], Request::new(Content::Columns(&inputs), None))?;
        let computer = RowComputer::new(&table, || Selection::of(&table.row_plan).count(&matches.pass))?;
        Ok(Self { table, matches, evaluator: None, computer })
    }

    /// The table, with the columns that were given or inferred.
    pub fn table(&self) -> &Table {
        &self.table
    }

    /// What was met in the rows taken so far.
    pub fn report(&self) -> TableReport {
        self.computer.report.clone()
    }

    fn next_row(&mut self) -> Result<Option<Row>> {
        while let Some(engine) = self.matches.pass.engine() {
            let evaluator = match &mut self.evaluator {
                Some(evaluator) => evaluator,
                none => none.insert(engine.evaluator()?),
            };
            let Matches { pass, selection, .. } = &mut self.matches;
            let mut nodes = std::iter::from_fn(|| selection.next(pass).transpose());
            if let Some(row) = self.computer.next(&self.table, evaluator, &mut nodes)? {
                return Ok(Some(row));
            }
            self.evaluator = None;
            self.matches.advance()?;
        }
        Ok(None)
    }
}

/// The rows' query, then the columns', then a pivot's three. Rows that are still to be chosen could be anywhere.
fn queries(source: &Source, TableRequest { rows, columns, options }: TableRequest<'_>) -> Result<Vec<Query>> {
    let compile = |xpath: &str| source.compile(xpath, &options.query);
    let rows = rows.map_or_else(|| Ok("/".to_owned()), |rows| options.limited_rows(&compile(rows)?))?;
    let pivot = options.pivot.iter().flatten().map(String::as_str);
    [rows.as_str()].into_iter().chain(columns.iter().map(Column::xpath)).chain(pivot).map(compile).collect()
}

fn given_table(queries: &[Query], columns: &[Column]) -> Result<Table> {
    Table::from_queries(
        queries[0].clone(),
        columns.iter().cloned().zip(queries[1..].iter().cloned()).collect(),
    )
}

/// A limit is part of the rows' query. This one only makes the reading stop after the last row.
fn early_stop(request: TableRequest<'_>) -> Option<u64> {
    request.rows.and(request.options.limit).map(|_| u64::MAX)
}

fn streamed(source: &Rc<Source>, request: TableRequest<'_>) -> Result<(Table, Matches)> {
    let queries = queries(source, request)?;
    let inputs = inputs(&given_table(&queries, request.columns)?.plans, None);
    let matches =
        Matches::start(source, queries, Request::new(Content::Columns(&inputs), early_stop(request)))?;
    let mut table = given_table(&matches.pass.queries, request.columns)?;
    table.set_trimming(request.options.trims);
    Ok((table, matches))
}

/// Inference must see every row before the first is given.
fn retained(source: &Rc<Source>, request: TableRequest<'_>) -> Result<(Table, Matches)> {
    let (engine, mut matches) = retain(source, request)?;
    let table = Table::compile(&engine, request)?;
    matches.selection = Selection::of(nodes_of(&table.rows)?);
    Ok((table, matches))
}

/// Keeps what the columns can touch, in a temporary file if need be, and makes one batch of it.
pub(super) fn retain(
    source: &Rc<Source>,
    request: TableRequest<'_>,
) -> Result<(MergeEngine<'static>, Matches)> {
    let (queries, limit) = (queries(source, request)?, early_stop(request));
    let mut plans = Vec::new();
    if !request.columns.is_empty() {
        plans = given_table(&queries, request.columns)?.plans;
    }
    if request.columns.is_empty() || request.rows.is_none() {
        plans.push(ColumnPlan {
            node_value: NodeValue::Xml,
            ..ColumnPlan::of_text(Cells::First(Nodes::Context))
        });
    }
    if let Some([nodes, key, value]) = queries.last_chunk().filter(|_| request.options.pivot.is_some()) {
        plans.extend(Pivot::new([nodes, key, value])?.inputs());
    }
    let inputs = inputs(&plans, request.options.infers_types.then(nil::test).transpose()?);
    let mut matches = Matches::start(
        source,
        queries,
        Request { content: Content::Columns(&inputs), limit, retains: true },
    )?;
    if limit.is_none() {
        // With nothing to stop at, the batches need not be evaluated.
        matches.selection.limit(0);
    }
    matches.total()?;
    let engine = matches.pass.rewind();
    engine.storage().expect_many_names();
    Ok((engine, matches))
}

/// Plain columns that between them touch all that these do, and what `nil` tests on their nodes.
fn inputs(columns: &[ColumnPlan], nil: Option<Bool>) -> Vec<ColumnPlan> {
    let mut touched = Vec::new();
    for (column, nodes) in
        columns.iter().filter_map(|column| Some((column, Box::new(column.nodes()?.clone()))))
    {
        let tested = |test| Nodes::Filter { input: nodes.clone(), predicates: vec![Predicate::Test(test)] };
        let below = |axis| Nodes::Path { start: nodes.clone(), steps: vec![Step::new(axis, NodeTest::Any)] };
        touched.extend(nil.clone().map(tested));
        match &column.node_value {
            NodeValue::Xml => touched.extend([Axis::Descendant, Axis::DescendantAttribute].map(below)),
            NodeValue::Computed { text, .. } => touched.push(tested(Bool::FromText(text.clone().into()))),
            NodeValue::StringValue | NodeValue::Place => {}
        }
    }
    columns.iter().cloned().chain(touched.into_iter().map(Cells::First).map(ColumnPlan::of_text)).collect()
}

impl RowStream for Rows {
    fn report(&self) -> TableReport {
        self.report()
    }
}

impl Iterator for Rows {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_row().inspect_err(|_| self.matches.abandon()).transpose()
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Rows").field("table", &self.table).finish_non_exhaustive()
    }
}
