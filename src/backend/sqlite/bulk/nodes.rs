//! Rows into the trees of the node tables and of their indexes.
//!
//! The records here must have the columns of `sql/schema.sql`, in its order, and the indexes must be those of
//! `sql/indexes.sql`. A test compares the result with what SQLite's own inserts give.

use std::path::Path;

use rusqlite::Connection;

use super::BulkLoad;
use super::buckets::Buckets;
use super::pages::{Page, PageWriter};
use super::record::Record;
use super::tree::Tree;
use crate::backend::sqlite::insert::Tables;
use crate::backend::sqlite::schema::NODE_INDEXES;
use crate::model::NodeRow;
use crate::{DocId, NodeKind, Result};

/// Until [`finish`](Self::finish), SQLite sees these tables as empty.
pub(crate) struct NodeTrees<'a> {
    connection: &'a Connection,
    pages: PageWriter<'a>,
    element: Tree,
    attribute: Tree,
    value: Tree,
    /// In the order of [`NODE_INDEXES`].
    indexes: [Buckets; 3],
}

impl<'a> NodeTrees<'a> {
    /// `connection` must be in a transaction that has created the schema.
    pub(in crate::backend::sqlite) fn new(connection: &'a Connection, load: &'a BulkLoad) -> Result<Self> {
        let pages = PageWriter::new(connection, &load.file, load.tuning.batch_bytes)?;
        let [element, attribute, value] = [(); 3].map(|()| Tree::table(&pages));
        let folder = load.file.path().parent().map(Path::to_owned);
        let indexes = NODE_INDEXES.map(|_| Buckets::new(load.tuning.sort_bytes, folder.clone()));
        Ok(Self { connection, pages, element, attribute, value, indexes })
    }

    /// Each table's rows must come in document order. Namespace declarations are passed over.
    pub(in crate::backend::sqlite) fn append(
        &mut self,
        tables: Tables,
        document: DocId,
        rows: &[NodeRow<'_>],
    ) -> Result<()> {
        let [element_by_name, element_by_path, attribute_by_name] = &mut self.indexes;
        for row in rows.iter().filter(|row| row.kind != NodeKind::Namespace) {
            let rowid = row.order.0;
            if row.kind == NodeKind::Element {
                let mut record = Record::new();
                push_structure(record.integer(document.0).null().integer(row.maxorder.0), row);
                self.element.push_row(rowid, &record, &mut self.pages)?;
                element_by_name.push(row.name.0, rowid)?;
                element_by_path.push(row.path.0, rowid)?;
                continue;
            }
            if row.kind == NodeKind::Attribute && tables != Tables::Value {
                // `maxorder` is a virtual column here, so it is not stored.
                let mut record = Record::new();
                push_structure(record.integer(document.0).null(), row).integer(row.is_id);
                self.attribute.push_row(rowid, &record, &mut self.pages)?;
                attribute_by_name.push(row.name.0, rowid)?;
            }
            if tables != Tables::AllButValue {
                let mut record = Record::new();
                record.integer(document.0).null().integer(row.parentorder.0).integer(row.path.0);
                record.integer(row.kind.code());
                let is_named = row.kind == NodeKind::ProcessingInstruction;
                if is_named { record.integer(row.name.0) } else { record.null() }.text(row.value);
                self.value.push_row(rowid, &record, &mut self.pages)?;
            }
        }
        self.pages.write_if_due()
    }

    /// Builds the indexes, and puts all six trees in the place of SQLite's empty ones.
    pub(in crate::backend::sqlite) fn finish(self) -> Result<()> {
        let Self { connection, mut pages, element, attribute, value, indexes } = self;
        let root_number = |name: &str| -> Result<u32> {
            let sql = "SELECT rootpage FROM main.sqlite_schema WHERE name = ?1";
            Ok(connection.query_row(sql, [name], |row| row.get(0))?)
        };
        let mut roots = Vec::new();
        for (name, table) in [("element", element), ("attribute", attribute), ("value", value)] {
            roots.push((root_number(name)?, table.finish(&mut pages)));
        }
        for (name, entries) in NODE_INDEXES.into_iter().zip(indexes) {
            roots.push((root_number(name)?, build_index(entries, &mut pages)?));
        }
        pages.write(roots)
    }
}

/// The columns that `element` and `attribute` share.
#[inline(always)]
fn push_structure<'r, 'a>(record: &'r mut Record<'a>, row: &NodeRow<'a>) -> &'r mut Record<'a> {
    record.integer(row.depth).integer(row.parentorder.0).integer(row.parentmax.0).integer(row.gdorder);
    record.integer(row.path.0).integer(row.name.0);
    if row.prefix.is_empty() { record.null() } else { record.text(row.prefix) }
}

fn build_index(entries: Buckets, pages: &mut PageWriter<'_>) -> Result<Page> {
    let mut index = Tree::index(pages);
    entries.drain(|key, rowid| {
        index.push_entry(Record::new().integer(key).integer(rowid), pages);
        pages.write_if_due()
    })?;
    Ok(index.finish(pages))
}
