//! XPath text to a syntax tree, and on to a typed, rewritten plan.

pub(crate) mod needs;
pub(crate) mod plan;
