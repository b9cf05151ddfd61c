//! `twigsql reindex` and `index`

use std::path::PathBuf;

use clap::Args;

use super::terminal::tell;
use crate::{Result, Store};

/// Rebuild the derived data from the base tables, as after changing those by hand
#[derive(Args)]
#[command(after_help = "Example:\n  twigsql reindex books.db")]
pub(super) struct Reindex {
    /// The store
    db: PathBuf,
}

impl Reindex {
    pub(super) fn run(self) -> Result<()> {
        Store::open(&self.db)?.reindex()?;
        tell("rebuilt the derived data");
        Ok(())
    }
}

/// Add the indexes by parent and by value, which hand-written SQL may want
#[derive(Args)]
#[command(after_help = "Example:\n  twigsql index books.db")]
pub(super) struct Index {
    /// The store
    db: PathBuf,
}

impl Index {
    pub(super) fn run(self) -> Result<()> {
        Store::open(&self.db)?.index()?;
        tell("the indexes by parent and by value are in place");
        Ok(())
    }
}
