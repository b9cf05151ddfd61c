//! Negation, comparisons and substring tests.

use crate::translate::builder::Builder;
use crate::translate::sql::{Expr, form, phrase};
use crate::xpath::plan::{Comparison, Match};

/// The negation of a condition in which NULL stands for false. `EXISTS` is never NULL.
pub(crate) fn not(condition: Expr) -> Expr {
    match condition {
        Expr::Form("EXISTS {0}", _) => phrase("NOT {0}", [condition]),
        _ => phrase("{0} IS NOT TRUE", [condition]),
    }
}

/// 1 if the condition holds, else 0.
pub(crate) fn as_integer(condition: Expr) -> Expr {
    form("CASE WHEN {0} THEN 1 ELSE 0 END", [condition])
}

/// NaN differs from everything, so `!=` must be true where SQL's `<>` would be NULL.
pub(crate) fn compare_numbers(comparison: Comparison, left: Expr, right: Expr) -> Expr {
    match comparison {
        Comparison::NotEqual => not(left.equals(right)),
        _ => left.compare(comparison.symbol(), right),
    }
}

pub(crate) fn compare_texts(sql: &Builder, comparison: Comparison, left: Expr, right: Expr) -> Expr {
    match comparison {
        Comparison::Equal => left.equals(right),
        Comparison::NotEqual => left.compare("<>", right),
        _ => (sql.dialect.bytewise)(left).compare(comparison.symbol(), right),
    }
}

pub(crate) fn matches(sql: &mut Builder, how: Match, arguments: [Expr; 2]) -> Expr {
    match how {
        Match::Contains => phrase(sql.dialect.contains, arguments),
        Match::StartsWith => phrase(sql.dialect.starts_with, arguments),
        Match::EndsWith => sql.apply(sql.dialect.ends_with, arguments),
    }
}
