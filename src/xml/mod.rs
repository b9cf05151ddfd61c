//! Bytes to well-formed events, and events to text.

mod chars;
mod error;
mod event;
mod input;
mod options;
mod walk;

pub(crate) use chars::{is_name_char, is_name_start, is_xml_char};
pub use error::{Warning, XmlError};
pub(crate) use event::{Name, Prolog, Sink, XML_NAMESPACE};
pub use input::Input;
pub use options::ReadOptions;
pub(crate) use walk::{Consumer, read_input};
