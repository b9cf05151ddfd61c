//! The statistics that a user's `ANALYZE` leaves for SQLite's planner.

use rusqlite::Connection;

use crate::Result;
use crate::model::BASE_TABLES;

/// SQLite searches a table that it believes to be this large, whatever its real size.
const LARGE: i64 = 1000;

/// Analyses again each table that was small when it was analysed and has since doubled. SQLite
/// would go on scanning it for every row of a join. A store that was never analysed stays so.
pub(super) fn refresh_outgrown(connection: &Connection) -> Result<()> {
    if !connection.table_exists(Some("main"), "sqlite_stat1")? {
        return Ok(());
    }
    for table in BASE_TABLES {
        let outgrown = format!(
            "SELECT count(*) > 2 * (SELECT min(CAST(stat AS INTEGER)) FROM main.sqlite_stat1
                                    WHERE tbl = ?1 AND CAST(stat AS INTEGER) < ?2) IS TRUE
             FROM (SELECT 1 FROM main.{table} LIMIT 2 * ?2)"
        );
        if connection.query_row(&outgrown, (table, LARGE), |row| row.get(0))? {
            connection.execute_batch(&format!("ANALYZE main.{table}"))?;
        }
    }
    Ok(())
}
