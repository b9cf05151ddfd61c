//! Compiling a table for a store, whose paths and data suggest the columns.

use rustc_hash::FxHashSet;

use super::Table;
use super::column::Column;
use super::infer::Inference;
use super::structure::Structure;
use super::typing::{Row, TableReport};
use crate::model::PathId;
use crate::{NodeKind, Query, QueryOptions, Result};

/// A table's rows, in document order. It ends after an error.
pub(crate) trait RowStream: Iterator<Item = Result<Row>> {
    /// What was met in the rows taken so far.
    fn report(&self) -> TableReport;
}

/// What tables need of a store.
pub(crate) trait TableSource {
    /// Binds the prefixes that `options` leaves open as the stored documents do.
    fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query>;

    fn structure(&self) -> Result<Structure>;

    /// Each distinct path and kind of a query's nodes, and how many nodes have them.
    fn paths_of(&self, nodes: &Query) -> Result<Vec<((PathId, NodeKind), u64)>>;

    /// For each XPath, whether it selects a node from any of the rows.
    fn any_selects(&self, rows: &Query, xpaths: &[String], options: &QueryOptions) -> Result<Vec<bool>>;

    fn rows<'a>(&'a self, table: &'a Table) -> Result<Box<dyn RowStream + 'a>>;
}

impl Table {
    /// With no columns, it infers them.
    pub(crate) fn compile(
        source: &dyn TableSource,
        rows: &str,
        columns: impl IntoIterator<Item = Column>,
        options: &QueryOptions,
    ) -> Result<Self> {
        let rows = source.compile(rows, options)?;
        let compile = |column: Column| source.compile(column.xpath(), options).map(|query| (column, query));
        let columns = columns.into_iter().map(compile).collect::<Result<Vec<_>>>()?;
        if columns.is_empty() { infer(source, &rows) } else { Self::from_queries(rows, columns) }
    }
}

fn infer(source: &dyn TableSource, rows: &Query) -> Result<Table> {
    let (found, counts): (Vec<_>, Vec<u64>) = source.paths_of(rows)?.into_iter().unzip();
    let mut structure = source.structure()?;
    structure.narrow(&found, counts.iter().sum(), || {
        let mut paths = FxHashSet::default();
        for step in ["*", "@*"] {
            let below = Query::with_options(&format!("({rows})//{step}"), rows.options())?;
            paths.extend(source.paths_of(&below)?.into_iter().map(|((path, _), _)| path));
        }
        Ok(paths)
    })?;
    let mut inference = Inference::new(&structure, rows.clone(), &found)?;
    let options = inference.options();
    while let Some(questions) = inference.questions() {
        inference.answer(&source.any_selects(rows, &questions, &options)?);
    }
    inference.finish()
}
