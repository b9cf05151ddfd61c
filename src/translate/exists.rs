//! Whether a node-set has a node.

use std::borrow::Cow;

use super::cost::are_costly;
use super::shared::{Anchored, relative, relative_steps};
use super::sql::{Column, Expr, Operator, word};
use super::sweep::{Sweep, is_unindexed};
use super::translator::{Focus, Translator};
use crate::xpath::plan::{Axis, Bool, Nodes, Predicate, Step};

/// A longer path stays a path: as nested predicates it would be too deep for SQLite.
const MOST_TURNS: usize = 32;

impl Translator<'_> {
    pub(super) fn exists(&mut self, nodes: &Nodes, focus: &Focus) -> Expr {
        if let Nodes::Union(operands) = nodes {
            return Expr::chain(
                Operator::Or,
                operands.iter().map(|nodes| self.exists(nodes, focus)).collect(),
            );
        }
        let Some(Anchored { key, mut anchors, anchor_key, rest, .. }) = self.anchored(nodes, focus, false)
        else {
            return self.exists_here(nodes, focus);
        };
        anchors.keep(self.exists_here(&rest, &Focus::on(&anchors.node)));
        self.is_among(key, "passing", anchors.select(vec![Column::new("id", anchor_key)]))
    }

    fn exists_here(&mut self, nodes: &Nodes, focus: &Focus) -> Expr {
        let mut nodes = Cow::Borrowed(nodes);
        if let (Some(steps), Some(node)) = (relative_steps(&nodes), &focus.node) {
            let mut steps = with_children_joined(steps);
            if node.domain.is_some() && steps.len() <= MOST_TURNS {
                split_at_turn(&mut steps);
            }
            nodes = Cow::Owned(Nodes::Path { start: Nodes::Context.into(), steps });
        }
        if let Some(sweep) = Sweep::of(&nodes, focus)
            && sweep.rest.is_empty()
            && (!sweep.step.predicates.is_empty() || is_unindexed(sweep.step))
        {
            return self.reaches(sweep, None);
        }
        let set = self.nodes(&nodes, focus);
        match (set.from.is_empty(), set.filter.is_empty()) {
            (true, true) => word("TRUE"),
            (true, false) => Expr::chain(Operator::And, set.filter),
            (false, _) => self.any_row(set.select_one(Expr::Integer(1))),
        }
    }
}

/// There is an `a[b]` exactly when there is an `a/b`, which is one search of the index by path.
fn with_children_joined(steps: &[Step]) -> Vec<Step> {
    let (mut joined, mut rest) = (Vec::new(), steps);
    while let [before @ .., last] = rest
        && last.axis == Axis::Child
        && let [Predicate::Test(Bool::Exists(inner))] = last.predicates.as_slice()
        && let Some(inner @ [Step { axis: Axis::Child, .. }, ..]) = relative_steps(inner)
    {
        joined.extend_from_slice(before);
        joined.push(Step::new(Axis::Child, last.test.clone()));
        rest = inner;
    }
    joined.extend_from_slice(rest);
    joined
}

/// Turns `a/b` into `a[b]` where `a` or `b` leaves the context node. Many contexts then reach the
/// same nodes, and as a predicate the rest of the path is tested once for each.
fn split_at_turn(steps: &mut Vec<Step>) {
    let Some(turn) = steps.iter().position(|step| !step.axis.stays_in_subtree()) else { return };
    let is_sideways = steps[turn].axis.is_sideways();
    let kept = if is_sideways { turn.max(1) } else { turn + 1 };
    if kept < steps.len() && (is_sideways || are_costly(&steps[kept..], false)) {
        let rest = relative(&steps.split_off(kept));
        steps[kept - 1].predicates.push(Predicate::Test(Bool::Exists(rest.into())));
    }
}
