//! The tables, indexes and triggers themselves, and SQLite's own structures under them.

use rusqlite::{Connection, OptionalExtension};

use super::Audit;
use crate::Result;
use crate::backend::sqlite::schema::{self};
use crate::model::BASE_TABLES;

impl Audit<'_> {
    /// Returns whether the tables can be read.
    pub(super) fn objects(&mut self) -> Result<bool> {
        let model = Connection::open_in_memory()?;
        schema::create(&model)?;
        let mut expected = model.prepare("SELECT type, name, sql FROM sqlite_schema WHERE sql NOT NULL")?;
        let mut stored =
            self.connection.prepare("SELECT sql FROM sqlite_schema WHERE type = ?1 AND name = ?2")?;
        let mut readable = true;
        for object in expected.query_map([], |row| Ok((row.get(0)?, row.get(1)?, row.get(2)?)))? {
            let (kind, name, sql): (String, String, String) = object?;
            let found: Option<String> = stored.query_row((&kind, &name), |row| row.get(0)).optional()?;
            let remedy = (!BASE_TABLES.contains(&name.as_str())).then_some("recreated");
            match found {
                None if name == schema::PREFIX_INDEX => {}
                None => {
                    self.describe(format!("the {kind} {name} is missing"), remedy);
                    readable &= kind != "table";
                }
                Some(found) if kind == "trigger" && !found.split_whitespace().eq(sql.split_whitespace()) => {
                    self.describe(format!("the trigger {name} has been altered"), remedy);
                }
                Some(_) if kind == "table" => readable &= self.is_intact(&name)?,
                Some(_) => {}
            }
        }
        Ok(readable)
    }

    /// One table at a time, so that the user's own are not judged.
    fn is_intact(&mut self, table: &str) -> Result<bool> {
        let sql = format!("PRAGMA main.integrity_check({table})");
        let verdict: String = self.connection.query_row(&sql, [], |row| row.get(0))?;
        if verdict != "ok" {
            let first: Vec<_> = verdict.lines().filter(|line| !line.starts_with("***")).take(3).collect();
            let remedy = verdict.contains(" index twigsql_").then_some("rebuilt");
            self.describe(format!("SQLite finds the table {table} corrupt: {}", first.join("; ")), remedy);
        }
        Ok(verdict == "ok")
    }
}
