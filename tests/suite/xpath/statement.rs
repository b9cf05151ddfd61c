//! The statement as its users meet it: its columns, its parameters, and as a subquery.

use twigsql::{Dialect, Input, LoadOptions, Query, QueryOptions, SqlOptions};

use crate::support::{project, rows, store_of};

const XML: &str = "<r><p id='1'><n>Ann</n><n>Bo</n></p><p id='2'/><p id='3'><n>Cy</n></p></r>";

fn sql(xpath: &str, options: SqlOptions) -> String {
    Query::new(xpath).unwrap().to_sql(&options).unwrap().to_string()
}

fn from(context: &str, xpath: &str) -> String {
    sql(xpath, SqlOptions::default().context(context))
}

#[test]
fn the_columns_have_their_promised_names() {
    let store = store_of(&[XML]);
    let names = |sql: String| store.connection().prepare(&sql).unwrap().column_names().join(" ");
    for xpath in ["/", "//n", "//@id", "//text()", "//n/.. | //@id", "(//n)[1]", "//namespace::*"] {
        assert_eq!(names(sql(xpath, SqlOptions::default())), "docID order value", "{xpath}");
        assert_eq!(names(sql(xpath, SqlOptions::default().ids_only(true))), "docID order", "{xpath}");
    }
    for (xpath, row) in [
        ("count(//n)", "real|3"),
        ("string(//n)", "text|Ann"),
        ("//n = 1", "integer|0"),
        ("number(//n)", "null|NULL"),
    ] {
        assert_eq!(
            rows(
                &store,
                &format!("SELECT typeof(value), value FROM ({})", sql(xpath, SqlOptions::default()))
            ),
            [row]
        );
    }
}

#[test]
fn a_statement_stays_right_after_more_loads() {
    let mut store = store_of(&["<other/>"]);
    let statement = sql("/r/p[@id > 2]/n", SqlOptions::default().ids_only(true));
    assert!(rows(&store, &statement).is_empty());
    store.load(Input::text("later", XML), &LoadOptions::default()).unwrap();
    let wanted = rows(&store, r#"SELECT docID, parentorder FROM value WHERE value = 'Cy'"#);
    assert_eq!(rows(&store, &statement), wanted);
}

#[test]
fn a_bound_statement_holds_none_of_the_users_text() {
    let options = QueryOptions::default().namespace("p", "urn:u").variable("v", "it's").document("named");
    let query = Query::with_options("//p:tag[@key = $v or . = 'word' or . > 4321.5]", &options).unwrap();
    for dialect in [Dialect::Sqlite, Dialect::Postgres] {
        let statement = query.to_sql(&SqlOptions::default().dialect(dialect).bound(true)).unwrap();
        let mut parameters = statement.parameters().to_vec();
        parameters.sort();
        assert_eq!(parameters, ["4321.5", "it's", "key", "named", "tag", "urn:u", "word"]);
        assert!(!parameters.iter().any(|text| statement.sql().contains(text)), "{statement}");
    }
}

#[test]
fn a_string_that_sql_cannot_hold_is_refused() {
    let query = Query::with_options("//a[. = $v]", &QueryOptions::default().variable("v", "a\0b")).unwrap();
    assert!(query.to_sql(&SqlOptions::default()).unwrap_err().to_string().contains("U+0000"));
}

#[test]
fn a_context_makes_a_correlated_subquery() {
    let store = store_of(&[XML]);
    let people = sql("//p", SqlOptions::default());
    // These are names that the translator would like to use itself.
    for (alias, context) in
        [("e4", r#"e4."order""#), ("given1", r#"given1."order""#), ("t", r#""order" -- a comment"#)]
    {
        for (xpath, expected) in [
            ("concat(@id, ':', n[last()])", ["1:Bo", "2:", "3:Cy"]),
            ("count(n | preceding-sibling::p/n)", ["2", "2", "3"]),
            ("sum(ancestor-or-self::*/@id) div 2", ["0.5", "1", "1.5"]),
            ("n = following::n or @id = count(//n)", ["0", "0", "1"]),
            ("string-join(//p[n]/@id, @id)", ["113", "123", "133"]),
            ("string(doc(concat(@id - 2, '.xml')))", ["", "AnnBoCy", ""]),
        ] {
            let select = format!("SELECT ({}) FROM ({people}) AS {alias}", from(context, xpath));
            assert_eq!(rows(&store, &select), expected, "{xpath} from {context}");
        }
    }
}

#[test]
fn a_view_can_hold_a_statement_with_a_context() {
    let store = store_of(&[XML]);
    let (people, names) = (sql("//p", SqlOptions::default()), from(r#"p."order""#, "n"));
    let view = format!(
        "CREATE VIEW v AS SELECT (SELECT json_group_array(value) FROM ({names})) FROM ({people}) AS p"
    );
    store.connection().execute_batch(&view).unwrap();
    assert_eq!(rows(&store, "SELECT * FROM v"), [r#"["Ann","Bo"]"#, "[]", r#"["Cy"]"#]);
}

#[test]
fn a_context_that_is_no_node_selects_nothing() {
    let store = store_of(&[XML]);
    for context in ["NULL", "-1", "1000"] {
        assert!(rows(&store, &from(context, ". | //n")).is_empty(), "{context}");
        assert_eq!(rows(&store, &from(context, "count(.)")), ["NULL"]);
    }
}

#[test]
fn the_manual_shows_the_real_statement() {
    let page = std::fs::read_to_string(project("docs/translation.md")).unwrap();
    let examples: Vec<_> =
        page.split("```sql\n-- ").skip(1).map(|example| example.split_once("\n```").unwrap().0).collect();
    assert!(!examples.is_empty());
    for example in examples {
        let (xpath, shown) = example.split_once('\n').unwrap();
        assert_eq!(shown, sql(xpath, SqlOptions::default()));
    }
}
