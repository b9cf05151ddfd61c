//! Everything that differs between the databases, as one table of [`Rules`] for each.
//!
//! The rest of the translator never asks which database it is writing for. It fills a template from
//! the table, calls a function in it, or tests a capability. To add a dialect, add a variant to
//! [`Dialect`] and a file with its table. To add a function whose SQL differs, add a field to
//! [`Rules`], and the compiler will ask for it in each table.

mod postgres;
mod sqlite;

use super::sql::print::Spelling;
use super::sql::*;

/// The database that a statement is written for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Stock SQLite, version 3.40 or later.
    #[default]
    Sqlite,
    /// PostgreSQL, version 15 or later.
    Postgres,
}

impl Dialect {
    pub(super) fn rules(self) -> &'static Rules {
        match self {
            Self::Sqlite => &sqlite::RULES,
            Self::Postgres => &postgres::RULES,
        }
    }
}

/// One database's syntax, limits, capabilities and functions.
pub(super) struct Rules {
    pub spelling: Spelling,

    // Limits. `usize::MAX` means that there is none. `sql/mod.rs` defines nesting.
    /// An expression with more nesting is given a name, which resets the count for the one around it.
    pub most_expression_nesting: usize,
    /// A statement with more nesting is translated again, under `most_subquery_nesting`.
    pub most_statement_nesting: usize,
    /// On that second attempt, a subquery with more nesting moves to the head of the statement.
    pub most_subquery_nesting: usize,
    /// Beyond this depth of predicates, every subquery moves there, to keep expression trees low.
    pub most_predicate_depth: usize,

    // Types.
    /// A cast to each [`SqlType`], in the order of its variants.
    pub casts: [Template; 3],
    /// Whether a NULL needs a cast to match the other terms of a union.
    pub needs_typed_null: bool,
    /// Whether integer literals and function results have only 32 bits until they are cast.
    pub has_narrow_integers: bool,
    /// Makes text compare and sort by its bytes.
    pub bytewise: fn(Expr) -> Expr,

    // The store's tables.
    /// Whether the keys of the node tables start with `docID`. If not, `"order"` alone is the key.
    pub keys_by_document: bool,
    /// The column `{0}` of the row of table `{1}` with the number `{2}`. Here and in `string_value`,
    /// `{3}` is the `docID` if `keys_by_document` is set.
    pub fetch: Template,
    /// The concatenation of the rows of `value` from number `{0}` to `{1}` that pass the test `{2}`.
    pub string_value: Template,
    /// The `docID` if the store has one document, else NULL. Set if the indexes of `element` lack
    /// that column, so that a constant for it allows an index-only scan.
    pub only_document: Option<&'static str>,

    // Steering the query planner.
    /// Keeps the planner from searching by this column, through any index.
    pub unindexed: fn(Expr) -> Expr,
    /// A condition on the number `{0}` that always holds, to add to a search through all documents.
    pub whole_store_hint: Option<Template>,
    /// Whether a derived table with no `FROM` needs a fence to be evaluated only once.
    pub inlines_single_rows: bool,
    /// Whether `ORDER BY` over a derived table that is sorted already would sort it again.
    pub sorts_sorted_input: bool,
    /// Makes the operand of an `EXISTS` that must stay a search for each row, and not become a join.
    pub exists_operand: fn(Select) -> SqlQuery,

    // Correlated joins.
    pub has_lateral: bool,
    /// A table with the alias given, whose one row has the expression as its `value`. The expression
    /// may read the tables before it.
    pub join_value: fn(Expr, &Ident) -> Join,
    /// The same for a query, which yields any number of rows with the one column `value`.
    pub join_rows: fn(SqlQuery, &Ident, &mut Aliases) -> Join,

    // Searching an uncorrelated subquery, which must be evaluated only once.
    /// Whether a value is in a subquery that has few rows.
    pub in_few: fn(Expr, Expr) -> Expr,
    /// Whether a value is in a subquery that may have many rows.
    pub in_many: fn(Expr, Expr) -> Expr,
    /// Whether the pair `{0}`, `{1}` is in the subquery `{2}`. Without it, pairs are encoded as text.
    pub pair_in: Option<Template>,
    /// Given an `id`, a table with the columns `id` and `value`, an alias for it and the type of
    /// `value`: the `value` of the row with that `id`, or NULL.
    pub look_up: fn(Expr, Select, &Ident, SqlType, &mut Aliases) -> Expr,

    // Arrays, which carry a sequence through one SQL value.
    /// An aggregate that makes an array of the values `{0}`.
    pub pack: Template,
    /// A table-valued function with each element of the array `{0}` as its `value`.
    pub unpack: Template,
    /// Its column that puts the elements in order.
    pub unpacked_index: &'static str,
    /// The real `{0}` as an element, with all its digits, and back.
    pub pack_real: Template,
    pub unpack_real: Template,
    /// The columns `{0}` to `{7}` of a node as an element, which is JSON.
    pub pack_node: Template,
    /// An array of those from its text `{0}`.
    pub parse_packed_nodes: Template,
    /// An array of the pieces of `{0}` between single spaces. Empty text has none.
    pub words: Template,

    // Patterns. `{0}` is the text, `{1}` the pattern, `{2}` the replacement and `{3}` the flags.
    /// Whether the database has patterns of its own. Then there are no flags.
    pub has_patterns: bool,
    pub matches: Template,
    pub replace: Template,
    /// An array of the tokens.
    pub tokenize: Template,

    // Casts and dates.
    /// An integer whose evaluation fails, with a message that quotes the text `{0}`.
    pub fail: Template,
    /// Whether all of `{0}` matches `{1}`, which has only characters and ranges in brackets.
    pub has_shape: Template,
    /// The days from 0001-01-01 to the day `{0}`, which is such text.
    pub day_number: Template,
    /// The text of the day after `{0}`.
    pub next_day: Template,

    // Numbers. NULL stands for NaN.
    pub infinity: &'static str,
    pub negative_infinity: &'static str,
    /// Set if the database cannot tell the two zeros apart.
    pub negative_zero: Option<&'static NegativeZero>,
    /// Whether an integer needs no cast to be an operand beside a real.
    pub promotes_integers: bool,
    /// Set if overflow or underflow raises an error.
    pub overflow_guards: Option<OverflowGuards>,
    /// `{0} div {1}`, which for a divisor of zero is an infinity or NaN.
    pub divide: Template,
    pub floor: Template,
    pub ceiling: Template,
    pub truncate: Template,
    /// `round()`, where halves go up.
    pub round: Template,
    /// `number()` of a string.
    pub parse_number: Template,
    /// `string()` of a number: the fewest digits that identify it, and no exponent.
    pub format_number: Template,
    /// The aggregate `sum()`, which is 0 for no rows.
    pub sum: Template,
    /// `sum()` of `{0}` over the window `{1}`, where `{2}` is 1 in the rows that count. It is NaN if
    /// any of them is. If its type is text, the result still has to be parsed.
    pub running_sum: Aggregation,

    // Strings. Unless stated, the arguments are those of the XPath function with the same name.
    pub contains: Template,
    pub starts_with: Template,
    pub ends_with: Template,
    pub substring_before: Template,
    pub substring_after: Template,
    /// The characters of `{0}` from position `{1}` up to but not including `{2}`. The positions are
    /// whole numbers, infinite or NaN, and must be clamped to 32 bits.
    pub substring: Template,
    pub lower_case: Template,
    pub upper_case: Template,
    pub translate: Template,
    /// Whether `translate` is built in. If not, nested calls of `replace` are used where they can be.
    pub has_translate: bool,
    /// An aggregate that joins the strings `{0}` with the separator `{1}`.
    pub string_join: Template,
    /// `{0}` with a space for each tab, line feed and carriage return.
    pub blanks_as_spaces: Template,
    /// `{0}` trimmed, with one space for each run of spaces. It holds no other blanks.
    pub collapse_spaces: Template,
    /// A table-valued function that splits `{0}` at each space.
    pub split_at_spaces: Template,
    /// `{0}` with its ASCII letters in lower case and a hyphen after it, for `lang()`.
    pub language_tag: Template,

    // The typed columns of a table.
    /// `{0}` without leading and trailing blanks.
    pub trim: Template,
    /// Whether the text `{0}` spells an integer of 64 bits.
    pub spells_integer: Template,
    /// Whether the text `{0}` spells a real.
    pub spells_real: Template,
    /// Set if a cast can fail for text that passes `spells_real`, which then goes through
    /// `parse_number`. It tests that `{0}` holds and that the parsed number `{1}` is finite.
    pub parsed_real_fits: Option<Template>,
    /// Whether the real `{0}` is an integer of 64 bits.
    pub is_integer: Template,
    pub is_finite: Template,
    /// Plain SQL cannot raise an error. This fails, at the latest when it is cast to a number, with
    /// a message that quotes the complaint `{0}`, the row's number `{1}` and the value `{2}`.
    pub raise: Template,
    /// An aggregate that makes a JSON array of the values `{0}`.
    pub json_array: Template,
    /// The same for reals, with all their digits.
    pub json_array_of_reals: Template,
    pub boolean: TextParser,
    pub date: TextParser,
    pub timestamp: TextParser,
    pub utc_timestamp: TextParser,
}

/// How trimmed text becomes a value of a column's type.
pub(super) struct TextParser {
    /// The text `{0}` as twigsql prints such a value. For a misfit it is NULL, or fails.
    pub canonical: Template,
    /// The value of the canonical text `{0}`.
    pub cell: Template,
    /// The same for an item of a JSON array.
    pub item: Template,
}

const CANONICAL_BOOLEAN: Template =
    "CASE WHEN lower({0}) IN ('true', '1') THEN 'true' WHEN lower({0}) IN ('false', '0') THEN 'false' END";

/// Real arithmetic that tests its operands first, and gives an infinity or zero instead of an error.
pub(super) struct OverflowGuards {
    pub add: Template,
    pub multiply: Template,
}

/// Operations on numbers in which a stand-in marks negative zero. Adding `0.0` turns it into zero.
pub(super) struct NegativeZero {
    pub stand_in: &'static str,
    /// Whether `{0}` is below zero or is the stand-in.
    pub is_negative: Template,
    /// `{0}`, or the stand-in if `{0}` is zero and the condition `{1}` holds.
    pub with_sign: Template,
    pub negate: Template,
    pub parse_number: Template,
    /// The aggregate `{1}`, which is `min` or `max`, of `{0}`.
    pub extreme: Template,
}

impl Rules {
    pub(super) fn cast(&self, expr: Expr, to: SqlType) -> Expr {
        form(self.casts[to as usize], [expr])
    }
}
