//! Running generated SQL on a connection that its owner may have set up in any way.

use rusqlite::{Connection, Rows};

use super::schema::{self, ROW_FUNCTION, in_main};
use crate::{Error, Result};

const REVERSE_SCANS: &str = "reverse_unordered_selects";

/// Calls `read` with the rows of a statement whose text from the user is all in its parameters.
pub(crate) fn with_generated<T>(
    connection: &Connection,
    statement: &crate::Statement,
    read: impl FnOnce(Rows<'_>) -> Result<T>,
) -> Result<T> {
    let run = || {
        let mut prepared = match connection.prepare(&in_main(statement.sql())) {
            Ok(prepared) => prepared,
            Err(error) => {
                let in_the_way = schema::find(connection, ROW_FUNCTION)?;
                return Err(in_the_way.map_or_else(|| error.into(), Error::TableInTheWay));
            }
        };
        read(prepared.query(rusqlite::params_from_iter(statement.parameters()))?)
    };
    // A string value is joined in the order of a scan, which this pragma reverses.
    if !connection.pragma_query_value(None, REVERSE_SCANS, |row| row.get(0))? {
        return run();
    }
    connection.pragma_update(None, REVERSE_SCANS, false)?;
    let outcome = run();
    connection.pragma_update(None, REVERSE_SCANS, true)?;
    outcome
}
