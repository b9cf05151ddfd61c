//! The largest expressions that the parser accepts stay within the databases' limits.

use twigsql::{Query, SqlOptions};

use super::engines::{BUILT_IN, Case, Corpus, Runner};

/// `core` inside `levels` of `before` and `after`.
fn nested(before: &str, core: &str, after: &str, levels: usize) -> String {
    format!("{}{core}{}", before.repeat(levels), after.repeat(levels))
}

fn large_expressions() -> Vec<String> {
    let chain = |first: &str, link: &str, links| nested("", first, link, links);
    vec![
        nested("*[", "@n", "]", 127),
        nested("a[@m or ", "@n", "]", 127),
        nested("node()[", "@n", "][1]", 127),
        nested("//a[", "@n", "]", 127),
        nested("*[@n = ", "@n", "/@n]", 127),
        nested("*[count(", "@n", ") > 0.5]", 63),
        nested("*[sum(", ".", "/@n) div 2 > 0]", 63),
        nested("*[contains(", ".", ", 'x')]", 63),
        nested("(", "//a", " | //b)[position() > 1]", 127),
        nested("not(", "//a", ")", 127),
        nested("normalize-space(", "/r", ")", 127),
        nested("translate(", "/r", ", 'xy', 'yx')", 127),
        nested("substring-after(", "/r", ", '')", 127),
        nested("string(number(", "/r/@n", "))", 63),
        nested("round(1 div ", "/r/@n", ")", 127),
        nested("/r/@n div (1 + ", "/r/@n", ")", 127),
        nested("id(", "/r", "/@xml:id)", 127),
        chain("/r/@n", " + /r/@n", 500),
        chain("/r/@n", " div /r/@n", 500),
        chain("/r/@n", " mod 7 * 3", 250),
        chain("/r/@n", " < 2", 500),
        chain("//b", " | //a", 1100),
        chain("//none", " or /r/@m", 1100),
        format!("concat({})", chain("/r/@n", ", 'x'", 1100)),
        chain("/r", "[@n]", 1100),
        chain("/r", "/a", 130),
        chain("/r", "/*", 130),
        chain("/r", "/a/..", 250),
        chain("/r", "/node()[1]/parent::node()", 100),
        chain("/r", "//a", 130),
    ]
}

/// These revisit nodes at every level, so they get a smaller document.
fn revisiting_expressions() -> Vec<String> {
    vec![
        nested("descendant-or-self::a[", "@n", "]", 127),
        nested("ancestor-or-self::node()[", "*", "]", 127),
        format!("/r/{}", nested("a/following-sibling::*/preceding-sibling::a[", "@n", "]", 100)),
    ]
}

pub fn large_expressions_run(runners: &[Runner]) {
    for (xpaths, depth) in [(large_expressions(), 130), (revisiting_expressions(), 2)] {
        let xml = format!("<r n='1' xml:id='i'>{}</r>", nested("<a n='1'>", "xy", "</a><b/>", depth));
        let cases: Vec<_> = xpaths.iter().map(|xpath| Case::new(xpath)).collect();
        Corpus::of(&xml).agreed(&cases, runners);
    }
}

#[test]
fn large_expressions_run_in_the_library() {
    large_expressions_run(&BUILT_IN[..1]);
}

#[test]
#[ignore = "needs sqlite3"]
fn large_expressions_run_in_the_sqlite3_shell() {
    large_expressions_run(&[Runner::Shell]);
}

#[test]
fn a_path_too_long_for_a_database_is_refused() {
    let query = Query::new(&"/a/..".repeat(5000)).unwrap();
    assert!(query.to_sql(&SqlOptions::default()).unwrap_err().to_string().contains("too many steps"));
}
