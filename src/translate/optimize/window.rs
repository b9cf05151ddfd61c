//! Window decorrelation, for the sideways axes: `following`, `preceding` and the two sibling axes.
//!
//! Walking such an axis from every context node would be quadratic. Instead the *targets*, the nodes
//! that the step reaches from the context node's whole domain, are found once. One window function or
//! `GROUP BY` over them computes every answer, and each context node looks up its own.

use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::relation::{Domain, SqlContext, SqlNode, SqlNodes};
use crate::translate::scalar::lookup::{look_up, pair_as_text};
use crate::translate::sql::*;
use crate::xpath::needs::Needs;
use crate::xpath::plan::{Axis, NodeTest, Nodes, Predicate, Step, Window};

/// A path that can be decorrelated: its first step is sideways and counts no positions.
#[derive(Clone, Copy)]
pub(crate) struct SidewaysPath<'a> {
    /// The context node, and its domain.
    pub node: &'a SqlNode,
    pub domain: &'a Domain,
    pub step: &'a Step,
    pub rest: &'a [Step],
}

impl<'a> SidewaysPath<'a> {
    pub(crate) fn of(nodes: &'a Nodes, context: &'a SqlContext) -> Option<Self> {
        let (node, (step, rest)) = (context.node.as_ref()?, nodes.relative_steps()?.split_first()?);
        let domain = decorrelation_domain(node, step.axis)
            .filter(|_| !step.is_positional() && nodes.needs().is_movable())?;
        Some(Self { node, domain, step, rest })
    }

    /// The same, if no two targets lead to the same node, so that the nodes can be counted or summed.
    pub(crate) fn without_duplicates(nodes: &'a Nodes, context: &'a SqlContext) -> Option<Self> {
        Self::of(nodes, context).filter(|path| path.rest.iter().all(|step| step.axis.never_converges()))
    }

    /// The condition that the context node can have siblings, where that matters and is in doubt.
    pub(crate) fn has_siblings(self) -> Option<Expr> {
        self.node.has_kind(Kinds::CHILDREN).filter(|_| self.step.axis.is_sibling())
    }

    /// Whether any of the targets is on the context node's axis. Only the farthest one in each
    /// partition matters. With `equal`, a target counts only if its value, the first of the pair,
    /// equals the context node's value, the second.
    pub(crate) fn reaches(self, sql: &mut Builder, targets: SqlNodes, equal: Option<[Expr; 2]>) -> Expr {
        let axis = self.step.axis;
        let (mut key, mut wanted) = (partition(&targets.node, axis), partition(self.node, axis));
        if let Some([found, value]) = equal {
            (key, wanted) = (pair_as_text(key, found), pair_as_text(wanted, value));
        }
        let alias = sql.alias("targets");
        let columns = items([("id", key), ("edge", target_edge(&targets.node, axis))]);
        let from = vec![Join::named(SqlQuery::fenced(targets.select(columns)), &alias)];
        let (extreme, beyond) = if axis.is_reverse() { ("min({0})", "<") } else { ("max({0})", ">") };
        let [id, edge] = ["id", "edge"].map(|name| column(&alias, name));
        let columns = items([("id", id.clone()), ("value", form(extreme, [edge]))]);
        let table = Select { group_by: vec![id], ..Select::new(columns, from) };
        let farthest = look_up(sql, wanted, "farthest", table, SqlType::Integer);
        let reaches = farthest.compare(beyond, context_edge(self.node, axis));
        Expr::chain(Operator::And, [reaches].into_iter().chain(self.has_siblings()).collect())
    }
}

/// A step such as `following-sibling::a[@b][1]`, which wants the first or last node that passes some
/// tests, and where no index leads to that node.
pub(crate) struct FirstMatch<'a> {
    pub domain: Domain,
    /// The step with only the tests that come before the position.
    pub tested: Step,
    /// The predicates after the position.
    pub rest: &'a [Predicate],
    /// The aggregate that picks the wanted node's number, as [`AxisWindow::table`] takes it.
    pub pick: Template,
}

impl<'a> FirstMatch<'a> {
    pub(crate) fn of(step: &'a Step, context: &SqlNodes) -> Option<Self> {
        let (tests, rest) = step.split_at_position();
        let [Predicate::Window(Window { from_end, skip: 0, take: Some(1) }), rest @ ..] = rest else {
            return None;
        };
        // The search for the next sibling leaf passes over the text inside all the elements before it.
        let seeks_leaf = step.axis.is_sibling() && step.test == NodeTest::Any;
        let is_repeated = context.correlated || !context.single;
        let pays = is_repeated
            && Needs::of_predicates(tests).is_movable()
            && (!tests.is_empty() || seeks_leaf || is_unindexed(step));
        let domain = decorrelation_domain(&context.node, step.axis).filter(|_| pays)?.clone();
        let tested = Step { predicates: tests.to_vec(), ..Step::new(step.axis, step.test.clone()) };
        let pick = if step.axis.is_reverse() == *from_end { "min({0}) {1}" } else { "max({0}) {1}" };
        Some(Self { domain, tested, rest, pick })
    }
}

/// All possible context nodes of a sideways step, and all its targets.
pub(crate) struct AxisWindow {
    pub axis: Axis,
    pub contexts: SqlNodes,
    pub targets: SqlNodes,
}

impl AxisWindow {
    /// A lookup table from each context node's number to an aggregate over the targets on its axis.
    /// Each target contributes `item`, of the type `of`. In the template `aggregate`, `{0}` is the
    /// item, `{1}` the `OVER` clause, and `{2}` is 1 for a target and 0 for a context node.
    ///
    /// Context nodes and targets are sorted together, against the direction of the axis. The targets
    /// that come before a context node are then the ones on its axis, so a running aggregate serves.
    pub(crate) fn table(self, sql: &mut Builder, aggregate: Template, item: Expr, of: SqlType) -> Select {
        let Self { axis, mut contexts, targets } = self;
        if axis.is_sibling() {
            contexts.keep_kinds(Kinds::CHILDREN);
        }
        let names = ["scope", "edge", "is_target", "id", "item"];
        let events = |set: SqlNodes, edge: fn(&SqlNode, Axis) -> Expr, is_target, item| {
            let node = &set.node;
            let exprs =
                [partition(node, axis), edge(node, axis), Expr::Integer(is_target), node.order.clone(), item];
            set.select(names.iter().zip(exprs).map(|(name, expr)| SelectItem::new(name, expr)).collect())
        };
        let events =
            vec![events(contexts, context_edge, 0, sql.null(of)), events(targets, target_edge, 1, item)];
        let events = SqlQuery::fenced(SqlQuery::compound(Compound::UnionAll, events));
        let (event, running) = (sql.alias("events"), sql.alias("swept"));
        let [scope, edge, is_target, id, item] = names.map(|name| column(&event, name));
        let edge = if axis.is_reverse() { edge } else { form("{0} DESC", [edge]) };
        let over = "OVER (PARTITION BY {0} ORDER BY {1}, {2} ROWS UNBOUNDED PRECEDING)";
        let so_far = form(aggregate, [item, form(over, [scope, edge, is_target.clone()]), is_target.clone()]);
        let columns = items([("id", id), ("is_target", is_target), ("value", so_far)]);
        let rows = Select::new(columns, vec![Join::named(events, &event)]);
        let columns = items(["id", "value"].map(|name| (name, column(&running, name))));
        let is_context = column(&running, "is_target").equals(Expr::Integer(0));
        Select::new(columns, vec![Join::named(rows, &running)]).filtered(is_context)
    }
}

/// The context node's domain, if a step from it along this axis can be decorrelated.
pub(crate) fn decorrelation_domain(node: &SqlNode, axis: Axis) -> Option<&Domain> {
    node.domain.as_ref().filter(|_| axis.is_sideways() && !node.kinds.meets(Kinds::NAMESPACE))
}

/// Whether no index serves the step's node test, so that a search can pass over many nodes that fail it.
pub(crate) fn is_unindexed(step: &Step) -> bool {
    match &step.test {
        NodeTest::Name(test) => test.local.is_none() && test.uri.is_some(),
        NodeTest::Any => false,
        NodeTest::Text => step.axis.is_sibling(),
        NodeTest::Comment | NodeTest::Instruction(_) => true,
    }
}

/// What a node has in common with the nodes on its axis: the parent, or the document.
fn partition(node: &SqlNode, axis: Axis) -> Expr {
    if axis.is_sibling() { node.parent.clone() } else { node.doc.clone() }
}

/// The end of a target's range that faces the context node. The target is on the axis when this lies
/// beyond the [`context_edge`], in the direction of the axis.
fn target_edge(node: &SqlNode, axis: Axis) -> Expr {
    if axis.is_reverse() { node.maxorder.clone() } else { node.order.clone() }
}

/// The end of a context node's range at which its axis starts.
fn context_edge(node: &SqlNode, axis: Axis) -> Expr {
    if axis.is_reverse() { node.order.clone() } else { node.maxorder.clone() }
}
