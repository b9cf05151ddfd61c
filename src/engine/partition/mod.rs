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
use crate::model::{Entry, Sizes};
use crate::{Order, Result};

/// A partition has at most this many times the records of the one before.
const MOST_GROWTH: u64 = 4;
/// The first partition is this many times smaller if it reads string values, since each may be long.
const SHRINK_FOR_VALUES: usize = 8;

/// Chooses one partition after another, and sizes each by the work of the last.
pub(super) struct Partitioner {
    records: Scan,
    boundaries: Boundaries,
    spanning: SpanningNodes,
    /// Where the next partition starts, unless the last has run.
    next: Option<Order>,
    /// How many blocks of records it is to have.
    blocks: usize,
}

impl Partitioner {
    pub(super) fn new(records: Scan, boundaries: Boundaries, spanning: SpanningNodes, sizes: &Sizes) -> Self {
        let blocks = sizes.first_partition_blocks.div_ceil(if boundaries.reads_values {
            SHRINK_FOR_VALUES
        } else {
            1
        });
        Self { records, boundaries, spanning, next: Some(*EVERYWHERE.start()), blocks }
    }

    /// Runs `steps` on the records of the next partition. `None` after the last partition.
    pub(super) fn run_next(
        &mut self,
        scanner: &Scanner<'_>,
        steps: impl FnOnce(NodeSet) -> Evaluated<NodeSet>,
    ) -> Evaluated<Option<NodeSet>> {
        let Some(first) = self.next else { return Ok(None) };
        let partition = self.partition_from(scanner, first)?;
        let records = self.spanning.to_test(scanner, self.records.clone().within(first, *partition.end()))?;
        self.next = partition.end().0.checked_add(1).map(Order);
        scanner.trace.take_work();
        let result = scanner.in_partition(partition.clone(), || steps(records));
        let Work { new, reread } = scanner.trace.take_work();
        let target = scanner.sizes.partition_nodes.max(reread * scanner.sizes.new_per_reread);
        self.blocks =
            ((self.blocks as u64).saturating_mul(target) / new.max(target / MOST_GROWTH)).max(1) as usize;
        Ok(Some(self.spanning.correct(scanner, result?, &partition)?))
    }

    fn partition_from(&self, scanner: &Scanner<'_>, first: Order) -> Result<RangeInclusive<Order>> {
        let rest = self.records.clone().within(first, *EVERYWHERE.end());
        let Some(cut) = scanner.end_of_blocks(&rest, self.blocks)? else {
            return Ok(first..=*EVERYWHERE.end());
        };
        // The nodes that the cut would split lie one inside another, so the end of the outermost splits none.
        let mut last = cut;
        for nodes in &self.boundaries.nodes {
            let is_split = |node: &Entry| node.max > cut && !self.spanning.contains(node);
            let split =
                scanner.search(&nodes.clone().within(first, cut), |header| header.reach > cut, is_split)?;
            last = split.iter().fold(last, |last, node| last.max(node.max));
        }
        Ok(first..=last)
    }
}
