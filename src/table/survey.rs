//! Compiling a table for an SQLite store, whose paths and data suggest the columns.

use std::borrow::Borrow;

use rusqlite::Connection;
use rustc_hash::FxHashSet;

use super::infer::Inference;
use super::rows::{MOST_ROWS, take_batch};
use super::structure::{PathRow, Structure};
use super::{Column, Table};
use crate::engine::{Evaluator, Focus, Stop, in_batches};
use crate::ids::PathId;
use crate::store::in_main;
use crate::{Order, Query, QueryOptions, Result, Store};

impl<C: Borrow<Connection>> Store<C> {
    /// Compiles a table, with the prefixes that [`Store::compile`] knows.
    ///
    /// With no columns, it infers one for each attribute and leaf below the rows, as an array
    /// where a row has several, so that no value is dropped.
    pub fn table(
        &self,
        rows: &str,
        columns: impl IntoIterator<Item = Column>,
        options: &QueryOptions,
    ) -> Result<Table> {
        let rows = self.compile(rows, options)?;
        let compile = |column: Column| self.compile(column.xpath(), options).map(|query| (column, query));
        let columns = columns.into_iter().map(compile).collect::<Result<Vec<_>>>()?;
        if columns.is_empty() { self.infer_table(rows) } else { Table::from_queries(rows, columns) }
    }

    pub(crate) fn structure(&self) -> Result<Structure> {
        let snapshot = self.snapshot()?;
        snapshot.require_fresh()?;
        let mut paths = snapshot.prepare(&in_main(Structure::PATHS_SQL))?;
        let paths = paths.query_map([], |row| {
            let (id, parent, kind) = (row.get(0)?, row.get(1)?, row.get(2)?);
            let count = row.get::<_, i64>(3)?.max(0) as u64;
            Ok(PathRow { id, parent, kind, count, uri: row.get(4)?, local: row.get(5)? })
        })?;
        let mut declared = snapshot.prepare(&in_main(Structure::PREFIXES_SQL))?;
        let declared = declared.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?;
        Structure::new(paths.collect::<rusqlite::Result<_>>()?, declared.collect::<rusqlite::Result<_>>()?)
    }

    fn paths_below(&self, rows: &Query) -> Result<FxHashSet<PathId>> {
        let mut inside = self.connection().prepare(
            r#"SELECT pathID FROM main.element WHERE "order" > ?1 AND "order" <= ?2
               UNION ALL SELECT pathID FROM main.attribute WHERE "order" > ?1 AND "order" <= ?2"#,
        )?;
        let (mut paths, mut read_to) = (FxHashSet::default(), Order(0));
        for node in self.evaluate(rows)?.into_nodes()? {
            let entry = node?.entry;
            if entry.max > entry.order.max(read_to) {
                read_to = entry.max;
                for path in inside.query_map((entry.order, entry.max), |row| row.get(0))? {
                    paths.insert(path?);
                }
            }
        }
        Ok(paths)
    }

    fn infer_table(&self, rows: Query) -> Result<Table> {
        let evaluator = Evaluator::new(self.snapshot()?)?;
        let (mut found, mut count) = (FxHashSet::default(), 0);
        for node in self.evaluate(&rows)?.into_nodes()? {
            let entry = node?.entry;
            found.insert((entry.path, entry.kind()));
            count += 1;
        }
        let (found, mut structure) = (Vec::from_iter(found), self.structure()?);
        structure.narrow(&found, count, || self.paths_below(&rows))?;
        let mut inference = Inference::new(&structure, rows.clone(), &found)?;
        let options = inference.options();
        while let Some(questions) = inference.questions() {
            let compile =
                |xpath: &String| Ok(Query::with_options(xpath, &options)?.plan().clone().into_bool());
            let tests = questions.iter().map(compile).collect::<Result<Vec<_>>>()?;
            let mut answers = vec![false; tests.len()];
            let mut nodes = self.evaluate(&rows)?.into_nodes()?;
            while answers.contains(&false) {
                let batch = take_batch(&mut nodes, MOST_ROWS)?;
                if batch.is_empty() {
                    break;
                }
                for (test, answer) in tests.iter().zip(&mut answers).filter(|(_, answer)| !**answer) {
                    let passed =
                        in_batches(batch.len(), |rows| evaluator.tests(test, Focus::of(&batch[rows])));
                    *answer = passed.map_err(Stop::into_error)?.iter().flatten().any(|&passed| passed);
                }
            }
            inference.answer(&answers);
        }
        inference.finish()
    }
}
