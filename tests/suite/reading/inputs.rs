//! The files in tests/inputs, as users bring them, through the command line.

use serde_json::Value;

use crate::support::{Shell, project};

#[test]
fn every_case_gives_its_value_or_its_refusal() {
    let cases = include_str!("../../inputs/cases.jsonl");
    assert!(cases.lines().count() >= 28);
    for line in cases.lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let text = |key: &str| case[key].as_str().unwrap();
        let list = |key: &str| case[key].as_array().unwrap().iter().map(|item| item.as_str().unwrap());
        let (shell, file) = (Shell::new(), project("tests/inputs").join(text("file")));
        let load: Vec<_> =
            ["load", "case.db", file.to_str().unwrap()].into_iter().chain(list("load_flags")).collect();
        if case.get("error_contains").is_some() {
            list("error_contains").for_each(|words| shell.fails(&load, words));
        } else {
            shell.ok(&load);
            assert_eq!(
                shell.ok(&["query", "case.db", text("xpath")]),
                format!("{}\n", text("value")),
                "{line}"
            );
        }
    }
}
