//! What a join did.

use std::time::Duration;

/// The work of one join. A figure that does not apply to the algorithm is zero.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// Pairs or matches found.
    pub results: u64,
    /// Nodes and segments that cursors delivered, counting each time that one was read again.
    pub rows_read: u64,
    /// Jumps through a B+-tree. A twig join makes one for each list that it opens.
    pub seeks: u64,
    /// Tests of one node's position against another's.
    pub comparisons: u64,
    /// The most nodes held at once on stacks or in a queue.
    pub peak_length: u64,
    /// Pairs that a twig join kept for stitching, whether or not they ended in a match.
    pub intermediate_pairs: u64,
    /// Nodes and links of structural indexes that filtering looked at.
    pub index_nodes_visited: u64,
    /// The lengths of the lists of a pattern's tags, added up. Value tests are not taken into account.
    pub elements_before: u64,
    /// The same after filtering on a structural index.
    pub elements_after: u64,
    /// Time spent building indexes that the algorithm needs and the store lacks.
    pub build_time: Duration,
    /// Time spent filtering on a structural index.
    pub filter_time: Duration,
    /// Time spent reading lists, joining, and handing over the results.
    pub join_time: Duration,
}

impl Stats {
    /// Counts a comparison and passes its outcome on.
    pub(crate) fn compared(&mut self, outcome: bool) -> bool {
        self.comparisons += 1;
        outcome
    }

    /// Completes the figures of a filter with those of the join that ran in memory on what it had read.
    pub(crate) fn with_matching(self, joined: &Self, total_time: Duration) -> Self {
        Self {
            results: joined.results,
            comparisons: joined.comparisons,
            peak_length: joined.peak_length,
            intermediate_pairs: joined.intermediate_pairs,
            join_time: total_time - self.filter_time,
            ..self
        }
    }

    pub(crate) fn holding(&mut self, nodes: usize) {
        self.peak_length = self.peak_length.max(nodes as u64);
    }
}
