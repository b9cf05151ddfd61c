//! The SQLite store: its schema, bulk writes, cursors and packed streams.

mod catalog;
mod check;
mod documents;
mod edit;
mod entry;
mod export;
mod feed;
mod insert;
mod keys;
mod levels;
mod load;
mod namespaces;
mod open;
mod options;
pub(crate) mod packed;
mod papers;
pub(crate) mod place;
mod properties;
mod reindex;
mod rows;
mod schema;
mod snapshot;
mod statement;
mod statistics;
mod summary;
mod transaction;
mod triggers;

use std::borrow::Borrow;
use std::cell::RefCell;
use std::fmt;
use std::path::Path;

use rusqlite::Connection;

pub use check::{CheckReport, Problem};
pub use documents::Document;
pub(crate) use documents::Span;
pub use edit::{Edit, EditReport, Position};
pub(crate) use entry::Entry;
pub(crate) use export::NodeWriter;
pub(crate) use keys::dependent_table;
#[cfg(feature = "postgres")]
pub(crate) use namespaces::DECLARED_URIS;
pub(crate) use namespaces::{Scopes, declared_uris};
#[cfg(all(feature = "cli", unix))]
pub(crate) use open::clear_up;
#[cfg(feature = "cli")]
pub(crate) use open::{ON_WAIT, beside};
pub use options::{LoadOptions, LoadReport, Progress};
#[cfg(feature = "experiment")]
pub(crate) use papers::{Census, Workbench};
pub use reindex::ReindexReport;
pub(crate) use schema::{ROW_FUNCTION, in_main, is_ours};
pub(crate) use snapshot::Snapshot;
pub(crate) use statement::with_generated;
pub(crate) use summary::Summary;
pub(crate) use transaction::Writing;
#[cfg(feature = "cli")]
pub(crate) use {check::audit_copy, papers::TAGS_SQL, papers::choose_tag, papers::table_of};
#[cfg(feature = "postgres")]
pub(crate) use {export::Replay, feed::Feed, feed::Lead, feed::Piece, schema::BASE_TABLES, schema::FORMAT};

use crate::Result;

/// XML documents in the tables of an SQLite database.
///
/// A store that opened its own connection waits up to a minute for another's lock, and then fails with
/// [`Error::Busy`](crate::Error::Busy).
///
/// `C` is the connection, owned or borrowed: see [`Store::from_connection`].
pub struct Store<C = Connection> {
    connection: C,
    shared: RefCell<snapshot::Shared>,
}

impl Store {
    /// Opens the store in an existing file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let (connection, unlocked) = open::existing(path.as_ref())?;
        let store = Self::from_connection(connection)?;
        store.shared.borrow_mut().unlocked = unlocked;
        Ok(store)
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
        let claim = open::Claim::take(path.as_ref())?;
        Store::create_in(&claim.connection)?;
        claim.share().map(Self::wrap)
    }

    /// An empty store in memory.
    pub fn in_memory() -> Result<Self> {
        Self::create_in(open::configure(Connection::open_in_memory()?)?)
    }

    /// An empty store that spills to a temporary file as it grows, and vanishes when dropped.
    pub fn temporary() -> Result<Self> {
        Self::create_in(open::configure(Connection::open("")?)?)
    }

    /// Loads into a file, which is created if need be, and then kept only if a document was stored.
    #[cfg(feature = "cli")]
    pub(crate) fn load_into(
        path: &Path,
        inputs: Vec<crate::Input<'_>>,
        options: &LoadOptions,
    ) -> Result<LoadReport> {
        let claim = open::Claim::take(path)?;
        let loaded = Store::wrap(&claim.connection).load_all(inputs, options);
        if !loaded.as_ref().is_ok_and(|report| report.documents > 0) {
            claim.abandon(path);
        }
        loaded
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

    /// Adds the indexes by parent, by value and by `pathexp`, which hand-written SQL may want.
    pub fn index(&mut self) -> Result<()> {
        let writing = transaction::Writing::begin(self.connection())?;
        writing.execute_batch(include_str!("../../sql/optional-indexes.sql"))?;
        writing.commit()
    }

    /// For work that reads most pages once: to reuse a page's memory is cheaper than to get more.
    #[cfg(feature = "cli")]
    pub(crate) fn expect_one_pass(&self) -> Result<()> {
        // A temporary store's cache is where its pages live.
        if self.connection().path().is_some_and(|path| !path.is_empty()) {
            self.connection().pragma_update(None, "cache_size", -1024)?;
        }
        Ok(())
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
