//! PostgreSQL 15 or later.

use super::{CANONICAL_BOOLEAN, OverflowGuards, Rules, TextParser};
use crate::translate::sql::print::Spelling;
use crate::translate::sql::*;

pub(super) static RULES: Rules = Rules {
    spelling: Spelling {
        literal,
        parameter: |number| format!("${number}::text"),
        no_limit: None,
        function_columns: " (value)",
        // The planner copies a chain of inlined CTEs once for each link, which is quadratic.
        most_inlined_ctes: 16,
        cross_join_fixes_order: false,
    },

    // The parser has room to spare. A name costs a subquery for each row, so `parse_number` must fit.
    most_expression_nesting: 40,
    most_statement_nesting: usize::MAX,
    most_subquery_nesting: usize::MAX,
    most_predicate_depth: usize::MAX,

    casts: ["CAST({0} AS bigint)", "CAST({0} AS float8)", "CAST({0} AS text)"],
    needs_typed_null: true,
    has_narrow_integers: true,
    bytewise: |text| form(r#"{0} COLLATE "C""#, [text]),

    keys_by_document: true,
    fetch: r#"(SELECT {0} FROM {1} WHERE docID = {3} AND "order" = {2})"#,
    string_value: "coalesce((SELECT string_agg(value, '' ORDER BY \"order\") FROM value\n  \
        WHERE docID = {3} AND \"order\" BETWEEN {0} AND {1} AND {2}), '')",
    only_document: None,

    unindexed: |column| column,
    // A range makes the planner expect few rows. When it expects many, it compiles the statement to
    // machine code, which takes longer than running it.
    whole_store_hint: Some(
        r#"{0} BETWEEN (SELECT min("order") FROM document) AND (SELECT max(maxorder) FROM document)"#,
    ),
    inlines_single_rows: true,
    sorts_sorted_input: false,
    exists_operand: SqlQuery::fenced,

    has_lateral: true,
    join_value: |value, alias| lateral(Select::new(items([("value", value)]), Vec::new()), alias),
    join_rows: |rows, alias, _| lateral(rows, alias),

    in_few: |value, rows| value.equals(form("ANY (ARRAY{0})", [rows])),
    // The planner hashes a subquery only if it expects few rows, as it does of unnest. IS TRUE keeps
    // it from planning a join instead.
    in_many: |value, rows| phrase("({0} IN (SELECT unnest(ARRAY{1}))) IS TRUE", [value, rows]),
    pair_in: None,
    look_up,

    pack: "array_agg({0})",
    unpack: "unnest({0}) WITH ORDINALITY",
    unpacked_index: "ordinality",
    pack_real: "CAST({0} AS float8)",
    unpack_real: "{0}",
    pack_node: "jsonb_build_array({0}, {1}, {2}, {3}, {4}, {5}, {6}, {7})",
    parse_packed_nodes: "CAST({0} AS jsonb[])",
    words: "string_to_array({0}, ' ')",

    has_patterns: true,
    matches: "({0} ~ {1})",
    replace: "regexp_replace({0}, {1}, {2}, 'g')",
    tokenize: "regexp_split_to_array(nullif({0}, ''), {1})",

    // The planner would fold the cast of a constant, and fail even in a branch that is never taken.
    fail: "CAST((SELECT {0}) AS bigint)",
    has_shape: "({0} ~ ('^' || {1} || '$'))",
    day_number: "(CAST({0} AS date) - date '0001-01-01')",
    next_day: "to_char(CAST({0} AS timestamp) + interval '1 day', 'YYYY-MM-DD')",

    infinity: "float8 'Infinity'",
    negative_infinity: "float8 '-Infinity'",
    negative_zero: None,
    promotes_integers: false,
    overflow_guards: Some(OverflowGuards {
        add: "CASE WHEN abs({0}) < 1e290 OR abs({1}) < 1e290 THEN {0} + {1}
  WHEN abs({0} / 2 + {1} / 2) >= 2 ^ 1023 THEN nullif(({0} / 2 + {1} / 2) * float8 'Infinity', 'NaN')
  ELSE {0} + {1} END",
        multiply: "nullif(CASE
  WHEN abs({0}) > 1 AND abs({1}) > 1 AND abs({1}) >= 1.7976931348623157e308 / abs({0})
  THEN sign({0}) * sign({1}) * float8 'Infinity'
  WHEN abs({0}) < 1 AND abs({1}) < 1 AND {0} <> 0 AND {1} <> 0 AND abs({1}) * 2 ^ 100 <= 2 ^ -975 / abs({0})
  THEN sign({0}) * sign({1}) * 0
  ELSE {0} * {1} END, 'NaN')",
    }),
    divide: "nullif(CASE
  WHEN {1} = 0 THEN {0} * CASE CAST({1} AS text) WHEN '-0' THEN float8 '-Infinity' ELSE float8 'Infinity' END
  WHEN abs({1}) < 1 AND abs({0}) >= 1.7976931348623157e308 * abs({1})
  THEN sign({0}) * sign({1}) * float8 'Infinity'
  WHEN abs({1}) > 1 AND abs({0}) < 1 AND {0} <> 0 AND abs({0}) * 2 ^ 1000 <= abs({1}) * 2 ^ -75
  THEN sign({0}) * sign({1}) * 0
  ELSE {0} / nullif({1}, 0) END, 'NaN')",
    floor: "floor({0})",
    ceiling: "ceil({0})",
    truncate: "trunc({0})",
    round: "CASE WHEN {0} - floor({0}) >= 0.5 THEN ceil({0}) ELSE floor({0}) END",
    // A cast raises an error for bad syntax, and for a number that is out of range. A numeric can
    // test the range, but has its own limits on digits. So it gets only the first significant digits,
    // and an exponent that is clamped to a little beyond a float8's.
    parse_number: r"CASE
  WHEN {0} !~ E'^[ \t\r\n]*-?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?[ \t\r\n]*$' THEN NULL
  WHEN length({0}) < 200 AND {0} !~ '[eE][-+]?[0-9][0-9][0-9]' THEN CAST({0} AS float8)
  WHEN {0} !~ '^[^eE]*[1-9]' THEN CAST({0} AS float8)
  ELSE CASE WHEN {0} ~ '^[^0-9]*-' THEN -1 ELSE 1 END * CASE width_bucket(
      ('0.' || substring(replace({0}, '.', ''), '[1-9][0-9]{0,30}') || 'e' || greatest(-400, least(400,
        length(substring({0}, '^[^1-9.]*([0-9]*)')) - coalesce(length(substring({0}, '^[^1-9]*[.](0*)')), 0)
        + CASE WHEN {0} ~ '[eE]-' THEN -1 ELSE 1 END
          * concat('0', substring({0}, '[eE][-+]?0*([0-9]{0,12})'))::bigint)))::numeric,
      ARRAY[2.4703282292062328e-324, 1.797693134862315807e308])
    WHEN 0 THEN 0 WHEN 1 THEN abs(CAST({0} AS float8)) ELSE float8 'Infinity' END END",
    // A float8 prints with the fewest digits, and a numeric with no exponent.
    format_number: "coalesce(CAST(CAST(CAST({0} AS text) AS numeric) AS text), 'NaN')",
    // Overflow raises an error, so huge numbers are summed at a smaller scale.
    sum: "CASE WHEN coalesce(max(abs({0})), 0) < 1e290
  THEN 0 + coalesce(sum({0}) FILTER (WHERE abs({0}) < 1e290), 0)
  WHEN abs(sum({0} / 2 ^ 64) FILTER (WHERE abs({0}) > 1e-280)) >= 2 ^ 960
  THEN nullif(sum({0} / 2 ^ 64) FILTER (WHERE abs({0}) > 1e-280) * float8 'Infinity', 'NaN')
  ELSE sum({0} / 2 ^ 64) FILTER (WHERE abs({0}) > 1e-280) * 2 ^ 64 END",
    // Sums as a numeric, which cannot overflow. Parsing its text then brings it into a float8's range.
    running_sum: (
        "CASE WHEN count({0}) {1} = sum({2}) {1}\n  THEN replace(CAST(coalesce(\
         sum(CAST(CAST({0} AS text) AS numeric)) {1}, 0) AS text), 'Infinity', '1e999') END",
        SqlType::Text,
    ),

    contains: "strpos({0}, {1}) > 0",
    starts_with: "starts_with({0}, {1})",
    ends_with: "(right({0}, length({1})) = {1})",
    substring_before: "left({0}, greatest(strpos({0}, {1}) - 1, 0))",
    substring_after: "CASE strpos({0}, {1}) WHEN 0 THEN '' ELSE substr({0}, strpos({0}, {1}) + length({1})) END",
    substring: "CASE WHEN {1} < {2} AND {2} > 1\n  THEN substr({0}, CAST(least(greatest({1}, 1), 2e9) AS integer),\n    \
        CAST(greatest(least({2}, 2e9) - least(greatest({1}, 1), 2e9), 0) AS integer)) ELSE '' END",
    // The collation decides which letters have a case: ASCII alone in our columns, and the database's
    // choice in a literal. ICU's root locale has Unicode's default mappings, which XPath asks for. The
    // result goes back to "C", since two explicit collations cannot meet in one expression.
    lower_case: r#"(lower({0} COLLATE "und-x-icu") COLLATE "C")"#,
    upper_case: r#"(upper({0} COLLATE "und-x-icu") COLLATE "C")"#,
    translate: "translate({0}, {1}, {2})",
    has_translate: true,
    string_join: "coalesce(string_agg({0}, {1}), '')",
    blanks_as_spaces: r"translate({0}, E'\t\n\r', '   ')",
    collapse_spaces: "btrim(regexp_replace({0}, '  +', ' ', 'g'))",
    split_at_spaces: "unnest(string_to_array({0}, ' '))",
    language_tag: r#"(lower({0} COLLATE "C") || '-')"#,

    trim: r"btrim({0}, E' \t\n\r')",
    spells_integer: "CASE WHEN {0} ~ '^[-+]?0*[0-9]{1,19}$'\n  \
        THEN CAST({0} AS numeric) BETWEEN -9223372036854775808 AND 9223372036854775807 END",
    spells_real: "({0} ~ '^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?$')",
    // A plain cast would raise an error for a number that is too near to zero.
    parsed_real_fits: Some("({0} AND abs({1}) < 'Infinity')"),
    is_integer: "({0} = trunc({0}) AND {0} >= -(2 ^ 63) AND {0} < 2 ^ 63)",
    is_finite: "(abs({0}) < 'Infinity')",
    raise: "({0} || {1} || ': ' || {2})",
    json_array: JSON_ARRAY,
    json_array_of_reals: JSON_ARRAY,
    boolean: TextParser {
        canonical: CANONICAL_BOOLEAN,
        cell: "CAST({0} AS boolean)",
        item: "CAST({0} AS boolean)",
    },
    date: TextParser {
        canonical: "CASE WHEN {0} ~ '^[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]$'
  THEN to_char(CAST({0} AS date), 'YYYY-MM-DD') END",
        cell: "CAST({0} AS date)",
        item: "{0}",
    },
    timestamp: TextParser { canonical: CANONICAL_TIMESTAMP, cell: "CAST({0} AS timestamp)", item: "{0}" },
    utc_timestamp: TextParser {
        canonical: CANONICAL_TIMESTAMP,
        cell: "CAST(rtrim({0}, 'Z') || 'Z' AS timestamptz)",
        item: "(rtrim({0}, 'Z') || 'Z')",
    },
};

/// A cast would round the fraction, and would take a zone by the session's settings.
const CANONICAL_TIMESTAMP: Template = r#"CASE WHEN {0} ~ ('^[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]'
    || '([T ]([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]+)?(Z|[-+](0[0-9]|1[0-4]):[0-5][0-9])?)?$')
  THEN to_char(CAST(left({0}, 19) AS timestamp)
      - CAST(coalesce(substring({0} FROM '[-+][0-9][0-9]:[0-9][0-9]$'), '0') AS interval), 'YYYY-MM-DD"T"HH24:MI:SS')
    || coalesce(substring({0} FROM '[.][0-9]{0,5}[1-9]'), '')
    || CASE WHEN {0} ~ '(Z|[-+][0-9][0-9]:[0-9][0-9])$' THEN 'Z' ELSE '' END END"#;

const JSON_ARRAY: &str = "coalesce(jsonb_agg({0}), '[]')";

fn lateral(rows: impl Into<SqlQuery>, alias: &Ident) -> Join {
    Join::derived(Placement::Lateral, SqlQuery::fenced(rows), alias)
}

/// A derived table cannot be indexed, so it becomes a `jsonb` object, whose keys get a binary search.
fn look_up(id: Expr, table: Select, alias: &Ident, of: SqlType, _: &mut Aliases) -> Expr {
    let map = form("jsonb_object_agg({0}, CAST({1} AS text))", [column(alias, "id"), column(alias, "value")]);
    let map = Select::one(map, vec![Join::derived(Placement::Materialized, table, alias)]);
    RULES.cast(form("({0} ->> CAST({1} AS text))", [Expr::subquery(map), id]), of)
}

/// A backslash calls for an `E` string, which means the same whatever `standard_conforming_strings` is.
fn literal(text: &str) -> String {
    let escape = |character: char| match character {
        '\'' | '\\' => String::from_iter([character; 2]),
        _ if character.is_control() => format!("\\u{:04x}", u32::from(character)),
        _ => character.to_string(),
    };
    let has_escapes = text.contains(char::is_control) || text.contains('\\');
    format!("{}'{}'", if has_escapes { "E" } else { "" }, String::from_iter(text.chars().map(escape)))
}

#[cfg(test)]
mod tests {
    #[test]
    fn postgres_gets_an_escape_string_for_a_backslash() {
        assert_eq!(super::literal("a\\'\n"), r"E'a\\''\u000a'");
    }
}
