//! Any text as an XPath. It compiles, or its error can be printed.

#![no_main]

libfuzzer_sys::fuzz_target!(|xpath: &str| {
    if let Err(error) = twigsql::Query::new(xpath) {
        assert!(!error.to_string().is_empty());
    }
});
