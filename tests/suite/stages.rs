//! The queries of `tests/queries/corpus.txt` at every stage: the plan, the merge engine's operators, and
//! the SQL in both dialects. The snapshots make any change to those show in a diff. They say nothing of what
//! is right: the two engines check one another's answers.

use std::fmt::Write;

use twigsql::{Column, Dialect, Query, QueryOptions, RunOptions, SqlOptions, Table};

use crate::xpath::engines::{Case, Corpus, Runner};

/// Enough orders for a path over them to run in partitions.
fn shop() -> Corpus {
    let person = |n: usize| {
        let vip = if n.is_multiple_of(3) { " vip='1'" } else { "" };
        format!(
            "<person id='p{n}'{vip}><name>N{n}</name><mail>someone.with.a.long.address.{n}@x</mail></person>"
        )
    };
    let order = |n: usize| {
        let note = format!("<note n='{n}' xml:lang='de'> a <b>x</b> z</note><p:tax p:rate='7'/>");
        let note = if n % 6000 == 3 { &note } else { "" };
        format!(
            "<order by='p{}'><name>O{n}</name><sum cur='EUR'>{}</sum><sum>1</sum>{note}</order>",
            n % 50,
            n % 7
        )
    };
    let shop = format!(
        "<!DOCTYPE shop [<!ATTLIST person id ID #IMPLIED>]><?sort name?><shop xmlns:p='urn:p'><!--all-->\
         <people>{}</people><orders>{}</orders></shop>",
        (0..50).map(person).collect::<String>(),
        (0..18_000).map(order).collect::<String>()
    );
    Corpus::new(vec![shop, "<shop/>".into()], 1)
}

fn bindings() -> QueryOptions {
    QueryOptions::default().namespace("p", "urn:p").variable("who", "p7")
}

/// Each section's name and queries.
fn corpus() -> Vec<(&'static str, Vec<Query>)> {
    let mut sections: Vec<(&str, Vec<Query>)> = Vec::new();
    for line in include_str!("../queries/corpus.txt")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        match line.strip_prefix('[') {
            Some(name) => sections.push((name.trim_end_matches(']'), Vec::new())),
            None => sections.last_mut().unwrap().1.push(Query::with_options(line, &bindings()).unwrap()),
        }
    }
    sections
}

#[track_caller]
fn assert_snapshot(name: &str, text: &str) {
    insta::with_settings!({ snapshot_path => "../queries/snapshots", prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

const DIALECTS: [(&str, Dialect); 2] = [("sqlite", Dialect::Sqlite), ("postgres", Dialect::Postgres)];

#[test]
fn plans_and_operators() {
    let shop = shop();
    for (section, queries) in corpus() {
        let mut text = String::new();
        for query in &queries {
            // The first line of an explanation is the plan, written as XPath.
            let explanation = shop.store.explain(query, &RunOptions::default()).unwrap();
            writeln!(text, "-- {query}\n{explanation}\n{:?}\n", explanation.stats()).unwrap();
        }
        assert_snapshot(&format!("{section}-explain"), &text);
        let cases: Vec<_> = queries.into_iter().map(|query| Case { query, context: None }).collect();
        shop.agreed(&cases, &[Runner::Memory, Runner::Bound]);
    }
}

#[test]
fn sql_of_queries() {
    for (section, queries) in corpus() {
        for (name, dialect) in DIALECTS {
            let statement = |query: &Query| {
                format!("-- {query}\n{};\n\n", query.to_sql(&SqlOptions::default().dialect(dialect)).unwrap())
            };
            assert_snapshot(&format!("{section}-{name}"), &queries.iter().map(statement).collect::<String>());
        }
    }
}

#[test]
fn sql_of_tables_and_subqueries() {
    let columns =
        ["name", "at:int=position()", "sum:real=sum", "sums[]:int=sum", "rates[]:real=*/@p:rate", "all[]=*"];
    let table =
        Table::new("//order", columns.map(|column| column.parse::<Column>().unwrap()), &bindings()).unwrap();
    let relative = Query::with_options("../person[@id != $who]/name", &bindings()).unwrap();
    for (name, dialect) in DIALECTS {
        let options =
            SqlOptions::default().dialect(dialect).context(r#"mine."order""#).bound(true).ids_only(true);
        let subquery = relative.to_sql(&options).unwrap();
        let text =
            format!("{};\n\n-- {:?}\n{subquery};\n", table.to_sql(dialect).unwrap(), subquery.parameters());
        assert_snapshot(&format!("tables-{name}"), &text);
    }
}
