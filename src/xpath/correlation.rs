//! A step whose predicates read a variable, as a join.
//!
//! In `//context[@id = current()/@ref]/end`, the step `context` is *correlated*. Its *candidates*, all the
//! `context` elements, depend only on the document, which is their *anchor*. The predicate compares a *key*
//! of each candidate, `@id`, with a *probe* that is the same for all of them, `current()/@ref`. So an engine
//! hashes the candidates of each anchor by their keys once, and looks each probe up.

use super::needs::Needs;
use super::plan::*;
use super::rewrite;

/// A path, taken apart at its last correlated step.
pub(crate) struct CorrelatedStep<'a> {
    /// The nodes that the candidates are found from. `None` if the candidates are the same in every context.
    pub anchors: Option<Nodes>,
    /// It is closed.
    pub candidates: Nodes,
    pub equality: Option<Equality>,
    /// What the candidates must pass beside the equality.
    pub predicates: Vec<Predicate>,
    /// Its axis and `among_siblings` say how those predicates count positions.
    pub step: &'a Step,
    /// The steps after it, which are closed.
    pub rest: &'a [Step],
}

/// Some item of the key equals some item of the probe. Both have strings, or both have numbers.
pub(crate) struct Equality {
    /// It is closed, and has a candidate as its context.
    pub key: Sequence,
    /// Of the context, it reads at most the document, which is the anchor's too.
    pub probe: Sequence,
}

impl Step {
    pub(crate) fn is_correlated(&self) -> bool {
        !Needs::of_predicates(&self.predicates).is_closed()
    }

    /// Whether a node's position is the same from every context node that reaches it.
    pub(crate) fn has_fixed_positions(&self) -> bool {
        let by_parent = matches!(
            self.axis,
            Axis::Child | Axis::Attribute | Axis::Namespace | Axis::Itself | Axis::Parent
        );
        by_parent || self.among_siblings || !self.is_positional()
    }
}

impl<'a> CorrelatedStep<'a> {
    /// `None` unless `nodes` is a path with a correlated step. `at_start` says that the context is the one
    /// that the query starts from, and so is always the same.
    pub(crate) fn of(nodes: &'a Nodes, at_start: bool) -> Option<Self> {
        let Nodes::Path { start, steps } = nodes else { return None };
        let at = steps.iter().rposition(Step::is_correlated)?;
        let (before, step, rest) = (&steps[..at], &steps[at], &steps[at + 1..]);
        let (shared, equality, predicates) = split_predicates(step);
        let own = Step { predicates: shared, ..step.clone() };
        let path = |start: &Nodes, steps: &[Step]| match steps {
            [] => start.clone(),
            _ => Nodes::Path { start: start.clone().into(), steps: steps.to_vec() },
        };
        let input = path(start, &[before, std::slice::from_ref(&own)].concat());
        let (needs, is_fixed) = (input.needs(), step.has_fixed_positions());
        let is_shareable =
            is_fixed && equality.as_ref().is_none_or(|equality| !equality.probe.needs().document);
        let (anchors, candidates) = if is_shareable && needs.is_closed() && (at_start || needs.is_constant())
        {
            (None, input)
        } else if is_shareable && needs.is_same_in_document() {
            (Some(Nodes::Root), input)
        } else {
            let is_past = |step: &Step| step.is_correlated() || step.axis.is_upward();
            let taken =
                if is_fixed { before.iter().rposition(is_past).map_or(0, |last| last + 1) } else { at };
            (Some(path(start, &before[..taken])), Nodes::relative(&[&before[taken..], &[own]].concat()))
        };
        Some(Self { anchors, candidates, equality, predicates, step, rest })
    }
}

/// A step's predicates as those that every row shares, an equality, and the others.
fn split_predicates(step: &Step) -> (Vec<Predicate>, Option<Equality>, Vec<Predicate>) {
    let is_shared = |predicate: &&Predicate| {
        Needs::of_predicates(std::slice::from_ref(predicate)).is_closed()
            && (step.has_fixed_positions() || !predicate.is_positional())
    };
    let (shared, own) = step.predicates.split_at(step.predicates.iter().take_while(is_shared).count());
    let (tests, later) = own.split_at(own.iter().take_while(|predicate| !predicate.is_positional()).count());
    let (mut shared, mut equality, mut others) = (shared.to_vec(), None, Vec::new());
    for test in tests
        .iter()
        .flat_map(|predicate| if let Predicate::Test(test) = predicate { conjuncts(test) } else { &[] })
    {
        let needs = test.needs();
        // A test that can fail must not overtake one that may guard it.
        let can_move = !needs.can_fail || others.is_empty();
        if needs.is_closed() && (!needs.can_fail || others.is_empty() && equality.is_none()) {
            shared.push(Predicate::Test(test.clone()));
        } else if let Some(found) = Equality::of(test).filter(|_| can_move && equality.is_none()) {
            equality = Some(found);
        } else {
            others.push(Predicate::Test(test.clone()));
        }
    }
    (shared, equality, [&others, later].concat())
}

fn conjuncts(test: &Bool) -> &[Bool] {
    if let Bool::And(all) = test { all } else { std::slice::from_ref(test) }
}

/// The two sides of a test by `=`, both as strings or both as numbers.
fn equal_sides(test: &Bool) -> Option<[Sequence; 2]> {
    let nodes = |nodes: &Nodes| Expr::Nodes(nodes.clone()).into_sequence();
    let text = |text: &Text| Expr::Text(text.clone()).into_sequence();
    let number = |number: &Number| Expr::Number(number.clone()).into_sequence();
    Some(match test {
        Bool::CompareTexts(Comparison::Equal, left, right) => [text(left), text(right)],
        Bool::CompareNumbers(Comparison::Equal, left, right) => [number(left), number(right)],
        Bool::CompareItems(Comparison::Equal, left, right) => [left.clone(), right.clone()],
        Bool::CompareNodes(Comparison::Equal, left, right) => match &**right {
            Operand::Text(right) => [nodes(left).strings(), text(right)],
            Operand::Number(right) => [nodes(left).numbers(), number(right)],
            Operand::Nodes(right) => [nodes(left).strings(), nodes(right).strings()],
        },
        _ => return None,
    })
}

impl Equality {
    fn of(test: &Bool) -> Option<Self> {
        if let Bool::Exists(nodes) = test {
            return Self::below(nodes);
        }
        let [left, right] = equal_sides(test)?;
        let (key, probe) = if left.needs().is_closed() { (left, right) } else { (right, left) };
        let is_key = key.needs().is_closed() && key.needs().node;
        (is_key && !probe.needs().node).then_some(Self { key, probe })
    }

    /// `a[@k = $v]` as a test is `a/@k = $v`.
    fn below(nodes: &Nodes) -> Option<Self> {
        let mut steps = nodes.relative_steps()?.to_vec();
        let Predicate::Test(test) = steps.last_mut()?.predicates.pop()? else { return None };
        let Self { key, probe } = Self::of(&test).filter(|_| Needs::of_steps(&steps).is_closed())?;
        let (owners, variable) =
            (Expr::Nodes(Nodes::relative(&steps)).into_sequence(), VariableId::SCRATCH[0]);
        Some(Self { key: owners.for_each(variable, key.of.of(Items::At(variable, key))), probe })
    }
}

/// For `some $v in input satisfies test`, where the test has a conjunct such as `$v/@id = @ref`: the items
/// that pass it, found by a correlated step. They may repeat.
pub(super) fn narrowed_by_key(input: &Sequence, variable: VariableId, test: &Bool) -> Option<Sequence> {
    let Items::Nodes(nodes) = &*input.items else { return None };
    let as_key = |side: &Sequence| {
        let Items::For { input, .. } = &*side.items else { return None };
        let Items::Nodes(Nodes::At(owner, key)) = &*input.items else { return None };
        let is_plain = *side == input.clone().strings() && key.needs().is_movable();
        (*owner == variable && is_plain).then(|| key.clone())
    };
    let is_probe = |side: &Sequence| {
        let needs = side.needs();
        !needs.reads(variable) && !needs.can_fail && !needs.is_same_in_document()
    };
    let (key, probe) = conjuncts(test).iter().filter_map(equal_sides).find_map(|[left, right]| {
        [(&left, &right), (&right, &left)]
            .into_iter()
            .find_map(|(key, probe)| Some((as_key(key).filter(|_| is_probe(probe))?, probe.clone())))
    })?;
    // The input has no use for `variable`, so it can hold the probe's item.
    let wanted = Operand::Text(Text::Variable(variable));
    let found = rewrite::keep_where(nodes.clone(), Bool::CompareNodes(Comparison::Equal, key, wanted.into()));
    Some(probe.for_each(variable, Expr::Nodes(found).into_sequence()))
}
