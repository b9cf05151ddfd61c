//! A command says the same of a URL as of an SQLite file.

use twigsql::{Engine, Query};

use super::server::Schema;
use crate::support::{self, Shell};

const FEED: &str = r#"<?xml version="1.0" standalone="yes"?>
<!DOCTYPE feed [<!ATTLIST entry id ID #IMPLIED>]>
<?style sheet?><!-- first -->
<feed xmlns="urn:feed" xmlns:m="urn:media" xml:lang="en">
  <entry id="e1" m:kind="a&amp;b&#9;"><title>Caf&#233; \N &lt;1&gt;</title><m:clip xmlns:x="urn:x" x:at="=1"/></entry>
  <entry id="e2"><plain xmlns=""><m:clip xmlns:m="urn:media">two<!--c--><?p d?></m:clip></plain></entry>
</feed>"#;

/// The same files, loaded into both databases.
pub struct Twins {
    pub shell: Shell,
    pub schema: Schema,
}

impl Twins {
    pub fn new() -> Self {
        let twins = Self { shell: Shell::new(), schema: Schema::new() };
        twins.shell.write("feed.xml", FEED).write("books.xml", include_str!("../../../examples/books.xml"));
        twins.change(&["load", "feed.xml", "books.xml"]);
        twins
    }

    fn both(&self, arguments: &[&str]) -> [(i32, String, String); 2] {
        ["twin.db", &self.schema.url]
            .map(|db| self.shell.run(&[&[arguments[0], db], &arguments[1..]].concat()))
    }

    /// Runs a command whose report has a time in it, and returns its exit status.
    #[track_caller]
    pub fn change(&self, arguments: &[&str]) -> i32 {
        let [(expected, ..), (status, _, stderr)] = self.both(arguments);
        assert_eq!(status, expected, "{arguments:?}: {stderr}");
        status
    }

    /// Returns the exit status and the output, which must be the same on both.
    #[track_caller]
    pub fn same(&self, arguments: &[&str]) -> (i32, String, String) {
        let [sqlite, postgres] = self.both(arguments);
        assert_eq!(postgres, sqlite, "{arguments:?}");
        postgres
    }

    #[track_caller]
    pub fn ok(&self, arguments: &[&str]) -> String {
        let (status, stdout, stderr) = self.same(arguments);
        assert_eq!(status, 0, "{arguments:?}: {stderr}");
        stdout
    }

    #[track_caller]
    fn assert_same_tables(&self) {
        let store = twigsql::Store::open(self.shell.path("twin.db")).unwrap();
        for table in [
            "document",
            "element",
            "attribute",
            "value",
            "path",
            "name",
            "twigsql_namespace",
            "twigsql_id_declaration",
        ] {
            let columns =
                support::rows(&store, &format!("SELECT lower(name) FROM pragma_table_xinfo('{table}')"));
            let theirs = format!(
                "SELECT attname FROM pg_attribute WHERE attrelid = '{table}'::regclass AND attnum > 0 ORDER BY attnum"
            );
            assert_eq!(self.schema.rows(&theirs), columns);
            let sql = format!("SELECT * FROM {table} ORDER BY 1, 2, 3");
            assert_eq!(self.schema.rows(&sql), support::rows(&store, &sql), "{table}");
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_tables_hold_the_same_rows_after_each_change() {
    let twins = Twins::new();
    twins.assert_same_tables();
    twins
        .shell
        .write("more/a.xml", "<feed><new/></feed>")
        .write("more/bad.xml", "<a>")
        .write("books.xml", "<shelf n='1'/>");
    for (arguments, status) in [
        (&["load", "feed.xml"][..], 1),
        (&["load", "more"], 1),
        (&["load", "more", "--keep-going", "--gap", "10"], 1),
        (&["load", "books.xml", "books.xml", "--replace"], 1),
        (&["load", "books.xml", "feed.xml", "--replace"], 0),
        (&["remove", "feed.xml", "absent.xml"], 1),
        (&["remove", "feed.xml"], 0),
    ] {
        assert_eq!(twins.change(arguments), status, "{arguments:?}");
        twins.assert_same_tables();
    }
    assert_eq!(twins.ok(&["check"]), "ok\n");
    assert_eq!(twins.ok(&["docs"]), "more/a.xml\t2\nbooks.xml\t1\n");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn queries_print_the_same_in_every_format() {
    let twins = Twins::new();
    let everything = "/ | //node() | //@* | //namespace::*";
    for format in ["xml", "text", "json", "jsonl", "csv"] {
        assert!(twins.ok(&["query", everything, "--format", format]).contains("Café"));
        assert!(twins.ok(&["query", "1 div 0", "--format", format]).contains("Infinity"));
    }
    assert_eq!(twins.ok(&["query", "//_:entry/@id", "--limit", "1"]), "id=\"e1\"\n");
    assert_eq!(twins.ok(&["query", "//m:clip", "--count", "--doc", "feed.xml"]), "2\n");
    assert_eq!(twins.ok(&["query", "id($id)/@id = 'e2'", "--var", "id=e2"]), "true\n");
    assert!(twins.same(&["query", "//titel"]).2.contains("did you mean 'title'"));
    for wrong in
        [&["query", "1", "--count"][..], &["query", "/", "--doc", "absent"], &["query", "//q:a"], &["export"]]
    {
        assert_eq!(twins.same(wrong).0, 1);
    }
    assert!(twins.ok(&["export", "feed.xml"]).contains("<!DOCTYPE feed"));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn xml_is_the_same_across_batches() {
    let item = |number| format!("<i xmlns:p{}='urn:{number}' n='{number}'><j>{number}</j></i>", number % 3);
    let xml = format!("<r xmlns:p0='urn:r'>{}</r>", (0..700).map(item).collect::<String>());
    let documents = [xml.as_str(), "<r><j/></r>"];
    let (schema, store) = (Schema::of(&documents), support::store_of(&documents));
    for xpath in ["//*", "//j", "//@n | //text()", "//j/namespace::*", "count(//j)"] {
        let query = Query::new(xpath).unwrap();
        assert!(schema.answer(&query) == support::answer(&store, &query, Engine::Merge), "{xpath}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn check_finds_changes_made_by_hand() {
    for (change, finding) in [
        (r#"UPDATE element SET depth = 5 WHERE "order" = 2"#, "nodes with a wrong depth: 1, at order 2"),
        ("DELETE FROM value WHERE kind = 2", "attributes whose row in value was deleted: 1, at order 3"),
        (
            "UPDATE path SET nodecount = 9 WHERE pathID = 1",
            "paths with a wrong pathexp, depth or nodecount: 1, at pathID 1",
        ),
        (
            r#"UPDATE element SET "order" = 1 WHERE docID = 2"#,
            "a row of element repeats another's number or key: (2, 1, ...)",
        ),
        ("INSERT INTO name VALUES (9, '', 'b')", "a name has several rows in name, as at nameID 9"),
        ("DROP INDEX twigsql_element_by_path", "the index twigsql_element_by_path is missing"),
        ("DROP TABLE twigsql_namespace", "the table twigsql_namespace is missing"),
    ] {
        let schema = Schema::of(&["<a><b k='v'/></a>", "<a/>"]);
        schema.rows(change);
        let (status, stdout, stderr) = Shell::new().run(&["check", &schema.url]);
        assert_eq!((status, stdout.trim_end()), (1, finding), "{stderr}");
    }
}
