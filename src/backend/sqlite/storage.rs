//! A snapshot as the merge engine's storage.

use std::ops::RangeInclusive;
use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension};

use super::schema::{self, in_main};
use super::snapshot::{Cache, Hot, Snapshot};
use super::value_pages::ValuePages;
use super::{blocks, documents, text_index};
use crate::backend::sql::{self, URIS_LISTED};
use crate::engine::{Job, NodeStorage, TakeText};
use crate::model::{
    Ancestry, DocumentRange, Entry, ExpandedName, NameId, NodeRow, PathRow, PathSummary, Sizes, Span, Tag,
};
use crate::packed::{Blob, BlockHeader, BlockSource, Stream};
use crate::xpath::plan::NameTest;
use crate::{DocId, Error, NodeKind, Order, Result};

/// Beyond this many, the name tests of past queries are forgotten.
const MAX_NAME_TESTS: usize = 4096;

/// About how many numbers a page of `value` spans. Ranges that are further apart are quicker to seek by SQL.
const NUMBERS_PER_PAGE: u64 = 512;

impl Ancestry for Connection {
    fn entry(&self, order: Order) -> Result<Entry> {
        const SQL: &str = r#"
            SELECT 1, maxorder, parentorder, pathID, nameID FROM main.element WHERE "order" = ?1
            UNION ALL SELECT 2, "order", parentorder, pathID, nameID FROM main.attribute WHERE "order" = ?1
            UNION ALL SELECT kind, "order", parentorder, pathID, coalesce(nameID, 0) FROM main.value WHERE "order" = ?1
            UNION ALL SELECT 9, maxorder, -1, 0, 0 FROM main.document WHERE "order" = ?1"#;
        let entry = self.prepare_cached(SQL)?.query_row([order], |row| {
            let tag = Tag::new(row.get(0)?, row.get(4)?);
            Ok(Entry { order, max: row.get(1)?, parent: row.get(2)?, path: row.get(3)?, tag })
        });
        entry.optional()?.ok_or(Error::NoSuchNode(order))
    }

    fn declarations(&self, element: Order) -> Result<Vec<(String, String)>> {
        let mut declared =
            self.prepare_cached(r#"SELECT prefix, uri FROM main.twigsql_namespace WHERE "order" = ?1"#)?;
        Ok(declared.query_map([element], |row| row.try_into())?.collect::<rusqlite::Result<_>>()?)
    }

    fn has_declarations(&self) -> Result<bool> {
        Ok(self.prepare_cached("SELECT 1 FROM main.twigsql_namespace")?.exists([])?)
    }
}

impl BlockSource for Snapshot<'_> {
    fn read_blob(&self, header: &BlockHeader, blob: Blob, read: &mut dyn FnMut(&[u8])) -> Result<()> {
        let hot = match blob {
            Blob::Nodes => Hot::BlockNodes,
            Blob::Texts => Hot::BlockTexts,
        };
        self.with_hot(hot, |statement| {
            if let Some(bytes) =
                statement.query([header.id])?.next()?.and_then(|row| row.get_ref(0).ok()?.as_blob().ok())
            {
                read(bytes);
            }
            Ok(())
        })
    }
}

impl NodeStorage for Snapshot<'_> {
    fn sizes(&self) -> Sizes {
        self.sizes
    }

    fn offer(&self, job: &Job) -> Result<usize> {
        self.offer_to_workers(job)
    }

    fn require_fresh(&self) -> Result<()> {
        if self.meta().is_fresh() { Ok(()) } else { Err(Error::Stale) }
    }

    /// SQLite reports `sqlite3_interrupt` only to a statement that runs.
    fn check_interrupt(&self) -> Result<()> {
        self.prepare_cached("SELECT 1")?.exists([])?;
        Ok(())
    }

    fn ancestry(&self) -> &dyn Ancestry {
        &**self
    }

    fn end(&self) -> Order {
        Order(self.meta().next_order)
    }

    fn documents(&self) -> Result<Arc<[DocumentRange]>> {
        self.cached(
            |cache| cache.documents.as_ref(),
            || documents::all_documents(self),
            |cache, all| cache.documents = Some(all),
        )
    }

    fn documents_holding(&self, nodes: &[Entry]) -> Result<Arc<[DocumentRange]>> {
        if self.reads_few_documents(nodes.len()) {
            Ok(documents::holding(self, nodes)?.into())
        } else {
            self.documents()
        }
    }

    fn documents_starting(&self, range: &RangeInclusive<Order>) -> Result<Arc<[DocumentRange]>> {
        const FEW: usize = 64;
        if self.reads_few_documents(1) {
            let found = documents::starting(self, *range.start(), *range.end(), FEW)?;
            if found.len() < FEW {
                return Ok(found.into());
            }
        }
        self.documents()
    }

    fn has_several_documents(&self) -> Result<bool> {
        if !self.reads_few_documents(1) {
            return Ok(self.documents()?.len() > 1);
        }
        Ok(self.prepare_cached("SELECT 1 FROM main.document LIMIT 1 OFFSET 1")?.exists([])?)
    }

    fn find_document(&self, name: &str) -> Result<Option<DocumentRange>> {
        documents::find_document(self, name)
    }

    fn document_of(&self, node: Order) -> Result<(DocId, String)> {
        let sql =
            r#"SELECT docID, name FROM main.document WHERE "order" <= ?1 ORDER BY "order" DESC LIMIT 1"#;
        self.prepare_cached(sql)?
            .query_row([node], |row| row.try_into())
            .optional()?
            .ok_or(Error::NoSuchNode(node))
    }

    fn summary(&self) -> Result<Option<Arc<PathSummary>>> {
        let read = || {
            let last =
                self.query_row("SELECT coalesce(max(pathID), 0) FROM main.path", [], |row| row.get(0))?;
            let Some(mut summary) = PathSummary::up_to(last, &self.sizes) else { return Ok(None) };
            let mut statement =
                self.prepare("SELECT pathID, parentID, nameID, kind, nodecount FROM main.path")?;
            let mut rows = statement.query([])?;
            while let Some(row) = rows.next()? {
                summary.add(
                    row.get(0)?,
                    (row.get(1)?, row.get(2)?, row.get(3)?),
                    row.get::<_, i64>(4)?.max(0) as u64,
                )?;
            }
            Ok(Some(Arc::new(summary)))
        };
        self.cached(|cache| cache.summary.as_ref(), read, |cache, summary| cache.summary = Some(summary))
    }

    fn paths(&self) -> Result<Vec<PathRow>> {
        let mut statement = self.prepare(&in_main(sql::PATHS))?;
        let paths = statement.query_map([], |row| {
            let (id, parent, kind, count) =
                (row.get(0)?, row.get(1)?, row.get(2)?, row.get::<_, i64>(3)?.max(0) as u64);
            Ok(PathRow { id, parent, kind, count, uri: row.get(4)?, local: row.get(5)? })
        })?;
        Ok(paths.collect::<rusqlite::Result<_>>()?)
    }

    fn name(&self, id: NameId) -> Result<Arc<ExpandedName>> {
        let read = || {
            self.prepare_cached("SELECT uri, local FROM main.name WHERE nameID = ?1")?
                .query_row([id], |row| Ok(Arc::new(ExpandedName { uri: row.get(0)?, local: row.get(1)? })))
                .optional()?
                .ok_or_else(|| Error::Damaged(format!("nameID {id} has no row in name")))
        };
        self.cached(|cache| cache.names.get(&id), read, |cache, name| drop(cache.names.insert(id, name)))
    }

    fn matching_names(&self, test: &NameTest) -> Result<Arc<[NameId]>> {
        let read = || {
            let mut statement = self.prepare_cached(match test.local {
                Some(_) => "SELECT nameID FROM main.name WHERE local = ?1 AND uri = coalesce(?2, uri) ORDER BY +nameID",
                None => "SELECT nameID FROM main.name WHERE uri = coalesce(?2, uri) ORDER BY nameID",
            })?;
            let ids = statement.query_map((&test.local, &test.uri), |row| row.get(0))?;
            Ok(ids.collect::<rusqlite::Result<_>>()?)
        };
        let keep = |cache: &mut Cache, ids| {
            if cache.matching_names.len() == MAX_NAME_TESTS {
                cache.matching_names.clear();
            }
            cache.matching_names.insert(test.clone(), ids);
        };
        self.cached(|cache| cache.matching_names.get(test), read, keep)
    }

    fn prefix(&self, node: &Entry) -> Result<Option<String>> {
        let sql = match node.kind() {
            NodeKind::Element => r#"SELECT prefix FROM main.element WHERE "order" = ?1"#,
            _ => r#"SELECT prefix FROM main.attribute WHERE "order" = ?1"#,
        };
        Ok(self.prepare_cached(sql)?.query_row([node.order], |row| row.get(0))?)
    }

    fn declared_prefixes(&self) -> Result<Vec<(String, String)>> {
        let read = || {
            let is_quick = self.meta().is_fresh() && schema::find(self, schema::PREFIX_INDEX)?.is_some();
            let sql = if is_quick {
                include_str!("../../../sql/declared.sql").into()
            } else {
                in_main(sql::DECLARED_PREFIXES)
            };
            Ok(self.prepare(&sql)?.query_map([], |row| row.try_into())?.collect::<rusqlite::Result<_>>()?)
        };
        let keep = |cache: &mut Cache, pairs| cache.declared_prefixes = Some(pairs);
        Ok(self.cached(|cache| cache.declared_prefixes.as_ref(), read, keep)?.to_vec())
    }

    fn declared_uris(&self, prefix: &str, document: Option<DocId>) -> Result<Vec<String>> {
        let Some(document) = document else {
            let pairs = self.declared_prefixes()?.into_iter();
            let mut uris: Vec<_> = pairs.filter(|pair| pair.0 == prefix).map(|pair| pair.1).collect();
            uris.sort_unstable();
            uris.truncate(URIS_LISTED);
            return Ok(uris);
        };
        let mut statement = self.prepare_cached(&in_main(&format!(
            r#"SELECT DISTINCT uri FROM document CROSS JOIN ({}) AS bound
               WHERE document.docID = ?2 AND bound."order" BETWEEN document."order" AND maxorder AND +prefix = ?1
               ORDER BY +uri LIMIT {URIS_LISTED}"#,
            include_str!("../../../sql/prefixes.sql")
        )))?;
        Ok(statement.query_map((prefix, document), |row| row.get(0))?.collect::<rusqlite::Result<_>>()?)
    }

    fn directory(&self, stream: Stream) -> Result<Arc<[BlockHeader]>> {
        self.cached(
            |cache| cache.directories.get(&stream),
            || blocks::directory(self, stream),
            |cache, headers| drop(cache.directories.insert(stream, headers)),
        )
    }

    fn append_value(&self, node: Order, out: &mut String) -> Result<()> {
        self.with_hot(Hot::Value, |statement| append_all(statement.query([node])?, out).map(drop))
    }

    fn append_text(&self, first: Order, last: Order, out: &mut String) -> Result<u64> {
        self.with_hot(Hot::Text, |statement| append_all(statement.query((first, last))?, out))
    }

    fn scan_text(&self, ranges: &[Span], take: TakeText<'_>) -> Result<()> {
        let (Some(first), Some(last)) = (ranges.first(), ranges.last()) else { return Ok(()) };
        let many = self.sizes.rows_before_pages;
        let are_dense =
            ranges.len() >= many && last.1.0.abs_diff(first.0.0) / (ranges.len() as u64) < NUMBERS_PER_PAGE;
        let rest = if are_dense { ranges.to_vec() } else { self.step_through_text(ranges, many, take)? };
        if rest.is_empty() {
            return Ok(());
        }
        match ValuePages::open(self)? {
            Some(pages) => pages.scan_text(&rest, take),
            None => self.step_through_text(&rest, usize::MAX, take).map(drop),
        }
    }

    fn text_ranges_with(&self, keys: &[String], most: usize) -> Result<Option<Vec<Span>>> {
        text_index::ranges_with(self, &self.meta(), keys, most)
    }

    fn scan_rows(
        &self,
        first: Order,
        last: Order,
        take: &mut dyn FnMut(&NodeRow<'_>) -> Result<()>,
    ) -> Result<()> {
        self.with_row_scanner(|scanner| scanner.scan(first, last, take))
    }
}

impl Snapshot<'_> {
    /// Scans text by SQL, until some range has given `most` rows. Returns the ranges that are then left.
    fn step_through_text(&self, ranges: &[Span], most: usize, take: TakeText<'_>) -> Result<Vec<Span>> {
        self.with_hot(Hot::NumberedText, |statement| {
            for (index, &range) in ranges.iter().enumerate() {
                let (mut rows, mut count) = (statement.query(range)?, 0);
                while let Some(row) = rows.next()? {
                    let order = row.get(0)?;
                    if count == most {
                        return Ok([&[(order, range.1)], &ranges[index + 1..]].concat());
                    }
                    if take(order, row.get_ref(1)?.as_bytes()?).is_break() {
                        return Ok(Vec::new());
                    }
                    count += 1;
                }
            }
            Ok(Vec::new())
        })
    }
}

/// Appends the one column of each row, and returns how many there were.
fn append_all(mut rows: rusqlite::Rows<'_>, out: &mut String) -> Result<u64> {
    let mut count = 0;
    while let Some(row) = rows.next()? {
        out.push_str(row.get_ref(0)?.as_str()?);
        count += 1;
    }
    Ok(count)
}
