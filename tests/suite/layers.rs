//! The source keeps to the layers of docs/architecture.md.

use std::path::{Path, PathBuf};

use crate::support::project;

/// Each uses only those before it.
const LAYERS: [&str; 15] = [
    "xml",
    "model",
    "xpath",
    "ingest",
    "packed",
    "translate",
    "engine",
    "table",
    "output",
    "papers",
    "backend",
    "convert",
    "api",
    "streaming",
    "cli",
];

fn source_files(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { source_files(&path) } else { vec![path] }).collect()
}

/// A layer's files, each with its code, less comments and unit tests.
fn code_of(layer: &str) -> Vec<(PathBuf, String)> {
    let is_test = |file: &PathBuf| file.ends_with("tests.rs") || file.parent().unwrap().ends_with("tests");
    // The experiments are a program that uses the library.
    let is_experiment = |file: &PathBuf| file.starts_with(project("src/papers/experiment"));
    let files = source_files(&project("src").join(layer))
        .into_iter()
        .filter(|file| !is_test(file) && !is_experiment(file));
    let code = |file: &Path| {
        let text = std::fs::read_to_string(file).unwrap();
        let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
        lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
    };
    files.map(|file| (file.clone(), code(&file))).collect()
}

#[test]
fn a_layer_uses_only_those_before_it() {
    for (index, layer) in LAYERS.iter().enumerate() {
        for (file, code) in code_of(layer) {
            for later in &LAYERS[index + 1..] {
                assert!(!code.contains(&format!("crate::{later}::")), "{} uses {later}", file.display());
            }
        }
    }
}

#[test]
fn only_a_backend_names_its_database() {
    for (file, code) in ["model", "ingest", "packed", "engine", "table", "output", "papers", "cli"]
        .into_iter()
        .flat_map(code_of)
    {
        let words: Vec<_> = code.split(|character: char| !character.is_alphanumeric()).collect();
        let is_named = ["rusqlite", "sqlx", "Store", "Database"].iter().any(|word| words.contains(word))
            || ["sqlite::", "postgres::", "memory::"].iter().any(|path| code.contains(path));
        assert!(!is_named, "{}", file.display());
    }
}
