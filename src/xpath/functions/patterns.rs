//! `matches()`, `replace()` and `tokenize()`. What is given as a literal is checked before the plan runs.

use super::Call;
use crate::xpath::error::XPathError;
use crate::xpath::plan::{Bool, Expr, ItemType, Items, Pattern, Text};
use crate::xpath::planner::Planned;
use crate::xpath::regex::Regex;

/// The second argument, with the flags at that index.
fn pattern(call: &Call<'_>, flags: usize) -> Planned<Pattern> {
    let (source, flags) = (call.text(1)?, call.optional_text(flags)?);
    let compiled = source.literal().zip(flags.literal()).map(|(source, flags)| Regex::new(source, flags));
    Ok(Pattern { compiled: compiled.transpose().map_err(at_argument(call, 1))?, source, flags })
}

fn at_argument(call: &Call<'_>, index: usize) -> impl FnOnce(String) -> XPathError {
    let span = call.arguments[index].span.clone();
    |message| XPathError::new(span, message)
}

/// The same, for a function that cuts the text at each match.
fn cutting_pattern(call: &Call<'_>, flags: usize) -> Planned<Pattern> {
    let pattern = pattern(call, flags)?;
    pattern.compiled.iter().try_for_each(Regex::require_progress).map_err(at_argument(call, 1))?;
    Ok(pattern)
}

pub(super) fn matches(call: &Call<'_>) -> Planned<Expr> {
    Ok(Expr::Bool(Bool::Matches(call.text(0)?, pattern(call, 2)?)))
}

pub(super) fn replace(call: &Call<'_>) -> Planned<Expr> {
    let (text, pattern, replacement) = (call.text(0)?, cutting_pattern(call, 3)?, call.text(2)?);
    if let (Some(regex), Some(replacement)) = (&pattern.compiled, replacement.literal()) {
        regex.replacement(replacement).map_err(at_argument(call, 2))?;
    }
    Ok(Expr::Text(Text::Replace { text, pattern, replacement }))
}

pub(super) fn tokenize(call: &Call<'_>) -> Planned<Expr> {
    let text = *call.text(0)?;
    let items = if call.arguments.len() == 1 {
        Items::Words(text)
    } else {
        Items::Tokenize(text, cutting_pattern(call, 2)?)
    };
    Ok(Expr::Sequence(ItemType::String.of(items)))
}
