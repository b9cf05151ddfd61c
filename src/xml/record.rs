//! A consumer that writes down all it is told, and the checks that the fuzz targets make with it.

use std::fmt::Write;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::sync::atomic::AtomicU64;

use super::chars::is_xml_char;
use super::{Consumer, Input, Name, Prolog, ReadOptions, Sink, Warning, XmlError, read_inputs};

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Document {
    pub name: String,
    /// The nodes as XML, with every element in two tags.
    pub xml: String,
    /// Each element's and attribute's expanded name, an ID's marked with `#`.
    pub names: Vec<String>,
    pub prolog: Prolog,
}

#[derive(Default)]
pub(super) struct Record {
    pub documents: Vec<Document>,
    pub errors: Vec<XmlError>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    pub skipped: Vec<String>,
    current: Document,
    open: Vec<String>,
    in_tag: bool,
    after_text: bool,
}

impl Record {
    /// Reads on after every fault.
    pub fn of<'a>(inputs: impl IntoIterator<Item = Input<'a>>, options: &ReadOptions) -> Self {
        let mut record = Self::default();
        read_inputs(inputs, options, &AtomicU64::new(0), &mut record).expect("a record takes everything");
        record
    }

    fn node(&mut self, markup: std::fmt::Arguments<'_>) -> io::Result<()> {
        if std::mem::take(&mut self.in_tag) {
            self.current.xml.push('>');
        }
        self.after_text = false;
        self.current.xml.write_fmt(markup).map_err(io::Error::other)
    }

    fn in_tag(&mut self, name: &str, value: &str) -> io::Result<()> {
        assert!(self.in_tag, "an attribute outside a tag");
        let value = escaped(value).replace('"', "&quot;").replace('\t', "&#9;").replace('\n', "&#10;");
        write!(self.current.xml, " {name}=\"{value}\"").map_err(io::Error::other)
    }

    fn name(&mut self, Name { prefix, local, uri }: Name<'_>, mark: &str) -> String {
        self.current.names.push(if uri.is_empty() {
            format!("{local}{mark}")
        } else {
            format!("{{{uri}}}{local}{mark}")
        });
        if prefix.is_empty() { local.to_owned() } else { format!("{prefix}:{local}") }
    }
}

fn escaped(text: &str) -> String {
    assert!(text.chars().all(is_xml_char), "a forbidden character in {text:?}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('\r', "&#13;")
}

impl Sink for Record {
    fn start_element(&mut self, name: Name<'_>) -> io::Result<()> {
        let name = self.name(name, "");
        self.node(format_args!("<{name}"))?;
        self.open.push(name);
        self.in_tag = true;
        Ok(())
    }

    fn namespace(&mut self, prefix: &str, uri: &str) -> io::Result<()> {
        self.in_tag(format!("xmlns:{prefix}").trim_end_matches(':'), uri)
    }

    fn attribute(&mut self, name: Name<'_>, value: &str, is_id: bool) -> io::Result<()> {
        let name = self.name(name, if is_id { "#" } else { "" });
        self.in_tag(&name, value)
    }

    fn end_element(&mut self) -> io::Result<()> {
        let name = self.open.pop().expect("an end without a start");
        self.node(format_args!("</{name}>"))
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        assert!(!text.is_empty() && !self.after_text && !self.open.is_empty(), "not a whole text node");
        self.node(format_args!("{}", escaped(text)))?;
        self.after_text = true;
        Ok(())
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.node(format_args!("<!--{text}-->"))
    }

    fn instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.node(format_args!("<?{target} {data}?>"))
    }

    fn end_document(&mut self, prolog: Prolog) -> io::Result<()> {
        assert!(self.open.is_empty(), "the document ends inside an element");
        self.documents.push(Document { prolog, ..std::mem::take(&mut self.current) });
        Ok(())
    }
}

impl Consumer for Record {
    fn start_document(&mut self, name: &str) -> io::Result<()> {
        self.current = Document { name: name.to_owned(), ..Document::default() };
        (self.open, self.in_tag, self.after_text) = (Vec::new(), false, false);
        Ok(())
    }

    fn failed(&mut self, error: XmlError) -> ControlFlow<()> {
        assert!(!error.to_string().contains(|c: char| c.is_control() && c != '\n'), "{error:?}");
        self.errors.push(error);
        ControlFlow::Continue(())
    }

    fn warn(&mut self, warning: Warning) {
        self.warnings.push(warning.to_string());
    }

    fn note(&mut self, note: String) {
        self.notes.push(note);
    }

    fn skipped(&mut self, name: &str) {
        self.skipped.push(name.to_owned());
    }
}

/// Gives one byte at a time, so that every token is split between reads.
pub(super) struct Trickle<'a>(pub &'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(1);
        self.0.read(&mut buffer[..len])
    }
}

/// Reads `bytes`, and panics unless it makes no difference how they arrive, and each document, written
/// out with its DOCTYPE, reads back strictly as itself.
pub fn check_reading(bytes: &[u8], options: &ReadOptions) {
    let whole = Record::of([Input::reader("in", bytes)], options);
    let trickled = Record::of([Input::reader("in", Trickle(bytes))], options);
    let is_refused_as_bomb =
        |record: &Record| record.errors.iter().any(|e| e.headline().contains("expansion"));
    if !is_refused_as_bomb(&whole) && !is_refused_as_bomb(&trickled) {
        assert_eq!(whole.documents, trickled.documents);
        assert_eq!(whole.errors.is_empty(), trickled.errors.is_empty());
    }
    for document in whole.documents {
        // A carriage return that an entity put in a comment or an instruction cannot be written.
        if document.xml.contains('\r') {
            continue;
        }
        let doctype = document.prolog.doctype.as_deref().unwrap_or_default();
        let text = format!("{doctype}{}", document.xml);
        let again = Record::of([Input::text(&document.name, &text)], &ReadOptions::default().strict(true));
        let prolog = Prolog { standalone: None, ..document.prolog };
        assert_eq!(again.documents, [Document { prolog, ..document }], "{:?}", again.errors);
    }
}
