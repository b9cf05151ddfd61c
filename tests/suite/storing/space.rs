//! The store runs out of pages at each point of a write.

use twigsql::{Edit, Error, Input, LoadOptions, Position, Query, Result, Store};

use super::{contents, files, records};
use crate::support::rows;

/// Gives `write` one more page each time, until it succeeds.
fn starve(write: impl Fn(&mut Store) -> Result<()>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("s.db");
    let mut store = Store::create(&path).unwrap();
    store.load(Input::text("old", &records(50)), &LoadOptions::default()).unwrap();
    let (old, pages) = (contents(&path), rows(&store, "PRAGMA page_count")[0].parse::<u32>().unwrap());
    for spare in 0.. {
        rows(&store, &format!("PRAGMA max_page_count = {}", pages + spare));
        match write(&mut store) {
            Ok(()) => return assert!(spare > 5 && contents(&path) != old, "{spare}"),
            Err(error) => assert!(matches!(error, Error::OutOfSpace(_)), "{error}"),
        }
        assert!(contents(&path) == old);
        assert_eq!(store.query("//a").unwrap().total().unwrap(), 50);
        assert_eq!(files(folder.path()), ["s.db"]);
    }
}

#[test]
fn a_load_that_runs_out_of_space_changes_nothing() {
    let xml = records(1200);
    starve(|store| store.load(Input::text("old", &xml), &LoadOptions::default().replace(true)).map(drop));
}

#[test]
fn an_edit_that_runs_out_of_space_changes_nothing() {
    let edit = Edit::insert(records(12), Position::Last);
    starve(|store| store.edit(&Query::new("//b")?, &edit).map(drop));
}
