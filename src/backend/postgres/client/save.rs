//! PostgreSQL as a place to save tables.

use sqlx::postgres::PgDatabaseError;

use super::{Client, Reader};
use crate::backend::{OutputDatabase, StoreReader};
use crate::postgres::copy::{Field, Tuples};
use crate::postgres::cursor::text;
use crate::postgres::session::{Session, quoted, statement};
use crate::table::calendar::since_year;
use crate::table::{Batch, CellRef, Relation, SaveTarget};
use crate::{Cell, Column, Dialect, Error, Result};

/// Dates and timestamps are sent as the time since its start.
const EPOCH_YEAR: i16 = 2000;

/// A long value moves out of its row, but leaves 18 bytes there, and a row must fit in a page.
fn explain_width(error: Error, name: &str, columns: usize) -> Error {
    const PROGRAM_LIMIT_EXCEEDED: &str = "54000";
    let Error::Postgres(server) = &error else { return error };
    match server.as_sqlx().as_database_error() {
        Some(refusal) if refusal.code().as_deref() == Some(PROGRAM_LIMIT_EXCEEDED) => {
            Error::InvalidOption(format!(
                "PostgreSQL cannot store a row of {name:?}, which has {columns} columns ({}); \
             use --view in place of --into, or name the columns that you want, as in title=title",
                refusal.message()
            ))
        }
        _ => error,
    }
}

/// The server names them only in its message's detail.
fn explain_dependents(error: Error) -> Error {
    const DEPENDENT_OBJECTS_STILL_EXIST: &str = "2BP01";
    let Error::Postgres(server) = &error else { return error };
    match server
        .as_sqlx()
        .as_database_error()
        .and_then(|refusal| refusal.try_downcast_ref::<PgDatabaseError>())
    {
        Some(refusal) if refusal.code() == DEPENDENT_OBJECTS_STILL_EXIST => Error::InvalidOption(format!(
            "nothing was replaced, because other objects depend on it ({}); drop those first, or write elsewhere",
            refusal.detail().unwrap_or(refusal.message()).replace('\n', "; ")
        )),
        _ => error,
    }
}

/// The binary form of jsonb is a version byte and the text.
fn as_jsonb(cell: CellRef<'_>) -> Option<String> {
    matches!(cell, CellRef::Other(Cell::Array(_))).then(|| format!("\x01{}", cell.text()))
}

/// For all but arrays.
fn field(cell: CellRef<'_>) -> Field<'_> {
    let since_epoch = |text: &str| since_year(EPOCH_YEAR, text).unwrap_or_default();
    match cell {
        CellRef::Text(text) => Field::Text(text),
        CellRef::Other(Cell::Integer(number)) => Field::Big(*number),
        CellRef::Other(Cell::Real(number)) => Field::Big(number.to_bits().cast_signed()),
        CellRef::Other(Cell::Boolean(truth)) => Field::Boolean(*truth),
        CellRef::Other(Cell::Date(text)) => Field::Integer((since_epoch(text).as_hours() / 24) as i32),
        CellRef::Other(Cell::Timestamp(text)) => Field::Big(since_epoch(text).as_micros() as i64),
        CellRef::Other(Cell::Null | Cell::Text(_) | Cell::Array(_)) => Field::Null,
    }
}

impl Reader<'_> {
    /// A relation's name with the store's schema, so that none of the server's own can be meant.
    fn qualified(&self, name: &str) -> Result<String> {
        let schema =
            self.wait(async |session| session.one(statement("SELECT current_schema()::text")).await)?;
        Ok(format!("{}.{}", quoted(text(&schema, 0)?)?, quoted(name)?))
    }
}

impl SaveTarget for Reader<'_> {
    fn dialect(&self) -> Dialect {
        Dialect::Postgres
    }

    fn find(&self, name: &str) -> Result<Option<Relation>> {
        let sql = statement("SELECT (SELECT relkind::text FROM pg_class WHERE oid = to_regclass($1))")
            .bind(self.qualified(name)?);
        match text(&self.wait(async |session| session.one(sql).await)?, 0)? {
            "" => Ok(None),
            "r" | "p" => Ok(Some(Relation::Table)),
            "v" => Ok(Some(Relation::View)),
            _ => Err(Error::InvalidOption(format!(
                "something that is neither a table nor a view is named {name:?}; choose another name"
            ))),
        }
    }

    fn indexes_and_triggers(&self, name: &str) -> Result<Vec<String>> {
        let sql = "SELECT relname::text FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = to_regclass($1)
                   UNION ALL SELECT tgname::text FROM pg_trigger WHERE tgrelid = to_regclass($1) AND NOT tgisinternal
                   ORDER BY 1";
        Ok(self.texts(sql, Some(&self.qualified(name)?))?.concat())
    }

    /// The server itself refuses to drop what a foreign key or a view depends on.
    fn drop_relations(&self, relations: &[(&str, Relation)]) -> Result<()> {
        // In one statement, tables may refer to one another.
        for kind in [Relation::View, Relation::Table] {
            let names = relations
                .iter()
                .filter(|(_, relation)| *relation == kind)
                .map(|(name, _)| self.qualified(name));
            let names = names.collect::<Result<Vec<_>>>()?;
            if !names.is_empty() {
                self.run(format!("DROP {} {}", kind.keyword(), names.join(", ")))
                    .map_err(explain_dependents)?;
            }
        }
        Ok(())
    }

    fn tables_with_comment(&self, comment: &str) -> Result<Vec<String>> {
        let sql = "SELECT relname::text FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
                   WHERE nspname = current_schema() AND relkind = 'r' AND obj_description(c.oid, 'pg_class') = $1";
        Ok(self.texts(sql, Some(comment))?.concat())
    }

    fn create(&self, _name: &str, statement: &str) -> Result<()> {
        self.run(statement).map(drop)
    }

    fn insert(&self, name: &str, columns: &[Column], rows: &Batch) -> Result<()> {
        let (target, mut tuples) = (self.qualified(name)?, Tuples::default());
        for row in rows.rows(columns.len()) {
            let arrays: Vec<_> = row.clone().map(as_jsonb).collect();
            let fields = row
                .zip(&arrays)
                .map(|(cell, array)| array.as_deref().map_or_else(|| field(cell), Field::Text));
            tuples.push(&fields.collect::<Vec<_>>());
        }
        let sent = self.wait(async |session| session.copy_tuples(&target, tuples, false).await);
        sent.map_err(|error| explain_width(error, name, columns.len()))
    }

    fn analyse(&self, name: &str) -> Result<()> {
        self.run(format!("ANALYZE {}", self.qualified(name)?)).map(drop)
    }
}

impl OutputDatabase for Client {
    fn dialect(&self) -> Dialect {
        Dialect::Postgres
    }

    fn holds_store(&mut self) -> Result<bool> {
        let (connection, schema, runtime) = self.parts()?;
        runtime.block_on(Session::finds_store(connection, schema))
    }

    fn write(&mut self, work: &mut dyn FnMut(&dyn SaveTarget) -> Result<()>) -> Result<()> {
        let (connection, schema, runtime) = self.parts()?;
        let writer =
            Reader { runtime, session: runtime.block_on(Session::write_tables(connection, schema))?.into() };
        work(&writer)?;
        runtime.block_on(writer.session.into_inner().commit())
    }
}
