//! The merge engine against the SQL engine, with the tiny blocks, batches and summaries of a unit
//! test build. So small documents take every path that only large ones take in a release.

#[path = "../../tests/suite/xpath/property/documents.rs"]
mod documents;
#[path = "../../tests/suite/xpath/property/expressions.rs"]
mod expressions;

use fastrand::Rng;

use crate::{Engine, Input, LoadOptions, Query, QueryOptions, RunOptions, Store, Value};

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn answer(store: &Store, query: &Query, options: RunOptions) -> String {
    match store.evaluate_with(query, &options).unwrap_or_else(|error| panic!("{query:?}: {error}")) {
        Value::Nodes(nodes) => format!("{:?}", nodes.map(|node| node.unwrap().entry).collect::<Vec<_>>()),
        // The engines may differ in the last digits.
        Value::Number(number) => format!("{:.9e}", number + 0.0),
        other => other.into_string().unwrap(),
    }
}

/// `TWIGSQL_ROUNDS=N` makes a longer run.
#[test]
fn the_engines_agree_across_blocks_and_batches() {
    let rounds = std::env::var("TWIGSQL_ROUNDS").map_or(25, |rounds| rounds.parse().unwrap());
    let mut summaries = 0;
    for seed in 0..rounds {
        let rng = &mut Rng::with_seed(seed);
        let mut store = Store::in_memory().unwrap();
        let gap = pick(rng, &[1, 1, 3, 100, u32::MAX]);
        for _ in 0..rng.usize(1..5) {
            let (name, xml) = (format!("{}.xml", rng.u8(..3)), documents::document(rng, false));
            store.load(Input::text(name, &xml), &LoadOptions::default().gap(gap).replace(true)).unwrap();
        }
        summaries += u64::from(store.snapshot().unwrap().summary().unwrap().is_some());
        for _ in 0..100 {
            let xpath = expressions::Expressions { rng, for_libxml2: false }.any();
            let bindings =
                QueryOptions::default().namespace("p", "urn:p").ignore_namespaces(rng.u8(..10) == 0);
            let query = Query::with_options(&xpath, &bindings).unwrap();
            let options = RunOptions::default().limit(pick(rng, &[1, 3, u64::MAX, u64::MAX]));
            let [merge, sql] = [Engine::Merge, Engine::Sql]
                .map(|engine| answer(&store, &query, options.clone().engine(engine)));
            assert_eq!(merge, sql, "seed {seed}: {xpath}");
        }
    }
    assert!(summaries > rounds / 5 && summaries < rounds * 4 / 5, "{summaries} stores had a summary");
}
