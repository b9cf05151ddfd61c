//! A table's rows, from batch to batch.

use std::fmt;
use std::rc::Rc;

use super::analysis::Content;
use super::matches::{Matches, Request, nodes_of};
use super::selection::Selection;
use super::source::Source;
use crate::engine::Evaluator;
use crate::table::{RowComputer, RowStream};
use crate::{Column, Query, QueryOptions, Result, Row, Table, TableReport};

/// The rows of a table, in document order, which are computed as the input is read. It ends after an error.
pub struct Rows {
    table: Table,
    matches: Matches,
    /// For the current batch.
    evaluator: Option<Evaluator<'static>>,
    computer: RowComputer,
}

impl Rows {
    /// With no columns, it infers them. If it `is_limited`, the reading stops after the last row.
    pub(super) fn start(
        source: &Rc<Source>,
        rows: &str,
        columns: Vec<Column>,
        options: &QueryOptions,
        is_limited: bool,
    ) -> Result<Self> {
        let xpaths = [rows].into_iter().chain(columns.iter().map(Column::xpath));
        let queries = xpaths.map(|xpath| source.compile(xpath, options)).collect::<Result<Vec<_>>>()?;
        let limit = is_limited.then_some(u64::MAX);
        let (table, matches) = if columns.is_empty() {
            inferred(source, queries, options, limit)?
        } else {
            let table = |queries: &[Query]| {
                Table::from_queries(
                    queries[0].clone(),
                    columns.iter().cloned().zip(queries[1..].iter().cloned()).collect(),
                )
            };
            let provisional = table(&queries)?;
            let matches =
                Matches::start(source, queries, Request::new(Content::Columns(&provisional.plans), limit))?;
            (table(&matches.pass.queries)?, matches)
        };
        // A table that needs its size is all in one batch.
        let size = || Selection::of(&table.row_plan).count(&matches.pass);
        let computer = RowComputer::new(&table, size)?;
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

/// Inference must see every row before the first is given. So the rows' subtrees are retained, in a temporary
/// file if need be, and then make one batch.
fn inferred(
    source: &Rc<Source>,
    queries: Vec<Query>,
    options: &QueryOptions,
    limit: Option<u64>,
) -> Result<(Table, Matches)> {
    let mut matches =
        Matches::start(source, queries, Request { content: Content::Subtree, limit, retains: true })?;
    if limit.is_none() {
        // With nothing to stop at, the batches need not be evaluated.
        matches.selection.limit(0);
    }
    matches.total()?;
    let engine = matches.pass.rewind();
    engine.storage().expect_many_names();
    let table = Table::compile(&engine, matches.pass.queries[0].as_str(), [], options)?;
    matches.selection = Selection::of(nodes_of(&table.rows)?);
    Ok((table, matches))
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
