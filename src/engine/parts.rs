//! A path over much data, a stretch of the store at a time.
//!
//! The first steps of a path are taken on the summary, and end on its *records*. The rest is run for
//! one stretch of records after another, cut where no [enclosing](super::enclosure) node is split.
//! So its lists stay small enough for the processor's cache, and its first nodes come early.

use std::ops::RangeInclusive;

use super::enclosure::Enclosure;
use super::giants::Giants;
use super::shape::DOCUMENT;
use super::source::{EVERYWHERE, Source};
use super::trace::Work;
use super::{Evaluated, Evaluator, Focus, Set};
use crate::store::Entry;
use crate::store::packed::Head;
use crate::xpath::plan::{Axis, Nodes, Step};
use crate::{Order, Result};

/// The blocks of records in the first stretch. Unit tests take stretches that small documents have
/// several of.
const FIRST_BLOCKS: usize = if cfg!(test) { 1 } else { 16 };
/// Where values are read, since each may be long.
const FIRST_BLOCKS_WITH_VALUES: usize = FIRST_BLOCKS.div_ceil(8);
/// Later stretches are sized to read about this many nodes.
const NODES_PER_STRETCH: u64 = if cfg!(test) { 8 } else { 1 << 17 };
/// Each stretch unpacks a block of each stream again. With many streams it grows, to outweigh those.
const NEW_PER_REREAD: u64 = if cfg!(test) { 0 } else { 4 };
const MOST_GROWTH: u64 = 4;

/// A node-set as parts that follow one another in document order.
pub(crate) enum Parts {
    /// `None` once it has been taken.
    Whole(Option<Set>),
    Stretches(Box<Stretches>),
}

pub(crate) struct Stretches {
    records: Source,
    /// The step that reached the records, if its predicates are still to be applied.
    reached: Option<Step>,
    steps: Vec<Step>,
    enclosure: Vec<Source>,
    giants: Giants,
    /// Where the next stretch starts.
    next: Option<Order>,
    blocks: usize,
    /// How many operators the trace had before the first stretch.
    traced: usize,
}

impl From<Set> for Parts {
    fn from(set: Set) -> Self {
        Self::Whole(Some(set))
    }
}

impl Evaluator<'_> {
    /// As [`Evaluator::select`], but a path over much data is run only as its parts are taken.
    pub(crate) fn select_parts(&self, nodes: &Nodes, focus: Focus<'_>) -> Evaluated<Parts> {
        match nodes {
            Nodes::Path { start, steps } => self.walk_in_parts(self.select(start, focus)?, steps),
            _ => Ok(self.select(nodes, focus)?.into()),
        }
    }

    pub(super) fn walk_in_parts(&self, mut set: Set, mut steps: &[Step]) -> Evaluated<Parts> {
        let mut reached = None;
        while let [step, later @ ..] = steps
            && reached.is_none()
            && needs_no_join(&set, step)
            && self.test_of_leaves(&set, step).is_none()
        {
            (set, steps) = (self.step_with(&set, step, &[])?, later);
            reached = (!step.predicates.is_empty()).then_some(step);
        }
        let has_work = reached.is_some() || !steps.is_empty();
        if let Set::Every(records) = &set
            && has_work
            && let Some(parts) = self.in_stretches(records, reached, steps)?
        {
            return Ok(parts);
        }
        Ok(self.finish_walk(set, reached, steps)?.into())
    }

    /// `None` if the records are few, or the work on them cannot be divided.
    fn in_stretches(
        &self,
        records: &Source,
        reached: Option<&Step>,
        steps: &[Step],
    ) -> Evaluated<Option<Parts>> {
        let first_end = self.end_of_blocks(records, FIRST_BLOCKS)?.filter(|_| records.kinds & DOCUMENT == 0);
        let Some(first_end) = first_end else { return Ok(None) };
        let traced = self.operators_traced();
        let stretches = |steps: &[Step], Enclosure { nodes: enclosure, reads_values }, giants| {
            let (records, reached, steps) = (records.clone(), reached.cloned(), steps.to_vec());
            let blocks = if reads_values { FIRST_BLOCKS_WITH_VALUES } else { FIRST_BLOCKS };
            let next = Some(*EVERYWHERE.start());
            Parts::Stretches(Box::new(Stretches {
                records,
                reached,
                steps,
                enclosure,
                giants,
                next,
                blocks,
                traced,
            }))
        };
        let Some(giants) = reached.map_or(Ok(None), |step| self.giants(records, step, first_end))? else {
            let enclosure = self.enclosure(records, reached, steps)?;
            return Ok(enclosure.map(|enclosure| stretches(steps, enclosure, Giants::none())));
        };
        // A giant's steps lead into other stretches, so only the predicates run in them.
        let passing = stretches(&[], Enclosure { nodes: vec![records.clone()], reads_values: false }, giants);
        Ok(Some(match steps {
            [] => passing,
            _ => self.finish_walk(self.gather(passing, u64::MAX)?, None, steps)?.into(),
        }))
    }

    fn finish_walk(&self, mut set: Set, reached: Option<&Step>, steps: &[Step]) -> Evaluated<Set> {
        if let Some(step) = reached {
            set = self.filter_step(set, step, &step.predicates)?;
        }
        steps.iter().try_fold(set, |context, step| self.step(&context, step))
    }

    pub(crate) fn next_part(&self, parts: &mut Parts) -> Evaluated<Option<Set>> {
        let path = match parts {
            Parts::Whole(set) => return Ok(set.take()),
            Parts::Stretches(path) => path,
        };
        let Some(first) = path.next else { return Ok(None) };
        let stretch = self.stretch_from(first, path)?;
        let records = Set::Every(path.records.clone().within(first, *stretch.end()));
        self.work.take();
        path.next = stretch.end().0.checked_add(1).map(Order);
        let outside = self.stretch.replace(stretch.clone());
        let part = self.traced_again(path.traced, "a stretch at a time", || {
            self.finish_walk(records, path.reached.as_ref(), &path.steps)
        });
        self.stretch.replace(outside);
        let Work { new, reread } = self.work.take();
        let target = NODES_PER_STRETCH.max(reread * NEW_PER_REREAD);
        let work = new.max(target / MOST_GROWTH);
        path.blocks = ((path.blocks as u64).saturating_mul(target) / work).max(1) as usize;
        Ok(Some(self.with_giants(part?, &path.giants, &stretch)?))
    }

    fn stretch_from(&self, first: Order, path: &Stretches) -> Result<RangeInclusive<Order>> {
        let rest = path.records.clone().within(first, *EVERYWHERE.end());
        let Some(cut) = self.end_of_blocks(&rest, path.blocks)? else { return Ok(first..=*EVERYWHERE.end()) };
        // The nodes that the cut splits hold one another, so no node is split at the outermost's end.
        let mut last = cut;
        for nodes in &path.enclosure {
            let nodes = nodes.clone().within(first, cut);
            let split = self.search(
                &nodes,
                |head| head.reach > cut,
                |node| node.max > cut && !path.giants.has(node),
            )?;
            last = split.iter().fold(last, |last, node| last.max(node.max));
        }
        Ok(first..=last)
    }

    /// A scan that is no step of the plan, so the blocks that it passes over are not counted.
    pub(super) fn search(
        &self,
        source: &Source,
        near: impl Fn(&Head) -> bool,
        sieve: impl Fn(&Entry) -> bool + Clone,
    ) -> Result<Vec<Entry>> {
        let skipped = self.stats().blocks_skipped;
        let found = self.untraced(|| self.scan(source, near, sieve));
        self.tally(|stats| stats.blocks_skipped = skipped);
        found
    }

    /// A set that starts as the parts do, for at least `wanted` nodes or to their end.
    pub(super) fn gather(&self, mut parts: Parts, wanted: u64) -> Evaluated<Set> {
        if let Parts::Whole(Some(set)) = parts {
            return Ok(set);
        }
        let mut nodes = Vec::new();
        while (nodes.len() as u64) < wanted
            && let Some(part) = self.next_part(&mut parts)?
        {
            nodes.extend_from_slice(&self.list(&part)?);
        }
        Ok(nodes.into())
    }

    pub(crate) fn count_parts(&self, mut parts: Parts) -> Evaluated<u64> {
        let mut count = 0;
        while let Some(part) = self.next_part(&mut parts)? {
            count += self.count(&part)?;
        }
        Ok(count)
    }
}

/// Whether a step's nodes, before its predicates, can be described without reading any.
fn needs_no_join(context: &Set, step: &Step) -> bool {
    let Set::Every(source) = context else { return false };
    (source.shape.is_some() || source.kinds == DOCUMENT)
        && step.axis.is_downward()
        && step.axis != Axis::Namespace
        && step.has_fixed_positions()
}
