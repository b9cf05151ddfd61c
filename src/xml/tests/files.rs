//! Folders, and which of their files are read.

use std::fs;
use std::path::PathBuf;

use super::*;

/// A temporary folder of files.
pub(super) struct Tree(tempfile::TempDir);

impl Tree {
    pub fn of(files: &[(&str, &str)]) -> Self {
        let tree = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| tree.write(name, text));
        tree
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, names: &[&str], options: &ReadOptions) -> Record {
        Record::of(names.iter().map(|name| Input::path(self.path(name))), options)
    }
}

#[test]
fn a_folder_gives_its_xml_files_in_order() {
    let tree = Tree::of(&[
        ("d/z.xml", "<z/>"),
        ("d/b/c.XML", "<c/>"),
        ("d/a.rss", "<a/>"),
        ("d/notes.txt", "<n/>"),
        ("d/._a.xml", "\0"),
        ("d/.git/x.xml", "<x/>"),
    ]);
    #[cfg(unix)]
    std::os::unix::fs::symlink("..", tree.path("d/b/loop")).unwrap();
    let record = tree.read(&["d/b/..", "d/notes.txt"], &options());
    assert_eq!(record.names(), ["d/a.rss", "d/b/c.XML", "d/z.xml", "notes.txt"]);
    assert_eq!(record.skipped, ["d/._a.xml", "d/.git", "d/notes.txt"]);
    assert_eq!(Input::path(tree.path("d")).size_hint(), Some(12));
    assert_eq!(Record::of([Input::path(tree.path("d/b/")).named("n")], &options()).names(), ["n/c.XML"]);
}

#[cfg(target_os = "linux")]
#[test]
fn names_that_are_not_utf8_stay_apart() {
    use std::os::unix::ffi::OsStrExt;
    let tree = Tree::of(&[("d/café.xml", "<a/>")]);
    let files =
        [b"caf\xE8.xml", b"caf\xE9.xml"].map(|name| tree.path("d").join(std::ffi::OsStr::from_bytes(name)));
    files.iter().for_each(|file| fs::write(file, "<a/>").unwrap());
    assert_eq!(tree.read(&["d"], &options()).names(), ["d/café.xml", "d/caf%E8.xml", "d/caf%E9.xml"]);
    assert_eq!(Record::of(files.map(Input::path), &options()).names(), ["caf%E8.xml", "caf%E9.xml"]);
}

#[test]
fn an_input_without_xml_has_its_own_message() {
    let tree = Tree::of(&[("d/a.txt", "")]);
    tree.read(&["d"], &options()).assert_refused(&["no XML files, only 1 other file"]);
    let record = tree.read(&["absent.xml"], &options());
    record.assert_refused(&["absent.xml: no such file"]);
    assert_eq!(record.errors[0].line(), None);
}

#[cfg(not(feature = "compression"))]
#[test]
fn compressed_input_names_the_missing_feature() {
    read(b"\x1F\x8B\x08", &options()).assert_refused(&["`compression` feature"]);
    read(b"PK\x03\x04", &options()).assert_refused(&["`compression` feature"]);
}

#[test]
fn globs_match_the_name_or_with_a_slash_the_path() {
    let files = ["a.xml", "a.dat", "old/a.xml", "old/x/b.xml", ".h.xml", ".git/c.xml"];
    let tree = Tree::of(&[]);
    files.iter().for_each(|file| tree.write(&format!("d/{file}"), "<r/>"));
    for (include, exclude, chosen) in [
        (&["*.dat"][..], &[][..], "a.dat"),
        (&["*"], &[], "a.dat a.xml old/a.xml old/x/b.xml"),
        (&["a.xml", "*.dat"], &[], "a.dat a.xml old/a.xml"),
        (&["./a.xml"], &[], "a.xml"),
        (&["old/*"], &[], "old/a.xml"),
        (&["old/**"], &["a.*"], "old/x/b.xml"),
        (&[".git/*", ".h.xml"], &[], ".git/c.xml .h.xml"),
        (&[], &["old/"], "a.xml"),
        (&[], &["b.xml", "/a.xml"], "old/a.xml"),
    ] {
        let options = include.iter().copied().fold(options(), ReadOptions::include);
        let record = tree.read(&["d"], &exclude.iter().copied().fold(options, ReadOptions::exclude));
        assert_eq!(
            record.names().join(" ").replace(" d/", " "),
            format!("d/{chosen}"),
            "{include:?} {exclude:?}"
        );
        assert!(!record.notes.concat().contains("matched no file"), "{:?}", record.notes);
    }
}

#[test]
fn notes_count_what_was_skipped_and_name_the_first() {
    let tree = Tree::of(&[("d/a.xml", "<a/>"), ("d/b.xml", ""), ("d/z.tar.gz", ""), ("d/.h", "")]);
    (1..=5).for_each(|n| tree.write(&format!("d/{n}.txt"), ""));
    let notes = tree.read(&["d"], &options().exclude("b.xml").exclude("typo")).notes;
    assert_eq!(notes.len(), 5, "{notes:?}");
    assert_has(&notes[0], &["1 archive", "d/z.tar.gz", "*.tar"]);
    assert_has(&notes[1], &["5 files", "d/1.txt", "d/3.txt and 2 more", "ReadOptions::include"]);
    assert_has(&notes[2], &["1 hidden", "d/.h"]);
    assert_has(&notes[3], &["1 file", "ReadOptions::exclude", "d/b.xml"]);
    assert_has(&notes[4], &["`typo`", "matched no file"]);
}

#[test]
fn globs_that_are_broken_or_choose_nothing_are_errors() {
    let tree = Tree::of(&[("d/a.xml", "<a/>")]);
    tree.read(&["d"], &options().include("b*")).assert_refused(&["no file that the globs choose", "a.xml"]);
    tree.read(&["d"], &options().exclude("a["))
        .assert_refused(&["ReadOptions::exclude", "`a[` is not a glob"]);
}
