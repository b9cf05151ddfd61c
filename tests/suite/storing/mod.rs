//! Whatever happens to a write, the store is whole, and either as it was or as the write left it.

mod cost;
mod fixture;
mod killed;
mod large;
#[cfg(all(feature = "cli", unix))]
mod processes;
mod space;
#[cfg(feature = "cli")]
mod updating;
mod users_objects;

use std::path::Path;

use twigsql::Store;

use crate::support::export;

fn records(count: usize) -> String {
    format!("<r>{}</r>", (0..count).map(|n| format!("<a k='{n}'><b>text {n}</b></a>")).collect::<String>())
}

/// Each document's name and export, from a store that must pass its check.
#[track_caller]
fn contents(path: &Path) -> Vec<(String, String)> {
    let store = Store::open_read_only(path).unwrap();
    assert_eq!(store.check().unwrap().problems, []);
    store
        .documents()
        .unwrap()
        .into_iter()
        .map(|document| (document.name.clone(), export(&store, &document.name)))
        .collect()
}

fn files(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        folder.read_dir().unwrap().map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}
