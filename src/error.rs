//! Everything that can go wrong.

use std::io;
use std::path::PathBuf;

use rusqlite::ErrorCode;

use crate::wording::{
    CHECK, CREATE, DOCUMENTS, EXPORT, GAP, LOAD, NAME, REINDEX, REPLACE_DOCUMENT, REPLACE_TABLE,
};
use crate::{ColumnType, Order, TranslateError, XPathError, XmlError};

/// A result with twigsql's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Each prints as its cause and, where there is one, the way out.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is missing, unreadable or not well-formed.
    #[error(transparent)]
    Xml(#[from] XmlError),

    /// An XPath cannot be compiled.
    #[error(transparent)]
    XPath(#[from] XPathError),

    /// An XPath failed as it ran, as a cast does for a value that does not fit.
    #[error("{0}")]
    Evaluation(String),

    /// An XPath cannot be written in SQL.
    #[error(transparent)]
    Translate(#[from] TranslateError),

    /// A structural join or a twig was refused.
    #[error(transparent)]
    Join(#[from] crate::join::JoinError),

    /// One of the papers' experiments gave no result.
    #[cfg(feature = "experiment")]
    #[error(transparent)]
    Experiment(#[from] crate::experiment::ExperimentError),

    /// There is no file at the path given for a store.
    #[error("{}: no such file; {CREATE} creates a store", .0.display())]
    StoreMissing(PathBuf),

    /// The file is not a store.
    #[error("{place} is not a twigsql store: {reason}")]
    #[non_exhaustive]
    NotAStore {
        /// The file or server.
        place: String,
        /// What it is instead.
        reason: String,
    },

    /// A later version of twigsql wrote the store.
    #[error(
        "the store has format {found}, from a newer twigsql; this one reads up to {supported}, so upgrade it"
    )]
    #[non_exhaustive]
    NewerFormat {
        /// The store's format version.
        found: i64,
        /// The newest that this version reads.
        supported: i64,
    },

    /// The database already uses a name that a store needs.
    #[error(
        "the database already has its own {0:?}, a name that twigsql needs; rename it, or use another database"
    )]
    TableInTheWay(String),

    /// A document of this name is already stored.
    #[error(
        "a document named {0:?} is already in the store; use {REPLACE_DOCUMENT} to swap it, or {NAME} to keep both"
    )]
    DocumentExists(String),

    /// No document has this name.
    #[error("no document is named {0:?}; {DOCUMENTS} lists them")]
    NoSuchDocument(String),

    /// No node has this number.
    #[error("no node has the order {0}")]
    NoSuchNode(Order),

    /// Nodes were asked of an XPath that yields the named type.
    #[error("the XPath yields a {0}, not nodes")]
    NotANodeSet(&'static str),

    /// A value does not fit the type of its column in a [`Table`](crate::Table).
    #[error(
        "row {row} (the node with order {order}): {value:?} in the column {column:?} is not {}; {way_out}",
        expected.noun()
    )]
    #[non_exhaustive]
    Misfit {
        /// The row, from 1.
        row: u64,
        /// The number of the row's node.
        order: Order,
        /// The column's name.
        column: String,
        /// The start of the value.
        value: String,
        /// The column's type.
        expected: ColumnType,
        /// What to do about it.
        way_out: Box<str>,
    },

    /// The database already has a table or view of this name.
    #[error("a table or view named {0:?} already exists; use {REPLACE_TABLE} to overwrite it")]
    TableExists(String),

    /// An [`Edit`](crate::Edit) would not leave well-formed XML, or does not suit a selected node.
    #[error("nothing was changed: {0}")]
    EditRefused(String),

    /// An option has a value that cannot be used.
    #[error("{0}")]
    InvalidOption(String),

    /// The derived data do not reflect the base tables. [`Store::reindex`](crate::Store::reindex)
    /// mends that.
    #[error(
        "the derived data are out of date, because another client or version changed the store; \
         run {REINDEX}"
    )]
    Stale,

    /// The store holds something that twigsql cannot have written.
    #[error("the store is damaged: {0}; {CHECK} lists the damage, and {REINDEX} rebuilds derived data")]
    Damaged(String),

    /// [`Store::reindex`](crate::Store::reindex) met faults that it could mend only by guessing.
    #[error(
        "nothing was changed, because of faults that only you can correct, by SQL or by loading the \
         documents again with {REPLACE_DOCUMENT}:{}",
        .0.iter().map(|problem| format!("\n  {problem}")).collect::<String>()
    )]
    Unmendable(Vec<crate::Problem>),

    /// Another connection held the database's lock for longer than this one waits.
    #[error("the store is locked by another process, such as a running load; try again when that ends")]
    Busy,

    /// A write to the store, to a temporary file or to the output found no room.
    #[error(
        "out of space: a disk is full, or a quota or a limit on file size was reached ({0}); \
         the store is as it was, so free some space and try again"
    )]
    OutOfSpace(#[source] io::Error),

    /// A write was needed, and the store does not allow it.
    #[error(
        "the store cannot be written, because its file, folder or disk is read-only, or it was opened only to read; \
         copy it to a writable place, with any -journal or -wal file beside it"
    )]
    ReadOnly,

    /// Any other error from SQLite.
    #[error("SQLite: {0}{way_out}", way_out = constraint_advice(.0))]
    Sqlite(#[source] rusqlite::Error),

    /// A PostgreSQL server refused or failed, or could not be reached.
    #[cfg(feature = "postgres")]
    #[error(transparent)]
    Postgres(crate::postgres::ServerError),

    /// A `postgres://` URL was given where only an SQLite file will do.
    #[error(
        "this needs a store in an SQLite file, and does not work on PostgreSQL; \
         {EXPORT} and {LOAD} can copy a document to one"
    )]
    NeedsSqlite,

    /// Output or a temporary file could not be written.
    #[error(transparent)]
    Io(io::Error),
}

impl Error {
    pub(crate) fn out_of_numbers() -> Self {
        Self::InvalidOption(format!("the store's numbers would run out; use a smaller {GAP}, or a new store"))
    }

    pub(crate) fn too_many(limit: u32, what: &str) -> Self {
        Self::InvalidOption(format!("a store holds at most {limit} distinct {what}; load into another store"))
    }
}

/// Our own tables have no foreign keys, and our triggers refuse nothing.
fn constraint_advice(error: &rusqlite::Error) -> &'static str {
    use rusqlite::ffi::{SQLITE_CONSTRAINT_FOREIGNKEY, SQLITE_CONSTRAINT_TRIGGER};
    match error.sqlite_error().map(|failure| failure.extended_code) {
        // A RESTRICT key fails with the code of a trigger.
        Some(SQLITE_CONSTRAINT_FOREIGNKEY | SQLITE_CONSTRAINT_TRIGGER)
            if error.to_string().contains("FOREIGN KEY") =>
        {
            "; nothing was changed, because a row of one of your tables refers to something that would be \
             deleted or renumbered. Delete that row, or declare its key ON DELETE CASCADE ON UPDATE CASCADE"
        }
        Some(SQLITE_CONSTRAINT_TRIGGER) => {
            "; nothing was changed, because one of your triggers refused the write"
        }
        _ => "",
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        match error.kind() {
            FileTooLarge | QuotaExceeded | StorageFull => Self::OutOfSpace(error),
            _ => Self::Io(error),
        }
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        use rusqlite::Error::{
            FromSqlConversionFailure, IntegralValueOutOfRange, InvalidColumnType, Utf8Error,
        };
        match (&error, error.sqlite_error_code()) {
            (_, Some(ErrorCode::DatabaseBusy)) => Self::Busy,
            (_, Some(ErrorCode::ReadOnly)) => Self::ReadOnly,
            (_, Some(ErrorCode::DiskFull)) => Self::OutOfSpace(io::Error::other(error)),
            // SQLite reports a quota or a size limit only as a write that failed.
            (rusqlite::Error::SqliteFailure(failure, _), _)
                if failure.extended_code == rusqlite::ffi::SQLITE_IOERR_WRITE =>
            {
                Self::OutOfSpace(io::Error::other("a write failed, which can also mean a faulty disk"))
            }
            (_, Some(ErrorCode::DatabaseCorrupt))
            | (
                FromSqlConversionFailure(..)
                | IntegralValueOutOfRange(..)
                | InvalidColumnType(..)
                | Utf8Error(..),
                _,
            ) => Self::Damaged(error.to_string()),
            _ => crate::xpath::failure::raised_in(&error.to_string()).unwrap_or(Self::Sqlite(error)),
        }
    }
}

impl From<rusqlite::types::FromSqlError> for Error {
    fn from(error: rusqlite::types::FromSqlError) -> Self {
        Self::Damaged(format!("a column holds a value of the wrong kind ({error})"))
    }
}
