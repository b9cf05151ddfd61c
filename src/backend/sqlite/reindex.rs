//! Repairing the base tables, and rebuilding the derived data.

use std::borrow::Borrow;

use rusqlite::Connection;

use super::check::Audit;
use super::schema::{self, Meta};
use super::{Database, Problem, levels, text_index};
use crate::{Error, Order, Result};

/// What [`Store::reindex`](crate::Store::reindex) did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReindexReport {
    /// Every kind of change that was made to the base tables.
    pub repairs: Vec<Problem>,
}

impl<C: Borrow<Connection>> Database<C> {
    pub(crate) fn reindex(&mut self) -> Result<ReindexReport> {
        let mut writing = self.write()?;
        schema::reset_indexes(&writing)?;
        let mut audit = Audit::repairing(&writing);
        audit.base_tables()?;
        let (repairs, faults): (Vec<_>, Vec<_>) =
            audit.into_problems().into_iter().partition(Problem::is_mendable);
        if !faults.is_empty() {
            return Err(Error::Unmendable(faults));
        }
        schema::create_indexes(&writing)?;
        schema::recreate_derived(&writing)?;
        writing.blocks().learn(Order(0), Order(i64::MAX))?;
        levels::list_gapped(&writing, Order(0))?;
        writing.meta = Meta { stale: false, derived_format: schema::DERIVED_FORMAT, ..Meta::read(&writing)? };
        text_index::rebuild_if_present(&writing)?;
        writing.commit()?;
        Ok(ReindexReport { repairs })
    }
}
