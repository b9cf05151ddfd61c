//! Predicates over a whole set. A test for a path is a chain of semi-joins.

use super::focus::{Focus, in_batches};
use super::join::{Relation, fill_their_span, within_reach};
use super::set::member_of;
use super::{Evaluated, Evaluator, Set};
use crate::store::Entry;
use crate::xpath::plan::{Axis, Bool, Nodes, Predicate, Step};
use crate::xpath::with_stack;
use crate::{Order, Result};

impl Nodes {
    /// Whether this is made of paths from the context node alone.
    pub(super) fn is_relative(&self) -> bool {
        match self {
            Self::Path { start, .. } => **start == Self::Context,
            Self::Union(operands) => operands.iter().all(Self::is_relative),
            _ => false,
        }
    }
}

impl Evaluator<'_> {
    /// Applies predicates of a step whose positions are fixed.
    pub(super) fn filter_step(&self, found: Set, step: &Step, predicates: &[Predicate]) -> Evaluated<Set> {
        predicates.iter().try_fold(found, |set, predicate| {
            self.traced(
                || predicate.to_string(),
                || {
                    if let Predicate::Test(test) = predicate {
                        return self.filter(&set, test);
                    }
                    self.note("positions among siblings");
                    let nodes = self.list(&set)?;
                    let (positions, sizes) = match step.axis {
                        Axis::Itself | Axis::Parent => (vec![1; nodes.len()], vec![1; nodes.len()]),
                        _ => positions_among_siblings(&nodes),
                    };
                    let passed = match predicate {
                        Predicate::Window(window) => {
                            let is_kept = |(&position, &size): (&usize, &usize)| {
                                window.of(0..size, false).contains(&(position - 1))
                            };
                            positions.iter().zip(&sizes).map(is_kept).collect()
                        }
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
    pub(super) fn filter(&self, set: &Set, test: &Bool) -> Evaluated<Set> {
        if set.is_plainly_empty() {
            return Ok(set.clone());
        }
        with_stack(|| match test {
            Bool::And(tests) => tests.iter().try_fold(set.clone(), |set, test| self.filter(&set, test)),
            Bool::Or(tests) => {
                Ok(self.union(tests.iter().map(|test| self.filter(set, test)).collect::<Evaluated<_>>()?)?)
            }
            Bool::Not(test) => Ok(self.difference(set, &self.filter(set, test)?)?),
            Bool::Exists(nodes) if nodes.is_relative() => self.having(set, nodes),
            _ => {
                let nodes = self.list(&self.may_pass(set, test)?)?;
                self.note("a column of values");
                Ok(passing(&nodes, &self.test_all(test, Focus::of(&nodes))?).into())
            }
        })
    }

    /// A test on any number of rows, in as many batches as the memory calls for.
    pub(super) fn test_all(&self, test: &Bool, focus: Focus<'_>) -> Evaluated<Vec<bool>> {
        Ok(in_batches(focus.len(), |rows| self.tests(test, focus.slice(rows)))?.concat())
    }

    /// The nodes from which a relative path finds something: out along the steps, then back.
    pub(super) fn having(&self, set: &Set, nodes: &Nodes) -> Evaluated<Set> {
        let steps = match nodes {
            Nodes::Path { steps, .. } => steps,
            Nodes::Union(operands) => {
                return Ok(self.union(
                    operands.iter().map(|nodes| self.having(set, nodes)).collect::<Evaluated<_>>()?,
                )?);
            }
            _ => return Ok(set.clone()),
        };
        let mut contexts = Vec::with_capacity(steps.len());
        let is_structural = steps.iter().all(|step| step.predicates.is_empty() && step.axis.is_downward());
        let mut found = set.clone();
        for step in steps {
            found = self.may_lead_on(&found, step)?;
            let next = match self.all_candidates(&found, step, is_structural)? {
                Some(candidates) => self.filter_step(candidates, step, &step.predicates)?,
                None => self.step(&found, step)?,
            };
            contexts.push(std::mem::replace(&mut found, next));
        }
        contexts.iter().zip(steps).try_rfold(found, |found, (context, step)| {
            self.traced(|| format!("having {}", step.head()), || self.step_back(context, step, &found))
        })
    }

    /// The way back discards what the way out should not have found. So from a dense context the
    /// way out needs no join, and the nodes to seek with come from the far end. But a test of values
    /// costs too much to be made on nodes that a listed context could have ruled out.
    fn all_candidates(&self, context: &Set, step: &Step, is_structural: bool) -> Result<Option<Set>> {
        let goes_down = step.axis.is_downward() && !step.axis.includes_self() && step.axis != Axis::Namespace;
        let needs_join = match context {
            Set::Every(source) => source.shape.is_none(),
            Set::Listed(nodes) => is_structural && !nodes.is_empty(),
        };
        // To search a block for a value costs less than to join it.
        let is_searched =
            matches!(context, Set::Listed(nodes) if step.text_look_up().is_some() && fill_their_span(nodes));
        if !(needs_join || is_searched) || !goes_down || !step.has_fixed_positions() {
            return Ok(None);
        }
        let candidates = within_reach(self.candidates(step.axis, &step.test)?, context);
        if !is_searched && !self.is_dense(context, &Set::Every(candidates.clone()))? {
            return Ok(None);
        }
        Ok(Some(Set::Every(self.on_related_paths(candidates, Relation::along(step.axis), context))))
    }

    /// The nodes of `context` from which `step` reaches a node of `found`.
    fn step_back(&self, context: &Set, step: &Step, found: &Set) -> Evaluated<Set> {
        if !step.has_fixed_positions() {
            let (context, found) = (self.list(context)?, self.list(found)?);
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
            return Ok(self.related(context, relation, found)?);
        }
        // An attribute among the results is there as itself, never as a descendant.
        let others = self.sift(found, |_| true, |node| !node.is_attached())?;
        Ok(self.union(vec![
            self.related(context, Relation::Same, found)?,
            self.related(context, relation, &others)?,
        ])?)
    }

    /// Whether each node, in any order, is one from which a relative path finds something.
    pub(super) fn each_having(&self, nodes: &[Entry], path: &Nodes) -> Evaluated<Vec<bool>> {
        let distinct = super::groups::Distinct::of(nodes);
        let having = self.list(&self.having(&distinct.nodes.to_vec().into(), path)?)?;
        Ok(distinct.spread(distinct.nodes.iter().map(member_of(&having)).collect()))
    }
}

pub(super) fn passing(nodes: &[Entry], passed: &[bool]) -> Vec<Entry> {
    nodes.iter().zip(passed).filter(|(_, passed)| **passed).map(|(node, _)| *node).collect()
}

/// Each node's position among those with its parent, and how many they are.
fn positions_among_siblings(nodes: &[Entry]) -> (Vec<usize>, Vec<usize>) {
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
