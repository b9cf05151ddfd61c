//! What a load is told, and what it tells.

use std::fmt;
use std::sync::Arc;

use crate::ingest::Counts;
use crate::wording::{EXCLUDE, NAME, REMOVE};
use crate::{Error, ReadOptions, Result, Warning};

/// How to load. The default suits well-formed XML.
#[derive(Clone)]
pub struct LoadOptions {
    pub(crate) read: ReadOptions,
    pub(crate) gap: u32,
    pub(crate) replace: bool,
    pub(crate) update: bool,
    pub(crate) keep_going: bool,
    on_progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

impl Default for LoadOptions {
    fn default() -> Self {
        Self {
            read: ReadOptions::default(),
            gap: 1,
            replace: false,
            update: false,
            keep_going: false,
            on_progress: None,
        }
    }
}

impl LoadOptions {
    /// How the XML is read: which files, encodings, DTDs, repairs and limits.
    #[must_use]
    pub fn read(self, read: ReadOptions) -> Self {
        Self { read, ..self }
    }

    /// Numbers the nodes at least `gap` apart, which leaves room for inserts. The default is 1.
    #[must_use]
    pub fn gap(self, gap: u32) -> Self {
        Self { gap, ..self }
    }

    /// Swaps a stored document for a new one of the same name, instead of failing.
    #[must_use]
    pub fn replace(self, replace: bool) -> Self {
        Self { replace, ..self }
    }

    /// Loads only the documents that are new or have changed, and removes none. A file whose size and time are
    /// those of its last load is not read. For SQLite only.
    #[must_use]
    pub fn update(self, update: bool) -> Self {
        Self { update, ..self }
    }

    /// Stores the good documents and lists the bad ones in the report, instead of failing.
    #[must_use]
    pub fn keep_going(self, keep_going: bool) -> Self {
        Self { keep_going, ..self }
    }

    /// Calls `callback` often while the load runs.
    #[must_use]
    pub fn on_progress(self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { on_progress: Some(Arc::new(callback)), ..self }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        if self.gap == 0 { Err(Error::InvalidOption("the gap must be at least 1".into())) } else { Ok(()) }
    }

    /// Why a stored document, which this same load may have brought, is not to be replaced.
    pub(crate) fn refusal_to_replace(&self, name: &str, is_from_this_load: bool) -> Option<Error> {
        if is_from_this_load {
            // Replacing here would silently lose the first of the two.
            return Some(Error::InvalidOption(format!(
                "two inputs are both named {name:?}; load the folder above them, or each with its own {NAME}, \
                 or leave one out of its folder with {EXCLUDE}"
            )));
        }
        (!self.replace && !self.update).then(|| Error::DocumentExists(name.to_owned()))
    }

    pub(crate) fn report(&self, progress: Progress) {
        if let Some(callback) = &self.on_progress {
            callback(progress);
        }
    }
}

impl fmt::Debug for LoadOptions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { read, gap, replace, update, keep_going, .. } = self;
        write!(
            formatter,
            "LoadOptions {{ read: {read:?}, gap: {gap}, replace: {replace}, update: {update}, keep_going: {keep_going}, .. }}"
        )
    }
}

/// How far a load has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Bytes taken from the inputs, before any decompression.
    pub bytes_read: u64,
    /// Documents written.
    pub documents: u64,
    /// Nodes written.
    pub nodes: u64,
    /// All is written, and the indexes are being built.
    pub indexing: bool,
}

/// What a load did.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct LoadReport {
    /// Documents stored, those that replaced others included.
    pub documents: u64,
    /// Documents that replaced others.
    pub replaced: u64,
    /// Documents that [`LoadOptions::update`] left as they were.
    pub unchanged: u64,
    /// Elements stored.
    pub elements: u64,
    /// Attributes stored.
    pub attributes: u64,
    /// Nodes of all kinds stored, apart from document and namespace nodes.
    pub nodes: u64,
    /// Files that were passed over: by their extension, by a glob, or as part of the store itself.
    pub skipped: u64,
    /// The names of the first 100 of them, in the form of document names.
    pub skipped_names: Vec<String>,
    /// For the user: what was skipped and why, and any glob that matched no file.
    pub notes: Vec<String>,
    /// Slips that were read past, and repairs that were made.
    pub warnings: Vec<Warning>,
    /// Why each document that [`LoadOptions::keep_going`] left out was left out.
    pub failures: Vec<Error>,
}

impl LoadReport {
    pub(crate) fn add_skipped(&mut self, name: String) {
        const NAMES_KEPT: usize = 100;
        self.skipped += 1;
        if self.skipped_names.len() < NAMES_KEPT {
            self.skipped_names.push(name);
        }
    }

    pub(crate) fn add_document(&mut self, counts: Counts) {
        self.documents += 1;
        self.elements += counts.elements;
        self.attributes += counts.attributes;
        self.nodes += counts.total();
    }

    /// A file of several documents that is replaced by one of fewer leaves its later ones behind.
    /// `is_old` tells whether a document of that name is stored, and was before this load.
    pub(crate) fn warn_of_leftovers(
        &mut self,
        replaced: &[String],
        mut is_old: impl FnMut(&str) -> Result<bool>,
    ) -> Result<()> {
        for name in replaced {
            let numbered =
                name.rsplit_once('#').and_then(|(file, number)| Some((file, number.parse::<u32>().ok()?)));
            let (file, number) = numbered.unwrap_or((name, 1));
            let next = format!("{file}#{}", u64::from(number) + 1);
            if is_old(&next)? {
                self.warnings.push(Warning(format!(
                    "{next:?} and any after it were not replaced, and stay in the store; {REMOVE} deletes them"
                )));
            }
        }
        Ok(())
    }

    /// Notes a document's failure, or returns it if the load is not to go on.
    pub(crate) fn fail(&mut self, error: Error, options: &LoadOptions) -> Result<()> {
        if !options.keep_going {
            return Err(error);
        }
        self.failures.push(error);
        Ok(())
    }
}
