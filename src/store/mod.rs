//! The SQLite store: its schema, bulk writes, cursors and packed streams.

mod catalog;
mod check;
mod documents;
mod edit;
mod entry;
mod export;
mod insert;
mod levels;
mod load;
mod namespaces;
mod options;
pub(crate) mod packed;
mod papers;
mod properties;
mod reindex;
mod rows;
mod schema;
mod snapshot;
mod summary;
mod transaction;

use std::borrow::Borrow;
use std::cell::RefCell;
use std::fmt;
use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, OpenFlags};

pub use check::{CheckReport, Problem};
pub use documents::Document;
pub(crate) use documents::Span;
pub use edit::{Edit, EditReport, Position};
pub(crate) use entry::Entry;
pub(crate) use namespaces::{Scopes, declared_uris};
pub use options::{LoadOptions, LoadReport, Progress};
#[cfg(feature = "experiment")]
pub(crate) use papers::{Census, Workbench};
pub use reindex::ReindexReport;
pub(crate) use schema::BASE_TABLES;
pub(crate) use snapshot::Snapshot;
pub(crate) use summary::Summary;
pub(crate) use transaction::Writing;
#[cfg(feature = "cli")]
pub(crate) use {check::audit_copy, papers::TAGS_SQL, papers::choose_tag, papers::table_of};
#[cfg(feature = "postgres")]
pub(crate) use {export::Replay, load::shred, schema::FORMAT};

use crate::{Error, Result};

/// How long a connection waits for another's lock.
const BUSY_TIMEOUT: Duration = Duration::from_secs(60);

/// XML documents in the tables of an SQLite database.
///
/// `C` is the connection, owned or borrowed: see [`Store::from_connection`].
pub struct Store<C = Connection> {
    connection: C,
    shared: RefCell<snapshot::Shared>,
}

impl Store {
    /// Opens the store in an existing file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_connection(connect(path.as_ref(), false)?)
    }

    /// Opens the store in an existing file, and refuses every change to it.
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Self> {
        let store = Self::open(path)?;
        // Not SQLITE_OPEN_READONLY, which could not roll back the journal of a killed writer.
        store.connection.pragma_update(None, "query_only", true)?;
        Ok(store)
    }

    /// Opens the store in a file, and first creates the file or the store's tables if need be.
    /// Tables of your own in the file are left alone.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Self::create_in(connect(path.as_ref(), true)?)
    }

    /// An empty store in memory.
    pub fn in_memory() -> Result<Self> {
        Self::create_in(configure(Connection::open_in_memory()?)?)
    }

    /// An empty store that spills to a temporary file as it grows, and vanishes when dropped.
    pub fn temporary() -> Result<Self> {
        Self::create_in(configure(Connection::open("")?)?)
    }

    /// Opens or creates a file, and leaves it to the first load's transaction to create the tables.
    pub(crate) fn for_loading(path: &Path) -> Result<Self> {
        connect(path, true).map(Self::wrap)
    }
}

impl<C: Borrow<Connection>> Store<C> {
    /// The store in the main database of a connection that you already have, owned or borrowed.
    /// Inside a transaction of yours, the store's changes become part of it.
    pub fn from_connection(connection: C) -> Result<Self> {
        schema::require(connection.borrow())?;
        Ok(Self::wrap(connection))
    }

    /// Like [`Store::from_connection`], but first creates the store's tables if need be.
    pub fn create_in(connection: C) -> Result<Self> {
        if !schema::exists(connection.borrow())? {
            transaction::Writing::begin(connection.borrow())?.commit()?;
        }
        Self::from_connection(connection)
    }

    fn wrap(connection: C) -> Self {
        Self { connection, shared: RefCell::default() }
    }

    /// The connection, for SQL of your own.
    pub fn connection(&self) -> &Connection {
        self.connection.borrow()
    }

    /// Gives the connection back.
    pub fn into_connection(self) -> C {
        self.connection
    }

    /// Adds the indexes by parent and by value, which hand-written SQL may want.
    pub fn index(&mut self) -> Result<()> {
        let writing = transaction::Writing::begin(self.connection())?;
        writing.execute_batch(include_str!("../../sql/optional-indexes.sql"))?;
        writing.commit()
    }

    /// A view of the store that no other connection's write can change while it lives.
    pub(crate) fn snapshot(&self) -> Result<Snapshot<'_>> {
        Snapshot::begin(self.connection(), &self.shared)
    }
}

impl<C: Borrow<Connection>> fmt::Debug for Store<C> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Store").field("path", &self.connection().path()).finish_non_exhaustive()
    }
}

pub(crate) fn is_postgres_url(place: &Path) -> bool {
    let place = place.to_string_lossy().to_ascii_lowercase();
    place.starts_with("postgres://") || place.starts_with("postgresql://")
}

fn connect(path: &Path, create: bool) -> Result<Connection> {
    if is_postgres_url(path) {
        return Err(Error::NeedsSqlite);
    }
    let not_a_store =
        |reason: &str| Error::NotAStore { place: path.display().to_string(), reason: reason.into() };
    if path.is_dir() {
        return Err(not_a_store("it is a folder"));
    }
    if !create && !path.try_exists().unwrap_or(true) {
        return Err(Error::StoreMissing(path.to_owned()));
    }
    // SQLite falls back to reading where it cannot write.
    let mut flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    flags.set(OpenFlags::SQLITE_OPEN_CREATE, create);
    // The leading ./ keeps SQLite from reading the name as a URI or as :memory:.
    let connection = Connection::open_with_flags(Path::new(".").join(path), flags)?;
    configure(connection).map_err(|error| match error.sqlite_error_code() {
        Some(rusqlite::ErrorCode::NotADatabase) => not_a_store("it is not an SQLite database"),
        _ => error.into(),
    })
}

fn configure(connection: Connection) -> rusqlite::Result<Connection> {
    connection.busy_timeout(BUSY_TIMEOUT)?;
    connection.set_prepared_statement_cache_capacity(128);
    // The page size takes effect only in a new file.
    connection.execute_batch("PRAGMA page_size = 8192; PRAGMA cache_size = -65536")?;
    Ok(connection)
}
