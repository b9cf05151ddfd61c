//! The record of an audit's faults, and the making of their repairs.

use std::borrow::Cow;
use std::fmt;

use rusqlite::{Connection, Params};

use crate::Result;

/// How many places are kept for each kind of fault.
const PLACES: usize = 5;

/// A kind of fault that rows can have.
#[derive(Clone, Copy)]
pub(super) struct Fault {
    what: &'static str,
    /// The column that identifies the rows.
    key: &'static str,
    /// What `reindex` does to them, as a participle.
    remedy: Option<&'static str>,
}

impl Fault {
    pub(super) const fn repairable(what: &'static str, key: &'static str, remedy: &'static str) -> Self {
        Self { what, key, remedy: Some(remedy) }
    }

    /// A fault that `reindex` refuses, because any repair would be a guess.
    pub(super) const fn fatal(what: &'static str, key: &'static str) -> Self {
        Self { what, key, remedy: None }
    }
}

/// One kind of fault in a store. It prints as what is wrong, how often, where, and its remedy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    what: Cow<'static, str>,
    remedy: Option<&'static str>,
    is_repaired: bool,
    count: u64,
    key: &'static str,
    places: Vec<i64>,
}

impl Problem {
    /// Whether [`Store::reindex`](crate::Store::reindex) mends it.
    pub fn is_mendable(&self) -> bool {
        self.remedy.is_some()
    }

    /// What is wrong, how often and where.
    pub(crate) fn finding(&self) -> String {
        if self.places.is_empty() {
            return self.what.to_string();
        }
        let places: Vec<_> = self.places.iter().map(i64::to_string).collect();
        let more = if self.count > places.len() as u64 { ", ..." } else { "" };
        format!("{}: {}, at {} {}{more}", self.what, self.count, self.key, places.join(", "))
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.finding())?;
        match self.remedy {
            Some(remedy) if self.is_repaired => write!(formatter, " ({remedy})"),
            Some(remedy) => write!(formatter, " (to be {remedy} by reindex)"),
            None => formatter.write_str(" (reindex cannot mend this)"),
        }
    }
}

pub(in crate::backend::sqlite) struct Audit<'a> {
    pub(super) connection: &'a Connection,
    pub(super) repairs: bool,
    /// No other client has changed a base table, so a missing row was lost, not deleted.
    pub(super) is_untouched: bool,
    problems: Vec<Problem>,
}

impl<'a> Audit<'a> {
    pub(super) fn checking(connection: &'a Connection) -> Self {
        Self { connection, repairs: false, is_untouched: false, problems: Vec::new() }
    }

    pub(in crate::backend::sqlite) fn repairing(connection: &'a Connection) -> Self {
        Self { repairs: true, ..Self::checking(connection) }
    }

    pub(in crate::backend::sqlite) fn into_problems(self) -> Vec<Problem> {
        self.problems
    }

    /// How many kinds of fault have been found and not mended.
    pub(super) fn faults(&self) -> usize {
        self.problems.iter().filter(|problem| !problem.is_repaired).count()
    }

    #[inline]
    pub(super) fn is_clean(&self) -> bool {
        self.problems.is_empty()
    }

    /// Records a fault that belongs to no row.
    pub(super) fn describe(&mut self, what: impl Into<Cow<'static, str>>, remedy: Option<&'static str>) {
        let (what, is_repaired) = (what.into(), self.repairs && remedy.is_some());
        self.problems.push(Problem { what, remedy, is_repaired, count: 0, key: "", places: Vec::new() });
    }

    #[cold]
    pub(super) fn note(&mut self, fault: Fault, place: i64) {
        let index = self.problems.iter().position(|known| known.what == fault.what).unwrap_or_else(|| {
            self.describe(fault.what, fault.remedy);
            self.problems.len() - 1
        });
        let problem = &mut self.problems[index];
        (problem.key, problem.count) = (fault.key, problem.count + 1);
        if problem.places.len() < PLACES {
            problem.places.push(place);
        }
    }

    /// Runs a statement, unless the audit only checks.
    pub(super) fn repair(&self, sql: &str, parameters: impl Params) -> Result<()> {
        if self.repairs {
            self.connection.prepare_cached(sql)?.execute(parameters)?;
        }
        Ok(())
    }

    /// Notes each row of `table` that meets `condition`. `repair` is the start of an UPDATE or a DELETE.
    pub(super) fn rule(
        &mut self,
        fault: Fault,
        (table, condition): (&str, &str),
        parameters: impl Params + Copy,
        repair: Option<&str>,
    ) -> Result<()> {
        let sql =
            format!(r#"SELECT CAST({table}."{}" AS INTEGER) FROM main.{table} WHERE {condition}"#, fault.key);
        let mut found = false;
        for place in self.connection.prepare_cached(&sql)?.query_map(parameters, |row| row.get(0))? {
            self.note(fault, place?);
            found = true;
        }
        match repair {
            Some(repair) if found => self.repair(&format!("{repair} WHERE {condition}"), parameters),
            _ => Ok(()),
        }
    }

    /// Notes and deletes each row of `table` that meets `condition`.
    pub(super) fn purge(
        &mut self,
        fault: Fault,
        (table, condition): (&str, &str),
        parameters: impl Params + Copy,
    ) -> Result<()> {
        self.rule(fault, (table, condition), parameters, Some(&format!("DELETE FROM main.{table}")))
    }
}
