//! From an input to the bytes of its files: folders, compressed streams and archives.

#[cfg(feature = "compression")]
mod archive;
mod databases;
mod folder;
mod format;
mod input;
mod listing;
mod names;
mod parse_ahead;
mod selection;
mod skipped;
mod stamp;
#[cfg(feature = "compression")]
mod streams;
mod unpack_ahead;
mod walk;

pub(crate) use databases::StoreFiles;
pub(super) use folder::{Folder, OpenFile};
pub use input::Input;
#[cfg(feature = "cli")]
pub(crate) use selection::choose_files;
pub(super) use selection::option_to_exclude;
pub(crate) use stamp::Stamp;
pub(crate) use walk::read_inputs;

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

use super::error::XmlError;
use super::options::ReadOptions;

pub(super) fn open(path: &Path, options: &ReadOptions) -> Result<File, XmlError> {
    options.store_files.open_other(path).map_err(|error| unreadable(&path.display().to_string(), &error))
}

pub(super) fn unreadable(source: &str, error: &io::Error) -> XmlError {
    if let Some(refusal) = error.get_ref().and_then(|inner| inner.downcast_ref::<XmlError>()) {
        return refusal.clone();
    }
    let fault = |cause: &str| XmlError::of(source, cause);
    match error.kind() {
        ErrorKind::NotFound => fault("no such file or folder"),
        ErrorKind::PermissionDenied => fault("no permission to read it"),
        ErrorKind::IsADirectory => fault("is a folder, not a file"),
        ErrorKind::UnexpectedEof => {
            fault(&format!("the data is cut off ({error})")).hint("fetch or copy the file again")
        }
        ErrorKind::InvalidData | ErrorKind::InvalidInput => {
            fault(&format!("the data is damaged ({error})")).hint("fetch or copy the file again")
        }
        _ => fault(&format!("cannot be read ({error})")),
    }
}
