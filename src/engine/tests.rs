//! The merge engine against the SQL engine, with the tiny blocks, batches and summaries of a unit
//! test build. So small documents take every path that only large ones take in a release.

#[path = "../../tests/suite/xpath/property/documents.rs"]
mod documents;
#[path = "../../tests/suite/xpath/property/expressions.rs"]
mod expressions;

use fastrand::Rng;

use super::{Evaluator, Focus, Set};
use crate::xpath::plan::Expr;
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
fn rounds() -> u64 {
    std::env::var("TWIGSQL_ROUNDS").map_or(25, |rounds| rounds.parse().unwrap())
}

#[track_caller]
fn assert_agreement(store: &Store, query: &Query, rng: &mut Rng, seed: u64) {
    let options = RunOptions::default().limit(pick(rng, &[1, 3, u64::MAX, u64::MAX]));
    let [merge, sql] =
        [Engine::Merge, Engine::Sql].map(|engine| answer(store, query, options.clone().engine(engine)));
    assert_eq!(merge, sql, "seed {seed}: {query}");
}

#[test]
fn the_engines_agree_across_blocks_and_batches() {
    let rounds = rounds();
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
            assert_agreement(&store, &query, rng, seed);
        }
    }
    assert!(summaries > rounds / 5 && summaries < rounds * 4 / 5, "{summaries} stores had a summary");
}

/// A few random trees, each several times over, give many blocks on few paths.
#[test]
fn the_engines_agree_across_stretches() {
    let mut in_stretches = 0;
    for seed in 0..rounds() {
        let rng = &mut Rng::with_seed(seed);
        let mut store = Store::in_memory().unwrap();
        let tree = |rng: &mut Rng| documents::document(rng, false).split_once("]>").unwrap().1.to_owned();
        let trees: Vec<_> = (0..rng.usize(1..4)).map(|_| tree(rng)).collect();
        for name in ["0.xml", "1.xml"].into_iter().take(rng.usize(1..3)) {
            let mut some =
                |most| (0..rng.usize(1..most)).map(|_| &*trees[rng.usize(..trees.len())]).collect();
            let (inner, outer): (String, String) = (some(5), some(3));
            let (root, part) = (pick(rng, &["r", "r", "a"]), pick(rng, &["s", "s", "b"]));
            let xml = format!("<{root}><{part}>{inner}</{part}>{outer}</{root}>");
            store.load(Input::text(name, &xml), &LoadOptions::default().gap(pick(rng, &[1, 1, 7]))).unwrap();
        }
        for _ in 0..60 {
            let xpath = expressions::Expressions { rng, for_libxml2: false }.path_from_records();
            let options = QueryOptions::default().namespace("p", "urn:p");
            let options = if rng.u8(..8) == 0 { options.document("0.xml") } else { options };
            let query = Query::with_options(&xpath, &options).unwrap();
            let plan = store.explain(&query, &RunOptions::default()).unwrap().to_string();
            in_stretches += u64::from(plan.contains("a stretch at a time"));
            assert_agreement(&store, &query, rng, seed);
        }
    }
    assert!(in_stretches > rounds() * 10, "{in_stretches} queries ran in stretches");
}

#[test]
fn batches_that_find_the_same_nodes_share_one_list() {
    let mut store = Store::in_memory().unwrap();
    store.load(Input::text("a", &format!("<r>{}</r>", "<a/>".repeat(200))), &LoadOptions::default()).unwrap();
    let query = Query::new("//a/following::a[position() mod 2 = 0]").unwrap();
    let evaluator = Evaluator::new(store.snapshot().unwrap()).unwrap();
    let Expr::Nodes(path) = query.plan() else { panic!("not a path") };
    let Ok(Set::Listed(found)) = evaluator.select(path, Focus::start(&evaluator.documents(None))) else {
        panic!("not listed")
    };
    assert!(found.len() == 198 && found.capacity() < 1000, "{} in {}", found.len(), found.capacity());
}
