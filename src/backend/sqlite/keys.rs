//! The foreign keys of the user's tables.

use rusqlite::Connection;

use crate::Result;
use crate::table::quoted;

pub(super) struct ForeignKey {
    /// The table that has the key.
    pub child: String,
    columns: Vec<String>,
    /// The table that it refers to.
    pub parent: String,
}

pub(super) fn foreign_keys(connection: &Connection) -> Result<Vec<ForeignKey>> {
    let mut tables = connection.prepare_cached("SELECT name FROM main.sqlite_schema WHERE type = 'table'")?;
    let mut keys: Vec<ForeignKey> = Vec::new();
    for child in tables.query_map([], |row| row.get::<_, String>(0))? {
        let child = child?;
        connection.pragma(Some("main"), "foreign_key_list", &child, |row| {
            if row.get::<_, i64>("seq")? == 0 {
                keys.push(ForeignKey {
                    child: child.clone(),
                    columns: Vec::new(),
                    parent: row.get("table")?,
                });
            }
            let column = row.get("from")?;
            if let Some(key) = keys.last_mut() {
                key.columns.push(column);
            }
            Ok(())
        })?;
    }
    Ok(keys)
}

/// A key by which a row of another table refers to one of `tables`. To drop them would delete, change or orphan
/// that row.
pub(super) fn key_in_use(connection: &Connection, tables: &[&str]) -> Result<Option<ForeignKey>> {
    let is_listed = |name: &str| tables.iter().any(|table| table.eq_ignore_ascii_case(name));
    for key in
        foreign_keys(connection)?.into_iter().filter(|key| !is_listed(&key.child) && is_listed(&key.parent))
    {
        let is_set: Vec<_> = key.columns.iter().map(|column| quoted(column) + " NOT NULL").collect();
        let sql = format!("SELECT 1 FROM main.{} WHERE {}", quoted(&key.child), is_set.join(" AND "));
        if connection.prepare(&sql)?.exists([])? {
            return Ok(Some(key));
        }
    }
    Ok(None)
}
