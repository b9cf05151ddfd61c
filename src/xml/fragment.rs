//! Reading parts of a document, for edits: a piece of content, or a DOCTYPE.

use std::io;

use super::context::Load;
use super::decode::{Charset, Role, Window};
use super::dtd::Doctype;
use super::parse::{Content, Stop, read_text_declaration};
use super::{ReadOptions, Sink, Warning, XmlError};

/// What a DTD does to an attribute as a document is read.
#[derive(Debug)]
pub(crate) struct AttributeRule {
    pub element: String,
    pub attribute: String,
    pub collapses_spaces: bool,
    pub has_default: bool,
}

/// Reads what may stand between an element's tags, with these (prefix, URI) pairs in scope.
pub(crate) fn read_fragment(
    text: &str,
    in_scope: &[(&str, &str)],
    sink: &mut impl Sink,
) -> io::Result<Result<Vec<Warning>, XmlError>> {
    let options = ReadOptions::default();
    let mut read = || {
        let load = Load::new(&options)?;
        let cx = load.file(None);
        let mut window =
            Window::file(&cx, "fragment", Box::new(text.as_bytes()), Role::Documents(Some(Charset::Utf8)));
        read_text_declaration(&mut window, false)?;
        Content::read_fragment(&cx, &Doctype::new(&cx, false), &mut window, in_scope, sink)?;
        drop(window);
        Ok(load.into_warnings())
    };
    match read() {
        Ok(warnings) => Ok(Ok(warnings)),
        Err(Stop::Fault(error)) => Ok(Err(error.without_options())),
        Err(Stop::Sink(error)) => Err(error),
    }
}

/// The attribute declarations in a DOCTYPE's internal subset.
pub(crate) fn attribute_rules(doctype: &str) -> Result<Vec<AttributeRule>, XmlError> {
    let options = ReadOptions::default();
    let load = Load::new(&options)?;
    let cx = load.file(None);
    let mut window = Window::file(
        &cx,
        "the stored DOCTYPE",
        Box::new(doctype.as_bytes()),
        Role::Documents(Some(Charset::Utf8)),
    );
    window.start_document(true)?;
    let mut parsed = Doctype::new(&cx, false);
    parsed.read(&mut window)?;
    Ok(parsed.attribute_rules())
}
