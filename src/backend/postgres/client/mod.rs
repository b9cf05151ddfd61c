//! PostgreSQL as the command line's backend: one connection, with blocking calls around the asynchronous
//! code.
//!
//! A [`Client`] owns the connection and a runtime of one thread. For `twigsql query URL //a`, `connect` opens
//! the connection, and `Backend::read` begins a session and wraps it in a [`Reader`]. That declares a cursor
//! for the query's SQL, and blocks on the runtime for each batch of rows.

mod check;
mod connect;
mod join;
mod names;
mod save;
mod subtrees;
mod table;

use std::cell::RefCell;
use std::io::Write;

use sqlx::postgres::PgRow;
use sqlx::{Connection, Executor, PgConnection, Row};
use tokio::runtime::{Builder, Runtime};

use super::Node;
use super::cursor::{Cursor, get, text};
use super::query::Reading;
use super::session::{BEGIN_READING, Session, statement};
use super::xml::XmlCursor;
use crate::backend::{Answers, Backend, Findings, NodeRecord, SaveRequest, Saved, StoreReader, Workload};
use crate::join::twig::Emit;
use crate::join::{Axis, JoinAlgorithm, Stats, join_tags};
use crate::table::limits::Limits;
use crate::xpath::Scalar;
use crate::{Document, Error, Input, LoadOptions, LoadReport, Query, Result, RunOptions, Table};
use connect::Link;

pub(crate) struct Client {
    /// `None` only while it is dropped.
    link: Option<Link>,
    schema: Option<String>,
    runtime: Runtime,
}

impl Client {
    pub(crate) fn connect(url: &str) -> Result<Self> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let (mut link, schema) = runtime.block_on(Link::open(url))?;
        // So that a query ends when this process is killed. Not every server's system can do it.
        let _ = runtime.block_on(link.connection.execute("SET client_connection_check_interval = '1s'"));
        Ok(Self { link: Some(link), schema, runtime })
    }

    pub(crate) fn load(&mut self, inputs: Vec<Input<'static>>, options: &LoadOptions) -> Result<LoadReport> {
        let (connection, schema, runtime) = self.parts()?;
        runtime.block_on(super::load::load(connection, schema, inputs, options))
    }

    fn parts(&mut self) -> Result<(&mut PgConnection, Option<&str>, &Runtime)> {
        let link = self.link.as_mut().ok_or(sqlx::Error::PoolClosed)?;
        Ok((&mut link.connection, self.schema.as_deref(), &self.runtime))
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        if let Some(link) = self.link.take() {
            self.runtime.block_on(link.close());
        }
    }
}

impl Backend for Client {
    fn read(&mut self) -> Result<Box<dyn StoreReader + '_>> {
        let (connection, schema, runtime) = self.parts()?;
        let transaction = runtime.block_on(connection.begin_with(BEGIN_READING))?;
        Ok(Box::new(Reader {
            runtime,
            session: runtime.block_on(Session::read(transaction, schema))?.into(),
        }))
    }

    fn remove(&mut self, names: &[String]) -> Result<()> {
        let (connection, schema, runtime) = self.parts()?;
        runtime.block_on(async { Session::write(connection, schema).await?.remove(names).await })
    }

    fn save(&mut self, request: &SaveRequest<'_>) -> Result<Saved> {
        let (connection, schema, runtime) = self.parts()?;
        let writer =
            Reader { runtime, session: runtime.block_on(Session::write(connection, schema))?.into() };
        let mut table = Table::compile(&writer, request.table)?;
        let notes = names::fit_names(&mut table, request.destination.1, request.table.columns.len())?;
        const MOST_COLUMNS: usize = Limits::POSTGRES.columns;
        if table.columns().len() > MOST_COLUMNS {
            return Err(Error::InvalidOption(format!(
                "a table or view in PostgreSQL has at most {MOST_COLUMNS} columns; split these among several"
            )));
        }
        let report = crate::table::save(&writer, &writer, request.destination, &table, request.options)?;
        runtime.block_on(writer.session.into_inner().commit())?;
        Ok(Saved { table, report, notes })
    }
}

/// A session whose calls wait for their answers.
struct Reader<'c> {
    runtime: &'c Runtime,
    session: RefCell<Session<'c>>,
}

impl<'c> Reader<'c> {
    fn wait<T>(&self, work: impl AsyncFnOnce(&mut Session<'c>) -> T) -> T {
        self.runtime.block_on(work(&mut self.session.borrow_mut()))
    }

    fn run(&self, sql: impl Into<String>) -> Result<Vec<PgRow>> {
        self.wait(async |session| session.run(sql).await)
    }

    /// For statements that want a list's first nodes. Where one document or path has far more
    /// than its share, the planner would otherwise read and sort them all, each time.
    fn walk_indexes(&self) -> Result<()> {
        self.run(
            "SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; SET LOCAL enable_sort = off",
        )
        .map(drop)
    }

    /// The rows of a query that has no parameters.
    fn stream(&self, sql: &str) -> Result<impl Iterator<Item = Result<PgRow>> + use<'_, 'c>> {
        Ok(self.fetch(self.wait(async |session| session.declare_with(sql, &[]).await)?))
    }

    /// A cursor's rows, up to the first error.
    fn fetch(&self, cursor: Cursor) -> impl Iterator<Item = Result<PgRow>> {
        let mut cursor = Some(cursor);
        std::iter::from_fn(move || {
            let mut open = cursor.take()?;
            let row = self.wait(async |session| open.next(session).await).transpose()?;
            cursor = row.is_ok().then_some(open);
            Some(row)
        })
    }

    fn select(&self, query: &Query, options: &RunOptions, reading: Reading) -> Result<Cursor> {
        self.wait(async |session| session.select(query, options, reading).await)
    }
}

impl StoreReader for Reader<'_> {
    fn texts(&self, sql: &str, parameter: Option<&str>) -> Result<Vec<Vec<String>>> {
        let rows = self.wait(async |session| session.all(statement(sql).bind(parameter)).await)?;
        rows.iter()
            .map(|row| (0..row.len()).map(|column| Ok(text(row, column)?.to_owned())).collect())
            .collect()
    }

    fn expect(&self, workload: Workload) -> Result<()> {
        if workload == Workload::FirstRows { self.walk_indexes() } else { Ok(()) }
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }

    fn documents(&self) -> Result<Vec<Document>> {
        self.wait(async |session| session.documents().await)
    }

    fn export(&self, name: &str, out: &mut dyn Write) -> Result<()> {
        self.wait(async |session| session.export(name, out).await)
    }

    fn check(&self) -> Result<Findings> {
        Ok(Findings {
            problems: self.problems()?,
            way_out: "correct the tables by SQL, or load the documents again".into(),
        })
    }

    fn join(
        &self,
        tags: (&str, &str),
        axis: Axis,
        algorithm: JoinAlgorithm,
        emit: Emit<'_>,
    ) -> Result<Stats> {
        let mut lists = join::Lists { reader: self, segments: Default::default() };
        join_tags(&mut lists, tags, axis, algorithm, |upper, lower| emit(&[upper, lower]))
    }
}

impl Answers for Reader<'_> {
    fn scalar(&self, query: &Query, options: &RunOptions) -> Result<Option<Scalar>> {
        self.wait(async |session| session.scalar(query, options).await)
    }

    fn count(&self, query: &Query, options: &RunOptions) -> Result<u64> {
        let row = self.fetch(self.select(query, options, Reading::Count)?).next();
        Ok(get::<i64>(&row.ok_or(sqlx::Error::RowNotFound)??, 0)?.unsigned_abs())
    }

    fn records(
        &self,
        query: &Query,
        options: &RunOptions,
    ) -> Result<Box<dyn Iterator<Item = Result<NodeRecord>> + '_>> {
        Ok(Box::new(self.fetch(self.select(query, options, Reading::Details)?).map(|row| {
            let Node { document_name: document, order, kind, name, value, .. } = Node::from_row(&row?)?;
            Ok(NodeRecord { document, order, kind, name, value })
        })))
    }

    fn write_values(&self, query: &Query, options: &RunOptions, out: &mut dyn Write) -> Result<bool> {
        self.fetch(self.select(query, options, Reading::Values)?).try_fold(false, |_, row| {
            writeln!(out, "{}", text(&row?, 4)?)?;
            Ok(true)
        })
    }

    fn write_xml(&self, query: &Query, options: &RunOptions, out: &mut dyn Write) -> Result<bool> {
        let (mut nodes, mut any) = (XmlCursor::new(self.select(query, options, Reading::Places)?), false);
        while self.wait(async |session| nodes.write_next(session, &mut *out).await)? {
            writeln!(out)?;
            any = true;
        }
        Ok(any)
    }
}
