//! The screening must doubt exactly the stores in which the audit finds a fault.

use rusqlite::config::DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER;

use super::{audit_all, screen};
use crate::backend::sqlite::Database;
use crate::model::BASE_TABLES;
use crate::{Input, LoadOptions};

const FIRST: &str =
    "<!DOCTYPE r [<!ATTLIST e k ID #IMPLIED>]><!--c--><r xmlns:p='urn:p'>t<e k='1' p:a=''/><?i d?></r>";
const SECOND: &str = "<p:s xmlns:p='urn:q'>u</p:s>";

/// What a cell is set to. `{}` is its own value.
const DAMAGE: [&str; 10] =
    ["{} + 1", "{} - 1", "0", "2", "-1", "9223372036854775807", "0.5", "''", "x'61'", "NULL"];

#[test]
fn the_screening_agrees_with_the_audit_on_damage_to_any_cell_or_row() {
    let mut database = Database::in_memory().unwrap();
    database.load(vec![Input::text("first", FIRST)], &LoadOptions::default()).unwrap();
    database.load(vec![Input::text("second", SECOND)], &LoadOptions::default().gap(3)).unwrap();
    let connection = database.connection();
    // As if the file were damaged: no trigger marks the store as changed.
    connection.set_db_config(SQLITE_DBCONFIG_ENABLE_TRIGGER, false).unwrap();
    let column_of = |sql: &str| -> Vec<String> {
        connection
            .prepare(sql)
            .unwrap()
            .query_map([], |row| row.get(0))
            .unwrap()
            .map(Result::unwrap)
            .collect()
    };
    let (mut sound, mut faulty) = (0, 0);
    for table in BASE_TABLES.into_iter().chain(["twigsql_level"]) {
        let columns = column_of(&format!(r#"SELECT '"' || name || '"' FROM pragma_table_info('{table}')"#));
        let mut changes = vec![format!("DELETE FROM {table}")];
        for column in &columns {
            let update =
                |damage: &str| format!("UPDATE {table} SET {column} = {}", damage.replace("{}", column));
            changes.extend(DAMAGE.map(update));
        }
        let whole_row =
            columns.iter().map(|column| format!("quote({column})")).collect::<Vec<_>>().join(" || ");
        for row in column_of(&format!("SELECT quote({whole_row}) FROM {table}")) {
            for change in changes.iter().map(|change| format!("{change} WHERE {whole_row} = {row}")) {
                connection.execute_batch("BEGIN").unwrap();
                // A constraint refuses some.
                if connection.execute(&change, []).is_ok() {
                    let has_no_fault = audit_all(connection, true).unwrap().is_empty();
                    assert_eq!(screen::is_sound(connection, false).unwrap(), has_no_fault, "{change}");
                    *(if has_no_fault { &mut sound } else { &mut faulty }) += 1;
                }
                connection.execute_batch("ROLLBACK").unwrap();
            }
        }
    }
    assert!(sound > 100 && faulty > 1000, "{sound} and {faulty}");
}
