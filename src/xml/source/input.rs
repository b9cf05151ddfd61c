//! Where XML comes from.

use std::fmt;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::listing::size_on_disk;
use super::names::{Names, spelled, without_compression_suffix};

/// Something to load: a file, a folder, an archive, a stream or a string.
pub struct Input<'a> {
    pub(super) origin: Origin<'a>,
    /// Replaces the name that the origin gives its documents.
    pub(super) name: Option<String>,
}

pub(super) enum Origin<'a> {
    Path(PathBuf),
    Reader(String, Box<dyn Read + Send + 'a>),
    Text(String, &'a str),
}

impl<'a> Input<'a> {
    /// A file of any extension, compressed or not, a zip, 7z or tar archive, or a folder of them.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self { origin: Origin::Path(path.into()), name: None }
    }

    /// Standard input, under the name `stdin`.
    pub fn stdin() -> Self {
        Self::reader("stdin", io::stdin())
    }

    /// A stream of bytes, which are read as a file's would be.
    pub fn reader(name: impl Into<String>, reader: impl Read + Send + 'a) -> Self {
        Self { origin: Origin::Reader(name.into(), Box::new(reader)), name: None }
    }

    /// Text that is already decoded: an encoding that it declares is ignored.
    pub fn text(name: impl Into<String>, text: &'a str) -> Self {
        Self { origin: Origin::Text(name.into(), text), name: None }
    }

    /// Names the document. For a folder or an archive, this replaces the first part of every name.
    #[must_use]
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    pub(super) fn names(&self) -> Names {
        let (source, own) = match &self.origin {
            Origin::Path(path) => {
                let own = own_name(path);
                let own = if path.is_dir() { own } else { without_compression_suffix(&own).to_owned() };
                (spelled(path.as_os_str().as_encoded_bytes()), own)
            }
            Origin::Reader(name, _) | Origin::Text(name, _) => (name.clone(), name.clone()),
        };
        Names::of_input(source, self.name.as_ref().unwrap_or(&own))
    }

    /// What the names of all its documents start with.
    pub(crate) fn name(&self) -> String {
        self.names().full
    }

    /// Whether reading it can wait on another program, as a pipe's does.
    pub(crate) fn can_stall(&self) -> bool {
        match &self.origin {
            Origin::Path(path) => !(path.is_file() || path.is_dir()),
            Origin::Reader(..) => true,
            Origin::Text(..) => false,
        }
    }

    /// The same input, if it can be read more than once.
    pub(crate) fn again(&self) -> Option<Self> {
        let origin = match &self.origin {
            Origin::Path(path) if !self.can_stall() => Origin::Path(path.clone()),
            Origin::Text(name, text) => Origin::Text(name.clone(), text),
            _ => return None,
        };
        Some(Self { origin, name: self.name.clone() })
    }

    /// How many bytes will be read from disk, where that can be known beforehand.
    pub fn size_hint(&self) -> Option<u64> {
        match &self.origin {
            Origin::Path(path) => size_on_disk(path),
            Origin::Reader(..) => None,
            Origin::Text(_, text) => Some(text.len() as u64),
        }
    }
}

/// The last part of a path, also where that is written `.` or `..`.
fn own_name(path: &Path) -> String {
    let real = path.file_name().map_or_else(|| path.canonicalize().ok(), |name| Some(name.into()));
    spelled(real.as_deref().and_then(Path::file_name).unwrap_or_default().as_encoded_bytes())
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut input = f.debug_struct("Input");
        match &self.origin {
            Origin::Path(path) => input.field("path", path),
            Origin::Reader(name, _) => input.field("reader", name),
            Origin::Text(name, _) => input.field("text", name),
        };
        input.field("name", &self.name).finish()
    }
}
