//! Checking a store. Its rows are copied to a temporary SQLite file, where the one audit judges them.

use rusqlite::{Connection, ErrorCode};

use super::Reader;
use crate::Result;
use crate::backend::sqlite::audit_copy;
use crate::model::BASE_TABLES;
use crate::postgres::cursor::get;
use crate::postgres::session::{INDEXES, statement};

impl Reader<'_> {
    /// A line for each kind of fault.
    pub(super) fn problems(&self) -> Result<Vec<String>> {
        let named = INDEXES
            .split_whitespace()
            .filter(|word| word.starts_with("twigsql_") && !BASE_TABLES.contains(word));
        let (tables, mut problems) =
            (self.missing("table", BASE_TABLES.into())?, self.missing("index", named.collect())?);
        if !tables.is_empty() {
            return Ok(tables);
        }
        // No index can enforce this, as a name may be too long for one.
        if let Some(row) =
            self.run("SELECT max(nameID) FROM name GROUP BY uri, local HAVING count(*) > 1 LIMIT 1")?.first()
        {
            problems.push(format!("a name has several rows in name, as at nameID {}", get::<i64>(row, 0)?));
        }
        let copy = Connection::open("")?;
        copy.execute_batch(concat!("BEGIN;", include_str!("../../../../sql/schema.sql")))?;
        for table in BASE_TABLES.into_iter().chain(["twigsql_meta"]) {
            if let Some(clash) = self.copy_table(table, &copy)? {
                problems.push(clash);
                return Ok(problems);
            }
        }
        problems.extend(audit_copy(&copy)?.iter().map(|problem| problem.finding()));
        Ok(problems)
    }

    fn missing(&self, kind: &str, names: Vec<&str>) -> Result<Vec<String>> {
        let sql = statement("SELECT object FROM unnest($1) AS object WHERE to_regclass(object) IS NULL")
            .bind(names);
        let rows = self.wait(async |session| session.all(sql).await)?;
        rows.iter().map(|row| Ok(format!("the {kind} {} is missing", get::<&str>(row, 0)?))).collect()
    }

    /// Stops at a row that SQLite's keys refuse, which are narrower than the server's, and describes it.
    fn copy_table(&self, table: &str, copy: &Connection) -> Result<Option<String>> {
        let names =
            r#"SELECT group_concat('"' || lower(name) || '"', ', '), count(*) FROM pragma_table_info(?1)"#;
        let (columns, count): (String, u16) = copy.query_row(names, [table], |row| row.try_into())?;
        let places = vec!["?"; count.into()].join(", ");
        let mut insert = copy.prepare(&format!("INSERT INTO {table} ({columns}) VALUES ({places})"))?;
        for row in self.stream(&format!("SELECT {columns} FROM {table}"))? {
            let row = row?;
            // Text in a column of integers becomes an integer.
            for column in 0..count.into() {
                insert.raw_bind_parameter(column + 1, get::<Option<&str>>(&row, column)?)?;
            }
            match insert.raw_execute() {
                Err(error) if error.sqlite_error_code() == Some(ErrorCode::ConstraintViolation) => {
                    let (first, second) = (get::<&str>(&row, 0)?, get::<&str>(&row, 1)?);
                    return Ok(Some(format!(
                        "a row of {table} repeats another's number or key: ({first}, {second}, ...)"
                    )));
                }
                other => drop(other?),
            }
        }
        Ok(None)
    }
}
