//! When the text index is used, and when it must not be.

use twigsql::{Edit, Engine, Error, Input, LoadOptions, Query, Store};

use super::{orders, stats};
use crate::support::{rows, store_of};

const RARE: &str = "//p[contains(., 'zebra')]";

/// One paragraph has `zebra`, across three text nodes.
fn library() -> String {
    let paragraph = |n: usize| match n {
        1234 => "<s><p>ze<b>b</b>ra</p></s>".to_owned(),
        _ => format!("<s><p>paragraph {n} of a rather <b>long</b> text</p></s>"),
    };
    format!("<r>{}</r>", (0..3000).map(paragraph).collect::<String>())
}

fn indexed() -> Store {
    let mut store = store_of(&[&library()]);
    store.index_text().unwrap();
    store
}

#[track_caller]
fn assert_finds(store: &Store, nodes: usize, uses_index: bool) {
    assert_eq!(orders(store, RARE, Engine::Merge).len(), nodes);
    assert_eq!(stats(store, RARE).text_pieces_found > 0, uses_index);
}

#[track_caller]
fn assert_reported(store: &Store, words: &str) {
    let problems = store.check().unwrap().problems;
    assert!(
        problems.len() == 1 && problems[0].is_mendable() && problems[0].to_string().contains(words),
        "{problems:?}"
    );
}

#[test]
fn a_rare_word_is_found_in_a_few_rows() {
    let mut store = indexed();
    let searches = [
        (RARE, 1),
        ("//*[contains(., 'zebra')]", 3),
        ("//*[starts-with(., 'zebra')]", 2),
        ("//*[ends-with(., 'ebra')]", 2),
        ("//*[. = 'zebra']", 2),
        ("//*[normalize-space() = 'zebra']", 2),
        ("//*[matches(., '[A-Z]EBRAS?', 'i')]", 3),
        ("//*[matches(., '^zeb+ra')]", 2),
        ("//s[contains(p, 'zebra')]", 1),
        ("//text()[contains(., 'graph 2345 ')]", 1),
    ];
    for has_index in [true, false] {
        for (xpath, nodes) in searches {
            let stats = stats(&store, xpath);
            assert_eq!(orders(&store, xpath, Engine::Merge).len(), nodes, "{xpath}");
            assert_eq!(stats.text_pieces_found > 0, has_index, "{xpath}: {stats:?}");
            // The text has 9,000 rows. Without the index, they are read once.
            assert!(stats.value_rows_read < if has_index { 400 } else { 9100 }, "{xpath}: {stats:?}");
        }
        store.drop_text_index().unwrap();
    }
    assert_eq!(rows(&store, "SELECT name FROM sqlite_schema WHERE name GLOB 'twigsql_text*'"), [""; 0]);
}

#[test]
fn a_write_indexes_only_the_pieces_that_it_changes() {
    let mut store = indexed();
    let issued =
        |store: &Store| rows(store, "SELECT next_piece FROM twigsql_text_state")[0].parse::<u64>().unwrap();
    let before = issued(&store);
    store.edit(&Query::new("(//b)[7]").unwrap(), &Edit::set("zebra")).unwrap();
    store.load(Input::text("more", "<p>zebra</p>"), &LoadOptions::default()).unwrap();
    assert_finds(&store, 3, true);
    store.remove(["more"]).unwrap();
    assert_finds(&store, 2, true);
    assert!(before > 200 && issued(&store) - before < 10, "{before}, then {}", issued(&store));

    for _ in 0..4 {
        store.load(Input::text("0.xml", &library()), &LoadOptions::default().replace(true)).unwrap();
    }
    assert!(issued(&store) <= 2 * before, "deleted pieces pile up");
    assert_finds(&store, 1, true);
}

#[test]
fn after_a_write_by_an_older_release_it_is_not_used() {
    let mut store = indexed();
    // A release that does not know the index writes as if it were not there.
    let rename = |store: &Store, from: &str, to: &str| {
        for table in ["", "_piece", "_state"] {
            store
                .connection()
                .execute_batch(&format!("ALTER TABLE {from}{table} RENAME TO {to}{table}"))
                .unwrap();
        }
    };
    rename(&store, "twigsql_text", "hidden");
    store.edit(&Query::new("(//b)[7]").unwrap(), &Edit::set("zebra")).unwrap();
    rename(&store, "hidden", "twigsql_text");
    assert_finds(&store, 2, false);
    store.load(Input::text("more", "<p>zebra</p>"), &LoadOptions::default()).unwrap();
    assert_finds(&store, 3, false);
    assert_reported(&store, "the text index is out of date");
    store.reindex().unwrap();
    assert_finds(&store, 3, true);
}

#[test]
fn a_change_by_hand_needs_reindex() {
    let mut store = indexed();
    store
        .connection()
        .execute_batch("UPDATE value SET value = 'zebra' WHERE value GLOB 'paragraph 7 *'")
        .unwrap();
    assert!(
        matches!(store.query(RARE), Err(Error::Stale)) && matches!(store.index_text(), Err(Error::Stale))
    );
    store.reindex().unwrap();
    assert_finds(&store, 2, true);
}

#[test]
fn an_sqlite_without_fts5_reads_and_writes_the_store() {
    let mut store = indexed();
    let swap_module = |store: &Store, from: &str, to: &str| {
        let sql = format!(
            "PRAGMA writable_schema = ON;
             UPDATE sqlite_schema SET sql = replace(sql, '{from}', '{to}') WHERE name = 'twigsql_text';
             PRAGMA writable_schema = RESET"
        );
        store.connection().execute_batch(&sql).unwrap();
        store.connection().flush_prepared_statement_cache();
    };
    swap_module(&store, "fts5", "absent");
    assert_finds(&store, 1, false);
    store.load(Input::text("more", "<p>zebra</p>"), &LoadOptions::default()).unwrap();
    store.reindex().unwrap();
    assert!(store.index_text().unwrap_err().to_string().contains("needs FTS5"));
    swap_module(&store, "absent", "fts5");
    assert_finds(&store, 2, false);
    store.index_text().unwrap();
    assert_finds(&store, 2, true);
}

#[test]
fn check_finds_damage_and_reindex_mends_it() {
    let mut store = indexed();
    for damage in [
        "DELETE FROM twigsql_text_piece WHERE pieceID = 5",
        "DELETE FROM twigsql_text_piece WHERE pieceID = (SELECT max(pieceID) FROM twigsql_text_piece)",
        "UPDATE twigsql_text_piece SET reach = reach - 1 WHERE pieceID = 5",
        "INSERT INTO twigsql_text (twigsql_text, rowid, text) VALUES ('delete', 5, 'rat')",
        "DELETE FROM twigsql_text_data WHERE id > 10",
        "DROP TABLE twigsql_text",
    ] {
        store.connection().execute_batch(damage).unwrap();
        assert_reported(&store, "the text index is");
        store.reindex().unwrap();
        assert_finds(&store, 1, true);
    }
    assert_eq!(store.check().unwrap().problems, []);
}

#[cfg(feature = "cli")]
#[test]
fn the_command_adds_and_drops_it() {
    let shell = crate::support::Shell::new();
    shell.write("a.xml", library()).ok(&["load", "a.db", "a.xml"]);
    for (flag, method) in [("--text", "text index"), ("--drop-text", "search of the text")] {
        shell.ok(&["index", "a.db", flag]);
        assert!(shell.ok(&["explain", "a.db", RARE]).contains(method));
        assert_eq!(shell.ok(&["query", "a.db", RARE]), "<p>ze<b>b</b>ra</p>\n");
        assert_eq!(shell.ok(&["check", "a.db"]), "ok\n");
    }
}
