//! The command line's way to a server: one connection, and calls that wait for their answers.

mod check;
mod connect;
mod join;
mod names;
mod structure;
mod table;

use std::cell::RefCell;
use std::io::Write;

use sqlx::postgres::PgRow;
use sqlx::{Connection, Executor, Row};
use tokio::runtime::{Builder, Runtime};

use super::Node;
use super::cursor::{Cursor, get, text};
use super::query::{Reading, Scalar};
use super::session::{BEGIN_READING, Session, statement};
use super::xml::XmlCursor;
use crate::{Document, Input, LoadOptions, LoadReport, Query, QueryOptions, Result, RunOptions, Value};
use connect::Link;
pub(crate) use names::{Relation, Renaming};

pub(crate) struct Client {
    link: Link,
    schema: Option<String>,
    runtime: Runtime,
}

impl Client {
    /// Connects, lends the connection to `work`, and closes it.
    pub(crate) fn with<T>(url: &str, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let (mut link, schema) = runtime.block_on(Link::open(url))?;
        // So that a query ends when this process is killed. Not every server's system can do it.
        let _ = runtime.block_on(link.connection.execute("SET client_connection_check_interval = '1s'"));
        let mut client = Self { link, schema, runtime };
        let outcome = work(&mut client);
        client.runtime.block_on(client.link.close());
        outcome
    }

    /// Connects, and lends one state of the store to `work`.
    pub(crate) fn read<T>(url: &str, work: impl FnOnce(&Reader<'_>) -> Result<T>) -> Result<T> {
        Self::with(url, |client| work(&client.reader()?))
    }

    pub(crate) fn reader(&mut self) -> Result<Reader<'_>> {
        let transaction = self.runtime.block_on(self.link.connection.begin_with(BEGIN_READING))?;
        let session = self.runtime.block_on(Session::read(transaction, self.schema.as_deref()))?;
        Ok(Reader { runtime: &self.runtime, session: session.into() })
    }

    /// Lends the store to `work` with no other writer at it, and commits what that does.
    pub(crate) fn write<T>(&mut self, work: impl FnOnce(&Reader<'_>) -> Result<T>) -> Result<T> {
        let session =
            self.runtime.block_on(Session::write(&mut self.link.connection, self.schema.as_deref()))?;
        let reader = Reader { runtime: &self.runtime, session: session.into() };
        let outcome = work(&reader)?;
        self.runtime.block_on(reader.session.into_inner().commit())?;
        Ok(outcome)
    }

    pub(crate) fn load(&mut self, inputs: Vec<Input<'static>>, options: &LoadOptions) -> Result<LoadReport> {
        self.runtime.block_on(super::load::load(
            &mut self.link.connection,
            self.schema.as_deref(),
            inputs,
            options,
        ))
    }

    pub(crate) fn remove(&mut self, names: &[String]) -> Result<()> {
        let session =
            self.runtime.block_on(Session::write(&mut self.link.connection, self.schema.as_deref()))?;
        self.runtime.block_on(session.remove(names))
    }
}

pub(crate) struct Reader<'c> {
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
        Ok(self.rows(self.wait(async |session| session.declare_with(sql, &[]).await)?))
    }

    /// A cursor's rows, up to the first error.
    fn rows(&self, cursor: Cursor) -> impl Iterator<Item = Result<PgRow>> {
        let mut cursor = Some(cursor);
        std::iter::from_fn(move || {
            let mut open = cursor.take()?;
            let row = self.wait(async |session| open.next(session).await).transpose()?;
            cursor = row.is_ok().then_some(open);
            Some(row)
        })
    }

    /// The rows of a query whose columns and one parameter are text. NULL reads as the empty string.
    pub(crate) fn texts(&self, sql: &str, parameter: Option<&str>) -> Result<Vec<Vec<String>>> {
        let rows = self.wait(async |session| session.all(statement(sql).bind(parameter)).await)?;
        rows.iter()
            .map(|row| (0..row.len()).map(|column| Ok(text(row, column)?.to_owned())).collect())
            .collect()
    }

    pub(crate) fn documents(&self) -> Result<Vec<Document>> {
        self.wait(async |session| session.documents().await)
    }

    pub(crate) fn export(&self, name: &str, out: impl Write) -> Result<()> {
        self.wait(async |session| session.export(name, out).await)
    }

    pub(crate) fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        self.wait(async |session| session.compile(xpath, options).await)
    }

    /// The answer, unless it is a node-set.
    pub(crate) fn scalar(&self, query: &Query, options: &RunOptions) -> Result<Option<Value<'static>>> {
        Ok(self.wait(async |session| session.scalar(query, options).await)?.map(|scalar| match scalar {
            Scalar::String(text) => Value::String(text),
            Scalar::Number(number) => Value::Number(number),
            Scalar::Boolean(truth) => Value::Boolean(truth),
        }))
    }

    fn select(&self, query: &Query, options: &RunOptions, reading: Reading) -> Result<Cursor> {
        self.wait(async |session| session.select(query, options, reading).await)
    }

    pub(crate) fn count(&self, query: &Query, options: &RunOptions) -> Result<i64> {
        let row = self.rows(self.select(query, options, Reading::Count)?).next();
        get(&row.ok_or(sqlx::Error::RowNotFound)??, 0)
    }

    pub(crate) fn nodes(
        &self,
        query: &Query,
        options: &RunOptions,
    ) -> Result<impl Iterator<Item = Result<Node>>> {
        Ok(self.rows(self.select(query, options, Reading::Details)?).map(|row| Node::from_row(&row?)))
    }

    /// Writes each node's string value and a newline, and says whether there was any.
    pub(crate) fn write_values(
        &self,
        query: &Query,
        options: &RunOptions,
        out: &mut impl Write,
    ) -> Result<bool> {
        self.rows(self.select(query, options, Reading::Values)?).try_fold(false, |_, row| {
            writeln!(out, "{}", text(&row?, 4)?)?;
            Ok(true)
        })
    }

    /// Writes each node as XML and a newline, and says whether there was any.
    pub(crate) fn write_xml(
        &self,
        query: &Query,
        options: &RunOptions,
        out: &mut impl Write,
    ) -> Result<bool> {
        let (mut nodes, mut any) = (XmlCursor::new(self.select(query, options, Reading::Places)?), false);
        while self.wait(async |session| nodes.write_next(session, &mut *out).await)? {
            writeln!(out)?;
            any = true;
        }
        Ok(any)
    }
}
