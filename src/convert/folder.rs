//! Writing a conversion to a folder, with a file for each table.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

use super::schema::Schema;
use super::{Batches, writing_has_ended};
use crate::ingest::joined;
use crate::output::{Format, RowWriter, Staging};
use crate::table::Batch;
use crate::wording::first_few;
use crate::{Error, Result};

/// The most that the open row groups of all tables may hold.
const HELD_BYTES: usize = 40 << 20;
/// One thread makes the rows, and cannot feed more than these.
const MOST_THREADS: usize = 3;
const BUFFER_BYTES: usize = 32 << 10;
const LEFTOVERS_NAMED: usize = 5;

pub(super) fn require_usable(folder: &Path) -> Result<()> {
    if folder.metadata().is_ok_and(|found| !found.is_dir()) {
        return Err(Error::InvalidOption(format!(
            "{} is a file, and this format needs a folder for its tables; choose another name",
            folder.display()
        )));
    }
    Staging::require_folder(folder)
}

pub(super) fn write(
    folder: &Path,
    format: Format,
    mut schema: Schema,
    replace: bool,
    batches: Batches<'_>,
) -> Result<Schema> {
    let names: Vec<_> =
        schema.tables.iter().map(|table| format!("{}.{}", table.name, format.extension())).collect();
    let require_room =
        || names.iter().try_for_each(|name| Staging::require_free(&folder.join(name), replace));
    require_usable(folder).and_then(|()| require_room())?;
    let staging = Staging::new(folder)?;
    let staged = staging.path();
    fs::create_dir(&staged)?;
    let note = write_files(
        &names.iter().map(|name| staged.join(name)).collect::<Vec<_>>(),
        format,
        &schema,
        batches,
    )?;
    schema.notes.extend(note);

    if folder.is_dir() {
        require_room()?;
        names
            .iter()
            .try_for_each(|name| Staging::publish_file(&staged.join(name), &folder.join(name), replace))?;
        schema.notes.extend(note_on_leftovers(folder, format, &names)?);
    } else {
        fs::rename(&staged, folder)?;
    }
    Ok(schema)
}

/// Returns a note if the formula guard changed a cell.
fn write_files(
    files: &[PathBuf],
    format: Format,
    schema: &Schema,
    batches: Batches<'_>,
) -> Result<Option<String>> {
    let start = |(file, table): (&PathBuf, &super::TableSchema)| {
        // On a file system that folds names further than we do, this fails instead of mixing two tables.
        File::create_new(file)?;
        RowWriter::new(BufWriter::with_capacity(BUFFER_BYTES, Appender(file.clone())), format, &table.columns)
    };
    let writers = files
        .iter()
        .zip(&schema.tables)
        .map(|each| start(each).map(Mutex::new))
        .collect::<Result<Vec<_>>>()?;
    let pool = Pool { held: writers.iter().map(|_| AtomicUsize::new(0)).collect(), writers };
    let (sender, receiver) = mpsc::sync_channel(0);
    let receiver = Mutex::new(Some(receiver));
    thread::scope(|scope| {
        let threads = thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS);
        // To drop the receiver stops the other threads, and the rows.
        let work = || pool.work(&receiver).inspect_err(|_| drop(locked(&receiver).take()));
        let workers = (0..threads)
            .map(|_| thread::Builder::new().spawn_scoped(scope, work))
            .collect::<io::Result<Vec<_>>>()?;
        let produced = batches(schema, &mut move |table, rows| {
            sender.send((table, rows)).map_err(|_| writing_has_ended())
        });
        workers.into_iter().map(joined).fold(Ok(()), Result::and).and(produced)
    })?;
    let finish =
        |writer: Mutex<FileWriter>| writer.into_inner().unwrap_or_else(PoisonError::into_inner).finish();
    let notes = pool.writers.into_iter().map(finish).collect::<Result<Vec<_>>>()?;
    files.iter().try_for_each(|file| File::options().append(true).open(file)?.sync_data())?;
    Ok(notes.into_iter().flatten().next())
}

type FileWriter = RowWriter<BufWriter<Appender>>;

/// The tables' writers, which several threads share. To compress rows takes longer than to make them.
struct Pool {
    writers: Vec<Mutex<FileWriter>>,
    /// What each holds in memory.
    held: Vec<AtomicUsize>,
}

impl Pool {
    fn work(&self, batches: &Mutex<Option<Receiver<(usize, Batch)>>>) -> Result<()> {
        loop {
            let receiver = locked(batches);
            let Some((table, rows)) = receiver.as_ref().and_then(|receiver| receiver.recv().ok()) else {
                return Ok(());
            };
            // No other thread gets a batch before this one has its writer, so a table's rows stay in order.
            let mut writer = locked(&self.writers[table]);
            drop(receiver);
            writer.write_batch(&rows)?;
            self.held[table].store(writer.held_bytes(), Relaxed);
            drop(writer);
            self.keep_within_budget()?;
        }
    }

    fn keep_within_budget(&self) -> Result<()> {
        let held = |table: &usize| self.held[*table].load(Relaxed);
        let tables = || 0..self.held.len();
        while tables().map(|table| held(&table)).sum::<usize>() > HELD_BYTES
            && let Some(largest) = tables().max_by_key(held)
        {
            self.held[largest].store(0, Relaxed);
            locked(&self.writers[largest]).release()?;
        }
        Ok(())
    }
}

/// A thread's panic is passed on where it is joined.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Has its file open only during a write, since there may be more tables than a process may have files open.
struct Appender(PathBuf);

impl Write for Appender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        File::options().append(true).open(&self.0)?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// They may be tables of an earlier conversion, or the user's own, and so they stay.
fn note_on_leftovers(folder: &Path, format: Format, written: &[String]) -> Result<Option<String>> {
    let mut others = Vec::new();
    for entry in folder.read_dir()? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        let is_alike = Path::new(&name).extension().is_some_and(|extension| extension == format.extension());
        others.extend((is_alike && !written.contains(&name)).then_some(name));
    }
    others.sort_unstable();
    Ok((!others.is_empty()).then(|| {
        format!(
            "the folder also has files that are no part of this conversion: {}",
            first_few(&others, LEFTOVERS_NAMED)
        )
    }))
}
