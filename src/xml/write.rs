//! Events to XML text, in UTF-8.

use std::io::{self, Write};

use super::{Name, Prolog, Sink};

/// Writes nodes so that reading them again gives the same nodes.
pub(crate) struct Writer<W> {
    out: W,
    /// The names of the open elements, one after another, and where each starts.
    open_names: Vec<u8>,
    name_starts: Vec<usize>,
    in_start_tag: bool,
    /// A node has been written outside any element, so the next one there needs a new line.
    after_top_level: bool,
}

impl<W: Write> Writer<W> {
    pub(crate) fn new(out: W) -> Self {
        Self {
            out,
            open_names: Vec::new(),
            name_starts: Vec::new(),
            in_start_tag: false,
            after_top_level: false,
        }
    }

    /// Between elements: gives the output, and writes the next element as if it were the first.
    pub(crate) fn restart(&mut self) -> &mut W {
        self.after_top_level = false;
        &mut self.out
    }

    /// The XML declaration and the document type declaration, each on its line.
    pub(crate) fn prolog(&mut self, prolog: &Prolog) -> io::Result<()> {
        let standalone = match prolog.standalone {
            Some(true) => r#" standalone="yes""#,
            Some(false) => r#" standalone="no""#,
            None => "",
        };
        writeln!(self.out, r#"<?xml version="1.0" encoding="UTF-8"{standalone}?>"#)?;
        prolog.doctype.iter().try_for_each(|doctype| writeln!(self.out, "{doctype}"))
    }

    fn begin_node(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.in_start_tag) {
            self.out.write_all(b">")?;
        } else if self.name_starts.is_empty() && std::mem::replace(&mut self.after_top_level, true) {
            self.out.write_all(b"\n")?;
        }
        Ok(())
    }

    fn pair(&mut self, prefix: &str, local: &str, value: &str) -> io::Result<()> {
        if self.in_start_tag {
            self.out.write_all(b" ")?;
        }
        write_name(&mut self.out, prefix, local)?;
        self.out.write_all(b"=\"")?;
        // A reader would turn literal tabs and line ends into spaces.
        self.escaped(value, |byte| matches!(byte, b'&' | b'<' | b'"' | b'\t' | b'\n' | b'\r'))?;
        self.out.write_all(b"\"")
    }

    fn escaped(&mut self, text: &str, is_special: impl Fn(u8) -> bool) -> io::Result<()> {
        let mut rest = text.as_bytes();
        // With no early exit this test is vectorised, and most text has nothing to escape.
        if rest.iter().fold(false, |found, &byte| found | is_special(byte)) {
            while let Some(at) = rest.iter().position(|&byte| is_special(byte)) {
                self.out.write_all(&rest[..at])?;
                match rest[at] {
                    b'&' => self.out.write_all(b"&amp;"),
                    b'<' => self.out.write_all(b"&lt;"),
                    b'>' => self.out.write_all(b"&gt;"),
                    b'"' => self.out.write_all(b"&quot;"),
                    other => write!(self.out, "&#{other};"),
                }?;
                rest = &rest[at + 1..];
            }
        }
        self.out.write_all(rest)
    }
}

fn write_name(out: &mut impl Write, prefix: &str, local: &str) -> io::Result<()> {
    if !prefix.is_empty() {
        out.write_all(prefix.as_bytes())?;
        out.write_all(b":")?;
    }
    out.write_all(local.as_bytes())
}

impl<W: Write> Sink for Writer<W> {
    fn start_element(&mut self, name: Name<'_>) -> io::Result<()> {
        self.begin_node()?;
        let start = self.open_names.len();
        self.name_starts.push(start);
        write_name(&mut self.open_names, name.prefix, name.local)?;
        self.in_start_tag = true;
        self.out.write_all(b"<")?;
        self.out.write_all(&self.open_names[start..])
    }

    fn namespace(&mut self, prefix: &str, uri: &str) -> io::Result<()> {
        if prefix.is_empty() { self.pair("", "xmlns", uri) } else { self.pair("xmlns", prefix, uri) }
    }

    fn attribute(&mut self, name: Name<'_>, value: &str, _is_id: bool) -> io::Result<()> {
        self.pair(name.prefix, name.local, value)
    }

    fn end_element(&mut self) -> io::Result<()> {
        let start = self.name_starts.pop().unwrap_or(0);
        if std::mem::take(&mut self.in_start_tag) {
            self.out.write_all(b"/>")?;
        } else {
            self.out.write_all(b"</")?;
            self.out.write_all(&self.open_names[start..])?;
            self.out.write_all(b">")?;
        }
        self.open_names.truncate(start);
        Ok(())
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.begin_node()?;
        self.escaped(text, |byte| (byte == b'&') | (byte == b'<') | (byte == b'>') | (byte == b'\r'))
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.begin_node()?;
        write!(self.out, "<!--{text}-->")
    }

    fn instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.begin_node()?;
        write!(self.out, "<?{target}{}{data}?>", if data.is_empty() { "" } else { " " })
    }

    fn end_document(&mut self, _prolog: Prolog) -> io::Result<()> {
        self.out.write_all(b"\n")
    }
}
