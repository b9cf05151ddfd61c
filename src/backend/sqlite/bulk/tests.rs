//! A bulk load must give the store that SQLite's own inserts give.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;
use rusqlite::Connection;

use super::Tuning;
use crate::backend::sqlite::schema::NODE_INDEXES;
use crate::backend::sqlite::{Database, wait_for_lock};
use crate::{Input, LoadOptions};

/// With these, a few thousand rows make trees of three levels, and many batches and runs.
const TINY: Tuning = Tuning { page_bytes: 512, batch_bytes: 2000, sort_bytes: 300 };

struct Case {
    label: String,
    documents: Vec<String>,
    gap: u32,
    tuning: Tuning,
}

impl Case {
    fn of_one(label: String, document: String, tuning: Tuning) -> Self {
        Self { label, documents: vec![document], gap: 1, tuning }
    }

    fn inputs(&self) -> Vec<Input<'_>> {
        self.documents.iter().enumerate().map(|(number, xml)| Input::text(number.to_string(), xml)).collect()
    }

    /// The store that is loaded in bulk, and the one that is loaded the ordinary way.
    fn load(&self, folder: &Path) -> [PathBuf; 2] {
        let [bulk, ordinary] = ["bulk.db", "ordinary.db"].map(|name| folder.join(name));
        let options = LoadOptions::default().gap(self.gap);
        Database::load_tuned(&bulk, wait_for_lock, self.inputs(), &options, self.tuning).unwrap();
        let mut database = Database::create(&ordinary, wait_for_lock).unwrap();
        database.connection().pragma_update(None, "synchronous", "OFF").unwrap();
        database.load(self.inputs(), &options).unwrap();
        [bulk, ordinary]
    }
}

/// Every length of text around the points where a row leaves its page or needs one more overflow page.
fn overflow_cases() -> Vec<Case> {
    let texts = |lengths: &mut dyn Iterator<Item = usize>| {
        let text = |length| (0..length).map(|at| char::from(b'a' + (at % 23) as u8)).collect::<String>();
        format!("<r>{}</r>", lengths.map(|length| format!("<t>{}</t>", text(length))).collect::<String>())
    };
    let mut cases = vec![Case::of_one("every length".into(), texts(&mut (1..1700)), TINY)];
    for page_bytes in [1024, 4096, Tuning::DEFAULT.page_bytes] {
        // The file format's bounds on the part of a row that stays on its leaf.
        let (most, least) = (page_bytes - 35, (page_bytes - 12) * 32 / 255 - 23);
        let edges = (0..3).flat_map(|pages| [most, least].map(|edge| edge + pages * (page_bytes - 4)));
        let document = texts(&mut edges.flat_map(|edge| edge - 20..edge + 3));
        cases.push(Case::of_one(format!("pages of {page_bytes}"), document, Tuning { page_bytes, ..TINY }));
    }
    cases
}

/// Every number of rows up to a few leaves, and those around the one at which a tree gets its third level.
fn page_cases() -> Vec<Case> {
    // A row of `value` fills a leaf, so its tree grows by a page for each record.
    let records = |count| format!("<r>{}</r>", format!("<a b='{}'/>", "x".repeat(300)).repeat(count));
    (0..=150).map(|count| Case::of_one(format!("{count} records"), records(count), TINY)).collect()
}

/// Enough paths for their indexes to be built last, and then some more.
fn many_paths_case() -> Case {
    let children: String = (0..230).map(|number| format!("<b{number}/>")).collect();
    let parents: String = (0..230).map(|number| format!("<a{number}>{children}</a{number}>")).collect();
    let documents = vec![format!("<r>{parents}</r>"), "<r><a1><b1/><new/></a1></r>".into()];
    Case { label: "many paths".into(), documents, gap: 1, tuning: Tuning::DEFAULT }
}

fn random_cases() -> Vec<Case> {
    let case = |seed| {
        let random = &mut Rng::with_seed(seed);
        let nodes = [3, 100, 2500][seed as usize % 3];
        let documents = (0..random.usize(1..6)).map(|_| random_document(random, nodes)).collect();
        // The gaps reach every width of integer.
        let gap = [1, 1, 2, 100, 1 << 16, u32::MAX][random.usize(..6)];
        let tuning = if seed % 5 == 4 { Tuning::DEFAULT } else { TINY };
        Case { label: format!("seed {seed}"), documents, gap, tuning }
    };
    (0..24).map(case).chain([many_paths_case()]).collect()
}

fn random_document(random: &mut Rng, most_nodes: usize) -> String {
    let long_prefix = "p".repeat(random.usize(1..700));
    let mut xml = format!("<!--first--><r xmlns:p='urn:p' xmlns:{long_prefix}='urn:long'>");
    let mut open = vec!["r".to_owned()];
    for _ in 0..random.usize(..=most_nodes) {
        let longest = if random.u8(..40) == 0 { 1500 } else { 12 };
        let text: String =
            (0..random.usize(..longest)).map(|_| ['a', ' ', 'é', '語'][random.usize(..4)]).collect();
        let prefix = if random.u8(..50) == 0 { &long_prefix } else { "p" };
        match random.u8(..12) {
            0..=3 => {
                let local = format!("n{}", random.u8(..200));
                let name = if random.bool() { local } else { format!("{prefix}:{local}") };
                let attributes = [
                    format!(" a='{text}'"),
                    format!(" {prefix}:b='' xml:id='i{}'", xml.len()),
                    " xmlns='urn:default'".to_owned(),
                    String::new(),
                ];
                write!(xml, "<{name}{}>", attributes[random.usize(..4)]).unwrap();
                open.push(name);
            }
            4..=7 if open.len() > 1 => write!(xml, "</{}>", open.pop().unwrap()).unwrap(),
            8 => write!(xml, "<!--{text}-->").unwrap(),
            9 => write!(xml, "<?target {text}?>").unwrap(),
            _ => xml.push_str(&text),
        }
    }
    open.iter().rev().for_each(|name| write!(xml, "</{name}>").unwrap());
    xml
}

/// Statements that each give `ok` if the store equals the one attached as `ordinary`.
fn comparisons(store: &Path) -> Vec<String> {
    let connection = Connection::open(store).unwrap();
    let mut tables = connection.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").unwrap();
    let tables = tables.query_map([], |row| row.get::<_, String>(0)).unwrap().map(Result::unwrap);
    let mut selections: Vec<_> = tables
        .map(|table| match table.as_str() {
            "twigsql_meta" => "* FROM {}.twigsql_meta WHERE key <> 'generation'".to_owned(),
            table => format!("* FROM {{}}.{table}"),
        })
        .collect();
    selections.push("type, name, tbl_name, sql FROM {}.sqlite_schema".into());
    let keys = [("element", "nameID"), ("element", "pathID"), ("attribute", "nameID")];
    for (index, (table, key)) in NODE_INDEXES.into_iter().zip(keys) {
        selections.push(format!(
            r#"row_number() OVER (), {key}, "order" FROM {{}}.{table} INDEXED BY {index} WHERE {key} > 0"#
        ));
    }
    let compare = |selection: &String| {
        let [ours, theirs] = ["main", "ordinary"].map(|schema| selection.replace("{}", schema));
        format!(
            "SELECT iif(EXISTS (SELECT {ours} EXCEPT SELECT {theirs}) OR EXISTS (SELECT {theirs} EXCEPT SELECT {ours}),
                        'differs', 'ok')"
        )
    };
    selections.iter().map(compare).chain(["PRAGMA main.integrity_check".to_owned()]).collect()
}

/// Later writes must find the trees sound too.
const CHANGES: &str = r#"PRAGMA synchronous = OFF; DELETE FROM value WHERE "order" % 3 = 0;
    UPDATE value SET value = value || value WHERE "order" % 7 = 1; UPDATE element SET nameID = 1 WHERE "order" % 2"#;

fn compare_in_bundled_sqlite(cases: Vec<Case>) {
    for case in cases {
        let folder = tempfile::tempdir().unwrap();
        let [bulk, ordinary] = case.load(folder.path());
        let connection = Connection::open(&bulk).unwrap();
        connection.execute("ATTACH ? AS ordinary", [ordinary.to_str()]).unwrap();
        let assert_ok = |sql: &str| {
            let verdict: String = connection.query_row(sql, [], |row| row.get(0)).unwrap();
            assert_eq!(verdict, "ok", "{}: {sql}", case.label);
        };
        comparisons(&ordinary).iter().for_each(|sql| assert_ok(sql));
        connection.execute_batch(CHANGES).unwrap();
        assert_ok("PRAGMA main.integrity_check");
    }
}

fn in_shell(store: &Path, statements: &[String]) -> String {
    let output = Command::new("sqlite3").arg(store).args(statements).output().expect("sqlite3");
    String::from_utf8(output.stdout).unwrap() + &String::from_utf8(output.stderr).unwrap()
}

#[test]
fn rows_around_every_overflow_boundary_are_as_sqlite_writes_them() {
    compare_in_bundled_sqlite(overflow_cases());
}

#[test]
fn trees_around_every_page_boundary_are_as_sqlite_writes_them() {
    compare_in_bundled_sqlite(page_cases());
}

#[test]
fn random_documents_are_as_sqlite_writes_them() {
    compare_in_bundled_sqlite(random_cases());
}

/// The comparisons would also pass if the ordinary path were taken both times.
#[test]
fn the_trees_are_built_bottom_up_and_deep() {
    let folder = tempfile::tempdir().unwrap();
    let case = Case::of_one(String::new(), format!("<r>{}</r>", "<a b=''/>".repeat(6000)), TINY);
    let [bulk, _] = case.load(folder.path());
    let connection = Connection::open(bulk).unwrap();
    for tree in ["element", "attribute", "value"].into_iter().chain(NODE_INDEXES) {
        let sql = "SELECT max(length(path) - length(replace(path, '/', ''))), 1.0 * sum(unused) / sum(pgsize)
                   FROM dbstat WHERE name = ?";
        let (levels, unused): (u32, f64) = connection.query_row(sql, [tree], |row| row.try_into()).unwrap();
        assert!(levels >= 3 && unused < 0.07, "{tree}: {levels} levels, {unused} unused");
    }
}

#[test]
#[ignore = "needs sqlite3"]
fn the_sqlite3_shell_finds_the_same() {
    for case in [overflow_cases(), page_cases(), random_cases()].into_iter().flatten() {
        let folder = tempfile::tempdir().unwrap();
        let [bulk, ordinary] = case.load(folder.path());
        let attach = format!("ATTACH '{}' AS ordinary", ordinary.display());
        let mut statements = [vec![attach], comparisons(&ordinary)].concat();
        statements.push(format!("{CHANGES}; PRAGMA main.integrity_check"));
        assert_eq!(in_shell(&bulk, &statements), "ok\n".repeat(statements.len() - 1), "{}", case.label);
    }
}

/// SQLite keeps the page at 1 GiB for its locks.
#[test]
#[ignore = "needs sqlite3, and over 1 GiB of disk"]
fn a_store_can_pass_one_gibibyte() {
    const DOCUMENTS: usize = 1100;
    let text = "0123456789".repeat(10_000);
    let document = format!("<r>{}</r>", format!("<t>{text}</t>").repeat(10));
    let inputs = (0..DOCUMENTS).map(|number| Input::text(number.to_string(), &document)).collect();
    let folder = tempfile::tempdir().unwrap();
    let store = folder.path().join("large.db");
    Database::load_into(&store, wait_for_lock, inputs, &LoadOptions::default()).unwrap();
    assert!(store.metadata().unwrap().len() > (1 << 30) + (16 << 20));

    let sql = format!("SELECT count(*) || ' ' || sum(value = '{text}') FROM value");
    let expected = format!("{0} {0}", DOCUMENTS * 10);
    let connection = Connection::open(&store).unwrap();
    let ask = |sql: &str| connection.query_row(sql, [], |row| row.get::<_, String>(0)).unwrap();
    assert_eq!((ask("PRAGMA integrity_check").as_str(), ask(&sql)), ("ok", expected.clone()));
    assert_eq!(in_shell(&store, &["PRAGMA integrity_check".into(), sql]), format!("ok\n{expected}\n"));
}
