//! Whole encodings, against the iconv that libxml2 decodes with.

use std::process::Command;

use twigsql::{Input, ReadOptions};

use super::{load, single};

/// Characters that the target lacks are left out.
fn iconv(from: &str, to: &str, bytes: &[u8]) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Command::new("iconv").args(["-c", "-f", from, "-t", to]).arg(file.path()).output().unwrap().stdout
}

#[test]
#[ignore = "needs glibc's iconv"]
fn every_character_decodes_as_in_iconv() {
    let all: String = ('?'..='~').chain('\u{A0}'..='\u{FFFD}').collect();
    for label in ["Shift_JIS", "EUC-JP", "ISO-2022-JP", "KOI8-U", "IBM437", "IBM850"] {
        let bytes = iconv("UTF-8", label, all.as_bytes());
        let expected = String::from_utf8(iconv(label, "UTF-8", &bytes)).unwrap();
        assert!(expected.chars().count() >= 192, "{label}");
        let xml = [b"<r>", &bytes[..], b"</r>"].concat();
        let store = load(Input::reader("in", &xml[..]), ReadOptions::default().encoding(label).strict(true));
        let text = single(&store.unwrap(), "SELECT value FROM value");
        assert_eq!(text.chars().zip(expected.chars()).find(|(ours, theirs)| ours != theirs), None, "{label}");
        assert_eq!(text.len(), expected.len(), "{label}");
    }
}
