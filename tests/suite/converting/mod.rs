//! `convert`: any XML as related tables.

#[cfg(feature = "cli")]
mod commands;
#[cfg(all(feature = "cli", feature = "arrow"))]
mod corpora;
mod property;
mod rules;

use std::io::Cursor;

use twigsql::Input;
use twigsql::convert::{Conversion, ConvertOptions, Destination, Schema};
use twigsql::rusqlite::Connection;
use twigsql::streaming::Reader;

/// Named `0.xml`, `1.xml` and so on.
fn inputs(documents: &[impl ToString]) -> Vec<Input<'static>> {
    let input = |(index, xml): (usize, _)| {
        Input::reader(format!("{index}.xml"), Cursor::new(ToString::to_string(xml)))
    };
    documents.iter().enumerate().map(input).collect()
}

/// A conversion in an SQLite file.
struct Converted {
    schema: Schema,
    connection: Connection,
    _folder: tempfile::TempDir,
}

impl Converted {
    fn of(xml: &str) -> Self {
        Self::with(xml, &ConvertOptions::default())
    }

    fn with(xml: &str, options: &ConvertOptions) -> Self {
        Self::new(&Reader::new(inputs(&[xml]).remove(0)).convert(options).unwrap())
    }

    fn new(conversion: &Conversion) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("out.db");
        let schema = conversion.write(&Destination::sqlite(&file)).unwrap();
        Self { schema, connection: Connection::open(file).unwrap(), _folder: folder }
    }

    fn rows(&self, sql: &str) -> Vec<String> {
        crate::support::rows_on(&self.connection, sql)
    }

    /// Each table as `name(column, ...)`.
    fn tables(&self) -> Vec<String> {
        self.rows(
            "SELECT name || '(' || (SELECT group_concat(name, ', ') FROM pragma_table_info(t.name)) || ')'
             FROM sqlite_schema AS t WHERE type = 'table' ORDER BY rowid",
        )
    }
}
