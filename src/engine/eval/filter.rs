//! Predicates over a whole set. A test for a path is a chain of semi-joins.

use super::Evaluator;
use super::focus::{Focus, in_batches};
use crate::engine::access::{
    Distinct, NodeSet, Relation, fill_their_span, may_lead_on, may_pass, member_of, on_related_paths,
    semi_join, within_reach,
};
use crate::engine::stop::Evaluated;
use crate::model::Entry;
use crate::xpath::needs::Needs;
use crate::xpath::plan::{Axis, Bool, Nodes, Predicate, Step};
use crate::xpath::with_stack;
use crate::{Order, Result};

impl Nodes {
    /// Whether this is made of paths from the context node alone, which read no variable.
    pub(super) fn is_relative(&self) -> bool {
        match self {
            Self::Path { start, .. } => **start == Self::Context && !self.is_correlated(),
            Self::Union(operands) => operands.iter().all(Self::is_relative),
            _ => false,
        }
    }
}

impl Evaluator<'_> {
    /// Applies predicates of a step whose positions are fixed.
    pub(super) fn filter_step(
        &self,
        found: NodeSet,
        step: &Step,
        predicates: &[Predicate],
    ) -> Evaluated<NodeSet> {
        predicates.iter().try_fold(found, |set, predicate| {
            self.scanner.traced(
                || predicate.to_string(),
                || {
                    if let Predicate::Test(test) = predicate {
                        return self.filter(&set, test);
                    }
                    self.scanner.trace.note("positions among siblings");
                    let nodes = self.scanner.materialise(&set)?;
                    let (positions, sizes) = match step.axis {
                        Axis::Itself | Axis::Parent => (vec![1; nodes.len()], vec![1; nodes.len()]),
                        _ => positions_among_siblings(&nodes),
                    };
                    let passed = match predicate {
                        Predicate::Window(window) => window.passed(&positions, &sizes),
                        Predicate::Test(test) | Predicate::Positional(test) => {
                            self.test_all(test, Focus::positioned(&nodes, &positions, &sizes))?
                        }
                    };
                    Ok(passing(&nodes, &passed).into())
                },
            )
        })
    }

    /// The nodes that pass a test that ignores positions.
    pub(super) fn filter(&self, set: &NodeSet, test: &Bool) -> Evaluated<NodeSet> {
        if set.is_plainly_empty() {
            return Ok(set.clone());
        }
        with_stack(|| match test {
            Bool::And(tests) => tests.iter().try_fold(set.clone(), |set, test| self.filter(&set, test)),
            // An operand that can fail is tested only where those before it are false.
            Bool::Or(tests) if !test.needs().can_fail => Ok(self
                .scanner
                .union(tests.iter().map(|test| self.filter(set, test)).collect::<Evaluated<_>>()?)?),
            Bool::Not(test) => Ok(self.scanner.difference(set, &self.filter(set, test)?)?),
            Bool::Exists(nodes) if nodes.is_relative() => self.semi_join_path(set, nodes),
            _ => match self.filter_by_search(set, test)? {
                Some(passing) => Ok(passing),
                None => self.filter_by_column(&may_pass(&self.scanner, set, test)?, test),
            },
        })
    }

    pub(super) fn filter_by_column(&self, set: &NodeSet, test: &Bool) -> Evaluated<NodeSet> {
        let nodes = self.scanner.materialise(set)?;
        self.scanner.trace.note("a column of values");
        Ok(passing(&nodes, &self.test_all(test, Focus::of(&nodes))?).into())
    }

    /// A test on any number of rows, in as many batches as the memory calls for.
    pub(super) fn test_all(&self, test: &Bool, focus: Focus<'_>) -> Evaluated<Vec<bool>> {
        Ok(in_batches(focus.len(), |rows| self.tests(test, focus.slice(rows)))?.concat())
    }

    /// The nodes from which a relative path finds something. It follows the steps out from the whole set,
    /// and then semi-joins each step's result back to that step's context.
    pub(super) fn semi_join_path(&self, set: &NodeSet, nodes: &Nodes) -> Evaluated<NodeSet> {
        let steps = match nodes {
            Nodes::Path { steps, .. } => steps,
            Nodes::Union(operands) => {
                return Ok(self.scanner.union(
                    operands.iter().map(|nodes| self.semi_join_path(set, nodes)).collect::<Evaluated<_>>()?,
                )?);
            }
            _ => return Ok(set.clone()),
        };
        let (contexts, found) = self.walk_out(set, steps)?;
        self.walk_back(&contexts, steps, found)
    }

    /// Each step's context, and a superset of what the last step finds.
    pub(super) fn walk_out(&self, set: &NodeSet, steps: &[Step]) -> Evaluated<(Vec<NodeSet>, NodeSet)> {
        let mut contexts = Vec::with_capacity(steps.len());
        let is_structural = steps.iter().all(|step| step.predicates.is_empty() && step.axis.is_downward());
        let mut found = set.clone();
        for step in steps {
            found = may_lead_on(&self.scanner, &found, step)?;
            let next = match self.all_candidates(&found, step, is_structural)? {
                Some(candidates) => self.filter_step(candidates, step, &step.predicates)?,
                None => self.step(&found, step)?,
            };
            contexts.push(std::mem::replace(&mut found, next));
        }
        Ok((contexts, found))
    }

    /// The nodes of the first context from which the steps reach a node of `found`.
    pub(super) fn walk_back(
        &self,
        contexts: &[NodeSet],
        steps: &[Step],
        found: NodeSet,
    ) -> Evaluated<NodeSet> {
        contexts.iter().zip(steps).try_rfold(found, |found, (context, step)| {
            self.scanner
                .traced(|| format!("having {}", step.head()), || self.step_back(context, step, &found))
        })
    }

    /// All the nodes that a step's test allows, if that is cheaper than to join them with the context. The
    /// semi-joins on the way back discard any that are not below the context, so a dense context needs no join
    /// on the way out. The exception is a step that tests values, which costs more than the join saves.
    fn all_candidates(&self, context: &NodeSet, step: &Step, is_structural: bool) -> Result<Option<NodeSet>> {
        let goes_down = step.axis.is_downward() && !step.axis.includes_self() && step.axis != Axis::Namespace;
        let needs_join = match context {
            NodeSet::Lazy(scan) => scan.paths.is_none(),
            NodeSet::Materialised(nodes) => is_structural && !nodes.is_empty(),
        };
        // Searching the blocks for a value is cheaper than joining them with the context first.
        let is_searched = matches!(context, NodeSet::Materialised(nodes) if step.text_look_up().is_some() && fill_their_span(nodes));
        if !(needs_join || is_searched)
            || !goes_down
            || !step.has_fixed_positions()
            || Needs::of_predicates(&step.predicates).can_fail
        {
            return Ok(None);
        }
        let candidates = within_reach(self.scanner.candidates(step.axis, &step.test)?, context);
        if !is_searched && !self.scanner.is_dense(context, &NodeSet::Lazy(candidates.clone()))? {
            return Ok(None);
        }
        Ok(Some(NodeSet::Lazy(on_related_paths(
            &self.scanner,
            candidates,
            Relation::along(step.axis),
            context,
        ))))
    }

    /// The nodes of `context` from which `step` reaches a node of `found`.
    fn step_back(&self, context: &NodeSet, step: &Step, found: &NodeSet) -> Evaluated<NodeSet> {
        if !step.has_fixed_positions() {
            let (context, found) = (self.scanner.materialise(context)?, self.scanner.materialise(found)?);
            let is_found = |node: &Entry| found.binary_search_by_key(&node.key(), Entry::key).is_ok();
            let reaches = in_batches(context.len(), |rows| {
                let groups = self.step_each(&context[rows], step)?;
                let kept: Vec<bool> = groups.pool.iter().map(is_found).collect();
                Ok(groups.retain(&kept).spans.iter().map(|span| !span.is_empty()).collect::<Vec<_>>())
            })?;
            return Ok(passing(&context, &reaches.concat()).into());
        }
        let relation = Relation::along(step.axis).inverse();
        if !matches!(step.axis, Axis::DescendantOrSelf | Axis::AncestorOrSelf) {
            return Ok(semi_join(&self.scanner, context, relation, found)?);
        }
        // An attribute can be in the result of an `-or-self` axis only as `self`, so it is left out of the
        // join on the other relation.
        let others = self.scanner.retain(found, |_| true, |node| !node.is_attached())?;
        Ok(self.scanner.union(vec![
            semi_join(&self.scanner, context, Relation::Same, found)?,
            semi_join(&self.scanner, context, relation, &others)?,
        ])?)
    }

    /// Whether each node, in any order, is one from which a relative path finds something.
    pub(super) fn each_has_path(&self, nodes: &[Entry], path: &Nodes) -> Evaluated<Vec<bool>> {
        let distinct = Distinct::of(nodes);
        let passing =
            self.scanner.materialise(&self.semi_join_path(&distinct.nodes.to_vec().into(), path)?)?;
        Ok(distinct.spread(distinct.nodes.iter().map(member_of(&passing)).collect()))
    }
}

pub(super) fn passing(nodes: &[Entry], passed: &[bool]) -> Vec<Entry> {
    nodes.iter().zip(passed).filter(|(_, passed)| **passed).map(|(node, _)| *node).collect()
}

/// Each node's position among those with its parent, and how many they are.
pub(super) fn positions_among_siblings(nodes: &[Entry]) -> (Vec<usize>, Vec<usize>) {
    let mut open: Vec<(Order, usize)> = Vec::new();
    let mut family_sizes = Vec::new();
    let (mut positions, mut families) = (Vec::with_capacity(nodes.len()), Vec::with_capacity(nodes.len()));
    for node in nodes {
        // A parent that starts after this node's own has ended by now.
        while open.pop_if(|(parent, _)| *parent > node.parent).is_some() {}
        let family = match open.last() {
            Some(&(parent, family)) if parent == node.parent => family,
            _ => {
                open.push((node.parent, family_sizes.len()));
                family_sizes.push(0);
                family_sizes.len() - 1
            }
        };
        family_sizes[family] += 1;
        positions.push(family_sizes[family]);
        families.push(family);
    }
    (positions, families.into_iter().map(|family| family_sizes[family]).collect())
}
