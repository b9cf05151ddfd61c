//! The W3C XML conformance suite, for XML 1.0 (fifth edition) with namespaces.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use twigsql::{Input, ReadOptions, Store};

use super::{load, single};
use crate::support::shared;

/// The cases whose verdict is not the suite's. The tests fail if this list is too long or too short.
const EXCLUSIONS: &[(&str, &str)] = &[
    ("rmt-e3e-13", "uses an undeclared entity, which the standard lets us skip; we never drop text"),
    ("ext02", "uses an external entity from outside the document's folder"),
    ("rmt-e2e-38", "includes an entity that says version 1.1; every 1.x is read as 1.0"),
];

struct Case {
    id: String,
    path: PathBuf,
    is_well_formed: bool,
    uses_external_entities: bool,
    canonical: Option<PathBuf>,
}

fn cases(folder: &Path) -> Vec<Case> {
    let suite = File::open(shared("suites/xmlts20130923.zip")).unwrap();
    zip::ZipArchive::new(suite).unwrap().extract(folder).unwrap();
    let root = folder.join("xmlconf");
    let index = fs::read_to_string(root.join("xmlconf.xml")).unwrap();
    let mut cases = Vec::new();
    for line in index.lines().filter(|line| line.contains("<!ENTITY")) {
        let catalog = root.join(line.split('"').nth(1).unwrap());
        let text = String::from_utf8_lossy(&fs::read(&catalog).unwrap()).into_owned();
        let text = format!("<all>{}</all>", text.replace("<?xml ", "<?declaration "));
        let tree = roxmltree::Document::parse(&text).unwrap();
        for test in tree.descendants().filter(|node| node.has_tag_name("TEST")) {
            let says = |name: &str, default| test.attribute(name).unwrap_or(default);
            let applies = says("TYPE", "") != "error"
                && says("NAMESPACE", "yes") == "yes"
                && says("VERSION", "1.0") != "1.1"
                && !says("RECOMMENDATION", "").contains("1.1")
                && says("EDITION", "5").contains('5');
            cases.extend(applies.then(|| Case {
                id: says("ID", "").to_owned(),
                path: catalog.with_file_name(says("URI", "")),
                is_well_formed: says("TYPE", "") != "not-wf",
                uses_external_entities: says("ENTITIES", "none") != "none",
                canonical: test.attribute("OUTPUT").map(|output| catalog.with_file_name(output)),
            }));
        }
    }
    cases
}

/// The suite's canonical form of the stored document, made from the tables.
fn canonical(store: &Store) -> String {
    let escaped = |text: &str| {
        let entities = [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;")];
        let spaces = [("\t", "&#9;"), ("\n", "&#10;"), ("\r", "&#13;")];
        entities.iter().chain(&spaces).fold(text.to_owned(), |text, (from, to)| text.replace(from, to))
    };
    let sql = r#"WITH e AS (SELECT "order" AS at, maxorder, depth, coalesce(prefix || ':', '') || local AS name
                      FROM element JOIN name USING (nameID))
           SELECT 'open', name, '', at, 0 FROM e
           UNION ALL SELECT 'attribute', coalesce(prefix || ':', '') || local, value, a.parentorder, 1
                     FROM attribute a JOIN name USING (nameID) JOIN value USING ("order")
           UNION ALL SELECT 'attribute', rtrim('xmlns:' || prefix, ':'), uri, "order", 1 FROM twigsql_namespace
           UNION ALL SELECT 'opened', '', '', at, 2 FROM e
           UNION ALL SELECT iif(kind = 3, 'text', 'instruction'), coalesce(local, ''), value, "order", 0
                     FROM value LEFT JOIN name USING (nameID) WHERE kind IN (3, 7)
           UNION ALL SELECT 'close', name, '', maxorder, 1000000 - depth FROM e
           ORDER BY 4, 5, 2"#;
    let mut statement = store.connection().prepare(sql).unwrap();
    let parts =
        statement.query_map([], |row| Ok([0, 1, 2].map(|column| row.get::<_, String>(column).unwrap())));
    let written =
        parts.unwrap().map(Result::unwrap).map(|[part, name, value]| match (&*part, name, &value) {
            ("open", name, _) => format!("<{name}"),
            ("attribute", name, value) => format!(" {name}=\"{}\"", escaped(value)),
            ("opened", ..) => ">".to_owned(),
            ("text", _, text) => escaped(text),
            ("instruction", target, data) => format!("<?{target} {data}?>"),
            (_, name, _) => format!("</{name}>"),
        });
    written.collect()
}

/// The suite's output without what it shows of the DTD: notations, and instructions that precede them.
fn without_dtd(output: &str) -> &str {
    match output.split_once("]>\n") {
        Some((prolog, rest)) if prolog.contains("<!DOCTYPE") => rest,
        _ => output,
    }
}

/// The stored document, with the defaults of its external DTD, which only the `dtd` option applies.
fn load_in_full(case: &Case) -> twigsql::Result<Store> {
    let options = ReadOptions::default().strict(true).external_entities(case.uses_external_entities);
    let store = load(Input::path(&case.path), options.clone())?;
    let doctype = single(&store, "SELECT doctype FROM document");
    match doctype.split('[').next().and_then(|head| head.rsplit(['"', '\'']).nth(1)) {
        Some(system) if case.uses_external_entities => {
            load(Input::path(&case.path), options.dtd(case.path.with_file_name(system)))
        }
        _ => Ok(store),
    }
}

/// Returns how many cases were well-formed, ill-formed, and compared with canonical output.
fn run(uses_external_entities: bool) -> (usize, usize, usize) {
    let folder = tempfile::tempdir().unwrap();
    let mut cases = cases(folder.path());
    cases.retain(|case| case.uses_external_entities == uses_external_entities);
    let (mut wrong, mut compared) = (Vec::new(), 0);
    for case in &cases {
        let fault = match (load_in_full(case), &case.canonical) {
            (Err(twigsql::Error::Xml(_)), _) if !case.is_well_formed => None,
            (Err(error), _) => Some(error.to_string()),
            (Ok(_), _) if !case.is_well_formed => Some("was loaded".to_owned()),
            (Ok(store), Some(output)) => {
                let (expected, stored) = (fs::read_to_string(output).unwrap(), canonical(&store));
                compared += 1;
                (stored != without_dtd(&expected)).then(|| format!("stored {stored}, not {expected}"))
            }
            (Ok(_), None) => None,
        };
        if fault.is_some() != EXCLUSIONS.iter().any(|(id, _)| *id == case.id) {
            wrong.push(format!("{}: {}", case.id, fault.as_deref().unwrap_or("needs no exclusion")));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    let well_formed = cases.iter().filter(|case| case.is_well_formed).count();
    (well_formed, cases.len() - well_formed, compared)
}

#[test]
#[ignore = "needs ../shared/suites"]
fn self_contained_cases() {
    assert_eq!(run(false), (767, 951, 261));
}

#[test]
#[ignore = "needs ../shared/suites"]
fn cases_with_external_entities() {
    assert_eq!(run(true), (181, 66, 116));
}
