//! SQLite as the command line's backend.

use std::cell::RefCell;
use std::io::Write;
use std::rc::Rc;

use super::Database;
use super::check::Problem;
use super::edit::{Edit, EditReport};
use super::reindex::ReindexReport;
use crate::backend::{
    Answers, Backend, Findings, NodeRecord, SaveRequest, Saved, StoreReader, Workload, write_lines,
};
use crate::engine::{Answer, MergeEngine, NodeReader, Trace};
use crate::join::twig::Emit;
use crate::join::{self, Axis, JoinAlgorithm, Pattern, TwigAlgorithm};
use crate::model::{Entry, PathId};
use crate::table::structure::Structure;
use crate::table::subtrees::SubtreeSink;
use crate::table::{RowStream, TableSource};
use crate::wording::REINDEX;
use crate::xpath::Scalar;
use crate::xpath::plan::Expr;
use crate::{Document, Error, Explanation, NodeKind, Query, QueryOptions, Result, RunOptions, Stats, Table};

impl Backend for Database {
    fn read(&mut self) -> Result<Box<dyn StoreReader + '_>> {
        Ok(Box::new(Reader { database: self, engine: self.engine()?, last_trace: RefCell::default() }))
    }

    fn remove(&mut self, names: &[String]) -> Result<()> {
        self.remove(names)
    }

    fn save(&mut self, request: &SaveRequest<'_>) -> Result<Saved> {
        let table = Table::compile(&self.engine()?, request.table)?;
        let report = self.save(request.destination, &table, request.options)?;
        Ok(Saved { table, report, notes: Vec::new() })
    }

    fn edit(&mut self, query: &Query, edit: &Edit) -> Result<EditReport> {
        self.edit(query, edit)
    }

    fn reindex(&mut self) -> Result<ReindexReport> {
        self.reindex()
    }

    fn index(&mut self) -> Result<()> {
        self.index()
    }

    fn index_text(&mut self) -> Result<()> {
        self.index_text()
    }

    fn drop_text_index(&mut self) -> Result<()> {
        self.drop_text_index()
    }
}

struct Reader<'a> {
    database: &'a Database,
    engine: MergeEngine<'a>,
    last_trace: RefCell<Option<Rc<Trace>>>,
}

impl<'a> Reader<'a> {
    fn evaluate(&self, query: &Query, options: &RunOptions) -> Result<Answer<'a>> {
        let (answer, trace) = self.database.evaluate(&self.engine, query, options)?;
        self.last_trace.replace(trace);
        Ok(answer)
    }

    fn nodes(
        &self,
        query: &Query,
        options: &RunOptions,
    ) -> Result<impl Iterator<Item = Result<(&NodeReader<'a>, Entry)>> + use<'_, 'a>> {
        Ok(self.evaluate(query, options)?.into_nodes()?.map(|node| Ok((&*self.engine.nodes, node?))))
    }
}

impl TableSource for Reader<'_> {
    fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        self.engine.compile(xpath, options)
    }

    fn structure(&self) -> Result<Structure> {
        self.engine.structure()
    }

    fn paths_of(&self, nodes: &Query) -> Result<Vec<((PathId, NodeKind), u64)>> {
        self.engine.paths_of(nodes)
    }

    fn any_selects(&self, rows: &Query, xpaths: &[String], options: &QueryOptions) -> Result<Vec<bool>> {
        self.engine.any_selects(rows, xpaths, options)
    }

    fn scan_subtrees(&self, nodes: &Query, sink: &mut dyn SubtreeSink) -> Result<()> {
        self.engine.scan_subtrees(nodes, sink)
    }

    fn rows<'a>(&'a self, table: &'a Table) -> Result<Box<dyn RowStream + 'a>> {
        self.engine.rows(table)
    }
}

impl StoreReader for Reader<'_> {
    fn texts(&self, sql: &str, parameter: Option<&str>) -> Result<Vec<Vec<String>>> {
        let mut statement = self.database.connection.prepare_cached(sql)?;
        let (columns, parameters) =
            (0..statement.column_count(), vec![parameter; statement.parameter_count()]);
        let rows = statement.query_and_then(rusqlite::params_from_iter(parameters), |row| {
            let text = |column| Ok::<_, Error>(row.get::<_, Option<String>>(column)?.unwrap_or_default());
            columns.clone().map(text).collect()
        })?;
        rows.collect()
    }

    fn declared_prefixes(&self) -> Result<Vec<(String, String)>> {
        self.engine.storage().declared_prefixes()
    }

    fn expect(&self, workload: Workload) -> Result<()> {
        // For one pass a small page cache is quicker, since reusing a page's memory is cheaper than
        // allocating more. A temporary store keeps its large cache, because its data live there.
        let connection = self.database.connection();
        if workload == Workload::OnePass && connection.path().is_some_and(|path| !path.is_empty()) {
            connection.pragma_update(None, "cache_size", -1024)?;
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.database.shared.borrow().require_unchanged()
    }

    fn documents(&self) -> Result<Vec<Document>> {
        self.database.documents()
    }

    fn export(&self, name: &str, out: &mut dyn Write) -> Result<()> {
        self.database.export(name, out)
    }

    fn check(&self) -> Result<Findings> {
        let problems = self.database.check()?.problems;
        let way_out = match problems.iter().all(Problem::is_mendable) {
            true => format!("run {REINDEX}"),
            false => "correct by SQL what reindex cannot mend, or load the documents again".into(),
        };
        Ok(Findings { problems: problems.iter().map(Problem::to_string).collect(), way_out })
    }

    fn join(
        &self,
        (upper, lower): (&str, &str),
        axis: Axis,
        algorithm: JoinAlgorithm,
        emit: Emit<'_>,
    ) -> Result<join::Stats> {
        self.database.with_workbench(|workbench| {
            workbench.join(upper, lower, axis, algorithm, |upper, lower| emit(&[upper, lower]))
        })
    }

    fn twig(&self, pattern: &Pattern, algorithm: TwigAlgorithm, emit: Emit<'_>) -> Result<join::Stats> {
        self.database.with_workbench(|workbench| workbench.twig(pattern, algorithm, emit))
    }
}

impl Answers for Reader<'_> {
    fn scalar(&self, query: &Query, options: &RunOptions) -> Result<Option<Scalar>> {
        if let Expr::Nodes(_) = query.plan() {
            return Ok(None);
        }
        Ok(if let Answer::Scalar(scalar) = self.evaluate(query, options)? { Some(scalar) } else { None })
    }

    fn count(&self, query: &Query, options: &RunOptions) -> Result<u64> {
        self.evaluate(query, options)?.into_nodes()?.total()
    }

    fn records(
        &self,
        query: &Query,
        options: &RunOptions,
    ) -> Result<Box<dyn Iterator<Item = Result<NodeRecord>> + '_>> {
        Ok(Box::new(
            self.nodes(query, options)?
                .map(|found| found.and_then(|(reader, node)| NodeRecord::of(reader, &node))),
        ))
    }

    fn write_values(&self, query: &Query, options: &RunOptions, out: &mut dyn Write) -> Result<bool> {
        write_lines(self.nodes(query, options)?, false, out)
    }

    fn write_xml(&self, query: &Query, options: &RunOptions, out: &mut dyn Write) -> Result<bool> {
        write_lines(self.nodes(query, options)?, true, out)
    }

    fn last_work(&self) -> Option<Stats> {
        self.last_trace.borrow().as_deref().map(Trace::stats)
    }

    fn explain(&self, query: &Query, options: &RunOptions) -> Result<Explanation> {
        self.engine.explain(query, options)
    }
}
