//! SQLite as a place to save tables.

use std::borrow::Borrow;

use rusqlite::{Connection, OptionalExtension};

use super::Database;
use super::keys::{ForeignKey, key_in_use};
use super::schema::ROW_FUNCTION;
use crate::table::{Batch, Relation, SaveTarget, quoted};
use crate::{Column, Dialect, Error, Result, SaveOptions, Table, TableReport, table};

impl<C: Borrow<Connection>> Database<C> {
    pub(crate) fn save(
        &mut self,
        destination: (&str, Relation),
        table: &Table,
        options: &SaveOptions,
    ) -> Result<TableReport> {
        let writing = self.write()?;
        let report = table::save(&self.engine()?, &*writing, destination, table, options)?;
        writing.commit()?;
        Ok(report)
    }
}

fn refusal(why: &str) -> Error {
    Error::InvalidOption(format!("{why}; choose another name"))
}

impl SaveTarget for Connection {
    fn dialect(&self) -> Dialect {
        Dialect::Sqlite
    }

    fn find(&self, name: &str) -> Result<Option<Relation>> {
        if name.eq_ignore_ascii_case(ROW_FUNCTION) {
            return Err(refusal(&format!(
                "a table named {name:?} would hide SQLite's function, which queries need"
            )));
        }
        let sql = "SELECT type FROM main.sqlite_schema WHERE name = ?1 COLLATE NOCASE AND type <> 'trigger'";
        match self.query_row(sql, [name], |row| row.get::<_, String>(0)).optional()?.as_deref() {
            None => Ok(None),
            Some("index") => Err(refusal(&format!("an index is named {name:?}"))),
            Some("view") => Ok(Some(Relation::View)),
            Some(_) => Ok(Some(Relation::Table)),
        }
    }

    fn indexes_and_triggers(&self, name: &str) -> Result<Vec<String>> {
        let mut statement = self.prepare(
            "SELECT name FROM main.sqlite_schema
             WHERE tbl_name = ?1 COLLATE NOCASE AND type IN ('index', 'trigger') AND sql IS NOT NULL ORDER BY name",
        )?;
        Ok(statement.query_map([name], |row| row.get(0))?.collect::<rusqlite::Result<_>>()?)
    }

    fn drop_relations(&self, relations: &[(&str, Relation)]) -> Result<()> {
        let names: Vec<_> = relations.iter().map(|&(name, _)| name).collect();
        for &name in &names {
            let mut is_shadow = false;
            self.pragma(Some("main"), "table_list", name, |row| {
                is_shadow = row.get_ref("type")?.as_str()? == "shadow";
                Ok(())
            })?;
            if is_shadow {
                return Err(refusal(&format!("the table {name:?} holds the data of a virtual table")));
            }
        }
        if let Some(ForeignKey { parent, child, .. }) = key_in_use(self, &names)? {
            return Err(refusal(&format!(
                "{parent:?} cannot be replaced while rows of the table {child:?} refer to it by a foreign key"
            )));
        }
        let drop = |&(name, relation): &(&str, Relation)| {
            format!("DROP {} main.{};", relation.keyword(), quoted(name))
        };
        Ok(self.execute_batch(&relations.iter().map(drop).collect::<String>())?)
    }

    fn tables_with_comment(&self, comment: &str) -> Result<Vec<String>> {
        let mut statement = self.prepare(
            "SELECT name FROM main.sqlite_schema WHERE type = 'table' AND instr(sql, '/* ' || ?1 || ' */')",
        )?;
        Ok(statement.query_map([comment], |row| row.get(0))?.collect::<rusqlite::Result<_>>()?)
    }

    fn create(&self, name: &str, statement: &str) -> Result<()> {
        self.execute(statement, [])?;
        // SQLite resolves a view, and meets its own limits, only when the view is read.
        self.prepare(&format!("SELECT * FROM main.{}", quoted(name)))?;
        Ok(())
    }

    fn insert(&self, name: &str, columns: &[Column], rows: &Batch) -> Result<()> {
        let places = vec!["?"; columns.len()].join(", ");
        let mut insert = self.prepare(&format!("INSERT INTO main.{} VALUES ({places})", quoted(name)))?;
        for row in rows.rows(columns.len()) {
            insert.execute(rusqlite::params_from_iter(row))?;
        }
        Ok(())
    }
}
