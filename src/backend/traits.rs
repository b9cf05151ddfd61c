//! What the command line needs of a store. A method with a default body is one that only SQLite offers.

use std::io::Write;

use super::answers::Answers;
use crate::join::twig::Emit;
use crate::join::{self, Axis, JoinAlgorithm, Pattern, TwigAlgorithm};
use crate::table::{Relation, TableRequest, TableSource};
use crate::{
    Document, Edit, EditReport, Error, Query, ReindexReport, Result, SaveOptions, Table, TableReport,
};

/// An open store. Each write is one transaction. To load is [`Place`](super::Place)'s work, since that may
/// have to create the store.
pub(crate) trait Backend {
    /// Begins a read transaction.
    fn read(&mut self) -> Result<Box<dyn StoreReader + '_>>;

    fn remove(&mut self, names: &[String]) -> Result<()>;

    fn save(&mut self, request: &SaveRequest<'_>) -> Result<Saved>;

    fn edit(&mut self, _query: &Query, _edit: &Edit) -> Result<EditReport> {
        Err(Error::NeedsSqlite)
    }

    fn reindex(&mut self) -> Result<ReindexReport> {
        Err(Error::NeedsSqlite)
    }

    /// Adds the optional indexes.
    fn index(&mut self) -> Result<()> {
        Err(Error::NeedsSqlite)
    }

    fn index_text(&mut self) -> Result<()> {
        Err(Error::NeedsSqlite)
    }

    fn drop_text_index(&mut self) -> Result<()> {
        Err(Error::NeedsSqlite)
    }
}

impl dyn Backend + '_ {
    /// Lends one state of the store to `work`.
    pub(crate) fn with_reader<T>(&mut self, work: impl FnOnce(&dyn StoreReader) -> Result<T>) -> Result<T> {
        let reader = self.read()?;
        let outcome = work(&*reader)?;
        reader.finish().map(|()| outcome)
    }
}

/// One state of a store.
pub(crate) trait StoreReader: TableSource + Answers {
    /// The rows of a statement that every backend runs. Its columns and its one parameter `$1` are text, and
    /// NULL reads as the empty string.
    fn texts(&self, sql: &str, parameter: Option<&str>) -> Result<Vec<Vec<String>>>;

    /// The distinct (prefix, URI) pairs that a query's prefixes go by.
    fn declared_prefixes(&self) -> Result<Vec<(String, String)>> {
        let rows = self.texts(super::sql::DECLARED_PREFIXES, None)?;
        Ok(rows.into_iter().map(|row| (row[0].clone(), row[1].clone())).collect())
    }

    /// Tunes the rest of the transaction.
    fn expect(&self, workload: Workload) -> Result<()>;

    /// Ends the transaction, and fails if what was read may have been changed meanwhile.
    fn finish(self: Box<Self>) -> Result<()>;

    fn documents(&self) -> Result<Vec<Document>>;

    fn export(&self, name: &str, out: &mut dyn Write) -> Result<()>;

    fn check(&self) -> Result<Findings>;

    fn join(
        &self,
        tags: (&str, &str),
        axis: Axis,
        algorithm: JoinAlgorithm,
        emit: Emit<'_>,
    ) -> Result<join::Stats>;

    fn twig(&self, _pattern: &Pattern, _algorithm: TwigAlgorithm, _emit: Emit<'_>) -> Result<join::Stats> {
        Err(Error::NeedsSqlite)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Workload {
    /// Most pages are read once.
    OnePass,
    /// Statements want the first few rows of an index.
    FirstRows,
}

/// What a check found.
pub(crate) struct Findings {
    /// A line for each kind of fault.
    pub problems: Vec<String>,
    pub way_out: String,
}

/// A table to compile and to keep in the store's database.
pub(crate) struct SaveRequest<'a> {
    pub table: TableRequest<'a>,
    /// The name, and what it is to be.
    pub destination: (&'a str, Relation),
    pub options: &'a SaveOptions,
}

pub(crate) struct Saved {
    pub table: Table,
    pub report: TableReport,
    /// On the columns that had to be renamed.
    pub notes: Vec<String>,
}
