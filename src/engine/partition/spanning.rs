//! Records that span partitions, as the root does among the records of `//*[...]`.
//!
//! They are few. So they are tested together beforehand, and partitions may then end inside them. Every
//! partition would read such a node's string value again, so a test that may read one is not partitioned.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::boundaries::tests_only_inside;
use crate::engine::access::{NodeSet, Scan, Scanner};
use crate::engine::stop::Evaluated;
use crate::model::Entry;
use crate::xpath::plan::Step;
use crate::{Order, Result};

pub(crate) struct SpanningNodes {
    /// Their ranges have more numbers than this.
    width: u64,
    all: Rc<Vec<Entry>>,
    passing: Rc<Vec<Entry>>,
}

impl SpanningNodes {
    pub(crate) fn none() -> Self {
        Self { width: u64::MAX, all: Rc::default(), passing: Rc::default() }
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
        if all.is_empty() || !tests_only_inside(scanner, records, step)? {
            return Ok(None);
        }
        let all = Rc::new(all);
        let passing = scanner.materialise(&filter(NodeSet::Materialised(all.clone()))?)?;
        Ok(Some(Self { width, all, passing }))
    }

    pub(crate) fn contains(&self, node: &Entry) -> bool {
        node.max.0.abs_diff(node.order.0) > self.width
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
