//! One step along an axis. The downward and sideways axes are ranges of `"order"`, and are joined here.

use super::names::{has_name, keep_matching, searchable_name};
use super::paths::path_below;
use super::row::kind_condition;
use super::tables::{NodeTable, in_any_document, in_document, of_document};
use super::{Domain, Lateral, REVISITED, SqlNode, SqlNodes, ancestors, namespaces};
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::sql::*;
use crate::xpath::plan::{Axis, NodeTest, Step};

/// Takes a step from distinct context nodes, without its predicates.
pub(crate) fn step(sql: &mut Builder, set: SqlNodes, step: &Step) -> SqlNodes {
    let (domain, revisits, correlated) = (set.node.domain.clone(), set.node.revisits, set.correlated);
    let mut set = nodes_on(sql, set, step.axis, &step.test);
    set.node.domain = Domain::after(domain.as_ref(), step, set.node.kinds);
    set.node.revisits = match step.axis {
        _ if !correlated => 0,
        axis if !axis.stays_in_subtree() => REVISITED,
        axis if axis.is_descendant() => (revisits + 1).min(REVISITED),
        _ => revisits,
    };
    set
}

pub(super) fn nodes_on(sql: &mut Builder, set: SqlNodes, axis: Axis, test: &NodeTest) -> SqlNodes {
    match axis {
        Axis::Itself => {
            SqlNodes { is_start: set.is_start && *test == NodeTest::Any, ..keep_matching(sql, set, test) }
        }
        Axis::Parent => ancestors::parents(sql, set, test),
        Axis::Ancestor => ancestors::ancestors(sql, set, test),
        Axis::AncestorOrSelf => ancestors::ancestors_or_selves(sql, set, test),
        Axis::Namespace => namespaces::in_scope(sql, set, test),
        Axis::Attribute | Axis::DescendantAttribute => attributes(sql, set, axis, test),
        Axis::Child | Axis::Descendant | Axis::DescendantOrSelf => {
            let (distinct, flat) = (axis == Axis::Child || set.flat, axis == Axis::Child && set.flat);
            SqlNodes { distinct, flat, ..in_range(sql, set, axis, test) }
        }
        Axis::Following | Axis::Preceding | Axis::FollowingSibling | Axis::PrecedingSibling => {
            let set = with_longest_axis(sql, set, axis);
            SqlNodes { distinct: true, flat: false, ..in_range(sql, set, axis, test) }
        }
    }
}

/// Prunes the context nodes of a sideways step. Of the nodes in one document, or with one parent for
/// a sibling axis, one has an axis that holds those of all the others, so only that one is kept.
/// The result has only the columns that the axis reads.
pub(crate) fn with_longest_axis(sql: &mut Builder, mut set: SqlNodes, axis: Axis) -> SqlNodes {
    if axis.is_sibling() {
        set.keep_kinds(Kinds::CHILDREN);
    }
    if set.single {
        return set;
    }
    let mut set = set.fenced(sql);
    let SqlNode { doc, order, maxorder, parent, .. } = set.node.clone();
    let edge = if axis.is_reverse() { form("max({0})", [order]) } else { form("min({0})", [maxorder]) };
    let (mut columns, mut group_by) = (items([("docID", doc.clone()), (ORDER, edge)]), vec![doc]);
    if axis.is_sibling() {
        columns.push(SelectItem::new("parentorder", parent.clone()));
        group_by.insert(0, parent);
    }
    let rows = Select { columns, group_by, ..set.take_rows() };
    // The row is treated as a text node, so that its one number serves as both `order` and `maxorder`.
    set.node.kinds = Kinds::TEXT;
    set.resume(sql, "edges", rows.into())
}

fn in_range(sql: &mut Builder, mut set: SqlNodes, axis: Axis, test: &NodeTest) -> SqlNodes {
    if axis == Axis::DescendantOrSelf && *test != NodeTest::Any {
        // A namespace node shares its element's number, so its range would wrongly include that element.
        set.keep_kinds(Kinds::NUMBERED);
    }
    match test {
        NodeTest::Name(_) => scan(sql, set, axis, NodeTable::Element, test),
        NodeTest::Any if set.is_start => scan_both(sql, set, axis),
        NodeTest::Any => {
            let (lateral, context) = Lateral::begin(sql, set);
            let found = scan_both(sql, context, axis);
            lateral.finish(sql, found)
        }
        _ => scan(sql, set, axis, NodeTable::Value, test),
    }
}

/// `node()`: the union of a scan of `element` and one of `value`. Each repeats the set, which must be cheap.
fn scan_both(sql: &mut Builder, set: SqlNodes, axis: Axis) -> SqlNodes {
    let below = if axis == Axis::DescendantOrSelf { Axis::Descendant } else { axis };
    let scans = [NodeTable::Element, NodeTable::Value]
        .map(|table| scan(sql, set.clone(), below, table, &NodeTest::Any));
    let selves = (axis == Axis::DescendantOrSelf).then_some(set);
    SqlNodes::union(sql, selves.into_iter().chain(scans).collect(), Compound::UnionAll)
}

/// Where the nodes on an axis lie.
#[derive(Default)]
struct AxisRange {
    /// Comparisons that their `"order"` must pass.
    bounds: Vec<(&'static str, Expr)>,
    /// Their parent's number and `pathID`, if they all have the same parent.
    parent: Option<(Expr, Expr)>,
    /// They end before this number, which keeps ancestors off the `preceding` axis.
    end_before: Option<Expr>,
}

impl AxisRange {
    fn of(sql: &Builder, node: &SqlNode, axis: Axis) -> Self {
        let of_parent = |column| NodeTable::Element.fetch(sql, column, &node.doc, &node.parent);
        let document_end = of_document("maxorder", &node.doc);
        let (start, end) = (node.order.clone(), node.maxorder.clone());
        let bounds = match axis {
            Axis::DescendantOrSelf => vec![(">=", start), ("<=", end)],
            Axis::Following => vec![(">", end), ("<=", document_end)],
            Axis::Preceding => vec![(">", of_document(ORDER, &node.doc)), ("<", start)],
            Axis::FollowingSibling => {
                let fetched = || of_parent("maxorder").or_else(document_end);
                vec![(">", end), ("<=", node.parentmax.clone().unwrap_or_else(fetched))]
            }
            Axis::PrecedingSibling => vec![(">", node.parent.clone()), ("<", start)],
            _ => vec![(">", start), ("<=", end)],
        };
        let parent_path = || match node.kinds {
            Kinds::ELEMENT => form("(SELECT parentID FROM path WHERE pathID = {0})", [node.path.clone()]),
            _ => of_parent("pathID").or_else(Expr::Integer(0)),
        };
        let parent = match axis {
            Axis::Child => Some((node.order.clone(), node.path.clone())),
            _ => axis.is_sibling().then(|| (node.parent.clone(), parent_path())),
        };
        Self { bounds, parent, end_before: (axis == Axis::Preceding).then(|| node.order.clone()) }
    }
}

/// Joins the rows of one table that lie on the axis and pass the test. A test with a local name
/// searches the index by path if the parent is known, and else the index by name.
fn scan(sql: &mut Builder, mut set: SqlNodes, axis: Axis, table: NodeTable, test: &NodeTest) -> SqlNodes {
    let kinds = test.kinds(Kinds::ELEMENT) & Kinds::LEAVES;
    let (alias, node) = table.row(sql, kinds);
    let (mut range, mut on) = if set.is_start && !set.single && axis != Axis::Child {
        // Every node lies in some document, so the documents need not be joined.
        set.from.clear();
        (AxisRange::default(), in_any_document(sql, &node))
    } else {
        (AxisRange::of(sql, &set.node, axis), in_document(sql, &alias, &set.node.doc))
    };
    let mut name = test.name();
    if let Some(test) = name.take_if(|test| table != NodeTable::Value && test.local.is_some()) {
        on.extend(match range.parent.take() {
            Some((_, path)) => Some(node.path.clone().equals(path_below(sql, &mut set.from, path, &[test]))),
            None => searchable_name(sql, &mut set.from, &test).map(|name| node.name.clone().equals(name)),
        });
    }
    on.extend(range.bounds.into_iter().map(|(symbol, bound)| node.order.clone().compare(symbol, bound)));
    on.extend(range.parent.map(|(parent, _)| sql.unindexed(node.parent.clone()).equals(parent)));
    on.extend(match table {
        NodeTable::Value => kind_condition(&sql.unindexed(column(&alias, "kind")), Kinds::VALUES, kinds),
        _ => range.end_before.map(|end| node.maxorder.clone().compare("<", end)),
    });
    on.extend(name.and_then(|test| has_name(sql, &node.name, &test)));
    set.join(table.join(&alias, on), node);
    SqlNodes { single: false, ..set }
}

fn attributes(sql: &mut Builder, mut set: SqlNodes, axis: Axis, test: &NodeTest) -> SqlNodes {
    if !test.kinds(Kinds::ATTRIBUTE).meets(Kinds::ATTRIBUTE) {
        set.keep(word("FALSE"));
    }
    let test = if let NodeTest::Name(_) = test { test } else { &NodeTest::WILDCARD };
    if axis == Axis::DescendantAttribute {
        (set.distinct, set.flat) = (set.flat, true);
        return scan(sql, set, axis, NodeTable::Attribute, test);
    }
    let owner = set.node.clone();
    if matches!(test, NodeTest::Name(name) if name.is_exact()) {
        // If the element has an attribute of this name, it is the first such attribute in its range.
        let first = first_inside(sql, &owner, NodeTable::Attribute, test);
        let mut set = set.go_to(sql, first, Kinds::ATTRIBUTE);
        let is_own = sql.unindexed(set.node.parent.clone()).equals(owner.order);
        set.from.last_mut().into_iter().for_each(|join| join.on.push(is_own.clone()));
        return SqlNodes { flat: true, ..set };
    }
    // An element's attributes lie between it and the next element.
    set.node.maxorder = first_inside(sql, &owner, NodeTable::Element, &NodeTest::Any).or_else(owner.maxorder);
    set.is_start = false;
    SqlNodes { flat: true, ..scan(sql, set, axis, NodeTable::Attribute, test) }
}

/// The number of the first row of a table that lies inside a node and passes the test.
fn first_inside(sql: &mut Builder, node: &SqlNode, table: NodeTable, test: &NodeTest) -> Expr {
    let inside = scan(sql, SqlNodes::outer(node), Axis::Descendant, table, test);
    let order = inside.node.order.clone();
    Expr::subquery(SqlQuery::first(inside.select_one(order.clone()), order, false))
}
