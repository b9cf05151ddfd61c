//! PostgreSQL as a place to save tables.

use super::Reader;
use crate::backend::StoreReader;
use crate::postgres::copy::{Field, Tuples};
use crate::postgres::cursor::text;
use crate::postgres::session::{quoted, statement};
use crate::table::{Relation, RowStream, SaveTarget};
use crate::{Cell, Dialect, Error, Result, Table};

/// How much of a new table's rows is sent at once.
const BATCH_BYTES: usize = 1 << 20;
pub(super) const MOST_COLUMNS: usize = 1600;

/// A long value moves out of its row, but leaves 18 bytes there, and a row must fit in a page.
fn explain_width(error: Error, name: &str, table: &Table) -> Error {
    const PROGRAM_LIMIT_EXCEEDED: &str = "54000";
    let Error::Postgres(server) = &error else { return error };
    match server.as_sqlx().as_database_error() {
        Some(refusal) if refusal.code().as_deref() == Some(PROGRAM_LIMIT_EXCEEDED) => {
            Error::InvalidOption(format!(
                "PostgreSQL cannot store a row of {name:?}, which has {} columns ({}); \
             use --view in place of --into, or name the columns that you want, as in title=title",
                table.columns().len(),
                refusal.message()
            ))
        }
        _ => error,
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
    fn drop_relation(&self, name: &str, relation: Relation) -> Result<()> {
        self.run(format!("DROP {} {}", relation.keyword(), self.qualified(name)?)).map(drop)
    }

    fn create(&self, _name: &str, statement: &str) -> Result<()> {
        self.run(statement).map(drop)
    }

    fn insert(&self, name: &str, table: &Table, rows: &mut dyn RowStream) -> Result<()> {
        let target = self.qualified(name)?;
        let send = |tuples| {
            let sent = self.wait(async |session| session.copy_tuples(&target, tuples, false).await);
            sent.map_err(|error| explain_width(error, name, table))
        };
        let mut tuples = Tuples::default();
        for row in rows {
            let cells = row?.cells;
            // The binary form of jsonb is a version byte and the text.
            let arrays: Vec<_> =
                cells.iter().map(|cell| cell.as_array().map(|_| format!("\x01{cell}"))).collect();
            let fields = cells.iter().zip(&arrays).map(|(cell, array)| match cell {
                Cell::Text(text) => Field::Text(text),
                Cell::Integer(number) => Field::Big(*number),
                Cell::Real(number) => Field::Big(number.to_bits().cast_signed()),
                Cell::Null | Cell::Array(_) => array.as_deref().map_or(Field::Null, Field::Text),
            });
            tuples.push(&fields.collect::<Vec<_>>());
            if tuples.bytes() >= BATCH_BYTES {
                send(std::mem::take(&mut tuples))?;
            }
        }
        send(tuples)?;
        self.run(format!("ANALYZE {target}"))?;
        Ok(())
    }
}
