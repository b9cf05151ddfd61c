//! Access methods: the code that reads the packed streams. `eval` decides which of them to call.
//!
//! - A [`Scan`] describes nodes by kind, name, range and [`PathSet`]. A [`Scanner`] reads them, a block at a
//!   time.
//! - A [`NodeSet`] is either such a scan (*lazy*) or a list of entries (*materialised*).
//! - A semi-join filters its *candidates*. It keeps those that stand in a [`Relation`] to some node of the
//!   other set.
//!
//! For `[b]` in `//a[b]`, the candidates are the `a` elements and the relation is `ParentOf`. `semi_join`
//! first narrows their scan to the paths that have a child `b`. It then reads the stream of `b` into a bitmap
//! of parents' numbers. Last it reads the stream of `a`, skips each block whose range has no bit set, and
//! keeps the nodes whose bit is set.
//!
//! `lookup` finds the nodes that have a given value, `search` those whose text has a given string, and
//! `values` reads the values of given nodes.

mod bitmap;
mod distinct;
mod lookup;
mod nearest;
mod node_set;
mod path_set;
mod reading;
mod relation;
mod scan;
mod search;
mod selection;
mod semi_join;
mod strings;
mod values;

use std::cell::Cell;
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::sync::Arc;

pub(super) use distinct::{Distinct, Gather};
pub(super) use lookup::{look_up, may_lead_on, may_pass, test_of_leaves};
pub(super) use nearest::nearest;
pub(crate) use node_set::NodeSet;
pub(super) use node_set::{in_document_order, member_of};
pub(super) use path_set::PathSet;
pub(super) use relation::Relation;
pub(super) use scan::{EVERYWHERE, Scan};
pub(super) use search::{Needle, Searched, is_narrowed_by_index, search, suits_look_up};
pub(super) use semi_join::{fill_their_span, on_related_paths, semi_join, within_reach};
pub(crate) use strings::StringColumn;
pub(super) use values::{name_properties, row_values, string_values};

use super::node_reader::NodeReader;
use super::stop::Evaluated;
use super::storage::NodeStorage;
use super::trace::Trace;
use crate::model::{PathSummary, Sizes};
use crate::{Order, Result};

/// Reads the nodes of one query.
pub(crate) struct Scanner<'a> {
    pub nodes: Rc<NodeReader<'a>>,
    pub summary: Option<Arc<PathSummary>>,
    pub sizes: Sizes,
    pub trace: Rc<Trace>,
    /// The first and last number of the running partition. No step reaches a node outside it.
    partition: Cell<(Order, Order)>,
    index_answers: search::IndexAnswers,
}

/// How often a loop over rows checks for an interrupt. The work on one row can be as large as its document,
/// and may include no read from the store, which is where an interrupt is otherwise noticed.
const ROWS_PER_POLL: usize = 512;

impl<'a> Scanner<'a> {
    pub(crate) fn new(nodes: Rc<NodeReader<'a>>) -> Result<Self> {
        let storage = nodes.storage();
        storage.require_fresh()?;
        let (summary, sizes) = (storage.summary()?, storage.sizes());
        let (trace, index_answers) = Default::default();
        Ok(Self { nodes, summary, sizes, trace, partition: EVERYWHERE.into_inner().into(), index_answers })
    }

    pub(crate) fn storage(&self) -> &dyn NodeStorage {
        self.nodes.storage()
    }

    pub(crate) fn partition(&self) -> RangeInclusive<Order> {
        let (first, last) = self.partition.get();
        first..=last
    }

    /// Runs steps that reach no node outside `partition`.
    pub(crate) fn in_partition<T>(&self, partition: RangeInclusive<Order>, run: impl FnOnce() -> T) -> T {
        let outer = self.partition.replace(partition.into_inner());
        let outcome = run();
        self.partition.set(outer);
        outcome
    }

    /// Runs one operator of the tree that `explain` prints.
    pub(crate) fn traced(
        &self,
        label: impl FnOnce() -> String,
        run: impl FnOnce() -> Evaluated<NodeSet>,
    ) -> Evaluated<NodeSet> {
        self.trace.operator(label, run, |set| self.count(set.as_ref().ok()?).ok())
    }

    /// To be called for each row of a loop that reads nothing from the store.
    #[inline]
    pub(crate) fn poll_interrupt(&self, row: usize) -> Result<()> {
        if (row + 1).is_multiple_of(ROWS_PER_POLL) { self.storage().check_interrupt() } else { Ok(()) }
    }

    /// A value for each row, in a loop that can be interrupted.
    pub(crate) fn map_rows<T>(&self, rows: usize, mut compute: impl FnMut(usize) -> T) -> Result<Vec<T>> {
        let mut column = Vec::with_capacity(rows);
        for start in (0..rows).step_by(ROWS_PER_POLL) {
            column.extend((start..rows.min(start + ROWS_PER_POLL)).map(&mut compute));
            self.poll_interrupt(column.len() - 1)?;
        }
        Ok(column)
    }
}
