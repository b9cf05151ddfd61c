//! An extract of the W3C's QT3 suite, with the answers of Saxon-HE in XPath 1.0 compatibility mode.

use serde_json::Value as Json;
use twigsql::{Dialect, Query, QueryOptions, SqlOptions, Value};

use super::engines::{BUILT_IN, Case, Corpus, Runner};
use crate::support::shared;

/// The cases that PostgreSQL is refused, since its longest match is not proved to be XPath's first. No other
/// case is excluded, and the list may only shrink.
const REFUSED_BY_POSTGRES: [&str; 3] = ["fn-replace-47", "fn-replace-57", "functx-fn-tokenize-all"];

/// Whether the answer has these items. Saxon prints some doubles with an exponent, so numbers are parsed.
pub fn has_items(value: Value<'_>, expected: &[&str]) -> bool {
    match value {
        Value::Nodes(nodes) => nodes.map(|node| node.unwrap().value().unwrap()).eq(expected.iter().copied()),
        Value::Sequence(items) => {
            items.len() == expected.len()
                && items.into_iter().zip(expected).all(|(item, text)| has_items(item, &[text]))
        }
        Value::Number(number) => {
            matches!(expected, [text] if text.parse().is_ok_and(|wanted: f64| wanted == number || wanted.is_nan() && number.is_nan()))
        }
        other => expected == [other.into_string().unwrap()],
    }
}

pub fn cases_pass(runners: &[Runner]) {
    let suite: Json = std::fs::read_to_string(shared("suites/qt3/cases.json")).unwrap().parse().unwrap();
    let all = suite["cases"].as_array().unwrap();
    let (mut failed, mut refused) = (Vec::new(), Vec::new());
    for (document, xml) in suite["documents"].as_object().unwrap() {
        let (corpus, mut cases) = (Corpus::of(xml.as_str().unwrap()), Vec::new());
        for case in all.iter().filter(|case| case["doc"] == **document) {
            let (name, xpath) = (case["name"].as_str().unwrap(), case["xpath"].as_str().unwrap());
            let bind = |options: QueryOptions, (prefix, uri): (&String, &Json)| {
                options.namespace(prefix, uri.as_str().unwrap())
            };
            let options = case["namespaces"].as_object().unwrap().iter().fold(QueryOptions::default(), bind);
            let expected: Vec<_> =
                case["expected"].as_array().unwrap().iter().map(|item| item.as_str().unwrap()).collect();
            let passes =
                |query: &Query| corpus.store.evaluate(query).is_ok_and(|value| has_items(value, &expected));
            match Query::with_options(xpath, &options).ok().filter(passes) {
                None => failed.push(name),
                Some(query) => {
                    refused.extend(
                        query
                            .to_sql(&SqlOptions::default().dialect(Dialect::Postgres))
                            .is_err()
                            .then_some(name),
                    );
                    cases.push(Case { query, context: None });
                }
            }
        }
        corpus.agreed(&cases, runners);
    }
    refused.sort_unstable();
    assert_eq!((all.len(), failed, refused), (1768, Vec::new(), REFUSED_BY_POSTGRES.into()));
}

#[test]
#[ignore = "needs ../shared and sqlite3"]
fn cases_pass_on_sqlite() {
    cases_pass(&[BUILT_IN, &[Runner::Shell]].concat());
}
