//! What `load --update` goes by: the stamps of the files that were loaded (`sql/sources.sql`), and for a file
//! that has a new stamp, the comparison of its documents with the stored ones.

use rusqlite::Connection;
use rustc_hash::{FxHashMap, FxHashSet};

use super::catalog::Catalog;
use super::documents::IdDeclarations;
use super::rows::{Columns, RowScanner};
use super::schema;
use crate::ingest::{Numbering, Shredded};
use crate::model::{DocumentRange, NodeRow, PathId};
use crate::xml::Stamp;
use crate::{DocId, Error, NodeKind, Order, Result};

/// The table `twigsql_source` during a write.
pub(super) struct Sources<'a> {
    connection: &'a Connection,
    has_table: bool,
    /// The files that need not be read if they still have these stamps, and their documents.
    known: FxHashMap<Stamp, Vec<DocId>>,
}

impl<'a> Sources<'a> {
    pub(super) fn open(connection: &'a Connection) -> Result<Self> {
        let has_table = schema::find(connection, "twigsql_source")?.is_some();
        Ok(Self { connection, has_table, known: FxHashMap::default() })
    }

    /// The stamps of the files in these inputs whose documents are all still stored.
    pub(super) fn recall(&mut self, input_names: impl Iterator<Item = String>) -> Result<FxHashSet<Stamp>> {
        // Each document's name is its input's, or goes on from that with `#` or `/`. After those comes `0`.
        let sql = "SELECT docID, file, size, modified, globs, documents
                   FROM main.document CROSS JOIN main.twigsql_source USING (docID)
                   WHERE name >= ?1 AND name < ?1 || '0'";
        let mut found: FxHashMap<(Stamp, i64), FxHashSet<DocId>> = FxHashMap::default();
        for name in input_names.filter(|_| self.has_table) {
            let mut statement = self.connection.prepare_cached(sql)?;
            let mut rows = statement.query([name])?;
            while let Some(row) = rows.next()? {
                let (id, file, size, modified, globs, documents) = row.try_into()?;
                found.entry((Stamp { file, size, modified, globs }, documents)).or_default().insert(id);
            }
        }
        let whole = found.into_iter().filter(|((_, documents), stored)| stored.len() as i64 == *documents);
        self.known = whole.map(|((stamp, _), stored)| (stamp, Vec::from_iter(stored))).collect();
        Ok(self.known.keys().cloned().collect())
    }

    /// The documents of a file that [`recall`](Self::recall) gave.
    pub(super) fn documents_of(&self, stamp: &Stamp) -> &[DocId] {
        self.known.get(stamp).map_or(&[], Vec::as_slice)
    }

    /// Notes that these are all the documents of a file.
    pub(super) fn record(&mut self, stamp: &Stamp, documents: &[DocId]) -> Result<()> {
        if !std::mem::replace(&mut self.has_table, true) {
            self.connection.execute_batch(include_str!("../../../sql/sources.sql"))?;
        }
        let mut insert = self.connection.prepare_cached(
            "REPLACE INTO main.twigsql_source (docID, file, size, modified, globs, documents) VALUES (?, ?, ?, ?, ?, ?)",
        )?;
        for id in documents {
            insert.execute((
                id,
                &stamp.file,
                stamp.size,
                stamp.modified,
                &stamp.globs,
                documents.len() as i64,
            ))?;
        }
        Ok(())
    }

    pub(super) fn forget(&self, document: DocId) -> Result<()> {
        if self.has_table {
            self.connection
                .prepare_cached("DELETE FROM main.twigsql_source WHERE docID = ?1")?
                .execute([document])?;
        }
        Ok(())
    }
}

/// Whether a document would be stored just as `stored` is. The comparison goes by the nodes' numbers, so one
/// that has been edited, or that has another gap, differs.
pub(super) fn is_stored_as(
    connection: &Connection,
    catalog: &mut Catalog<'_>,
    (document, gap): (&Shredded, u32),
    stored: DocumentRange,
) -> Result<bool> {
    if document.maxorder(stored.order, gap) != Some(stored.max)
        || !has_prolog(connection, document, gap, stored.id)?
    {
        return Ok(false);
    }
    // A name that this adds is new, so the document differs and needs it anyway.
    let names = document.names.iter().map(|name| catalog.name(name)).collect::<Result<_>>()?;
    let paths = vec![PathId::DOCUMENT; document.paths.len()];
    let mut comparison = Comparison {
        connection,
        scanner: RowScanner::new(connection, Columns::Content)?,
        next: stored.order,
        unmatched_declarations: 0,
        is_same: true,
    };
    document.rows(&Numbering { order: stored.order, gap, names, paths }, |rows| {
        let last = rows.last().map_or(stored.order, |row| row.order);
        comparison.pass(rows, last)
    })?;
    comparison.pass(&[], stored.max)?;
    Ok(comparison.is_same && comparison.unmatched_declarations == 0)
}

fn has_prolog(connection: &Connection, document: &Shredded, gap: u32, id: DocId) -> Result<bool> {
    let sql = "SELECT 1 FROM main.document WHERE docID = ?1 AND (gap, standalone, doctype) IS (?2, ?3, ?4)";
    let prolog = &document.prolog;
    Ok(connection.prepare_cached(sql)?.exists((id, gap, prolog.standalone, &prolog.doctype))?
        && IdDeclarations::read(connection, id)?.are(&prolog.id_declarations))
}

struct Comparison<'a> {
    connection: &'a Connection,
    scanner: RowScanner<'a>,
    /// The stored rows before this number have been compared.
    next: Order,
    /// Stored declarations less new ones. They are counted, not paired, as the store has them in another order.
    unmatched_declarations: i64,
    is_same: bool,
}

impl Comparison<'_> {
    /// Compares the next rows with the stored ones up to the number `last`.
    fn pass(&mut self, rows: &[NodeRow<'_>], last: Order) -> Result<()> {
        if !self.is_same {
            return Ok(());
        }
        let is_declaration = |row: &&NodeRow<'_>| row.kind == NodeKind::Namespace;
        let sql = r#"SELECT 1 FROM main.twigsql_namespace WHERE "order" = ?1 AND prefix = ?2 AND uri = ?3"#;
        for row in rows.iter().filter(is_declaration) {
            self.is_same &=
                self.connection.prepare_cached(sql)?.exists((row.order, row.prefix, row.value))?;
            self.unmatched_declarations -= 1;
        }
        let mut nodes = rows.iter().filter(|row| !is_declaration(row));
        let scanned = self.scanner.scan(self.next, last, |stored| {
            if is_declaration(&stored) {
                self.unmatched_declarations += 1;
            } else {
                self.is_same &= nodes.next().is_some_and(|new| content(new) == content(stored));
            }
            Ok(())
        });
        match scanned {
            Err(Error::Damaged(_)) => self.is_same = false,
            other => other?,
        }
        self.is_same &= nodes.next().is_none();
        self.next = self.next.max(Order(last.0 + 1));
        Ok(())
    }
}

/// The columns that a scan for [`Columns::Content`] reads.
fn content<'a>(row: &NodeRow<'a>) -> NodeRow<'a> {
    let NodeRow { maxorder, name, prefix, is_id, value, .. } = *row;
    NodeRow { maxorder, name, prefix, is_id, value, ..NodeRow::blank(row.kind, row.order) }
}
