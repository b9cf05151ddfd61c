//! Queries on a file, whose partitions other threads share.

use std::time::Duration;

use twigsql::testing::{Sizes, with_sizes};
use twigsql::{Edit, Engine, Input, LoadOptions, Query, Store};

use crate::support::answer;

fn store_in(folder: &tempfile::TempDir) -> Store {
    let mut store = with_sizes(Store::create(folder.path().join("a.db")).unwrap(), Sizes::TINY);
    let record = |n: usize| format!("<a k='{}'><b>x{n}</b>{}</a>", n % 7, "<a><c>y</c></a>".repeat(n % 3));
    let xml = format!("<r>{}</r>", (0..400).map(record).collect::<String>());
    store.load(Input::text("a", &xml), &LoadOptions::default()).unwrap();
    store
}

#[test]
fn the_nodes_come_once_and_in_order() {
    let folder = tempfile::tempdir().unwrap();
    let mut store = store_in(&folder);
    for round in 0..6 {
        for xpath in
            ["//a[a/c]/b", "//a[@k = 3]//c", "//*[not(*)]", "count(//a[b]/a)", "//*[contains(., '7y')]/b"]
        {
            let query = Query::new(xpath).unwrap();
            assert_eq!(answer(&store, &query, Engine::Merge), answer(&store, &query, Engine::Sql), "{xpath}");
        }
        // From the fourth round on, other connections cannot see the edits.
        if round == 2 {
            store.connection().execute_batch("BEGIN").unwrap();
        }
        store.edit(&Query::new(&format!("/r/a[@k = {round}]/a")).unwrap(), &Edit::delete()).unwrap();
    }
}

#[test]
fn no_lock_outlasts_a_result_that_is_dropped_early() {
    let folder = tempfile::tempdir().unwrap();
    let store = store_in(&folder);
    store.connection().busy_timeout(Duration::ZERO).unwrap();
    for taken in 0..100 {
        assert_eq!(store.query("//a[a/c]/b").unwrap().take(taken).map(Result::unwrap).count(), taken);
        store.connection().execute_batch("BEGIN EXCLUSIVE; COMMIT").unwrap();
    }
}
