//! `twigsql check`, `reindex` and `index`

use std::fmt::Display;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use super::terminal::{self, counted, tell};
use crate::postgres::client::Client;
use crate::{Problem, Result, Store};

/// Verify the numbering and the derived data. Prints ok, or a line for each kind of fault and exits with 1
#[derive(Args)]
#[command(after_help = "Example:\n  twigsql check books.db")]
pub(super) struct Check {
    /// The store
    db: PathBuf,
}

impl Check {
    pub(super) fn run(self) -> Result<ExitCode> {
        if let Some(url) = super::postgres::url(&self.db) {
            let problems = Client::read(url, |reader| reader.check())?;
            return report(&problems, "correct the tables by SQL, or load the documents again");
        }
        let problems = Store::open_read_only(&self.db)?.check()?.problems;
        let way_out = match problems.iter().all(Problem::is_mendable) {
            true => "run `twigsql reindex`",
            false => "correct by SQL what reindex cannot mend, or load the documents again",
        };
        report(&problems, way_out)
    }
}

fn report(problems: &[impl Display], way_out: &str) -> Result<ExitCode> {
    if problems.is_empty() {
        terminal::print("ok")?;
        return Ok(ExitCode::SUCCESS);
    }
    // Not `?`: a closed pipe must not turn this failure into a success.
    let _ = problems.iter().try_for_each(terminal::print);
    tell(format_args!("error: found {}; {way_out}", counted(problems.len() as u64, "problem")));
    Ok(ExitCode::FAILURE)
}

/// After changes by hand, make the base tables consistent and rebuild the derived data
#[derive(Args)]
#[command(after_help = "Example:\n  twigsql reindex books.db")]
pub(super) struct Reindex {
    /// The store
    db: PathBuf,
}

impl Reindex {
    pub(super) fn run(self) -> Result<()> {
        for repair in super::open_to_write(&self.db)?.reindex()?.repairs {
            tell(format_args!("mended: {repair}"));
        }
        tell("rebuilt the derived data");
        Ok(())
    }
}

/// Add the indexes by parent, by value and by pathexp, which hand-written SQL may want
#[derive(Args)]
#[command(after_help = "Example:\n  twigsql index books.db")]
pub(super) struct Index {
    /// The store
    db: PathBuf,
}

impl Index {
    pub(super) fn run(self) -> Result<()> {
        super::open_to_write(&self.db)?.index()?;
        tell("the optional indexes are in place");
        Ok(())
    }
}
