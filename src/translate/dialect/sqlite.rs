//! Stock SQLite 3.40 or later, with or without the maths functions.

use super::{CANONICAL_BOOLEAN, NegativeZero, Rules, TextParser};
use crate::translate::sql::print::Spelling;
use crate::translate::sql::*;

pub(super) static RULES: Rules = Rules {
    spelling: Spelling {
        literal,
        parameter: |number| format!("?{number}"),
        no_limit: Some("LIMIT -1"),
        function_columns: "",
        most_inlined_ctes: usize::MAX,
        cross_join_fixes_order: true,
    },

    most_expression_nesting: 24,
    // The parser's stack has 100 entries. The rest is for the caller's own query around the statement.
    most_statement_nesting: 84,
    most_subquery_nesting: 36,
    most_predicate_depth: 12,

    casts: ["CAST({0} AS INTEGER)", "CAST({0} AS REAL)", "CAST({0} AS TEXT)"],
    needs_typed_null: false,
    has_narrow_integers: false,
    bytewise: |text| text,

    keys_by_document: false,
    fetch: r#"(SELECT {0} FROM {1} WHERE "order" = {2})"#,
    // No sort is needed: a range of numbers can only be read from the table itself, in their order.
    string_value: "coalesce((SELECT group_concat(value, '') FROM value\n  \
        WHERE \"order\" BETWEEN {0} AND {1} AND +{2}), '')",
    only_document: Some("(SELECT min(docID) FROM document HAVING count(*) = 1)"),

    unindexed,
    whole_store_hint: None,
    inlines_single_rows: false,
    sorts_sorted_input: true,
    // Newer versions make a join of an EXISTS with no LIMIT, and then prefer an automatic index to its range.
    exists_operand: |rows| SqlQuery { limit: Some(1), ..rows.into() },

    has_lateral: false,
    join_value: |value, alias| Join::new(FromItem::Function(form("json_each(json_array({0}))", [value])), alias),
    join_rows,

    in_few: |value, rows| value.compare("IN", rows),
    in_many: |value, rows| unindexed(value).compare("IN", rows),
    // Without the CASE, SQLite scans the whole table after each miss, to tell NULL from false.
    pair_in: Some("CASE WHEN (+{0}, +{1}) IN {2} THEN 1 ELSE 0 END"),
    look_up,

    pack: "json_group_array({0})",
    unpack: "json_each({0})",
    unpacked_index: "key",
    // JSON would round a real to 15 digits, and has no infinity.
    pack_real: "CASE WHEN typeof({0}) <> 'real' THEN {0} ELSE replace(quote({0}), 'Inf', '9e999') END",
    unpack_real: "CASE WHEN {0} = '-0' THEN '-0' ELSE CAST({0} AS REAL) END",
    pack_node: "json_array({0}, {1}, {2}, {3}, {4}, {5}, {6}, {7})",
    parse_packed_nodes: "{0}",
    words: r#"CASE WHEN {0} <> '' THEN '[' || replace(json_quote({0}), ' ', '","') || ']' END"#,

    has_patterns: false,
    matches: "twigsql_matches({0}, {1}, {3})",
    replace: "twigsql_replace({0}, {1}, {2}, {3})",
    tokenize: "twigsql_tokenize({0}, {1}, {3})",

    // The message is not a JSON path, and the error for that quotes it.
    fail: "json_extract('0', {0})",
    has_shape: "({0} GLOB {1})",
    day_number: "CAST(julianday({0}) - 1721425.5 AS INTEGER)",
    next_day: "date({0}, '+1 day')",

    infinity: "9e999",
    negative_infinity: "(-9e999)",
    negative_zero: Some(&NEGATIVE_ZERO),
    promotes_integers: true,
    overflow_guards: None,
    // The plain operator gives NULL for a divisor of zero.
    divide: "CASE +{1} WHEN 0 THEN {0} * 9e999 WHEN '-0' THEN {0} * -9e999 ELSE {0} / {1} END",
    // `floor` and `ceil` may be missing. A cast drops the fraction, and from 2^52 up there is none.
    floor: "CASE WHEN abs({0}) < 5e15 THEN CAST({0} AS INTEGER) - ({0} < CAST({0} AS INTEGER)) + 0.0 ELSE {0} END",
    ceiling: "CASE WHEN abs({0}) < 5e15 THEN CAST({0} AS INTEGER) + ({0} > CAST({0} AS INTEGER)) + 0.0 ELSE {0} END",
    truncate: "CASE WHEN abs({0}) < 5e15 THEN CAST({0} AS INTEGER) + 0.0 ELSE {0} END",
    round: "CASE WHEN abs({0}) < 5e15 THEN CAST({0} AS INTEGER) + ({0} - CAST({0} AS INTEGER) >= 0.5)\n  \
        - ({0} - CAST({0} AS INTEGER) < -0.5) + 0.0 ELSE {0} END",
    // A cast accepts any text, but a comparison with a number converts text only if all of it is a number.
    parse_number: "CASE WHEN CAST({0} AS NUMERIC) = {0} AND ltrim({0}, char(32, 9, 10, 13)) GLOB '[-.0-9]*'
  THEN CAST({0} AS REAL) END",
    // Finds the fewest digits that read back as the number, and then moves the decimal point.
    format_number: "CASE WHEN {0} IS NULL THEN 'NaN'
  WHEN abs({0}) < 1e15 AND {0} = CAST({0} AS INTEGER) THEN CAST(CAST({0} AS INTEGER) AS TEXT)
  ELSE CASE WHEN {0} < 0 THEN '-' ELSE '' END || CASE WHEN abs({0}) = 9e999 THEN 'Infinity' ELSE (WITH
    short(s, t) AS (SELECT printf('%!.14e', abs({0})), printf('%!.15e', abs({0}))),
    spelled(s) AS (SELECT CASE abs({0}) WHEN s + 0.0 THEN s WHEN t + 0.0 THEN t ELSE printf('%!.16e', abs({0})) END FROM short),
    cut(m, e) AS (SELECT substr(s, 1, instr(s, 'e') - 1), substr(s, instr(s, 'e') + 1) + 1 FROM spelled),
    parts(digits, point, zeros) AS (SELECT rtrim(replace(m, '.', ''), '0'), e, hex(zeroblob(170)) FROM cut)
    SELECT CASE WHEN point <= 0 THEN '0.' || substr(zeros, 1, -point) || digits
      WHEN point >= length(digits) THEN substr(digits || zeros, 1, point)
      ELSE substr(digits, 1, point) || '.' || substr(digits, point + 1) END FROM parts) END END",
    sum: "total({0})",
    running_sum: ("CASE WHEN count({0}) {1} = sum({2}) {1} THEN total({0}) {1} END", SqlType::Real),

    // LIKE would ignore case and read `_` as a wildcard.
    contains: "instr({0}, {1}) > 0",
    starts_with: "instr({0}, {1}) = 1",
    ends_with: "(substr({0}, length({0}) - length({1}) + 1) = {1})",
    substring_before: "substr({0}, 1, max(instr({0}, {1}) - 1, 0))",
    substring_after: "CASE instr({0}, {1}) WHEN 0 THEN '' ELSE substr({0}, instr({0}, {1}) + length({1})) END",
    substring: "CASE WHEN {1} < {2} AND {2} > 1\n  \
        THEN substr({0}, min(max({1}, 1), 2e9), min({2}, 2e9) - min(max({1}, 1), 2e9)) ELSE '' END",
    lower_case: "lower({0})",
    upper_case: "upper({0})",
    // Splits the text into characters by halving it, since finding the nth character takes n steps.
    translate: "coalesce((WITH RECURSIVE halves(at, s) AS (SELECT 0, {0}
    UNION ALL SELECT at, substr(s, 1, length(s) / 2) FROM halves WHERE length(s) > 1
    UNION ALL SELECT at + length(s) / 2, substr(s, length(s) / 2 + 1) FROM halves WHERE length(s) > 1),
  letters(s, listed) AS (SELECT s, instr({1}, s) FROM halves WHERE length(s) = 1 ORDER BY at LIMIT -1 OFFSET 0)
  SELECT group_concat(CASE listed WHEN 0 THEN s ELSE substr({2}, listed, 1) END, '') FROM letters), '')",
    has_translate: false,
    string_join: "coalesce(group_concat({0}, {1}), '')",
    blanks_as_spaces: "replace(replace(replace({0}, char(9), ' '), char(10), ' '), char(13), ' ')",
    // Puts a tab after each space, deletes each tab with a space after it, and then the other tabs.
    collapse_spaces: "trim(replace(replace(replace({0}, ' ', char(32, 9)), char(9, 32), ''), char(9), ''))",
    split_at_spaces: r#"json_each('[' || replace(json_quote({0}), ' ', '","') || ']')"#,
    language_tag: "(lower({0}) || '-')",

    trim: "trim({0}, char(32, 9, 10, 13))",
    spells_integer: "({0} = CAST({0} AS NUMERIC) AND {0} NOT GLOB '*[^-+0-9]*'\n  \
        AND typeof(CAST({0} AS NUMERIC)) = 'integer')",
    spells_real: "({0} = CAST({0} AS NUMERIC) AND abs(CAST({0} AS REAL)) < 9e999)",
    parsed_real_fits: None,
    is_integer: "({0} = CAST({0} AS INTEGER))",
    is_finite: "(abs({0}) < 9e999)",
    // The message is not a JSON path, and the error for that quotes it.
    raise: "json_extract('0', {0} || {1} || ': ' || {2})",
    json_array: "json_group_array({0})",
    // The JSON functions would round a real to 15 digits.
    json_array_of_reals: "json_group_array(json(nullif(quote({0}), 'NULL')))",
    boolean: TextParser { canonical: CANONICAL_BOOLEAN, cell: "CAST({0} = 'true' AS INTEGER)", item: "json({0})" },
    // Only with a modifier does SQLite carry a day such as February 30 over into the next month.
    date: TextParser {
        canonical: "CASE WHEN {0} >= '0001' AND date({0}, '+0 days') = {0} THEN {0} END",
        cell: "CAST({0} AS TEXT)",
        item: "{0}",
    },
    timestamp: TextParser { canonical: CANONICAL_TIMESTAMP, cell: "CAST({0} AS TEXT)", item: "{0}" },
    utc_timestamp: TextParser {
        canonical: CANONICAL_TIMESTAMP,
        cell: "CAST(rtrim({0}, 'Z') || 'Z' AS TEXT)",
        item: "(rtrim({0}, 'Z') || 'Z')",
    },
};

/// SQLite's functions keep only milliseconds, so the fraction goes around them.
const CANONICAL_TIMESTAMP: Template = "(WITH
    cut(clock, rest) AS (SELECT substr({0}, 1, 10)
      || CASE length({0}) WHEN 10 THEN 'T00:00:00' ELSE replace(substr({0}, 11, 9), ' ', 'T') END, substr({0}, 20)),
    zoned(clock, rest, zone) AS (SELECT clock, rest, CASE WHEN rest GLOB '*Z' THEN 'Z'
      WHEN rest GLOB '*[-+][01][0-9]:[0-5][0-9]' THEN substr(rest, -6) ELSE '' END FROM cut),
    parts(clock, zone, fraction) AS (SELECT clock, zone, substr(rest, 1, length(rest) - length(zone)) FROM zoned)
    SELECT strftime('%Y-%m-%dT%H:%M:%S', clock || zone) || rtrim(rtrim(substr(fraction, 1, 7), '0'), '.')
      || substr('Z', 1, zone <> '') FROM parts
    WHERE clock >= '0001' AND strftime('%Y-%m-%dT%H:%M:%S', clock, '+0 days') = clock
      AND (fraction = '' OR fraction GLOB '.[0-9]*' AND substr(fraction, 2) NOT GLOB '*[^0-9]*'))";

/// No function tells the two zeros apart, so negative zero is the text `'-0'`, which arithmetic reads as 0.
static NEGATIVE_ZERO: NegativeZero = NegativeZero {
    stand_in: "'-0'",
    // The plus keeps SQLite from converting '-0' to a number before it compares.
    is_negative: "({0} < 0 OR +{0} = '-0')",
    with_sign: "CASE WHEN {0} = 0 AND {1} THEN '-0' ELSE {0} END",
    negate: "CASE {0} WHEN 0 THEN '-0' ELSE 0.0 - {0} END",
    parse_number: "CASE WHEN CAST({0} AS NUMERIC) = {0} AND ltrim({0}, char(32, 9, 10, 13)) GLOB '[-.0-9]*'
  THEN CASE WHEN CAST({0} AS REAL) = 0 AND ltrim({0}, char(32, 9, 10, 13)) GLOB '-*' THEN '-0'
    ELSE CAST({0} AS REAL) END END",
    extreme: "CASE WHEN {1}({0} + 0) = 0 AND total({0} = 0) = 0 THEN '-0' ELSE {1}({0} + 0) END",
};

fn unindexed(column: Expr) -> Expr {
    form("+{0}", [column])
}

/// There is no `LATERAL`, but the argument of a table-valued function can read the tables before
/// it. So the rows are packed into a JSON array, which `json_each` unpacks.
fn join_rows(rows: SqlQuery, alias: &Ident, aliases: &mut Aliases) -> Join {
    let found = aliases.fresh("found");
    let array = Select::one(
        form("json_group_array({0})", [column(&found, "value")]),
        vec![Join::named(rows, &found)],
    );
    Join::new(FromItem::Function(form("json_each({0})", [Expr::subquery(array)])), alias)
}

/// SQLite builds an automatic index on the table if it expects many rows and many searches. It
/// expects 25 rows of any `json_each`, so an empty one raises the first estimate, and one with a
/// single row raises the second. The plus removes the affinity of `id`, which could rule the index out.
fn look_up(id: Expr, table: Select, alias: &Ident, _: SqlType, aliases: &mut Aliases) -> Expr {
    let mut many = |array| Join::new(FromItem::Function(word(array)), &aliases.fresh("many"));
    let no_rows = Select::one(word("NULL, NULL"), vec![many("json_each('[]')")]);
    let table = SqlQuery::compound(Compound::UnionAll, vec![table, no_rows]);
    let from = vec![many("json_each('[0]')"), Join::derived(Placement::Materialized, table, alias)];
    let is_wanted = column(alias, "id").equals(unindexed(id));
    Expr::subquery(Select::one(column(alias, "value"), from).filtered(is_wanted))
}

fn literal(text: &str) -> String {
    match text.matches(char::is_control).count() {
        0 => plain(text),
        1..=8 => concatenated(text),
        // Each piece of a concatenation would count against the limit on an expression's depth.
        _ => as_json(text),
    }
}

fn plain(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

fn concatenated(text: &str) -> String {
    let mut pieces = Vec::new();
    for run in text.split_inclusive(char::is_control) {
        let printable = run.trim_end_matches(char::is_control);
        if !printable.is_empty() {
            pieces.push(plain(printable));
        }
        pieces.extend(run[printable.len()..].chars().map(|control| format!("char({})", u32::from(control))));
    }
    format!("({})", pieces.join(" || "))
}

/// Unlike a blob cast to text, a JSON string reads the same whatever the database's encoding.
fn as_json(text: &str) -> String {
    let escape = |character: char| match character.is_control() || matches!(character, '"' | '\\') {
        true => format!("\\u{:04x}", u32::from(character)),
        false => character.to_string(),
    };
    format!("json_extract({}, '$')", plain(&format!("\"{}\"", String::from_iter(text.chars().map(escape)))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sqlite_reads_back_every_literal_even_in_utf_16() {
        let connection = rusqlite::Connection::open_in_memory().unwrap();
        connection.execute_batch("PRAGMA encoding = 'UTF-16le'; CREATE TABLE t (x)").unwrap();
        for text in
            ["", "it's", "'; DROP TABLE value; --", "a\r\n\u{1b}[2J\\", &"é\n'\"\\\u{85}😀".repeat(2000)]
        {
            let sql = literal(text);
            assert!(!sql.contains(char::is_control), "{sql:?}");
            let read: String = connection.query_row(&format!("SELECT {sql}"), [], |row| row.get(0)).unwrap();
            assert_eq!(read, text);
        }
    }
}
