//! The formats that rows are written in, and the file that `--out` names.

use std::fs::File;
use std::io::BufWriter;
use std::path::Path;

use clap::ValueEnum;

use super::interrupt;
use crate::output::{Format, Staging};
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum FormatName {
    /// Aligned columns
    Table,
    /// Comma-separated, under a header
    Csv,
    /// Tab-separated, under a header
    Tsv,
    /// An array with an object for each row
    Json,
    /// The same objects, one to a line
    Jsonl,
    /// Apache Parquet, with arrays as lists
    Parquet,
    /// Apache Arrow's IPC stream, with arrays as lists
    Arrow,
}

impl FormatName {
    /// The format that a file's name asks for, if any.
    pub(super) fn of_file(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "arrows" => Some(Self::Arrow),
            "ndjson" => Some(Self::Jsonl),
            other => Self::from_str(other, false).ok().filter(|&name| name != Self::Table),
        }
    }

    pub(super) fn is_binary(self) -> bool {
        matches!(self, Self::Parquet | Self::Arrow)
    }

    /// `None` for aligned columns.
    pub(super) fn format(self, guards_formulas: bool) -> Result<Option<Format>> {
        let format = match self {
            Self::Table => return Ok(None),
            Self::Csv => Format::CSV,
            Self::Tsv => Format::TSV,
            Self::Json => Format::JSON,
            Self::Jsonl => Format::JSON_LINES,
            #[cfg(feature = "arrow")]
            Self::Parquet => Format::PARQUET,
            #[cfg(feature = "arrow")]
            Self::Arrow => Format::ARROW,
            #[cfg(not(feature = "arrow"))]
            Self::Parquet | Self::Arrow => {
                let why = "this twigsql was built without Parquet and Arrow; build it with the feature arrow";
                return Err(Error::InvalidOption(why.into()));
            }
        };
        Ok(Some(if guards_formulas { format } else { format.without_formula_guard() }))
    }
}

pub(super) fn is_same_file(left: &Path, right: &Path) -> bool {
    left.canonicalize().is_ok_and(|left| right.canonicalize().is_ok_and(|right| left == right))
}

pub(super) fn overwrites_source() -> Error {
    Error::InvalidOption("the output would overwrite the source; choose another name".into())
}

/// A device or a pipe, such as `/dev/null`, is written as it is.
fn is_stream(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
}

/// Fails for the faults that show before the input has been read.
pub(super) fn require_usable(path: &Path, source: &Path, replace: bool) -> Result<()> {
    if is_stream(path) {
        return Ok(());
    }
    if is_same_file(path, source) {
        return Err(overwrites_source());
    }
    Staging::require_free(path, replace).and_then(|()| Staging::require_folder(path))
}

/// The file appears only if `write`, which flushes its output, succeeds.
pub(super) fn write_whole(
    path: &Path,
    replace: bool,
    write: impl FnOnce(&mut BufWriter<&File>) -> Result<()>,
) -> Result<()> {
    let write = |file: &File| write(&mut BufWriter::with_capacity(1 << 16, file));
    if is_stream(path) {
        return write(&File::options().write(true).open(path)?);
    }
    interrupt::guard(path);
    let staging = Staging::new(path)?;
    let file = File::create(staging.path())?;
    write(&file)?;
    file.sync_data()?;
    Staging::publish_file(&staging.path(), path, replace)
}
