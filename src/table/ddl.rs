//! A table as SQL text, in either dialect.

use super::{Column, Table};
use crate::model::is_ours;
use crate::wording::SAVE_TABLE;
use crate::{ColumnType, Dialect, Error, Result, SqlOptions, Statement};

/// How to keep a [`Table`] in the database.
#[derive(Clone, Debug, Default)]
pub struct SaveOptions {
    pub(crate) replace: bool,
}

impl SaveOptions {
    /// Drops a table or view of the same name, instead of failing.
    #[must_use]
    pub fn replace(mut self, replace: bool) -> Self {
        self.replace = replace;
        self
    }
}

impl Table {
    /// One `SELECT` that yields the table's rows on any store, in document order. Arrays are JSON.
    /// On SQLite, a regular expression needs [`register_functions`](crate::register_functions).
    pub fn to_sql(&self, dialect: Dialect) -> Result<String> {
        let (names, select) = (self.column_list(|_| String::new()), self.select(dialect)?);
        Ok(format!("WITH twigsql_table ({names}) AS (\n{select}\n)\nSELECT * FROM twigsql_table"))
    }

    /// The statement that creates a view of the rows.
    pub(crate) fn view_sql(&self, name: &str, dialect: Dialect) -> Result<String> {
        let name = Self::users_identifier(name)?;
        let select = self.select(dialect)?;
        if select.needs_functions() {
            return Err(Error::InvalidOption(format!(
                "stock SQLite has no regular expressions, so other clients could not read this view; \
                 keep the rows in a table with {SAVE_TABLE}"
            )));
        }
        Ok(format!("CREATE VIEW {name} ({}) AS\n{select}", self.column_list(|_| String::new())))
    }

    /// The statement that creates an empty table for the rows.
    pub(crate) fn table_sql(&self, name: &str, dialect: Dialect) -> Result<String> {
        let columns = self.column_list(|column| format!(" {}", declared_type(column, dialect)));
        Ok(format!("CREATE TABLE {} ({columns})", Self::users_identifier(name)?))
    }

    /// Quotes the name of a table or view, unless it is one that a store needs.
    pub(crate) fn users_identifier(name: &str) -> Result<String> {
        require_usable("table", name)?;
        if is_ours(name) || name.to_ascii_lowercase().starts_with("sqlite_") {
            return Err(Error::InvalidOption(format!(
                "the name {name:?} is reserved for the store's own tables; choose another"
            )));
        }
        Ok(quoted(name))
    }

    /// A `SELECT` whose columns have names of no meaning.
    fn select(&self, dialect: Dialect) -> Result<Statement> {
        if let Some(column) = self.columns.iter().find(|column| column.column_type() == ColumnType::Xml) {
            return Err(Error::InvalidOption(format!(
                "plain SQL cannot write the column {:?} as XML; keep the rows in a table with {SAVE_TABLE}",
                column.name()
            )));
        }
        let options = SqlOptions::default().dialect(dialect);
        Ok(crate::translate::table_to_sql(&self.row_plan, &self.plans, self.rows.document(), &options)?)
    }

    fn column_list(&self, after: impl Fn(&Column) -> String) -> String {
        self.columns
            .iter()
            .map(|column| quoted(column.name()) + &after(column))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

pub(crate) fn declared_type(column: &Column, dialect: Dialect) -> &'static str {
    let (sqlite, postgres) = match column.column_type() {
        _ if column.is_array() => ("TEXT", "jsonb"),
        ColumnType::Text | ColumnType::Xml => ("TEXT", "TEXT"),
        ColumnType::Integer => ("INTEGER", "bigint"),
        ColumnType::Real => ("REAL", "double precision"),
        ColumnType::Boolean => ("BOOLEAN", "boolean"),
        ColumnType::Date => ("DATE", "date"),
        ColumnType::Timestamp => ("TIMESTAMP", "timestamp"),
        ColumnType::UtcTimestamp => ("TIMESTAMP", "timestamptz"),
    };
    if dialect == Dialect::Sqlite { sqlite } else { postgres }
}

pub(super) fn require_usable(what: &str, name: &str) -> Result<()> {
    if name.is_empty() || name.contains(char::is_control) {
        return Err(Error::InvalidOption(format!(
            "{name:?} cannot name a {what}: a name is not empty and has no control characters"
        )));
    }
    Ok(())
}

pub(crate) fn quoted(identifier: &str) -> String {
    format!("\"{}\"", identifier.replace('"', "\"\""))
}
