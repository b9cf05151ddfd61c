//! The part of XPath 3.1 that we take, on data, so that the planner cannot work the answers out by itself.
//! Expected values are from the standard.

use twigsql::{Dialect, Query, SqlOptions};

use super::engines::{Answer, BUILT_IN, Case, Corpus, Runner};

const XML: &str = "<r xmlns:p='urn:p' zero='0' minus='-0' p:q='z'>\
    <n k='a'>3</n><n k='b'> +1 </n><n k='a'>2</n><w>x</w><w>B, a,,\u{e9}</w><p:e><!--c--><?t d?>u</p:e>\
    <d>2024-02-29</d><d>2024-03-01+14:00</d><d>2024-02-29-10:00</d><d>0001-01-01-00:00</d>\
    <t>1999-12-31T24:00:00.0</t><t>2000-01-01T01:30:00.250+01:30</t><t>9999-12-31T23:59:59.0000001Z</t>\
    <f>35.425</f><f>-2.5</f><f>1250</f><f>INF</f><f>0.125</f><m>a&#10;b&#10;</m></r>";

/// An expression with the root element as its context, and its items' strings.
const RULES: &[(&str, &str)] = &[
    ("(w[1], n[3], n[1], w[1])", "x|2|3|x"),
    ("(n[3], n[1], n[3])/.", "3|2"),
    ("reverse(n)[1]/@k", "a"),
    ("n ! (position() * 10 + last())", "13|23|33"),
    ("for $a in n, $b in n[@k = $a/@k] return $a * $b", "9|6|NaN|6|4"),
    ("for $k in distinct-values(n/@k) return $k || count(n[@k = $k])", "a2|b1"),
    ("for $i in 1 to n[3] return n[$i]/@k/string()", "a|b"),
    ("for $k in ('a', 'b') return n[@k eq $k][last()]", "2| +1 "),
    ("for $k in n/@k return n[3]/preceding-sibling::*[@k = $k][1]", "3| +1 |3"),
    ("let $here := n[1] return n[. < $here]", "2"),
    ("n ! (let $at := position() return ../w[$at]/string-length())", "1|7"),
    ("n[some $other in ../n satisfies $other/@k = @k and not($other is .)]", "3|2"),
    ("n[every $other in ../n[. > 0] satisfies . >= $other]", "3"),
    ("n[@k = current()/n[2]/@k]", " +1 "),
    ("n/(@k | text())", "a|3|b| +1 |a|2"),
    ("(* except (n, d, t, f, m) intersect *) ! name()", "w|w|p:e"),
    ("(n[1] << n[2], n[1] >> @zero, n[1] is n[2], none is n[1], . << namespace::p)", "true|true|false|true"),
    ("(w[2] lt w[1], w[1] lt '\u{e9}', none eq 'x')", "true|true"),
    ("(min(w/string()), max(w/string()), min(none/string()))", "B, a,,\u{e9}|x"),
    ("(sum(n/xs:integer(.)), avg(data(n)), sum(none/number()), avg(none/number()), sum(none, 7))", "6|2|0|7"),
    ("distinct-values((@zero, @minus, w) ! number())", "0|NaN"),
    ("for $zero in (@minus, @zero) ! number() return 1 div $zero", "-Infinity|Infinity"),
    (
        "for $n in n[1] return reverse(distinct-values(($n div 7, 1 div @zero))) ! (. = $n div 7)",
        "false|true",
    ),
    ("(f[2] idiv 2, f[1] idiv -1, abs(f[2]), xs:integer(number(f[2])))", "-1|-35|2.5|-2"),
    ("f ! round(xs:double(.), 2)", "35.42|-2.5|1250|Infinity|0.13"),
    ("f ! round(xs:double(.), -2)", "0|0|1300|Infinity|0"),
    ("(xs:boolean(@zero), xs:boolean(number(n[1])), xs:boolean(none))", "false|true"),
    ("d/xs:date(.)", "2024-02-29|2024-03-01+14:00|2024-02-29-10:00|0001-01-01Z"),
    ("t/xs:dateTime(.)", "2000-01-01T00:00:00|2000-01-01T01:30:00.25+01:30|9999-12-31T23:59:59.0000001Z"),
    ("distinct-values(d/xs:date(.))", "2024-02-29|2024-03-01+14:00|0001-01-01Z"),
    ("(min(d/xs:date(.)), max(d/xs:date(.)))", "0001-01-01Z|2024-03-01+14:00"),
    ("d[. > xs:date('2024-02-29')]", "2024-03-01+14:00|2024-02-29-10:00"),
    ("d[xs:date(.) <= '2024-02-29']", "2024-02-29|0001-01-01-00:00"),
    ("t ! (xs:dateTime(.) gt xs:dateTime('2000-01-01T00:00:00.2Z'))", "false|true|true"),
    ("xs:dateTime(t[3]) gt xs:dateTime('9999-12-31T23:59:59Z')", "true"),
    ("(year-from-date(d[4]), month-from-date(d[2]), day-from-dateTime(t[1]), day-from-date(none))", "1|3|1"),
    (
        "(string(xs:date(xs:dateTime(t[2]))), string(xs:dateTime(xs:date(d[3]))))",
        "2000-01-01+01:30|2024-02-29T00:00:00-10:00",
    ),
    ("(n | w) ! (if (self::n) then xs:integer(.) else 0)", "3|1|2|0|0"),
    ("*[self::n and xs:integer(.) > 2]", "3"),
    ("count(*[not(self::n) or xs:integer(.) > 2])", "17"),
    ("*[@k][xs:integer(.) = 1]", " +1 "),
    ("if (none) then xs:integer('x') else 1 idiv 1", "1"),
    (r"tokenize(w[2], ',\s*')", "B|a||\u{e9}"),
    ("(tokenize(m), tokenize(none), tokenize(none, 'x'))", "a|b"),
    (r"replace(w[2], '(\p{Ll}),', '[$1\$$0]')", "B, [a$a,],\u{e9}"),
    (r"replace(w[2], '^(.*?),(.*)$', '$2$1')", " a,,\u{e9}B"),
    (r"replace(n[2], '^\s+|\s+$', '')", "+1"),
    (
        "(matches(m, '^b$', 'm'), matches(m, '^b$'), matches(m, '^$', 'm'), matches(m, 'a.b'), matches(m, 'A . B', 'six'))",
        "true|false|false|false|true",
    ),
    ("n[matches(., concat('^', ../n[3]))]", "2"),
    (
        "Q{urn:p}e/node()/path()",
        "/Q{}r[1]/Q{urn:p}e[1]/comment()[1]|/Q{}r[1]/Q{urn:p}e[1]/processing-instruction(t)[1]|/Q{}r[1]/Q{urn:p}e[1]/text()[1]",
    ),
    (
        "(path(root(n)), path(w[2]), path(@*:q), path(namespace::p), path(none))",
        "/|/Q{}r[1]/Q{}w[2]|/Q{}r[1]/@Q{urn:p}q|/Q{}r[1]/namespace::p",
    ),
];

/// An expression that fails as it runs, and a part of the message. The root element has the number 1.
const FAILURES: &[(&str, &str)] = &[
    ("xs:integer(@*:q)", "xs:integer() cannot convert \"z\", the value of the node with order 4;"),
    ("count(w/xs:double(.))", "cannot convert \"x\", the value of the node with order 14;"),
    ("xs:decimal(concat(\"it's \", @zero))", "cannot convert \"it's 0\";"),
    ("xs:integer(f[1])", "\"35.425\""),
    ("xs:decimal(f[4])", "\"INF\""),
    ("xs:boolean(n[1])", "\"3\""),
    ("xs:date(t[1])", "takes YYYY-MM-DD"),
    ("xs:date(translate(d[1], '4', '3'))", "\"2023-02-29\""),
    ("xs:date(concat(d[1], '+14:01'))", "+14:01"),
    ("xs:dateTime(concat(d[1], 'T24:00:01'))", "T24:00:01"),
    ("xs:dateTime(concat(d[1], 'T12:00:00.'))", "T12:00:00."),
    ("xs:integer(n)", "xs:integer() takes one item"),
    ("n[1][../w eq 'none']", "takes one item"),
    ("if (n/number()) then 1 else 2", "takes one item"),
    ("1 idiv @zero", "idiv has no result"),
    ("1 to number(f[1])", "needs whole numbers"),
    ("count(1 to n[1] * 1e9)", "10,000,000"),
];

fn cases(corpus: &Corpus, xpaths: impl Iterator<Item = String>) -> Vec<Case> {
    let root = corpus.store.query("/r").unwrap().next().unwrap().unwrap().order();
    xpaths.map(|xpath| Case { context: Some(root), ..Case::new(&xpath) }).collect()
}

pub fn rules_hold(runners: &[Runner]) {
    let corpus = Corpus::of(XML);
    corpus.agreed(&cases(&corpus, RULES.iter().map(|rule| rule.0.to_owned())), runners);
    let joined = cases(&corpus, RULES.iter().map(|rule| format!("string-join(({}), '|')", rule.0)));
    for (answer, (xpath, expected)) in corpus.agreed(&joined, runners).into_iter().zip(RULES) {
        assert_eq!(answer, Answer::Text((*expected).to_owned()), "{xpath}");
    }
    let failing = cases(&corpus, FAILURES.iter().map(|rule| rule.0.to_owned()));
    for (answer, (xpath, words)) in corpus.agreed(&failing, runners).into_iter().zip(FAILURES) {
        assert!(matches!(&answer, Answer::Failed(message) if message.contains(words)), "{xpath}: {answer:?}");
    }
}

#[test]
fn the_rules_hold_in_both_engines() {
    rules_hold(BUILT_IN);
}

#[test]
#[ignore = "needs sqlite3"]
fn the_rules_hold_in_the_sqlite3_shell() {
    rules_hold(&[Runner::Shell]);
}

#[test]
fn postgres_is_refused_only_the_patterns_that_could_differ() {
    let is_refused = |xpath: &str| {
        Query::new(xpath).unwrap().to_sql(&SqlOptions::default().dialect(Dialect::Postgres)).is_err()
    };
    for (xpath, _) in RULES.iter().chain(FAILURES) {
        assert_eq!(is_refused(xpath), xpath.contains("matches(., concat("), "{xpath}");
    }
    for xpath in [
        "replace(., 'a|ab', '')",
        "tokenize(., 'a?(ab)?c?b')",
        "replace(., '(a|b)+c', '$1')",
        "matches(., 'a{256}')",
    ] {
        assert!(is_refused(xpath), "{xpath}");
    }
}

#[test]
fn only_patterns_need_functions_of_ours() {
    let needs = |xpath| Query::new(xpath).unwrap().to_sql(&SqlOptions::default()).unwrap().needs_functions();
    assert_eq!(
        ["matches(a, 'b')", "tokenize(a, 'b')", "tokenize(a)", "xs:date(a)"].map(needs),
        [true, true, false, false]
    );
}

#[test]
fn a_loop_over_too_many_pairs_is_refused_before_it_runs() {
    let corpus = Corpus::of(&format!("<r>{}</r>", "<a/>".repeat(20_000)));
    let answer =
        corpus.answer(&Case::new("some $a in //a, $b in //a satisfies $a << $b"), twigsql::Engine::Merge);
    assert!(matches!(&answer, Answer::Failed(message) if message.contains("100,000,000")), "{answer:?}");
}
