//! How XML is read.

use std::path::PathBuf;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Stamp, StoreFiles};

/// How XML is read. The default suits an ordinary file.
///
/// ```
/// let options = twigsql::ReadOptions::default().encoding("windows-1252").recover(true);
/// ```
#[derive(Clone, Debug)]
pub struct ReadOptions {
    pub(super) include: Vec<String>,
    pub(super) exclude: Vec<String>,
    pub(super) encoding: Option<String>,
    pub(super) dtd: Option<PathBuf>,
    pub(super) external_entities: bool,
    pub(super) recover: bool,
    pub(crate) salvage: bool,
    pub(super) strict: bool,
    pub(super) strip_whitespace: bool,
    pub(super) max_depth: usize,
    /// Set by the load, and never read as input.
    pub(crate) store_files: StoreFiles,
    /// Set by a load that wants to be told each file's stamp. A file that has one of these is not read.
    pub(crate) known_files: Option<Arc<FxHashSet<Stamp>>>,
    /// How many more threads may parse small files, and whether one may decompress. A load has none, since its
    /// writer is the slower side.
    pub(crate) spare_threads: usize,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            include: Vec::new(),
            exclude: Vec::new(),
            encoding: None,
            dtd: None,
            external_entities: false,
            recover: false,
            salvage: false,
            strict: false,
            strip_whitespace: false,
            max_depth: 4096,
            store_files: StoreFiles::default(),
            known_files: None,
            spare_threads: 0,
        }
    }
}

impl ReadOptions {
    /// In a folder or an archive, reads the files that match this glob or an earlier one, instead of
    /// those with an XML extension. An archive that matches is opened, to a depth of three archives.
    ///
    /// A glob with a slash is matched with the path inside the input, and any other with the file's name.
    ///
    /// ```
    /// let options = twigsql::ReadOptions::default().include("*.zip").include("report-*.xml");
    /// ```
    #[must_use]
    pub fn include(mut self, glob: impl Into<String>) -> Self {
        self.include.push(glob.into());
        self
    }

    /// In a folder or an archive, skips the files that match this glob, even if they are
    /// [included](Self::include). Each call adds one.
    #[must_use]
    pub fn exclude(mut self, glob: impl Into<String>) -> Self {
        self.exclude.push(glob.into());
        self
    }

    pub(crate) fn has_globs(&self) -> bool {
        !self.include.is_empty() || !self.exclude.is_empty()
    }

    /// The globs as one text, for [`Stamp::globs`].
    pub(super) fn globs(&self) -> String {
        serde_json::json!([self.include, self.exclude]).to_string()
    }

    /// Decodes documents with this encoding, such as `windows-1252`, whatever they declare.
    #[must_use]
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }

    /// Reads this file as every document's external DTD, with its default attributes and ID types.
    #[must_use]
    pub fn dtd(mut self, path: impl Into<PathBuf>) -> Self {
        self.dtd = Some(path.into());
        self
    }

    /// Expands external entities whose files are in or under the document's folder.
    #[must_use]
    pub fn external_entities(mut self, allow: bool) -> Self {
        self.external_entities = allow;
        self
    }

    /// Repairs forbidden characters, bytes that do not decode, a bare `&`, an unknown entity, an
    /// undeclared prefix and a broken DTD, and reports the repairs in a [`Warning`](crate::Warning).
    #[must_use]
    pub fn recover(mut self, recover: bool) -> Self {
        self.recover = recover;
        self
    }

    /// Keeps what a file that is cut off has. The elements that are open at the cut are closed, and a
    /// [`Warning`](crate::Warning) names them.
    #[must_use]
    pub fn salvage(mut self, salvage: bool) -> Self {
        self.salvage = salvage;
        self
    }

    /// Refuses the harmless slips that otherwise load with a warning, such as blank space before the
    /// XML declaration.
    #[must_use]
    pub fn strict(mut self, strict: bool) -> Self {
        self.strict = strict;
        self
    }

    /// Drops text nodes that are all white space, except where `xml:space="preserve"` is in force.
    #[must_use]
    pub fn strip_whitespace(mut self, strip: bool) -> Self {
        self.strip_whitespace = strip;
        self
    }

    /// Refuses a document with more than this many levels of elements. The default is 4,096.
    #[must_use]
    pub fn max_depth(mut self, levels: usize) -> Self {
        self.max_depth = levels;
        self
    }
}
