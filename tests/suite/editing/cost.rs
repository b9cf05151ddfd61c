//! An edit's work follows the edit, not the document. Work is counted in rows written and bytes read.

use twigsql::Position::{After, Before, First, Last};
use twigsql::{Edit, LoadOptions, Store};

use super::edit;
use crate::support::store_with;

const RECORD: &str = "<item k='1'><name>n</name></item>";

fn lists(items: usize) -> String {
    format!("<r><one>{0}</one><two>{0}</two></r>", RECORD.repeat(items))
}

#[test]
fn repeated_inserts_at_one_place_write_few_rows_each() {
    const INSERTS: u64 = 100;
    let mut store = store_with(&[&lists(1500)], &LoadOptions::default().gap(16));
    // At a parent's ends, between two large parents, and behind the last insert.
    for (xpath, position) in
        [("/r/one", Last), ("/r/two", First), ("/r/two", Before), ("/r/*[1]/new[last()]", After)]
    {
        let before = store.connection().total_changes();
        for _ in 0..INSERTS {
            let report = edit(&mut store, xpath, &Edit::insert("<new k='1'>n</new>", position));
            assert_eq!((report.nodes, report.notices.len()), (1, 0));
        }
        // The document has 15,000 rows, and a parent's children alone are 1,500.
        let each = (store.connection().total_changes() - before) / INSERTS;
        assert!(each < 400, "{xpath} {position:?}: {each}");
    }
    assert_eq!(store.check().unwrap().problems, []);
}

#[test]
fn one_fragment_larger_than_its_document_finds_room() {
    for gap in [1, 2, 1000] {
        let mut store = store_with(&["<r><a/></r>"], &LoadOptions::default().gap(gap));
        edit(&mut store, "//a", &Edit::insert(lists(300), Last));
        assert_eq!(store.query("/r/a/r/*/item/@k").unwrap().total().unwrap(), 600);
        assert_eq!(store.check().unwrap().problems, []);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_small_edit_reads_little_of_a_large_document() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("s.db");
    let xml = format!("<r><first><a><b><deep/></b></a></first>{}<last/></r>", lists(16000));
    Store::create(&path)
        .unwrap()
        .load(twigsql::Input::text("x", &xml), &LoadOptions::default().gap(16))
        .unwrap();
    let size = path.metadata().unwrap().len();
    for (xpath, change) in [
        // Its breadth-first neighbours are at the other end of the document.
        ("/r/last", Edit::insert("<a><b><c><d><e k='1'/></d></c></b></a>", Last)),
        ("/r/last", Edit::set("text")),
        ("/r/first/a", Edit::rename("z")),
        ("/r/first", Edit::delete()),
    ] {
        let read = crate::support::bytes_read(&path, |store| drop(edit(store, xpath, &change)));
        assert!(read < size / 8, "{xpath} {change:?}: {read} of {size}");
    }
}
