//! Rewrites of the plan that keep its value and pay only in SQL. Those that also help the merge
//! engine are in `xpath/rewrite.rs`.

use super::cost::are_costly;
use crate::xpath::plan::{Axis, Bool, NodeTest, Nodes, Predicate, Step, Window};

/// Each hop to a sibling repeats the step's tests in the statement.
const MOST_HOPS: u64 = 3;

/// Turns `following-sibling::a[@b][2]` into two hops of `following-sibling::a[@b][1]`, which window
/// decorrelation can answer: the second sibling that passes a test is the nearest to the nearest.
pub(crate) fn as_hops(step: &Step) -> Option<Vec<Step>> {
    let (tests, [Predicate::Window(window), rest @ ..]) = step.split_at_position() else { return None };
    let Window { from_end: false, skip: skip @ 1..MOST_HOPS, take: Some(1) } = *window else { return None };
    let first = [Predicate::Window(Window::FIRST)];
    let hop = |rest| Step { predicates: [tests, &first, rest].concat(), ..step.clone() };
    let hops = || (0..skip).map(|_| hop(&[])).chain([hop(rest)]).collect();
    (step.axis.is_sibling() && !tests.is_empty()).then(hops)
}

/// From a document node, `//*[@a]` is `//@a/..`, which the index by name can find.
pub(crate) fn by_attribute(step: &Step) -> Option<[Step; 2]> {
    let (Predicate::Test(Bool::Exists(nodes)), others) = step.predicates.split_first()? else { return None };
    let [attribute] = nodes.relative_steps()? else { return None };
    let is_wildcard = matches!(step.test, NodeTest::Name(_)) && !step.test.has_local_name();
    let fits =
        attribute.axis == Axis::Attribute && attribute.test.has_local_name() && !attribute.is_positional();
    (step.axis == Axis::Descendant && is_wildcard && fits && !step.is_positional()).then(|| {
        let parent = Step { predicates: others.to_vec(), ..Step::new(Axis::Parent, step.test.clone()) };
        [Step { axis: Axis::DescendantAttribute, ..attribute.clone() }, parent]
    })
}

/// For an existence test only: there is an `a[b]` exactly when there is an `a/b`, which is one
/// search of the index by path.
pub(crate) fn with_children_joined(steps: &[Step]) -> Vec<Step> {
    let (mut joined, mut rest) = (Vec::new(), steps);
    while let [before @ .., last] = rest
        && last.axis == Axis::Child
        && let [Predicate::Test(Bool::Exists(inner))] = last.predicates.as_slice()
        && let Some(inner @ [Step { axis: Axis::Child, .. }, ..]) = inner.relative_steps()
    {
        joined.extend_from_slice(before);
        joined.push(Step::new(Axis::Child, last.test.clone()));
        rest = inner;
    }
    joined.extend_from_slice(rest);
    joined
}

/// For an existence test only: turns `a/b` into `a[b]` at the first step that leaves the context
/// node's subtree. Many context nodes reach the same nodes there, and as a predicate the rest of the
/// path can be hoisted or decorrelated.
pub(crate) fn split_at_turn(steps: &mut Vec<Step>) {
    // As nested predicates, a longer path would be too deep for SQLite.
    const MOST_STEPS: usize = 32;
    let Some(turn) = steps.iter().position(|step| !step.axis.stays_in_subtree()) else { return };
    let is_sideways = steps[turn].axis.is_sideways();
    let kept = if is_sideways { turn.max(1) } else { turn + 1 };
    if (kept + 1..=MOST_STEPS).contains(&steps.len()) && (is_sideways || are_costly(&steps[kept..], false)) {
        let rest = Nodes::relative(&steps.split_off(kept));
        steps[kept - 1].predicates.push(Predicate::Test(Bool::Exists(rest.into())));
    }
}

/// Splits a union such as `. | //b` into its *near* operands, which depend on the context node, and
/// its *far* ones, which do not. `None` unless it has both.
pub(crate) fn near_and_far(nodes: &Nodes) -> Option<[Nodes; 2]> {
    let Nodes::Union(operands) = nodes else { return None };
    let (far, near) = operands.iter().cloned().partition(|nodes| nodes.needs().is_same_in_document());
    let union = |mut all: Vec<Nodes>| if all.len() > 1 { Some(Nodes::Union(all)) } else { all.pop() };
    Some([union(near)?, union(far)?])
}
