//! A read transaction, and what is remembered from one to the next.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::sync::Arc;

use rusqlite::{CachedStatement, Connection, Statement};
use rustc_hash::FxHashMap;

use super::open::Unlocked;
use super::rows::{Columns, RowScanner};
use super::schema::Meta;
use super::workers::Workers;
use crate::Result;
use crate::engine::Job;
use crate::model::{DocumentRange, ExpandedName, NameId, PathSummary, Sizes};
use crate::packed::{BlockHeader, Stream};
use crate::xpath::plan::NameTest;

/// What a store's snapshots have in common.
#[derive(Default)]
pub(super) struct Shared {
    /// The live snapshots. The last to end ends the transaction, if the first began it.
    readers: usize,
    began: bool,
    meta: Meta,
    cache: Cache,
    pub unlocked: Option<Unlocked>,
    /// `None` unless we opened the file, and so can open it again in the same way.
    pub workers: Option<Workers>,
}

impl Shared {
    /// Fails if the file could not be locked, and has changed since it was opened.
    pub(super) fn require_unchanged(&self) -> Result<()> {
        self.unlocked.as_ref().map_or(Ok(()), Unlocked::require_unchanged)
    }
}

/// Small parts of the store that many queries read. No query's result is kept.
#[derive(Default)]
pub(super) struct Cache {
    pub summary: Option<Option<Arc<PathSummary>>>,
    pub documents: Option<Arc<[DocumentRange]>>,
    /// How many have been read singly or in ranges, while the list of all was not.
    pub documents_read: usize,
    pub declared_prefixes: Option<Arc<[(String, String)]>>,
    pub directories: FxHashMap<Stream, Arc<[BlockHeader]>>,
    pub names: FxHashMap<NameId, Arc<ExpandedName>>,
    pub matching_names: FxHashMap<NameTest, Arc<[NameId]>>,
}

pub(crate) struct Snapshot<'a> {
    connection: &'a Connection,
    shared: &'a RefCell<Shared>,
    pub(super) sizes: Sizes,
    hot_statements: [Cell<Option<CachedStatement<'a>>>; Hot::COUNT],
    row_scanner: Cell<Option<Box<RowScanner<'a>>>>,
}

impl<'a> Snapshot<'a> {
    pub(super) fn begin(
        connection: &'a Connection,
        shared: &'a RefCell<Shared>,
        sizes: Sizes,
    ) -> Result<Self> {
        let first = shared.borrow().readers == 0;
        // A running statement, as around an SQL function, has a transaction that is not ours to end.
        if first && connection.is_autocommit() && !connection.is_busy() {
            connection.prepare_cached("BEGIN")?.execute([])?;
            shared.borrow_mut().began = true;
        }
        shared.borrow_mut().readers += 1;
        let (hot_statements, row_scanner) = Default::default();
        let snapshot = Self { connection, shared, sizes, hot_statements, row_scanner };
        shared.borrow().require_unchanged()?;
        let meta = Meta::read(connection)?;
        let mut shared = shared.borrow_mut();
        // Another client's change only sets `stale` and keeps the generation, so the cache of a stale store
        // cannot be trusted.
        if meta.generation != shared.meta.generation || meta.stale || shared.meta.stale {
            shared.cache = Cache::default();
        }
        shared.meta = meta;
        Ok(snapshot)
    }

    pub(crate) fn meta(&self) -> Meta {
        self.shared.borrow().meta
    }

    pub(super) fn offer_to_workers(&self, job: &Job) -> Result<usize> {
        let Shared { workers, meta, .. } = &mut *self.shared.borrow_mut();
        workers
            .as_mut()
            .map_or(Ok(0), |workers| workers.offer(self.connection, job, meta.generation, self.sizes))
    }

    /// False inside a transaction of the caller's, whose writes no other connection can see yet.
    pub(super) fn has_own_transaction(&self) -> bool {
        self.shared.borrow().began
    }

    pub(super) fn cached<T: Clone>(
        &self,
        get: impl FnOnce(&Cache) -> Option<&T>,
        read: impl FnOnce() -> Result<T>,
        put: impl FnOnce(&mut Cache, T),
    ) -> Result<T> {
        if let Some(value) = get(&self.shared.borrow().cache) {
            return Ok(value.clone());
        }
        let value = read()?;
        put(&mut self.shared.borrow_mut().cache, value.clone());
        Ok(value)
    }

    /// Whether to read so many more documents' rows, and not the list of all, which is then kept. Past an eighth
    /// of them, the list would have been quicker.
    pub(super) fn reads_few_documents(&self, more: usize) -> bool {
        let Shared { cache, meta, .. } = &mut *self.shared.borrow_mut();
        cache.documents_read = cache.documents_read.saturating_add(more);
        cache.documents.is_none() && cache.documents_read < meta.next_document.unsigned_abs() as usize / 8
    }

    /// Lends a statement that runs once for each block or node. Looking it up in the connection's cache each
    /// time would add much to its cost.
    pub(super) fn with_hot<T>(
        &self,
        hot: Hot,
        run: impl FnOnce(&mut Statement<'_>) -> Result<T>,
    ) -> Result<T> {
        let slot = &self.hot_statements[hot as usize];
        let mut statement = slot.take().map_or_else(|| self.connection.prepare_cached(hot.sql()), Ok)?;
        let outcome = run(&mut statement);
        slot.set(Some(statement));
        outcome
    }

    /// The same for the scanner of rows. `run` may write to the caller's output, which may read another node.
    pub(super) fn with_row_scanner(&self, run: impl FnOnce(&mut RowScanner<'a>) -> Result<()>) -> Result<()> {
        let new = || RowScanner::new(self.connection, Columns::Content).map(Box::new);
        let mut scanner = self.row_scanner.take().map_or_else(new, Ok)?;
        let outcome = run(&mut scanner);
        self.row_scanner.set(Some(scanner));
        outcome
    }
}

/// The statements that a snapshot keeps at hand.
#[derive(Clone, Copy)]
pub(super) enum Hot {
    BlockNodes,
    BlockTexts,
    Value,
    Text,
    NumberedText,
}

impl Hot {
    const COUNT: usize = Self::NumberedText as usize + 1;

    pub(super) fn sql(self) -> &'static str {
        match self {
            Self::BlockNodes => "SELECT nodes FROM main.twigsql_block WHERE blockID = ?1",
            Self::BlockTexts => "SELECT texts FROM main.twigsql_block WHERE blockID = ?1",
            Self::Value => r#"SELECT value FROM main.value WHERE "order" = ?1"#,
            // To fetch a column costs nearly as much as to step to its row, so this one leaves the number out.
            Self::Text => {
                r#"SELECT value FROM main.value WHERE "order" BETWEEN ?1 AND ?2 AND +kind = 3 ORDER BY "order""#
            }
            Self::NumberedText => {
                r#"SELECT "order", value FROM main.value WHERE "order" BETWEEN ?1 AND ?2 AND +kind = 3 ORDER BY 1"#
            }
        }
    }
}

impl Deref for Snapshot<'_> {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        self.connection
    }
}

impl Drop for Snapshot<'_> {
    fn drop(&mut self) {
        let mut shared = self.shared.borrow_mut();
        shared.readers -= 1;
        if let (0, Some(workers)) = (shared.readers, &shared.workers) {
            workers.recall();
        }
        if shared.readers == 0 && std::mem::take(&mut shared.began) {
            // Not ROLLBACK: the caller may have written to tables of its own meanwhile.
            let _ = self.connection.prepare_cached("COMMIT").and_then(|mut commit| commit.execute([]));
        }
    }
}
