//! What the commands do differently when their store is a `postgres://` URL.

use std::io::Write;
use std::path::Path;

use super::output::{self, Format};
use crate::postgres::client::Reader;
use crate::store::place::is_postgres_url;
use crate::{Error, Query, Result, RunOptions, Store, Value};

/// The URL, if `place` is one.
pub(super) fn url(place: &Path) -> Option<&str> {
    place.to_str().filter(|_| is_postgres_url(place))
}

/// Either database, for small queries in SQL that both read.
pub(super) trait Tables {
    /// The columns and the parameter `$1` are text. NULL reads as the empty string.
    fn texts(&self, sql: &str, parameter: Option<&str>) -> Result<Vec<Vec<String>>>;
}

impl Tables for Reader<'_> {
    fn texts(&self, sql: &str, parameter: Option<&str>) -> Result<Vec<Vec<String>>> {
        Reader::texts(self, sql, parameter)
    }
}

impl Tables for Store {
    fn texts(&self, sql: &str, parameter: Option<&str>) -> Result<Vec<Vec<String>>> {
        let snapshot = self.snapshot()?;
        let mut statement = snapshot.prepare_cached(sql)?;
        let (columns, parameters) =
            (0..statement.column_count(), vec![parameter; statement.parameter_count()]);
        let rows = statement.query_and_then(rusqlite::params_from_iter(parameters), |row| {
            let text = |column| Ok::<_, Error>(row.get::<_, Option<String>>(column)?.unwrap_or_default());
            columns.clone().map(text).collect()
        })?;
        rows.collect()
    }
}

/// Does as [`output::write`] does. With no format, it writes the number of nodes.
pub(super) fn answer(
    reader: &Reader<'_>,
    (query, options): (&Query, &RunOptions),
    format: Option<Format>,
    formula_guard: bool,
    out: &mut impl Write,
) -> Result<bool> {
    let Some(format) = format else {
        return output::write(Value::Number(reader.count(query, options)? as f64), Format::Text, false, out);
    };
    match (reader.scalar(query, options)?, format) {
        (Some(scalar), _) => output::write(scalar, format, formula_guard, out),
        (None, Format::Xml) => reader.write_xml(query, options, out),
        (None, Format::Text) => reader.write_values(query, options, out),
        (None, _) => {
            let records = reader.nodes(query, options)?.map(|node| {
                node.map(|node| {
                    [node.document_name, node.order.to_string(), node.kind.to_string(), node.name, node.value]
                })
            });
            output::write_records(records, format, formula_guard, out)
        }
    }
}
