//! Node tests. Names are interned in the table `name`, and the statement looks each `nameID` up
//! when it runs, so that it stays right after more documents are loaded.

use super::SqlNodes;
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::sql::{Expr, Join, column, form, word};
use crate::xpath::plan::{NameTest, NodeTest};

/// Keeps the nodes that pass a test, on an axis whose principal kind is the element.
pub(super) fn keep_matching(sql: &mut Builder, mut set: SqlNodes, test: &NodeTest) -> SqlNodes {
    set.keep_kinds(test.kinds(Kinds::ELEMENT));
    set.filter.extend(test.name().and_then(|test| has_name(sql, &set.node.name, &test)));
    set
}

/// A filter on the `nameID` of a row that is found by other means. `None` for `*`.
pub(super) fn has_name(sql: &mut Builder, name: &Expr, test: &NameTest) -> Option<Expr> {
    let name = sql.unindexed(name.clone());
    if let Some(exact) = exact_name(sql, test) {
        return Some(name.equals(exact));
    }
    let (column, text) = match (&test.local, &test.uri) {
        (Some(local), _) => ("local", local),
        (None, uri) => ("uri", uri.as_ref()?),
    };
    let names = form("(SELECT nameID FROM name WHERE {0} = {1})", [word(column), sql.data(text)]);
    Some((sql.dialect.in_few)(name, names))
}

/// The `nameID`, if the test has no wildcard. It is NULL if the store has no such name.
pub(super) fn exact_name(sql: &mut Builder, test: &NameTest) -> Option<Expr> {
    let (local, uri) = (test.local.as_ref()?, test.uri.as_ref()?);
    let uri = if uri.is_empty() { word("''") } else { sql.data(uri) };
    Some(form("(SELECT nameID FROM name WHERE local = {0} AND uri = {1})", [sql.data(local), uri]))
}

/// A `nameID` to search an index by, if the test has a local name. `*:a` can match several names,
/// so for that the table `name` is added to `from`.
pub(super) fn searchable_name(sql: &mut Builder, from: &mut Vec<Join>, test: &NameTest) -> Option<Expr> {
    let local = test.local.as_ref()?;
    exact_name(sql, test).or_else(|| {
        let alias = sql.alias("n");
        from.push(Join::table("name", &alias, vec![column(&alias, "local").equals(sql.data(local))]));
        Some(column(&alias, "nameID"))
    })
}
