//! Searching text, with and without the text index.

mod index;
mod pages;
mod property;

use twigsql::{Engine, Query, RunOptions, Stats, Store};

fn stats(store: &Store, xpath: &str) -> Stats {
    store.explain(&Query::new(xpath).unwrap(), &RunOptions::default()).unwrap().stats()
}

/// The numbers of the nodes that an engine selects.
fn orders(store: &Store, xpath: &str, engine: Engine) -> Vec<i64> {
    let found = store.evaluate_with(&Query::new(xpath).unwrap(), &RunOptions::default().engine(engine));
    found.unwrap().into_nodes().unwrap().map(|node| node.unwrap().order().0).collect()
}
