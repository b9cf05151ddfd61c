//! Loading: one thread reads and shreds, a second numbers and encodes, and the caller's task sends.

use std::{io, thread};

use sqlx::PgConnection;
use tokio::sync::{mpsc, oneshot};

use super::catalog::{Batch, Catalog};
use super::session::{INDEXES, Session};
use crate::ingest::{Feed, FeedOptions, Piece, Shredded};
use crate::wording::{REPLACE_DOCUMENT, UPDATE};
use crate::{Error, Input, LoadOptions, LoadReport, Progress, Result};

/// A connection runs one `COPY` at a time, so the tables take turns. A batch has about this many bytes for
/// all of them together.
const BATCH_BYTES: usize = 4 << 20;

pub(super) async fn load(
    connection: &mut PgConnection,
    schema: Option<&str>,
    inputs: Vec<Input<'static>>,
    options: &LoadOptions,
) -> Result<LoadReport> {
    options.validate()?;
    if options.update {
        return Err(Error::InvalidOption(format!(
            "{UPDATE} is for SQLite stores; in PostgreSQL, load the new and changed files with {REPLACE_DOCUMENT}"
        )));
    }
    let (mut session, is_new) = Session::write_or_create(connection, schema).await?;
    let (sender, mut batches) = mpsc::channel(1);
    let encoder = Encoder {
        catalog: Catalog::read(&mut session).await?,
        options: options.clone(),
        report: LoadReport::default(),
        replaced: Vec::new(),
        sender,
    };
    // Nothing waits for the threads after a failure, since a read may block. They end at their next send.
    let (finish, finished) = oneshot::channel();
    thread::Builder::new().spawn(move || drop(finish.send(encoder.run(inputs))))?;
    while let Some(Batch { replaced, rows }) = batches.recv().await {
        session.replace(&replaced).await?;
        session.copy(rows, is_new).await?;
    }
    let (catalog, report) =
        finished.await.map_err(|_| io::Error::other("the thread that reads the XML failed"))??;
    if is_new {
        session.run(INDEXES).await?;
    }
    catalog.store(&mut session).await?;
    if report.replaced > 0 {
        session.delete_empty_paths().await?;
    }
    session.analyze().await?;
    session.commit().await?;
    Ok(report)
}

struct Encoder {
    catalog: Catalog,
    options: LoadOptions,
    report: LoadReport,
    replaced: Vec<String>,
    sender: mpsc::Sender<Batch>,
}

impl Encoder {
    fn run(mut self, inputs: Vec<Input<'_>>) -> Result<(Catalog, LoadReport)> {
        let options = &self.options.clone();
        let progress =
            Feed::run(inputs, options, FeedOptions { queued: 1, ..FeedOptions::default() }, |feed| {
                self.take_all(feed)
            })?;
        send(&self.sender, self.catalog.unsent())?;
        let is_old = |name: &str| Ok(self.catalog.document(name).is_some_and(|(_, is_ours)| !is_ours));
        self.report.warn_of_leftovers(&self.replaced, is_old)?;
        options.report(Progress { indexing: true, ..progress });
        Ok((self.catalog, self.report))
    }

    fn take_all(&mut self, feed: &Feed<'_>) -> Result<Progress> {
        while let Some(piece) =
            feed.next(&mut self.report, || if self.sender.is_closed() { Err(abandoned()) } else { Ok(()) })?
        {
            if let Piece::Document(document) = piece {
                self.add(&document, feed.progress(&self.report))?;
            }
        }
        Ok(feed.progress(&self.report))
    }

    fn add(&mut self, document: &Shredded, mut progress: Progress) -> Result<()> {
        if let Some((_, is_ours)) = self.catalog.document(&document.name) {
            if let Some(refusal) = self.options.refusal_to_replace(&document.name, is_ours) {
                return self.report.fail(refusal, &self.options);
            }
            self.report.replaced += 1;
            self.replaced.push(document.name.clone());
        }
        let (id, order) = self.catalog.admit(document, self.options.gap)?;
        let send_if_full = |batch: &mut Batch| {
            if batch.rows.bytes() < BATCH_BYTES { Ok(()) } else { send(&self.sender, batch) }
        };
        let numbering = self.catalog.interner.number(document, order, self.options.gap)?;
        self.catalog.interner.store_paths(document, &numbering, |known| send_if_full(&mut known.unsent))?;
        let batch = self.catalog.unsent();
        document.rows(&numbering, |rows| {
            rows.iter().for_each(|row| batch.rows.push_node(id, row));
            progress.nodes += rows.len() as u64;
            self.options.report(progress);
            send_if_full(batch)
        })?;
        self.report.add_document(document.counts);
        Ok(())
    }
}

fn send(sender: &mpsc::Sender<Batch>, batch: &mut Batch) -> Result<()> {
    sender.blocking_send(std::mem::take(batch)).map_err(|_| abandoned())
}

fn abandoned() -> Error {
    io::Error::other("the load has ended").into()
}
