//! Edits in place.

#[cfg(feature = "cli")]
mod cli;
mod cost;
mod examples;
mod model;
mod property;

use twigsql::{Edit, EditReport, QueryOptions, Store};

use crate::support::export;

#[track_caller]
fn edit(store: &mut Store, xpath: &str, edit: &Edit) -> EditReport {
    let query = store.compile(xpath, &QueryOptions::default()).unwrap();
    store.edit(&query, edit).unwrap_or_else(|error| panic!("{xpath} {edit:?}: {error}"))
}

/// A document's export, without the XML declaration, the DOCTYPE and the last line end.
fn body(store: &Store, name: &str) -> String {
    let xml = export(store, name);
    let (_, rest) = xml.split_once("]>\n").or(xml.split_once("?>\n")).unwrap();
    rest.strip_suffix('\n').unwrap().to_owned()
}
