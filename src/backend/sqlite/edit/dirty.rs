//! The ranges of numbers that are out of the packed streams until the edit ends.

use std::collections::BTreeMap;

use super::tree;
use crate::backend::sqlite::blocks::BlockTable;
use crate::{Order, Result};

/// Changes that are further apart than this many nodes are not in one run.
const NEAR: usize = 4096;
/// Packing this many nodes again costs about as much as cutting one more range out of their blocks.
const NODES_PER_CUT: usize = 2048;
/// A long range is cut out of the stream of nearly every name. So fewer changes than this share one
/// only if they are next to one another.
const FEW_CHANGES: usize = 32;
const NODES_PER_NEIGHBOUR: usize = 8;

pub(super) struct Dirty<'a> {
    blocks: BlockTable<'a>,
    /// From each range's first number to its last. No two touch.
    ranges: BTreeMap<Order, Order>,
}

impl<'a> Dirty<'a> {
    pub(super) fn new(blocks: BlockTable<'a>) -> Self {
        Self { blocks, ranges: BTreeMap::new() }
    }

    /// To be called before any row numbered `first..=last` is added, changed or deleted.
    pub(super) fn touch(&mut self, first: Order, last: Order) -> Result<()> {
        let reached =
            self.ranges.range(..=Order(last.0 + 1)).rev().take_while(|range| range.1.0 + 1 >= first.0);
        let reached: Vec<_> = reached.map(|(&start, &end)| (start, end)).collect();
        let (mut joined, mut clean) = ((first, last), first);
        for (start, end) in reached.into_iter().rev() {
            if clean < start {
                self.blocks.forget(&[(clean, Order(start.0 - 1))])?;
            }
            (joined, clean) = ((joined.0.min(start), joined.1.max(end)), Order(end.0 + 1));
            self.ranges.remove(&start);
        }
        if clean <= last {
            self.blocks.forget(&[(clean, last)])?;
        }
        self.ranges.insert(joined.0, joined.1);
        Ok(())
    }

    /// Touches each run of `nodes` that lie near one another as one range, so that a block is packed
    /// once however many of its nodes change. `nodes` ascend.
    pub(super) fn expect(&mut self, nodes: impl Iterator<Item = Order>) -> Result<()> {
        let mut nodes = nodes.peekable();
        while let Some(first) = nodes.next() {
            let (mut last, mut count) = (first, 1);
            while nodes.peek().is_some() {
                let horizon = tree::after(self.blocks.connection, last, NEAR)?.unwrap_or(Order(i64::MAX));
                let near = std::iter::from_fn(|| nodes.next_if(|&next| next <= horizon));
                let Some((more, near)) = (1..).zip(near).last() else { break };
                (last, count) = (near, count + more);
            }
            let worth = count * if count < FEW_CHANGES { NODES_PER_NEIGHBOUR } else { NODES_PER_CUT };
            if count > 1 && !tree::has_more_between(self.blocks.connection, first, last, worth)? {
                self.touch(first, last)?;
            }
        }
        Ok(())
    }

    /// The parts of the ranges that lie in `first..=last`.
    pub(super) fn within(&self, first: Order, last: Order) -> impl Iterator<Item = (Order, Order)> {
        let reached = self.ranges.range(..=last).rev().take_while(move |range| *range.1 >= first);
        reached.map(move |(&start, &end)| (start.max(first), end.min(last)))
    }

    pub(super) fn finish(self) -> Result<()> {
        self.ranges.into_iter().try_for_each(|(first, last)| self.blocks.learn(first, last))
    }
}
