//! The answering thread's side: parcels put together as batches.

use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::parcel::{Census, Cut, Parcel, Signals};
use super::projection::Projection;
use super::projector::Projector;
use super::source::{Knowledge, Source};
use crate::backend::memory::{Catalog, MemoryStorage, Page, PageList};
use crate::engine::MergeEngine;
use crate::model::DocumentRange;
use crate::{DocId, Error, Input, Order, Progress, Result};

const QUEUED_PARCELS: usize = 4;
/// With more, the one thread that numbers the nodes could not keep up.
const MOST_SPARE_THREADS: usize = 3;
/// How long a wait lasts before progress is reported.
const PATIENCE: Duration = Duration::from_millis(100);
/// A query that is not local to records may hold this many times as much in memory.
const BUDGET_FOR_WHOLE_DOCUMENTS: usize = 8;

pub(super) struct Batches {
    source: Rc<Source>,
    /// `None` once it has ended or has been stopped.
    reading: Option<Reading>,
    signals: Arc<Signals>,
    pub catalog: Rc<Catalog>,
    pages: PageList,
    documents: Vec<(DocumentRange, Rc<str>)>,
    /// The start tags that are open where the batch starts.
    ancestors: Rc<Page>,
    /// Where the batch starts, and each place since where it could have ended.
    marks: Vec<Mark>,
    /// Answered pages are kept, for [`Batches::all`].
    retains: bool,
    start_name: Option<String>,
    /// The document of that name, once it has been read.
    pub start: Option<DocId>,
    failures: Vec<Error>,
    pub tally: Tally,
}

struct Reading {
    parcels: Receiver<Parcel>,
    thread: JoinHandle<Census>,
    can_stall: bool,
}

/// A cut, and the first page and document after it.
struct Mark {
    cut: Cut,
    page: usize,
    document: usize,
}

/// For `explain`.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub batches: u64,
    pub rows: u64,
    pub has_spilled: bool,
}

impl Batches {
    /// Starts the reading thread. It is not a scoped one, so that nobody need wait for a pipe to end.
    pub(super) fn start(source: Rc<Source>, mut projection: Projection, retains: bool) -> Result<Self> {
        source.options.validate()?;
        let (inputs, mut options, sizes) = (source.take_inputs()?, source.options.clone(), source.sizes);
        let cores = thread::available_parallelism().map_or(1, usize::from);
        options.read.spare_threads = (cores - 1).min(MOST_SPARE_THREADS);
        let budget = match (projection.is_local(), retains) {
            (false, _) => sizes.held_bytes * BUDGET_FOR_WHOLE_DOCUMENTS,
            (true, false) => sizes.held_bytes,
            // The rest is for reading the spilled pages back, and for their streams.
            (true, true) => sizes.held_bytes / 5,
        };
        projection.awaits_documents = options.keep_going;
        source.strategy.replace(projection.explanation());
        let (can_stall, start_name) = (inputs.iter().any(Input::can_stall), projection.start.clone());
        let ((sender, parcels), signals) = (mpsc::sync_channel(QUEUED_PARCELS), Arc::<Signals>::default());
        let shared = signals.clone();
        let read = move || Projector::new(&projection, &options, sizes, &shared, sender).read(inputs);
        let thread = thread::Builder::new().spawn(read)?;
        let first = Mark {
            cut: Cut { end: Order(-1), settled: None, open: Vec::new(), is_last: false },
            page: 0,
            document: 0,
        };
        let (catalog, documents, ancestors, start, failures, tally) = Default::default();
        Ok(Self {
            source,
            reading: Some(Reading { parcels, thread, can_stall }),
            signals,
            catalog,
            pages: PageList::new(budget),
            documents,
            ancestors,
            marks: vec![first],
            retains,
            start_name,
            start,
            failures,
            tally,
        })
    }

    /// Where the batch ends.
    pub(super) fn cut(&self) -> &Cut {
        &self.marks[self.marks.len() - 1].cut
    }

    pub(super) fn has_ended(&self) -> bool {
        self.reading.is_none()
    }

    /// Extends the batch to the next cut.
    pub(super) fn read_on(&mut self) -> Result<()> {
        let marks = self.marks.len();
        while self.marks.len() == marks
            && let Some(reading) = &self.reading
        {
            self.source.waiting(self.progress())?;
            match reading.parcels.recv_timeout(PATIENCE) {
                Ok(parcel) => self.unpack(parcel)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return self.finish(),
            }
        }
        if self.cut().is_last { self.finish() } else { Ok(()) }
    }

    fn progress(&self) -> Progress {
        let documents = self.documents.last().map_or(0, |(last, _)| last.id.0.unsigned_abs());
        let nodes = (self.cut().end.0 + 1).unsigned_abs() / u64::from(self.source.options.gap);
        Progress { bytes_read: self.signals.bytes_read.load(Relaxed), documents, nodes, indexing: false }
    }

    fn unpack(&mut self, mut parcel: Parcel) -> Result<()> {
        if let Some(first) = parcel.discarded {
            self.pages.truncate(first)?;
            let discarded = self.documents.pop().map(|(document, _)| document.id);
            self.start.take_if(|start| Some(*start) == discarded);
        }
        for (node, max) in parcel.ends {
            match self.documents.last_mut() {
                Some((document, _)) if document.order == node => document.max = max,
                _ => self.pages.close(node, max),
            }
        }
        if parcel.catalog.changes(&self.catalog) {
            parcel.catalog.apply(Rc::make_mut(&mut self.catalog));
        }
        for (document, name) in parcel.documents {
            self.start = self.start.or((self.start_name.as_ref() == Some(&name)).then_some(document.id));
            self.documents.push((document, name.into()));
        }
        self.tally.rows += parcel.page.len() as u64;
        self.pages.push(parcel.page)?;
        self.tally.has_spilled |= self.pages.has_spilled();
        self.failures.append(&mut parcel.failures);
        if let Some(cut) = parcel.cut {
            let document = self.documents.partition_point(|(document, _)| document.max <= cut.end);
            self.marks.push(Mark { cut, page: self.pages.len(), document });
        }
        Ok(())
    }

    /// Takes the census, or the fault that ended the reading.
    fn finish(&mut self) -> Result<()> {
        let Some(reading) = self.reading.take() else { return Ok(()) };
        let mut census = joined(reading.thread);
        census.failure.take().map_or(Ok(()), Err)?;
        Rc::make_mut(&mut self.catalog).counts = std::mem::take(&mut census.counts);
        self.publish(census, true);
        Ok(())
    }

    /// Ends the reading early. What it has met past the last batch is no fault of the answer's.
    pub(super) fn stop(&mut self) {
        let Some(Reading { parcels, thread, can_stall }) = self.reading.take() else { return };
        self.signals.is_abandoned.store(true, Relaxed);
        drop(parcels);
        // The thread has the warnings, but may be waiting for a pipe.
        let began = Instant::now();
        while can_stall && !thread.is_finished() && began.elapsed() < PATIENCE {
            thread::sleep(Duration::from_millis(1));
        }
        let census = (!can_stall || thread.is_finished()).then(|| joined(thread));
        self.publish(census.unwrap_or_default(), false);
    }

    fn publish(&mut self, mut census: Census, is_complete: bool) {
        census.report.failures = std::mem::take(&mut self.failures);
        self.source.finished(Knowledge {
            catalog: self.catalog.clone(),
            census,
            start: self.start,
            is_complete,
        });
    }

    /// The engine on the batch.
    pub(super) fn engine(&mut self) -> MergeEngine<'static> {
        self.tally.batches += u64::from(self.marks[0].document < self.documents.len());
        self.engine_from(&self.ancestors, self.marks[0].page, self.marks[0].document)
    }

    /// The engine on all that has been read, if that is retained.
    pub(super) fn all(&self) -> MergeEngine<'static> {
        self.engine_from(&Rc::default(), 0, 0)
    }

    fn engine_from(&self, ancestors: &Rc<Page>, page: usize, document: usize) -> MergeEngine<'static> {
        let rows = self.pages.rows(ancestors, page, self.cut().end);
        let sizes = self.source.sizes;
        MergeEngine::new(MemoryStorage::new(rows, &self.documents[document..], self.catalog.clone(), sizes))
    }

    /// Moves the batch's start to the last cut before the node numbered `needed`.
    pub(super) fn release_before(&mut self, needed: Order) -> Result<()> {
        let is_passed = |mark: &Mark| mark.cut.end < needed && mark.cut.settled.is_none();
        let passed = self.marks.iter().rposition(is_passed).unwrap_or(0);
        let rows = self.pages.rows(&self.ancestors, self.marks[0].page, self.cut().end);
        self.ancestors = rows.start_tags(&self.marks[passed].cut.open)?.into();
        drop(rows);
        self.marks.drain(..passed);
        if !self.retains {
            let Mark { ref cut, page, document } = self.marks[0];
            self.pages
                .drop_front(page, |element| element > cut.end || cut.open.binary_search(&element).is_ok());
            self.documents.drain(..document);
            for mark in &mut self.marks {
                (mark.page, mark.document) = (mark.page - page, mark.document - document);
            }
        }
        Ok(())
    }
}

impl Drop for Batches {
    fn drop(&mut self) {
        self.stop();
    }
}

fn joined(thread: JoinHandle<Census>) -> Census {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
