//! Loading: one thread reads and shreds while the caller's writes.

use std::borrow::Borrow;
use std::io;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::Duration;

use rusqlite::Connection;
use rustc_hash::FxHashSet;

use super::catalog::Catalog;
use super::documents::{self, Span};
use super::insert::Inserter;
use super::transaction::Writing;
use super::{LoadOptions, LoadReport, Progress, Store, packed, schema};
use crate::shred::{Numbering, Outcome, Row, Shredded, Shredder};
use crate::{DocId, Error, Input, Order, Result, xml};

/// Documents that may wait for the writer. Each can hold 16 MB of its spool in memory.
const QUEUED_DOCUMENTS: usize = 2;
const QUEUED_PACKINGS: usize = 32;
const MIN_NODES_PACKED_ASIDE: u64 = 20_000;
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
/// A load of fewer nodes never rebuilds the indexes.
const MIN_BULK_NODES: u64 = 50_000;

impl<C: Borrow<Connection>> Store<C> {
    /// Loads the documents of one input: a file, a folder, an archive, a stream or a string.
    ///
    /// A load is one transaction: after an error the store is as it was.
    pub fn load(&mut self, input: Input<'_>, options: &LoadOptions) -> Result<LoadReport> {
        self.load_all([input], options)
    }

    /// Loads several inputs in one transaction.
    pub fn load_all<'a>(
        &mut self,
        inputs: impl IntoIterator<Item = Input<'a>>,
        options: &LoadOptions,
    ) -> Result<LoadReport> {
        options.validate()?;
        let inputs: Vec<_> = inputs.into_iter().collect();
        let connection = self.connection();
        let spool_folder = connection.path().and_then(|path| Path::new(path).parent()).map(Path::to_owned);
        let bytes_read = &AtomicU64::new(0);
        let mut loader = Loader::begin(connection, options, bytes_read)?;
        while_shredding(inputs, options, spool_folder, bytes_read, QUEUED_DOCUMENTS, |outcomes| {
            loader.take_all(outcomes)
        })?;
        loader.commit()
    }
}

fn joined<T>(thread: thread::ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Runs `take` while another thread reads the inputs, at most `queued` outcomes ahead of it.
pub(crate) fn while_shredding(
    inputs: Vec<Input<'_>>,
    options: &LoadOptions,
    spool_folder: Option<PathBuf>,
    bytes_read: &AtomicU64,
    queued: usize,
    take: impl FnOnce(Receiver<Outcome>) -> Result<()>,
) -> Result<()> {
    thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel(queued);
        let read = move || shred(inputs, options, spool_folder, bytes_read, &sender);
        let reader = thread::Builder::new().spawn_scoped(scope, read)?;
        take(receiver)?;
        Ok(joined(reader)?)
    })
}

/// Reads the inputs and sends what becomes of them, until the receiver is gone.
fn shred(
    inputs: Vec<Input<'_>>,
    options: &LoadOptions,
    spool_folder: Option<PathBuf>,
    bytes_read: &AtomicU64,
    sender: &SyncSender<Outcome>,
) -> io::Result<()> {
    let mut shredder = Shredder::new(options.gap, spool_folder, |outcome| {
        let fatal = matches!(outcome, Outcome::Failed(_)) && !options.keep_going;
        if sender.send(outcome).is_err() || fatal {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    xml::read_inputs(inputs, &options.read, bytes_read, &mut shredder)
}

struct Loader<'a> {
    connection: &'a Connection,
    inserter: Inserter<'a>,
    catalog: Catalog<'a>,
    packer: packed::Packer,
    writing: Writing<'a>,
    options: &'a LoadOptions,
    bytes_read: &'a AtomicU64,
    report: LoadReport,
    loaded: FxHashSet<DocId>,
    replaced: Vec<String>,
    /// The size of the store's range of numbers before the load, which bounds its nodes.
    old_numbers: u64,
    indexes_dropped: bool,
}

impl<'a> Loader<'a> {
    fn begin(
        connection: &'a Connection,
        options: &'a LoadOptions,
        bytes_read: &'a AtomicU64,
    ) -> Result<Self> {
        let writing = Writing::begin(connection)?;
        Ok(Self {
            connection,
            inserter: Inserter::new(connection),
            catalog: Catalog::new(connection)?,
            packer: packed::Packer::default(),
            old_numbers: writing.meta.next_order.unsigned_abs(),
            writing,
            options,
            bytes_read,
            report: LoadReport::default(),
            loaded: FxHashSet::default(),
            replaced: Vec::new(),
            indexes_dropped: false,
        })
    }

    fn take_all(&mut self, receiver: Receiver<Outcome>) -> Result<()> {
        loop {
            match receiver.recv_timeout(PROGRESS_INTERVAL) {
                Ok(Outcome::Document(document)) => self.add(&document)?,
                Ok(Outcome::Failed(error)) => self.report.fail(error.into(), self.options)?,
                Ok(Outcome::Warning(warning)) => self.report.warnings.push(warning),
                Ok(Outcome::Skipped) => self.report.skipped += 1,
                Err(RecvTimeoutError::Timeout) => self.options.report(self.progress()),
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        }
    }

    fn progress(&self) -> Progress {
        let LoadReport { documents, nodes, .. } = self.report;
        Progress { bytes_read: self.bytes_read.load(Relaxed), documents, nodes, indexing: false }
    }

    fn add(&mut self, document: &Shredded) -> Result<()> {
        let old = Span::find(&self.writing, &document.name)?;
        let refusal =
            |old: Span| self.options.refusal_to_replace(&document.name, self.loaded.contains(&old.id));
        if let Some(refusal) = old.and_then(refusal) {
            return self.report.fail(refusal, self.options);
        }
        let nodes = self.report.nodes + document.counts.total();
        if !self.indexes_dropped && nodes >= MIN_BULK_NODES.max(self.old_numbers) && !self.writing.is_busy() {
            schema::drop_node_indexes(&self.writing)?;
            self.indexes_dropped = true;
        }
        let id = match old {
            Some(old) => {
                documents::delete(&self.writing, &mut self.catalog, old)?;
                self.report.replaced += 1;
                self.replaced.push(document.name.clone());
                old.id
            }
            None => {
                self.writing.meta.next_document += 1;
                DocId(self.writing.meta.next_document - 1)
            }
        };
        let order = self.insert_document(id, document)?;
        let numbering = self.catalog.admit(document, order, self.options.gap)?;
        if self.indexes_dropped && document.counts.total() >= MIN_BULK_NODES {
            with_small_cache(self.connection, || self.insert_nodes(id, document, &numbering))?;
        } else {
            self.insert_nodes(id, document, &numbering)?;
        }
        self.loaded.insert(id);
        self.report.add_document(document.counts);
        Ok(())
    }

    /// Gives the document the next range of numbers, and returns its start.
    fn insert_document(&mut self, id: DocId, document: &Shredded) -> Result<Order> {
        let (order, gap, prolog) = (Order(self.writing.meta.next_order), self.options.gap, &document.prolog);
        let maxorder = document.maxorder(order, gap).ok_or_else(Error::out_of_numbers)?;
        self.writing.meta.next_order = maxorder.0 + 1;
        self.writing
            .prepare_cached(
                r#"INSERT INTO document (docID, name, "order", maxorder, gap, standalone, doctype)
                   VALUES (?, ?, ?, ?, ?, ?, ?)"#,
            )?
            .execute((id, &document.name, order, maxorder, gap, prolog.standalone, &prolog.doctype))?;
        for (element, attribute) in &prolog.id_declarations {
            let sql = "INSERT INTO twigsql_id_declaration (docID, element, attribute) VALUES (?, ?, ?)";
            self.writing.prepare_cached(sql)?.execute((id, element, attribute))?;
        }
        Ok(order)
    }

    fn insert_nodes(&mut self, id: DocId, document: &Shredded, numbering: &Numbering) -> Result<()> {
        self.inserter.find_ends()?;
        let mut progress = self.progress();
        let Self { inserter, packer, writing, options, .. } = self;
        let mut pack = writing.meta.is_fresh().then_some(|rows: &[Row<'_>]| {
            rows.iter().for_each(|row| packer.push(row));
            packer.take_ready()
        });
        thread::scope(|scope| {
            // SQLite's writer is the bottleneck, so a large document is packed on another thread.
            let (sender, packed) = mpsc::sync_channel(QUEUED_PACKINGS);
            let aside =
                pack.take_if(|_| document.counts.total() >= MIN_NODES_PACKED_ASIDE).map(|mut pack| {
                    let send = move |rows: &[Row<'_>]| {
                        sender.send(pack(rows)).map_err(|_| io::Error::other("the load has ended"))
                    };
                    thread::Builder::new().spawn_scoped(scope, || document.rows(numbering, send))
                });
            let aside = aside.transpose()?;
            document.rows(numbering, |rows| {
                inserter.insert(id, rows)?;
                // One packing is sent for each call, so the blocks are stored in the same order either way.
                let blocks = pack
                    .as_mut()
                    .map_or_else(|| aside.as_ref().and_then(|_| packed.recv().ok()), |pack| Some(pack(rows)));
                packed::store(writing, blocks.unwrap_or_default())?;
                progress.nodes += rows.len() as u64;
                options.report(progress);
                Ok::<_, Error>(())
            })?;
            Ok(aside.map_or(Ok(()), joined)?)
        })
    }

    fn commit(mut self) -> Result<LoadReport> {
        self.report.warn_of_leftovers(&self.replaced, |name| {
            Ok(Span::find(&self.writing, name)?.is_some_and(|span| !self.loaded.contains(&span.id)))
        })?;
        self.options.report(Progress { indexing: true, ..self.progress() });
        packed::store(&self.writing, self.packer.finish(Order(i64::MAX)))?;
        self.catalog.finish()?;
        self.writing.list_new_documents()?;
        if self.indexes_dropped {
            with_small_cache(&self.writing, || schema::create_indexes(&self.writing))?;
        }
        self.writing.commit()?;
        Ok(self.report)
    }
}

/// Appended pages are not read again, and SQLite sorts an index in runs as large as its page cache.
/// Both are quicker with a cache that fits in the processor's own.
fn with_small_cache(connection: &Connection, append: impl FnOnce() -> Result<()>) -> Result<()> {
    let cache_size: i64 = connection.pragma_query_value(None, "cache_size", |row| row.get(0))?;
    connection.pragma_update(None, "cache_size", -4096)?;
    let appended = append();
    let restored = connection.pragma_update(None, "cache_size", cache_size);
    appended.and(restored.map_err(Error::from))
}
