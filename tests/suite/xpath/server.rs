//! The same tests of the PostgreSQL dialect.

use std::process::Command;

use futures_util::TryStreamExt;
use twigsql::postgres::Value;
use twigsql::{Dialect, Input, LoadOptions, Query, SqlOptions};

use super::engines::{Answer, Case, Corpus, Runner, run_script};
use super::{cliffs, conformance, limits, lookups, papers, property, qt3, rules, sequences};
use crate::postgres::server::{Schema, server_url, text_input};
use crate::support::shared;

const BOTH: &[Runner] = &[Runner::Postgres, Runner::Psql];

fn load(corpus: &Corpus) -> Schema {
    let schema = Schema::new();
    let inputs =
        corpus.documents.iter().enumerate().map(|(index, xml)| text_input(&format!("{index}.xml"), xml));
    schema.wait(schema.store.load_all(inputs, &LoadOptions::default().gap(corpus.gap))).unwrap();
    schema
}

fn of_value(value: Value) -> Answer {
    match value {
        Value::Number(number) => Answer::Number(number),
        Value::Boolean(truth) => Answer::Number(truth.into()),
        Value::String(text) => Answer::Text(text),
        Value::Sequence(items) => Answer::Sequence(items.into_iter().map(of_value).collect()),
        other => panic!("{other:?} is not a value"),
    }
}

pub fn answers(corpus: &Corpus, cases: &[Case]) -> Vec<Answer> {
    let schema = load(corpus);
    let answer = async |case: &Case| -> twigsql::Result<Answer> {
        Ok(match schema.store.evaluate_with(&case.query, &case.options()).await? {
            Value::Nodes(nodes) => {
                Answer::Nodes(nodes.map_ok(|node| (node.order.0, node.value)).try_collect().await?)
            }
            value => of_value(value),
        })
    };
    let checked = |case| Answer::or_failure(schema.wait(answer(case)), case);
    cases.iter().map(checked).collect()
}

pub fn rows_from_psql(corpus: &Corpus, cases: &[Case]) -> Vec<Vec<Vec<String>>> {
    let schema = load(corpus);
    let mut psql = Command::new("psql");
    psql.args(["-XAtq0", "-F", "\u{1f}", "-v", "ON_ERROR_STOP=1", &server_url()]);
    psql.env("PGOPTIONS", format!("-c search_path={} -c jit=off", schema.name))
        .env("PGCLIENTENCODING", "UTF8");
    run_script(&mut psql, cases, Dialect::Postgres, '\0')
}

fn sql(xpath: &str, options: SqlOptions) -> String {
    Query::new(xpath).unwrap().to_sql(&options.dialect(Dialect::Postgres)).unwrap().to_string()
}

#[test]
#[ignore = "needs ../shared and PostgreSQL"]
fn web_platform_tests_pass() {
    conformance::web_platform_tests(&[Runner::Psql]);
}

#[test]
#[ignore = "needs ../shared and PostgreSQL"]
fn jaxen_passes() {
    conformance::jaxen(&[Runner::Postgres]);
}

#[test]
#[ignore = "needs ../shared and PostgreSQL"]
fn qt3_passes() {
    qt3::cases_pass(BOTH);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn random_sequences_agree_with_the_merge_engine() {
    property::compare_sequences(6, BOTH);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_rules_hold() {
    rules::rules_hold(BOTH);
    sequences::rules_hold(BOTH);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_column_looks_up_by_key() {
    let schema = load(&Corpus::new(lookups::REPORTS.map(str::to_owned).into(), 1));
    assert_eq!(schema.rows(&lookups::table().to_sql(Dialect::Postgres).unwrap()), lookups::expected_rows());
}

/// The mappings are those of Unicode's UnicodeData.txt and SpecialCasing.txt.
#[test]
#[ignore = "needs PostgreSQL"]
fn case_is_mapped_alike_in_data_and_in_literals() {
    let corpus = Corpus::of("<r xml:lang='fr'><n>Émile</n><n>Straße</n><n>ΟΔΟΣ</n><n>İI</n></r>");
    let (cases, expected): (Vec<_>, Vec<_>) = [
        ("string(//n[lower-case(.) = lower-case('ÉMILE')])", "Émile"),
        ("string(//n[upper-case(.) = upper-case('émile')])", "Émile"),
        ("string(//n[contains(lower-case(.), 'émi')])", "Émile"),
        ("string(//n[lower-case(.) = lower-case(//n[1])])", "Émile"),
        ("upper-case(//n[2])", "STRASSE"),
        ("lower-case(//n[3])", "οδος"),
        ("lower-case(//n[4])", "i\u{307}i"),
        ("concat(lower-case(upper-case(concat(//n, 'ÿ'))), //n, upper-case('ÿ'))", "émileÿÉmileŸ"),
        ("string(//n[lang(upper-case('fr'))])", "Émile"),
    ]
    .into_iter()
    .map(|(xpath, text)| (Case::new(xpath), Answer::Text(text.into())))
    .unzip();
    assert_eq!(corpus.agreed(&cases, BOTH), expected);
}

/// PostgreSQL's numeric holds 16,383 digits after the point, and 131,072 before it.
#[test]
#[ignore = "needs PostgreSQL"]
fn a_number_may_have_any_count_of_digits() {
    let (zeros, nines) = ("0".repeat(20_000), "9".repeat(140_000));
    let numbers = [
        (format!("3.{}", "3".repeat(20_000)), 10.0 / 3.0),
        (format!(" -0.{nines} "), -1.0),
        (nines.clone(), f64::INFINITY),
        (format!("-{nines}.5"), f64::NEG_INFINITY),
        (format!("0.{zeros}1"), 0.0),
        (format!("{zeros}.{zeros}e{nines}"), 0.0),
        (format!("{zeros}2.5"), 2.5),
        (format!("4{zeros}e-20000"), 4.0),
        (format!(".{zeros}5E+20001"), 5.0),
        (format!("1e{zeros}2"), 100.0),
        (format!("1e{nines}"), f64::INFINITY),
        (format!("1e-{nines}"), 0.0),
        ("17.976931348623157e307".into(), f64::MAX),
        ("0.017976931348623159e310".into(), f64::INFINITY),
        ("25e-325".into(), 5e-324),
        ("0.24e-323".into(), 0.0),
    ];
    let values: String = numbers.iter().map(|(text, _)| format!("<v>{text}</v>")).collect();
    let mut checks =
        vec![("count(//v[. > 3])".to_owned(), 8.0), ("1 div number('-0e999')".into(), f64::NEG_INFINITY)];
    checks.extend(numbers.iter().zip(1..).map(|((_, number), at)| (format!("number(//v[{at}])"), *number)));
    let (cases, expected): (Vec<_>, Vec<_>) =
        checks.iter().map(|(xpath, number)| (Case::new(xpath), Answer::Number(*number))).unzip();
    assert_eq!(Corpus::of(&format!("<r>{values}</r>")).agreed(&cases, BOTH), expected);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn random_queries_agree_with_the_merge_engine() {
    property::compare_with_merge_engine(6, BOTH);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn large_expressions_run() {
    limits::large_expressions_run(&[Runner::Psql]);
}

#[test]
#[ignore = "needs ../shared and PostgreSQL"]
fn xmark_gives_the_papers_counts() {
    let schema = Schema::new();
    schema
        .wait(schema.store.load(Input::path(shared("data/xmark-1.xml.xz")), &LoadOptions::default()))
        .unwrap();
    for &(xpath, count) in papers::XMARK {
        assert_eq!(schema.rows(&sql(xpath, SqlOptions::default().ids_only(true))).len(), count, "{xpath}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_context_makes_a_correlated_subquery() {
    let schema = Schema::of(&["<r><p id='1'><n>Ann</n><n>Bo</n></p><p id='2'/></r>"]);
    let column =
        sql("concat(@id, n[last()], count(//n | ancestor::*))", SqlOptions::default().context(r#""order""#));
    let select = format!("SELECT ({column}) FROM ({}) AS e4", sql("//p", SqlOptions::default()));
    assert_eq!(schema.rows(&select), ["1Bo3", "23"]);
}

/// The rows that the nodes of a plan yielded or threw away, from `EXPLAIN ANALYZE`.
fn rows_handled(plan: &serde_json::Value) -> f64 {
    let figure = |name| plan[name].as_f64().unwrap_or(0.0);
    let each = 1.0
        + figure("Actual Rows")
        + figure("Rows Removed by Filter")
        + figure("Rows Removed by Join Filter");
    let below = plan["Plans"].as_array().into_iter().flatten().map(rows_handled);
    each * figure("Actual Loops") + below.sum::<f64>()
}

#[test]
#[ignore = "needs PostgreSQL"]
fn work_is_linear() {
    let [small, large] = [500, 2000].map(|size| Schema::of(&[&cliffs::site(size)]));
    let mut faults = Vec::new();
    for xpath in cliffs::QUERIES {
        let explain =
            format!("EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) {}", sql(xpath, SqlOptions::default()));
        let [small, large] = [&small, &large].map(|schema| {
            let plans: serde_json::Value = schema.rows(&explain)[0].parse().unwrap();
            rows_handled(&plans[0]["Plan"])
        });
        if large > 5.0 * small {
            faults.push(format!("{xpath}: from {small} to {large}"));
        }
    }
    assert!(faults.is_empty(), "four times the data took over five times the rows:\n{}", faults.join("\n"));
}
