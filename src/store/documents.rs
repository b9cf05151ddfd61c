//! Listing, finding and removing documents.

use std::borrow::Borrow;
use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension};
use rustc_hash::FxHashSet;

use super::catalog::Catalog;
use super::transaction::Writing;
use super::{Entry, Snapshot, Store, levels, packed};
use crate::xml::Name;
use crate::{DocId, Error, Order, Result};

/// Makes the element `?1` bind the prefix `?2` to the URI `?3`.
pub(super) const DECLARE_NAMESPACE: &str = r#"INSERT INTO main.twigsql_namespace (docID, "order", prefix, uri)
    SELECT docID, "order", ?2, ?3 FROM main.element WHERE "order" = ?1
    ON CONFLICT ("order", prefix) DO UPDATE SET uri = excluded.uri"#;

/// A stored document.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Document {
    /// The column `docID`.
    pub id: DocId,
    /// The name it was loaded under.
    pub name: String,
    /// The document node's number.
    pub order: Order,
    /// The end of the document's range of numbers.
    pub maxorder: Order,
    /// How many elements it has.
    pub elements: u64,
}

/// A document's range of numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub id: DocId,
    pub order: Order,
    pub max: Order,
}

impl Span {
    pub(super) fn from_row(row: &rusqlite::Row<'_>) -> rusqlite::Result<Self> {
        Ok(Self { id: row.get(0)?, order: row.get(1)?, max: row.get(2)? })
    }

    pub(super) fn all(connection: &Connection) -> Result<Arc<[Self]>> {
        let sql = r#"SELECT docID, "order", maxorder FROM main.document ORDER BY "order""#;
        Ok(connection.prepare_cached(sql)?.query_map([], Self::from_row)?.collect::<rusqlite::Result<_>>()?)
    }

    pub(crate) fn find(connection: &Connection, name: &str) -> Result<Option<Self>> {
        let sql = r#"SELECT docID, "order", maxorder FROM main.document WHERE name = ?1"#;
        Ok(connection.prepare_cached(sql)?.query_row([name], Self::from_row).optional()?)
    }

    pub(crate) fn named(connection: &Connection, name: &str) -> Result<Self> {
        Self::find(connection, name)?.ok_or_else(|| Error::NoSuchDocument(name.to_owned()))
    }

    /// The one of `spans`, which are in order, that holds the node numbered `order`.
    pub(crate) fn holding(spans: &[Self], order: Order) -> Result<Self> {
        let span =
            spans.get(spans.partition_point(|span| span.max < order)).filter(|span| span.order <= order);
        span.copied().ok_or_else(|| Error::Damaged(format!("node {order} lies in no document")))
    }

    pub(crate) fn entry(self) -> Entry {
        Entry::document(self.order, self.max)
    }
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

impl Snapshot<'_> {
    /// The id and the name of the document that holds the node numbered `order`.
    pub(crate) fn document_of(&self, order: Order) -> Result<(DocId, String)> {
        let sql =
            r#"SELECT docID, name FROM main.document WHERE "order" <= ?1 ORDER BY "order" DESC LIMIT 1"#;
        let found = self.prepare_cached(sql)?.query_row([order], |row| Ok((row.get(0)?, row.get(1)?)));
        found.optional()?.ok_or(Error::NoSuchNode(order))
    }
}

impl<C: Borrow<Connection>> Store<C> {
    /// The documents, in the order that queries see them.
    pub fn documents(&self) -> Result<Vec<Document>> {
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

    /// Removes the named documents: all of them or, after an error, none. Their numbers are never
    /// used again.
    pub fn remove(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        let writing = Writing::begin(self.connection())?;
        let spans =
            names.into_iter().map(|name| Span::named(&writing, name.as_ref())).collect::<Result<Vec<_>>>()?;
        let mut catalog = Catalog::new(self.connection())?;
        for span in spans {
            clear(&writing, &mut catalog, span)?;
            writing.prepare_cached("DELETE FROM main.document WHERE docID = ?1")?.execute([span.id])?;
        }
        catalog.finish()?;
        writing.commit()
    }
}

/// Deletes all of a document but its own row.
pub(super) fn clear(writing: &Writing<'_>, catalog: &mut Catalog<'_>, document: Span) -> Result<()> {
    if writing.meta.is_fresh() {
        packed::forget(writing, document.order, document.max)?;
        levels::forget_document(writing, document.id)?;
    }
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
