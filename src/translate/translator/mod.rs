//! The recursion over the plan: one method for each type of expression, which chooses a technique
//! and has the other folders build its SQL.
//!
//! | Plan type | Method | Result |
//! |---|---|---|
//! | `Nodes` | `nodes` | a [`SqlNodes`] |
//! | `Bool` | `boolean` | a condition |
//! | `Number` | `number` | a number |
//! | `Text` | `text` | a string |
//! | `Sequence` | `items` | a [`SqlItems`] |
//!
//! Each takes `cx`, the context in which the expression is evaluated.
//!
//! [`SqlNodes`]: super::relation::SqlNodes
//! [`SqlItems`]: super::relation::items::SqlItems

mod boolean;
mod compare;
mod correlated;
mod decorrelate;
mod hoist;
mod nodes;
mod number;
mod patterns;
mod reductions;
mod result;
mod sequence;
mod steps;
mod text;

use super::builder::Builder;
use super::options::SqlOptions;

/// A technique that writes a part of the query more than once is used only down to this depth of
/// predicates, or the statement would grow exponentially.
const MOST_COPIED: usize = 3;

pub(super) struct Translator<'a> {
    sql: &'a mut Builder,
    options: &'a SqlOptions,
    /// The one document that the query starts from, if it does not start from all.
    document: Option<&'a str>,
    /// How many predicates lie around what is being translated.
    depth: usize,
    /// The greatest `depth` so far.
    pub greatest_depth: usize,
    /// The variables in scope, innermost last.
    variables: Vec<sequence::Binding>,
}

impl<'a> Translator<'a> {
    pub(super) fn new(sql: &'a mut Builder, options: &'a SqlOptions, document: Option<&'a str>) -> Self {
        Self { sql, options, document, depth: 0, greatest_depth: 0, variables: Vec::new() }
    }
}
