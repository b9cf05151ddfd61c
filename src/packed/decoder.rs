//! Unpacking a block's nodes into columns. The module `block` has the layout.

use std::ops::{Range, RangeInclusive};

use super::column::{self, read_varint};
use super::{BlockHeader, Label, Stream};
use crate::model::{Entry, NameId, PathId, Tag};
use crate::{NodeKind, Order};

/// Indexes are taken modulo this, so that the compiler needs no bounds checks. It can then drop the loads of
/// those fields of an entry that a join does not read.
pub(super) const MAX_BLOCK_NODES: usize = 1024;

/// The columns of the block last read, kept to be used again.
pub(crate) struct Decoder {
    count: usize,
    label_count: usize,
    labels: [Label; MAX_BLOCK_NODES],
    label_indexes: [u64; MAX_BLOCK_NODES],
    orders: [u64; MAX_BLOCK_NODES],
    sizes: [u64; MAX_BLOCK_NODES],
    parent_distances: [u64; MAX_BLOCK_NODES],
}

impl Decoder {
    pub(super) fn new() -> Box<Self> {
        let label = Label { path: PathId::DOCUMENT, tag: Tag::new(NodeKind::Text, NameId(0)) };
        let [label_indexes, orders, sizes, parent_distances] = [[0; MAX_BLOCK_NODES]; 4];
        Box::new(Self {
            count: 0,
            label_count: 0,
            labels: [label; MAX_BLOCK_NODES],
            label_indexes,
            orders,
            sizes,
            parent_distances,
        })
    }

    /// Returns the rest of the blob.
    pub(super) fn read_labels<'a>(&mut self, stream: Stream, mut bytes: &'a [u8]) -> Option<&'a [u8]> {
        let count = usize::try_from(read_varint(&mut bytes)?).ok()?;
        let (steps, names) = (self.orders.get_mut(..count)?, self.sizes.get_mut(..count)?);
        column::read(&mut bytes, steps)?;
        column::read(&mut bytes, names)?;
        let mut path = 0_u32;
        for ((label, step), name) in self.labels.iter_mut().zip(steps).zip(names) {
            path = path.wrapping_add(*step as u32);
            *label = Label {
                path: PathId(path),
                tag: Tag::new(stream.kind, NameId(*name as u32 ^ stream.name().0)),
            };
        }
        (self.label_count, self.count) = (count, 0);
        Some(bytes)
    }

    pub(super) fn read_nodes(&mut self, header: &BlockHeader, mut bytes: &[u8]) -> Option<()> {
        for column in [&mut self.label_indexes, &mut self.orders, &mut self.sizes, &mut self.parent_distances]
        {
            column::read(&mut bytes, column.get_mut(..header.count)?)?;
        }
        let mut order = header.first.0 as u64;
        for step in &mut self.orders[..header.count] {
            order = order.wrapping_add(*step);
            *step = order;
        }
        self.count = header.count;
        (bytes.is_empty() && order == header.last.0 as u64).then_some(())
    }

    pub(crate) fn labels(&self) -> &[Label] {
        &self.labels[..self.label_count]
    }

    pub(crate) fn orders(&self) -> impl Iterator<Item = Order> {
        self.orders[..self.count].iter().map(|&order| Order(order as i64))
    }

    /// The indexes of the nodes whose numbers are in a range.
    pub(crate) fn within(&self, range: &RangeInclusive<Order>) -> Range<usize> {
        let orders = &self.orders[..self.count];
        orders.partition_point(|&order| (order as i64) < range.start().0)
            ..orders.partition_point(|&order| order as i64 <= range.end().0)
    }

    #[inline]
    pub(crate) fn label_index(&self, index: usize) -> usize {
        self.label_indexes[index % MAX_BLOCK_NODES] as usize % MAX_BLOCK_NODES
    }

    #[inline]
    pub(crate) fn entry(&self, index: usize) -> Entry {
        let (order, Label { path, tag }) =
            (self.orders[index % MAX_BLOCK_NODES], self.labels[self.label_index(index)]);
        let [order, max, parent] = [
            order,
            order.wrapping_add(self.sizes[index % MAX_BLOCK_NODES]),
            order.wrapping_sub(self.parent_distances[index % MAX_BLOCK_NODES]),
        ];
        Entry { order: Order(order as i64), max: Order(max as i64), parent: Order(parent as i64), path, tag }
    }
}
