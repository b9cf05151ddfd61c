//! `convert` to and from a server, and the types and pivots of `table` there.

use serde_json::{Value as Json, json};
use twigsql::postgres::sqlx;

use super::commands::Twins;
use super::server::Schema;
use crate::support::Shell;
use crate::tables::options::{SPELLINGS, spelled_as_json};

#[test]
#[ignore = "needs PostgreSQL"]
fn a_conversion_has_its_types_and_keys_and_can_be_replaced() {
    let (shell, schema, long) = (Shell::new(), Schema::new(), "n".repeat(70));
    let values = "i='-7' r='1.5' b='true' d='1969-12-31' t='1999-01-02T03:04:05.25' z='2024-01-02T03:04:05Z' xmin='007'";
    shell.write("a.xml", format!("<r><user {values}><r/><{long}/><{long}/></user><user/><User/><User/></r>"));
    shell.ok(&["convert", "a.xml", &schema.url, "--dry-run"]);
    assert_eq!(
        schema.rows(&format!("SELECT count(*) FROM pg_namespace WHERE nspname = '{}'", schema.name)),
        ["0"]
    );
    shell.ok(&["convert", "a.xml", &schema.url]);
    assert_eq!(
        schema.rows(r#"SELECT i + 1, r * 2, NOT b, d + 1, t, extract(epoch FROM z)::bigint, xmin_2 FROM "user" ORDER BY _id LIMIT 1"#),
        ["-6|3|f|1970-01-01|1999-01-02 03:04:05.25|1704164645|007"]
    );
    let tables = "SELECT relname FROM pg_class WHERE relnamespace = current_schema()::regnamespace AND relkind = 'r' ORDER BY oid";
    assert_eq!(schema.rows(tables), ["r", "user", &format!("{0}_{0}", &long[..31]), "User"]);
    let keys = "SELECT count(*) FROM pg_constraint WHERE connamespace = current_schema()::regnamespace AND contype = 'f'";
    assert_eq!(schema.rows(keys), ["4"]);

    shell.write("b.xml", "<r><user/><user/></r>").fails(&["convert", "b.xml", &schema.url], "use --replace");
    schema.rows(r#"CREATE VIEW mine AS SELECT * FROM "User""#);
    shell.fails(&["convert", "b.xml", &schema.url, "--replace"], "view mine depends");
    assert_eq!(schema.rows(tables).len(), 4);
    schema.rows("DROP VIEW mine");
    let (status, _, notes) = shell.run(&["convert", "b.xml", &schema.url, "--replace"]);
    assert!(status == 0 && !notes.contains("indexes"), "{notes}");
    assert_eq!(schema.rows(tables), ["r", "user"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn rows_that_would_not_fit_a_page_are_split() {
    let (shell, schema) = (Shell::new(), Schema::new());
    let values = ["true", "12", "twenty-three characters", "2024-01-01", "1.5", "abc", &"long ".repeat(6)];
    let cells: String = (0..1700).map(|n| format!("<c{n}>{}</c{n}>", values[n % values.len()])).collect();
    shell.write("a.xml", format!("<r>{cells}</r>")).ok(&["convert", "a.xml", &schema.url]);
    let columns = "SELECT count(*) FROM information_schema.columns WHERE table_schema = current_schema() AND column_name LIKE 'c%'";
    assert_eq!(schema.rows(columns), ["1700"]);
    assert_eq!(schema.rows("SELECT c1 FROM r JOIN r_2 USING (_id)"), ["12"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_store_on_a_server_converts_as_its_twin_does() {
    let twins = Twins::new();
    for rows in [&[][..], &["--rows", "//_:entry | //m:clip | //note"], &["--doc", "books.xml"]] {
        let folders = [("twin.db", "one"), (&twins.schema.url, "other")].map(|(store, folder)| {
            let _ = std::fs::remove_dir_all(twins.shell.path(folder));
            twins.shell.ok(&[&["convert", store, folder, "--format", "jsonl"], rows].concat());
            twins.shell.script(&format!("cd {folder} && grep '' *")).output().unwrap().stdout
        });
        assert!(!folders[0].is_empty());
        assert_eq!(folders[0], folders[1], "{rows:?}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn types_xml_and_pivots_are_the_same() {
    let twins = Twins::new();
    twins.shell.write("typed.xml", include_str!("../../inputs/reports/typed.xml"));
    twins.shell.write("pairs.xml", include_str!("../../inputs/reports/pairs.xml"));
    twins.change(&["load", "typed.xml", "pairs.xml"]);
    twins.ok(&["table"]);
    twins.ok(&["table", "//node()", "x:xml=.", "all[]:xml=@* | namespace::* | .."]);
    let typed = ["table", "/rows/row", "--types", "--trim", "--pivot", "field", "@name", "."];
    assert!(twins.ok(&typed).ends_with("\n2,80331,false,,,,\n,,,,1,Oslo,0150\n,,,,2,,5003\n"));
    for (flag, name) in [("--into", "saved"), ("--view", "viewed")] {
        twins.ok(&[&typed[..], &[flag, name]].concat());
        let sql = format!("SELECT n + 1, NOT paid, note, id + 1, city FROM {name}");
        assert_eq!(
            twins.schema.rows(&sql),
            ["2|f|x|NULL|NULL", "3|t|NULL|NULL|NULL", "NULL|NULL|NULL|2|Oslo", "NULL|NULL|NULL|3|NULL"]
        );
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_view_reads_booleans_dates_and_timestamps_as_the_engine_does() {
    let documents = SPELLINGS.map(|(_, text, _)| format!("<v>{text}</v>"));
    let schema = Schema::of(&documents.each_ref().map(String::as_str));
    for (index, (of, text, expected)) in SPELLINGS.into_iter().enumerate() {
        let columns =
            [format!("one:{of}=."), format!("items[]:{of}=.")].map(|column| column.parse().unwrap());
        let options = twigsql::QueryOptions::default().document(format!("{index}.xml"));
        let sql =
            twigsql::Table::new("/v", columns, &options).unwrap().to_sql(twigsql::Dialect::Postgres).unwrap();
        let sql = format!("SELECT items::text, one::text FROM ({sql}) AS t");
        let found = schema.wait(sqlx::raw_sql(sqlx::AssertSqlSafe(sql)).fetch_one(&schema.pool));
        let items = found.ok().map(|row| serde_json::from_str::<Json>(sqlx::Row::get(&row, 0)).unwrap());
        assert_eq!(items, expected.map(|cell| json!([spelled_as_json(cell)])), "{text} as {of}");
    }
}
