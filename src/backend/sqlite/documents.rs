//! Listing, finding and removing documents.

use std::borrow::Borrow;
use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension};
use rustc_hash::FxHashSet;

use super::catalog::Catalog;
use super::transaction::Writing;
use super::{Database, levels};
use crate::model::DocumentRange;
use crate::xml::Name;
use crate::{DocId, Document, Error, Order, Result};

/// Makes the element `?1` bind the prefix `?2` to the URI `?3`.
pub(super) const DECLARE_NAMESPACE: &str = r#"INSERT INTO main.twigsql_namespace (docID, "order", prefix, uri)
    SELECT docID, "order", ?2, ?3 FROM main.element WHERE "order" = ?1
    ON CONFLICT ("order", prefix) DO UPDATE SET uri = excluded.uri"#;

/// Reads `docID, "order", maxorder`.
pub(super) fn range_from_row(row: &rusqlite::Row<'_>) -> rusqlite::Result<DocumentRange> {
    Ok(DocumentRange { id: row.get(0)?, order: row.get(1)?, max: row.get(2)? })
}

pub(super) fn all_documents(connection: &Connection) -> Result<Arc<[DocumentRange]>> {
    let sql = r#"SELECT docID, "order", maxorder FROM main.document ORDER BY "order""#;
    Ok(connection.prepare_cached(sql)?.query_map([], range_from_row)?.collect::<rusqlite::Result<_>>()?)
}

pub(super) fn find_document(connection: &Connection, name: &str) -> Result<Option<DocumentRange>> {
    let sql = r#"SELECT docID, "order", maxorder FROM main.document WHERE name = ?1"#;
    Ok(connection.prepare_cached(sql)?.query_row([name], range_from_row).optional()?)
}

pub(super) fn require_document(connection: &Connection, name: &str) -> Result<DocumentRange> {
    find_document(connection, name)?.ok_or_else(|| Error::NoSuchDocument(name.to_owned()))
}

/// The (element, attribute) pairs, named as written, that a document's DTD declares as IDs.
pub(super) struct IdDeclarations(FxHashSet<(String, String)>);

impl IdDeclarations {
    pub(super) fn read(connection: &Connection, document: DocId) -> Result<Self> {
        let sql = "SELECT element, attribute FROM main.twigsql_id_declaration WHERE docID = ?1";
        let mut statement = connection.prepare_cached(sql)?;
        let pairs = statement.query_map([document], |row| Ok((row.get(0)?, row.get(1)?)))?;
        Ok(Self(pairs.collect::<rusqlite::Result<_>>()?))
    }

    pub(super) fn contains(&self, pair: &(String, String)) -> bool {
        self.0.contains(pair)
    }

    /// The column `isid` of an attribute.
    pub(super) fn covers(&self, element: Name<'_>, attribute: Name<'_>) -> bool {
        (attribute.prefix, attribute.local) == ("xml", "id")
            || !self.0.is_empty() && self.0.contains(&(element.written(), attribute.written()))
    }
}

impl<C: Borrow<Connection>> Database<C> {
    pub(crate) fn documents(&self) -> Result<Vec<Document>> {
        let snapshot = self.snapshot()?;
        let mut statement = snapshot.prepare(
            r#"SELECT docID, name, "order", maxorder,
                      (SELECT count(*) FROM main.element e WHERE e."order" BETWEEN d."order" AND d.maxorder)
               FROM main.document d ORDER BY "order""#,
        )?;
        let documents = statement.query_map([], |row| {
            let elements = row.get::<_, i64>(4)? as u64;
            Ok(Document {
                id: row.get(0)?,
                name: row.get(1)?,
                order: row.get(2)?,
                maxorder: row.get(3)?,
                elements,
            })
        })?;
        Ok(documents.collect::<rusqlite::Result<_>>()?)
    }

    pub(crate) fn remove(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        let writing = self.write()?;
        let documents = names
            .into_iter()
            .map(|name| require_document(&writing, name.as_ref()))
            .collect::<Result<Vec<_>>>()?;
        let mut catalog = Catalog::open(self.connection())?;
        for document in documents {
            clear(&writing, &mut catalog, document)?;
            writing.prepare_cached("DELETE FROM main.document WHERE docID = ?1")?.execute([document.id])?;
        }
        catalog.finish()?;
        writing.commit()
    }
}

/// Deletes all of a document but its own row.
pub(super) fn clear(writing: &Writing<'_>, catalog: &mut Catalog<'_>, document: DocumentRange) -> Result<()> {
    if writing.meta.is_fresh() {
        writing.blocks().forget(document.order, document.max)?;
        levels::forget_document(writing, document.id)?;
    }
    writing.text_changes.note(document.order, document.max);
    delete_rows(writing, catalog, document.order, document.max)?;
    writing
        .prepare_cached("DELETE FROM main.twigsql_id_declaration WHERE docID = ?1")?
        .execute([document.id])?;
    Ok(())
}

/// Deletes the nodes numbered `first..=last` from the base tables and the paths' counts.
pub(super) fn delete_rows(
    connection: &Connection,
    catalog: &mut Catalog<'_>,
    first: Order,
    last: Order,
) -> Result<()> {
    for table in ["element", "attribute"] {
        let sql = format!(r#"SELECT pathID FROM main.{table} WHERE "order" BETWEEN ?1 AND ?2"#);
        for path in connection.prepare_cached(&sql)?.query_map((first, last), |row| row.get(0))? {
            catalog.count(path?, -1);
        }
    }
    for table in ["element", "attribute", "value", "twigsql_namespace"] {
        let sql = format!(r#"DELETE FROM main.{table} WHERE "order" BETWEEN ?1 AND ?2"#);
        connection.prepare_cached(&sql)?.execute((first, last))?;
    }
    Ok(())
}
