//! Running a path, in partitions where that is possible and pays.

use super::Evaluator;
use super::focus::Focus;
use super::pipeline::Pipeline;
use crate::engine::access::{NodeSet, Scan, test_of_leaves};
use crate::engine::partition::{Boundaries, Partitioner, SpanningNodes, boundaries};
use crate::engine::stop::Evaluated;
use crate::model::Kinds;
use crate::xpath::plan::{Axis, Nodes, Step};

/// A node-set as pieces that follow one another in document order, and are computed as they are taken.
pub(crate) enum Partitions {
    /// One piece, which is `None` once it has been taken.
    Whole(Option<NodeSet>),
    Several(Pipeline),
}

impl From<NodeSet> for Partitions {
    fn from(set: NodeSet) -> Self {
        Self::Whole(Some(set))
    }
}

impl Evaluator<'_> {
    /// As [`Evaluator::select`], but a path over much data is run only as its partitions are taken.
    pub(crate) fn select_partitioned(&self, nodes: &Nodes, focus: Focus<'_>) -> Evaluated<Partitions> {
        match nodes {
            Nodes::At(variable, nodes) => self.select_partitioned(nodes, focus.at(*variable)),
            Nodes::Path { start, steps } if !nodes.is_correlated() => {
                self.walk_partitioned(self.select(start, focus)?, steps)
            }
            _ => Ok(self.select(nodes, focus)?.into()),
        }
    }

    /// Takes the leading steps that need no join, up to and including the first that has predicates. Their
    /// nodes are the *records*. Those predicates and the remaining steps then run in partitions, or else all
    /// at once.
    pub(super) fn walk_partitioned(&self, mut set: NodeSet, mut steps: &[Step]) -> Evaluated<Partitions> {
        let mut reached = None;
        while let [step, later @ ..] = steps
            && reached.is_none()
            && needs_no_join(&set, step)
            && test_of_leaves(&self.scanner, &set, step).is_none()
        {
            (set, steps) = (self.step_with(&set, step, &[])?, later);
            reached = (!step.predicates.is_empty()).then_some(step);
        }
        let has_work = reached.is_some() || !steps.is_empty();
        if let NodeSet::Lazy(records) = &set
            && has_work
            && let Some(partitions) = self.partitioned(records, reached, steps)?
        {
            return Ok(partitions);
        }
        Ok(self.finish_walk(set, reached, steps)?.into())
    }

    /// `None` if the records are few, or the work on them cannot be divided.
    fn partitioned(
        &self,
        records: &Scan,
        reached: Option<&Step>,
        steps: &[Step],
    ) -> Evaluated<Option<Partitions>> {
        let scanner = &self.scanner;
        let first_end = scanner.end_of_blocks(records, scanner.sizes.first_partition_blocks)?;
        let Some(first_end) = first_end.filter(|_| !records.kinds.meets(Kinds::DOCUMENT)) else {
            return Ok(None);
        };
        if let Some(step) = reached
            && self.starts_from_text_index(&NodeSet::Lazy(records.clone()), step)?
        {
            return Ok(None);
        }
        let traced = scanner.trace.operators_traced();
        let several = |steps: &[Step], boundaries, spanning| {
            let partitioner = Partitioner::new(records.clone(), boundaries, spanning, &scanner.sizes);
            Partitions::Several(Pipeline::new(partitioner, reached, steps, traced))
        };
        let spanning = reached.map_or(Ok(None), |step| {
            SpanningNodes::find(scanner, records, step, first_end, |nodes| {
                self.filter_step(nodes, step, &step.predicates)
            })
        })?;
        let Some(spanning) = spanning else {
            let boundaries = boundaries(scanner, records, reached, steps)?;
            return Ok(boundaries.map(|boundaries| several(steps, boundaries, SpanningNodes::none())));
        };
        // Steps from a node that spans partitions lead into all of them, so only the predicates are partitioned.
        let boundaries = Boundaries { nodes: vec![records.clone()], reads_values: spanning.reads_subtrees };
        let passing = several(&[], boundaries, spanning);
        Ok(Some(match steps {
            [] => passing,
            _ => self.finish_walk(self.gather(passing, u64::MAX)?, None, steps)?.into(),
        }))
    }

    pub(super) fn finish_walk(
        &self,
        mut set: NodeSet,
        reached: Option<&Step>,
        mut steps: &[Step],
    ) -> Evaluated<NodeSet> {
        if let NodeSet::Lazy(records) = &set
            && let Some(walked) = self.walk_to_most_selective(records, reached, steps)?
        {
            (set, steps) = walked;
        } else if let Some(step) = reached {
            set = self.filter_step(set, step, &step.predicates)?;
        }
        steps.iter().try_fold(set, |context, step| self.step(&context, step))
    }

    pub(crate) fn next_partition(&self, partitions: &mut Partitions) -> Evaluated<Option<NodeSet>> {
        match partitions {
            Partitions::Whole(set) => Ok(set.take()),
            Partitions::Several(pipeline) => pipeline.next(self),
        }
    }

    /// Says that all the partitions will be taken, so other threads may work ahead. `explain` uses one thread,
    /// so that its counts are the same each time.
    pub(crate) fn expect_all(&self, partitions: &mut Partitions) {
        if let Partitions::Several(pipeline) = partitions
            && !self.scanner.trace.is_explaining()
        {
            pipeline.run_ahead();
        }
    }

    /// The first partitions as one set, with at least `wanted` nodes if there are so many.
    pub(super) fn gather(&self, mut partitions: Partitions, wanted: u64) -> Evaluated<NodeSet> {
        if let Partitions::Whole(Some(set)) = partitions {
            return Ok(set);
        }
        if wanted == u64::MAX {
            self.expect_all(&mut partitions);
        }
        let mut nodes = Vec::new();
        while (nodes.len() as u64) < wanted
            && let Some(set) = self.next_partition(&mut partitions)?
        {
            nodes.extend_from_slice(&self.scanner.materialise(&set)?);
        }
        Ok(nodes.into())
    }

    pub(crate) fn count_partitions(&self, mut partitions: Partitions) -> Evaluated<u64> {
        self.expect_all(&mut partitions);
        let mut count = 0;
        while let Some(set) = self.next_partition(&mut partitions)? {
            count += self.scanner.count(&set)?;
        }
        Ok(count)
    }
}

/// Whether a step's nodes, before its predicates, are a lazy set.
fn needs_no_join(context: &NodeSet, step: &Step) -> bool {
    let NodeSet::Lazy(scan) = context else { return false };
    (scan.paths.is_some() || scan.kinds == Kinds::DOCUMENT)
        && step.axis.is_downward()
        && step.axis != Axis::Namespace
        && step.has_fixed_positions()
}
