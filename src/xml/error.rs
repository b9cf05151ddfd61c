//! What a user is told about an input.

use std::fmt;

/// An input that is missing, unreadable or not well-formed XML.
#[derive(Clone, Debug)]
pub struct XmlError {
    source: String,
    position: Option<(u64, u64)>,
    cause: String,
}

impl XmlError {
    pub(super) fn new(source: &str, position: Option<(u64, u64)>, cause: impl fmt::Display) -> Self {
        Self { source: source.to_owned(), position, cause: cause.to_string() }
    }

    /// The file's path as it was given, or the name of an input that is not a file.
    pub fn source_name(&self) -> &str {
        &self.source
    }

    /// The line of the fault, from 1, if it has a place.
    pub fn line(&self) -> Option<u64> {
        self.position.map(|(line, _)| line)
    }

    /// The column of the fault, in characters from 1, if it has a place.
    pub fn column(&self) -> Option<u64> {
        self.position.map(|(_, column)| column)
    }
}

impl fmt::Display for XmlError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.position {
            Some((line, column)) => write!(f, "{}:{line}:{column}: {}", self.source, self.cause),
            None => write!(f, "{}: {}", self.source, self.cause),
        }
    }
}

impl std::error::Error for XmlError {}

/// A slip that was let pass, or a report of repairs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning(pub(super) String);

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
