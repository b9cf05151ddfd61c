//! Listing and finding documents.

use std::borrow::Borrow;
use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension};
use rustc_hash::FxHashSet;

use super::Database;
use crate::model::{DocumentRange, Entry};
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

/// The first `most` documents that start in `first..=last`, in order.
pub(super) fn starting(
    connection: &Connection,
    first: Order,
    last: Order,
    most: usize,
) -> Result<Vec<DocumentRange>> {
    let sql =
        r#"SELECT docID, "order", maxorder FROM main.document WHERE "order" BETWEEN ?1 AND ?2 ORDER BY 2"#;
    let mut statement = connection.prepare_cached(sql)?;
    Ok(statement.query_map((first, last), range_from_row)?.take(most).collect::<rusqlite::Result<_>>()?)
}

/// The documents that hold some nodes, in order.
pub(super) fn holding(connection: &Connection, nodes: &[Entry]) -> Result<Vec<DocumentRange>> {
    let sql =
        r#"SELECT docID, "order", maxorder FROM main.document WHERE "order" <= ?1 ORDER BY 2 DESC LIMIT 1"#;
    let (mut statement, mut found) = (connection.prepare_cached(sql)?, Vec::<DocumentRange>::new());
    for node in nodes {
        if found.last().is_none_or(|last| !(last.order..=last.max).contains(&node.order)) {
            found.extend(statement.query_row([node.order], range_from_row).optional()?);
        }
    }
    found.sort_unstable_by_key(|document| document.order);
    found.dedup_by_key(|document| document.order);
    Ok(found)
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

    /// Whether they are just these, which are distinct.
    pub(super) fn are(&self, pairs: &[(String, String)]) -> bool {
        self.0.len() == pairs.len() && pairs.iter().all(|pair| self.contains(pair))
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
}
