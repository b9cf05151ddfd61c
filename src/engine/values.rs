//! String values: from the blocks where they are short, else by one ordered scan of `value`.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::focus::Column;
use super::groups::Distinct;
use super::trace::Work;
use super::{Evaluated, Evaluator, Stop};
use crate::store::Entry;
use crate::store::packed::{BlockReader, Stream, Value};
use crate::xpath::plan::Property;
use crate::{NodeKind, Order, Result};

/// How much text the rows of one batch may hold. Tests take a small limit.
const MAX_TEXT: usize = if cfg!(test) { 8 } else { 64 << 20 };
/// For fewer nodes in a block, probing the table is quicker than unpacking the block.
const MIN_NODES_PER_BLOCK: usize = if cfg!(test) { 2 } else { 6 };
/// Ranges this close are read as one, since a seek costs as much as stepping over several rows.
const NEAR: i64 = 12;

/// A string for each row, as slices of one buffer. Nested nodes share their text.
pub(crate) struct Strings {
    buffer: String,
    pub(super) spans: Vec<Range<usize>>,
}

impl Strings {
    /// An empty `String` points nowhere, which makes each comparison with it a hundred times slower
    /// where `memcmp` uses AVX-512. So the buffer always has memory.
    fn new(spans: Vec<Range<usize>>) -> Self {
        Self { buffer: String::with_capacity(64), spans }
    }

    pub(super) fn repeated(text: &str, rows: usize) -> Self {
        let mut strings = Self::new(vec![0..text.len(); rows]);
        strings.buffer.push_str(text);
        strings
    }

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
        let mut strings = Self::new(Vec::with_capacity(rows));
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

    fn set(&mut self, row: usize, pieces: &[&str]) {
        let start = self.buffer.len();
        pieces.iter().for_each(|piece| self.buffer.push_str(piece));
        self.spans[row] = start..self.buffer.len();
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

    /// A property other than the string value. Nodes of one name share its text where they can.
    pub(super) fn names(&self, property: Property, nodes: &[Entry]) -> Evaluated<Strings> {
        let mut strings = Strings::new(Vec::with_capacity(nodes.len()));
        let mut known: FxHashMap<_, Range<usize>> = FxHashMap::default();
        for node in nodes {
            if let Some(span) = known.get(&node.tag) {
                strings.spans.push(span.clone());
                continue;
            }
            let start = strings.buffer.len();
            if start > MAX_TEXT {
                return Err(Stop::TooWide);
            }
            self.snapshot.write_property(
                node,
                property,
                &mut self.scopes.borrow_mut(),
                &mut strings.buffer,
            )?;
            strings.spans.push(start..strings.buffer.len());
            if self.snapshot.follows_from_tag(node, property)? {
                known.insert(node.tag, start..strings.buffer.len());
            }
        }
        Ok(strings)
    }

    fn values_up_to(&self, nodes: &[Entry], limit: usize) -> Evaluated<Strings> {
        let distinct = Distinct::of(nodes);
        let nodes = &*distinct.nodes;
        let mut strings = Strings::new(vec![0..0; nodes.len()]);
        let mut by_name: FxHashMap<Stream, Vec<usize>> = FxHashMap::default();
        let (mut unread, mut start) = (Vec::new(), 0);
        for run in nodes.chunk_by(|left, right| {
            left.tag == right.tag && (left.path == right.path || !left.is(NodeKind::Text))
        }) {
            let rows = start..start + run.len();
            start = rows.end;
            match self.stream_with_value(&run[0]) {
                Some(stream) => by_name.entry(stream).or_default().extend(rows),
                None => unread.extend(rows),
            }
        }
        for (stream, rows) in by_name {
            self.short_values(stream, nodes, &rows, &mut strings, &mut unread)?;
        }
        // This sort finds the streams' runs and merges them.
        unread.sort();
        let is_made_of_text = |&row: &usize| nodes[row].is_container() || nodes[row].is(NodeKind::Text);
        let (of_text, others): (Vec<usize>, Vec<usize>) = unread.into_iter().partition(is_made_of_text);
        self.concatenate_text(nodes, &of_text, &mut strings, limit)?;
        self.own_values(nodes, &others, &mut strings, limit)?;
        self.work.update(|work| Work {
            new: work.new + (strings.buffer.len() / size_of::<Entry>()) as u64,
            ..work
        });
        Ok(distinct.spread(strings))
    }

    /// The stream that may hold a node's value. A leaf's only text node has the leaf's value.
    fn stream_with_value(&self, node: &Entry) -> Option<Stream> {
        match node.kind() {
            kind @ (NodeKind::Element | NodeKind::Attribute) => Some(Stream::named(kind, node.name())),
            NodeKind::Text => {
                let parent =
                    self.summary.as_ref().and_then(|summary| summary.paths.get(node.path.0 as usize));
                let leaf = parent.filter(|parent| !parent.has_elements);
                Some(
                    leaf.map_or(Stream::all(NodeKind::Text), |leaf| {
                        Stream::named(NodeKind::Element, leaf.name)
                    }),
                )
            }
            _ => None,
        }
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
        let holder =
            |row: usize| if nodes[row].is(stream.kind) { nodes[row].order } else { nodes[row].parent };
        let heads = self.snapshot.directory(stream)?;
        let mut reader = BlockReader::new(self.snapshot.connection())?;
        while let Some(&first) = rows.first() {
            let Some(head) = heads.get(heads.partition_point(|head| head.last < holder(first))) else {
                break;
            };
            let (here, rest) = rows.split_at(rows.partition_point(|&row| holder(row) <= head.last).max(1));
            rows = rest;
            if here.len() < MIN_NODES_PER_BLOCK {
                unread.extend(here);
                continue;
            }
            reader.nodes(stream, head, |_| true)?;
            self.tally_block(head);
            reader.texts(head, |texts, block| {
                texts.unpack(|values| {
                    let mut values = block.orders().zip(values).peekable();
                    for &row in here {
                        while values.next_if(|(order, _)| *order < holder(row)).is_some() {}
                        match values.peek() {
                            Some((order, Value::Short(text))) if *order == holder(row) => {
                                strings.set(row, &[texts.prefix, text])
                            }
                            _ => unread.push(row),
                        }
                    }
                })
            })?;
        }
        unread.extend(rows);
        Ok(())
    }

    /// Sets the values of nodes that are not made of text nodes.
    fn own_values(
        &self,
        nodes: &[Entry],
        rows: &[usize],
        strings: &mut Strings,
        limit: usize,
    ) -> Evaluated<()> {
        let mut statement =
            self.snapshot.prepare_cached(r#"SELECT value FROM main.value WHERE "order" = ?1"#)?;
        for &row in rows {
            if strings.buffer.len() > limit {
                return Err(Stop::TooWide);
            }
            if nodes[row].is(NodeKind::Namespace) {
                strings.set(row, &[&self.scopes.borrow_mut().binding(&self.snapshot, &nodes[row])?.1]);
            } else if let Some(found) = statement.query([nodes[row].order])?.next()? {
                strings.set(row, &[found.get_ref(0)?.as_str()?]);
            }
        }
        self.tally(|stats| stats.value_rows_read += rows.len() as u64);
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
        let sql = r#"SELECT "order", value FROM main.value WHERE "order" BETWEEN ?1 AND ?2 AND +kind = 3 ORDER BY 1"#;
        let mut statement = self.snapshot.prepare_cached(sql)?;
        // Fetching a column costs nearly as much as stepping to its row.
        let sql =
            r#"SELECT value FROM main.value WHERE "order" BETWEEN ?1 AND ?2 AND +kind = 3 ORDER BY "order""#;
        let mut of_one_node = self.snapshot.prepare_cached(sql)?;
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
            if run.len() == 1 {
                if buffer.len() > limit {
                    return Err(Stop::TooWide);
                }
                let (start, mut texts) = (buffer.len(), of_one_node.query((nodes[first].order, end))?);
                while let Some(text) = texts.next()? {
                    buffer.push_str(text.get_ref(0)?.as_str()?);
                    read += 1;
                }
                spans[first] = start..buffer.len();
                continue;
            }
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
}
