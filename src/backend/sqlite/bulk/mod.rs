//! The first load into a new file, which writes the large B-trees itself.
//!
//! SQLite's inserts and index builds take most of an ordinary load. Yet the rows come in key order, and an
//! index by name or path is a bucket sort of them. So the node tables and their indexes are built here bottom
//! up, as finished pages in SQLite's documented file format. SQLite still creates the schema and writes every
//! other table, through the ordinary loader.
//!
//! | Module | Job |
//! |---|---|
//! | `nodes` | rows to records, for the three node tables and their three indexes |
//! | `buckets` | index entries into key order, in bounded memory |
//! | `record` | the encoding of one row |
//! | `tree` | records in key order to B-tree pages |
//! | `pages` | those pages into the file, in turns with SQLite |
//! | `file` | the journal and the syncs, which make the load all or nothing |

mod buckets;
mod file;
mod nodes;
mod pages;
mod record;
#[cfg(all(test, feature = "cli", unix))]
mod tests;
mod tree;

use std::path::Path;

pub(super) use nodes::NodeTrees;

use super::Database;
use super::open::{self, Claim};
use crate::{Input, LoadOptions, LoadReport, Result};
use file::NewFile;

/// Sizes that decide how the trees are cut up, and never what they hold.
#[derive(Clone, Copy)]
pub(super) struct Tuning {
    page_bytes: usize,
    /// Finished pages are written when there are this many bytes of them.
    batch_bytes: usize,
    /// An index's entries go to a temporary file when they take this many bytes.
    sort_bytes: usize,
}

impl Tuning {
    pub(super) const DEFAULT: Self =
        Self { page_bytes: open::PAGE_BYTES, batch_bytes: 2 << 20, sort_bytes: 4 << 20 };
}

/// An empty file that is being loaded. Drop it only after the [`Claim`]: on Unix, a process that closes any
/// descriptor of a file loses all its locks on it.
pub(super) struct BulkLoad {
    file: NewFile,
    tuning: Tuning,
}

impl BulkLoad {
    /// `claim` must hold the lock on an empty file, and is not to be used for anything else.
    pub(super) fn begin(claim: &Claim, path: &Path, tuning: Tuning) -> Result<Self> {
        // Otherwise that connection would take our journal for its own.
        claim.connection.pragma_update(None, "journal_mode", "OFF")?;
        Ok(Self { file: NewFile::open(path)?, tuning })
    }

    /// Leaves the file a whole store, or else empty.
    pub(super) fn run(&self, inputs: Vec<Input<'_>>, options: &LoadOptions) -> Result<LoadReport> {
        let loaded = self.load(inputs, options).and_then(|report| self.file.commit().map(|()| report));
        loaded.inspect_err(|_| self.file.roll_back())
    }

    fn load(&self, inputs: Vec<Input<'_>>, options: &LoadOptions) -> Result<LoadReport> {
        // The claim's connection trusts its cache for as long as it holds the lock. This one takes no locks,
        // and reads the header again at each transaction.
        let connection = open::without_locks(self.file.path())?;
        connection.execute_batch(&format!(
            "PRAGMA page_size = {}; PRAGMA auto_vacuum = NONE; PRAGMA journal_mode = OFF;
             PRAGMA synchronous = OFF; PRAGMA cache_size = -8192",
            self.tuning.page_bytes
        ))?;
        self.file.write_journal(self.tuning.page_bytes)?;
        Database::wrap(&connection).load_with(inputs, options, Some(self))
    }
}
