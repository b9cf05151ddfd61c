//! Rewrites of the plan that keep its value and pay only in SQL. Those that also help the merge
//! engine are in `xpath/rewrite.rs`.

use super::cost::are_costly;
use super::grouping::is_same;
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

/// Turns `ancestor::a | ancestor::b[@c]` into `ancestor::*[self::a or self::b[@c]]`, which walks up only once.
/// `None` unless some operands of a union can be merged so.
///
/// A step with positions cannot: `ancestor::a[1]` counts only the nodes named `a`.
pub(crate) fn with_ancestors_merged(nodes: &Nodes) -> Option<Nodes> {
    let Nodes::Union(operands) = nodes else { return None };
    let (mut merged, mut by_route) = (Vec::new(), Vec::<(Nodes, Vec<&Nodes>, Vec<Bool>)>::new());
    for operand in operands {
        let Some((route, test)) = route_and_test(operand) else {
            merged.push(operand.clone());
            continue;
        };
        match by_route.iter_mut().find(|(known, ..)| is_same(known, &route)) {
            Some((_, operands, tests)) => {
                operands.push(operand);
                tests.push(test);
            }
            None => by_route.push((route, vec![operand], vec![test])),
        }
    }
    for (mut route, operands, tests) in by_route {
        if let (Nodes::Path { steps, .. }, [_, _, ..]) = (&mut route, operands.as_slice()) {
            steps.last_mut()?.predicates.push(Predicate::Test(Bool::Or(tests)));
            merged.push(route);
        } else {
            merged.extend(operands.into_iter().cloned());
        }
    }
    match merged.len() {
        1 => merged.pop(),
        length => (length < operands.len()).then_some(Nodes::Union(merged)),
    }
}

/// Splits `x/ancestor::a[b]` into `x/ancestor::*` and the test `self::a[b]`.
fn route_and_test(nodes: &Nodes) -> Option<(Nodes, Bool)> {
    let Nodes::Path { start, steps } = nodes else { return None };
    let (last, before) = steps.split_last()?;
    let walks_up =
        matches!((last.axis, &last.test), (Axis::Ancestor | Axis::AncestorOrSelf, NodeTest::Name(_)));
    // In one condition with its name, a predicate that can fail could be tried on the wrong nodes.
    (walks_up && !last.is_positional() && !nodes.needs().can_fail).then(|| {
        let steps = [before, &[Step::new(last.axis, NodeTest::WILDCARD)]].concat();
        let itself = Nodes::relative(&[Step { axis: Axis::Itself, ..last.clone() }]);
        (Nodes::Path { start: start.clone(), steps }, Bool::Exists(itself.into()))
    })
}
