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

#[test]
fn every_report_gives_its_output_and_its_status() {
    let cases = concat!(
        include_str!("../../inputs/reports/reading.jsonl"),
        include_str!("../../inputs/reports/tables.jsonl")
    );
    assert!(cases.lines().count() >= 33);
    let mut wrong = Vec::new();
    for line in cases.lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let list = |key: &str| case[key].as_array().unwrap().iter().map(|item| item.as_str().unwrap());
        let mut command = Shell::new().command(&list("arguments").collect::<Vec<_>>());
        let output = command.current_dir(project("tests/inputs/reports")).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        let is_right = output.status.code().map(i64::from) == case["status"].as_i64()
            && case["stdout"].as_str().is_none_or(|stdout| stdout.as_bytes() == output.stdout)
            && list("stderr_contains").all(|words| stderr.contains(words));
        if !is_right {
            wrong.push(format!("{line}\n{output:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
