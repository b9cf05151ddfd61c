//! Statements that both databases run.

use crate::papers::indexes::Tag;

/// The fields of a [`PathRow`](crate::model::PathRow), for every path.
pub(super) const PATHS: &str = "SELECT pathID, parentID, kind, nodecount, uri, local
    FROM path JOIN name ON name.nameID = path.nameID ORDER BY pathID";

/// The distinct (prefix, URI) pairs that a query's prefixes go by.
pub(super) const DECLARED_PREFIXES: &str =
    concat!("SELECT DISTINCT prefix, uri FROM (", include_str!("../../sql/prefixes.sql"), ") AS bound");

/// How many URIs are listed for an ambiguous prefix.
pub(super) const URIS_LISTED: usize = 10;

/// The `nameID` and URI of the names with a local part, a URI or NULL, and a kind of node.
pub(super) const TAGS: &str = "SELECT nameID, uri FROM name WHERE local = $1 AND uri = coalesce($2, uri)
    AND EXISTS (SELECT 1 FROM path WHERE path.nameID = name.nameID AND kind = $3) ORDER BY uri";

/// The table that has the nodes of a tag, or all elements.
pub(super) fn table_of(tag: Option<Tag>) -> &'static str {
    if tag.is_some_and(|tag| tag.is_attribute) { "attribute" } else { "element" }
}
