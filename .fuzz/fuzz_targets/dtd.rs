//! Any bytes as a DTD: as an internal subset, and as an external one with a module beside it.

#![no_main]

use std::fs;
use std::sync::LazyLock;

use tempfile::TempDir;
use twigsql::{ReadOptions, check_reading};

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("m"), "<!ENTITY f '<a/>'><!ATTLIST a i ID #IMPLIED>").unwrap();
    folder
});

libfuzzer_sys::fuzz_target!(|dtd: &[u8]| {
    let options = ReadOptions::default().recover(dtd.len() % 2 == 0).external_entities(true);
    let uses_entity = dtd.windows(3).any(|bytes| bytes == b" e ");
    let root: &[u8] =
        if uses_entity { b"<doc a=' 1  2 '>&e;<a i='&e;'/></doc>" } else { b"<doc a=' 1 '><a/></doc>" };
    check_reading(&[b"<!DOCTYPE doc [", dtd, b"]>", root].concat(), &options);

    let path = FOLDER.path().join("d");
    fs::write(&path, dtd).unwrap();
    check_reading(root, &options.dtd(path));
});
