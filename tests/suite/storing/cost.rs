//! A small document costs the same in a large store. Work is counted in rows written and bytes read.

#![cfg(target_os = "linux")]

use twigsql::{Engine, Input, LoadOptions, Query, QueryOptions, Store};

use super::records;
use crate::support::{answer, bytes_read, rows, store_of};

#[test]
fn adding_replacing_and_removing_cost_by_the_document() {
    let folder = tempfile::tempdir().unwrap();
    let small = records(3);
    let load = |store: &mut Store, name| {
        store.load(Input::text(name, &small), &LoadOptions::default().replace(true).gap(4)).unwrap();
    };
    // The larger store has 20 times the nodes, the documents, the names and the paths.
    let [few, many] = [1, 20].map(|scale| {
        let path = folder.path().join(format!("{scale}.db"));
        let names: String = (0..500 * scale).map(|n| format!("<name-{n}/>")).collect();
        let (large, names) = (records(1500 * scale), format!("<r>{names}</r>"));
        let inputs = (0..50 * scale).map(|n| Input::text(n.to_string(), &small));
        let inputs = inputs.chain([Input::text("large", &large), Input::text("names", &names)]);
        Store::create(&path).unwrap().load_all(inputs, &LoadOptions::default()).unwrap();
        let writes: [&dyn Fn(&mut Store); 3] =
            [&|store| load(store, "new"), &|store| load(store, "7"), &|store| store.remove(["8"]).unwrap()];
        let costs = writes.map(|write| {
            let mut rows = 0;
            let bytes = bytes_read(&path, |store| {
                write(store);
                rows = store.connection().total_changes();
            });
            (rows, bytes)
        });
        (costs, bytes_read(&path, |store| drop(store.documents())))
    });
    for (few, many) in few.0.into_iter().zip(many.0) {
        // The B-trees are a level deeper.
        assert!(many.0 <= few.0 + 10 && many.1 < few.1 * 2, "{few:?} {many:?}");
    }
    assert!(many.1 > few.1 * 10, "the counter must notice a scan: {few:?} {many:?}");
}

fn order(number: usize, version: u32) -> String {
    let note = "<note xmlns='http://www.w3.org/1999/xhtml'/>";
    format!("<order xmlns='urn:shop' xml:id='o{number}'><v>{version}</v>{note}<!--c--></order>")
}

fn load_orders(store: &mut Store, numbers: impl IntoIterator<Item = usize>, version: u32) {
    let orders: Vec<_> = numbers.into_iter().map(|number| (number, order(number, version))).collect();
    let inputs = orders
        .iter()
        .map(|(number, xml)| Input::text(format!("exports/orders/2024/order-{number:08}.xml"), xml));
    store.load_all(inputs, &LoadOptions::default().replace(true)).unwrap();
}

#[test]
fn replacing_many_documents_rewrites_each_block_only_a_few_times() {
    const DOCUMENTS: usize = 3000;
    let mut random = fastrand::Rng::with_seed(5);
    for share in [1, 2, 40] {
        let mut store = Store::in_memory().unwrap();
        load_orders(&mut store, 0..DOCUMENTS, 1);
        let mut chosen = Vec::from_iter(0..DOCUMENTS);
        random.shuffle(&mut chosen);
        chosen.truncate(DOCUMENTS / share);
        let before = store.connection().total_changes();
        load_orders(&mut store, chosen.iter().copied(), 2);
        // A document has nine rows to delete and insert, and its own to update. There are some 30 blocks.
        let changes = store.connection().total_changes() - before;
        assert!(changes < 19 * chosen.len() as u64 + 200, "{changes} for {}", chosen.len());
        let sum = answer(&store, &Query::new("sum(//*[local-name() = 'v'])").unwrap(), Engine::Merge);
        assert_eq!(sum, (DOCUMENTS + chosen.len()).to_string());
        assert_eq!(store.check().unwrap().problems, []);
    }
}

#[test]
fn a_look_up_reads_no_table_that_has_a_row_for_each_document() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("orders.db");
    load_orders(&mut Store::create(&path).unwrap(), 0..30_000, 1);
    let scan = |sql: &str| bytes_read(&path, |store| drop(rows(store, sql)));
    let least_scan =
        scan("SELECT sum(gap) FROM document").min(scan("SELECT max(docID) FROM twigsql_namespace"));
    for xpath in [
        "//_:order[@xml:id = 'o777']/_:v",
        "id('o777')/following::* | id('o777')/_:v",
        "//_:order[@xml:id = 'o777']/../*/_:v",
        "id('o777')/_:v[/_:order/@xml:id = 'o777']",
        "id('o777')/../*/_:v[following::*[1]]",
    ] {
        let bytes = bytes_read(&path, |store| {
            let query = store.compile(xpath, &QueryOptions::default()).unwrap();
            assert_eq!(answer(store, &query, Engine::Merge), "<v xmlns=\"urn:shop\">1</v>", "{xpath}");
        });
        assert!(bytes < least_scan, "{xpath}: {bytes} bytes, where a scan reads {least_scan}");
    }
}

/// The answer through the index by prefix is that of the plain statement, which a store without it runs.
#[test]
fn prefixes_are_bound_alike_with_and_without_their_index() {
    let documents = [
        "<a/>",
        "<a xmlns='urn:1'/>",
        "<a><b xmlns='urn:2'/></a>",
        "<a xmlns='urn:1'><b xmlns='urn:2'><c xmlns=''/></b></a>",
        "<p:a xmlns:p='urn:1' xmlns='urn:3'/>",
        "<p:a xmlns:p='urn:2'><b xmlns='urn:2'/></p:a>",
        "<xml:a xmlns='urn:4'/>",
        "<a xmlns=''><b xmlns:p='urn:3'/></a>",
    ];
    for chosen in 0..1 << documents.len() {
        let chosen = documents.iter().enumerate().filter(|(place, _)| chosen >> place & 1 == 1);
        let chosen: Vec<_> = chosen.map(|(_, xml)| *xml).take(4).collect();
        let [indexed, plain] = ["", "DROP INDEX twigsql_namespace_by_prefix"].map(|sql| {
            let store = store_of(&chosen);
            store.connection().execute_batch(sql).unwrap();
            ["//_:b", "//p:a"].map(|xpath| match store.compile(xpath, &QueryOptions::default()) {
                Ok(query) => format!("{query:?}"),
                Err(error) => error.to_string(),
            })
        });
        assert_eq!(indexed, plain, "{chosen:?}");
    }
}
