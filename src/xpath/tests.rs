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
        ("a/=", "=", "expected a step"),
        ("name('a')", "'a'", "needs a node-set"),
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
fn what_is_left_out_is_named() {
    for (xpath, words) in [
        ("map { 1: 2 }", "support maps"),
        ("array{1}", "support arrays"),
        ("[1, 2]", "arrays"),
        ("$f(1)", "function items"),
        ("count#1", "function items"),
        ("a => count()", "=>"),
        ("xs:dayTimeDuration('P1D')", "durations"),
        ("xs:date(a) - xs:date(b)", "durations"),
        ("xs:float(1)", "schema type"),
        ("a instance of xs:string", "schema types"),
        ("(1, 'a')", "mixes numbers and strings"),
        ("if (a) then a else 'b'", "mixes nodes and strings"),
        ("a eq 1", "cannot compare a string with a number"),
        ("(1, 2) ! a", "needs a context node"),
        (r"matches(a, '(b)\1')", "back-reference"),
        ("tokenize(a, 'b*')", "matches the empty string"),
        ("replace(a, 'b', '$')", "stray $"),
        ("1 to 1e8", "10,000,000"),
        ("for $a in 1 to 1e5, $b in 1 to 1e5 return 1", "100,000,000"),
    ] {
        assert!(error(xpath).to_string().contains(words), "{}", error(xpath));
    }
}

#[test]
fn loops_are_planned_only_where_they_are_needed() {
    assert_plans(&[
        ("let $b := b return a/c | $b", "(a/c | b)"),
        ("let $b := b return a[. = $b]", "(let $v1 := . return a[($v1/b = string(.))])"),
        ("a/(b | c)", "(a/b | a/c)"),
        ("a[@b eq 'x']", "a[@b[(string(.) = \"x\")]]"),
        ("current()/a", "a"),
    ]);
}

#[test]
fn copies_of_a_value_are_limited() {
    assert!(
        error(&format!("let $a := b{} return $a", ", $a := $a | $a".repeat(40)))
            .message()
            .contains("too large")
    );
    assert!(plan(&format!("a{}", "/(b | c)".repeat(100))).len() < 100_000);
}

#[test]
fn nesting_is_limited() {
    let nested = |open: &str, close: &str, depth| format!("{}a{}", open.repeat(depth), close.repeat(depth));
    assert_eq!(plan(&nested("a[", "]", 128)), nested("a[", "]", 128));
    for (open, close) in [
        ("a[", "]"),
        ("(", ")"),
        ("not(", ")"),
        ("-", ""),
        ("a+", ""),
        ("a!", ""),
        ("if (a) then a else ", ""),
        ("for $a in a return ", ""),
    ] {
        assert!(error(&nested(open, close, 100_000)).message().contains("limit"), "{open}");
    }
}
