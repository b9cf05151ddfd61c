//! XPath text to a syntax tree, and on to the typed, rewritten plan that both engines run.
//!
//! # Terms
//!
//! - The *syntax tree* is the XPath as written, with its abbreviations spelled out.
//! - The *plan* is the same expression with a Rust type for each of XPath's four types. Every
//!   conversion is explicit, and prefixes and variables are resolved through the *bindings*.
//! - A *sequence* is any other value: `sequence.rs` has its plan, and `scope.rs` plans the loops that make one.
//! - An expression is *closed* if it reads no variable that is bound outside it. A step with a predicate
//!   that is not closed is *correlated*, and `correlation.rs` makes a join of it.
//! - A *step* is an axis, a node test and predicates. `axis.rs` defines the properties of the first two.
//! - A *window* is a predicate that keeps a fixed range of positions, such as `[3]` or `[last()]`.
//! - An expression's *needs* are the parts of its context that it depends on. An engine uses them to
//!   evaluate it once for each query or document instead of once for each node.
//!
//! # An example: `//a[b]/c`
//!
//! | Stage | File | Result |
//! |---|---|---|
//! | tokenize | `lexer.rs` | `//`, `a`, `[`, `b`, `]`, `/`, `c` |
//! | parse | `parser.rs` | from the root: `descendant-or-self::node()`, `child::a[child::b]`, `child::c` |
//! | plan | `planner.rs`, `convert.rs` | the predicate is a node-set used as a boolean, so it becomes `Bool::Exists` |
//! | rewrite | `rewrite.rs` | the first two steps fuse into `descendant::a[b]` |
//! | print, for `explain` | `print.rs` | `/descendant::a[b]/c` |
//!
//! A function call is planned by the table in `functions/mod.rs`. `number.rs` and `strings.rs` hold
//! XPath's rules for values, which constant folding and the merge engine share.

mod axis;
mod bindings;
pub(crate) mod cast;
mod comparisons;
mod convert;
pub(crate) mod correlation;
pub(crate) mod date;
mod error;
pub(crate) mod failure;
mod functions;
pub(crate) mod leaves;
mod lexer;
pub(crate) mod needs;
pub(crate) mod number;
pub(crate) mod operands;
mod parser;
pub(crate) mod plan;
mod planner;
mod print;
mod query;
pub(crate) mod regex;
mod rewrite;
mod scalar;
mod scope;
pub(crate) mod sequence;
pub(crate) mod strings;
mod syntax;
#[cfg(test)]
mod tests;
#[cfg(feature = "cli")]
mod usage;

pub(crate) use bindings::{Bindings, DEFAULT_PREFIX};
pub use error::XPathError;
pub use query::{Query, QueryOptions, Variable};
pub(crate) use scalar::Scalar;
#[cfg(feature = "cli")]
pub(crate) use {
    error::nearest,
    usage::{Known, NameUse, NanComparison, Usage},
};

pub(crate) fn compile(text: &str, bindings: &Bindings) -> Result<plan::Expr, XPathError> {
    parser::parse(text)
        .and_then(|syntax| planner::plan(&syntax, bindings).map(plan::Expr::into_answer))
        .map_err(|error| error.in_xpath(text))
}

/// Runs one level of a recursion over an expression, on more stack if little is left: the
/// caller's thread may have a small one.
pub(crate) fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    // What is left must do for a derived `clone` of the deepest plan, in a debug build too.
    stacker::maybe_grow(1024 * 1024, 8 * 1024 * 1024, level)
}
