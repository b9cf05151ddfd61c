//! Rows in document order to blocks.

use rustc_hash::FxHashMap;

use super::block::Encoded;
use super::texts::InlineValues;
use super::{Block, InlineValue, Stream};
use crate::model::{Entry, NodeRow};
use crate::{NodeKind, Order};

/// With very many names, blocks are closed early rather than let their nodes fill the memory.
const MAX_CAPACITY: usize = 1 << 20;

/// Adds each row to the open blocks of its streams, and encodes a block when it is full.
pub(crate) struct Packer {
    streams: Streams,
    /// The last element, while it may still prove to be a leaf.
    leaf: Option<Entry>,
    /// The value of its one text node, once that has come.
    leaf_text: InlineValues,
}

#[derive(Default)]
struct Streams {
    block_nodes: usize,
    open: FxHashMap<Stream, Block>,
    /// How many nodes the open blocks have memory for.
    capacity: usize,
    ready: Vec<Encoded>,
}

impl Packer {
    pub(crate) fn new(block_nodes: usize) -> Self {
        Self {
            streams: Streams { block_nodes, ..Streams::default() },
            leaf: None,
            leaf_text: InlineValues::default(),
        }
    }

    pub(crate) fn push(&mut self, row: &NodeRow<'_>) {
        if row.kind == NodeKind::Namespace {
            return;
        }
        if let Some(leaf) = self.leaf {
            if row.order > leaf.max {
                self.settle_leaf(true);
            } else if row.kind == NodeKind::Text && self.leaf_text.iter().next().is_none() {
                self.leaf_text.push(InlineValue::of(row.value));
            } else if row.kind != NodeKind::Attribute {
                self.settle_leaf(false);
            }
        }
        let entry = Entry::of(row);
        let all = Stream::all(row.kind);
        self.streams.add(
            all,
            entry,
            if all.has_values() { all.value(row.value) } else { InlineValue::Unknown },
        );
        if row.kind == NodeKind::Element {
            self.leaf = Some(entry);
        } else if row.kind == NodeKind::Attribute {
            self.streams.add(Stream::named(row.kind, row.name), entry, InlineValue::of(row.value));
            if row.is_id {
                self.streams.add(Stream::IDS, entry, InlineValue::of(row.value));
            }
        }
    }

    /// Adds the pending element to the stream of its name. It has waited because only a leaf, an element with
    /// at most one text node for children, has an inline value.
    fn settle_leaf(&mut self, is_leaf: bool) {
        let Some(element) = self.leaf.take() else { return };
        let value = if is_leaf {
            self.leaf_text.iter().next().unwrap_or(InlineValue::Short(""))
        } else {
            InlineValue::Unknown
        };
        self.streams.add(Stream::named(NodeKind::Element, element.name()), element, value);
        self.leaf_text.clear();
    }

    /// The blocks that have filled since the last call.
    pub(crate) fn take_ready(&mut self) -> Vec<Encoded> {
        if self.streams.capacity > MAX_CAPACITY {
            self.streams.close_all();
        }
        std::mem::take(&mut self.streams.ready)
    }

    /// The remaining blocks, given that every row up to `last` has been pushed.
    pub(crate) fn finish(mut self, last: Order) -> Vec<Encoded> {
        self.settle_leaf(self.leaf.is_some_and(|leaf| leaf.max <= last));
        self.streams.close_all();
        self.streams.ready
    }
}

impl Streams {
    #[inline]
    fn add(&mut self, stream: Stream, entry: Entry, value: InlineValue<'_>) {
        let block = self.open.entry(stream).or_default();
        let capacity = block.entries.capacity();
        block.push(entry, value);
        self.capacity += block.entries.capacity() - capacity;
        if block.entries.len() == self.block_nodes {
            self.ready.push(block.encode(stream));
            block.clear();
        }
    }

    fn close_all(&mut self) {
        let mut open: Vec<_> = self.open.drain().filter(|(_, block)| !block.entries.is_empty()).collect();
        open.sort_unstable_by_key(|(stream, _)| stream.key);
        self.ready.extend(open.into_iter().map(|(stream, block)| block.encode(stream)));
        self.capacity = 0;
    }
}
