//! Searches in an uncorrelated table, which the database computes once for the statement and then
//! hashes or indexes. Each `stem` is the start of the table's alias.

use crate::translate::builder::Builder;
use crate::translate::sql::*;

/// The `value` of the row of `table` with this `id`, or NULL. `of` is the type of `value`.
pub(crate) fn look_up(sql: &mut Builder, id: Expr, stem: &str, table: Select, of: SqlType) -> Expr {
    let alias = sql.alias(stem);
    (sql.dialect.look_up)(id, table, &alias, of, &mut sql.aliases)
}

/// Whether `value` is in the one column of `table`.
pub(crate) fn is_among(sql: &mut Builder, value: Expr, stem: &str, table: Select) -> Expr {
    (sql.dialect.in_many)(value, all_rows(sql, stem, table))
}

/// Whether a pair of a key and a value of the type `of` is in the two columns of `table`.
pub(crate) fn is_pair_among(sql: &mut Builder, pair: [Expr; 2], mut table: Select, of: SqlType) -> Expr {
    let [key, value] = pair;
    if let Some(template) = sql.dialect.pair_in {
        return form(template, [key, value, all_rows(sql, "pairs", table)]);
    }
    let as_text = |key, value| match of {
        SqlType::Text => pair_as_text(key, value),
        // Adding 0 turns negative zero into zero, which prints differently but is equal.
        _ => pair_as_text(key, form("({0} + 0)", [sql.cast(value, SqlType::Real)])),
    };
    let listed = as_text(table.columns.remove(0).expr, table.columns.remove(0).expr);
    let wanted = as_text(key, value);
    is_among(sql, wanted, "pairs", Select { columns: items([("pair", listed)]), ..table })
}

/// An integer key and a value as one string, for use as a single key.
pub(crate) fn pair_as_text(key: Expr, value: Expr) -> Expr {
    form("({0} || ' ' || {1})", [key, value])
}

fn all_rows(sql: &mut Builder, stem: &str, table: Select) -> Expr {
    Expr::subquery(Select::one(word("*"), vec![Join::named(table, &sql.alias(stem))]))
}
