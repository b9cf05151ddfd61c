//! Subquery hoisting. In `//a[@n > count(../b)]` the count depends only on the parent, and in
//! `//a[@n > count(//b)]` only on the document. That node is the subquery's *anchor*. The subquery is
//! evaluated once for each possible anchor, into a table in which each context node looks up its own.

use super::cost::are_costly;
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::relation::{REVISITED, SqlContext, SqlNodes};
use crate::translate::scalar::lookup::{is_among, is_pair_among, look_up};
use crate::translate::sql::{Expr, SqlType, items};
use crate::xpath::plan::{Axis, NodeTest, Nodes, Predicate, Step, Window};

/// What a node-set's value depends on, where that is less than the context node.
pub(crate) enum Anchor<'a> {
    Document,
    /// The one node that the first steps lead up to, and the rest of the path from there. With no
    /// steps up it is the context node, which pays if that node is reached many times.
    Ancestor(&'a [Step], &'a [Step]),
}

impl<'a> Anchor<'a> {
    /// The anchor of `nodes`, if hoisting pays. `reads_values` says that their string values are wanted.
    pub(crate) fn of(nodes: &'a Nodes, cx: &SqlContext, reads_values: bool) -> Option<Self> {
        let (node, needs) = (cx.node.as_ref()?, nodes.needs());
        if needs.is_same_in_document() {
            return (needs.document && (reads_values || *nodes != Nodes::Root)).then_some(Self::Document);
        }
        let steps = if *nodes == Nodes::Context { &[] } else { nodes.relative_steps()? };
        let takes_one =
            |predicate: &Predicate| matches!(predicate, Predicate::Window(Window { take: Some(1), .. }));
        let leads_to_one = |step: &&Step| {
            step.axis == Axis::Parent || (step.axis.is_upward() && step.predicates.iter().any(takes_one))
        };
        let (up, rest) = steps.split_at(steps.iter().take_while(leads_to_one).count());
        let may_be_leaf =
            |step: &Step| step.axis == Axis::AncestorOrSelf && !matches!(step.test, NodeTest::Name(_));
        let is_revisited = node.revisits >= REVISITED && node.kinds.is_within(Kinds::PARENTS);
        let pays = needs.is_movable()
            && (!up.is_empty() || is_revisited)
            && node.domain.is_some()
            && are_costly(rest, reads_values);
        (pays && !up.iter().any(may_be_leaf)).then_some(Self::Ancestor(up, rest))
    }
}

/// Whether the string values of `nodes` are computed once for many context nodes: by hoisting, or
/// because their subquery is not correlated at all.
pub(crate) fn is_hoistable(nodes: &Nodes, cx: &SqlContext) -> bool {
    match cx.node {
        Some(_) => nodes.needs().is_constant() || Anchor::of(nodes, cx, true).is_some(),
        None => cx.is_repeated && nodes.needs().is_closed(),
    }
}

/// A node-set that is being hoisted. The translator evaluates `rest` for each row of `anchors`, and
/// passes the result to one of the methods, which looks it up for the context node.
pub(crate) struct Hoisted {
    /// Every node that can be an anchor.
    pub anchors: SqlNodes,
    /// The node-set, with an anchor as its context node.
    pub rest: Nodes,
    /// The key of the context node's anchor: a `docID`, or an `"order"` that is NULL if there is no such ancestor.
    pub key: Expr,
    pub by_document: bool,
}

impl Hoisted {
    /// The key of a row of `anchors`.
    fn id(&self) -> (&'static str, Expr) {
        ("id", if self.by_document { &self.anchors.node.doc } else { &self.anchors.node.order }.clone())
    }

    /// Whether the context node's anchor passes the condition.
    pub(crate) fn passes(mut self, sql: &mut Builder, condition: Expr) -> Expr {
        self.anchors.keep(condition);
        let columns = items([self.id()]);
        is_among(sql, self.key, "passing", self.anchors.select(columns))
    }

    /// Whether `value` equals `wanted` in one of the rows of the context node's anchor.
    pub(crate) fn has_value(self, sql: &mut Builder, value: Expr, wanted: Expr, of: SqlType) -> Expr {
        let columns = items([self.id(), ("value", value)]);
        is_pair_among(sql, [self.key, wanted], self.anchors.select(columns), of)
    }

    /// The `value` for the context node's anchor, or `empty` if it has no anchor.
    pub(crate) fn value(self, sql: &mut Builder, value: Expr, of: SqlType, empty: Expr) -> Expr {
        let columns = items([self.id(), ("value", value)]);
        let table = self.anchors.select(columns);
        if self.by_document {
            return look_up(sql, self.key, "per_document", table, of);
        }
        let (binding, [key]) = sql.bind([self.key]);
        binding.around(key.clone().if_null(empty, look_up(sql, key, "per_ancestor", table, of)))
    }
}
