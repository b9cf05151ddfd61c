//! Reading XML, from the input to the stored rows.

#[cfg(feature = "cli")]
mod commands;
#[cfg(feature = "compression")]
mod conformance;
mod corpora;
mod encodings;
#[cfg(feature = "cli")]
mod inputs;
mod round_trip;
mod shapes;

use twigsql::{Input, LoadOptions, ReadOptions, Store};

fn load(input: Input<'_>, read: ReadOptions) -> twigsql::Result<Store> {
    let mut store = Store::in_memory()?;
    store.load(input, &LoadOptions::default().read(read))?;
    Ok(store)
}

/// The values of a one-column query, run together.
fn single(store: &Store, sql: &str) -> String {
    crate::support::rows(store, sql).concat()
}
