//! Bytes to well-formed events, and events to text.
//!
//! Reading runs `source` (files and archives), `decode` (encodings), then `parse` with `dtd`.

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
pub(crate) use source::{StoreFiles, read_inputs};
pub(crate) use write::Writer;
