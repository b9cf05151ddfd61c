//! The reading thread's sink. It numbers and counts every node, and puts on pages those that are kept.

use std::io;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::SyncSender;

use super::automaton::Treatment;
use super::parcel::{Census, Cut, Parcel, Signals};
use super::path_table::{Path, PathTable};
use super::projection::Projection;
use crate::backend::memory::STILL_OPEN;
use crate::ingest::Counts;
use crate::model::sample::{ELEMENTS_SAMPLED, sample_of};
use crate::model::{DocumentRange, Entry, Kinds, NameId, PathId, Sizes, Tag};
use crate::xml::{Consumer, Name, Prolog, Sink, Warning, XmlError, read_inputs};
use crate::{DocId, Error, Input, LoadOptions, NodeKind, Order};

/// How many nodes may pass between two looks at whether a parcel is due.
const NODES_PER_CHECK: i64 = 64;
/// A page cannot end among start tags, and its offsets have 32 bits.
const MOST_PAGE_BYTES: usize = 1 << 31;

pub(super) struct Projector<'a> {
    projection: &'a Projection,
    options: &'a LoadOptions,
    sizes: Sizes,
    signals: &'a Signals,
    parcels: SyncSender<Parcel>,
    paths: PathTable,
    parcel: Parcel,
    census: Census,

    document: Option<OpenDocument>,
    /// The innermost open element or the document node, and the nodes that are open around it.
    parent: OpenNode,
    ancestors: Vec<OpenNode>,
    /// How many of those must not be cut.
    open_whole: usize,
    /// The next node's number, and how far apart the numbers are.
    next: i64,
    gap: i64,
    last_text: Order,
    /// The first number of the parcel, and the number from which it is due.
    parcel_start: i64,
    due: i64,
    next_check: i64,
    /// The last number before the latest place where a batch could have ended, and the same as last sent.
    settled: i64,
    sent_settled: i64,
    can_stall: bool,
}

struct OpenDocument {
    id: DocId,
    name: String,
    order: Order,
    first_row: usize,
    earlier_samples: usize,
    /// Its text nodes, comments and instructions.
    leaves: u64,
    /// The query can reach it.
    is_needed: bool,
}

#[derive(Clone, Copy, Default)]
struct OpenNode {
    order: Order,
    path: PathId,
    treatment: Treatment,
    /// Its index on its page, and the end of its namespace declarations there.
    row: u32,
    bare_end: u32,
}

impl<'a> Projector<'a> {
    pub(super) fn new(
        projection: &'a Projection,
        options: &'a LoadOptions,
        sizes: Sizes,
        signals: &'a Signals,
        parcels: SyncSender<Parcel>,
    ) -> Self {
        let (parcel, census, document, parent, ancestors) = Default::default();
        let gap = i64::from(options.gap);
        Self {
            projection,
            options,
            sizes,
            signals,
            parcels,
            paths: PathTable::new(projection.patterns.clone()),
            parcel,
            census,
            document,
            parent,
            ancestors,
            open_whole: 0,
            next: 0,
            gap,
            last_text: Order(0),
            parcel_start: 0,
            due: sizes.first_batch_nodes * gap,
            next_check: 0,
            settled: -1,
            sent_settled: -1,
            can_stall: false,
        }
    }

    /// Reads to the end, to a fault, or until the parcels are no longer wanted.
    pub(super) fn read(mut self, inputs: Vec<Input<'_>>) -> Census {
        self.can_stall = inputs.iter().any(Input::can_stall);
        let (options, signals) = (self.options, self.signals);
        let outcome = read_inputs(inputs, &options.read, &signals.bytes_read, &mut self);
        self.census.failure = self.census.failure.take().or(outcome.err().map(Error::from));
        // If nobody takes the last parcel, the census may still be wanted.
        if self.census.failure.is_none() {
            self.discard_document();
            self.census.counts = self.paths.counts();
            let _ = self.send(Some(Cut { is_last: true, ..self.cut() }));
        } else if self.sent_settled >= 0 || self.projection.is_limited {
            // Otherwise the input is small, and is better refused with no output at all.
            let _ = self.send_settled();
        }
        self.census
    }

    #[inline(always)]
    fn number(&mut self) -> Order {
        self.next += self.gap;
        Order(self.next - self.gap)
    }

    /// Called wherever a page may end.
    #[inline(always)]
    fn between_nodes(&mut self) -> io::Result<()> {
        if self.next >= self.next_check { self.send_if_due() } else { Ok(()) }
    }

    #[inline(never)]
    fn send_if_due(&mut self) -> io::Result<()> {
        self.next_check = self.next + NODES_PER_CHECK.min(self.sizes.first_batch_nodes) * self.gap;
        if self.signals.is_abandoned.load(Relaxed) {
            return Err(abandoned());
        }
        let bytes = self.parcel.page.bytes() + size_of_val(self.parcel.documents.as_slice());
        // Outside the root element, nodes need the root with them.
        let is_beside_root = self.document.is_some() && self.ancestors.is_empty();
        let can_cut = self.open_whole == 0 && !is_beside_root && self.projection.is_one_batch.is_none();
        let is_due = bytes >= self.sizes.page_bytes || self.next >= self.due;
        match can_cut {
            true if is_due => self.send(Some(self.cut())),
            false if bytes >= 2 * self.sizes.page_bytes => self.send(None),
            _ => Ok(()),
        }
    }

    /// Sends what can be answered, wherever the reading stands.
    fn send_settled(&mut self) -> io::Result<()> {
        if self.settled <= self.sent_settled || self.projection.is_one_batch.is_some() {
            return Ok(());
        }
        self.send(Some(Cut { settled: Some(Order(self.settled)), ..self.cut() }))
    }

    fn cut(&self) -> Cut {
        let elements = self.ancestors.iter().chain([&self.parent]).skip(1);
        let open =
            elements.filter(|element| element.treatment.is_live).map(|element| element.order).collect();
        Cut { end: Order(self.next - 1), settled: None, open, is_last: false }
    }

    fn send(&mut self, cut: Option<Cut>) -> io::Result<()> {
        if self.next > i64::MAX / 2 {
            return Err(self.fail(Error::out_of_numbers()));
        }
        // Batches grow, so that the first answers come at once and the later ones cheaply.
        let nodes = (self.next / self.gap).clamp(self.sizes.first_batch_nodes, self.sizes.batch_nodes);
        (self.parcel_start, self.due) = (self.next, self.next + nodes * self.gap);
        // After a parcel that ends inside a record, the next cut is overdue.
        if cut.as_ref().is_none_or(|cut| cut.settled.is_some()) {
            self.due = 0;
        }
        self.sent_settled = cut.as_ref().map_or(self.sent_settled, |cut| cut.settled.unwrap_or(cut.end).0);
        let next =
            Parcel { page: self.parcel.page.successor(2 * self.sizes.page_bytes), ..Parcel::default() };
        let parcel =
            Parcel { catalog: self.paths.update(), cut, ..std::mem::replace(&mut self.parcel, next) };
        self.parcels.send(parcel).map_err(|_| abandoned())
    }

    fn fail(&mut self, error: Error) -> io::Error {
        self.census.failure = Some(error);
        abandoned()
    }

    /// Takes back a document that has not ended, as if it had never been read.
    fn discard_document(&mut self) {
        let Some(document) = self.document.take() else { return };
        if document.order.0 >= self.parcel_start {
            self.parcel.page.truncate(document.first_row);
            self.parcel.documents.pop();
        } else {
            self.parcel.page.truncate(0);
            self.parcel.ends.clear();
            (self.parcel.discarded, self.parcel_start) = (Some(document.order), document.order.0);
        }
        for (path, _) in self.census.samples.drain(document.earlier_samples..) {
            self.paths.paths[path.0 as usize].has_sample = false;
        }
        self.paths.roll_back();
        self.ancestors.clear();
        (self.next, self.next_check, self.open_whole, self.last_text) = (document.order.0, 0, 0, Order(0));
    }

    #[inline(always)]
    fn leaf(&mut self, kind: NodeKind, name: NameId, value: &str) -> io::Result<()> {
        let (order, parent) = (self.number(), self.parent);
        if parent.treatment.pinning_leaves.meets(Kinds::of(kind)) {
            self.pin_parent();
        }
        if let Some(document) = &mut self.document {
            document.leaves += 1;
        }
        if !parent.treatment.keeps_leaf(kind) {
            return Ok(());
        }
        let entry =
            Entry { order, max: order, parent: parent.order, path: parent.path, tag: Tag::new(kind, name) };
        self.keep(entry, "", value, false);
        self.between_nodes()
    }

    /// Makes the rest of the innermost open node whole.
    #[inline]
    fn pin_parent(&mut self) {
        self.open_whole += usize::from(!std::mem::replace(&mut self.parent.treatment.is_whole, true));
    }

    #[inline(always)]
    fn keep(&mut self, entry: Entry, prefix: &str, value: &str, is_id: bool) {
        self.parcel.page.push(entry, prefix, value, is_id);
        if value.len() > self.sizes.page_bytes / NODES_PER_CHECK as usize {
            self.next_check = 0;
        }
    }

    /// Whether a text node here would be the sample of its parent's path.
    #[inline]
    fn is_sampled(&self) -> bool {
        let path = &self.paths.paths[self.parent.path.0 as usize];
        !path.has_sample && self.last_text < self.parent.order && path.nodes() <= ELEMENTS_SAMPLED
    }

    #[cold]
    fn sample(&mut self, path: PathId, value: &str) {
        if let Some(sample) = sample_of(value) {
            self.paths.paths[path.0 as usize].has_sample = true;
            self.census.samples.push((path, sample));
        }
    }
}

fn abandoned() -> io::Error {
    io::Error::other("the reading has ended")
}

impl Sink for Projector<'_> {
    /// An element that may hold something to keep gets a row at once. Its end drops the row if it held nothing.
    #[inline(always)]
    fn start_element(&mut self, name: Name<'_>) -> io::Result<()> {
        let (order, parent) = (self.number(), self.parent);
        let (path, &Path { tag, treatment, .. }) = self.paths.count(parent.path, NodeKind::Element, name)?;
        let treatment = if parent.treatment.is_live { treatment } else { Treatment::default() };
        let row = self.parcel.page.len() as u32;
        if treatment.is_live {
            self.keep(
                Entry { order, max: STILL_OPEN, parent: parent.order, path, tag },
                name.prefix,
                "",
                false,
            );
        }
        self.open_whole += usize::from(treatment.is_whole);
        if treatment.pins_parent {
            self.pin_parent();
        }
        self.ancestors.push(self.parent);
        self.parent = OpenNode { order, path, treatment, row, bare_end: row + 1 };
        Ok(())
    }

    fn namespace(&mut self, prefix: &str, uri: &str) -> io::Result<()> {
        let OpenNode { order, path, treatment, .. } = self.parent;
        if !uri.is_empty() {
            let can_be_named = self.projection.start.is_some() || self.projection.reads_other_documents;
            let document = self.document.as_ref().filter(|document| can_be_named && document.is_needed);
            self.paths.declare(prefix, uri, self.ancestors.len() == 1, document.map(|document| document.id));
        }
        if treatment.is_live {
            let tag = Tag::new(NodeKind::Namespace, NameId(0));
            self.keep(Entry { order, max: order, parent: order, path, tag }, prefix, uri, false);
            self.parent.bare_end += 1;
        }
        Ok(())
    }

    #[inline(always)]
    fn attribute(&mut self, name: Name<'_>, value: &str, is_id: bool) -> io::Result<()> {
        let (order, parent) = (self.number(), self.parent);
        let (path, &Path { tag, treatment, has_sample, .. }) =
            self.paths.count(parent.path, NodeKind::Attribute, name)?;
        if parent.treatment.is_live && (treatment.keeps || is_id && self.projection.keeps_ids) {
            self.keep(
                Entry { order, max: order, parent: parent.order, path, tag },
                name.prefix,
                value,
                is_id,
            );
        }
        if self.parcel.page.bytes() > MOST_PAGE_BYTES {
            return Err(io::Error::other(
                "the open elements have more than 2 GiB of attributes; load the XML into a store",
            ));
        }
        if self.projection.takes_samples && !has_sample {
            self.sample(path, value);
        }
        Ok(())
    }

    #[inline(always)]
    fn end_element(&mut self) -> io::Result<()> {
        let (element, max) = (self.parent, Order(self.next - 1));
        self.parent = self.ancestors.pop().unwrap_or_default();
        if element.treatment.is_live {
            if element.order.0 < self.parcel_start {
                self.parcel.ends.push((element.order, max));
            } else if element.treatment.keeps || self.parcel.page.len() > element.bare_end as usize {
                self.parcel.page.set_max(element.row as usize, max);
            } else {
                self.parcel.page.truncate(element.row as usize);
            }
        }
        // With a gap, an end tag takes a number too.
        self.next += if self.gap > 1 { self.gap } else { 0 };
        self.open_whole -= usize::from(element.treatment.is_whole);
        if self.open_whole == 0 {
            self.settled = self.next - 1;
        }
        // Past its due, a parcel ends with the first record that does.
        if element.treatment.is_whole && self.open_whole == 0 {
            self.send_if_due()
        } else {
            self.between_nodes()
        }
    }

    #[inline(always)]
    fn wants_text(&self) -> bool {
        self.parent.treatment.keeps_leaf(NodeKind::Text) || self.projection.takes_samples && self.is_sampled()
    }

    #[inline(always)]
    fn text(&mut self, text: &str) -> io::Result<()> {
        if self.projection.takes_samples {
            if self.is_sampled() {
                self.sample(self.parent.path, text);
            }
            self.last_text = Order(self.next);
        }
        self.leaf(NodeKind::Text, NameId(0), text)
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.leaf(NodeKind::Comment, NameId(0), text)
    }

    fn instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        let target = self.paths.intern_name("", target)?;
        self.leaf(NodeKind::ProcessingInstruction, target, data)
    }

    fn end_document(&mut self, prolog: Prolog) -> io::Result<()> {
        let repeated =
            self.document.as_ref().filter(|document| self.census.documents.contains(&document.name));
        if let Some(refusal) =
            repeated.and_then(|document| self.options.refusal_to_replace(&document.name, true))
        {
            if !self.options.keep_going {
                return Err(self.fail(refusal));
            }
            self.discard_document();
            self.parcel.failures.push(refusal);
        }
        let Some(document) = self.document.take() else { return Ok(()) };
        let max = Order(self.next - 1);
        match self.parcel.documents.last_mut() {
            Some((range, _)) => range.max = max,
            None => self.parcel.ends.push((document.order, max)),
        }
        if self.projection.start.as_ref() == Some(&document.name) {
            self.census.paths_in_start.clone_from(&self.paths.in_document);
        }
        let (elements, attributes) = self.paths.commit();
        self.census.report.add_document(Counts { elements, attributes, others: document.leaves });
        self.census.documents.push(&document.name);
        self.census.has_id_declarations |= !prolog.id_declarations.is_empty();
        (self.open_whole, self.settled) = (0, max.0);
        self.send_if_due()
    }

    fn idle(&mut self) -> io::Result<()> {
        if self.can_stall { self.send_settled() } else { Ok(()) }
    }
}

impl Consumer for Projector<'_> {
    fn start_document(&mut self, name: &str) -> io::Result<()> {
        self.discard_document();
        let Projection { start, reads_other_documents, awaits_documents, .. } = self.projection;
        let is_needed = *reads_other_documents || start.as_ref().is_none_or(|start| start == name);
        let treatment = if is_needed { self.paths.paths[0].treatment } else { Treatment::default() };
        let (id, order) = (DocId(self.census.report.documents as i64 + 1), self.number());
        self.parent = OpenNode { order, treatment, ..OpenNode::default() };
        self.open_whole = usize::from(treatment.is_whole || *awaits_documents);
        self.parcel.documents.push((DocumentRange { id, order, max: STILL_OPEN }, name.to_owned()));
        let (first_row, earlier_samples) = (self.parcel.page.len(), self.census.samples.len());
        self.document = Some(OpenDocument {
            id,
            name: name.to_owned(),
            order,
            first_row,
            earlier_samples,
            leaves: 0,
            is_needed,
        });
        Ok(())
    }

    fn failed(&mut self, error: XmlError) -> ControlFlow<()> {
        if !self.options.keep_going {
            self.census.failure = Some(error.with_way_around().into());
            return ControlFlow::Break(());
        }
        self.discard_document();
        self.parcel.failures.push(error.into());
        if self.signals.is_abandoned.load(Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn warn(&mut self, warning: Warning) {
        self.census.report.warnings.push(warning);
    }

    fn note(&mut self, note: String) {
        self.census.report.notes.push(note);
    }

    fn skipped(&mut self, name: &str) {
        self.census.report.add_skipped(name.to_owned());
    }
}
