//! `twigsql_level`: the elements and attributes of editable documents, in breadth-first order.

use rusqlite::Connection;

use super::documents::range_from_row;
use crate::model::DocumentRange;
use crate::{DocId, Order, Result};

/// The rows that the table is to hold for the document `?1`, between the numbers `?2` and `?3`.
pub(super) const NODES: &str = r#"
    SELECT ?1 AS docID, depth, "order" FROM main.element WHERE "order" BETWEEN ?2 AND ?3
    UNION ALL SELECT ?1, depth, "order" FROM main.attribute WHERE "order" BETWEEN ?2 AND ?3"#;

pub(super) fn is_listed(connection: &Connection, document: DocId) -> Result<bool> {
    Ok(connection.prepare_cached("SELECT 1 FROM main.twigsql_level WHERE docID = ?1")?.exists([document])?)
}

/// Lists the documents from the number `from` on that were numbered with gaps.
pub(super) fn list_gapped(connection: &Connection, from: Order) -> Result<()> {
    let sql = r#"SELECT docID, "order", maxorder FROM main.document WHERE "order" >= ?1 AND gap > 1"#;
    for document in connection.prepare_cached(sql)?.query_map([from], range_from_row)? {
        let DocumentRange { id, order, max } = document?;
        learn(connection, id, order, max)?;
    }
    Ok(())
}

/// Adds the nodes numbered `first..=last`.
pub(super) fn learn(connection: &Connection, document: DocId, first: Order, last: Order) -> Result<()> {
    let sql = format!(r#"INSERT OR FAIL INTO main.twigsql_level (docID, depth, "order") {NODES}"#);
    connection.prepare_cached(&sql)?.execute((document, first, last))?;
    Ok(())
}

/// Takes out the nodes numbered `first..=last`, which must still be in the tables.
pub(super) fn forget(connection: &Connection, document: DocId, first: Order, last: Order) -> Result<()> {
    let sql = r#"DELETE FROM main.twigsql_level WHERE docID = ?1 AND depth = ?2 AND "order" = ?3"#;
    let (mut nodes, mut delete) = (connection.prepare_cached(NODES)?, connection.prepare_cached(sql)?);
    let mut rows = nodes.query((document, first, last))?;
    while let Some(row) = rows.next()? {
        delete.execute((document, row.get::<_, u32>(1)?, row.get::<_, Order>(2)?))?;
    }
    Ok(())
}

pub(super) fn forget_document(connection: &Connection, document: DocId) -> Result<()> {
    connection.prepare_cached("DELETE FROM main.twigsql_level WHERE docID = ?1")?.execute([document])?;
    Ok(())
}
