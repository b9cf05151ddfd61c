//! A store beside the user's own keys, triggers, TEMP tables and settings.

use twigsql::join::{Axis, JoinAlgorithm, TwigAlgorithm};
use twigsql::rusqlite::Connection;
use twigsql::{
    Column, Edit, Engine, Error, Input, LoadOptions, Position, Query, QueryOptions, SaveOptions, Store,
};

use super::records;
use crate::support::{answer, export, rows, store_of};

const XML: &str = r#"<r xmlns:p="u"><a k="1">one<p:b>two</p:b></a><!--c--><a>three</a></r>"#;

fn store_with_sql(sql: &str) -> Store {
    let store = store_of(&[XML, "<other/>"]);
    store.connection().execute_batch(&format!("PRAGMA foreign_keys = ON; {sql}")).unwrap();
    store
}

fn replace(store: &mut Store, xml: &str) -> twigsql::Result<()> {
    store.load(Input::text("0.xml", xml), &LoadOptions::default().replace(true)).map(drop)
}

/// In a document without gaps, this gives every node a new number.
fn insert(store: &mut Store) -> twigsql::Result<()> {
    store.edit(&Query::new("/r")?, &Edit::insert("<new>fresh</new>", Position::First)).map(drop)
}

#[track_caller]
fn assert_whole(store: &Store) {
    assert_eq!(store.check().unwrap().problems, []);
}

#[test]
fn only_the_removal_of_a_document_reaches_a_key_to_it() {
    for (key, value) in [("docID", "1"), ("name", "'0.xml'")] {
        for action in ["ON DELETE CASCADE", ""] {
            let mut store = store_with_sql(&format!(
                "CREATE TABLE notes (doc REFERENCES document ({key}) {action}); INSERT INTO notes VALUES ({value})"
            ));
            replace(&mut store, "<r/>").unwrap();
            insert(&mut store).unwrap();
            store.connection().execute("DELETE FROM element WHERE docID = 2", []).unwrap();
            store.reindex().unwrap();
            assert_eq!(rows(&store, "SELECT count(*) FROM notes"), ["1"]);
            match store.remove(["0.xml"]) {
                Ok(()) => assert!(!action.is_empty() && rows(&store, "SELECT * FROM notes").is_empty()),
                Err(error) => assert!(action.is_empty() && error.to_string().contains("ON DELETE CASCADE")),
            }
            assert_whole(&store);
        }
    }
}

#[test]
fn a_key_to_a_node_follows_it_or_stops_the_edit() {
    let tag_all = |actions: &str| {
        let tag = |table| {
            format!(
                r#"CREATE TABLE {table}_tags (node REFERENCES {table} {actions}, path);
                   INSERT INTO {table}_tags SELECT "order", pathID FROM {table};"#
            )
        };
        store_with_sql(&["element", "attribute", "value"].map(tag).concat())
    };
    let mut store = tag_all("ON DELETE CASCADE ON UPDATE CASCADE");
    insert(&mut store).unwrap();
    assert_eq!(rows(&store, "SELECT gap > 1 FROM document WHERE docID = 1"), ["1"]);
    for (table, nodes) in [("element", "5"), ("attribute", "1"), ("value", "5")] {
        let sql =
            format!(r#"SELECT count(*) FROM {table}_tags JOIN {table} ON "order" = node AND pathID = path"#);
        assert_eq!(rows(&store, &sql), [nodes], "{table}");
    }
    assert_whole(&store);

    let mut store = tag_all("ON DELETE CASCADE");
    assert!(insert(&mut store).unwrap_err().to_string().contains("ON UPDATE CASCADE"));
    assert_eq!(rows(&store, "SELECT count(*) FROM element_tags"), ["5"]);
}

#[test]
fn a_table_is_not_replaced_at_the_cost_of_other_rows() {
    let mut store = store_with_sql(
        "CREATE TABLE t (k PRIMARY KEY); INSERT INTO t VALUES (1); CREATE VIRTUAL TABLE words USING fts5 (w);
         CREATE TABLE notes (k REFERENCES T ON DELETE CASCADE); INSERT INTO notes VALUES (1), (NULL)",
    );
    let table = store.table("//a", [Column::new("k", "@k")], &QueryOptions::default()).unwrap();
    let options = SaveOptions::default().replace(true);
    for (name, words) in [("t", "\"notes\""), ("words_data", "virtual table"), ("JSON_each", "would hide")] {
        for saved in [store.save_table(name, &table, &options), store.save_view(name, &table, &options)] {
            assert!(saved.unwrap_err().to_string().contains(words), "{name}");
        }
    }
    assert_eq!(rows(&store, "SELECT count(*) FROM notes"), ["2"]);
    store.connection().execute("DELETE FROM notes WHERE k = 1", []).unwrap();
    assert_eq!(store.save_table("t", &table, &options).unwrap().rows, 2);

    store.connection().execute_batch("CREATE TABLE json_each (x)").unwrap();
    let options = twigsql::RunOptions::default().engine(Engine::Sql);
    let refused = store.evaluate_with(&Query::new("id('x')").unwrap(), &options);
    assert!(matches!(refused, Err(Error::TableInTheWay(name)) if name == "json_each"));
}

#[test]
fn triggers_keep_a_full_text_index_in_step() {
    let mut store = store_with_sql(
        r#"CREATE VIRTUAL TABLE words USING fts5 (value, content = 'value', content_rowid = 'order');
           INSERT INTO words (words) VALUES ('rebuild');
           CREATE TABLE parents (local PRIMARY KEY);
           CREATE TRIGGER added BEFORE INSERT ON value BEGIN
               INSERT INTO words (rowid, value) VALUES (new."order", new.value);
               INSERT OR IGNORE INTO parents
               SELECT local FROM element JOIN name USING (nameID) WHERE "order" = new.parentorder;
           END;
           CREATE TRIGGER removed AFTER DELETE ON value BEGIN
               INSERT INTO words (words, rowid, value) VALUES ('delete', old."order", old.value);
           END;
           CREATE TRIGGER changed AFTER UPDATE ON value BEGIN
               INSERT INTO words (words, rowid, value) VALUES ('delete', old."order", old.value);
               INSERT INTO words (rowid, value) VALUES (new."order", new.value);
           END"#,
    );
    let matches = |store: &Store, word: &str| {
        store
            .connection()
            .execute("INSERT INTO words (words, rank) VALUES ('integrity-check', 1)", [])
            .unwrap();
        rows(store, &format!("SELECT value FROM words('{word}')")).len()
    };
    insert(&mut store).unwrap();
    assert_eq!((matches(&store, "fresh"), matches(&store, "three")), (1, 1));
    // So large that its values would otherwise be written ahead of its elements.
    replace(
        &mut store,
        &format!("<r><first>x</first>{}</r>", format!("<b>{}</b>", "text ".repeat(900)).repeat(500)),
    )
    .unwrap();
    assert_eq!((matches(&store, "text"), matches(&store, "three")), (500, 0));
    assert_eq!(rows(&store, "SELECT * FROM parents ORDER BY 1"), ["b", "first", "new"]);
    store.remove(["0.xml"]).unwrap();
    assert_eq!(matches(&store, "text"), 0);
    assert_whole(&store);

    store.connection().execute("UPDATE name SET local = 'x' WHERE local = 'other'", []).unwrap();
    assert!(matches!(store.query("/*"), Err(Error::Stale)));
}

#[test]
fn a_trigger_can_stop_a_write_but_cannot_damage_the_store() {
    let guard =
        |action| format!("CREATE TRIGGER guard BEFORE DELETE ON document BEGIN SELECT RAISE({action}); END");
    for (sql, words) in [
        (guard("ABORT, 'keep it'"), "keep it"),
        (guard("FAIL, 'keep it'"), "keep it"),
        (guard("ROLLBACK, 'keep it'"), "keep it"),
        (guard("/* skip */ IGNORE"), "\"guard\""),
        ("CREATE TRIGGER t AFTER DELETE ON value BEGIN UPDATE OR IGNORE [name] SET local = local || 'x'; END".into(), "\"t\""),
        (
            "CREATE TABLE notes (doc REFERENCES document ON DELETE CASCADE); INSERT INTO notes VALUES (1);
             CREATE TRIGGER guard BEFORE DELETE ON notes BEGIN SELECT RAISE(ABORT, 'keep it'); END".into(),
            "keep it",
        ),
    ] {
        let mut store = store_with_sql(&sql);
        let error = store.remove(["0.xml"]).unwrap_err().to_string();
        assert!(error.contains(words), "{sql}: {error}");
        assert!(export(&store, "0.xml").contains(XML));
        assert_whole(&store);
    }
    let mut store = store_with_sql(
        "ALTER TABLE document ADD seen;
         CREATE TRIGGER t AFTER INSERT ON document BEGIN UPDATE document SET seen = 1 WHERE docID = new.docID; END",
    );
    store.load(Input::text("new", "<n/>"), &LoadOptions::default()).unwrap();
    assert_eq!(rows(&store, "SELECT name FROM document WHERE seen"), ["new"]);
    assert_whole(&store);
}

/// What every operation gives, on a connection that `set_up` has prepared.
fn all_results(set_up: &str) -> Vec<String> {
    let connection = Connection::open_in_memory().unwrap();
    connection.execute_batch(set_up).unwrap();
    let mut store = Store::create_in(connection).unwrap();
    let with_ids =
        "<!DOCTYPE a [<!ATTLIST a i ID #IMPLIED>]><a i='x'>with <b>many</b>\t\t\n\n\n\t\t\n\n\né</a>";
    let large = records(13_000);
    let inputs = [("0.xml", "<old/>"), ("1.xml", with_ids), ("large", &large)];
    store.load_all(inputs.map(|(name, xml)| Input::text(name, xml)), &LoadOptions::default()).unwrap();
    store.remove(["large"]).unwrap();
    replace(&mut store, XML).unwrap();
    (0..40).for_each(|_| insert(&mut store).unwrap());
    let bindings = QueryOptions::default().namespace("q", "v");
    for (xpath, edit) in [
        ("//new[position() > 2]", Edit::delete()),
        ("//new[1]", Edit::rename("q:n")),
        ("//new", Edit::set("set")),
        ("//a[@k]", Edit::set_attribute("j", "2")),
    ] {
        store.edit(&store.compile(xpath, &bindings).unwrap(), &edit).unwrap();
    }
    store.index().unwrap();
    assert_whole(&store);
    assert_eq!(store.reindex().unwrap().repairs, []);

    let mut results = vec![export(&store, "0.xml"), format!("{:?}", store.documents().unwrap())];
    for xpath in [
        "string(/r)",
        "//p:b/ancestor::*[last()]",
        "id('x')/b",
        "//*[. = 'onetwo']/@*",
        "//a[count(preceding-sibling::*) > 1]/namespace::*",
        "string-join(//text(), name(//p:b))",
        "doc('1.xml')//b/following::node()[1]",
    ] {
        let query = store.compile(xpath, &QueryOptions::default()).unwrap();
        results.extend([Engine::Merge, Engine::Sql].map(|engine| answer(&store, &query, engine)));
    }
    let table = store.table("//a[@k]", [], &QueryOptions::default()).unwrap();
    store.save_table("t", &table, &SaveOptions::default()).unwrap();
    results.extend(rows(&store, "SELECT * FROM main.t"));
    for algorithm in JoinAlgorithm::ALL {
        let pairs = store.join("r", "a", Axis::Child, *algorithm, |_, _| Ok(())).unwrap().results;
        assert_eq!(pairs, 2, "{algorithm:?}");
    }
    for algorithm in TwigAlgorithm::ALL {
        let matches =
            store.twig(&"//r/a[@k = '1']".parse().unwrap(), *algorithm, |_| Ok(())).unwrap().results;
        assert_eq!(matches, 1, "{algorithm:?}");
    }
    results
}

#[test]
fn temporary_tables_and_settings_change_no_result() {
    let ours = "SELECT name FROM sqlite_schema WHERE type = 'table' UNION ALL SELECT 'json_each'";
    let decoys: String = rows(&store_of(&[]), ours)
        .iter()
        .map(|table| format!("CREATE TEMP TABLE {table} (decoy);"))
        .collect();
    let expected = all_results("");
    for set_up in [&decoys, "PRAGMA reverse_unordered_selects = ON", "PRAGMA encoding = 'UTF-16le'"] {
        assert_eq!(all_results(set_up), expected, "{set_up}");
    }
}

#[test]
fn a_view_runs_where_the_schema_is_not_trusted() {
    let mut store = store_with_sql("PRAGMA trusted_schema = OFF");
    let table = store.table("/r", ["all[]=a".parse().unwrap()], &QueryOptions::default()).unwrap();
    store.save_view("v", &table, &SaveOptions::default()).unwrap();
    assert_eq!(rows(&store, "SELECT * FROM v"), [r#"["onetwo","three"]"#]);
}

#[test]
fn a_value_that_a_trigger_keeps_is_not_reported_as_set() {
    let mut store =
        store_with_sql("CREATE TRIGGER keep BEFORE UPDATE ON value BEGIN SELECT RAISE(IGNORE); END");
    let error = store.edit(&Query::new("//text()").unwrap(), &Edit::set("new")).unwrap_err();
    assert!(error.to_string().contains("skipped the change"), "{error}");
}

#[test]
fn replacing_a_table_names_its_indexes_and_triggers() {
    let mut store = store_with_sql(
        "CREATE TABLE t (v); CREATE INDEX by_v ON t (v); CREATE TRIGGER guard BEFORE DELETE ON t BEGIN SELECT 1; END",
    );
    let table = store.table("/*", ["v=.".parse().unwrap()], &QueryOptions::default()).unwrap();
    let report = store.save_table("T", &table, &SaveOptions::default().replace(true)).unwrap();
    assert_eq!(report.dropped, ["by_v", "guard"]);
}

#[test]
fn a_removal_deletes_the_nodes_before_their_document() {
    let mut store = store_of(&["<a/>", "<b/>", "<c/>"]);
    // The key to the document would stop the removal, unless the key to the node has cascaded first.
    let notes = r#"PRAGMA foreign_keys = ON;
        CREATE TABLE note (docID REFERENCES document (docID), node REFERENCES element ("order") ON DELETE CASCADE);
        INSERT INTO note SELECT docID, "order" FROM element"#;
    store.connection().execute_batch(notes).unwrap();
    store.remove(["0.xml", "2.xml"]).unwrap();
    assert_eq!(rows(&store, "SELECT name FROM note JOIN document USING (docID)"), ["1.xml"]);
}
