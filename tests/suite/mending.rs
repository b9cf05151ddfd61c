//! Changes made by hand: `check` finds them, and `reindex` mends them or says why it cannot.

use twigsql::rusqlite::config::DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER;
use twigsql::{Engine, Error, LoadOptions, Query, Store};

use crate::support::{answer, export, rows, store_of, store_with};

const XML: &str = r#"<r><a k="1">one<b j="2">two<c/></b>three</a><d>four</d><!--e--></r>"#;
const OTHER: &str = "<other><a/></other>";

/// In `sql`, `{b}` stands for the `nameID` of `b`.
fn changed(xml: &str, gap: u32, sql: &str) -> Store {
    let store = store_with(&[xml, OTHER], &LoadOptions::default().gap(gap));
    let sql = sql.replace('{', "(SELECT nameID FROM name WHERE local = '").replace('}', "')");
    store.connection().execute_batch(&sql).unwrap();
    store
}

fn problems(store: &Store) -> String {
    store.check().unwrap().problems.iter().map(|problem| format!("{problem}\n")).collect()
}

/// `check` and `reindex` both say `words`, and then the store answers as a load of `expected` does.
#[track_caller]
fn assert_mended(xml: &str, sql: &str, words: &str, expected: &[&str]) {
    for gap in [1, 10] {
        let mut store = changed(xml, gap, sql);
        assert!(matches!(store.query("//a"), Err(Error::Stale)), "{sql}");
        assert!(problems(&store).contains(words), "{sql}: {}", problems(&store));
        let repairs: String = store.reindex().unwrap().repairs.iter().map(ToString::to_string).collect();
        assert!(repairs.contains(words), "{sql}: {repairs}");
        assert_eq!(problems(&store), "", "{sql}");
        let fresh = store_of(expected);
        for xpath in [
            "/",
            "//node()",
            "//@*/..",
            "//*/following-sibling::*",
            "count(//text())",
            "//d/c",
            "//*[. = 'four']",
        ] {
            let query = Query::new(xpath).unwrap();
            for engine in [Engine::Merge, Engine::Sql] {
                assert_eq!(answer(&store, &query, engine), answer(&fresh, &query, engine), "{sql}: {xpath}");
            }
        }
        for sql in [
            "SELECT pathexp, depth, nodecount FROM path ORDER BY 1, 3",
            r#"SELECT pathexp, e.depth FROM element e JOIN path USING (pathID) ORDER BY docID, gdorder"#,
            r#"SELECT pathexp, value FROM value LEFT JOIN path USING (pathID) ORDER BY "order""#,
            r#"SELECT isid FROM attribute ORDER BY "order""#,
        ] {
            assert_eq!(rows(&store, sql), rows(&fresh, sql));
        }
    }
}

#[test]
fn a_loaded_store_has_no_problems_and_needs_no_repairs() {
    let xml = "<!DOCTYPE p:r [<!ATTLIST p:r id ID #IMPLIED>]><?t?><p:r xmlns:p='u' xmlns='v' id='1' xml:id='2'>\
               <a xmlns='' p:k=''/>é</p:r>";
    for gap in [1, 3] {
        let mut store =
            store_with(&[xml, XML, &format!("<r>{}</r>", XML.repeat(700))], &LoadOptions::default().gap(gap));
        assert_eq!(problems(&store), "");
        store.remove(["1.xml"]).unwrap();
        assert_eq!(problems(&store), "");
        assert_eq!(store.reindex().unwrap().repairs, []);
        assert_eq!(problems(&store), "");
    }
    assert_eq!(problems(&Store::in_memory().unwrap()), "");
}

#[test]
fn a_changed_value_is_refused_until_reindex_and_then_found() {
    let mut store = changed(XML, 1, "UPDATE value SET value = 'new' WHERE value = 'four'");
    let query = Query::new("//*[. = 'new']").unwrap();
    assert!(matches!(store.evaluate(&query), Err(Error::Stale)));
    assert_eq!(answer(&store, &query, Engine::Sql), "<d>new</d>");
    assert_eq!(store.reindex().unwrap().repairs, []);
    assert_eq!(answer(&store, &query, Engine::Merge), "<d>new</d>");
}

#[test]
fn deletions_are_carried_through_and_reported() {
    let without_b = XML.replace(r#"<b j="2">two<c/></b>"#, "");
    for (sql, words, expected) in [
        ("DELETE FROM element WHERE nameID = {b}", "nodes inside a deleted element: 3", without_b.clone()),
        ("DELETE FROM element WHERE nameID IN ({b}, {c})", "text nodes that follow another: 1", without_b),
        ("DELETE FROM element WHERE nameID = {c}", "paths with no node: 1", XML.replace("<c/>", "")),
        ("DELETE FROM attribute WHERE nameID = {k}", "deleted attribute: 1", XML.replace(r#" k="1""#, "")),
        ("DELETE FROM value WHERE value = '1'", "row in value was deleted: 1", XML.replace(r#" k="1""#, "")),
        ("UPDATE value SET value = '' WHERE value = 'four'", "empty text nodes: 1", XML.replace("four", "")),
    ] {
        assert_mended(XML, sql, words, &[&expected, OTHER]);
    }
    assert_mended(XML, "DELETE FROM document WHERE docID = 1", "rows of a deleted document: 14", &[OTHER]);
    assert_mended(XML, "DELETE FROM element WHERE nameID = {r}", "root element was deleted: 1", &[OTHER]);
}

#[test]
fn a_new_name_brings_new_paths_prefixes_and_ids() {
    let renamed = XML.replace("<b", "<d").replace("</b", "</d");
    assert_mended(
        XML,
        "UPDATE element SET nameID = {d} WHERE nameID = {b}",
        "wrong pathID",
        &[&renamed, OTHER],
    );
    let sql = "UPDATE name SET local = 'z' WHERE local = 'c'";
    assert_mended(XML, sql, "wrong pathexp", &[&XML.replace("<c", "<z"), OTHER]);
    let (xml, sql) = ("<r><x k=''><y/></x></r>", "UPDATE name SET uri = 'u' WHERE local IN ('x', 'k')");
    let expected = "<r><x xmlns='u' xmlns:ns1='u' ns1:k=''><y xmlns=''/></x></r>";
    assert_mended(xml, sql, "prefix is not bound", &[expected, OTHER]);
    let xml = "<p:r xmlns:p='u'><p:x/></p:r>";
    assert_mended(xml, "DELETE FROM twigsql_namespace", "prefix is not bound", &[xml, OTHER]);
    let xml = "<!DOCTYPE r [<!ATTLIST y k ID #IMPLIED>]><r><x k='1'/><y/></r>";
    let sql = "UPDATE element SET nameID = {y} WHERE nameID = {x}";
    assert_mended(xml, sql, "wrong isid", &[&xml.replace("<x", "<y"), OTHER]);
}

/// Tries a sample of the cases, or all with `TWIGSQL_ALL_DAMAGE=1`.
#[test]
fn damage_to_any_column_that_follows_from_others_is_undone() {
    let columns = [
        ("element", "docID maxorder depth parentorder parentmax gdorder pathID"),
        ("attribute", "docID depth parentorder parentmax gdorder pathID isid"),
        ("value", "docID parentorder pathID nameID"),
        ("path", "pathexp parentID nameID kind depth nodecount"),
    ];
    let (sound, mut random) = (store_of(&[XML, OTHER]), fastrand::Rng::with_seed(1));
    for (table, columns) in columns {
        let count = rows(&store_of(&[XML]), &format!("SELECT 1 FROM {table}")).len();
        for (column, row) in columns.split(' ').flat_map(|column| (0..count).map(move |row| (column, row))) {
            for new in ["-1", "'x'", &format!("coalesce({column}, 0) + 1000"), &format!("{column} - 1")] {
                if random.u8(..6) > 0 && std::env::var_os("TWIGSQL_ALL_DAMAGE").is_none() {
                    continue;
                }
                let which = format!("SELECT rowid FROM {table} ORDER BY 1 LIMIT 1 OFFSET {row}");
                let sql = format!("UPDATE OR IGNORE {table} SET {column} = {new} WHERE rowid = ({which})");
                let mut store = changed(XML, 1, &sql);
                store.reindex().unwrap_or_else(|error| panic!("{sql}: {error}"));
                assert_eq!(export(&store, "0.xml").lines().nth(1), Some(XML), "{sql}");
                for sql in [
                    r#"SELECT docID, maxorder, e.depth, parentorder, parentmax, pathexp, nodecount
                       FROM element e JOIN path USING (pathID) ORDER BY docID, gdorder"#,
                    r#"SELECT a.docID, a.depth, a.parentorder, parentmax, isid, pathexp, v.pathID = a.pathID
                       FROM attribute a JOIN path USING (pathID) JOIN value v USING ("order") ORDER BY gdorder"#,
                    r#"SELECT docID, parentorder, pathexp, v.nameID FROM value v JOIN path USING (pathID) ORDER BY "order""#,
                ] {
                    assert_eq!(rows(&store, sql), rows(&sound, sql), "{table}.{column} = {new} in row {row}");
                }
            }
        }
    }
    assert_mended(XML, "DELETE FROM path", "no row in path: 9", &[XML, OTHER]);
    assert_mended(XML, "UPDATE element SET gdorder = 1", "not breadth-first: 2", &[XML, OTHER]);
    assert_mended(XML, r#"UPDATE element SET maxorder = "order""#, "wrong maxorder: 5", &[XML, OTHER]);
}

#[test]
fn what_only_a_guess_could_mend_is_refused_and_left_as_it_is() {
    for (sql, words) in [
        ("DELETE FROM name WHERE local = 'b'", "no row in name: 1, at order 5"),
        ("UPDATE name SET local = 'a b' WHERE local = 'b'", "name XML does not allow"),
        ("UPDATE value SET value = char(0) WHERE value = 'two'", "values that XML cannot hold"),
        ("UPDATE value SET value = '--' WHERE kind = 8", "values that XML cannot hold"),
        ("UPDATE value SET value = x'00'", "impossible kind"),
        ("UPDATE value SET kind = 3", "impossible kind"),
        ("UPDATE document SET maxorder = 3 WHERE docID = 1", "outside their document's range"),
        ("UPDATE document SET maxorder = 99 WHERE docID = 1", "overlaps"),
        (r#"UPDATE element SET "order" = 7 WHERE nameID = {c}"#, "another node's number"),
    ] {
        let mut store = changed(XML, 1, sql);
        assert!(problems(&store).contains(words), "{sql}: {}", problems(&store));
        let before = rows(&store, "SELECT * FROM value");
        let error = store.reindex().unwrap_err();
        assert!(matches!(error, Error::Unmendable(_)) && error.to_string().contains(words), "{sql}: {error}");
        assert_eq!(rows(&store, "SELECT * FROM value"), before);
        assert!(matches!(store.query("//a"), Err(Error::Stale)));
    }
    let mut store = changed("<r k='' j=''/>", 1, "UPDATE attribute SET nameID = {k}");
    assert!(store.reindex().unwrap_err().to_string().contains("another of the same name"));
}

#[test]
fn damage_that_no_trigger_saw_is_found() {
    for (sql, words) in [
        ("UPDATE value SET value = 'new' WHERE value = 'four'", "streams differ from the tables at node 140"),
        ("DELETE FROM value WHERE kind = 8", "streams hold nodes that the base tables do not"),
        ("DELETE FROM twigsql_block WHERE stream = 1", "streams differ"),
        ("UPDATE twigsql_block SET reach = reach + 1", "cannot be read"),
        ("DELETE FROM twigsql_level WHERE depth = 2", "breadth-first list"),
        ("DROP TABLE twigsql_block", "the table twigsql_block is missing"),
        ("DROP INDEX twigsql_element_by_name", "the index twigsql_element_by_name is missing"),
        ("DROP INDEX twigsql_name_by_local", "the index twigsql_name_by_local is missing"),
        ("DROP TRIGGER twigsql_stale_value_update", "the trigger twigsql_stale_value_update is missing"),
        ("UPDATE twigsql_meta SET value = 3 WHERE key = 'next_order'", "already in use"),
    ] {
        let mut store = changed(XML, 10, "");
        store.connection().set_db_config(SQLITE_DBCONFIG_ENABLE_TRIGGER, false).unwrap();
        store.connection().execute_batch(sql).unwrap();
        assert!(problems(&store).contains(words), "{sql}: {}", problems(&store));
        store.reindex().unwrap();
        assert_eq!(problems(&store), "", "{sql}");
    }
}

#[test]
fn a_damaged_blob_is_an_error() {
    let query = Query::new("//a[@k = '1']").unwrap();
    for column in ["nodes", "texts"] {
        for damage in
            ["x''", "'text'", "7", "zeroblob(length(@))", "substr(@, 1, length(@) - 1)", "randomblob(99)"]
        {
            let sql = format!("UPDATE twigsql_block SET @ = {damage} WHERE @ NOT NULL").replace('@', column);
            let mut store = changed(XML, 1, &sql);
            let found = store.evaluate(&query).and_then(|value| value.into_string());
            assert!(matches!(found, Err(Error::Damaged(_))), "{sql}: {found:?}");
            assert!(problems(&store).contains("to be rebuilt by reindex"), "{sql}: {}", problems(&store));
            store.reindex().unwrap();
            assert_eq!(store.evaluate(&query).unwrap().into_string().unwrap(), "onetwothree");
        }
    }
}

#[cfg(feature = "cli")]
#[test]
fn the_commands_list_problems_and_repairs() {
    let shell = crate::support::Shell::new();
    shell.write("in.xml", XML).ok(&["load", "s.db", "in.xml"]);
    assert_eq!(shell.ok(&["check", "s.db"]), "ok\n");
    let store = Store::open(shell.path("s.db")).unwrap();
    store.connection().execute_batch(r#"DELETE FROM element WHERE "order" = 5"#).unwrap();
    for command in
        ["query s.db //a", "paths s.db", "table s.db //a", "twig s.db //a/b", "join s.db a b --axis child"]
    {
        shell.fails(&command.split(' ').collect::<Vec<_>>(), "twigsql reindex");
    }
    let orphans = "nodes inside a deleted element: 3, at order 6, 7, 8";
    let (status, stdout, _) = shell.run(&["check", "s.db"]);
    assert!(status == 1 && stdout.contains(&format!("{orphans} (to be deleted by reindex)")), "{stdout}");
    let (status, _, stderr) = shell.run(&["reindex", "s.db"]);
    assert!(status == 0 && stderr.contains(&format!("{orphans} (deleted)")), "{stderr}");
    assert_eq!(shell.ok(&["query", "s.db", "//a/text()"]), "onethree\n");
}

/// The shell's `.clone` copies every table but `attribute`, and creates the triggers afterwards.
#[test]
fn attribute_rows_that_a_copy_lost_are_restored() {
    let xml =
        "<!DOCTYPE r [<!ATTLIST r i ID #IMPLIED>]><r xmlns:p='u' i='x'><a k='1' p:k='2' xml:lang='de'/></r>";
    for gap in [1, 10] {
        let mut store = store_with(&[xml, XML], &LoadOptions::default().gap(gap));
        let attributes = rows(&store, "SELECT * FROM attribute");
        store.connection().set_db_config(SQLITE_DBCONFIG_ENABLE_TRIGGER, false).unwrap();
        store.connection().execute("DELETE FROM attribute", []).unwrap();
        let (query, by_sql) =
            (Query::new("count(//@k)").unwrap(), twigsql::RunOptions::default().engine(Engine::Sql));
        assert!(matches!(store.evaluate_with(&query, &by_sql), Err(Error::Damaged(_))));
        assert!(problems(&store).contains("6, at order") && problems(&store).contains("to be restored"));
        assert!(!problems(&store).contains("deleted"), "{}", problems(&store));
        store.reindex().unwrap();
        assert_eq!(rows(&store, "SELECT * FROM attribute"), attributes);
        assert_eq!(problems(&store), "");
    }
}
