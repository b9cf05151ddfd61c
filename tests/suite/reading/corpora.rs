//! Real files load with no options, and hold as many nodes and characters as libxml2 finds in them.

use std::path::Path;
use std::process::Command;

use twigsql::{Input, LoadOptions, Store};

use crate::support::{rows, shared};

const LIBXML2_COUNTS: &str = "concat(count(//*), '|', count(//@*), '|', count(//text()), '|', \
    count(/comment() | /*//comment()), '|', count(//processing-instruction()), '|', string-length(/*))";

const STORED_COUNTS: &str = r#"
    SELECT d.name, (SELECT count(*) FROM element WHERE "order" BETWEEN d."order" AND d.maxorder),
           sum(kind = 2), sum(kind = 3), sum(kind = 8), sum(kind = 7), sum(iif(kind = 3, length(value), 0))
    FROM document d CROSS JOIN value v ON v."order" BETWEEN d."order" AND d.maxorder
    GROUP BY d."order" ORDER BY d."order""#;

fn assert_agrees_with_libxml2(folder: impl AsRef<Path>, documents: u64, xmllint_flags: &[&str]) {
    let folder = folder.as_ref();
    let mut store = Store::temporary().unwrap();
    let report = store.load(Input::path(folder), &LoadOptions::default()).unwrap();
    assert_eq!((report.documents, report.warnings), (documents, vec![]));

    let stored = rows(&store, STORED_COUNTS);
    let stored: Vec<_> = stored.iter().map(|row| row.split_once('|').unwrap()).collect();
    let xmllint = Command::new("xmllint")
        .current_dir(folder.parent().unwrap())
        .args(["--nonet", "--noent", "--nocdata", "--xpath", LIBXML2_COUNTS])
        .args(xmllint_flags)
        .args(stored.iter().map(|(name, _)| name))
        .output()
        .expect("xmllint");
    let expected = String::from_utf8(xmllint.stdout).unwrap();
    assert_eq!(expected.lines().count() as u64, documents, "{}", String::from_utf8_lossy(&xmllint.stderr));
    for ((name, counts), expected) in stored.into_iter().zip(expected.lines()) {
        assert_eq!(counts, expected, "{name}");
    }
}

#[test]
#[ignore = "needs ../shared/data and xmllint"]
fn dblp() {
    assert_agrees_with_libxml2(shared("data/dblp"), 1, &["--loaddtd"]);
}

#[test]
#[ignore = "needs Debian's mame-data and xmllint"]
fn mame() {
    assert_agrees_with_libxml2("/usr/share/games/mame/hash", 686, &[]);
}

#[test]
#[ignore = "needs Debian's unicode-cldr-core and xmllint"]
fn cldr() {
    assert_agrees_with_libxml2("/usr/share/unicode/cldr", 2039, &[]);
}
