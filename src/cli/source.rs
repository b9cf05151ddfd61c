//! A `SOURCE`: a store, or XML that is loaded into a temporary one.

use std::cell::Cell;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;

use super::load::{READING, ReadArgs, input, load_showing_progress};
use super::terminal::{counted, tell};
use crate::{Error, LoadOptions, Result, Store};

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

    /// How many faults `open` went past.
    #[arg(skip)]
    failures: Cell<u64>,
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
        if !flags.is_empty() && (self.url().is_some() || self.is_database()) {
            tell(format_args!(
                "note: ignored {}: the source is a store, and such flags apply only while XML is read",
                flags.join(", ")
            ));
        }
    }

    pub(super) fn open(&self) -> Result<Store> {
        crate::store::place::require_file(&self.path)?;
        if self.is_database() {
            return Store::open_read_only(&self.path);
        }
        if self.path != Path::new("-") && !self.path.try_exists().unwrap_or(true) {
            let place = self.path.to_string_lossy();
            if place.starts_with("//") || place.contains(['[', '(', '@']) {
                return Err(Error::InvalidOption(format!(
                    "{place}: no such file; the store or file comes before the XPath"
                )));
            }
            return Err(Error::StoreMissing(self.path.clone()));
        }
        let mut store = Store::temporary()?;
        let options = LoadOptions::default().read(self.read.options()).keep_going(self.keep_going);
        let report = load_showing_progress(vec![input(&self.path)], options, |inputs, options| {
            store.load_all(inputs, options)
        })?;
        self.failures.set(report.failures.len() as u64);
        Ok(store)
    }

    /// The URL, if the source is a PostgreSQL server.
    pub(super) fn url(&self) -> Option<&str> {
        super::postgres::url(&self.path)
    }

    /// Only a regular file is looked into, because what is read from a pipe is gone.
    pub(super) fn is_database(&self) -> bool {
        let mut start = [0; 16];
        let mut has_header = || {
            File::open(&self.path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
                && &start == b"SQLite format 3\0"
        };
        // During its first load a store has a journal, and no header yet.
        self.path.is_file() && (crate::store::beside(&self.path, "-journal").exists() || has_header())
    }
}
