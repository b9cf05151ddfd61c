//! Finding what is wrong with a store, and mending it.
//!
//! `check` and `reindex` run the same *audit*, in which each kind of *fault* is declared with its repair, if
//! it has one. So whatever `check` reports, `reindex` either repairs or refuses. Each node's number, name and
//! value are trusted, and all other columns are recomputed from them.
//!
//! The audit runs in stages, each of which relies on those before: the database's own `objects`, the rules
//! that SQL can state (`tables`), the `shape` of each tree, and the `columns` that follow from it. If another
//! client has set an element's `gdorder` out of order, the first three pass and `columns` notes the row.
//! `check` reports it as a [`Problem`], and `reindex` also corrects it. Before the audit, `check` tries to
//! `screen` the store, which is much quicker if nothing is wrong.

mod audit;
mod columns;
mod objects;
mod paths;
mod prefixes;
mod screen;
mod shape;
mod tables;
#[cfg(test)]
mod tests;

use std::borrow::Borrow;

use rusqlite::Connection;

pub(super) use audit::Audit;
pub use audit::Problem;

use super::documents::all_documents;
use super::{Database, levels};
use crate::model::DocumentRange;
use crate::{Error, Result};
use audit::Fault;

const LEVELS: Fault = Fault::repairable("documents whose breadth-first list is wrong", "docID", "rebuilt");

/// What [`Store::check`](crate::Store::check) found.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use = "a damaged store gives a report with problems, not an error"]
pub struct CheckReport {
    /// One for each kind of fault. Faults in the base tables can hide others that lie behind them.
    pub problems: Vec<Problem>,
}

impl CheckReport {
    /// Whether nothing is wrong.
    pub fn is_ok(&self) -> bool {
        self.problems.is_empty()
    }
}

impl<C: Borrow<Connection>> Database<C> {
    pub(crate) fn check(&self) -> Result<CheckReport> {
        let snapshot = self.snapshot()?;
        let is_fresh = snapshot.meta().is_fresh();
        let is_sound = is_fresh && screen::is_sound(&snapshot, snapshot.has_own_transaction())?;
        let problems = if is_sound { Vec::new() } else { audit_all(&snapshot, is_fresh)? };
        Ok(CheckReport {
            problems: if problems.is_empty() { audit_text_index(&snapshot)? } else { problems },
        })
    }
}

fn audit_all(connection: &Connection, is_fresh: bool) -> Result<Vec<Problem>> {
    let mut audit = Audit::checking(connection);
    if !is_fresh {
        audit.describe("the derived data are out of date", Some("rebuilt"));
    }
    match audit.everything(is_fresh) {
        Err(Error::Damaged(what)) => audit.describe(what, None),
        other => other?,
    }
    Ok(audit.into_problems())
}

/// The base tables must be sound.
fn audit_text_index(connection: &Connection) -> Result<Vec<Problem>> {
    let mut audit = Audit::checking(connection);
    if let Some(what) = super::text_index::verify(connection)? {
        audit.describe(what, Some("rebuilt"));
    }
    Ok(audit.into_problems())
}

/// The faults in a database that has only the tables of `sql/schema.sql`, copied from another's.
#[cfg(feature = "cli")]
pub(crate) fn audit_copy(connection: &Connection) -> Result<Vec<Problem>> {
    let mut audit = Audit::checking(connection);
    match audit.base_tables() {
        Err(Error::Damaged(what)) => audit.describe(what, None),
        other => other?,
    }
    Ok(audit.into_problems())
}

/// The faults in the rows of a store whose derived data are meant to be up to date.
pub(super) fn audit_rows(connection: &Connection) -> Result<Vec<Problem>> {
    let mut audit = Audit::checking(connection);
    audit.rows(true)?;
    Ok(audit.into_problems())
}

impl Audit<'_> {
    fn everything(&mut self, is_fresh: bool) -> Result<()> {
        if self.objects()? { self.rows(is_fresh) } else { Ok(()) }
    }

    fn rows(&mut self, is_fresh: bool) -> Result<()> {
        let before = self.faults();
        self.base_tables()?;
        if is_fresh && self.faults() == before {
            self.levels()?;
            match super::blocks::verify(self.connection) {
                Err(Error::Damaged(what)) => self.describe(what, Some("rebuilt")),
                other => other?,
            }
        }
        Ok(())
    }

    /// Each stage relies on the ones before, so the audit ends after one that leaves a fault.
    pub(super) fn base_tables(&mut self) -> Result<()> {
        let before = self.faults();
        self.is_untouched = self.has_seen_no_change()?;
        for stage in [Self::types, Self::ranges, Self::partners, Self::shapes, Self::columns] {
            stage(self)?;
            if self.faults() > before {
                break;
            }
        }
        Ok(())
    }

    fn levels(&mut self) -> Result<()> {
        let sql = format!(
            r#"SELECT count(*) = count(listed.depth)
                      AND count(*) = (SELECT count(*) FROM main.twigsql_level WHERE docID = ?1)
               FROM ({}) LEFT JOIN main.twigsql_level AS listed USING (docID, depth, "order")"#,
            levels::NODES
        );
        let mut agrees = self.connection.prepare(&sql)?;
        for DocumentRange { id, order, max } in all_documents(self.connection)?.iter().copied() {
            if levels::is_listed(self.connection, id)?
                && !agrees.query_row((id, order, max), |row| row.get(0))?
            {
                self.note(LEVELS, id.0);
            }
        }
        Ok(())
    }
}
