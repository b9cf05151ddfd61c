//! The SQLite backend.
//!
//! - The *base tables* (`sql/schema.sql`) are the truth. The *derived data* (`sql/derived.sql`), chiefly the
//!   packed streams, follow from them, and are *stale* once another client has changed a base table.
//! - A [`Snapshot`] is a read transaction, and the merge engine's `NodeStorage`.
//! - A [`Writing`] is the transaction around each of our writes.
//!
//! [`Database::load`] begins a `Writing`, takes each shredded document from the reader's thread, writes its
//! rows and blocks (`node_writer`), and commits. A query begins a `Snapshot`, and
//! [`Database::evaluate`] in `statement` chooses the engine. The merge engine reads the blocks through
//! `storage`, and the SQL engine runs one generated statement on the base tables.

#[cfg(feature = "cli")]
mod backend;
mod blocks;
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
mod bulk;
mod catalog;
mod check;
mod documents;
mod edit;
mod export;
mod file_format;
mod insert;
mod joins;
mod keys;
mod levels;
mod load;
mod node_writer;
mod open;
mod output;
mod patterns;
mod reindex;
mod removal;
mod rows;
mod save;
mod schema;
mod snapshot;
mod sources;
mod statement;
mod statistics;
mod storage;
mod text_index;
mod transaction;
mod triggers;
mod types;
mod value_pages;
mod workers;

use std::borrow::Borrow;
use std::cell::RefCell;
use std::path::Path;

use rusqlite::Connection;

#[cfg(feature = "cli")]
pub(super) use check::audit_copy;
pub use check::{CheckReport, Problem};
pub use edit::{Edit, EditReport, Position};
#[cfg(feature = "experiment")]
pub(crate) use joins::{Census, Workbench};
#[cfg(all(feature = "cli", unix))]
pub(crate) use open::clear_up;
#[cfg(feature = "cli")]
pub(super) use open::is_database;
pub(crate) use open::{BusyHandler, wait_for_lock};
pub(crate) use output::OutputFile;
pub use patterns::register_functions;
pub use reindex::ReindexReport;

use crate::engine::MergeEngine;
use crate::model::Sizes;
#[cfg(feature = "cli")]
use crate::{Input, LoadOptions, LoadReport};
use crate::{Query, QueryOptions, Result};
use snapshot::Snapshot;
use transaction::Writing;

/// The store in the main database of a connection, which it owns or borrows.
pub(crate) struct Database<C = Connection> {
    connection: C,
    shared: RefCell<snapshot::Shared>,
    pub sizes: Sizes,
}

impl Database {
    pub(crate) fn open(path: &Path, wait: BusyHandler) -> Result<Self> {
        let (connection, unlocked) = open::existing(path, wait)?;
        let database = Self::from_connection(connection)?;
        database.shared.borrow_mut().workers = unlocked.is_none().then(Default::default);
        database.shared.borrow_mut().unlocked = unlocked;
        Ok(database)
    }

    pub(crate) fn read_only(self) -> Result<Self> {
        // Not SQLITE_OPEN_READONLY, which could not roll back the journal of a killed writer.
        self.connection.pragma_update(None, "query_only", true)?;
        Ok(self)
    }

    pub(crate) fn create(path: &Path, wait: BusyHandler) -> Result<Self> {
        let claim = open::Claim::take(path, wait)?;
        Database::create_in(&claim.connection)?;
        let database = Self::wrap(claim.share()?);
        database.shared.borrow_mut().workers = Some(Default::default());
        Ok(database)
    }

    pub(crate) fn in_memory() -> Result<Self> {
        Self::create_in(open::nameless(":memory:")?)
    }

    pub(crate) fn temporary() -> Result<Self> {
        Self::create_in(open::nameless("")?)
    }

    /// Loads into a file, which is created if need be, and then kept only if a document was stored.
    #[cfg(feature = "cli")]
    pub(super) fn load_into(
        path: &Path,
        wait: BusyHandler,
        inputs: Vec<Input<'_>>,
        options: &LoadOptions,
    ) -> Result<LoadReport> {
        Self::load_tuned(path, wait, inputs, options, bulk::Tuning::DEFAULT)
    }

    #[cfg(feature = "cli")]
    fn load_tuned(
        path: &Path,
        wait: BusyHandler,
        inputs: Vec<Input<'_>>,
        options: &LoadOptions,
        tuning: bulk::Tuning,
    ) -> Result<LoadReport> {
        // Declared first, so that it is dropped after the claim.
        let mut bulk = None;
        let claim = open::Claim::take(path, wait)?;
        // Elsewhere a lock also keeps out this process's other descriptors.
        let loaded = if cfg!(unix) && claim.is_empty {
            bulk::BulkLoad::begin(&claim, path, tuning)
                .and_then(|begun| bulk.insert(begun).run(inputs, options))
        } else {
            Database::wrap(&claim.connection).load(inputs, options)
        };
        if !loaded.as_ref().is_ok_and(|report| report.documents > 0) {
            claim.abandon(path);
        }
        loaded
    }
}

impl<C: Borrow<Connection>> Database<C> {
    pub(crate) fn from_connection(connection: C) -> Result<Self> {
        schema::require(connection.borrow())?;
        Ok(Self::wrap(connection))
    }

    pub(crate) fn create_in(connection: C) -> Result<Self> {
        let database = Self::wrap(connection);
        if !schema::exists(database.connection())? {
            database.write()?.commit()?;
        }
        Self::from_connection(database.connection)
    }

    fn wrap(connection: C) -> Self {
        Self { connection, shared: RefCell::default(), sizes: Sizes::DEFAULT }
    }

    pub(crate) fn connection(&self) -> &Connection {
        self.connection.borrow()
    }

    pub(crate) fn into_connection(self) -> C {
        self.connection
    }

    pub(crate) fn index(&mut self) -> Result<()> {
        let writing = self.write()?;
        writing.execute_batch(include_str!("../../../sql/optional-indexes.sql"))?;
        writing.commit()
    }

    /// Begins a read transaction only if a prefix must be looked up.
    pub(crate) fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        if options.binds_all_prefixes(xpath) {
            Query::with_options(xpath, options)
        } else {
            self.engine()?.compile(xpath, options)
        }
    }

    /// The merge engine, on a state of the store that no other connection's write can change while it lives.
    pub(crate) fn engine(&self) -> Result<MergeEngine<'_>> {
        self.snapshot().map(MergeEngine::new)
    }

    fn snapshot(&self) -> Result<Snapshot<'_>> {
        Snapshot::begin(self.connection(), &self.shared, self.sizes)
    }

    fn write(&self) -> Result<Writing<'_>> {
        Writing::begin(self.connection(), self.sizes)
    }
}
