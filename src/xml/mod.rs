//! Bytes to well-formed events, and events to text.

mod event;

pub(crate) use event::{Name, Prolog, Sink, XML_NAMESPACE};
