//! The thread that reads and shreds a load's inputs, while the caller writes them.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::Duration;
use std::{io, thread};

use rustc_hash::FxHashSet;

use super::{LoadOptions, LoadReport, Progress};
use crate::ingest::{EarlyValues, Outcome, Shredded, Shredder};
use crate::model::Sizes;
use crate::xml::Stamp;
use crate::{Input, Result, xml};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);
const BATCH_BYTES: usize = 128 << 10;
/// What any outcome counts for in a batch.
const OUTCOME_BYTES: usize = 512;

/// What the reader needs to know of the writer.
#[derive(Default)]
pub(crate) struct FeedOptions {
    /// Batches that may wait. A document can hold 16 MB of its spool in memory.
    pub queued: usize,
    pub spool_folder: Option<PathBuf>,
    /// The databases that the writer has open, whose files the reader must leave alone.
    pub databases: Vec<PathBuf>,
    /// Set if a large document's values are to come while it is still being read.
    pub early_values: Option<Sizes>,
    /// Set if the files' stamps are to come too. A file that has one of these is not read.
    pub known_files: Option<FxHashSet<Stamp>>,
}

pub(crate) enum Piece {
    Values(Box<EarlyValues>),
    Document(Box<Shredded>),
    /// As [`Outcome::FileRead`].
    FileRead(Stamp, usize),
    FileUnchanged(Stamp),
}

pub(crate) struct Feed<'a> {
    batches: Receiver<Vec<Outcome>>,
    /// What is left of the last one.
    batch: RefCell<std::vec::IntoIter<Outcome>>,
    options: &'a LoadOptions,
    bytes_read: &'a AtomicU64,
}

impl Feed<'_> {
    /// Runs `take` while another thread reads the inputs.
    pub(crate) fn run<T>(
        inputs: Vec<Input<'_>>,
        options: &LoadOptions,
        writer: FeedOptions,
        take: impl FnOnce(&Feed<'_>) -> Result<T>,
    ) -> Result<T> {
        let bytes_read = &AtomicU64::new(0);
        let (sender, batches) = mpsc::sync_channel(writer.queued);
        // Nothing is held back while the reader may wait for a pipe.
        let batch_bytes = if inputs.iter().any(Input::can_stall) { 0 } else { BATCH_BYTES };
        let (keep_going, outcomes) = (options.keep_going, Vec::new());
        let mut outbox = Outbox { sender, keep_going, batch_bytes, outcomes, bytes: 0 };
        let mut read_options = options.read.clone();
        read_options.store_files = xml::StoreFiles::of(&writer.databases);
        read_options.known_files = writer.known_files.map(Arc::new);
        let read = move || -> io::Result<()> {
            let shredder = Shredder::new(options.gap, writer.spool_folder, |outcome| outbox.push(outcome));
            // Salvage drops a document that is cut off before its root, and values cannot be taken back.
            let early_values = writer.early_values.filter(|_| !read_options.salvage);
            let read = xml::read_inputs(
                inputs,
                &read_options,
                bytes_read,
                &mut shredder.sending_values_ahead(early_values),
            );
            let _ = outbox.send();
            read
        };
        thread::scope(|scope| {
            let reader = thread::Builder::new().spawn_scoped(scope, read)?;
            // The reader ends once the feed is gone.
            let taken = take(&Feed { batches, batch: RefCell::default(), options, bytes_read })?;
            joined(reader)?;
            Ok(taken)
        })
    }

    /// Notes in `report` whatever comes before the next piece. While it waits, it reports progress and
    /// asks whether to `go_on`. `None` is the end of the input, or an error that `run` will return.
    pub(crate) fn next(
        &self,
        report: &mut LoadReport,
        go_on: impl Fn() -> Result<()>,
    ) -> Result<Option<Piece>> {
        loop {
            match self.receive() {
                Ok(Outcome::Values(values)) => return Ok(Some(Piece::Values(values))),
                Ok(Outcome::Document(document)) => return Ok(Some(Piece::Document(document))),
                Ok(Outcome::FileRead(stamp, documents)) => {
                    return Ok(Some(Piece::FileRead(stamp, documents)));
                }
                Ok(Outcome::FileUnchanged(stamp)) => return Ok(Some(Piece::FileUnchanged(stamp))),
                Ok(Outcome::Failed(error)) if self.options.keep_going => report.failures.push(error.into()),
                Ok(Outcome::Failed(error)) => return Err(error.with_way_around().into()),
                Ok(Outcome::Warning(warning)) => report.warnings.push(warning),
                Ok(Outcome::Note(note)) => report.notes.push(note),
                Ok(Outcome::Skipped(name)) => report.add_skipped(name),
                Err(RecvTimeoutError::Timeout) => {
                    go_on().map(|()| self.options.report(self.progress(report)))?
                }
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
            }
        }
    }

    fn receive(&self) -> Result<Outcome, RecvTimeoutError> {
        let mut batch = self.batch.borrow_mut();
        loop {
            match batch.next() {
                Some(outcome) => return Ok(outcome),
                None => *batch = self.batches.recv_timeout(PROGRESS_INTERVAL)?.into_iter(),
            }
        }
    }

    pub(crate) fn progress(&self, report: &LoadReport) -> Progress {
        let LoadReport { documents, nodes, .. } = *report;
        Progress { bytes_read: self.bytes_read.load(Relaxed), documents, nodes, indexing: false }
    }
}

/// The reader's end of a feed. It sends small documents in batches, because to wake the writer costs as much
/// as to read one.
struct Outbox {
    sender: SyncSender<Vec<Outcome>>,
    keep_going: bool,
    batch_bytes: usize,
    outcomes: Vec<Outcome>,
    bytes: usize,
}

impl Outbox {
    /// Breaks when the reading is to end.
    fn push(&mut self, outcome: Outcome) -> ControlFlow<()> {
        let is_fatal = matches!(outcome, Outcome::Failed(_)) && !self.keep_going;
        self.bytes += match &outcome {
            Outcome::Document(document) => OUTCOME_BYTES + document.spool.bytes(),
            Outcome::Values(_) | Outcome::Failed(_) => BATCH_BYTES,
            _ => OUTCOME_BYTES,
        };
        self.outcomes.push(outcome);
        if self.bytes >= self.batch_bytes {
            self.send()?;
        }
        if is_fatal { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn send(&mut self) -> ControlFlow<()> {
        self.bytes = 0;
        let sent = self.sender.send(std::mem::take(&mut self.outcomes));
        if sent.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

pub(crate) fn joined<T>(thread: thread::ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
