//! A read transaction, and what is remembered from one to the next.

use std::cell::RefCell;
use std::ops::Deref;
use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension};
use rustc_hash::FxHashMap;

use super::Summary;
use super::documents::Span;
use super::open::Unlocked;
use super::packed::{Head, Stream};
use super::schema::Meta;
use crate::ids::NameId;
use crate::xpath::plan::NameTest;
use crate::{Error, Result};

/// What a store's snapshots have in common.
#[derive(Default)]
pub(super) struct Shared {
    /// The live snapshots. The last to end ends the transaction, if the first began it.
    readers: usize,
    began: bool,
    meta: Meta,
    cache: Cache,
    pub unlocked: Option<Unlocked>,
}

/// Small parts of the store that many queries read. No query's result is kept.
#[derive(Default)]
struct Cache {
    summary: Option<Option<Arc<Summary>>>,
    documents: Option<Arc<[Span]>>,
    directories: FxHashMap<Stream, Arc<[Head]>>,
    names: FxHashMap<NameId, Arc<ExpandedName>>,
    matching_names: FxHashMap<NameTest, Arc<[NameId]>>,
}

/// Beyond this many, the name tests of past queries are forgotten.
const MAX_NAME_TESTS: usize = 4096;

#[derive(Debug)]
pub(crate) struct ExpandedName {
    pub uri: String,
    pub local: String,
}

pub(crate) struct Snapshot<'a> {
    connection: &'a Connection,
    shared: &'a RefCell<Shared>,
}

impl<'a> Snapshot<'a> {
    pub(super) fn begin(connection: &'a Connection, shared: &'a RefCell<Shared>) -> Result<Self> {
        let first = shared.borrow().readers == 0;
        // A running statement, as around an SQL function, has a transaction that is not ours to end.
        if first && connection.is_autocommit() && !connection.is_busy() {
            connection.prepare_cached("BEGIN")?.execute([])?;
            shared.borrow_mut().began = true;
        }
        shared.borrow_mut().readers += 1;
        let snapshot = Self { connection, shared };
        snapshot.require_unchanged()?;
        let meta = Meta::read(connection)?;
        let mut shared = shared.borrow_mut();
        // Other clients' changes leave the generation as it was.
        if meta.generation != shared.meta.generation || meta.stale || shared.meta.stale {
            shared.cache = Cache::default();
        }
        shared.meta = meta;
        Ok(snapshot)
    }

    pub(crate) fn connection(&self) -> &'a Connection {
        self.connection
    }

    pub(crate) fn meta(&self) -> Meta {
        self.shared.borrow().meta
    }

    /// Fails if the file could not be locked, and has changed since it was opened.
    pub(crate) fn require_unchanged(&self) -> Result<()> {
        self.shared.borrow().unlocked.as_ref().map_or(Ok(()), Unlocked::require_unchanged)
    }

    /// Fails once `sqlite3_interrupt` has been called on the connection. SQLite tells that only to a
    /// statement, so work that runs none for long must ask.
    pub(crate) fn check_interrupt(&self) -> Result<()> {
        self.prepare_cached("SELECT 1")?.exists([])?;
        Ok(())
    }

    /// Fails unless the packed streams, and the columns that follow from others, can be trusted.
    pub(crate) fn require_fresh(&self) -> Result<()> {
        if self.meta().is_fresh() { Ok(()) } else { Err(Error::Stale) }
    }

    fn cached<T: Clone>(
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

    /// The path summary, unless it is too large to be worth reading.
    pub(crate) fn summary(&self) -> Result<Option<Arc<Summary>>> {
        self.cached(
            |cache| cache.summary.as_ref(),
            || Ok(Summary::read(self)?.map(Arc::new)),
            |cache, summary| cache.summary = Some(summary),
        )
    }

    /// Each document's range, in order.
    pub(crate) fn document_spans(&self) -> Result<Arc<[Span]>> {
        self.cached(
            |cache| cache.documents.as_ref(),
            || Span::all(self),
            |cache, all| cache.documents = Some(all),
        )
    }

    /// A stream's blocks, in order.
    pub(crate) fn directory(&self, stream: Stream) -> Result<Arc<[Head]>> {
        self.cached(
            |cache| cache.directories.get(&stream),
            || Head::all(self, stream),
            |cache, heads| drop(cache.directories.insert(stream, heads)),
        )
    }

    pub(crate) fn name(&self, id: NameId) -> Result<Arc<ExpandedName>> {
        let read = || {
            self.prepare_cached("SELECT uri, local FROM main.name WHERE nameID = ?1")?
                .query_row([id], |row| Ok(Arc::new(ExpandedName { uri: row.get(0)?, local: row.get(1)? })))
                .optional()?
                .ok_or_else(|| Error::Damaged(format!("nameID {id} has no row in name")))
        };
        self.cached(|cache| cache.names.get(&id), read, |cache, name| drop(cache.names.insert(id, name)))
    }

    /// The names that pass a test, in order of their ids.
    pub(crate) fn matching_names(&self, test: &NameTest) -> Result<Arc<[NameId]>> {
        let read = || {
            let mut statement = self.prepare_cached(match test.local {
                Some(_) => {
                    "SELECT nameID FROM main.name WHERE local = ?1 AND uri = coalesce(?2, uri) ORDER BY +nameID"
                }
                None => "SELECT nameID FROM main.name WHERE uri = coalesce(?2, uri) ORDER BY nameID",
            })?;
            let ids = statement.query_map((&test.local, &test.uri), |row| row.get(0))?;
            Ok(ids.collect::<rusqlite::Result<_>>()?)
        };
        self.cached(
            |cache| cache.matching_names.get(test),
            read,
            |cache, ids| {
                if cache.matching_names.len() == MAX_NAME_TESTS {
                    cache.matching_names.clear();
                }
                cache.matching_names.insert(test.clone(), ids);
            },
        )
    }
}

impl Clone for Snapshot<'_> {
    fn clone(&self) -> Self {
        self.shared.borrow_mut().readers += 1;
        Self { ..*self }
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
        if shared.readers == 0 && std::mem::take(&mut shared.began) {
            // Not ROLLBACK: the caller may have written to tables of its own meanwhile.
            let _ = self.connection.prepare_cached("COMMIT").and_then(|mut commit| commit.execute([]));
        }
    }
}
