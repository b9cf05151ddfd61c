//! Location steps and their predicates: which technique each one gets.

use super::{MOST_COPIED, Translator};
use crate::model::Kinds;
use crate::translate::optimize::cost::is_costly;
use crate::translate::optimize::rewrite::{as_hops, by_attribute};
use crate::translate::optimize::window::FirstMatch;
use crate::translate::relation::paths::PathRun;
use crate::translate::relation::positions::{Numbering, in_window, numbered};
use crate::translate::relation::{Lateral, REVISITED, SqlContext, SqlNodes, axes};
use crate::translate::scalar::lookup::is_among;
use crate::translate::sql::{Expr, ORDER, items};
use crate::xpath::plan::{Axis, Bool, Predicate, Step, Window};

impl Translator<'_> {
    pub(super) fn steps(&mut self, mut set: SqlNodes, mut steps: &[Step]) -> SqlNodes {
        while let [step, rest @ ..] = steps {
            set = set.before_step(self.sql);
            (set, steps) = match PathRun::at_head(&set, steps) {
                Some(run @ PathRun { steps: [.., last], .. }) => {
                    let found = run.take(self.sql, set);
                    (self.predicates(found, &last.predicates, Numbering::Siblings), &steps[run.steps.len()..])
                }
                _ => (self.step(set, step), rest),
            };
        }
        set
    }

    /// One step. It is a plain join if its positions, if any, can be counted among siblings afterwards.
    fn step(&mut self, set: SqlNodes, step: &Step) -> SqlNodes {
        if let Some(rewritten) = by_attribute(step).filter(|_| set.is_start) {
            return self.steps(set, &rewritten);
        }
        let positional = step.split_at_position().1.first();
        let takes_few = matches!(positional, Some(Predicate::Window(Window { take: Some(_), .. })));
        let numbering = match step.axis {
            Axis::Itself | Axis::Parent => Numbering::Alone,
            _ if positional.is_none() || step.among_siblings => Numbering::Siblings,
            Axis::Attribute | Axis::Namespace => Numbering::Siblings,
            Axis::Child if !takes_few && !set.is_outer() => Numbering::Siblings,
            _ => return self.step_from_each(set, step),
        };
        let set = axes::step(self.sql, set, step);
        self.predicates(set, &step.predicates, numbering)
    }

    /// A step whose positions count from each context node: a lateral join, unless it can be decorrelated.
    fn step_from_each(&mut self, mut set: SqlNodes, step: &Step) -> SqlNodes {
        if step.axis.is_sideways() {
            if let Some(first) = FirstMatch::of(step, &set) {
                return self.first_match(set, &first);
            }
            if let Some(hops) = as_hops(step).filter(|_| self.depth < MOST_COPIED)
                && FirstMatch::of(&hops[0], &set).is_some()
            {
                return self.steps(set, &hops);
            }
            // For `[position() > n]`, the longest axis gives every node that a shorter one gives.
            if let (_, [Predicate::Window(Window { take: None, .. }), rest @ ..]) = step.split_at_position()
                && !rest.iter().any(Predicate::is_positional)
            {
                set = axes::with_longest_axis(self.sql, set, step.axis);
            }
        }
        let flat = set.flat;
        let (lateral, each) = Lateral::begin(self.sql, set);
        let found = axes::step(self.sql, each, step);
        let found =
            self.predicates(found, &step.predicates, Numbering::Whole { reverse: step.axis.is_reverse() });
        let set = lateral.finish(self.sql, found);
        if step.axis == Axis::Child { SqlNodes { distinct: true, flat, ..set } } else { set }
    }

    pub(super) fn predicates(&mut self, mut set: SqlNodes, all: &[Predicate], among: Numbering) -> SqlNodes {
        for predicate in all {
            set = set.deduplicated(self.sql);
            let numbering = if set.single { Numbering::Alone } else { among };
            set = match (predicate, numbering) {
                (Predicate::Test(test), _) | (Predicate::Positional(test), Numbering::Alone) => {
                    self.filter(set, test)
                }
                (Predicate::Window(window), _) => in_window(self.sql, set, *window, numbering),
                (Predicate::Positional(test), _) => {
                    let reverse = numbering == Numbering::Whole { reverse: true };
                    let (mut set, cx) = numbered(self.sql, set, numbering, reverse);
                    set.keep(self.predicate(test, &cx));
                    set
                }
            };
        }
        set
    }

    /// Keeps the nodes that pass a test that needs no positions. If the test is costly and the same
    /// nodes are reached many times, it is hoisted: made once for each node of their domain.
    fn filter(&mut self, mut set: SqlNodes, test: &Bool) -> SqlNodes {
        // A test that can fail must come after the set's own conditions.
        let needs = test.needs();
        if (self.depth >= self.sql.dialect.most_predicate_depth || needs.can_fail) && !set.is_outer() {
            set = set.fenced(self.sql);
        }
        let node = &set.node;
        let condition = if node.revisits >= REVISITED
            && !node.kinds.meets(Kinds::NAMESPACE)
            && let Some(domain) = &node.domain
            && needs.is_movable()
            && is_costly(test, node.kinds.is_within(Kinds::VALUES))
        {
            let all = self.domain(domain);
            let passing = self.filter(all, test);
            let columns = items([(ORDER, passing.node.order.clone())]);
            is_among(self.sql, node.order.clone(), "passing", passing.select(columns))
        } else {
            self.predicate(test, &set.context())
        };
        set.keep(condition);
        set
    }

    pub(super) fn predicate(&mut self, test: &Bool, cx: &SqlContext) -> Expr {
        self.depth += 1;
        self.greatest_depth = self.greatest_depth.max(self.depth);
        let condition = self.boolean(test, cx);
        self.depth -= 1;
        condition
    }
}
