//! Telling which files were not read, and why.

use std::collections::BTreeMap;

use super::names::archive_extension;
use crate::wording::{EXCLUDE, INCLUDE, INCLUDE_ARCHIVES};
use crate::xml::context::counted;
use crate::xml::error::{XmlError, printable};

/// How many files a message names.
const NAMES_SHOWN: usize = 3;

/// In the order of the notes: what is most likely to be missed comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reason {
    Archive,
    NotXml,
    NotIncluded,
    Hidden,
    /// It is a pipe, a socket or a device.
    Special,
    Excluded,
    /// It is the database that the load writes to, or one of its journals.
    Store,
}

/// A number of files, with the first names.
#[derive(Default)]
pub(super) struct Files {
    pub count: u64,
    first: Vec<String>,
}

impl Files {
    pub fn add(&mut self, name: &str) {
        self.count += 1;
        if self.first.len() < NAMES_SHOWN {
            self.first.push(printable(name));
        }
    }

    pub fn names(&self) -> String {
        match self.count - self.first.len() as u64 {
            0 => self.first.join(", "),
            more => format!("{} and {more} more", self.first.join(", ")),
        }
    }
}

/// The files that a load has skipped.
#[derive(Default)]
pub(super) struct Skipped(BTreeMap<Reason, Files>);

impl Skipped {
    pub fn add(&mut self, reason: Reason, name: &str) {
        self.0.entry(reason).or_default().add(name);
    }

    /// One for each reason.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(reason, files)| {
            let (count, names) = (counted(files.count, "file"), files.names());
            match reason {
                Reason::Archive => {
                    let glob = format!("*.{}", archive_extension(&files.first[0]).unwrap_or("zip"));
                    let both = INCLUDE_ARCHIVES.with(&glob);
                    let archives = counted(files.count, "archive");
                    format!(
                        "skipped {archives}: {names}; an archive is opened if a glob matches it, as by {both}"
                    )
                }
                Reason::NotXml => {
                    format!(
                        "skipped {count} with no XML extension: {names}; {INCLUDE} chooses files by a glob"
                    )
                }
                Reason::NotIncluded => format!("skipped {count} not matched by {INCLUDE}: {names}"),
                Reason::Hidden => format!("skipped {}: {names}", counted(files.count, "hidden name")),
                Reason::Special => format!("skipped {}: {names}", counted(files.count, "special file")),
                Reason::Excluded => format!("skipped {count} matched by {EXCLUDE}: {names}"),
                Reason::Store => format!("skipped {count}, part of the store itself: {names}"),
            }
        })
    }
}

/// The error for a folder or an archive in which every file, if it has any, was skipped.
pub(super) fn nothing_chosen(source: &str, container: &str, skipped: &Files, has_globs: bool) -> XmlError {
    let fault = |cause: String| XmlError::of(source, format!("this {container} {cause}"));
    if skipped.count == 0 {
        fault("is empty: it has no XML files".into())
    } else if !has_globs {
        fault(format!("has no XML files, only {}: {}", counted(skipped.count, "other file"), skipped.names()))
                .hint(format!(
                    "files are chosen by their extension, such as .xml; {INCLUDE} chooses others, and opens archives"
                ))
    } else {
        fault(format!("has no file that the globs choose; skipped {}", skipped.names())).hint(format!(
            "a glob of {INCLUDE} or {EXCLUDE} is matched with the path inside the {container} if it has a \
             slash, and otherwise with the file's name; an archive in it needs a glob of its own"
        ))
    }
}
