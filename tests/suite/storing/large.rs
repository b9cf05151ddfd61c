//! A document so large that its values are written while it is still being read.

use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use twigsql::rusqlite::Connection;
use twigsql::{Error, Input, LoadOptions, Store};

use super::{contents, records};
use crate::support::{export, rows};

/// Over 4 MB of values of every kind, with new names and paths to the very end.
fn large(mark: &str) -> String {
    let text = mark.repeat(1000);
    let record = |n: usize| {
        format!("<e{0} xmlns:p=\"u\" p:k{0}=\"{n}\">{text}<?t{0} {n}?><b/>é<!--{n}--></e{0}>", n / 100)
    };
    format!("<!--first--><r>{}</r><?last word?>", (0..5000).map(record).collect::<String>())
}

fn tables(store: &Store) -> [Vec<String>; 7] {
    ["document", "element", "attribute", "value", "path", "name", "twigsql_namespace"]
        .map(|table| rows(store, &format!("SELECT * FROM {table}")))
}

/// A load that is to survive a bad document writes nothing of one until its end.
#[test]
fn the_tables_are_those_of_a_document_written_whole() {
    let (xml, small) = (large("x"), records(3));
    for gap in [1, 5] {
        let [ahead, whole] = [false, true].map(|keep_going| {
            let mut store = Store::in_memory().unwrap();
            let inputs =
                [("a", &small), ("b", &xml), ("c", &small)].map(|(name, xml)| Input::text(name, xml));
            store.load_all(inputs, &LoadOptions::default().gap(gap).keep_going(keep_going)).unwrap();
            store
        });
        assert!(tables(&ahead) == tables(&whole));
        assert!(export(&ahead, "b").replace('\n', "").ends_with(&xml));
    }
}

#[test]
fn a_late_fault_leaves_the_store_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store.db");
    let mut store = Store::create(&path).unwrap();
    store.load(Input::text("a", &records(3)), &LoadOptions::default()).unwrap();
    let before = tables(&store);
    let (xml, replacing) = (large("y"), LoadOptions::default().replace(true));
    let cut = &xml[..xml.len() - 30];
    for name in ["a", "new"] {
        assert!(matches!(store.load(Input::text(name, cut), &replacing), Err(Error::Xml(_))));
    }
    assert!(matches!(
        store.load(Input::text("a", &xml), &LoadOptions::default()),
        Err(Error::DocumentExists(_))
    ));
    assert_eq!(tables(&store), before);

    store.load(Input::text("a", &xml), &replacing).unwrap();
    assert!(
        matches!(&contents(&path)[..], [(name, stored)] if name == "a" && stored.replace('\n', "").ends_with(&xml))
    );
}

#[test]
fn rows_keep_their_numbers_below_another_clients_row() {
    let mut store = Store::in_memory().unwrap();
    store.connection().execute_batch("INSERT INTO value VALUES (9, 1000, 0, 0, 8, NULL, 'theirs')").unwrap();
    store.load(Input::text("a", "<r k='1'>2<!--3--></r>"), &LoadOptions::default()).unwrap();
    assert_eq!(rows(&store, r#"SELECT "order", value FROM value"#), ["2|1", "3|2", "4|3", "1000|theirs"]);
}

/// As when an export is piped into a load of its own store.
#[test]
fn a_stream_is_read_while_others_can_still_read_the_store() {
    struct Reader<'a>(&'a [u8], &'a Path);
    impl Read for Reader<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let other = Connection::open(self.1).unwrap();
            other.busy_timeout(Duration::ZERO).unwrap();
            other.query_row("SELECT count(*) FROM value", [], |_| Ok(())).map_err(io::Error::other)?;
            self.0.read(buffer)
        }
    }
    let folder = tempfile::tempdir().unwrap();
    let (path, xml) = (folder.path().join("store.db"), large("long"));
    let input = Input::reader("a", Reader(xml.as_bytes(), &path));
    assert_eq!(Store::create(&path).unwrap().load(input, &LoadOptions::default()).unwrap().documents, 1);
}
