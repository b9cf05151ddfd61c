//! The thread that reads and shreds a load's inputs, while the caller writes them.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use std::{io, thread};

use super::{LoadOptions, LoadReport, Progress};
use crate::ingest::{EarlyValues, Outcome, Shredded, Shredder};
use crate::model::Sizes;
use crate::{Input, Result, xml};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// What the reader needs to know of the writer.
#[derive(Default)]
pub(crate) struct FeedOptions {
    /// Pieces that may wait. A document can hold 16 MB of its spool in memory.
    pub queued: usize,
    pub spool_folder: Option<PathBuf>,
    /// The databases that the writer has open, whose files the reader must leave alone.
    pub databases: Vec<PathBuf>,
    /// Set if a large document's values are to come while it is still being read.
    pub early_values: Option<Sizes>,
}

pub(crate) enum Piece {
    Values(Box<EarlyValues>),
    Document(Box<Shredded>),
}

pub(crate) struct Feed<'a> {
    outcomes: Receiver<Outcome>,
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
        let (sender, outcomes) = mpsc::sync_channel(writer.queued);
        let deliver = move |outcome| {
            let fatal = matches!(outcome, Outcome::Failed(_)) && !options.keep_going;
            if sender.send(outcome).is_err() || fatal {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let mut read_options = options.read.clone();
        read_options.store_files = xml::StoreFiles::of(&writer.databases);
        let read = move || -> io::Result<()> {
            let shredder = Shredder::new(options.gap, writer.spool_folder, deliver);
            // Salvage drops a document that is cut off before its root, and values cannot be taken back.
            let early_values = writer.early_values.filter(|_| !read_options.salvage);
            xml::read_inputs(
                inputs,
                &read_options,
                bytes_read,
                &mut shredder.sending_values_ahead(early_values),
            )
        };
        thread::scope(|scope| {
            let reader = thread::Builder::new().spawn_scoped(scope, read)?;
            // The reader ends once the feed is gone.
            let taken = take(&Feed { outcomes, options, bytes_read })?;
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
            match self.outcomes.recv_timeout(PROGRESS_INTERVAL) {
                Ok(Outcome::Values(values)) => return Ok(Some(Piece::Values(values))),
                Ok(Outcome::Document(document)) => return Ok(Some(Piece::Document(document))),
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

    pub(crate) fn progress(&self, report: &LoadReport) -> Progress {
        let LoadReport { documents, nodes, .. } = *report;
        Progress { bytes_read: self.bytes_read.load(Relaxed), documents, nodes, indexing: false }
    }
}

pub(crate) fn joined<T>(thread: thread::ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
