//! String literals. Control characters are spelled as numbers, so that a statement survives a
//! shell's line editing and is safe to show on a terminal.

use crate::translate::Dialect;

pub(super) fn literal(text: &str, dialect: Dialect) -> String {
    let controls = text.chars().filter(|character| character.is_control()).count();
    match dialect {
        Dialect::Postgres if controls > 0 || text.contains('\\') => escaped(text),
        _ if controls == 0 => plain(text),
        _ if controls <= 8 => concatenated(text),
        // Every piece would count against SQLite's limit on an expression's depth.
        _ => as_json(text),
    }
}

/// Unlike a blob cast to text, this reads the same whatever the database's encoding.
fn as_json(text: &str) -> String {
    let mut json = String::new();
    for character in text.chars() {
        match character {
            _ if character.is_control() || matches!(character, '"' | '\\') => {
                json += &format!("\\u{:04x}", u32::from(character));
            }
            _ => json.push(character),
        }
    }
    format!("json_extract({}, '$')", plain(&format!("\"{json}\"")))
}

fn plain(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// An `E` string means the same whatever `standard_conforming_strings` is.
fn escaped(text: &str) -> String {
    let mut sql = "E'".to_owned();
    for character in text.chars() {
        match character {
            '\'' | '\\' => sql.extend([character; 2]),
            _ if character.is_control() => sql += &format!("\\u{:04x}", u32::from(character)),
            _ => sql.push(character),
        }
    }
    sql + "'"
}

fn concatenated(text: &str) -> String {
    let mut pieces = Vec::new();
    for run in text.split_inclusive(char::is_control) {
        let printable = run.trim_end_matches(char::is_control);
        if !printable.is_empty() {
            pieces.push(plain(printable));
        }
        pieces.extend(run[printable.len()..].chars().map(|control| format!("char({})", u32::from(control))));
    }
    format!("({})", pieces.join(" || "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sqlite_reads_back_every_literal_even_in_utf_16() {
        let connection = rusqlite::Connection::open_in_memory().unwrap();
        connection.execute_batch("PRAGMA encoding = 'UTF-16le'; CREATE TABLE t (x)").unwrap();
        for text in
            ["", "it's", "'; DROP TABLE value; --", "a\r\n\u{1b}[2J\\", &"é\n'\"\\\u{85}😀".repeat(2000)]
        {
            let sql = literal(text, Dialect::Sqlite);
            assert!(!sql.contains(char::is_control), "{sql:?}");
            let read: String = connection.query_row(&format!("SELECT {sql}"), [], |row| row.get(0)).unwrap();
            assert_eq!(read, text);
        }
    }

    #[test]
    fn postgres_gets_an_escape_string_for_a_backslash() {
        assert_eq!(literal("a\\'\n", Dialect::Postgres), r"E'a\\''\u000a'");
    }
}
