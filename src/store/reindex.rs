//! Mending the base tables, and rebuilding the derived data.

use std::borrow::Borrow;

use rusqlite::Connection;

use super::check::Audit;
use super::schema::{self, Meta};
use super::transaction::Writing;
use super::{Problem, Store, levels, packed};
use crate::{Error, Order, Result};

/// What [`Store::reindex`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReindexReport {
    /// Every kind of change that was made to the base tables.
    pub repairs: Vec<Problem>,
}

impl<C: Borrow<Connection>> Store<C> {
    /// Makes the store whole again after another client has changed its base tables.
    ///
    /// Each node keeps its number, name and value, and the other columns are computed from those.
    /// A deletion is carried through to what was inside the deleted document, element or attribute.
    /// Then the derived data are rebuilt. If a repair would be a guess, nothing is changed, and the
    /// error is [`Error::Unmendable`].
    pub fn reindex(&mut self) -> Result<ReindexReport> {
        let mut writing = Writing::begin(self.connection())?;
        schema::reset_indexes(&writing)?;
        let mut audit = Audit::mending(&writing);
        audit.base_tables()?;
        let (repairs, faults): (Vec<_>, Vec<_>) =
            audit.into_problems().into_iter().partition(Problem::is_mendable);
        if !faults.is_empty() {
            return Err(Error::Unmendable(faults));
        }
        schema::create_indexes(&writing)?;
        schema::recreate_derived(&writing)?;
        packed::learn(&writing, Order(0), Order(i64::MAX))?;
        levels::list_gapped(&writing, Order(0))?;
        writing.meta = Meta { stale: false, derived_format: schema::DERIVED_FORMAT, ..Meta::read(&writing)? };
        writing.commit()?;
        Ok(ReindexReport { repairs })
    }
}
