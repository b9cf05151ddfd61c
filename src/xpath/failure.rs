//! The errors that an XPath can meet as it runs. Both engines word them alike.

use crate::Error;

/// How many characters of a value a message shows.
pub(crate) const SHOWN: usize = 60;

/// What a message starts with when SQL raises it, so that it can be found in the database's own.
pub(crate) const MARK: &str = "twigsql: ";

/// Comes between a value that cannot be cast and the number of its node.
pub(crate) const OF_NODE: &str = ", the value of the node with order ";
pub(crate) const AFTER_CAST: &str = "; test such values with if, or filter them out";

pub(crate) const NOT_WHOLE: &str =
    "the operator 'to' needs whole numbers; round them with floor() or round()";
pub(crate) const LONG_RANGE: &str = "a range has more than 10,000,000 numbers, which is the limit";
pub(crate) const LONG_LOOP: &str = "a loop would run more than 100,000,000 times, which is the limit; \
    to join two sets, write the test as a predicate with =, as in //b[@key = $a/@key]";

pub(crate) fn several(user: &str) -> String {
    format!("{user} takes one item, and got several; take the first with (...)[1], or test each with 'some'")
}

pub(crate) fn not_finite(user: &str) -> String {
    format!("{user} has no result for NaN, an infinity or a divisor of zero; test the number with if")
}

pub(crate) fn failed(message: impl Into<String>) -> Error {
    Error::Evaluation(message.into())
}

/// The error that a statement raised, if the database's message quotes one.
pub(crate) fn raised_in(message: &str) -> Option<Error> {
    let (before, quoted) = message.split_once(MARK)?;
    let own = quoted.strip_suffix(before.chars().last()?)?;
    // SQLite doubles the quotes in what it quotes.
    Some(failed(if before.ends_with('\'') { own.replace("''", "'") } else { own.to_owned() }))
}
