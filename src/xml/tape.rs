//! A consumer that records documents, so that one thread can parse what another takes in.

use std::io;
use std::num::NonZeroU32;
use std::ops::ControlFlow;

use super::error::{Warning, XmlError};
use super::event::{Consumer, Name, Prolog, Sink};

/// A small file can expand without bound, by decompression or by entities.
const MOST_BYTES: usize = 2 << 20;

/// Only events are recorded. It fails at a fault, and when it is full.
#[derive(Default)]
pub(super) struct Tape {
    events: Vec<Event>,
    /// The events' strings, end to end.
    text: String,
    prologs: Vec<Prolog>,
    /// The namespace of the last name that had one.
    uri: String,
}

/// The numbers are the lengths of an event's strings.
#[derive(Clone, Copy)]
enum Event {
    StartDocument(u32),
    /// The next name has this prefix, and is in this namespace or else in that of the last such event.
    Qualifier {
        prefix: u32,
        uri: Option<NonZeroU32>,
    },
    StartElement(u32),
    Namespace {
        prefix: u32,
        uri: u32,
    },
    Attribute {
        local: u32,
        value: u32,
        is_id: bool,
    },
    EndElement,
    Text(u32),
    Comment(u32),
    Instruction {
        target: u32,
        data: u32,
    },
    EndDocument,
}

/// A place on a tape, between two documents.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    event: usize,
    text: usize,
    prolog: usize,
}

impl Tape {
    /// With room for what so much XML usually gives.
    pub fn for_bytes(bytes: usize) -> Self {
        const BYTES_PER_EVENT: usize = 12;
        Self {
            events: Vec::with_capacity(bytes / BYTES_PER_EVENT),
            text: String::with_capacity(bytes),
            ..Self::default()
        }
    }

    pub fn mark(&mut self) -> Mark {
        self.uri.clear();
        Mark { event: self.events.len(), text: self.text.len(), prolog: self.prologs.len() }
    }

    pub fn truncate(&mut self, mark: Mark) {
        self.events.truncate(mark.event);
        self.text.truncate(mark.text);
        self.prologs.truncate(mark.prolog);
    }

    pub fn replay(&mut self, from: Mark, to: Mark, consumer: &mut impl Consumer) -> io::Result<()> {
        let (mut rest, mut prologs) = (&self.text[from.text..], self.prologs[from.prolog..].iter_mut());
        let mut take = |len: u32| {
            let taken;
            (taken, rest) = rest.split_at(len as usize);
            taken
        };
        let (mut qualifier, mut last_uri) = (("", ""), "");
        for &event in &self.events[from.event..to.event] {
            let mut name = |local| {
                let (prefix, uri) = std::mem::take(&mut qualifier);
                Name { prefix, local, uri }
            };
            match event {
                Event::StartDocument(name) => consumer.start_document(take(name))?,
                Event::Qualifier { prefix, uri } => {
                    let prefix = take(prefix);
                    last_uri = uri.map_or(last_uri, |uri| take(uri.get()));
                    qualifier = (prefix, last_uri);
                }
                Event::StartElement(local) => consumer.start_element(name(take(local)))?,
                Event::Namespace { prefix, uri } => consumer.namespace(take(prefix), take(uri))?,
                Event::Attribute { local, value, is_id } => {
                    consumer.attribute(name(take(local)), take(value), is_id)?
                }
                Event::EndElement => consumer.end_element()?,
                Event::Text(text) => consumer.text(take(text))?,
                Event::Comment(text) => consumer.comment(take(text))?,
                Event::Instruction { target, data } => consumer.instruction(take(target), take(data))?,
                Event::EndDocument => {
                    consumer.end_document(prologs.next().map(std::mem::take).unwrap_or_default())?
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn string(&mut self, text: &str) -> u32 {
        self.text.push_str(text);
        text.len() as u32
    }

    /// Returns the length of the local name.
    #[inline]
    fn name(&mut self, name: Name<'_>) -> u32 {
        if !name.uri.is_empty() {
            let prefix = self.string(name.prefix);
            let uri = (self.uri != name.uri).then(|| {
                name.uri.clone_into(&mut self.uri);
                self.string(name.uri)
            });
            self.events.push(Event::Qualifier { prefix, uri: uri.and_then(NonZeroU32::new) });
        }
        self.string(name.local)
    }

    #[inline]
    fn push(&mut self, event: Event) -> io::Result<()> {
        self.events.push(event);
        let is_full = size_of_val(self.events.as_slice()) + self.text.len() > MOST_BYTES;
        if is_full { Err(io::ErrorKind::OutOfMemory.into()) } else { Ok(()) }
    }
}

impl Sink for Tape {
    #[inline]
    fn start_element(&mut self, name: Name<'_>) -> io::Result<()> {
        let local = self.name(name);
        self.push(Event::StartElement(local))
    }

    fn namespace(&mut self, prefix: &str, uri: &str) -> io::Result<()> {
        let (prefix, uri) = (self.string(prefix), self.string(uri));
        self.push(Event::Namespace { prefix, uri })
    }

    #[inline]
    fn attribute(&mut self, name: Name<'_>, value: &str, is_id: bool) -> io::Result<()> {
        let (local, value) = (self.name(name), self.string(value));
        self.push(Event::Attribute { local, value, is_id })
    }

    #[inline]
    fn end_element(&mut self) -> io::Result<()> {
        self.push(Event::EndElement)
    }

    #[inline]
    fn text(&mut self, text: &str) -> io::Result<()> {
        let text = self.string(text);
        self.push(Event::Text(text))
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        let text = self.string(text);
        self.push(Event::Comment(text))
    }

    fn instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        let (target, data) = (self.string(target), self.string(data));
        self.push(Event::Instruction { target, data })
    }

    fn end_document(&mut self, prolog: Prolog) -> io::Result<()> {
        self.prologs.push(prolog);
        self.push(Event::EndDocument)
    }
}

impl Consumer for Tape {
    fn start_document(&mut self, name: &str) -> io::Result<()> {
        let name = self.string(name);
        self.push(Event::StartDocument(name))
    }

    fn failed(&mut self, _: XmlError) -> ControlFlow<()> {
        ControlFlow::Break(())
    }

    // Reading one file gives none of these three.
    fn warn(&mut self, _: Warning) {}

    fn note(&mut self, _: String) {}

    fn skipped(&mut self, _: &str) {}
}
