//! Real data, and the Parquet and Arrow files as pyarrow and DuckDB read them.

use std::process::Command;

use twigsql::rusqlite::Connection;

use crate::support::{Shell, project, rows_on, shared};

/// What a script prints, in the environment that `.ci/run` sets up.
fn python(shell: &Shell, script: &str) -> String {
    let mut python = Command::new(project("target/python/bin/python"));
    let output = python.args(["-c", script]).env("TZ", "UTC").current_dir(shell.path("")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs pyarrow and duckdb in target/python"]
fn pyarrow_and_duckdb_read_the_types() {
    let shell = Shell::new();
    let row = "<p i='-7' r='1.5' b='true' d='1969-12-31' t='2024-01-02T03:04:05.25' z='2024-01-02T03:04:05Z' s='007'>";
    shell.write("a.xml", format!("<r>{row}<n>1</n><n/></p><p/></r>"));
    shell.ok(&["convert", "a.xml", "out", "--format", "parquet"]);
    shell.ok(&["table", "a.xml", "//p", "--types", "--out", "p.parquet"]);
    shell.ok(&["table", "a.xml", "//p", "--types", "--format", "arrow", "--out", "p.arrows"]);
    shell.ok(&["table", "a.xml", "//absent", "n:int=@n", "--out", "empty.parquet"]);
    let script = r#"
import duckdb, pyarrow.ipc, pyarrow.parquet
table = pyarrow.parquet.read_table("p.parquet")
assert table.to_pylist() == pyarrow.ipc.open_stream("p.arrows").read_all().to_pylist()
assert table.drop_columns("n") == pyarrow.parquet.read_table("out/p.parquet").drop_columns(["_id", "_parent"])
print(*table.schema.types)
print(*duckdb.sql("FROM 'p.parquet'").types)
print(*duckdb.sql("SELECT COLUMNS(*)::text FROM 'p.parquet'").fetchall(), sep="\n")
print(duckdb.sql("SELECT count(n) FROM 'empty.parquet'").fetchall())
"#;
    let expected = [
        "int64 double bool date32[day] timestamp[us] timestamp[us, tz=UTC] string list<item: int64>",
        "BIGINT DOUBLE BOOLEAN DATE TIMESTAMP TIMESTAMP WITH TIME ZONE VARCHAR BIGINT[]",
        "('-7', '1.5', 'true', '1969-12-31', '2024-01-02 03:04:05.25', '2024-01-02 03:04:05+00', '007', '[1, NULL]')",
        "(None, None, None, None, None, None, None, '[]')",
        "[(0,)]",
    ];
    assert_eq!(python(&shell, script).lines().collect::<Vec<_>>(), expected);
}

/// Each table has the rows that XPath counts, in SQLite and in Parquet, and each `_parent` is some row's `_id`.
#[test]
#[ignore = "needs ../shared, mame-data, unicode-cldr-core, and duckdb in target/python"]
fn real_data_converts_with_no_flags() {
    let sources = [
        (shared("data/xmark-0.1.xml.xz"), "bidder"),
        (shared("data/dblp"), "author"),
        (shared("data/gum-treebank.xml.xz"), "NP"),
        ("/usr/share/games/mame/hash/nes.xml".into(), "rom"),
        ("/usr/share/unicode/cldr/common/supplemental".into(), "territory"),
    ];
    for (source, name) in sources {
        let (shell, source) = (Shell::new(), source.to_str().unwrap());
        shell.ok(&["convert", source, "o.db"]);
        shell.ok(&["convert", source, "out", "--format", "parquet"]);
        let count = shell.ok(&["query", source, &format!("count(//{name})")]);
        let connection = Connection::open(shell.path("o.db")).unwrap();
        assert_eq!(rows_on(&connection, &format!("SELECT count(*) FROM {name}")), [count.trim()]);
        assert_eq!(rows_on(&connection, "PRAGMA foreign_key_check"), [""; 0]);
        let script = format!(
            r#"
import duckdb, glob, pyarrow.parquet
tables = [pyarrow.parquet.read_table(file) for file in glob.glob("out/*.parquet")]
ids = [id for table in tables for id in table["_id"].to_pylist()]
parents = {{id for table in tables if "_parent" in table.column_names for id in table["_parent"].to_pylist()}}
assert len(ids) == len(set(ids)) and parents - {{None}} <= set(ids)
print(duckdb.sql("SELECT count(*) FROM 'out/{name}.parquet'").fetchall()[0][0])
"#
        );
        assert_eq!(python(&shell, &script), count);
    }
}
