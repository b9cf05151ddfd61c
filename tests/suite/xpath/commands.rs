//! Sequences and regular expressions on the command line.

use crate::support::Shell;

fn shell() -> Shell {
    let shell = Shell::new();
    shell
        .write("a.xml", "<r><a k='x'>1</a><a k='y'>two</a><a k='x'>3</a></r>")
        .ok(&["load", "a.db", "a.xml"]);
    shell
}

#[test]
fn a_sequence_prints_an_item_to_a_line() {
    let shell = shell();
    for source in [&["a.xml"][..], &["a.db"], &["a.db", "--engine", "sql"]] {
        let query = |more: &[&str]| shell.ok(&[&["query"], source, more].concat());
        assert_eq!(query(&["distinct-values(//@k)"]), "x\ny\n");
        assert_eq!(query(&["//a/number()", "--format", "json"]), "[\n1,\n\"NaN\",\n3\n]\n");
        assert_eq!(query(&["//a ! (@k eq 'x')", "--format", "jsonl", "--limit", "2"]), "true\nfalse\n");
        assert_eq!(query(&["//none/string()", "--format", "csv"]), "value\n");
        assert_eq!(query(&["1 to 5", "--count"]), "5\n");
        assert_eq!(query(&["reverse(//a)", "--limit", "2"]), "<a k=\"x\">3</a>\n<a k=\"y\">two</a>\n");
        let failing = [&["query"], source, &["sum(//a/xs:integer(.))"]].concat();
        shell.fails(&failing, "xs:integer() cannot convert \"two\", the value of the node with order 5");
    }
}

#[test]
fn sqlite_is_told_to_need_functions_for_a_pattern() {
    let shell = shell();
    let notes = |xpath, dialect| shell.run(&["sql", xpath, "--dialect", dialect]).2;
    assert!(notes("matches(a, 'b')", "sqlite").contains("load its extension"));
    assert_eq!(notes("matches(a, 'b')", "postgres") + &notes("xs:date(a)", "sqlite"), "");
    let save = |flag| ["table", "a.db", "//a", r"digit=matches(., '\d')", flag, "saved"];
    shell.fails(&save("--view"), "--into");
    shell.ok(&save("--into"));
}

#[test]
fn an_edit_takes_each_node_of_a_sequence_once() {
    let shell = shell();
    shell.ok(&["edit", "a.db", "delete", "(//a[3], //a[@k = 'x'])"]);
    assert_eq!(shell.ok(&["query", "a.db", "/r"]), "<r><a k=\"y\">two</a></r>\n");
}
