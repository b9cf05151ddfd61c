//! Cutting a path's work into partitions, so that its lists fit the processor's cache and its first nodes
//! come early. `explain` shows this as "a stretch at a time".
//!
//! The first steps of a path are taken on the summary, and end on its *records*. The other steps run for one
//! range of numbers after another. In `//book[price > 5]/title` the records are the books, and a partition
//! may end anywhere but inside a book. `boundaries` works out which nodes must not be split, and `spanning`
//! deals with the few records that are too large for any partition.

mod boundaries;
mod spanning;

use std::ops::RangeInclusive;

pub(super) use boundaries::{Boundaries, boundaries};
pub(super) use spanning::SpanningNodes;

use super::access::{EVERYWHERE, NodeSet, Scan, Scanner};
use super::stop::Evaluated;
use super::trace::Work;
use crate::model::{DocumentRange, Entry, Kinds, Sizes};
use crate::{Order, Result};

/// A partition has at most this many times the records of the one before.
const MOST_GROWTH: u64 = 4;
/// The first partition is this many times smaller if it reads string values, since each may be long.
const SHRINK_FOR_VALUES: usize = 8;

/// Cuts a path's records into partitions, and runs its steps on them.
pub(super) struct Partitioner {
    records: Scan,
    boundaries: Boundaries,
    spanning: SpanningNodes,
    /// How many blocks of records the first partition has.
    first_blocks: usize,
}

/// How far the cutting has come.
pub(super) struct Progress {
    /// Where the next partition starts, unless the last has been cut.
    next: Option<Order>,
    /// How many blocks of records it is to have.
    blocks: usize,
}

#[derive(Clone)]
pub(super) struct Partition {
    pub range: RangeInclusive<Order>,
    blocks: usize,
}

impl Progress {
    pub(super) fn is_finished(&self) -> bool {
        self.next.is_none()
    }

    /// Sizes the next partition by the work that one has taken.
    pub(super) fn learn(&mut self, partition: &Partition, Work { new, reread }: Work, sizes: &Sizes) {
        let target = sizes.partition_nodes.max(reread * sizes.new_per_reread);
        self.blocks = ((partition.blocks as u64).saturating_mul(target) / new.max(target / MOST_GROWTH))
            .max(1) as usize;
    }
}

impl Partitioner {
    pub(super) fn new(records: Scan, boundaries: Boundaries, spanning: SpanningNodes, sizes: &Sizes) -> Self {
        let shrink = if boundaries.reads_values { SHRINK_FOR_VALUES } else { 1 };
        Self { records, boundaries, spanning, first_blocks: sizes.first_partition_blocks.div_ceil(shrink) }
    }

    pub(super) fn start(&self) -> Progress {
        Progress { next: Some(*EVERYWHERE.start()), blocks: self.first_blocks }
    }

    /// The next partition for one of so many threads. `None` after the last.
    pub(super) fn cut(
        &self,
        scanner: &Scanner<'_>,
        progress: &mut Progress,
        threads: usize,
    ) -> Result<Option<Partition>> {
        let Some(first) = progress.next else { return Ok(None) };
        let (rest, mut blocks) = (self.records.clone().within(first, *EVERYWHERE.end()), progress.blocks);
        if threads > 1 {
            // Partitions shrink towards the end, so that the threads finish together.
            let left = scanner.bound(&rest)?.0.div_ceil(scanner.sizes.block_nodes);
            blocks = blocks.min((left / (threads + 1)).max(self.first_blocks.div_ceil(2)));
        }
        let range = self.range_from(scanner, &rest, first, blocks)?;
        progress.next = range.end().0.checked_add(1).map(Order);
        Ok(Some(Partition { range, blocks }))
    }

    /// Runs `steps` on the records of a partition.
    pub(super) fn run(
        &self,
        scanner: &Scanner<'_>,
        partition: &RangeInclusive<Order>,
        steps: impl FnOnce(NodeSet) -> Evaluated<NodeSet>,
    ) -> Evaluated<(NodeSet, Work)> {
        let records = self.records.clone().within(*partition.start(), *partition.end());
        let records = self.spanning.to_test(scanner, records)?;
        scanner.trace.take_work();
        let result = scanner.in_partition(partition.clone(), || steps(records));
        let work = scanner.trace.take_work();
        Ok((self.spanning.correct(scanner, result?, partition)?, work))
    }

    fn range_from(
        &self,
        scanner: &Scanner<'_>,
        rest: &Scan,
        first: Order,
        blocks: usize,
    ) -> Result<RangeInclusive<Order>> {
        let Some(cut) = scanner.end_of_blocks(rest, blocks)? else {
            return Ok(first..=*EVERYWHERE.end());
        };
        // The nodes that the cut would split lie one inside another, so the end of the outermost splits none.
        let mut last = cut;
        for nodes in &self.boundaries.nodes {
            let is_split = |node: &Entry| node.max > cut && !self.spanning.contains(node);
            let mut nodes = nodes.clone().within(first, cut);
            // Document nodes lie in no block that could be skipped, and only one of them can be split.
            let mut split = Vec::new();
            if nodes.kinds.meets(Kinds::DOCUMENT) {
                let around = scanner.storage().documents_holding(&[Entry::document(cut, cut)])?;
                let around = DocumentRange::holding(&around, cut).ok().map(DocumentRange::entry);
                split.extend(around.filter(|node| nodes.range.contains(&node.order) && is_split(node)));
                nodes.kinds = nodes.kinds - Kinds::DOCUMENT;
            }
            split.extend(scanner.search(&nodes, |header| header.reach > cut, is_split)?);
            last = split.iter().fold(last, |last, node| last.max(node.max));
        }
        Ok(first..=last)
    }
}
