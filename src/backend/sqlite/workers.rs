//! Threads that help a query with its partitions, each through a connection of its own.
//!
//! While a snapshot holds its shared lock, nobody can commit, so a second connection reads the same state. That
//! does not hold in WAL mode, where no worker is used, or for uncommitted writes, which the generation shows.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use rusqlite::Connection;

use super::Database;
use crate::Result;
use crate::engine::{Job, MergeEngine, lock_soon};
use crate::model::Sizes;

/// Each has a page cache as large as the store's own.
const MOST_WORKERS: usize = 3;

/// They start when first needed, and sleep between jobs with no lock held.
#[derive(Default)]
pub(super) struct Workers {
    threads: Option<Vec<Worker>>,
}

struct Worker {
    /// The worker keeps this locked while it works.
    mailbox: Arc<Mutex<Mail>>,
    thread: JoinHandle<()>,
}

#[derive(Default)]
enum Mail {
    #[default]
    Empty,
    Job {
        job: Job,
        generation: i64,
        sizes: Sizes,
    },
    Quit,
}

impl Workers {
    /// Gives a job to each idle worker, and returns how many workers there are.
    pub(super) fn offer(
        &mut self,
        connection: &Connection,
        job: &Job,
        generation: i64,
        sizes: Sizes,
    ) -> Result<usize> {
        let mode: String =
            connection.prepare_cached("PRAGMA main.journal_mode")?.query_row([], |row| row.get(0))?;
        let Some(path) = connection.path().filter(|_| mode != "wal") else { return Ok(0) };
        let workers = match &mut self.threads {
            Some(workers) => workers,
            None => {
                let cache_size = connection.pragma_query_value(None, "cache_size", |row| row.get(0))?;
                let others =
                    thread::available_parallelism().map_or(0, |cores| cores.get() - 1).min(MOST_WORKERS);
                self.threads
                    .insert((0..others).map_while(|_| Worker::start(path.into(), cache_size)).collect())
            }
        };
        for worker in &*workers {
            if worker
                .mailbox
                .try_lock()
                .map(|mut mail| *mail = Mail::Job { job: job.clone(), generation, sizes })
                .is_ok()
            {
                worker.thread.thread().unpark();
            }
        }
        Ok(workers.len())
    }

    /// Takes back the jobs that have not begun, and waits for the others. No worker then has a lock.
    pub(super) fn recall(&self) {
        self.threads.iter().flatten().for_each(|worker| worker.post(Mail::Empty));
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        for worker in self.threads.take().into_iter().flatten() {
            worker.post(Mail::Quit);
            worker.thread.thread().unpark();
            let _ = worker.thread.join();
        }
    }
}

impl Worker {
    fn start(path: PathBuf, cache_size: i64) -> Option<Self> {
        let mailbox: Arc<Mutex<Mail>> = Arc::default();
        let own = mailbox.clone();
        let open = move || {
            let database = Database::open(&path, |_| false)?.read_only()?;
            database.connection().pragma_update(None, "cache_size", cache_size)?;
            // A worker has no workers.
            database.shared.borrow_mut().workers = None;
            Ok(database)
        };
        let thread =
            thread::Builder::new().name("twigsql worker".into()).spawn(move || serve(&own, open)).ok()?;
        Some(Self { mailbox, thread })
    }

    fn post(&self, mail: Mail) {
        *lock_soon(&self.mailbox) = mail;
    }
}

/// A job that cannot be run is dropped, and the query's own thread does its work.
fn serve(mailbox: &Mutex<Mail>, open: impl Fn() -> Result<Database>) {
    let mut database = None;
    while let Ok(mut mail) = mailbox.lock() {
        match std::mem::take(&mut *mail) {
            Mail::Empty => {}
            Mail::Quit => return,
            Mail::Job { job, generation, sizes } => {
                database = database.or_else(|| open().ok());
                let snapshot = database.as_mut().and_then(|database| {
                    database.sizes = sizes;
                    database.snapshot().ok()
                });
                if let Some(snapshot) = snapshot.filter(|snapshot| snapshot.meta().generation == generation) {
                    job(&MergeEngine::new(snapshot));
                }
            }
        }
        drop(mail);
        thread::park();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;
    use crate::engine::NodeStorage;
    use crate::{Input, LoadOptions};

    /// How many documents a worker sees, unless it turns the job down.
    fn seen_by_worker(database: &Database) -> Option<usize> {
        let (sender, receiver) = mpsc::channel();
        let snapshot = database.snapshot().unwrap();
        let job: Job = Arc::new(move |engine| _ = sender.send(engine.storage().documents().unwrap().len()));
        snapshot.offer(&job).unwrap();
        drop(job);
        receiver.recv().ok()
    }

    #[test]
    fn a_worker_reads_the_same_state_or_none() {
        let folder = tempfile::tempdir().unwrap();
        let mut database = Database::create(&folder.path().join("a.db"), |_| false).unwrap();
        let load = |database: &mut Database, name| {
            database.load(vec![Input::text(name, "<a/>")], &LoadOptions::default())
        };
        let has_cores = thread::available_parallelism().unwrap().get() > 1;
        load(&mut database, "1").unwrap();
        assert_eq!(seen_by_worker(&database), has_cores.then_some(1));
        database.connection().execute_batch("BEGIN").unwrap();
        load(&mut database, "2").unwrap();
        assert_eq!(seen_by_worker(&database), None);
        database.connection().execute_batch("COMMIT").unwrap();
        assert_eq!(seen_by_worker(&database), has_cores.then_some(2));
        database.connection().pragma_update(None, "journal_mode", "WAL").unwrap();
        assert_eq!(seen_by_worker(&database), None);
    }
}
