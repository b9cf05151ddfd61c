//! The store from Debian's sqlite3 and Python: views, the extension, and the docs' commands.

use std::process::Command;

use serde_json::Value as Json;

use crate::support::{Shell, project, shared};
use crate::xpath::papers::XMARK;

/// Debian's own, since other builds may be unable to load extensions.
const PYTHON: &str = "/usr/bin/python3";
/// Reading the table `element` of XMark factor 1 once takes more steps than this.
const MOST_STEPS: u64 = 4_000_000;

/// A folder with `books.xml` and the extension.
fn shell_with_extension() -> Shell {
    let mut build = Command::new(env!("CARGO"));
    build.args(["build", "--quiet", "--target-dir", "target"]).current_dir(project("extension"));
    assert!(build.status().unwrap().success());
    let (shell, library) = (Shell::new(), format!("libtwigsql{}", std::env::consts::DLL_SUFFIX));
    std::fs::copy(project("extension/target/debug").join(&library), shell.path(&library)).unwrap();
    std::fs::copy(project("examples/books.xml"), shell.path("books.xml")).unwrap();
    shell.write("examples/books.xml", std::fs::read(project("examples/books.xml")).unwrap());
    shell
}

/// What a line of `sh` that must succeed prints.
#[track_caller]
fn sh(shell: &Shell, line: &str) -> String {
    let output = shell.script(line).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Each fenced block's language and text.
fn blocks(page: &str) -> Vec<(String, String)> {
    let page = std::fs::read_to_string(project(page)).unwrap();
    let blocks = page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    blocks.map(|(language, text)| (language.to_owned(), text.to_owned())).collect()
}

#[test]
#[ignore = "needs sqlite3 and Debian's python3"]
fn the_docs_commands_print_what_the_docs_show() {
    for page in [
        "README.md",
        "docs/architecture.md",
        "docs/convert.md",
        "docs/querying.md",
        "docs/streaming.md",
        "docs/tables.md",
        "docs/extension.md",
        "docs/xpath.md",
    ] {
        let (shell, mut commands) = (shell_with_extension(), 0);
        for (language, text) in blocks(page) {
            if language == "python" {
                let printed = sh(shell.write("page.py", &text), &format!("{PYTHON} page.py"));
                assert!(printed.starts_with("Pride and Prejudice\nFrankenstein\n"), "{printed}");
            }
            for exchange in format!("\n{text}").split("\n$ ").skip(1).filter(|_| language == "console") {
                let exchange = exchange.replace("\n> ", "\0");
                let (command, shown) = exchange.split_once('\n').unwrap_or((&exchange, ""));
                assert_eq!(
                    sh(&shell, &command.replace('\0', "\n")).trim_end(),
                    shown.trim_end(),
                    "{command}"
                );
                commands += 1;
            }
        }
        assert!(commands > 0, "{page}");
    }
}

#[test]
#[ignore = "needs sqlite3 and Debian's python3"]
fn the_extension_behaves_in_its_hosts() {
    let shell = shell_with_extension();
    sh(&shell, &format!("{PYTHON} '{}'", project("extension/tests/in_python.py").display()));

    // The shell complains at its exit if a statement is left prepared.
    let session = "sqlite3 -cmd '.load ./libtwigsql' a.db \"SELECT xpath_value('//title')\" 2>&1";
    assert_eq!(sh(&shell, &format!("twigsql load a.db books.xml && {session}")), "Pride and Prejudice\n");
}

/// One test, because the load takes longer than all that follows.
#[test]
#[ignore = "needs ../shared, sqlite3 and Debian's python3"]
fn xmark_from_other_clients() {
    let shell = shell_with_extension();
    shell.ok(&["load", "xmark.db", shared("data/xmark-1.xml.xz").to_str().unwrap()]);
    a_view_of_the_persons_has_the_rows_of_the_table(&shell);
    the_extension_gets_the_papers_counts(&shell);
    every_recipe_is_right_and_quick(&shell);
}

fn a_view_of_the_persons_has_the_rows_of_the_table(shell: &Shell) {
    shell.ok(&["table", "xmark.db", "/site/people/person", "--view", "people"]);
    let parsed = |text: String| text.parse::<Json>().unwrap().as_array().unwrap().clone();
    let table = parsed(shell.ok(&["table", "xmark.db", "/site/people/person", "--format", "json"]));
    let view = parsed(sh(shell, "sqlite3 -json xmark.db 'SELECT * FROM people'"));
    assert_eq!((table.len(), view.len()), (25_500, 25_500));
    for name in ["id", "name", "address_city", "profile_income", "watches_watch_open_auction"] {
        assert!(table[0].get(name).is_some(), "{name}");
    }
    for (mut row, in_view) in table.into_iter().zip(view) {
        let arrays = row.as_object_mut().unwrap().values_mut().filter(|cell| cell.is_array());
        arrays.for_each(|cell| *cell = cell.to_string().into());
        assert_eq!(row, in_view);
    }
}

fn the_extension_gets_the_papers_counts(shell: &Shell) {
    let python = "import sqlite3, sys
db = sqlite3.connect('xmark.db')
db.enable_load_extension(True)
db.load_extension('./libtwigsql')
print(*db.execute(sys.stdin.read()).fetchone(), sep='|')";
    shell.write("count.py", python);
    for (xpath, count) in XMARK {
        shell.write(
            "count.sql",
            format!("SELECT count(*), xpath_value('count({xpath})') FROM xpath('{xpath}')"),
        );
        for host in ["sqlite3 -cmd '.load ./libtwigsql' xmark.db", &format!("{PYTHON} count.py")] {
            assert_eq!(sh(shell, &format!("{host} < count.sql")), format!("{count}|{count}.0\n"), "{host}");
        }
    }
}

fn every_recipe_is_right_and_quick(shell: &Shell) {
    let mut compared = 0;
    for (language, text) in blocks("docs/cookbook.md") {
        if language == "sh" {
            sh(shell, &text);
        } else if language == "sql" {
            let xpath = text.lines().next().and_then(|line| line.strip_prefix("-- "));
            // The recipes with no XPath build tables, such as the full-text index.
            let thousands = MOST_STEPS / 1000 * if xpath.is_some() { 1 } else { 4 };
            shell.write("recipe.sql", format!(".progress 1000 --quiet --limit {thousands}\n{text}"));
            let rows = sh(shell, "sqlite3 -bail xmark.db < recipe.sql");
            if let Some(xpath) = xpath {
                assert!(!["", "0\n"].contains(&rows.as_str()), "{text}");
                assert_eq!(rows, shell.ok(&["query", "xmark.db", xpath, "--format", "text"]), "{text}");
                compared += 1;
            }
        }
    }
    assert!(compared >= 20, "{compared}");
}
