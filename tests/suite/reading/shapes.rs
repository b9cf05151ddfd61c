//! Extreme shapes and sizes through the whole loader. A quadratic step would take hours on these.

use std::io::{self, Read};

use twigsql::{Input, ReadOptions, Store};

use super::{load, single};

fn load_text(xml: &str) -> Store {
    load(Input::text("shape", xml), ReadOptions::default()).unwrap()
}

fn numbered(each: impl Fn(usize) -> String) -> String {
    (0..100_000).map(each).collect()
}

#[test]
fn a_million_siblings() {
    let store = load_text(&format!("<r>{}</r>", "<a/>".repeat(1_000_000)));
    assert_eq!(single(&store, "SELECT count(*) FROM element WHERE depth = 1"), "1000000");
}

#[test]
fn a_hundred_thousand_attributes_on_one_element() {
    let store = load_text(&format!("<r{}/>", numbered(|n| format!(" a{n}='{n}'"))));
    assert_eq!(single(&store, "SELECT count(DISTINCT nameID) FROM attribute"), "100000");
}

#[test]
fn a_hundred_thousand_distinct_names() {
    let store = load_text(&format!("<r>{}</r>", numbered(|n| format!("<e{n}/>"))));
    assert_eq!(single(&store, "SELECT count(*) FROM path"), "100001");
}

#[test]
fn the_deepest_document_that_is_allowed() {
    let store = load_text(&("<a>".repeat(4096) + &"</a>".repeat(4096)));
    assert_eq!(single(&store, "SELECT max(depth) FROM element"), "4095");
}

const MAX_VALUE: u64 = 256 << 20;

fn one_value(before: &'static str, len: u64, after: &'static str) -> Input<'static> {
    Input::reader("big", before.as_bytes().chain(io::repeat(b'x').take(len)).chain(after.as_bytes()))
}

#[test]
#[ignore = "needs 2 GB of memory"]
fn a_value_may_reach_the_limit_and_not_pass_it() {
    let store = load(one_value("<r>", MAX_VALUE, "</r>"), ReadOptions::default()).unwrap();
    assert_eq!(single(&store, "SELECT length(value) FROM value"), MAX_VALUE.to_string());
    drop(store);
    // These never end, so they must be refused on the way.
    for start in ["<r>", "<r a='"] {
        let error = load(one_value(start, u64::MAX, ""), ReadOptions::default()).unwrap_err();
        assert!(error.to_string().contains("limit of 256 MiB"), "{error}");
    }
}
