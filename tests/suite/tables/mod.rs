//! Rows and columns: from the library, from the command line, and from other clients.

mod cells;
#[cfg(feature = "cli")]
mod clients;
#[cfg(feature = "cli")]
mod commands;
mod inference;
pub mod options;
mod saving;

use serde_json::{Value as Json, json};
use twigsql::rusqlite::types::ValueRef;
use twigsql::{Cell, ColumnType, Dialect, QueryOptions, Store, Table};

fn table(store: &Store, rows: &str, columns: &[&str]) -> Table {
    let columns = columns.iter().map(|column| column.parse().unwrap());
    store.table(rows, columns, &QueryOptions::default()).unwrap()
}

fn as_json(cell: &Cell) -> Json {
    match cell {
        Cell::Text(text) | Cell::Date(text) | Cell::Timestamp(text) => json!(text),
        Cell::Boolean(truth) => json!(truth),
        Cell::Integer(number) => json!(number),
        Cell::Real(number) => json!(number),
        Cell::Array(items) => items.iter().map(as_json).collect(),
        _ => Json::Null,
    }
}

fn by_merge(store: &Store, table: &Table) -> twigsql::Result<Json> {
    store.rows(table)?.map(|row| Ok(row?.cells.iter().map(as_json).collect::<Json>())).collect()
}

fn by_sql(store: &Store, table: &Table) -> twigsql::Result<Json> {
    let mut statement = store.connection().prepare(&table.to_sql(Dialect::Sqlite)?)?;
    let rows = statement.query_map([], |row| {
        let cells = table.columns().iter().enumerate().map(|(at, column)| match row.get_ref_unwrap(at) {
            ValueRef::Text(text) if column.is_array() => serde_json::from_slice(text).unwrap(),
            ValueRef::Text(text) => json!(str::from_utf8(text).unwrap()),
            ValueRef::Integer(truth) if column.column_type() == ColumnType::Boolean => json!(truth == 1),
            ValueRef::Integer(number) => json!(number),
            ValueRef::Real(number) => json!(number),
            _ => Json::Null,
        });
        Ok(cells.collect::<Json>())
    })?;
    Ok(rows.collect::<Result<_, _>>()?)
}

/// The rows as arrays, on which the merge engine and the view's SQL must agree.
#[track_caller]
fn agreed(store: &Store, table: &Table) -> Json {
    let rows = by_merge(store, table).unwrap();
    assert_eq!(by_sql(store, table).unwrap(), rows, "{table:?}");
    rows
}
