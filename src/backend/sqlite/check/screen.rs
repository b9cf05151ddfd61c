//! The quick way to learn that a store has no fault.
//!
//! The audit reads every row once for each stage, so that it can tell a fault from its consequences. Most
//! stores have none. So the *screening* first takes the rows through all the stages in one pass, while a second
//! connection has SQLite check its own structures. It gives up at the first doubt, and leaves the report to
//! the audit.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;

use rusqlite::{Connection, ErrorCode};

use super::Audit;
use super::columns::{ColumnWalk, stored_names};
use super::paths::Paths;
use super::shape::ShapeWalk;
use crate::backend::sqlite::blocks::Verifier;
use crate::backend::sqlite::documents::all_documents;
use crate::backend::sqlite::open;
use crate::backend::sqlite::rows::{Columns, RowScanner};
use crate::backend::sqlite::schema::Meta;
use crate::ingest::joined;
use crate::{Error, Order, Result};

type Job = fn(&mut Audit<'_>) -> Result<()>;

/// What the pass over the rows does not see, longest first.
const JOBS: [Job; 6] = [
    |audit| audit.objects().map(drop),
    |audit| audit.ranges(),
    |audit| audit.attribute_values(),
    |audit| audit.strays(),
    |audit| audit.id_flags(),
    |audit| audit.levels(),
];

/// Whether the audit of a store with fresh derived data would find nothing. `is_committed` tells that another
/// connection can see the state that this one is in.
pub(super) fn is_sound(connection: &Connection, is_committed: bool) -> Result<bool> {
    let generation = Meta::read(connection)?.generation;
    let second = is_committed.then(|| same_state(connection, generation)).flatten();
    let screening = &Screening::default();
    thread::scope(|scope| {
        let work = |second: Connection| move || screening.take_jobs(&second);
        let helper = second.and_then(|second| thread::Builder::new().spawn_scoped(scope, work(second)).ok());
        let own = screening.run(connection, one_pass).and_then(|()| screening.take_jobs(connection));
        helper.map_or(Ok(()), joined).and(own)
    })?;
    Ok(!screening.has_doubt.load(Relaxed))
}

/// A second connection, in a read transaction on the same state, if one can be had at once.
fn same_state(connection: &Connection, generation: i64) -> Option<Connection> {
    let second = open::second_reader(connection)?;
    second.execute_batch("BEGIN").ok()?;
    Meta::read(&second).is_ok_and(|meta| meta.generation == generation && meta.is_fresh()).then_some(second)
}

#[derive(Default)]
struct Screening {
    next_job: AtomicUsize,
    has_doubt: AtomicBool,
}

impl Screening {
    fn take_jobs(&self, connection: &Connection) -> Result<()> {
        while !self.has_doubt.load(Relaxed)
            && let Some(&job) = JOBS.get(self.next_job.fetch_add(1, Relaxed))
        {
            self.run(connection, job)?;
        }
        Ok(())
    }

    /// Any failure but an interruption is a doubt, since no earlier stage has vouched for the rows.
    fn run(&self, connection: &Connection, job: Job) -> Result<()> {
        let mut audit = Audit::checking(connection);
        let outcome = job(&mut audit);
        self.has_doubt.fetch_or(outcome.is_err() || audit.faults() > 0, Relaxed);
        match outcome {
            Err(Error::Sqlite(error))
                if error.sqlite_error_code() == Some(ErrorCode::OperationInterrupted) =>
            {
                Err(Error::Sqlite(error))
            }
            _ => Ok(()),
        }
    }
}

/// To be read at all, a row must pass the rules on its types and its partners.
fn one_pass(audit: &mut Audit<'_>) -> Result<()> {
    let require = |is_sound: bool| if is_sound { Ok(()) } else { Err(Error::Damaged(String::new())) };
    let connection = audit.connection;
    audit.catalog_types()?;
    audit.path_types()?;
    require(audit.faults() == 0)?;
    let (names, mut paths) = (stored_names(connection)?, Paths::read(connection)?);
    let (mut shapes, mut blocks) = (Audit::checking(connection), Verifier::new(connection));
    let mut scanner = RowScanner::new(connection, Columns::All)?;
    let mut end = Order(-1);
    for &document in all_documents(connection)?.iter() {
        require(std::mem::replace(&mut end, document.max) < document.order)?;
        let mut shape = ShapeWalk::new(&mut shapes, document);
        let mut columns = ColumnWalk::new(audit, &names, &mut paths, document)?;
        scanner.scan(document.order, document.max, |row| {
            require((row.order..=document.max).contains(&row.maxorder) && row.gdorder < i64::MAX)?;
            shape.visit(row)?;
            require(shape.audit.is_clean())?;
            columns.visit(row)?;
            require(columns.audit.is_clean())?;
            blocks.push(row)
        })?;
        shape.finish()?;
        columns.finish()?;
    }
    require(shapes.is_clean())?;
    paths.finish(audit)?;
    blocks.finish()
}
