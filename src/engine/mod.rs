//! The merge engine: runs a plan with structural joins over the store's packed streams.
//!
//! It works a set at a time, in two modes. Where only the union of results matters, as along a
//! path or in a test for existence, it joins whole sets (`select`). Where each context node needs
//! its own result, as in `count(a) > 2`, it computes a column with a row for each (`each`,
//! `scalar`). Neither reads a stream once for each node. Over much data, both run on one stretch of
//! the store after another (`parts`).

mod arrange;
mod compare;
mod each;
mod enclosure;
mod filter;
mod focus;
mod giants;
mod groups;
mod ids;
mod join;
mod lookup;
mod order_set;
mod parts;
mod scalar;
mod select;
mod selection;
mod set;
mod shape;
mod source;
#[cfg(test)]
mod tests;
mod trace;
mod unread;
mod values;

use std::cell::{Cell, RefCell};
use std::hint::black_box;
use std::ops::RangeInclusive;
use std::sync::{Arc, Once};

pub(crate) use focus::{Focus, in_batches};
pub(crate) use parts::Parts;
pub(crate) use set::Set;
pub(crate) use trace::Operator;
pub use trace::Stats;
pub(crate) use unread::Unread;
pub(crate) use values::Strings;

use crate::store::{Scopes, Snapshot, Summary};
use crate::{Error, Order, Result};

pub(crate) struct Evaluator<'a> {
    snapshot: Snapshot<'a>,
    summary: Option<Arc<Summary>>,
    /// The numbers that hold every node that the running steps can reach.
    stretch: RefCell<RangeInclusive<Order>>,
    scopes: RefCell<Scopes>,
    stats: Cell<Stats>,
    work: Cell<trace::Work>,
    /// The operators that are running, innermost last; empty unless the run is being explained.
    trace: RefCell<Vec<Operator>>,
}

/// Why an evaluation stopped.
pub(crate) enum Stop {
    Failed(Error),
    /// The rows of a focus need too much memory together. Never raised for a single row.
    TooWide,
}

pub(crate) type Evaluated<T> = Result<T, Stop>;

impl<E: Into<Error>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

impl Stop {
    pub(crate) fn into_error(self) -> Error {
        match self {
            Self::Failed(error) => error,
            Self::TooWide => Error::Io(std::io::ErrorKind::OutOfMemory.into()),
        }
    }
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(snapshot: Snapshot<'a>) -> Result<Self> {
        snapshot.require_fresh()?;
        keep_freed_memory();
        let summary = snapshot.summary()?;
        let (scopes, stats, work, trace) = Default::default();
        Ok(Self { snapshot, summary, stretch: source::EVERYWHERE.into(), scopes, stats, work, trace })
    }
}

/// glibc gives freed memory back to the system, and then faults it in again for the next list, unless
/// it has seen a block of half that size freed. So it is shown one, which is never touched.
fn keep_freed_memory() {
    static SHOWN: Once = Once::new();
    SHOWN.call_once(|| drop(black_box(Vec::<u8>::with_capacity(16 << 20))));
}
