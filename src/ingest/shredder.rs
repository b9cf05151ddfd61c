//! Takes a reader's events, and hands on each document spooled, with its names and paths.

use std::io;
use std::ops::{AddAssign, ControlFlow};
use std::path::PathBuf;

use rustc_hash::FxHashMap;

use super::early::{EarlyValue, EarlyValues, Gatherer};
use super::spool::{Place, Record, Spool};
use crate::NodeKind;
use crate::model::Sizes;
use crate::xml::{Consumer, Name, Prolog, Sink, Stamp, Warning, XmlError};

/// The extent of an element whose end has not been read.
pub(super) const STILL_OPEN: u64 = u64::MAX;

/// How many nodes there are of each kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub elements: u64,
    pub attributes: u64,
    /// Text nodes, comments and processing instructions.
    pub others: u64,
}

impl Counts {
    pub(crate) fn total(self) -> u64 {
        self.elements + self.attributes + self.others
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, more: Self) {
        self.elements += more.elements;
        self.attributes += more.attributes;
        self.others += more.others;
    }
}

/// A path of one document. `parent` and `name` index that document's own lists.
#[derive(Clone, Copy)]
pub(crate) struct LocalPath {
    pub parent: Option<u32>,
    pub name: u32,
    pub kind: NodeKind,
    pub depth: u32,
    pub count: u64,
}

/// A well-formed document, ready to be numbered.
pub(crate) struct Shredded {
    pub name: String,
    pub prolog: Prolog,
    pub counts: Counts,
    /// The expanded names, as (URI, local name).
    pub names: Vec<(String, String)>,
    /// A path comes after its parent.
    pub paths: Vec<LocalPath>,
    /// The first is the empty prefix.
    pub(super) prefixes: Vec<String>,
    pub(super) spool: Spool,
    /// The document takes up this many slots, each one gap wide: one for each node, itself
    /// included, and when `spaced` one for each end tag, which is the room for a next sibling.
    pub(super) slots: u64,
    pub(super) spaced: bool,
}

impl Shredded {
    fn new(name: &str, spaced: bool, spool_folder: Option<PathBuf>) -> Self {
        Self {
            name: name.to_owned(),
            prolog: Prolog::default(),
            counts: Counts::default(),
            names: Vec::new(),
            paths: Vec::new(),
            prefixes: vec![String::new()],
            spool: Spool::new(spool_folder),
            slots: 1,
            spaced,
        }
    }

    /// The column `pathexp` of one of this document's paths.
    pub(crate) fn spell(&self, path: &LocalPath) -> String {
        let ancestry = std::iter::successors(Some(path), |path| Some(&self.paths[path.parent? as usize]));
        let mut steps: Vec<&LocalPath> = Vec::with_capacity(path.depth as usize + 1);
        steps.extend(ancestry);
        let length = steps.iter().map(|step| self.names[step.name as usize].1.len() + 1).sum::<usize>();
        let mut spelling = String::with_capacity(length + 1);
        for step in steps.into_iter().rev() {
            spelling.push_str(if step.kind == NodeKind::Attribute { "/@" } else { "/" });
            spelling.push_str(&self.names[step.name as usize].1);
        }
        spelling
    }
}

/// What became of a piece of input.
pub(crate) enum Outcome {
    Document(Box<Shredded>),
    /// All the values of a large document, or none, come before it in this way.
    Values(Box<EarlyValues>),
    Failed(XmlError),
    Warning(Warning),
    Note(String),
    /// The name of a file that is not read.
    Skipped(String),
    /// A file that was read without a fault, and how many of the last documents are its own.
    FileRead(Stamp, usize),
    /// A file that is not read, as it has a known stamp.
    FileUnchanged(Stamp),
}

/// `deliver` gets each outcome, and breaks to end the reading.
pub(crate) struct Shredder<F> {
    deliver: F,
    spool_folder: Option<PathBuf>,
    document: Shredded,
    /// The names that share a local name.
    names: FxHashMap<Box<str>, FxHashMap<Box<str>, u32>>,
    /// The names in no namespace, which need no second look-up.
    plain_names: FxHashMap<Box<str>, u32>,
    prefixes: FxHashMap<Box<str>, u32>,
    /// By parent path, name, and whether it is an attribute's.
    paths: FxHashMap<(Option<u32>, u32, bool), u32>,
    open: Vec<OpenElement>,
    /// Only if values are to be sent ahead.
    gatherer: Option<Gatherer>,
    /// How many documents the file that is being read has given, unless it has had a fault.
    file_documents: Option<usize>,
}

struct OpenElement {
    place: Place,
    slot: u64,
    path: u32,
}

impl<F: FnMut(Outcome) -> ControlFlow<()>> Shredder<F> {
    pub(crate) fn new(gap: u32, spool_folder: Option<PathBuf>, deliver: F) -> Self {
        let document = Shredded::new("", gap > 1, None);
        let (names, plain_names, prefixes, paths, open, gatherer, file_documents) = Default::default();
        Self {
            deliver,
            spool_folder,
            document,
            names,
            plain_names,
            prefixes,
            paths,
            open,
            gatherer,
            file_documents,
        }
    }

    pub(crate) fn sending_values_ahead(self, sizes: Option<Sizes>) -> Self {
        Self { gatherer: sizes.map(Gatherer::new), ..self }
    }

    fn send(&mut self, outcome: Outcome) -> io::Result<()> {
        match (self.deliver)(outcome) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(io::Error::other("the load has ended")),
        }
    }

    /// Starts afresh, and returns the document so far.
    fn restart(&mut self, name: &str) -> Shredded {
        (self.names, self.plain_names, self.prefixes, self.paths, self.open) = Default::default();
        self.gatherer = self.gatherer.as_ref().map(|gatherer| Gatherer::new(gatherer.sizes));
        let fresh = Shredded::new(name, self.document.spaced, self.spool_folder.clone());
        std::mem::replace(&mut self.document, fresh)
    }

    fn name(&mut self, uri: &str, local: &str) -> u32 {
        let known = match uri {
            "" => self.plain_names.get(local),
            _ => self.names.get(local).and_then(|by_uri| by_uri.get(uri)),
        };
        if let Some(&index) = known {
            return index;
        }
        let index = self.document.names.len() as u32;
        self.document.names.push((uri.to_owned(), local.to_owned()));
        match uri {
            "" => self.plain_names.insert(local.into(), index),
            _ => self.names.entry(local.into()).or_default().insert(uri.into(), index),
        };
        index
    }

    fn prefix(&mut self, prefix: &str) -> u32 {
        if prefix.is_empty() {
            return 0;
        }
        self.prefixes.get(prefix).copied().unwrap_or_else(|| {
            let index = self.document.prefixes.len() as u32;
            self.document.prefixes.push(prefix.to_owned());
            self.prefixes.insert(prefix.into(), index);
            index
        })
    }

    /// The record of a new element or attribute of the open element, counted on its path.
    fn named(&mut self, kind: NodeKind, name: Name<'_>) -> Record {
        let (prefix, name) = (self.prefix(name.prefix), self.name(name.uri, name.local));
        let (parent, depth) = (self.open.last().map(|element| element.path), self.open.len() as u32);
        let paths = &mut self.document.paths;
        let label = *self.paths.entry((parent, name, kind == NodeKind::Attribute)).or_insert_with(|| {
            paths.push(LocalPath { parent, name, kind, depth, count: 0 });
            paths.len() as u32 - 1
        });
        paths[label as usize].count += 1;
        self.document.slots += 1;
        Record { kind, is_id: false, label, prefix, extent: STILL_OPEN }
    }

    fn leaf(&mut self, kind: NodeKind, label: u32, text: &str) -> io::Result<()> {
        self.document.slots += 1;
        self.document.counts.others += 1;
        self.push_value(Record { kind, is_id: false, label, prefix: 0, extent: 0 }, text)
    }

    /// For the node in the last slot.
    fn push_value(&mut self, record: Record, text: &str) -> io::Result<()> {
        self.push_text(record, text)?;
        let Some(gatherer) = &mut self.gatherer else { return Ok(()) };
        let (parent, Record { kind, label, .. }) = (self.open.last(), record);
        let value = EarlyValue {
            kind,
            slot: self.document.slots - 1,
            parent_slot: parent.map_or(0, |element| element.slot),
            path: if kind == NodeKind::Attribute { Some(label) } else { parent.map(|element| element.path) },
            target: label,
            length: text.len(),
        };
        if gatherer.push(value, text) { self.send_values() } else { Ok(()) }
    }

    fn send_values(&mut self) -> io::Result<()> {
        let values = self.gatherer.as_mut().map(|gatherer| gatherer.take(&self.document));
        values.map_or(Ok(()), |values| self.send(Outcome::Values(values.into())))
    }

    fn push_text(&mut self, record: Record, text: &str) -> io::Result<()> {
        self.document.spool.push(Record { extent: text.len() as u64, ..record }, text).map(drop)
    }
}

impl<F: FnMut(Outcome) -> ControlFlow<()>> Sink for Shredder<F> {
    fn start_element(&mut self, name: Name<'_>) -> io::Result<()> {
        let slot = self.document.slots;
        let record = self.named(NodeKind::Element, name);
        self.document.counts.elements += 1;
        let place = self.document.spool.push(record, "")?;
        self.open.push(OpenElement { place, slot, path: record.label });
        Ok(())
    }

    fn namespace(&mut self, prefix: &str, uri: &str) -> io::Result<()> {
        let prefix = self.prefix(prefix);
        self.push_text(Record { kind: NodeKind::Namespace, is_id: false, label: 0, prefix, extent: 0 }, uri)
    }

    fn attribute(&mut self, name: Name<'_>, value: &str, is_id: bool) -> io::Result<()> {
        let record = self.named(NodeKind::Attribute, name);
        self.document.counts.attributes += 1;
        self.push_value(Record { is_id, ..record }, value)
    }

    fn end_element(&mut self) -> io::Result<()> {
        if let Some(element) = self.open.pop() {
            self.document.spool.set_extent(element.place, self.document.slots - element.slot);
            self.document.slots += u64::from(self.document.spaced);
        }
        Ok(())
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.leaf(NodeKind::Text, 0, text)
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.leaf(NodeKind::Comment, 0, text)
    }

    fn instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        let target = self.name("", target);
        self.leaf(NodeKind::ProcessingInstruction, target, data)
    }

    fn end_document(&mut self, prolog: Prolog) -> io::Result<()> {
        if self.gatherer.as_ref().is_some_and(Gatherer::has_sent) {
            self.send_values()?;
        }
        let document = Shredded { prolog, ..self.restart("") };
        self.file_documents = self.file_documents.map(|documents| documents + 1);
        self.send(Outcome::Document(document.into()))
    }
}

impl<F: FnMut(Outcome) -> ControlFlow<()>> Consumer for Shredder<F> {
    fn start_document(&mut self, name: &str) -> io::Result<()> {
        self.restart(name);
        Ok(())
    }

    fn failed(&mut self, error: XmlError) -> ControlFlow<()> {
        self.restart("");
        self.file_documents = None;
        (self.deliver)(Outcome::Failed(error))
    }

    // If the load has ended, the next document's end finds that out.
    fn warn(&mut self, warning: Warning) {
        let _ = (self.deliver)(Outcome::Warning(warning));
    }

    fn note(&mut self, note: String) {
        let _ = (self.deliver)(Outcome::Note(note));
    }

    fn skipped(&mut self, name: &str) {
        let _ = (self.deliver)(Outcome::Skipped(name.to_owned()));
    }

    fn start_file(&mut self) {
        self.file_documents = Some(0);
    }

    fn end_file(&mut self, stamp: Stamp) {
        if let Some(documents) = self.file_documents.take() {
            let _ = (self.deliver)(Outcome::FileRead(stamp, documents));
        }
    }

    fn unchanged(&mut self, stamp: &Stamp) -> io::Result<()> {
        self.send(Outcome::FileUnchanged(stamp.clone()))
    }
}
