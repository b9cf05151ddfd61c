//! Starting a path from its most selective step.
//!
//! In `//a/b[c]/d`, a few `b` may have a `c` while nearly every `b` is in an `a`. To join `a` with `b` first
//! would list them all. So the `b` with a `c` are found first. A pass of semi-joins goes up from them to the
//! first step, and a second comes down over the short lists that the first has left (Yannakakis's reduction).

use super::Evaluator;
use crate::Result;
use crate::engine::access::{NodeSet, Relation, Scan, on_related_paths, semi_join};
use crate::engine::stop::Evaluated;
use crate::xpath::plan::{Axis, Bool, Predicate, Step};
use crate::xpath::with_stack;

/// Going up and down again pays only from a step that has this many times fewer nodes than each before it.
const LEAST_GAIN: u64 = 4;
/// Without a summary, a predicate is taken to keep at most one in this many of the nodes of its rarest name.
const PREDICATE_SELECTIVITY: u64 = 4;

impl Evaluator<'_> {
    /// Applies the predicates of the step that `reached` the records, and takes the leading `steps` up to the
    /// most selective. Returns its nodes and the remaining steps, or `None` if it is best to go from the left.
    pub(super) fn walk_to_most_selective<'s>(
        &self,
        records: &Scan,
        reached: Option<&Step>,
        steps: &'s [Step],
    ) -> Evaluated<Option<(NodeSet, &'s [Step])>> {
        let Some(mut candidates) = self.candidates_to_most_selective(records, reached, steps)? else {
            return Ok(None);
        };
        let (taken, rest) = steps.split_at(candidates.len() - 1);
        let filtered = |set, step: Option<&Step>| match step {
            Some(step) => self.filter_step(set, step, &step.predicates),
            None => Ok(set),
        };
        let last = candidates.len() - 1;
        let first = self.scanner.traced(
            || taken[last - 1].head(),
            || {
                self.scanner.trace.note("the most selective step");
                Ok(candidates[last].clone())
            },
        )?;
        candidates[last] = NodeSet::Materialised(self.scanner.materialise(&filtered(first, taken.last())?)?);
        for (index, step) in taken.iter().enumerate().rev() {
            let (upper, lower, up) =
                (&candidates[index], &candidates[index + 1], Relation::along(step.axis).inverse());
            let having = || Ok(semi_join(&self.scanner, upper, up, lower)?);
            let upper = self.scanner.traced(|| format!("having {}", step.head()), having)?;
            candidates[index] = filtered(upper, taken[..index].last().or(reached))?;
        }
        let mut found = candidates[0].clone();
        for (step, lower) in taken.iter().zip(&candidates[1..]) {
            let down = || Ok(semi_join(&self.scanner, lower, Relation::along(step.axis), &found)?);
            found = self.scanner.traced(|| step.head(), down)?;
        }
        Ok(Some((found, rest)))
    }

    /// The records, and a lazy superset of each step's nodes up to the most selective, if that is not the first.
    fn candidates_to_most_selective(
        &self,
        records: &Scan,
        reached: Option<&Step>,
        steps: &[Step],
    ) -> Result<Option<Vec<NodeSet>>> {
        let steps = &steps[..steps.iter().take_while(|step| is_twig(step)).count()];
        let mut candidates = vec![NodeSet::Lazy(records.clone())];
        if steps.is_empty()
            || !reached.is_none_or(has_only_branches)
            || self.scanner.at_most(&candidates[0])? < self.scanner.sizes.block_nodes
        {
            return Ok(None);
        }
        let (mut least, mut chosen) = (self.estimate(&candidates[0], reached)?, 0);
        for step in steps {
            let next = self.below(&candidates[candidates.len() - 1], step)?;
            let estimate = self.estimate(&next, Some(step))?;
            if estimate * LEAST_GAIN <= least {
                chosen = candidates.len();
            }
            least = least.min(estimate);
            candidates.push(next);
        }
        candidates.truncate(chosen + 1);
        Ok((chosen > 0).then_some(candidates))
    }

    /// A lazy superset of a step's nodes, from a lazy context.
    fn below(&self, context: &NodeSet, step: &Step) -> Result<NodeSet> {
        let mut candidates = self.scanner.candidates(step.axis, &step.test)?;
        if let NodeSet::Lazy(scan) = context {
            candidates = candidates.within(*scan.range.start(), *scan.range.end());
        }
        Ok(NodeSet::Lazy(on_related_paths(&self.scanner, candidates, Relation::along(step.axis), context)))
    }

    /// About how many of a lazy set pass a step's predicates, going by the rarest nodes that they ask for.
    fn estimate(&self, set: &NodeSet, step: Option<&Step>) -> Result<u64> {
        let mut least = self.scanner.estimate(set)?;
        for branch in step.iter().flat_map(|step| &step.predicates).filter_map(branch_of) {
            let mut context = set.clone();
            for step in branch {
                context = self.below(&context, step)?;
                let nodes = with_stack(|| self.estimate(&context, Some(step)))?;
                least = least.min(if self.scanner.summary.is_some() {
                    nodes
                } else {
                    nodes / PREDICATE_SELECTIVITY
                });
            }
        }
        Ok(least)
    }
}

/// Whether a step goes down, and tests only for paths of such steps. Those cost little on any node, cannot
/// fail, and have no positions that the order of the joins could change.
fn is_twig(step: &Step) -> bool {
    matches!(step.axis, Axis::Child | Axis::Descendant | Axis::Attribute) && has_only_branches(step)
}

fn has_only_branches(step: &Step) -> bool {
    let is_branch = |predicate| branch_of(predicate).is_some_and(|steps| steps.iter().all(is_twig));
    with_stack(|| step.predicates.iter().all(is_branch))
}

/// The steps of a predicate that is a relative path.
fn branch_of(predicate: &Predicate) -> Option<&[Step]> {
    if let Predicate::Test(Bool::Exists(path)) = predicate { path.relative_steps() } else { None }
}
