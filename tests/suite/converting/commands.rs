//! `twigsql convert`: what it overwrites, and what it leaves when it fails.

use std::fs;
use std::path::Path;

use twigsql::rusqlite::Connection;

use crate::support::{Shell, rows_on};

fn shell() -> Shell {
    let shell = Shell::new();
    shell
        .write("a.xml", "<r><a n='1'><t>x</t><t> y </t></a><a n='2'/></r>")
        .write("b.xml", "<r><a n='3'/><a n='4'/></r>");
    shell
}

fn files(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

fn sql(shell: &Shell, query: &str) -> Vec<String> {
    rows_on(&Connection::open(shell.path("o.db")).unwrap(), query)
}

#[test]
fn it_shows_the_tables_and_a_dry_run_only_their_sql() {
    let shell = shell();
    let statements = shell.ok(&["convert", "a.xml", "o.db", "--dry-run"]);
    assert_eq!(statements, shell.ok(&["convert", "a.xml", "--dry-run"]));
    assert_eq!(files(&shell.path("")), ["a.xml", "b.xml"]);
    let shown = shell.ok(&["convert", "a.xml", "o.db", "--trim"]);
    assert_eq!(
        shown.lines().skip(2).collect::<Vec<_>>(),
        ["r         1        2", "a         2        3  r", "t         2        3  a"]
    );
    let (planned, schema) = (Connection::open_in_memory().unwrap(), "SELECT sql FROM sqlite_schema");
    planned.execute_batch(&statements).unwrap();
    assert_eq!(rows_on(&planned, schema), sql(&shell, schema));
    assert_eq!(sql(&shell, "SELECT t FROM t"), ["x", "y"]);
}

#[test]
fn replace_swaps_a_conversion_and_leaves_the_users_tables() {
    let shell = shell();
    shell.ok(&["convert", "a.xml", "o.db"]);
    let connection = Connection::open(shell.path("o.db")).unwrap();
    connection
        .execute_batch(
            "CREATE TABLE mine (a REFERENCES a); INSERT INTO mine VALUES (2); CREATE INDEX by_n ON a (n)",
        )
        .unwrap();
    shell.fails(&["convert", "b.xml", "o.db"], "use --replace");
    shell.fails(&["convert", "b.xml", "o.db", "--replace"], "the table \"mine\"");
    assert_eq!(sql(&shell, "SELECT n FROM a"), ["1", "2"]);

    connection.execute_batch("UPDATE mine SET a = NULL").unwrap();
    let (status, _, notes) = shell.run(&["convert", "b.xml", "o.db", "--replace"]);
    assert!(status == 0 && notes.contains("were dropped: t\n") && notes.contains("again: by_n\n"), "{notes}");
    assert_eq!(
        sql(&shell, "SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY 1"),
        ["a", "mine", "r"]
    );
    assert_eq!(sql(&shell, "SELECT n FROM a"), ["3", "4"]);
}

#[test]
fn no_file_is_overwritten_unasked() {
    let shell = shell();
    shell.write("o.db", "precious").write("out/a.jsonl", "old").write("out/notes.txt", "mine");
    shell.fails(&["convert", "a.xml", "o.db"], "use --replace");
    shell.fails(&["convert", "a.xml", "out", "--format", "jsonl"], "use --replace");
    assert_eq!(fs::read(shell.path("o.db")).unwrap(), b"precious");
    assert_eq!(files(&shell.path("out")), ["a.jsonl", "notes.txt"]);

    shell.ok(&["convert", "a.xml", "o.db", "--replace"]);
    assert_eq!(sql(&shell, "SELECT n FROM a"), ["1", "2"]);
    shell.ok(&["convert", "a.xml", "out", "--format", "jsonl", "--replace"]);
    let (_, _, notes) = shell.run(&["convert", "b.xml", "out", "--format", "jsonl", "--replace"]);
    assert!(notes.contains("no part of this conversion: t.jsonl\n"), "{notes}");
    assert_eq!(files(&shell.path("out")), ["a.jsonl", "notes.txt", "r.jsonl", "t.jsonl"]);
    assert!(
        fs::read_to_string(shell.path("out/a.jsonl"))
            .unwrap()
            .starts_with("{\"_id\":2,\"_parent\":1,\"n\":3}\n")
    );
}

#[test]
fn slips_get_the_way_out_and_leave_nothing() {
    let shell = shell();
    shell.write("bad.xml", format!("<r>{}</x>", "<a/>".repeat(50_000))).write("dump", "<r/>");
    for (arguments, words) in [
        (&["a.xml", "b.xml", "--replace"][..], "name their folder"),
        (&["dump", "./dump", "--replace"], "overwrite the source"),
        (&["a.xml", "o.csv"], "--format csv"),
        (&["a.xml", "."], "is a folder"),
        (&["a.xml", "-"], "twigsql table"),
        (&["a.xml", "b.xml", "--format", "csv"], "needs a folder"),
        (&["a.xml", "absent/o.db"], "its folder exists"),
        (&["a.xml", "o.db", "--rows", "//@n"], "add /.."),
        (&["a.xml", "o.db", "--rows", "//tt"], "selects no element"),
        (&["a.xml", "o.db", "--rows", "1"], "not nodes"),
        (&["a.xml", "o.db", "--doc", "c.xml"], "no document is named"),
        (&["bad.xml", "o.db"], "bad.xml:1:"),
        (&["bad.xml", "out", "--format", "csv"], "bad.xml:1:"),
    ] {
        shell.fails(&[&["convert"], arguments].concat(), words);
        assert_eq!(files(&shell.path("")), ["a.xml", "b.xml", "bad.xml", "dump"], "{arguments:?}");
    }
    shell.fails(&["convert", ".", "o.db", "--keep-going"], "leaves out");
    assert_eq!(sql(&shell, "SELECT _doc, n FROM a JOIN r ON r._id = _parent").len(), 4);
}

#[cfg(unix)]
#[test]
fn a_folder_takes_more_tables_than_can_be_open_and_any_name() {
    let shell = Shell::new();
    let names = (0..200).map(|n| format!("t{n}")).chain(["nul".into(), "T0".into(), "é".repeat(200)]);
    shell.write(
        "a.xml",
        format!("<r>{}</r>", names.map(|name| format!("<{name}/><{name}/>")).collect::<String>()),
    );
    assert!(
        shell
            .script("ulimit -n 32; twigsql convert a.xml out --format csv")
            .output()
            .unwrap()
            .status
            .success()
    );
    let written = files(&shell.path("out"));
    assert!(
        written.len() == 204
            && ["nul_2.csv", "T0_2.csv"].iter().all(|name| written.contains(&name.to_string()))
    );
}

#[cfg(unix)]
#[test]
fn a_run_that_is_killed_or_out_of_space_leaves_no_output() {
    let shell = Shell::new();
    shell.write("big.xml", format!("<r>{}</r>", "<a n='1'>some text</a>".repeat(150_000)));
    for arguments in [
        &["convert", "big.xml", "out"][..],
        &["convert", "big.xml", "out", "--format", "csv"],
        &["table", "big.xml", "//a", "@n", "v=.", "--out", "out"],
    ] {
        let limited =
            shell.script(&format!("ulimit -f 100; twigsql {}", arguments.join(" "))).output().unwrap();
        assert!(String::from_utf8_lossy(&limited.stderr).contains("out of space"), "{limited:?}");
        assert_eq!(files(&shell.path("")), ["big.xml"]);
        for (signal, left) in [("KILL", &[".out.twigsql-partial", "big.xml"][..]), ("TERM", &["big.xml"])] {
            let _ = fs::remove_file(shell.path(".out.twigsql-partial/output"));
            let _ = fs::remove_dir_all(shell.path(".out.twigsql-partial/output"));
            let mut victim = shell.command(arguments).stderr(std::process::Stdio::null()).spawn().unwrap();
            while !shell.path(".out.twigsql-partial/output").exists() {
                assert!(victim.try_wait().unwrap().is_none());
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
            assert!(shell.script(&format!("kill -{signal} {}", victim.id())).status().unwrap().success());
            assert!(!victim.wait().unwrap().success());
            assert_eq!(files(&shell.path("")), left, "{arguments:?} and {signal}");
        }
    }
}
