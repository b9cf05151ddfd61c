//! A `SOURCE`: a store, or XML. XML is answered as it is read, unless the command needs SQL tables.

use std::cell::{Cell, OnceCell};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::rc::Rc;

use clap::Args;

use super::live::LiveOutput;
use super::load::{READING, ReadArgs, input, load_showing_progress, size_of_inputs, tell_of_reading};
use super::terminal::{counted, tell};
use super::{binding, stores};
use crate::backend::{Access, Backend, Place, SourceReader, StoreReader, Stored, load_temporary};
use crate::streaming::{Reader, Watcher};
use crate::{Error, Input, LoadOptions, LoadReport, Progress, ReadOptions, Result};

#[derive(Args)]
pub(super) struct Source {
    /// A store (a file or a postgres:// URL), or any input of `load`: a file, a folder, an archive, or - for standard input
    #[arg(value_name = "SOURCE")]
    pub path: PathBuf,

    #[command(flatten)]
    read: ReadArgs,

    /// Answer from the good documents, list the bad ones, and exit with 1 if there are any
    #[arg(help_heading = READING, long)]
    keep_going: bool,

    /// How many faults the reading went past.
    #[arg(skip)]
    failures: Rc<Cell<u64>>,
}

impl Source {
    /// Runs a command on this source. An answer that lacks documents is printed, but is no success.
    pub(super) fn answer(&self, command: impl FnOnce() -> Result<()>) -> Result<ExitCode> {
        self.tell_of_unused_flags();
        let outcome = command();
        match (outcome, self.failures.get()) {
            (Ok(()), 0) => Ok(ExitCode::SUCCESS),
            (Err(error), failures) if failures == 0 || !super::is_closed_pipe(&error) => Err(error),
            (_, failures) => {
                tell(format_args!(
                    "error: the answer leaves out what could not be read; see the {} above",
                    counted(failures, "error")
                ));
                Ok(ExitCode::FAILURE)
            }
        }
    }

    /// Scripts may pass the same flags whatever their source is, so this is no error.
    fn tell_of_unused_flags(&self) {
        let flags: Vec<_> = self.read.flags().chain(self.keep_going.then_some("--keep-going")).collect();
        if !flags.is_empty() && matches!(Place::of_existing(&self.path), Ok(Some(_))) {
            tell(format_args!(
                "note: ignored {}: the source is a store, and such flags apply only while XML is read",
                flags.join(", ")
            ));
        }
    }

    /// Refuses a store that the merge engine cannot run on.
    pub(super) fn require_merge_engine(&self) -> Result<()> {
        Place::of(&self.path).with_merge_engine().map(drop)
    }

    /// Lends the documents to `work`, which may ask one question of them, and prints to the output given.
    pub(super) fn read_once<T>(
        &self,
        work: impl FnOnce(&dyn SourceReader, &mut LiveOutput) -> Result<T>,
    ) -> Result<T> {
        if Place::of_existing(&self.path)?.is_some() {
            return self.read_stored(work);
        }
        self.read_xml(|reader, out| work(reader, out))
    }

    /// The same for a source that is known to be no store.
    pub(super) fn read_xml<T>(&self, work: impl FnOnce(&Reader, &mut LiveOutput) -> Result<T>) -> Result<T> {
        super::keep_freed_memory();
        let (options, mut out) = (self.load_options()?, LiveOutput::new());
        let (path, read, failures) = (self.path.clone(), self.read.options(), self.failures.clone());
        let watcher = ReadingWatcher { out: out.clone(), path, read, size: OnceCell::new(), failures };
        let outcome = work(&Reader::watched(self.inputs()?, options, watcher), &mut out);
        out.hide_progress();
        outcome
    }

    /// The same for any number of questions, and for SQL.
    pub(super) fn read_stored<T>(
        &self,
        work: impl FnOnce(&dyn SourceReader, &mut LiveOutput) -> Result<T>,
    ) -> Result<T> {
        self.read(|reader| work(&Stored(reader), &mut LiveOutput::new()))
    }

    /// Lends one state of the store to `work`. XML is first loaded into a temporary store.
    pub(super) fn read<T>(&self, work: impl FnOnce(&dyn StoreReader) -> Result<T>) -> Result<T> {
        let mut store = match Place::of_existing(&self.path)? {
            Some(place) => stores::open(place, Access::Read)?,
            None => self.load()?,
        };
        super::keep_freed_memory();
        store.with_reader(work)
    }

    /// For `--into` and `--view`.
    pub(super) fn open_to_write(&self) -> Result<Box<dyn Backend>> {
        if Place::of_existing(&self.path)?.is_none() && self.exists() {
            return Err(Error::InvalidOption(format!(
                "--into and --view write to a store, and {} is not one; first run `twigsql load`",
                self.path.display()
            )));
        }
        super::keep_freed_memory();
        stores::open(Place::of(&self.path), Access::Write)
    }

    fn inputs(&self) -> Result<Vec<Input<'static>>> {
        Ok(binding::inputs()?.unwrap_or_else(|| vec![input(&self.path)]))
    }

    fn exists(&self) -> bool {
        self.path == Path::new("-") || self.path.try_exists().unwrap_or(true)
    }

    /// Fails if there is no such file.
    fn load_options(&self) -> Result<LoadOptions> {
        if !self.exists() {
            let place = self.path.to_string_lossy();
            if place.starts_with("//") || place.contains(['[', '(', '@']) {
                return Err(Error::InvalidOption(format!(
                    "{place}: no such file; the store or file comes before the XPath"
                )));
            }
            return Err(Error::StoreMissing(self.path.clone()));
        }
        Ok(LoadOptions::default().read(self.read.options()).keep_going(self.keep_going))
    }

    fn load(&self) -> Result<Box<dyn Backend>> {
        let (store, report) = load_showing_progress(self.inputs()?, self.load_options()?, load_temporary)?;
        binding::send_report(&report);
        self.failures.set(report.failures.len() as u64);
        Ok(store)
    }
}

struct ReadingWatcher {
    out: LiveOutput,
    path: PathBuf,
    read: ReadOptions,
    size: OnceCell<Option<u64>>,
    failures: Rc<Cell<u64>>,
}

impl Watcher for ReadingWatcher {
    fn waiting(&self, progress: Progress) -> Result<()> {
        self.out.show_progress(progress, || {
            *self.size.get_or_init(|| size_of_inputs(&[input(&self.path)], &self.read))
        })
    }

    fn finished(&self, report: &LoadReport) {
        self.out.hide_progress();
        tell_of_reading(report);
        binding::send_report(report);
        self.failures.set(report.failures.len() as u64);
    }
}
