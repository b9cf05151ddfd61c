//! The string functions that take more than one of the dialect's templates.

use super::arithmetic::{self, Numeric};
use crate::translate::builder::Builder;
use crate::translate::sql::{Expr, form, word};
use crate::xpath::plan::Arithmetic;

pub(crate) fn normalize_space(sql: &mut Builder, text: Expr) -> Expr {
    form(sql.dialect.collapse_spaces, [sql.shallow(form(sql.dialect.blanks_as_spaces, [text]))])
}

/// `substring()`, whose `start` and `length` are rounded already.
pub(crate) fn substring(sql: &mut Builder, text: Expr, start: Numeric, length: Option<Numeric>) -> Expr {
    match (&start.expr, length) {
        (Expr::Integer(1..), None) => form("substr({0}, {1})", [text, start.expr]),
        (Expr::Integer(1..), Some(Numeric { expr: length @ Expr::Integer(0..), .. })) => {
            form("substr({0}, {1}, {2})", [text, start.expr, length])
        }
        (_, length) => {
            let (binding, [first]) = sql.bind([start.expr]);
            let start = Numeric { expr: first.clone(), class: start.class };
            let end =
                length.map(|length| arithmetic::binary(sql, Arithmetic::Add, [start, length], None, None));
            let end = end.map_or(word("2000000000"), |end| end.expr);
            binding.around(sql.apply(sql.dialect.substring, [text, first, end]))
        }
    }
}

/// Applies the [`replacements`] as nested calls of `replace`.
pub(crate) fn replace_each(sql: &mut Builder, text: Expr, replacements: Vec<(char, Option<char>)>) -> Expr {
    replacements.into_iter().fold(text, |text, (old, new)| {
        let (old, new) = (sql.data(&old.to_string()), sql.data(&String::from_iter(new)));
        form("replace({0}, {1}, {2})", [sql.shallow(text), old, new])
    })
}

/// `translate()` as a list of characters to replace or delete, ordered so that none changes the
/// output of an earlier one. `None` if there are too many, or if no such order exists, as for a swap.
pub(crate) fn replacements(from: &str, to: &str) -> Option<Vec<(char, Option<char>)>> {
    const MOST: usize = 200;
    if from.chars().count() > MOST {
        return None;
    }
    let mut pending: Vec<(char, Option<char>)> = Vec::new();
    let mut targets = to.chars();
    for old in from.chars() {
        let new = targets.next();
        if pending.iter().all(|&(listed, _)| listed != old) {
            pending.push((old, new));
        }
    }
    pending.retain(|&(old, new)| new != Some(old));
    let mut ordered = Vec::new();
    while !pending.is_empty() {
        let is_final = |new: Option<char>| pending.iter().all(|&(old, _)| Some(old) != new);
        let next = pending.iter().position(|&(_, new)| is_final(new))?;
        ordered.push(pending.remove(next));
    }
    Some(ordered)
}
