//! From an input to its documents.

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use quick_xml::escape::{resolve_xml_entity, unescape};
use quick_xml::events::{BytesStart, Event};

use super::input::Origin;
use super::{Input, Name, Prolog, ReadOptions, Sink, Warning, XML_NAMESPACE, XmlError};

/// Takes the documents of an input, and the news about it.
pub(crate) trait Consumer: Sink {
    fn start_document(&mut self, name: &str) -> io::Result<()>;

    /// A fault of the input. On `Continue`, reading goes on with the next file.
    fn failed(&mut self, error: XmlError) -> ControlFlow<()>;

    fn warn(&mut self, warning: Warning);

    /// A file in a folder or an archive that is not XML.
    fn skipped(&mut self, name: &str);
}

/// Reads every document of `input`. Only an error of the consumer's own is returned.
pub(crate) fn read_input(
    input: Input<'_>,
    options: &ReadOptions,
    bytes_read: &AtomicU64,
    consumer: &mut impl Consumer,
) -> io::Result<()> {
    let mut walk = Walk { options, bytes_read, consumer };
    match input.origin {
        Origin::Path(path) => {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            walk.path(&path, &input.name.unwrap_or(name))
        }
        Origin::Reader(name, reader) => walk.file(&name, input.name.as_ref().unwrap_or(&name), reader),
        Origin::Text(name, text) => walk.file(&name, input.name.as_ref().unwrap_or(&name), text.as_bytes()),
    }
    .map(drop)
}

struct Walk<'a, C> {
    options: &'a ReadOptions,
    bytes_read: &'a AtomicU64,
    consumer: &'a mut C,
}

type Scope = Vec<(usize, String, String)>;
type Outcome = Result<(), Box<dyn std::error::Error>>;

impl<C: Consumer> Walk<'_, C> {
    fn path(&mut self, path: &Path, name: &str) -> io::Result<ControlFlow<()>> {
        let source = path.display().to_string();
        let Ok(entries) = path.read_dir() else {
            return match std::fs::File::open(path) {
                Ok(file) => self.file(&source, name, file),
                Err(error) => Ok(self.consumer.failed(XmlError::new(&source, None, error))),
            };
        };
        let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
        paths.sort();
        for path in paths {
            let name = format!("{name}/{}", path.file_name().unwrap_or_default().display());
            if !path.is_dir() && !name.ends_with(".xml") {
                self.consumer.skipped(&name);
            } else if self.path(&path, &name)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn file(&mut self, source: &str, name: &str, mut reader: impl Read) -> io::Result<ControlFlow<()>> {
        let mut text = String::new();
        if let Err(error) = reader.read_to_string(&mut text) {
            return Ok(self.consumer.failed(XmlError::new(source, None, error)));
        }
        self.bytes_read.fetch_add(text.len() as u64, Ordering::Relaxed);
        self.consumer.start_document(name)?;
        let mut reader = quick_xml::Reader::from_str(&text);
        reader.config_mut().expand_empty_elements = true;
        match self.document(&mut reader).map_err(|error| error.downcast::<io::Error>()) {
            Ok(()) => Ok(ControlFlow::Continue(())),
            Err(Ok(error)) => Err(*error),
            Err(Err(error)) => {
                let before = &text.as_bytes()[..reader.buffer_position() as usize];
                let lines = || before.split(|&byte| byte == b'\n');
                let position =
                    (lines().count() as u64, lines().next_back().map_or(0, <[u8]>::len) as u64 + 1);
                Ok(self.consumer.failed(XmlError::new(source, Some(position), error)))
            }
        }
    }

    fn document(&mut self, reader: &mut quick_xml::Reader<&[u8]>) -> Outcome {
        let (mut depth, mut roots, mut text, mut scope) = (0, 0, String::new(), Scope::new());
        loop {
            let event = reader.read_event()?;
            if !matches!(event, Event::Text(_) | Event::CData(_) | Event::GeneralRef(_)) {
                let blank = self.options.strip_whitespace && text.trim_ascii().is_empty();
                if depth > 0 && !text.is_empty() && !blank {
                    self.consumer.text(&text)?;
                }
                text.clear();
            }
            match event {
                Event::Text(part) => text.push_str(&part),
                Event::CData(part) => text.push_str(&part),
                Event::GeneralRef(name) => match name.resolve_char_ref()? {
                    Some(c) => text.push(c),
                    None => text.push_str(resolve_xml_entity(&name).ok_or("undeclared entity")?),
                },
                Event::Start(tag) => {
                    roots += usize::from(depth == 0);
                    depth += 1;
                    self.start_tag(&tag, depth, &mut scope)?;
                }
                Event::End(_) => {
                    scope.retain(|binding| binding.0 < depth);
                    depth -= 1;
                    self.consumer.end_element()?;
                }
                Event::Comment(comment) => self.consumer.comment(&comment)?,
                Event::PI(pi) => self.consumer.instruction(pi.target(), pi.content().trim_ascii_start())?,
                Event::Eof if depth == 0 && roots == 1 => {
                    return Ok(self.consumer.end_document(Prolog::default())?);
                }
                Event::Eof => return Err("a document needs one whole root element".into()),
                _ => {}
            }
        }
    }

    fn start_tag(&mut self, tag: &BytesStart<'_>, depth: usize, scope: &mut Scope) -> Outcome {
        let (mut attributes, inherited) = (Vec::new(), scope.len());
        for attribute in tag.attributes() {
            let attribute = attribute?;
            let (name, value) = (attribute.key.0, unescape(&attribute.value)?.into_owned());
            match name.strip_prefix("xmlns:").or((name == "xmlns").then_some("")) {
                Some(prefix) => scope.push((depth, prefix.to_owned(), value)),
                None => attributes.push((name, value)),
            }
        }
        let resolve = |written, is_element: bool| {
            let (prefix, local) = str::split_once(written, ':').unwrap_or(("", written));
            let bound =
                scope.iter().rfind(|binding| binding.1 == prefix && (is_element || !prefix.is_empty()));
            let uri = if prefix == "xml" { XML_NAMESPACE } else { bound.map_or("", |binding| &binding.2) };
            Name { prefix, local, uri }
        };
        self.consumer.start_element(resolve(tag.name().0, true))?;
        for (_, prefix, uri) in &scope[inherited..] {
            self.consumer.namespace(prefix, uri)?;
        }
        for (name, value) in &attributes {
            self.consumer.attribute(resolve(name, false), value, *name == "xml:id")?;
        }
        Ok(())
    }
}
