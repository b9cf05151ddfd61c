//! Telling that a file has not changed, without reading it.

use std::path::Path;
use std::time::UNIX_EPOCH;

use rustc_hash::FxHashSet;

/// A file on disk, and what shows a change to it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stamp {
    /// In the form of a document's name.
    pub file: String,
    pub size: i64,
    /// In nanoseconds since 1970.
    pub modified: i64,
    /// For an archive, the globs that chose its members. With others, it could give other documents.
    pub globs: Option<String>,
}

impl Stamp {
    /// `None` for a pipe, or where the system keeps no time. Take it before the file is read, so that a change
    /// during the reading shows next time.
    pub(super) fn take(path: &Path, name: &str) -> Option<Self> {
        let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
        let modified = match metadata.modified().ok()?.duration_since(UNIX_EPOCH) {
            Ok(after) => i64::try_from(after.as_nanos()).ok()?,
            Err(before) => -i64::try_from(before.duration().as_nanos()).ok()?,
        };
        Some(Self { file: name.to_owned(), size: metadata.len().try_into().ok()?, modified, globs: None })
    }

    /// Its entry in `known`, as a plain file or as an archive that was read with these globs.
    pub(super) fn among<'a>(
        &self,
        known: &'a FxHashSet<Self>,
        globs: impl Fn() -> String,
    ) -> Option<&'a Self> {
        if known.is_empty() {
            return None;
        }
        known.get(self).or_else(|| known.get(&Self { globs: Some(globs()), ..self.clone() }))
    }
}
