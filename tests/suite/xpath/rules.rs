//! The standard's rules at the places where SQL's differ. Expected values are from the standard.

use super::engines::{Answer, BUILT_IN, Case, Corpus, Runner};

/// The numbers are data, so that the planner cannot work the answers out by itself.
const XML: &str = "<r xmlns:p='urn:p' xml:lang='en-GB' zero='0' minus='-0' one='1' half='.5' big='1e308' tiny='5e-324'>\
    <n>5.5</n><n>-2.5</n><n> 1e21\n</n><n>12abc</n><n>+1</n><n>0.1</n><n>9007199254740993</n><n>1e99999</n>\
    <t xml:id='i'>A_%\u{e9}\u{1f600}'\\</t><s>\t a \r\n b </s><p:e xmlns='urn:d'><e xmlns=''/></p:e></r>";

/// An expression with the root element as its context, and `string()` of it.
const RULES: &[(&str, &str)] = &[
    ("number(n[4])", "NaN"),
    ("number(n[5])", "NaN"),
    ("number(n[3])", "1000000000000000000000"),
    ("number(n[8])", "Infinity"),
    ("number(concat('-', n[8]))", "-Infinity"),
    ("1 div number(concat('-1e-', 99999 * @one))", "-Infinity"),
    ("n[7] > 9007199254740991", "true"),
    ("n[6] = 0.1", "true"),
    ("@one div 10000000", "0.0000001"),
    ("@one div 3", "0.3333333333333333"),
    ("n[6] + 0.2", "0.30000000000000004"),
    ("n[1] * 22446.7", "123456.85"),
    ("n[6] * -25", "-2.5"),
    ("n[4] = number(n[4])", "false"),
    ("n[4] != number(n[4])", "true"),
    ("not(n[4] < 1)", "true"),
    ("boolean(number(n[4]))", "false"),
    ("@one div 4", "0.25"),
    ("count(n) div 16", "0.5"),
    ("@one div @zero", "Infinity"),
    ("@one div @minus", "-Infinity"),
    ("@one div -0", "-Infinity"),
    ("@one div -count(none)", "-Infinity"),
    ("@one div (@zero * -1)", "-Infinity"),
    ("@one div (@minus + @minus)", "-Infinity"),
    ("@one div (@minus - @minus)", "Infinity"),
    ("@one div round(-@half)", "-Infinity"),
    ("@one div (-4 mod (2 * @one))", "-Infinity"),
    ("@one div min(@minus)", "-Infinity"),
    ("@zero div @zero", "NaN"),
    ("number(@minus)", "0"),
    ("@big * 10", "Infinity"),
    ("@big + @big", "Infinity"),
    ("@big div @tiny", "Infinity"),
    ("@tiny * @half * @half", "0"),
    ("@tiny div @big", "0"),
    ("n[8] - n[8]", "NaN"),
    ("n[8] * @zero", "NaN"),
    ("n[1] mod 2", "1.5"),
    ("n[2] mod -2", "-0.5"),
    ("n[3] mod 7", "6"),
    ("n[1] mod @zero", "NaN"),
    ("n[1] mod n[8]", "5.5"),
    ("count(n) mod (1 div 0)", "8"),
    ("(1 div 0) mod count(n)", "NaN"),
    ("100000000000000000000 mod (count(n) - 1)", "2"),
    ("round(n[2])", "-2"),
    ("round(@half - '1e-16')", "0"),
    ("floor(n[2])", "-3"),
    ("ceiling(n[2])", "-2"),
    ("floor(n[3]) = n[3]", "true"),
    ("sum(n)", "NaN"),
    ("sum(none)", "0"),
    ("sum(n[8] | @big)", "Infinity"),
    ("avg(none)", "NaN"),
    ("avg(n[position() < 3])", "1.5"),
    ("max(n)", "NaN"),
    ("n > n", "true"),
    ("n != n", "true"),
    ("t != t", "false"),
    ("none != t", "false"),
    ("none = false()", "true"),
    ("n = 5.5 and n = -2.5", "true"),
    ("count(//n[count(. | //n[. < 1]) = count(//n[. < 1])])", "2"),
    ("count(//t[count(. | namespace::* | //t/namespace::p) = 3])", "1"),
    ("count(//n/following-sibling::n[. > 0][2])", "3"),
    ("@one = 1 and @one = 2", "false"),
    ("n[4] != 1 and n[4] != 2", "true"),
    ("number(n[4]) != 1 and number(n[4]) != 2", "true"),
    ("@none != 1 and @none != 2", "false"),
    ("@one = '1.0' or @one = '01'", "false"),
    ("not(n = 5.5) or not(n = -2.5)", "false"),
    ("@one div 0 < 0 or @one div -0 < 0", "true"),
    ("string-length(t)", "7"),
    ("contains(t, 'a')", "false"),
    ("starts-with(t, '__')", "false"),
    ("ends-with(t, \"'\\\")", "true"),
    ("ends-with(@one, t)", "false"),
    ("contains(none, '')", "true"),
    ("substring(t, 4, 2)", "\u{e9}\u{1f600}"),
    ("substring(t, n[2], n[1])", "A_%"),
    ("substring(t, -n[8], n[8])", ""),
    ("substring(t, n[4])", ""),
    ("substring(t, n[3])", ""),
    ("substring(t, -@big, @big)", ""),
    ("substring-before(t, 'z')", ""),
    ("substring-after(@one, '')", "1"),
    ("normalize-space(s)", "a b"),
    ("translate(n[4], 'abc1', 'bc')", "2bc"),
    ("translate(n[4], '12a1', '21')", "21bc"),
    ("translate(t, t, n[4])", "12abc"),
    ("string-join(n[position() < 3] | @one, @zero)", "105.50-2.5"),
    ("name(id(' x i '))", "t"),
    ("count(t/text()[lang('EN')])", "1"),
    ("lang('e')", "false"),
    ("string-join(*[last()]/namespace::*, ' ')", "urn:d urn:p http://www.w3.org/XML/1998/namespace"),
    ("count(//e/namespace::*)", "2"),
    ("name((@one | namespace::p)[1])", "p"),
    ("count(namespace::p/ancestor-or-self::node())", "3"),
    ("@one/following::*[1]", "5.5"),
    ("count(@one/following-sibling::node())", "0"),
    ("count(//e/preceding::*)", "10"),
];

pub fn rules_hold(runners: &[Runner]) {
    let corpus = Corpus::of(XML);
    let root = corpus.store.query("/r").unwrap().next().unwrap().unwrap().order();
    let case =
        |(xpath, _): &(&str, &str)| Case { context: Some(root), ..Case::new(&format!("string({xpath})")) };
    let cases: Vec<_> = RULES.iter().map(case).collect();
    for (answer, (xpath, expected)) in corpus.agreed(&cases, runners).into_iter().zip(RULES) {
        assert_eq!(answer, Answer::Text((*expected).to_owned()), "{xpath}");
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
