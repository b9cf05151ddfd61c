//! XPath text to a syntax tree, and on to a typed, rewritten plan.

mod axis;
mod bindings;
mod convert;
mod error;
mod functions;
pub(crate) mod leaves;
mod lexer;
pub(crate) mod needs;
pub(crate) mod number;
mod parser;
pub(crate) mod plan;
mod planner;
mod print;
mod rewrite;
pub(crate) mod strings;
mod syntax;
#[cfg(test)]
mod tests;
#[cfg(feature = "cli")]
mod usage;

pub(crate) use bindings::{Bindings, DEFAULT_PREFIX};
pub use error::XPathError;
#[cfg(feature = "cli")]
pub(crate) use {
    error::nearest,
    usage::{Known, NameUse, NanComparison, Usage},
};

pub(crate) fn compile(text: &str, bindings: &Bindings) -> Result<plan::Expr, XPathError> {
    parser::parse(text)
        .and_then(|syntax| planner::Planner::new(bindings).expr(&syntax))
        .map_err(|error| error.in_xpath(text))
}

/// Runs one level of a recursion over an expression, on more stack if little is left: the
/// caller's thread may have a small one.
pub(crate) fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 * 1024, 4 * 1024 * 1024, level)
}
