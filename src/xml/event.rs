//! What a reader reports of a well-formed document.

use std::io;
use std::ops::ControlFlow;

use super::Stamp;
use super::error::{Warning, XmlError};

/// The namespace that the prefix `xml` is always bound to.
pub(crate) const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

/// A name with its namespace resolved. An absent prefix or namespace is empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Name<'a> {
    pub prefix: &'a str,
    pub local: &'a str,
    pub uri: &'a str,
}

/// What is kept of the part before the root element, besides comments and instructions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Prolog {
    pub standalone: Option<bool>,
    /// A well-formed `<!DOCTYPE ...>` to write on export.
    pub doctype: Option<String>,
    /// The distinct (element, attribute) pairs, named as written, that the DTD declares as IDs.
    pub id_declarations: Vec<(String, String)>,
}

/// Takes the nodes of one document after another, in document order.
///
/// `start_element` is followed by the element's `namespace` calls, then its `attribute` calls, then
/// its children. After a reader fails, the calls since the last `end_document` are to be dropped.
pub(crate) trait Sink {
    fn start_element(&mut self, name: Name<'_>) -> io::Result<()>;

    /// A declaration. The default namespace has an empty prefix, and `xmlns=""` an empty URI.
    fn namespace(&mut self, prefix: &str, uri: &str) -> io::Result<()>;

    /// `is_id` is set for `xml:id`, and where the DTD declares the type ID.
    fn attribute(&mut self, name: Name<'_>, value: &str, is_id: bool) -> io::Result<()>;

    fn end_element(&mut self) -> io::Result<()>;

    /// If not, a long text node here is reported by a short stand-in, and is never held in memory.
    fn wants_text(&self) -> bool {
        true
    }

    /// A whole text node: never empty, and never next to another.
    fn text(&mut self, text: &str) -> io::Result<()>;

    fn comment(&mut self, text: &str) -> io::Result<()>;

    fn instruction(&mut self, target: &str, data: &str) -> io::Result<()>;

    fn end_document(&mut self, prolog: Prolog) -> io::Result<()>;

    /// The reader may be about to wait for a pipe. This comes between nodes, and never inside a tag.
    fn idle(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Takes the documents of a load, and the news about its inputs.
pub(crate) trait Consumer: Sink {
    fn start_document(&mut self, name: &str) -> io::Result<()>;

    /// A fault of an input. On `Continue`, reading goes on with the next document that can be found.
    fn failed(&mut self, error: XmlError) -> ControlFlow<()>;

    fn warn(&mut self, warning: Warning);

    /// What was skipped, or a glob that chose nothing.
    fn note(&mut self, note: String);

    /// A file that is not read.
    fn skipped(&mut self, name: &str);

    /// Under `ReadOptions::known_files`, this and `end_file` come around the documents of each file on disk.
    fn start_file(&mut self) {}

    fn end_file(&mut self, _stamp: Stamp) {}

    /// One of `ReadOptions::known_files`, which is not read.
    fn unchanged(&mut self, _stamp: &Stamp) -> io::Result<()> {
        Ok(())
    }
}
