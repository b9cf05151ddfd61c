//! Location steps: which method each one gets.

use super::domain::Domain;
use super::node::Kinds;
use super::paths::{child_run, root_run};
use super::positions::{MOST_COPIED, Numbering};
use super::set::Set;
use super::shared::relative_steps;
use super::sql::{Expr, form, word};
use super::sweep::Nearest;
use super::translator::Translator;
use crate::xpath::plan::{Axis, Bool, NameTest, NodeTest, Predicate, Step, Window};

/// A node with this many revisits gets its costly predicates from a set made once.
pub(super) const REVISITED: u8 = 2;

/// Each hop to a sibling repeats the step's tests in the statement.
const MOST_HOPS: u64 = 3;

impl Translator<'_> {
    pub(super) fn steps(&mut self, mut set: Set, mut steps: &[Step]) -> Set {
        while let [step, ..] = steps {
            set = self.before_step(set);
            let from_root = if set.is_start { root_run(steps) } else { 0 };
            let (run, rest) = steps.split_at(if from_root > 0 { from_root } else { child_run(steps).max(1) });
            set = match run {
                [.., last] if from_root > 0 => self.run(set, run, last, Self::elements_by_path),
                [_, .., last] => self.run(set, run, last, Self::children_by_path),
                _ => self.step(set, step),
            };
            steps = rest;
        }
        set
    }

    /// Steps to elements that are resolved together on the table `path`. Only `last` has predicates.
    fn run(&mut self, set: Set, run: &[Step], last: &Step, take: fn(&mut Self, Set, &[Step]) -> Set) -> Set {
        let next = |domain: Option<Domain>, step| Domain::after(domain.as_ref(), step, Kinds::ELEMENT);
        let (domain, revisits) = (run.iter().fold(set.node.domain.clone(), next), set.node.revisits);
        let mut set = take(self, set, run);
        (set.node.domain, set.node.revisits) = (domain, revisits);
        self.predicates(set, &last.predicates, Numbering::Siblings)
    }

    pub(super) fn step(&mut self, set: Set, step: &Step) -> Set {
        if set.is_start
            && let Some(turned) = by_attribute(step)
        {
            return self.steps(set, &turned);
        }
        let positional = step.predicates.iter().find(|predicate| !matches!(predicate, Predicate::Test(_)));
        let takes_few = matches!(positional, Some(Predicate::Window(Window { take: Some(_), .. })));
        let numbering = match step.axis {
            Axis::Itself | Axis::Parent => Numbering::Alone,
            _ if positional.is_none() || step.among_siblings => Numbering::Siblings,
            Axis::Attribute | Axis::Namespace => Numbering::Siblings,
            Axis::Child if !takes_few && !set.is_outer() => Numbering::Siblings,
            _ => return self.step_from_each(set, step),
        };
        let set = self.along(set, step);
        self.predicates(set, &step.predicates, numbering)
    }

    /// A step whose positions count from each context node.
    fn step_from_each(&mut self, mut set: Set, step: &Step) -> Set {
        if step.axis.is_sideways() {
            if let Some(sweep) = Nearest::of(step, &set) {
                return self.nearest(set, step, &sweep);
            }
            if let Some(hops) = as_hops(step).filter(|_| self.depth < MOST_COPIED)
                && Nearest::of(&hops[0], &set).is_some()
            {
                return self.steps(set, &hops);
            }
            // What is left after skipping a few grows with the axis, so the longest axis is enough.
            let mut positional =
                step.predicates.iter().filter(|predicate| !matches!(predicate, Predicate::Test(_)));
            if let (Some(Predicate::Window(Window { take: None, .. })), None) =
                (positional.next(), positional.next())
            {
                set = self.with_longest_axis(set, step.axis);
            }
        }
        let flat = set.flat;
        let mut set = self.for_each(set, |this, context| {
            let found = this.along(context, step);
            this.predicates(found, &step.predicates, Numbering::Whole { reverse: step.axis.is_reverse() })
        });
        if step.axis == Axis::Child {
            (set.distinct, set.flat) = (true, flat);
        }
        set
    }

    /// A step without its predicates.
    pub(super) fn along(&mut self, set: Set, step: &Step) -> Set {
        let (domain, revisits, per_row) = (set.node.domain.clone(), set.node.revisits, set.per_row);
        let mut set = self.axis(set, step.axis, &step.test);
        set.node.domain = Domain::after(domain.as_ref(), step, set.node.kinds);
        set.node.revisits = match step.axis {
            _ if !per_row => 0,
            axis if axis.is_upward() || axis.is_sideways() => REVISITED,
            Axis::Descendant | Axis::DescendantOrSelf => (revisits + 1).min(REVISITED),
            _ => revisits,
        };
        set
    }

    /// Keeps the nodes that pass a test, on an axis whose principal kind is the element.
    pub(super) fn keep_matching(&mut self, set: &mut Set, test: &NodeTest) {
        set.keep_kinds(test.kinds(Kinds::ELEMENT));
        let condition = test.name().and_then(|test| self.has_name(&set.node.name, &test));
        set.filter.extend(condition);
    }

    /// The condition on a `nameID` that is already at hand.
    pub(super) fn has_name(&mut self, name: &Expr, test: &NameTest) -> Option<Expr> {
        let name = self.unindexed(name.clone());
        if let Some(exact) = self.exact_name(test) {
            return Some(name.equals(exact));
        }
        let (column, text) = match (&test.local, &test.uri) {
            (Some(local), _) => ("local", local),
            (None, uri) => ("uri", uri.as_ref()?),
        };
        let names = form("(SELECT nameID FROM name WHERE {0} = {1})", [word(column), self.data(text)]);
        Some(if self.is_postgres() {
            name.equals(form("ANY (ARRAY{0})", [names]))
        } else {
            name.compare("IN", names)
        })
    }

    /// The `nameID`, if the test allows only one. NULL if the store has no such name.
    pub(super) fn exact_name(&mut self, test: &NameTest) -> Option<Expr> {
        let (local, uri) = (test.local.as_ref()?, test.uri.as_ref()?);
        let uri = if uri.is_empty() { word("''") } else { self.data(uri) };
        Some(form("(SELECT nameID FROM name WHERE local = {0} AND uri = {1})", [self.data(local), uri]))
    }
}

/// The second sibling that passes a test is the nearest such sibling of the nearest one.
fn as_hops(step: &Step) -> Option<Vec<Step>> {
    let at = step.predicates.iter().position(|predicate| !matches!(predicate, Predicate::Test(_)))?;
    let Predicate::Window(window @ Window { from_end: false, skip: 1..MOST_HOPS, take: Some(1) }) =
        step.predicates[at]
    else {
        return None;
    };
    let mut last = step.clone();
    last.predicates[at] = Predicate::Window(Window { skip: 0, ..window });
    let hop = Step { predicates: last.predicates[..=at].to_vec(), ..last.clone() };
    let hops = (0..window.skip).map(|_| hop.clone()).chain([last]);
    (step.axis.is_sibling() && at > 0).then(|| hops.collect())
}

/// From a document node, `//*[@a]` is `//@a/..`, which the index by name can find.
fn by_attribute(step: &Step) -> Option<[Step; 2]> {
    let is_named = |step: &Step| matches!(&step.test, NodeTest::Name(test) if test.local.is_some());
    let (Predicate::Test(Bool::Exists(nodes)), others) = step.predicates.split_first()? else { return None };
    let [attribute] = relative_steps(nodes)? else { return None };
    let is_wildcard =
        step.axis == Axis::Descendant && matches!(step.test, NodeTest::Name(_)) && !is_named(step);
    let fits = attribute.axis == Axis::Attribute && is_named(attribute) && !attribute.is_positional();
    (is_wildcard && fits && !step.is_positional()).then(|| {
        let parent = Step { predicates: others.to_vec(), ..Step::new(Axis::Parent, step.test.clone()) };
        [Step { axis: Axis::DescendantAttribute, ..attribute.clone() }, parent]
    })
}
