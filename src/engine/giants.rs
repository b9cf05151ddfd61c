//! Records that no stretch can hold, as the root is among the records of `//*[...]`.
//!
//! They are few. So they are tested together beforehand, and stretches are cut through them.
//! A giant's string value would be read again by every stretch, so tests that may read one run whole.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::source::Source;
use super::{Evaluated, Evaluator, Set};
use crate::store::Entry;
use crate::xpath::plan::Step;
use crate::{Order, Result};

pub(super) struct Giants {
    /// A giant spans more numbers than this.
    width: u64,
    all: Rc<Vec<Entry>>,
    passing: Rc<Vec<Entry>>,
}

impl Giants {
    pub(super) fn none() -> Self {
        Self { width: u64::MAX, all: Rc::default(), passing: Rc::default() }
    }

    pub(super) fn has(&self, node: &Entry) -> bool {
        node.max.0.abs_diff(node.order.0) > self.width
    }
}

impl Evaluator<'_> {
    /// The records that are wider than the first stretch, which ends at `first_end`, tested by the
    /// step's predicates. `None` if there are none, or if they cannot be tested apart.
    pub(super) fn giants(
        &self,
        records: &Source,
        step: &Step,
        first_end: Order,
    ) -> Evaluated<Option<Giants>> {
        let width = first_end.0.abs_diff(self.start_of_blocks(records)?.0);
        let giants = Giants { width, ..Giants::none() };
        let all = self.search(
            records,
            |head| head.reach.0.abs_diff(head.first.0) > width,
            |node| giants.has(node),
        )?;
        if all.is_empty() || !self.tests_only_inside(records, step)? {
            return Ok(None);
        }
        let all = Rc::new(all);
        let passing = self.list(&self.filter_step(Set::Listed(all.clone()), step, &step.predicates)?)?;
        Ok(Some(Giants { width, all, passing }))
    }

    /// Mends a stretch's part, whose giants were tested on only some of what they hold.
    pub(super) fn with_giants(
        &self,
        part: Set,
        giants: &Giants,
        stretch: &RangeInclusive<Order>,
    ) -> Result<Set> {
        let in_stretch = |nodes: &[Entry]| {
            let nodes = &nodes[nodes.partition_point(|node| node.order < *stretch.start())..];
            nodes[..nodes.partition_point(|node| node.order <= *stretch.end())].to_vec()
        };
        if in_stretch(&giants.all).is_empty() {
            return Ok(part);
        }
        let others = self.sift(&part, |_| true, |node| !giants.has(node))?;
        self.union(vec![others, in_stretch(&giants.passing).into()])
    }
}
