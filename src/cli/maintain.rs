//! `twigsql check`, `reindex` and `index`

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use super::terminal::{self, counted, tell};
use crate::Result;
use crate::backend::Findings;

/// Verify the numbering and the derived data. Prints ok, or a line for each kind of fault and exits with 1
#[derive(Args)]
#[command(after_help = "Example:\n  twigsql check books.db")]
pub(super) struct Check {
    /// The store
    db: PathBuf,
}

impl Check {
    pub(super) fn run(self) -> Result<ExitCode> {
        let Findings { problems, way_out } = super::stores::read(&self.db, |reader| reader.check())?;
        if problems.is_empty() {
            terminal::print("ok")?;
            return Ok(ExitCode::SUCCESS);
        }
        // Not `?`: a closed pipe must not turn this failure into a success.
        let _ = problems.iter().try_for_each(terminal::print);
        tell(format_args!("error: found {}; {way_out}", counted(problems.len() as u64, "problem")));
        Ok(ExitCode::FAILURE)
    }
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
        for repair in super::stores::open_with_merge_engine(&self.db)?.reindex()?.repairs {
            tell(format_args!("mended: {repair}"));
        }
        tell("rebuilt the derived data");
        Ok(())
    }
}

/// Add the indexes by parent, by value and by pathexp, which hand-written SQL may want, or the text index
#[derive(Args)]
#[command(after_help = "Examples:\n  twigsql index books.db\n  twigsql index books.db --text")]
pub(super) struct Index {
    /// The store
    db: PathBuf,
    /// Build the text index instead, which speeds up contains, starts-with, ends-with and matches
    #[arg(long)]
    text: bool,
    /// Remove the text index
    #[arg(long, conflicts_with = "text")]
    drop_text: bool,
}

impl Index {
    pub(super) fn run(self) -> Result<()> {
        let mut store = super::stores::open_with_merge_engine(&self.db)?;
        if self.text {
            store.index_text()?;
            tell("the text index is in place");
        } else if self.drop_text {
            store.drop_text_index()?;
            tell("the store now has no text index");
        } else {
            store.index()?;
            tell("the optional indexes are in place");
        }
        Ok(())
    }
}
