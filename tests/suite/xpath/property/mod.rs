//! Random documents and expressions. `TWIGSQL_ROUNDS=N` makes a longer run, and `TWIGSQL_SEED=N`
//! starts it from another seed.

mod documents;
mod expressions;
mod sequences;
mod sizes;
mod streaming;

use std::ops::Range;
use std::process::Command;

use fastrand::Rng;
use serde_json::{Value as Json, json};
use twigsql::{Order, Query, QueryOptions, SqlOptions, Value};

use super::engines::{Answer, BUILT_IN, Case, Corpus, Runner, pipe, sqlite3_on};
use super::qt3::has_items;
use crate::support::{project, rows};
use expressions::Expressions;
use sequences::Sequences;

const CASES_PER_ROUND: usize = 100;

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn seeds(rounds: u64) -> Range<u64> {
    let setting = |name, default| std::env::var(name).map_or(default, |value| value.parse().unwrap());
    let first = setting("TWIGSQL_SEED", 0);
    first..first + setting("TWIGSQL_ROUNDS", rounds)
}

fn options() -> QueryOptions {
    QueryOptions::default().namespace("p", "urn:p")
}

/// Every number that a node of the store has.
fn numbers(corpus: &Corpus) -> Vec<i64> {
    let sql = r#"SELECT "order" FROM document UNION SELECT "order" FROM element UNION SELECT "order" FROM value ORDER BY 1"#;
    rows(&corpus.store, sql).iter().map(|order| order.parse().unwrap()).collect()
}

pub fn compare_with_merge_engine(rounds: u64, runners: &[Runner]) {
    compare(rounds, runners, |rng| Expressions { rng, for_libxml2: false }.any());
}

pub fn compare_sequences(rounds: u64, runners: &[Runner]) {
    compare(rounds, runners, |rng| Sequences::new(rng, true).any());
}

fn compare(rounds: u64, runners: &[Runner], draw: fn(&mut Rng) -> String) {
    let mut found = 0;
    for seed in seeds(rounds) {
        println!("seed {seed}");
        let rng = &mut Rng::with_seed(seed);
        let documents = (0..rng.usize(1..4)).map(|_| documents::document(rng, false)).collect();
        let mut corpus = Corpus::new(documents, pick(rng, &[1, 1, 2, 10]));
        if rng.bool() {
            corpus.store.index().unwrap();
        }
        if rng.bool() {
            corpus.store.connection().execute_batch("ANALYZE").unwrap();
        }
        let numbers = numbers(&corpus);
        let case = |_| {
            let xpath = draw(rng);
            let options = options().ignore_namespaces(rng.u8(..10) == 0);
            let options = if rng.u8(..6) == 0 { options.document("0.xml") } else { options };
            let query = Query::with_options(&xpath, &options).unwrap_or_else(|error| panic!("{error}"));
            Case { query, context: (rng.u8(..3) == 0).then(|| Order(pick(rng, &numbers))) }
        };
        let cases: Vec<_> = (0..CASES_PER_ROUND).map(case).collect();
        let answers = corpus.agreed(&cases, runners);
        found += answers
            .iter()
            .filter(|answer| {
                matches!(answer, Answer::Nodes(nodes) if !nodes.is_empty())
                    || matches!(answer, Answer::Sequence(items) if items.len() > 1)
            })
            .count();
    }
    assert!(found * 6 > seeds(rounds).count() * CASES_PER_ROUND, "only {found} queries found a node");
}

#[test]
fn the_engines_agree() {
    compare_with_merge_engine(12, BUILT_IN);
}

#[test]
fn the_engines_agree_on_sequences() {
    compare_sequences(8, BUILT_IN);
}

#[test]
#[ignore = "needs sqlite3"]
fn the_sqlite3_shell_agrees() {
    compare_sequences(10, &[Runner::Shell]);
    compare_with_merge_engine(20, &[Runner::Shell]);
}

/// One statement for all context nodes, where SQLite must not keep a row's work for the next.
#[test]
#[ignore = "needs sqlite3"]
fn a_correlated_context_agrees() {
    for seed in seeds(6) {
        let rng = &mut Rng::with_seed(seed);
        let corpus = Corpus::new((0..2).map(|_| documents::document(rng, false)).collect(), 1);
        let mut contexts = numbers(&corpus);
        rng.shuffle(&mut contexts);
        contexts.truncate(5);
        let (mut script, mut expected) = (String::new(), Vec::new());
        for _ in 0..CASES_PER_ROUND {
            let xpath = Expressions { rng, for_libxml2: false }.any_nodes();
            let query = Query::with_options(&xpath, &options()).unwrap();
            let sql = query.to_sql(&SqlOptions::default().context("c.value")).unwrap();
            let select = format!(
                r#"SELECT (SELECT json_group_array("order") FROM ({sql})) FROM json_each('{contexts:?}') AS c"#
            );
            let from = |&order: &i64| {
                let nodes =
                    corpus.store.node(Order(order)).unwrap().evaluate(&query).unwrap().into_nodes().unwrap();
                format!("{:?}", nodes.map(|node| node.unwrap().order().0).collect::<Vec<_>>())
                    .replace(' ', "")
            };
            let merged: Vec<_> = contexts.iter().map(from).collect();
            assert_eq!(rows(&corpus.store, &select), merged, "seed {seed}: {xpath}");
            script += &format!("{select};\n");
            expected.extend(merged.into_iter().map(|line| (xpath.clone(), line)));
        }
        let (_folder, mut shell) = sqlite3_on(&corpus.store);
        let (output, errors) = pipe(&mut shell, &script);
        assert_eq!(output.lines().count(), expected.len(), "seed {seed}: {errors}");
        for (line, (xpath, merged)) in output.lines().zip(expected) {
            assert_eq!(line, merged, "seed {seed}: {xpath}");
        }
    }
}

#[test]
#[ignore = "needs libxml2-dev"]
fn libxml2_agrees() {
    let folder = tempfile::tempdir().unwrap();
    let oracle = folder.path().join("oracle");
    let mut compiler = Command::new("cc");
    compiler.arg(project("tests/suite/xpath/property/libxml2.c")).arg("-o").arg(&oracle);
    assert!(compiler.args(["-I/usr/include/libxml2", "-lxml2"]).status().unwrap().success());
    for seed in seeds(20) {
        let rng = &mut Rng::with_seed(seed);
        let corpus = Corpus::new(vec![documents::document(rng, true)], pick(rng, &[1, 3]));
        let xpaths: Vec<_> =
            (0..CASES_PER_ROUND).map(|_| Expressions { rng, for_libxml2: true }.any()).collect();
        let case =
            |xpath: &String| Case { query: Query::with_options(xpath, &options()).unwrap(), context: None };
        let answers = corpus.agreed(&xpaths.iter().map(case).collect::<Vec<_>>(), &[Runner::Bound]);
        let (output, errors) =
            pipe(&mut Command::new(&oracle), &format!("{}\n{}", corpus.documents[0], xpaths.join("\n")));
        assert_eq!(output.lines().count(), xpaths.len(), "{errors}");
        let numbers = numbers(&corpus);
        for ((xpath, mut ours), line) in xpaths.iter().zip(answers).zip(output.lines()) {
            if let Answer::Nodes(nodes) = &mut ours {
                nodes.iter_mut().for_each(|(_, value)| value.clear());
            }
            assert_eq!(ours, libxml2_answer(line, &numbers), "seed {seed}: {xpath}\n{}", corpus.documents[0]);
        }
    }
}

fn libxml2_answer(line: &str, numbers: &[i64]) -> Answer {
    match line.split_once(' ').unwrap() {
        ("nodes", ranks) => {
            let mut ranks: Vec<usize> = ranks.split_whitespace().map(|rank| rank.parse().unwrap()).collect();
            ranks.sort_unstable();
            Answer::Nodes(ranks.into_iter().map(|rank| (numbers[rank], String::new())).collect())
        }
        ("number" | "boolean", number) => Answer::Number(number.parse().unwrap()),
        ("string", text) => Answer::Text(text.to_owned()),
        _ => Answer::Text("an error from libxml2".to_owned()),
    }
}

#[test]
#[ignore = "needs saxonche in target/python, where .ci/run puts it"]
fn saxon_agrees() {
    let round = |seed| {
        let rng = &mut Rng::with_seed(seed);
        // XPath 1.0 reads no plus sign in a number, and Saxon does.
        let xml = documents::document(rng, true).replace("+1", "1");
        (xml, (0..CASES_PER_ROUND).map(|_| Sequences::new(rng, false).any()).collect::<Vec<_>>())
    };
    let rounds: Vec<_> = seeds(20).map(round).collect();
    let input = rounds
        .iter()
        .map(|(xml, xpaths)| format!("{}\n", json!([std::slice::from_ref(xml), xpaths].concat())));
    let mut saxon = Command::new(project("target/python/bin/python"));
    let (output, errors) =
        pipe(saxon.arg(project("tests/suite/xpath/property/saxon.py")), &input.collect::<String>());
    assert_eq!(output.lines().count(), rounds.len() * CASES_PER_ROUND, "{errors:.2000}");
    let (mut lines, mut faults) = (output.lines(), Vec::new());
    for (xml, xpaths) in &rounds {
        let store = Corpus::of(xml).store;
        let run = |xpath: &str| store.evaluate(&Query::new(xpath).unwrap()).unwrap();
        for (xpath, line) in xpaths.iter().zip(lines.by_ref()) {
            let theirs: Json = line.parse().unwrap();
            let expected: Option<Vec<_>> =
                theirs.as_array().map(|items| items.iter().filter_map(Json::as_str).collect());
            let ours = || {
                if let Value::Nodes(_) = run(xpath) {
                    run(&format!("({xpath}) ! path()"))
                } else {
                    run(xpath)
                }
            };
            if !expected.is_some_and(|expected| has_items(ours(), &expected)) {
                faults.push(format!(
                    "{xpath}\nours: {:.300}\nSaxon: {line:.300}\n{xml}\n",
                    format!("{:?}", ours())
                ));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.concat());
}
