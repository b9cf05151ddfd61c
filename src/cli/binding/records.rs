//! Standard error as JSON: an object on each line, whose one key tells what it is.

use std::fmt::Display;
use std::io::{self, Write};

use serde_json::{Value as Json, json};

use crate::cli::terminal::worded;
use crate::convert::Schema;
use crate::{Error, LoadReport};

/// There is nowhere to report that this failed.
fn send(record: impl FnOnce() -> Json) {
    if super::is_active() {
        let _ = io::stderr().write_all(format!("{}\n", record()).as_bytes());
    }
}

/// What would be a line of standard error.
pub(in crate::cli) fn send_message(text: impl Display) {
    send(|| json!({ "message": worded(text) }));
}

/// The error that ended the command.
pub(in crate::cli) fn send_failure(error: &Error) {
    send(|| json!({ "failure": describe(error) }));
}

/// The output is complete, though it may leave out the report's failures. Without this record, it is not.
pub(super) fn send_end() {
    send(|| json!({ "end": true }));
}

pub(in crate::cli) fn send_report(report: &LoadReport) {
    let LoadReport { documents, replaced, unchanged, elements, attributes, nodes, skipped, failures, .. } =
        report;
    send(|| {
        json!({ "report": {
            "documents": documents,
            "replaced": replaced,
            "unchanged": unchanged,
            "elements": elements,
            "attributes": attributes,
            "nodes": nodes,
            "skipped": skipped,
            "failures": failures.iter().map(describe).collect::<Vec<_>>(),
        }})
    });
}

pub(in crate::cli) fn send_schema(schema: &Schema) {
    let tables = || schema.tables.iter().map(|table| (&table.name, table.rows)).collect::<Vec<_>>();
    send(|| json!({ "schema": { "tables": tables(), "sql": schema.to_sql() } }));
}

fn describe(error: &Error) -> Json {
    let message = worded(error);
    match error {
        Error::Xml(error) => json!({
            "kind": "xml",
            "message": message,
            "file": error.source_name(),
            "line": error.line(),
            "column": error.column(),
        }),
        Error::XPath(_) => json!({ "kind": "xpath", "message": message }),
        Error::Misfit { .. } | Error::Evaluation(_) => json!({ "kind": "value", "message": message }),
        _ => json!({ "kind": "other", "message": message }),
    }
}
