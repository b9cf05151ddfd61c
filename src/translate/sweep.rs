//! Sideways axes inside predicates. Walking such an axis from every context node would be
//! quadratic, so the nodes that it can reach are found once, and each context node looks up its answer.

use super::domain::Domain;
use super::node::{Kinds, Node};
use super::number::Zero;
use super::positions::Numbering;
use super::set::Set;
use super::shared::{relative, relative_steps};
use super::sql::{Column, Compound, Expr, Join, Operator, Placement, Query, Select, form};
use super::steps::REVISITED;
use super::translator::{Focus, Translator, Type};
use crate::xpath::plan::{Axis, NodeTest, Nodes, Predicate, Step, Window};

/// A path from a context node whose first step is sideways and counts no positions.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a> {
    node: &'a Node,
    domain: &'a Domain,
    pub step: &'a Step,
    pub rest: &'a [Step],
}

impl<'a> Sweep<'a> {
    pub(super) fn of(nodes: &'a Nodes, focus: &'a Focus) -> Option<Self> {
        let (node, (step, rest)) = (focus.node.as_ref()?, relative_steps(nodes)?.split_first()?);
        let domain = sweep_domain(node, step.axis).filter(|_| !step.is_positional())?;
        Some(Self { node, domain, step, rest })
    }

    /// The same, if no two nodes on the axis lead to the same node.
    pub(super) fn without_repeats(nodes: &'a Nodes, focus: &'a Focus) -> Option<Self> {
        let keeps_apart = |step: &Step| matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Itself);
        Self::of(nodes, focus).filter(|sweep| sweep.rest.iter().all(keeps_apart))
    }
}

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
        let seeks_leaf = step.axis.is_sibling() && step.test == NodeTest::Any;
        let is_repeated = context.per_row || !context.single;
        let domain = sweep_domain(&context.node, step.axis)
            .filter(|_| is_repeated && (tests > 0 || seeks_leaf || is_unindexed(step)))?;
        Some(Self { domain: domain.clone(), tests, from_end })
    }
}

/// The context node's domain, if a sweep can answer for this axis.
pub(super) fn sweep_domain(node: &Node, axis: Axis) -> Option<&Domain> {
    node.domain.as_ref().filter(|_| axis.is_sideways() && !node.kinds.meets(Kinds::NAMESPACE))
}

/// Whether the search for a node that passes the step's test can pass over many that do not.
pub(super) fn is_unindexed(step: &Step) -> bool {
    match &step.test {
        NodeTest::Name(test) => test.local.is_none() && test.uri.is_some(),
        NodeTest::Any => false,
        NodeTest::Text => step.axis.is_sibling(),
        NodeTest::Comment | NodeTest::Instruction(_) => true,
    }
}

/// What a node must share with the nodes on its axis.
fn scope(node: &Node, axis: Axis) -> Expr {
    if axis.is_sibling() { node.parent.clone() } else { node.doc.clone() }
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

    /// Whether the first step reaches any node. With `equal`, the path must reach a node with that
    /// string value. Only the farthest node on the axis matters.
    pub(super) fn reaches(&mut self, sweep: Sweep<'_>, equal: Option<Expr>) -> Expr {
        let Sweep { node, domain, step, rest } = sweep;
        let axis = step.axis;
        let mut targets = self.targets(domain, step);
        let target = targets.node.clone();
        let (mut key, mut wanted) = (scope(&target, axis), scope(node, axis));
        if let Some(value) = equal {
            let found = self.join_values(&mut targets, &relative(rest));
            key = self.pair_as_text([key, found], Type::Text);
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
        reaches.extend(has_siblings(sweep));
        Expr::chain(Operator::And, reaches)
    }

    /// How many nodes the path reaches, if each comes from one node on the axis.
    pub(super) fn count_along(&mut self, sweep: Sweep<'_>) -> Expr {
        let items = |this: &mut Self, targets: &mut Set| {
            this.join_values(targets, &relative(sweep.rest));
            Expr::Integer(1)
        };
        let count = self.running(sweep, Type::Integer, "count({0}) {1}", items);
        self.look_up(sweep.node.order.clone(), "counts", count, Type::Integer).or_else(Expr::Integer(0))
    }

    /// The sum of the nodes that the path reaches, on the same condition.
    pub(super) fn sum_along(&mut self, sweep: Sweep<'_>) -> Expr {
        // A numeric cannot overflow, as PostgreSQL's float8 would with an error.
        let sum = self.pick(
            "CASE WHEN count({0}) {1} = sum({2}) {1} THEN total({0}) {1} END",
            "CASE WHEN count({0}) {1} = sum({2}) {1}\n  THEN replace(CAST(coalesce(\
             sum(CAST(CAST({0} AS text) AS numeric)) {1}, 0) AS text), 'Infinity', '1e999') END",
        );
        let mut sum = self.numbers_along(sweep, sum, self.pick(Type::Real, Type::Text));
        if self.is_postgres() {
            sum = self.parse_number(sum, Zero::Unsigned);
        }
        match has_siblings(sweep) {
            Some(test) => form("CASE WHEN {0} THEN {1} ELSE 0.0 END", [test, sum]),
            None => sum,
        }
    }

    /// An aggregate, as [`Self::running`] takes it, of the numbers of the nodes that the path reaches.
    pub(super) fn numbers_along(&mut self, sweep: Sweep<'_>, aggregate: &'static str, of: Type) -> Expr {
        let table = self.running(sweep, Type::Real, aggregate, |this, targets| {
            let text = this.join_values(targets, &relative(sweep.rest));
            this.parse_number(text, Zero::Unsigned)
        });
        self.look_up(sweep.node.order.clone(), "answers", table, of)
    }

    pub(super) fn nearest(&mut self, set: Set, step: &Step, nearest: &Nearest) -> Set {
        let (tests, rest) = step.predicates.split_at(nearest.tests);
        let tested = Step { predicates: tests.to_vec(), ..Step::new(step.axis, step.test.clone()) };
        let end = if step.axis.is_reverse() == nearest.from_end { "min({0}) {1}" } else { "max({0}) {1}" };
        let sweep = Sweep { node: &set.node, domain: &nearest.domain, step: &tested, rest: &[] };
        let table = self.running(sweep, Type::Integer, end, |_, targets| targets.node.order.clone());
        let order = self.look_up(set.node.order.clone(), "nearest", table, Type::Integer);
        let kinds = step.test.kinds(Kinds::ELEMENT) & Kinds::CHILDREN;
        let mut set = self.open(set, order, None, kinds);
        set.node.domain = Domain::after(Some(&nearest.domain), step, kinds);
        set.node.revisits = if set.per_row { REVISITED } else { 0 };
        self.predicates(Set { distinct: set.single, flat: set.single, ..set }, &rest[1..], Numbering::Alone)
    }

    /// A table with each context node's number, and an aggregate of the items on its axis.
    /// In `aggregate`, `{0}` is an item, `{1}` the window, and `{2}` is 1 for each item.
    ///
    /// Context nodes and targets are sorted together, against the direction of the axis. The
    /// targets that come before a context node are then the ones on its axis.
    fn running(
        &mut self,
        Sweep { domain, step, .. }: Sweep<'_>,
        of: Type,
        aggregate: &'static str,
        items: impl FnOnce(&mut Self, &mut Set) -> Expr,
    ) -> Select {
        let axis = step.axis;
        let (mut contexts, mut targets) = (self.domain(domain), self.targets(domain, step));
        if axis.is_sibling() {
            contexts.keep_kinds(Kinds::CHILDREN);
        }
        let names = ["scope", "edge", "is_target", "id", "item"];
        let events = |set: Set, edge: fn(&Node, Axis) -> Expr, is_target, item| {
            let node = &set.node;
            let exprs =
                [scope(node, axis), edge(node, axis), Expr::Integer(is_target), node.order.clone(), item];
            set.select(names.iter().zip(exprs).map(|(name, expr)| Column::new(name, expr)).collect())
        };
        let item = items(self, &mut targets);
        let events =
            vec![events(contexts, context_edge, 0, self.null(of)), events(targets, target_edge, 1, item)];
        let events = Query::fenced(Query::compound(Compound::UnionAll, events));
        let (event, swept) = (self.names.fresh("events"), self.names.fresh("swept"));
        let [scope, edge, is_target, id, item] = names.map(|name| Expr::column(&event, name));
        let edge = if axis.is_reverse() { edge } else { form("{0} DESC", [edge]) };
        let window = form(
            "OVER (PARTITION BY {0} ORDER BY {1}, {2} ROWS UNBOUNDED PRECEDING)",
            [scope, edge, is_target.clone()],
        );
        let so_far = form(aggregate, [item, window, is_target.clone()]);
        let columns =
            vec![Column::new("id", id), Column::new("is_target", is_target), Column::new("value", so_far)];
        let rows = Select::new(columns, vec![Join::derived(Placement::Named, events, &event)], Vec::new());
        Select::new(
            ["id", "value"].map(|name| Column::new(name, Expr::column(&swept, name))).into(),
            vec![Join::derived(Placement::Named, rows, &swept)],
            vec![Expr::column(&swept, "is_target").equals(Expr::Integer(0))],
        )
    }
}

/// The condition that the context node can have siblings, where that matters and is in doubt.
fn has_siblings(Sweep { node, step, .. }: Sweep<'_>) -> Option<Expr> {
    node.kinds.test(&node.kind, Kinds::CHILDREN).filter(|_| step.axis.is_sibling())
}
