//! A small document costs the same in a large store. Work is counted in rows written and bytes read.

#![cfg(target_os = "linux")]

use twigsql::{Input, LoadOptions, Store};

use super::records;
use crate::support::bytes_read;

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
