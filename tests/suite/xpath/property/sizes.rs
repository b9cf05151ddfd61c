//! The merge engine with tiny blocks, batches, partitions and summaries, on both its storages. So small
//! documents take every way through the code that only large ones otherwise take.

use fastrand::Rng;
use twigsql::testing::{Sizes, with_sizes};
use twigsql::{Engine, Input, LoadOptions, Node, Query, QueryOptions, RunOptions, Store, Value};

use super::expressions::Expressions;
use super::sequences::Sequences;
use super::{documents, pick, seeds};
use crate::xpath::engines::Corpus;

const ROUNDS: u64 = 25;

fn tiny_store() -> Store {
    with_sizes(Store::in_memory().unwrap(), Sizes::TINY)
}

/// `describe` gives what is compared of each node.
fn shown(value: Value<'_>, describe: fn(Node<'_>) -> String) -> String {
    match value {
        Value::Nodes(nodes) => format!("{:?}", nodes.map(|node| describe(node.unwrap())).collect::<Vec<_>>()),
        // The engines may differ in the last digits.
        Value::Number(number) => format!("{:.9e}", number + 0.0),
        Value::Sequence(items) => {
            format!("{:?}", items.into_iter().map(|item| shown(item, describe)).collect::<Vec<_>>())
        }
        other => other.into_string().unwrap(),
    }
}

fn answer(store: &Store, query: &Query, options: RunOptions) -> String {
    let value = store.evaluate_with(query, &options).unwrap_or_else(|error| panic!("{query:?}: {error}"));
    shown(value, |node| format!("{node:?} {}", node.name().unwrap()))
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
    let rounds = seeds(ROUNDS).count() as u64;
    let mut summaries = 0;
    for seed in seeds(ROUNDS) {
        let rng = &mut Rng::with_seed(seed);
        let mut store = tiny_store();
        let gap = pick(rng, &[1, 1, 3, 100, u32::MAX]);
        for _ in 0..rng.usize(1..5) {
            let (name, xml) = (format!("{}.xml", rng.u8(..3)), documents::document(rng, false));
            store.load(Input::text(name, &xml), &LoadOptions::default().gap(gap).replace(true)).unwrap();
        }
        let plan = store.explain(&Query::new("/*").unwrap(), &RunOptions::default()).unwrap().to_string();
        summaries += u64::from(plan.contains("path summary"));
        for case in 0..130 {
            let xpath = if case < 100 {
                Expressions { rng, for_libxml2: false }.any()
            } else {
                Sequences::new(rng, true).any()
            };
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
fn the_engines_agree_across_partitions() {
    let mut partitioned = 0;
    for seed in seeds(ROUNDS) {
        let rng = &mut Rng::with_seed(seed);
        let mut store = tiny_store();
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
            let xpath = Expressions { rng, for_libxml2: false }.path_from_records();
            let options = QueryOptions::default().namespace("p", "urn:p");
            let options = if rng.u8(..8) == 0 { options.document("0.xml") } else { options };
            let query = Query::with_options(&xpath, &options).unwrap();
            let plan = store.explain(&query, &RunOptions::default()).unwrap().to_string();
            partitioned += u64::from(plan.contains("a stretch at a time"));
            assert_agreement(&store, &query, rng, seed);
        }
    }
    assert!(partitioned > seeds(ROUNDS).count() as u64 * 10, "{partitioned} queries ran in partitions");
}

#[test]
fn the_storages_agree_on_nodes_prefixes_and_tables() {
    let describe = |node: Node<'_>| {
        let parent = node.parent().unwrap().map(|parent| parent.order());
        format!(
            "{node:?} {parent:?} {:?}",
            [node.name(), node.document_name(), node.xml()].map(Result::unwrap)
        )
    };
    for seed in seeds(ROUNDS) {
        let rng = &mut Rng::with_seed(seed);
        let corpus = Corpus::new(
            (0..rng.usize(1..4)).map(|_| documents::document(rng, false)).collect(),
            pick(rng, &[1, 3]),
        );
        let (store, memory, run) = (&corpus.store, corpus.in_memory(Sizes::TINY), RunOptions::default());
        for _ in 0..40 {
            let query =
                Query::with_options(&Expressions { rng, for_libxml2: false }.any(), &super::options())
                    .unwrap();
            let [stored, held] = [store.evaluate(&query), memory.evaluate_with(&query, &run)]
                .map(|value| shown(value.unwrap(), describe));
            assert_eq!(stored, held, "seed {seed}: {query}");
        }
        for options in [QueryOptions::default(), QueryOptions::default().document("0.xml")] {
            for xpath in ["//_:*", "//p:*"] {
                let [stored, held] =
                    [store.compile(xpath, &options), memory.compile(xpath, &options)].map(|query| {
                        query
                            .map(|query| answer(store, &query, run.clone()))
                            .map_err(|error| error.to_string())
                    });
                assert_eq!(stored, held, "seed {seed}: {xpath}");
            }
            let (table, (inferred, rows)) =
                (store.table("/*/*", [], &options).unwrap(), memory.infer_table("/*/*", &options).unwrap());
            assert_eq!(table.columns(), inferred.columns(), "seed {seed}");
            assert_eq!(
                store.rows(&table).unwrap().map(Result::unwrap).collect::<Vec<_>>(),
                rows,
                "seed {seed}"
            );
        }
    }
}
