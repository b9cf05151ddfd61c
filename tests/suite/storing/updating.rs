//! `load --update` keeps a store in step with its files.

use std::fs::{self, File};
use std::path::Path;
use std::time::Duration;

use twigsql::{Edit, Input, LoadOptions, Query, ReadOptions, Store};

use super::{contents, records};
use crate::support::{Shell, export, project, rows};

/// How many documents were stored, how many of those replaced others, and how many were left.
fn update(store: &mut Store, input: Input<'_>) -> (u64, u64, u64) {
    let report = store.load(input, &LoadOptions::default().update(true)).unwrap();
    (report.documents, report.replaced, report.unchanged)
}

/// Rewrites a file, and sets its time to so many seconds after the one that it had.
fn rewrite(path: &Path, content: impl AsRef<[u8]>, seconds_later: u64) {
    let before = path.metadata().unwrap().modified().unwrap();
    fs::write(path, content).unwrap();
    File::options()
        .write(true)
        .open(path)
        .unwrap()
        .set_modified(before + Duration::from_secs(seconds_later))
        .unwrap();
}

#[test]
fn only_new_and_changed_documents_are_loaded_and_none_is_removed() {
    let shell = Shell::new();
    for name in ["same", "touched", "later", "longer", "gone"] {
        shell.write(&format!("in/{name}.xml"), "<a>1</a>");
    }
    shell.ok(&["load", "s.db", "in"]);
    let places = || shell.ok(&["query", "s.db", "/*[. = 1]", "--format", "jsonl"]);
    // It would be an error to read this.
    rewrite(&shell.path("in/same.xml"), "not XML!", 0);
    rewrite(&shell.path("in/touched.xml"), "<a>1</a>", 1);
    rewrite(&shell.path("in/later.xml"), "<a>2</a>", 1);
    rewrite(&shell.path("in/longer.xml"), "<a>22</a>", 0);
    fs::remove_file(shell.path("in/gone.xml")).unwrap();
    shell.write("in/new.xml", "<b/>");
    let before = places();

    let (status, _, told) = shell.run(&["load", "s.db", "in", "--update"]);
    assert!(status == 0 && told.contains("loaded 3 documents"), "{told}");
    assert!(told.contains("replaced 2 documents; kept 2 unchanged documents"), "{told}");
    let expected = [
        ("gone", "<a>1</a>"),
        ("same", "<a>1</a>"),
        ("touched", "<a>1</a>"),
        ("later", "<a>2</a>"),
        ("longer", "<a>22</a>"),
        ("new", "<b/>"),
    ];
    let stored = contents(&shell.path("s.db"));
    assert_eq!(stored.len(), expected.len());
    for ((name, xml), expected) in stored.iter().zip(expected) {
        assert!(
            *name == format!("in/{}.xml", expected.0) && xml.trim_end().ends_with(expected.1),
            "{name}: {xml}"
        );
    }
    assert!(places().lines().count() == 3 && places().lines().all(|line| before.contains(line)));

    // The touched file's new time was noted, so now it is not read either.
    rewrite(&shell.path("in/touched.xml"), "not XML!", 0);
    assert!(shell.run(&["load", "s.db", "in", "--update"]).2.contains("kept 5 unchanged documents"));
    assert_eq!(shell.run(&["load", "s.db", "in", "--update", "--replace"]).0, 2);
}

#[test]
fn any_difference_in_what_is_stored_is_a_change() {
    let large = records(9000);
    let versions = [
        "<r xmlns:b='urn:1' xmlns:a='urn:1' k='1'><a:e>t</a:e><f/></r>",
        "<r xmlns:b='urn:1' xmlns:a='urn:1' k='2'><a:e>t</a:e><f/></r>",
        "<r xmlns:b='urn:1' xmlns:a='urn:1' k='2'><b:e>t</b:e><f/></r>",
        "<r xmlns:b='urn:1' xmlns:a='urn:2' k='2'><b:e>t</b:e><f/></r>",
        "<r xmlns:b='urn:1' k='2'><b:e>t</b:e><f/></r>",
        "<r xmlns:b='urn:1' k='2'><b:e>t<f/></b:e></r>",
        "<r xmlns:b='urn:1' k='2'><b:e>t<g/></b:e></r>",
        "<r xmlns:b='urn:1' k='2'><b:e><!--t--><g/></b:e></r>",
        "<r xmlns:b='urn:1' k='2'><b:e><?p t?><g/></b:e></r>",
        "<r xmlns:b='urn:1' k='2'><b:e><?q t?><g/></b:e></r>",
        "<r/>",
        "<r/><!--after-->",
        "<!DOCTYPE r><r/>",
        "<?xml version='1.0' standalone='yes'?><r/>",
        &large,
        &large.replace("text 8999", "text 8998"),
    ];
    for (index, old) in versions.iter().enumerate() {
        for new in &versions[index.saturating_sub(2)..versions.len().min(index + 3)] {
            let (mut store, mut fresh) = (Store::in_memory().unwrap(), Store::in_memory().unwrap());
            update(&mut store, Input::text("d", old));
            update(&mut fresh, Input::text("d", new));
            let expected = if old == new { (0, 0, 1) } else { (1, 1, 0) };
            assert_eq!(update(&mut store, Input::text("d", new)), expected, "{old:.99} to {new:.99}");
            assert!(export(&store, "d") == export(&fresh, "d"));
        }
    }
}

#[test]
fn a_file_is_read_again_when_one_of_its_documents_is_not_as_it_was_loaded() {
    let shell = Shell::new();
    shell.write("log.xml", "<a/><a/><a/>");
    let (mut store, log) = (Store::in_memory().unwrap(), || Input::path(shell.path("log.xml")));
    assert_eq!(update(&mut store, log()), (3, 0, 0));
    store.remove(["log.xml#2"]).unwrap();
    assert_eq!(update(&mut store, log()), (1, 0, 2));
    store.load(Input::text("log.xml#3", "<x/>"), &LoadOptions::default().replace(true)).unwrap();
    assert_eq!(update(&mut store, log()), (1, 1, 2));
    // An edit stays until the file changes.
    store.edit(&Query::new("doc('log.xml')/a").unwrap(), &Edit::set_attribute("k", "v")).unwrap();
    assert_eq!(update(&mut store, log()), (0, 0, 3));
    rewrite(&shell.path("log.xml"), "<a/><a/>", 1);
    let report = store.load(log(), &LoadOptions::default().update(true)).unwrap();
    assert_eq!((report.replaced, report.unchanged), (1, 1));
    assert!(report.warnings.iter().any(|warning| warning.to_string().contains("log.xml#3")));
    assert_eq!(store.check().unwrap().problems, []);
}

#[test]
fn a_fault_is_reported_at_each_update_and_so_are_two_files_of_one_name() {
    let shell = Shell::new();
    shell.write("in/a.xml", "<?xml version='1.0'?><a/><?xml version='1.0'?><b>").write("in/one.xml", "<a/>");
    for _ in 0..2 {
        shell.fails(&["load", "s.db", "in", "--update", "--keep-going"], "could not load 1 document");
    }
    fs::remove_file(shell.path("in/a.xml")).unwrap();
    shell.write("other/one.xml", "<changed/>").ok(&["load", "t.db", "in/one.xml"]);
    for inputs in [["in/one.xml", "other/one.xml"], ["other/one.xml", "in/one.xml"]] {
        shell.fails(
            &["load", "t.db", inputs[0], inputs[1], "--update"],
            "two inputs are both named \"one.xml\"",
        );
    }
}

#[test]
fn an_archive_is_read_again_only_if_it_or_the_globs_have_changed() {
    let shell = Shell::new();
    let mut archive = tar::Builder::new(Vec::new());
    for name in ["a.xml", "b.xml"] {
        let mut header = tar::Header::new_gnu();
        header.set_size(4);
        archive.append_data(&mut header, name, "<r/>".as_bytes()).unwrap();
    }
    let archive = archive.into_inner().unwrap();
    shell.write("all.tar", &archive);
    let (mut store, input) = (Store::in_memory().unwrap(), || Input::path(shell.path("all.tar")));
    store.load(input(), &LoadOptions::default().read(ReadOptions::default().exclude("b.xml"))).unwrap();
    assert_eq!(update(&mut store, input()), (1, 0, 1));
    rewrite(&shell.path("all.tar"), vec![b'?'; archive.len()], 0);
    assert_eq!(update(&mut store, input()), (0, 0, 2));
}

#[test]
fn a_store_of_format_1_is_compared_with_its_files() {
    let shell = Shell::new();
    fs::copy(project("tests/fixtures/format-1.db"), shell.path("old.db")).unwrap();
    let mut store = Store::open(shell.path("old.db")).unwrap();
    for name in ["catalog.xml", "feed.xml"] {
        let gap =
            rows(&store, &format!("SELECT gap FROM document WHERE name = '{name}'"))[0].parse().unwrap();
        let input = Input::path(project("tests/fixtures/format-1").join(name));
        assert_eq!(store.load(input, &LoadOptions::default().update(true).gap(gap)).unwrap().unchanged, 1);
    }
    assert_eq!(store.check().unwrap().problems, []);
}
