//! Any bytes as a file. Their length chooses the options, so that an XML file is a seed as it is.

#![no_main]

use twigsql::{ReadOptions, check_reading};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let options = match bytes.len() % 4 {
        0 => ReadOptions::default().strict(true),
        1 => ReadOptions::default().strip_whitespace(true),
        2 => ReadOptions::default().recover(true),
        _ => ReadOptions::default().recover(true).salvage(true),
    };
    check_reading(bytes, &options);
});
