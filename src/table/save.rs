//! Keeping a table in the store's database, as rows or as a view.

use std::borrow::Borrow;

use rusqlite::types::{ToSql, ToSqlOutput, Value};
use rusqlite::{Connection, OptionalExtension};

use super::{Cell, SaveOptions, Table, TableReport};
use crate::store::{ROW_FUNCTION, Writing, dependent_table};
use crate::{Dialect, Error, Result, Store};

impl<C: Borrow<Connection>> Store<C> {
    /// Writes the rows to a new SQL table: all of them or, after an error, none. Arrays are JSON text.
    pub fn save_table(&mut self, name: &str, table: &Table, options: &SaveOptions) -> Result<TableReport> {
        let create = table.table_sql(name, Dialect::Sqlite)?;
        let writing = Writing::begin(self.connection())?;
        make_way(&writing, name, options)?;
        writing.execute(&create, [])?;
        let report = {
            let places = vec!["?"; table.columns.len()].join(", ");
            let name = Table::users_identifier(name)?;
            let mut insert = writing.prepare(&format!("INSERT INTO main.{name} VALUES ({places})"))?;
            let mut rows = self.rows(table)?;
            for row in &mut rows {
                insert.execute(rusqlite::params_from_iter(row?.cells))?;
            }
            rows.report()
        };
        writing.commit()?;
        Ok(report)
    }

    /// Creates a view of the rows in plain SQL, which any SQLite client can read and which follows
    /// later loads. The present rows are computed once, so that a misfit shows now.
    pub fn save_view(&mut self, name: &str, table: &Table, options: &SaveOptions) -> Result<TableReport> {
        let create = table.view_sql(name, Dialect::Sqlite)?;
        let writing = Writing::begin(self.connection())?;
        make_way(&writing, name, options)?;
        writing.execute(&create, [])?;
        // SQLite resolves a view, and meets its own limits, only when the view is read.
        writing.prepare(&format!("SELECT * FROM main.{}", Table::users_identifier(name)?))?;
        let report = {
            let mut rows = self.rows(table)?;
            rows.try_for_each(|row| row.map(drop))?;
            rows.report()
        };
        writing.commit()?;
        Ok(report)
    }
}

fn make_way(connection: &Connection, name: &str, options: &SaveOptions) -> Result<()> {
    let refuse = |why: String| Err(Error::InvalidOption(format!("{why}; choose another name")));
    if name.eq_ignore_ascii_case(ROW_FUNCTION) {
        return refuse(format!("a table named {name:?} would hide SQLite's function, which queries need"));
    }
    let sql = "SELECT type FROM main.sqlite_schema WHERE name = ?1 COLLATE NOCASE AND type <> 'trigger'";
    let kind = match connection.query_row(sql, [name], |row| row.get::<_, String>(0)).optional()?.as_deref() {
        None => return Ok(()),
        Some("index") => return refuse(format!("an index is named {name:?}")),
        Some(_) if !options.replace => return Err(Error::TableExists(name.to_owned())),
        Some("view") => "VIEW",
        Some(_) => "TABLE",
    };
    let mut is_shadow = false;
    connection.pragma(Some("main"), "table_list", name, |row| {
        is_shadow = row.get_ref("type")?.as_str()? == "shadow";
        Ok(())
    })?;
    if is_shadow {
        return refuse(format!("the table {name:?} holds the data of a virtual table"));
    }
    if let Some(dependent) = dependent_table(connection, name)? {
        return refuse(format!(
            "{name:?} cannot be replaced while rows of your table {dependent:?} refer to it by a foreign key"
        ));
    }
    Ok(connection.execute_batch(&format!("DROP {kind} main.{}", Table::users_identifier(name)?))?)
}

/// An array is bound as JSON text.
impl ToSql for Cell {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        Ok(match self {
            Self::Null => ToSqlOutput::Owned(Value::Null),
            Self::Text(text) => text.as_str().into(),
            Self::Integer(number) => (*number).into(),
            Self::Real(number) => (*number).into(),
            Self::Array(_) => self.to_string().into(),
        })
    }
}
