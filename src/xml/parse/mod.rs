//! Text to events: the grammar and the well-formedness rules of XML 1.0 and its namespaces.

mod content;
mod declaration;
mod document;
pub(super) mod markup;
mod namespaces;
pub(super) mod reference;
mod salvage;
mod tag;
mod words;

pub(super) use content::Content;
pub(super) use declaration::read_text_declaration;
pub(super) use document::read_documents;

use std::io;

use super::error::XmlError;

/// Why a document was not read to its end.
pub(super) enum Stop {
    Fault(XmlError),
    Sink(io::Error),
}

impl From<XmlError> for Stop {
    fn from(error: XmlError) -> Self {
        Self::Fault(error)
    }
}

/// Errors in reading become an `XmlError` where they arise, so a bare one is the sink's.
impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Sink(error)
    }
}
