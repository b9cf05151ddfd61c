//! Bytes to well-formed events, and events to text.
//!
//! - An *event* is a call on a [`Sink`]: an element's start or end, an attribute, text, and so on.
//! - A *slip* is a harmless departure from the standard, which gets a warning. A *repair* changes the data,
//!   and is made only on request.
//! - The *window* is the part of a file that has been decoded and not yet parsed.
//!
//! For `dump.zip` with the member `a.xml.gz`, `source` opens the archive and takes off the compression.
//! `decode` finds the encoding and fills the window with UTF-8. `parse` checks the markup, asks `dtd` for
//! entities and default attributes, and sends the events. `write` is a sink that makes text again.

mod chars;
mod context;
mod decode;
mod dtd;
mod error;
mod event;
mod fragment;
mod limits;
mod options;
mod parse;
#[cfg(any(test, fuzzing))]
pub mod record;
mod rules;
mod source;
mod tape;
#[cfg(test)]
mod tests;
mod write;

pub(crate) use chars::{is_name_char, is_name_start};
pub use error::{Warning, XmlError};
pub(crate) use event::{Consumer, Name, Prolog, Sink, XML_NAMESPACE};
pub(crate) use fragment::{AttributeRule, attribute_rules, read_fragment};
pub use options::ReadOptions;
pub(crate) use rules::{can_bind, content_fault, is_ncname, is_reserved};
pub use source::Input;
#[cfg(feature = "cli")]
pub(crate) use source::choose_files;
pub(crate) use source::{Stamp, StoreFiles, read_inputs};
pub(crate) use write::Writer;
