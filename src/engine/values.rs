//! String values: from the blocks where they are short, else by one ordered scan of `value`.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::focus::Column;
use super::groups::Distinct;
use super::shape::{ATTRIBUTE, ELEMENT, kinds};
use super::source::Source;
use super::{Evaluated, Evaluator, Set, Stop};
use crate::store::Entry;
use crate::store::packed::{BlockReader, Label, Stream, Value};
use crate::{NodeKind, Order, Result};

/// How much text the rows of one batch may hold. Tests take a small limit.
const MAX_TEXT: usize = if cfg!(test) { 8 } else { 64 << 20 };
/// For fewer nodes in a block, probing the table is quicker than unpacking the block.
const MIN_NODES_PER_BLOCK: usize = 4;
/// Ranges this close are read as one, since a seek costs as much as stepping over several rows.
const NEAR: i64 = 12;
/// A look-up under a wildcard searches at most this many streams.
const MAX_LOOKUP_NAMES: usize = 256;

/// A string for each row, as slices of one buffer. Nested nodes share their text.
#[derive(Default)]
pub(crate) struct Strings {
    buffer: String,
    pub(super) spans: Vec<Range<usize>>,
}

impl Strings {
    pub(crate) fn get(&self, row: usize) -> &str {
        &self.buffer[self.spans[row].clone()]
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        self.spans.iter().map(|span| &self.buffer[span.clone()])
    }

    /// A column whose strings `write` appends, row by row.
    pub(super) fn build(
        rows: usize,
        mut write: impl FnMut(usize, &mut String) -> Evaluated<()>,
    ) -> Evaluated<Self> {
        let mut strings = Self { buffer: String::new(), spans: Vec::with_capacity(rows) };
        for row in 0..rows {
            let start = strings.buffer.len();
            if start > MAX_TEXT {
                return Err(Stop::TooWide);
            }
            write(row, &mut strings.buffer)?;
            strings.spans.push(start..strings.buffer.len());
        }
        Ok(strings)
    }

    /// For slices of these rows with one row or none: that row's string, or the empty one.
    pub(super) fn or_empty(mut self, slices: &[Range<usize>]) -> Self {
        self.spans = slices
            .iter()
            .map(|slice| if slice.is_empty() { 0..0 } else { self.spans[slice.start].clone() })
            .collect();
        self
    }

    fn set(&mut self, row: usize, text: &str) {
        self.spans[row] = self.buffer.len()..self.buffer.len() + text.len();
        self.buffer.push_str(text);
    }
}

impl Column for Strings {
    fn gather(self, rows: impl Iterator<Item = usize>) -> Self {
        Self { spans: self.spans.gather(rows), buffer: self.buffer }
    }
}

impl Evaluator<'_> {
    /// The string values of nodes in any order.
    pub(crate) fn values(&self, nodes: &[Entry]) -> Evaluated<Strings> {
        self.values_up_to(nodes, usize::MAX)
    }

    /// As `values`, for nodes that each belong to a row, so that fewer rows would need less text.
    pub(super) fn row_values(&self, nodes: &[Entry]) -> Evaluated<Strings> {
        self.values_up_to(nodes, MAX_TEXT)
    }

    fn values_up_to(&self, nodes: &[Entry], limit: usize) -> Evaluated<Strings> {
        let distinct = Distinct::of(nodes);
        let nodes = &*distinct.nodes;
        let mut strings = Strings { buffer: String::new(), spans: vec![0..0; nodes.len()] };
        let mut by_name: FxHashMap<Stream, Vec<usize>> = FxHashMap::default();
        let (mut unread, mut start) = (Vec::new(), 0);
        for run in nodes.chunk_by(|left, right| left.tag == right.tag) {
            let rows = start..start + run.len();
            start = rows.end;
            match run[0].kind() {
                kind @ (NodeKind::Element | NodeKind::Attribute) => {
                    by_name.entry(Stream::named(kind, run[0].name())).or_default().extend(rows);
                }
                _ => unread.extend(rows),
            }
        }
        for (stream, rows) in by_name {
            self.short_values(stream, nodes, &rows, &mut strings, &mut unread)?;
        }
        unread.sort_unstable();
        let is_made_of_text = |&row: &usize| nodes[row].is_container() || nodes[row].is(NodeKind::Text);
        let (of_text, others): (Vec<usize>, Vec<usize>) = unread.into_iter().partition(is_made_of_text);
        self.concatenate_text(nodes, &of_text, &mut strings, limit)?;
        for row in others {
            strings.set(row, &self.snapshot.string_value(&nodes[row], &mut self.scopes.borrow_mut())?);
            self.tally(|stats| stats.value_rows_read += 1);
        }
        Ok(distinct.spread(strings))
    }

    /// Sets the values that a stream's blocks hold, and adds the other rows to `unread`.
    fn short_values(
        &self,
        stream: Stream,
        nodes: &[Entry],
        mut rows: &[usize],
        strings: &mut Strings,
        unread: &mut Vec<usize>,
    ) -> Result<()> {
        if rows.len() < MIN_NODES_PER_BLOCK {
            unread.extend(rows);
            return Ok(());
        }
        let heads = self.snapshot.directory(stream)?;
        let mut reader = BlockReader::new(self.snapshot.connection())?;
        while let Some(&first) = rows.first() {
            let Some(head) = heads.get(heads.partition_point(|head| head.last < nodes[first].order)) else {
                break;
            };
            let (here, rest) =
                rows.split_at(rows.partition_point(|&row| nodes[row].order <= head.last).max(1));
            rows = rest;
            if here.len() < MIN_NODES_PER_BLOCK {
                unread.extend(here);
                continue;
            }
            reader.nodes(stream, head, |_| true)?;
            self.tally(|stats| {
                stats.blocks_read += 1;
                stats.nodes_read += head.count as u64;
            });
            reader.texts(head, |texts, block| {
                let mut values = block.orders().zip(texts.values());
                for &row in here {
                    match values.find(|(order, _)| *order >= nodes[row].order) {
                        Some((order, Value::Short(text))) if order == nodes[row].order => {
                            strings.set(row, text)
                        }
                        _ => unread.push(row),
                    }
                }
            })?;
        }
        unread.extend(rows);
        Ok(())
    }

    /// Sets each row's value to the text within its node's range, reading each text node once.
    fn concatenate_text(
        &self,
        nodes: &[Entry],
        mut rows: &[usize],
        strings: &mut Strings,
        limit: usize,
    ) -> Evaluated<()> {
        let sql =
            r#"SELECT "order", value FROM value WHERE "order" BETWEEN ?1 AND ?2 AND +kind = 3 ORDER BY 1"#;
        let mut statement = self.snapshot.prepare_cached(sql)?;
        let Strings { buffer, spans } = strings;
        let (mut open, mut read): (Vec<usize>, u64) = (Vec::new(), 0);
        while let Some(&first) = rows.first() {
            let mut end = nodes[first].max;
            let is_near = |&&row: &&usize| {
                let is_near = nodes[row].order.0 <= end.0.saturating_add(NEAR);
                end = if is_near { end.max(nodes[row].max) } else { end };
                is_near
            };
            let (mut run, rest) = rows.split_at(rows.iter().take_while(is_near).count().max(1));
            rows = rest;
            let mut texts = statement.query((nodes[first].order, end))?;
            loop {
                let text = texts.next()?;
                let order: Order = text.map_or(Ok(Order(i64::MAX)), |text| text.get(0))?;
                while let Some(row) = open.pop_if(|row| nodes[*row].max < order) {
                    spans[row].end = buffer.len();
                }
                if open.is_empty() && buffer.len() > limit && !run.is_empty() && run[0] > 0 {
                    return Err(Stop::TooWide);
                }
                while let Some((&row, later)) =
                    run.split_first().filter(|(row, _)| nodes[**row].order <= order)
                {
                    spans[row] = buffer.len()..buffer.len();
                    open.extend((nodes[row].max >= order).then_some(row));
                    run = later;
                }
                let Some(text) = text else { break };
                read += 1;
                if !open.is_empty() {
                    buffer.push_str(text.get_ref(1)?.as_str()?);
                }
            }
        }
        self.tally(|stats| stats.value_rows_read += read);
        Ok(())
    }

    /// The source's nodes, less those that their blocks show not to equal `literal`. `None` if
    /// the source's streams hold no values.
    pub(super) fn possibly_equal(&self, source: &Source, literal: &str) -> Result<Option<Set>> {
        if source.kinds & !(ELEMENT | ATTRIBUTE) != 0 {
            return Ok(None);
        }
        let mut found = Vec::new();
        for kind in [NodeKind::Element, NodeKind::Attribute]
            .into_iter()
            .filter(|&kind| source.kinds & kinds(kind) != 0)
        {
            let Some(names) = self.few_names(source, kind, MAX_LOOKUP_NAMES) else { return Ok(None) };
            for name in names {
                found.append(&mut self.look_up(source, Stream::named(kind, name), literal)?);
            }
        }
        Ok(Some(Set::collect(found)))
    }

    /// One substring search rules out most blocks before their nodes are unpacked.
    pub(super) fn look_up(&self, source: &Source, stream: Stream, literal: &str) -> Result<Vec<Entry>> {
        self.note("search of the packed values");
        let (wanted, finder) = (Value::of(literal), memchr::memmem::Finder::new(literal));
        let mut reader = BlockReader::new(self.snapshot.connection())?;
        let (mut found, mut hits) = (Vec::new(), Vec::new());
        self.blocks(source, stream, |head| {
            let admits_any = |labels: &[Label]| {
                head.labels.get_or_init(|| labels.into()).iter().any(|&label| source.admits(label))
            };
            if source.shape.is_some()
                && head.labels.get().is_none()
                && reader.nodes(stream, head, admits_any)?.is_none()
            {
                return Ok(false);
            }
            hits.clear();
            let rules_out =
                |shorts: &[u8]| matches!(wanted, Value::Short(_)) && finder.find(shorts).is_none();
            reader.texts_unless(head, rules_out, |texts, _| {
                hits.extend(texts.values().map(|value| value == wanted || value == Value::Unknown));
            })?;
            let Some(block) =
                hits.contains(&true).then(|| reader.nodes(stream, head, |_| true)).transpose()?.flatten()
            else {
                return Ok(false);
            };
            let is_in_source = |node: &Entry| {
                source.range.contains(&node.order) && source.admits(Label { path: node.path, tag: node.tag })
            };
            found.extend(
                block
                    .entries()
                    .zip(&hits)
                    .filter(|(_, hit)| **hit)
                    .map(|((_, node), _)| node)
                    .filter(is_in_source),
            );
            Ok(true)
        })?;
        Ok(found)
    }
}
