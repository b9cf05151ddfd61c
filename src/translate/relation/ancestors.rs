//! The upward axes. `parent` is a join on `parentorder`, and the others follow that column in a
//! recursive CTE. A range test for ancestors would read half of the candidates for each context node.

use super::names::keep_matching;
use super::tables::NodeTable;
use super::{SqlNode, SqlNodes};
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::sql::*;
use crate::xpath::plan::NodeTest;

pub(super) fn parents(sql: &mut Builder, set: SqlNodes, test: &NodeTest) -> SqlNodes {
    let under_elements = set.node.kinds.is_within(Kinds::ATTRIBUTE | Kinds::TEXT | Kinds::NAMESPACE);
    let kinds = if under_elements { Kinds::ELEMENT } else { test.ancestor_kinds() };
    let parent = set.node.parent.clone();
    let set = set.go_to(sql, parent, kinds);
    SqlNodes { distinct: set.single, flat: set.single, ..keep_matching(sql, set, test) }
}

pub(super) fn ancestors(sql: &mut Builder, set: SqlNodes, test: &NodeTest) -> SqlNodes {
    matching_from(sql, set.node.parent.clone(), set, test)
}

pub(super) fn ancestors_or_selves(sql: &mut Builder, set: SqlNodes, test: &NodeTest) -> SqlNodes {
    let SqlNode { kinds, kind, order, parent, .. } = set.node.clone();
    match test {
        _ if kinds.is_within(Kinds::PARENTS) => matching_from(sql, order, set, test),
        NodeTest::Name(_) => {
            let nearest_element = form("CASE WHEN {0} = 1 THEN {1} ELSE {2} END", [kind, order, parent]);
            matching_from(sql, nearest_element, set, test)
        }
        NodeTest::Any => from_any_kind(sql, set),
        // A test for text, comments or instructions can match only the context node.
        _ => keep_matching(sql, set, test),
    }
}

/// Of the node with the number `first` and its ancestors, those that pass the test.
fn matching_from(sql: &mut Builder, first: Expr, set: SqlNodes, test: &NodeTest) -> SqlNodes {
    let numbers = ancestor_cte(sql, set, first);
    let order = numbers.node.order.clone();
    let set = numbers.go_to(sql, order, test.ancestor_kinds());
    keep_matching(sql, set, test)
}

/// A recursive CTE of the numbers from `first` up to the document node's, for each row of the set.
/// Its only columns are `docID` and `"order"`. `UNION` drops duplicates, so the way up from a common
/// ancestor is walked only once.
pub(super) fn ancestor_cte(sql: &mut Builder, set: SqlNodes, first: Expr) -> SqlNodes {
    let alias = sql.alias("ancestors");
    let reached = SqlNode::of_alias(sql, &alias, Kinds::PARENTS);
    let so_far = SqlNodes::of(vec![Join::cte(&alias)], reached.clone());
    let element = so_far.go_to(sql, reached.order.clone(), Kinds::ELEMENT);
    let start = items([("docID", set.node.doc.clone()), (ORDER, first)]);
    let next = items([("docID", reached.doc.clone()), (ORDER, element.node.parent.clone())]);
    let compound = if set.single { Compound::UnionAll } else { Compound::Union };
    let correlated = set.correlated;
    let cte = Join::recursive(compound, set.select(start), element.select(next), &alias);
    SqlNodes { correlated, ..SqlNodes::of(vec![cte], reached) }
}

/// `ancestor-or-self::node()` from nodes that need not be elements. Such a node has no row in
/// `element` to find its parent by, so this CTE carries each node's parent and namespace prefix.
fn from_any_kind(sql: &mut Builder, set: SqlNodes) -> SqlNodes {
    let alias = sql.alias("ancestors");
    let (node, correlated) = (set.node.clone(), set.correlated);
    let kinds = node.kinds | Kinds::PARENTS;
    let reached = SqlNode::of_alias(sql, &alias, Kinds::ALL);
    // Both terms of a recursive union must have the same collation.
    let row = |doc, order, parent, prefix| {
        let prefix = (sql.dialect.bytewise)(prefix);
        items([("docID", doc), (ORDER, order), ("parentorder", parent), ("prefix", prefix)])
    };
    let grandparent = NodeTable::Element.fetch(sql, "parentorder", &reached.doc, &reached.parent);
    let next = row(reached.doc.clone(), reached.parent.clone(), grandparent, sql.null(SqlType::Text));
    let next = Select::new(next, vec![Join::cte(&alias)]).filtered(reached.parent.clone().not_null());
    let start = set.select(row(node.doc, node.order, node.parent, node.prefix));
    let set = SqlNodes::of(vec![Join::recursive(Compound::Union, start, next, &alias)], reached.clone());
    let set = SqlNodes { correlated, ..set }.go_to(sql, reached.order, kinds);
    if kinds.meets(Kinds::NAMESPACE) { set.or_namespace(reached.prefix) } else { set }
}
