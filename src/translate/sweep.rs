//! Sideways axes inside predicates. Walking such an axis from every context node would be
//! quadratic, so the nodes that it can reach are found once, and each context node looks up its answer.

use super::domain::{Domain, is_sibling, is_sideways};
use super::node::{Kinds, Node};
use super::positions::Numbering;
use super::set::Set;
use super::shared::relative;
use super::sql::{Column, Compound, Expr, Join, Placement, Query, Select, form, phrase};
use super::translator::{Translator, Type};
use crate::xpath::plan::{Axis, NodeTest, Predicate, Step, Window};

/// A step such as `following-sibling::a[@b][1]`, where no index leads to the wanted node.
pub(super) struct Nearest {
    domain: Domain,
    /// How many tests come before the position.
    tests: usize,
    from_end: bool,
}

impl Nearest {
    pub(super) fn of(step: &Step, context: &Set) -> Option<Self> {
        let tests =
            step.predicates.iter().take_while(|predicate| matches!(predicate, Predicate::Test(_))).count();
        let Predicate::Window(Window { from_end, skip: 0, take: Some(1) }) = *step.predicates.get(tests)?
        else {
            return None;
        };
        // The search for the next leaf passes over the text inside all the elements before it.
        let seeks_leaf = is_sibling(step.axis) && step.test == NodeTest::Any;
        let is_repeated = context.per_row || !context.single;
        let domain = sweep_domain(&context.node, step.axis)
            .filter(|_| is_repeated && (tests > 0 || seeks_leaf || is_unindexed(step)))?;
        Some(Self { domain: domain.clone(), tests, from_end })
    }
}

/// The context node's domain, if a sweep can answer for this axis.
pub(super) fn sweep_domain(node: &Node, axis: Axis) -> Option<&Domain> {
    node.domain.as_ref().filter(|_| is_sideways(axis) && !node.kinds.meets(Kinds::NAMESPACE))
}

/// Whether the search for a node that passes the step's test can pass over many that do not.
pub(super) fn is_unindexed(step: &Step) -> bool {
    match &step.test {
        NodeTest::Name(test) => test.local.is_none() && test.uri.is_some(),
        NodeTest::Any => false,
        NodeTest::Text => is_sibling(step.axis),
        NodeTest::Comment | NodeTest::Instruction(_) => true,
    }
}

/// What a node must share with the nodes on its axis.
fn scope(node: &Node, axis: Axis) -> Expr {
    if is_sibling(axis) { node.parent.clone() } else { node.doc.clone() }
}

/// A node is on a context node's axis when its `target_edge` is beyond that one's `context_edge`.
fn target_edge(node: &Node, axis: Axis) -> Expr {
    if axis.is_reverse() { node.maxorder.clone() } else { node.order.clone() }
}

fn context_edge(node: &Node, axis: Axis) -> Expr {
    if axis.is_reverse() { node.order.clone() } else { node.maxorder.clone() }
}

impl Translator<'_> {
    /// The nodes that a step with no positions reaches from a whole domain.
    fn targets(&mut self, domain: &Domain, step: &Step) -> Set {
        let contexts = self.domain(domain);
        self.steps(contexts, std::slice::from_ref(step))
    }

    /// Whether the step reaches any node. With `equal`, that node must also lead by the given
    /// steps to a node with the given string value. Only the farthest such node matters.
    pub(super) fn reaches(
        &mut self,
        node: &Node,
        domain: &Domain,
        step: &Step,
        equal: Option<(&[Step], Expr)>,
    ) -> Expr {
        let axis = step.axis;
        let mut targets = self.targets(domain, step);
        let target = targets.node.clone();
        let (mut key, mut wanted) = (scope(&target, axis), scope(node, axis));
        if let Some((steps, value)) = equal {
            key = self.join_pair(&mut targets, key, steps);
            wanted = self.pair_as_text([wanted, value], Type::Text);
        }
        let alias = self.names.fresh("targets");
        let rows =
            targets.select(vec![Column::new("id", key), Column::new("edge", target_edge(&target, axis))]);
        let (id, edge) = (Expr::column(&alias, "id"), Expr::column(&alias, "edge"));
        let farthest = form(if axis.is_reverse() { "min({0})" } else { "max({0})" }, [edge]);
        let columns = vec![Column::new("id", id.clone()), Column::new("value", farthest)];
        let from = vec![Join::derived(Placement::Named, Query::fenced(rows), &alias)];
        let table = Select { group_by: vec![id], ..Select::new(columns, from, Vec::new()) };
        let farthest = self.look_up(wanted, "farthest", table, Type::Integer);
        let mut reaches =
            vec![farthest.compare(if axis.is_reverse() { "<" } else { ">" }, context_edge(node, axis))];
        reaches.extend(node.kinds.test(&node.kind, Kinds::CHILDREN).filter(|_| is_sibling(axis)));
        Expr::chain(super::sql::Operator::And, reaches)
    }

    fn join_pair(&mut self, targets: &mut Set, key: Expr, steps: &[Step]) -> Expr {
        let target = targets.node.clone();
        let value = self.join_values(targets, &target, &relative(steps));
        self.pair_as_text([key, value], Type::Text)
    }

    /// How many nodes a step with no positions reaches.
    pub(super) fn count_along(&mut self, node: &Node, domain: &Domain, step: &Step) -> Expr {
        self.sweep(node, domain, step, "count({0})").0.or_else(Expr::Integer(0))
    }

    pub(super) fn nearest(&mut self, set: Set, step: &Step, nearest: &Nearest) -> Set {
        let (tests, rest) = step.predicates.split_at(nearest.tests);
        let tested = Step { predicates: tests.to_vec(), ..Step::new(step.axis, step.test.clone()) };
        let end = if step.axis.is_reverse() == nearest.from_end { "min({0})" } else { "max({0})" };
        let (order, kinds) = self.sweep(&set.node, &nearest.domain, &tested, end);
        let mut set = self.open(set, order, None, kinds);
        set.node.domain = Domain::after(Some(&nearest.domain), step, kinds);
        set.node.revisits = if set.per_row { super::steps::REVISITED } else { 0 };
        self.predicates(Set { distinct: set.single, flat: set.single, ..set }, &rest[1..], Numbering::Alone)
    }

    /// An aggregate of the numbers of the nodes that the step reaches, and those nodes' kinds.
    ///
    /// Context nodes and targets are sorted together, against the direction of the axis. The
    /// targets that come before a context node are then the ones on its axis.
    fn sweep(&mut self, node: &Node, domain: &Domain, step: &Step, aggregate: &'static str) -> (Expr, Kinds) {
        let axis = step.axis;
        let mut contexts = self.domain(domain);
        if is_sibling(axis) {
            contexts.keep_kinds(Kinds::CHILDREN);
        }
        let targets = self.targets(domain, step);
        let kinds = targets.node.kinds;
        let events = |set: Set, is_target: bool| {
            let edge = if is_target { target_edge(&set.node, axis) } else { context_edge(&set.node, axis) };
            let columns = vec![
                Column::new("scope", scope(&set.node, axis)),
                Column::new("edge", edge),
                Column::new("is_target", Expr::Integer(is_target.into())),
                Column::new("id", set.node.order.clone()),
            ];
            set.select(columns)
        };
        let events =
            Query::compound(Compound::UnionAll, vec![events(contexts, false), events(targets, true)]);
        let (event, swept) = (self.names.fresh("events"), self.names.fresh("swept"));
        let [scope, edge, is_target, id] =
            ["scope", "edge", "is_target", "id"].map(|name| Expr::column(&event, name));
        let target = form("CASE WHEN {0} = 1 THEN {1} END", [is_target.clone(), id.clone()]);
        let edge = if axis.is_reverse() { edge } else { form("{0} DESC", [edge]) };
        let so_far = form(
            "{0}\nOVER (PARTITION BY {1} ORDER BY {2}, {3} ROWS UNBOUNDED PRECEDING)",
            [form(aggregate, [target]), scope, edge, is_target.clone()],
        );
        let columns =
            vec![Column::new("id", id), Column::new("is_target", is_target), Column::new("value", so_far)];
        let rows = Select::new(
            columns,
            vec![Join::derived(Placement::Named, Query::fenced(events), &event)],
            Vec::new(),
        );
        let table = Select::new(
            ["id", "value"].map(|name| Column::new(name, Expr::column(&swept, name))).into(),
            vec![Join::derived(Placement::Named, rows, &swept)],
            vec![phrase("{0} = 0", [Expr::column(&swept, "is_target")])],
        );
        (self.look_up(node.order.clone(), "answers", table, Type::Integer), kinds)
    }
}
