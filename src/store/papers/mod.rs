//! The papers' joins on a store: node lists come out of its tables through cursors, and are joined in
//! process.

mod catalog;
mod cursor;
mod scratch;
mod segments;
mod statements;
mod workbench;

use std::borrow::Borrow;

use rusqlite::Connection;

#[cfg(feature = "experiment")]
pub(crate) use workbench::Census;
pub(crate) use workbench::Workbench;
#[cfg(feature = "cli")]
pub(crate) use {catalog::TAGS_SQL, catalog::choose_tag, statements::table_of};

use super::Store;
use crate::join::{Axis, JoinAlgorithm, Pattern, Stats, TwigAlgorithm};
use crate::{Order, Result};

impl<C: Borrow<Connection>> Store<C> {
    /// Hands `emit` every pair of an `upper` node and a `lower` node that lies on `axis` below it, in the
    /// algorithm's own order.
    ///
    /// A tag is a local name, `Q{uri}local`, or either after `@` for an attribute. A local name means the
    /// name in no namespace if the store has it, and otherwise the only name so spelled. A tag that does not
    /// occur gives no pairs. Indexes that the algorithm needs are built in temporary storage, and dropped
    /// afterwards.
    ///
    /// ```
    /// use twigsql::join::{Axis, JoinAlgorithm};
    /// use twigsql::{Input, LoadOptions, Store};
    ///
    /// let mut store = Store::in_memory()?;
    /// store.load(Input::text("nested", "<a><a><b/></a></a>"), &LoadOptions::default())?;
    /// let stats = store.join("a", "b", Axis::Descendant, JoinAlgorithm::CsBpSj, |a, b| {
    ///     println!("{a} {b}");
    ///     Ok(())
    /// })?;
    /// assert_eq!(stats.results, 2);
    /// # Ok::<(), twigsql::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Join`](crate::Error::Join) if a tag is malformed or ambiguous, or the algorithm cannot take
    /// the axis. An error from `emit` ends the join and is returned.
    pub fn join(
        &self,
        upper: &str,
        lower: &str,
        axis: Axis,
        algorithm: JoinAlgorithm,
        emit: impl FnMut(Order, Order) -> Result<()>,
    ) -> Result<Stats> {
        let snapshot = self.snapshot()?;
        snapshot.require_fresh()?;
        Workbench::new(self.connection()).join(upper, lower, axis, algorithm, emit)
    }

    /// Hands `emit` every match of `pattern`: the `order` of each pattern node, in the order written. Matches
    /// come in the algorithm's own order. Tags and indexes are treated as in [`join`](Self::join).
    ///
    /// # Errors
    /// [`Error::Join`](crate::Error::Join) if a tag is ambiguous. An error from `emit` ends the join and is
    /// returned.
    pub fn twig(
        &self,
        pattern: &Pattern,
        algorithm: TwigAlgorithm,
        mut emit: impl FnMut(&[Order]) -> Result<()>,
    ) -> Result<Stats> {
        let snapshot = self.snapshot()?;
        snapshot.require_fresh()?;
        Workbench::new(self.connection()).twig(pattern, algorithm, &mut emit)
    }
}
