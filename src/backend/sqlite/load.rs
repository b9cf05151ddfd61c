//! Loading: one thread parses and shreds the documents, while the caller's thread writes their rows.

use std::borrow::Borrow;
use std::io;
use std::path::Path;

use rusqlite::Connection;
use rustc_hash::FxHashSet;

use super::bulk::BulkLoad;
use super::catalog::Catalog;
use super::documents::find_document;
use super::insert::Tables;
use super::node_writer::NodeWriter;
use super::removal::Removal;
use super::sources::{self, Sources};
use super::transaction::Writing;
use super::{Database, open, schema};
use crate::ingest::Piece;
use crate::ingest::{EarlyValues, Feed, FeedOptions, Numbering, Shredded};
use crate::model::DocumentRange;
use crate::xml::Stamp;
use crate::{DocId, Error, Input, LoadOptions, LoadReport, Order, Progress, Result};

const QUEUED_BATCHES: usize = 2;
/// A load of fewer rows never rebuilds the indexes.
const MIN_ROWS_INDEXED_LAST: u64 = 50_000;

impl<C: Borrow<Connection>> Database<C> {
    pub(crate) fn load(&mut self, inputs: Vec<Input<'_>>, options: &LoadOptions) -> Result<LoadReport> {
        self.load_with(inputs, options, None)
    }

    /// With `bulk`, the connection is that load's own, and the node tables do not go through it.
    pub(super) fn load_with(
        &mut self,
        inputs: Vec<Input<'_>>,
        options: &LoadOptions,
        bulk: Option<&BulkLoad>,
    ) -> Result<LoadReport> {
        options.validate()?;
        let connection = self.connection();
        let spool_folder = connection.path().and_then(|path| Path::new(path).parent()).map(Path::to_owned);
        let can_block_readers = inputs.iter().any(Input::can_stall) && schema::may_have_readers(connection)?;
        let mut loader = Loader::new(self.write()?, options, bulk)?;
        // Writing `value` rows before their document is fully parsed keeps SQLite busy. It is not done:
        // - with `keep_going`, because a parse error would have to roll back the whole load;
        // - from a pipe into a file in use, because it locks readers out, and one may be feeding the pipe;
        // - if the user has triggers, because one on `value` would not find the row's element;
        // - with `update`, because the document may prove to be unchanged.
        let writes_values_early =
            !options.keep_going && !can_block_readers && !loader.writing.fires_triggers() && !options.update;
        let known_files = loader.sources.recall(inputs.iter().filter(|_| options.update).map(Input::name))?;
        let feed_options = FeedOptions {
            queued: QUEUED_BATCHES,
            spool_folder,
            databases: open::database_files(connection)?,
            early_values: writes_values_early.then_some(self.sizes),
            known_files: Some(known_files),
        };
        let progress = Feed::run(inputs, options, feed_options, |feed| loader.take_all(feed))?;
        loader.commit(progress)
    }
}

struct Loader<'a> {
    connection: &'a Connection,
    nodes: NodeWriter<'a>,
    catalog: Catalog<'a>,
    removal: Removal,
    sources: Sources<'a>,
    writing: Writing<'a>,
    options: &'a LoadOptions,
    report: LoadReport,
    /// The documents that the inputs have given, unchanged ones included.
    loaded: FxHashSet<DocId>,
    /// Those since the last file's end or the last refusal, in order.
    latest: Vec<DocId>,
    /// The names of those that were in the store, and have been read.
    read_again: Vec<String>,
    /// The size of the store's range of numbers before the load, which bounds its nodes.
    old_numbers: u64,
    first_new_document: DocId,
    indexes_dropped: bool,
    /// Whether some of a document's `value` rows have been written, and its other rows have not.
    is_inside_document: bool,
}

impl<'a> Loader<'a> {
    fn new(writing: Writing<'a>, options: &'a LoadOptions, bulk: Option<&'a BulkLoad>) -> Result<Self> {
        let connection = writing.connection();
        Ok(Self {
            connection,
            nodes: NodeWriter::new(&writing, bulk)?,
            catalog: Catalog::open(connection)?,
            removal: Removal::default(),
            sources: Sources::open(connection)?,
            old_numbers: writing.meta.next_order.unsigned_abs(),
            first_new_document: DocId(writing.meta.next_document),
            writing,
            options,
            report: LoadReport::default(),
            loaded: FxHashSet::default(),
            latest: Vec::new(),
            read_again: Vec::new(),
            indexes_dropped: false,
            is_inside_document: false,
        })
    }

    fn take_all(&mut self, feed: &Feed<'_>) -> Result<Progress> {
        while let Some(piece) = feed.next(&mut self.report, || Ok(()))? {
            match piece {
                Piece::Values(first) => self.add_from_values(first, feed)?,
                Piece::Document(document) => self.take(&document, feed.progress(&self.report))?,
                Piece::FileRead(stamp, documents) => {
                    // There are fewer if one was refused.
                    if let Some(first) = self.latest.len().checked_sub(documents) {
                        self.sources.record(&stamp, &self.latest[first..])?;
                    }
                    self.latest.clear();
                }
                Piece::FileUnchanged(stamp) => {
                    self.keep_file(&stamp)?;
                    self.options.report(feed.progress(&self.report));
                }
            }
        }
        Ok(feed.progress(&self.report))
    }

    fn take(&mut self, document: &Shredded, progress: Progress) -> Result<()> {
        let old = match self.find_old(&document.name)? {
            Ok(old) => old,
            Err(refusal) => {
                self.latest.clear();
                return self.report.fail(refusal, self.options);
            }
        };
        if let Some(old) = old.filter(|_| self.options.update)
            && sources::is_stored_as(self.connection, &mut self.catalog, (document, self.options.gap), old)?
        {
            self.loaded.insert(old.id);
            self.latest.push(old.id);
            self.report.unchanged += 1;
            return Ok(());
        }
        self.drop_indexes_for(document)?;
        let id = self.make_way(old)?;
        self.add(id, document, Tables::All, progress)
    }

    fn keep_file(&mut self, stamp: &Stamp) -> Result<()> {
        for &id in self.sources.documents_of(stamp) {
            if self.loaded.insert(id) {
                self.report.unchanged += 1;
                continue;
            }
            let sql = "SELECT name FROM main.document WHERE docID = ?1";
            let name: String = self.connection.query_row(sql, [id], |row| row.get(0))?;
            let refusal = self.options.refusal_to_replace(&name, true);
            refusal.map_or(Ok(()), |refusal| self.report.fail(refusal, self.options))?;
        }
        Ok(())
    }

    /// Adds a document whose values come first.
    fn add_from_values(&mut self, first: Box<EarlyValues>, feed: &Feed<'_>) -> Result<()> {
        let old = self.find_old(&first.document)??;
        let id = self.make_way(old)?;
        let (order, gap) = (Order(self.writing.meta.next_order), self.options.gap);
        let mut numbering = Numbering { order, gap, names: Vec::new(), paths: Vec::new() };
        let (mut piece, mut written) = (Some(Piece::Values(first)), 0);
        self.is_inside_document = true;
        self.nodes.rows.begin_document()?;
        with_small_cache_if(!schema::has_index(self.connection, "value")?, self.connection, || {
            while let Some(Piece::Values(values)) = &piece {
                self.catalog.reserve(values, &mut numbering)?;
                let rows = values.rows(&numbering).ok_or_else(Error::out_of_numbers)?;
                self.nodes.rows.write(Tables::Value, id, &rows)?;
                written += rows.iter().filter(|row| Tables::Value.completes(row)).count() as u64;
                self.options.report(feed.progress(&self.report).with_more_nodes(written));
                piece = feed.next(&mut self.report, || Ok(()))?;
            }
            Ok(())
        })?;
        let Some(Piece::Document(document)) = piece else { return Ok(()) };
        self.is_inside_document = false;
        self.drop_indexes_for(&document)?;
        self.add(id, &document, Tables::AllButValue, feed.progress(&self.report).with_more_nodes(written))
    }

    /// Drops the indexes that are now quicker to build at the end than to keep up.
    fn drop_indexes_for(&mut self, document: &Shredded) -> Result<()> {
        let (indexes, is_due) = if self.nodes.rows.is_bulk() {
            // A new store has no paths to look up.
            (&schema::PATH_INDEXES[..], document.paths.len() as u64 >= MIN_ROWS_INDEXED_LAST)
        } else {
            let nodes = self.report.nodes + document.counts.total();
            (&schema::NODE_INDEXES[..], nodes >= MIN_ROWS_INDEXED_LAST.max(self.old_numbers))
        };
        if is_due && !self.indexes_dropped && !self.writing.is_busy() {
            schema::drop_indexes(&self.writing, indexes)?;
            self.indexes_dropped = true;
        }
        Ok(())
    }

    /// The stored document that one of this name would replace. The inner error is a refusal.
    fn find_old(&mut self, name: &str) -> Result<Result<Option<DocumentRange>>> {
        let Some(old) = find_document(&self.writing, name)? else { return Ok(Ok(None)) };
        if let Some(refusal) = self.options.refusal_to_replace(name, self.loaded.contains(&old.id)) {
            return Ok(Err(refusal));
        }
        self.read_again.push(name.to_owned());
        Ok(Ok(Some(old)))
    }

    /// The id for a new document, once any old one is emptied.
    fn make_way(&mut self, old: Option<DocumentRange>) -> Result<DocId> {
        let Some(old) = old else {
            self.writing.meta.next_document += 1;
            return Ok(DocId(self.writing.meta.next_document - 1));
        };
        self.removal.clear(&self.writing, &mut self.catalog, old)?;
        self.sources.forget(old.id)?;
        self.report.replaced += 1;
        Ok(old.id)
    }

    fn add(&mut self, id: DocId, document: &Shredded, tables: Tables, mut progress: Progress) -> Result<()> {
        let order = self.insert_document(id, document)?;
        let numbering = self.catalog.number(document, order, self.options.gap)?;
        let only_appends = self.indexes_dropped && document.counts.total() >= MIN_ROWS_INDEXED_LAST;
        with_small_cache_if(only_appends, self.connection, || {
            let store_paths = || self.catalog.store_paths(document, &numbering, |_| Ok(()));
            self.nodes.write(&self.writing, (id, document, &numbering), tables, store_paths, |nodes| {
                progress.nodes += nodes;
                self.options.report(progress);
            })
        })?;
        self.loaded.insert(id);
        self.latest.push(id);
        self.report.add_document(document.counts);
        Ok(())
    }

    /// Gives the document the next range of numbers, and returns its start.
    fn insert_document(&mut self, id: DocId, document: &Shredded) -> Result<Order> {
        let (order, gap, prolog) = (Order(self.writing.meta.next_order), self.options.gap, &document.prolog);
        let maxorder = document.maxorder(order, gap).ok_or_else(Error::out_of_numbers)?;
        self.writing.meta.next_order = maxorder.0 + 1;
        // A replaced document keeps its row, so that no foreign key of the user's cascades.
        let sql = if id < self.first_new_document {
            r#"UPDATE main.document SET ("order", maxorder, gap, standalone, doctype) = (?3, ?4, ?5, ?6, ?7)
               WHERE docID = ?1 AND name = ?2"#
        } else {
            r#"INSERT INTO main.document (docID, name, "order", maxorder, gap, standalone, doctype)
               VALUES (?, ?, ?, ?, ?, ?, ?)"#
        };
        let row = (id, &document.name, order, maxorder, gap, prolog.standalone, &prolog.doctype);
        self.writing.prepare_cached(sql)?.execute(row)?;
        for (element, attribute) in &prolog.id_declarations {
            let sql = "INSERT INTO main.twigsql_id_declaration (docID, element, attribute) VALUES (?, ?, ?)";
            self.writing.prepare_cached(sql)?.execute((id, element, attribute))?;
        }
        Ok(order)
    }

    fn commit(mut self, progress: Progress) -> Result<LoadReport> {
        if self.is_inside_document {
            return Err(io::Error::other("the input ended inside a document").into());
        }
        self.report.warn_of_leftovers(&self.read_again, |name| {
            Ok(find_document(&self.writing, name)?.is_some_and(|stored| !self.loaded.contains(&stored.id)))
        })?;
        self.options.report(Progress { indexing: true, ..progress });
        self.removal.finish(&self.writing, &mut self.catalog)?;
        self.catalog.finish()?;
        self.nodes.finish(&self.writing)?;
        self.writing.list_new_documents()?;
        if self.indexes_dropped || schema::find(&self.writing, schema::PREFIX_INDEX)?.is_none() {
            with_small_cache_if(true, &self.writing, || schema::create_indexes(&self.writing))?;
        }
        self.writing.commit()?;
        Ok(self.report)
    }
}

/// Appended pages are not read again, and SQLite sorts an index in runs as large as its page cache.
/// Both are quicker with a cache that fits in the processor's own.
fn with_small_cache_if(
    suits: bool,
    connection: &Connection,
    append: impl FnOnce() -> Result<()>,
) -> Result<()> {
    if !suits {
        return append();
    }
    let cache_size: i64 = connection.pragma_query_value(None, "cache_size", |row| row.get(0))?;
    connection.pragma_update(None, "cache_size", -4096)?;
    let appended = append();
    let restored = connection.pragma_update(None, "cache_size", cache_size);
    appended.and(restored.map_err(Error::from))
}

impl Progress {
    fn with_more_nodes(self, nodes: u64) -> Self {
        Self { nodes: self.nodes + nodes, ..self }
    }
}
