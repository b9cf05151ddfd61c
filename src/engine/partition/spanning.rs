//! Records that span partitions, as the root does among the records of `//*[...]`.
//!
//! They are few. So they are tested together beforehand, and partitions may then end inside them.

use std::ops::RangeInclusive;

use super::boundaries::reads_inside;
use crate::engine::access::{NodeSet, Scan, Scanner};
use crate::engine::stop::Evaluated;
use crate::model::Entry;
use crate::xpath::plan::Step;
use crate::{Order, Result};

pub(crate) struct SpanningNodes {
    /// Their ranges have more numbers than this.
    width: u64,
    all: Vec<Entry>,
    passing: Vec<Entry>,
    /// The test can read the string value of one of them.
    pub reads_subtrees: bool,
}

impl SpanningNodes {
    pub(crate) fn none() -> Self {
        Self { width: u64::MAX, all: Vec::new(), passing: Vec::new(), reads_subtrees: false }
    }

    /// Finds the records that are wider than the first partition, which ends at `first_end`, and gives them
    /// to `filter`, which applies the step's predicates. `None` if there are none, or if they cannot be
    /// tested apart from the others.
    pub(crate) fn find(
        scanner: &Scanner<'_>,
        records: &Scan,
        step: &Step,
        first_end: Order,
        filter: impl FnOnce(NodeSet) -> Evaluated<NodeSet>,
    ) -> Evaluated<Option<Self>> {
        let width = first_end.0.abs_diff(scanner.start_of_blocks(records)?.0);
        let wide = Self { width, ..Self::none() };
        let all = scanner.search(
            records,
            |header| header.reach.0.abs_diff(header.first.0) > width,
            |node| wide.contains(node),
        )?;
        let reads_subtrees = if all.is_empty() { None } else { reads_inside(scanner, records, step)? };
        let Some(reads_subtrees) = reads_subtrees else { return Ok(None) };
        // Nested records share their text only in one run, which is quicker if they fit the memory.
        if reads_subtrees && scanner.bound(records)?.0 <= scanner.sizes.batch_entries {
            return Ok(None);
        }
        let passing = scanner.owned_list(filter(all.clone().into())?)?;
        Ok(Some(Self { width, all, passing, reads_subtrees }))
    }

    pub(crate) fn contains(&self, node: &Entry) -> bool {
        node.max.0.abs_diff(node.order.0) > self.width
    }

    /// The records to test in a partition. A lazy set is quicker to test than a list, so the spanning nodes
    /// are left in it, unless their long string values would be read again.
    pub(crate) fn to_test(&self, scanner: &Scanner<'_>, records: Scan) -> Result<NodeSet> {
        let has_some = self.all.iter().any(|node| records.range.contains(&node.order));
        let records = NodeSet::Lazy(records);
        if self.reads_subtrees && has_some {
            scanner.retain(&records, |_| true, |node| !self.contains(node))
        } else {
            Ok(records)
        }
    }

    /// A node that spans partitions was tested on only part of its subtree in this one. This replaces that
    /// result with the one computed beforehand.
    pub(crate) fn correct(
        &self,
        scanner: &Scanner<'_>,
        result: NodeSet,
        partition: &RangeInclusive<Order>,
    ) -> Result<NodeSet> {
        let starting_here = |nodes: &[Entry]| {
            let nodes = &nodes[nodes.partition_point(|node| node.order < *partition.start())..];
            nodes[..nodes.partition_point(|node| node.order <= *partition.end())].to_vec()
        };
        if starting_here(&self.all).is_empty() {
            return Ok(result);
        }
        let others = scanner.retain(&result, |_| true, |node| !self.contains(node))?;
        scanner.union(vec![others, starting_here(&self.passing).into()])
    }
}
