use super::*;

fn plan(xpath: &str) -> String {
    compile(xpath, &Bindings::default()).unwrap_or_else(|error| panic!("{error}")).to_string()
}

fn error(xpath: &str) -> XPathError {
    compile(xpath, &Bindings::default()).expect_err(xpath)
}

#[track_caller]
fn assert_plans(cases: &[(&str, &str)]) {
    for (xpath, expected) in cases {
        assert_eq!(plan(xpath), *expected, "{xpath}");
    }
}

#[test]
fn names_and_stars_are_operators_only_after_an_operand() {
    assert_plans(&[
        ("div div div", "(number(string(div)) div number(string(div)))"),
        ("* * *", "(number(string(*)) * number(string(*)))"),
        ("and and or or mod", "((and and or) or mod)"),
        ("a-b", "a-b"),
        ("child::text/text()", "text/text()"),
        ("1 + 2 * 3 - -4", "11"),
        ("-a|b", "-(number(string((a | b))))"),
        ("/ | a", "(/ | a)"),
    ]);
}

#[test]
fn double_slash_fuses_with_the_next_step() {
    assert_plans(&[
        (".//a/./b", "descendant::a/b"),
        ("//a[1]", "/.//a[1]"),
        ("//@id", "/.//@id"),
        ("//descendant::a[1]", "/descendant-or-self::node()/descendant::a[1]"),
    ]);
}

#[test]
fn fixed_positions_become_windows() {
    assert_plans(&[
        ("a[last() - 1]", "a[last() - 1]"),
        ("a[3 > position()]", "a[1 to 2]"),
        ("a[@b and position() > 1 and position() <= 4]", "a[2 to 4][@b]"),
        ("a[position() != last()]", "a[last() - 1 to 1]"),
        ("a[0]", "a[false()]"),
        ("a[1.5]", "a[(position() = 1.5)]"),
    ]);
}

#[test]
fn tests_move_towards_the_nodes_they_concern() {
    assert_plans(&[
        ("a[b/c = 'x']", "a[b/c[(string(.) = \"x\")]]"),
        ("a[count(b[1]) = 0]", "a[not(b)]"),
        ("*[local-name() = 'a'][2]", "*:a[2]"),
        ("*[1][local-name() = 'a']", "*[1][(local-name(.) = \"a\")]"),
        ("(a)[b][1]", "(a[b])[1]"),
    ]);
}

#[test]
fn errors_underline_the_place() {
    assert_eq!(
        error("//书[cont(a)]").to_string(),
        "unknown function cont()\n  //书[cont(a)]\n       ^^^^\nhint: did you mean count()?"
    );
    for (xpath, place, words) in [
        ("a[b", "", "expected ']'"),
        ("a/'b'", "'b'", "expected a step"),
        ("count('a')", "'a'", "needs a node-set"),
        ("a[substring(.)]", "substring(.)", "takes 2 or 3 arguments, not 1"),
        ("a/p:b", "p", "unknown prefix"),
        ("a[$v]", "$v", "unknown variable"),
        ("decendant::a", "decendant", "unknown axis"),
        ("a['b]", "'b]", "never ends"),
        ("", "", "expected an expression"),
    ] {
        let error = error(xpath);
        assert_eq!(&xpath[error.span()], place, "{xpath}");
        assert!(error.message().contains(words), "{error}");
    }
}

#[test]
fn later_syntax_is_named() {
    for xpath in [
        "for $a in b return $a",
        "if (a) then b else c",
        "a[b eq 1]",
        "a except b",
        "(1, 2)",
        "a/string()",
        "a/(b|c)",
        "matches(a, 'b')",
        "a || b",
        "1 to 3",
        "'it''s'",
        "1e3",
    ] {
        assert!(error(xpath).message().contains("XPath 2"), "{xpath}");
    }
}

#[test]
fn nesting_is_limited() {
    let nested = |open: &str, close: &str, depth| format!("{}a{}", open.repeat(depth), close.repeat(depth));
    assert_eq!(plan(&nested("a[", "]", 128)), nested("a[", "]", 128));
    for (open, close) in [("a[", "]"), ("(", ")"), ("not(", ")"), ("-", ""), ("a+", "")] {
        assert!(error(&nested(open, close, 100_000)).message().contains("limit"), "{open}");
    }
}
