//! Unpacking a block's nodes into columns. The module `block` has the layout.
//!
//! A join tests one or two fields of every node, and keeps few. So each column is unpacked only when it is
//! asked for, and only in the runs that have a wanted node.

use std::ops::{Range, RangeInclusive};

use super::column::{RUN, Run, read_varint};
use super::{BlockHeader, Label, Stream};
use crate::model::{Entry, NameId, PathId, Tag};
use crate::{NodeKind, Order};

/// Indexes are taken modulo this, so that the compiler needs no bounds checks. It can then drop the loads of
/// those fields of an entry that a join does not read.
pub(crate) const MAX_BLOCK_NODES: usize = 1024;
const MAX_RUNS: usize = MAX_BLOCK_NODES / RUN;

/// The columns, in the order of the blob. The first two have an integer for each label.
const LABEL_PATHS: usize = 0;
const LABEL_NAMES: usize = 1;
const LABEL_INDEXES: usize = 2;
const DISTANCES: usize = 3;
const SIZES: usize = 4;
const PARENT_DISTANCES: usize = 5;
const COLUMNS: usize = 6;

/// What is wanted of a node, besides its number and its kind.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fields {
    None,
    Max,
    Parent,
    All,
}

/// The block last read, in buffers that are used again.
#[repr(C, align(64))]
pub(crate) struct Decoder {
    /// The low 32 bits of each integer.
    columns: [[u32; MAX_BLOCK_NODES]; COLUMNS],
    orders: [Order; MAX_BLOCK_NODES],
    labels: [Label; MAX_BLOCK_NODES],
    /// The other 32 bits, if the block `is_wide`, which takes very wide gaps.
    high: [[u32; MAX_BLOCK_NODES]; COLUMNS],
    is_wide: bool,
    stream: Stream,
    /// The stream's kind, with no name.
    kind: Tag,
    count: usize,
    label_count: usize,
    blob: Vec<u8>,
    /// Where each run of each column starts in the blob.
    starts: [[usize; MAX_RUNS]; COLUMNS],
    /// For each column, a bit for each run that is still packed.
    packed: [u8; COLUMNS],
}

impl Decoder {
    pub(super) fn new() -> Box<Self> {
        let kind = Tag::new(NodeKind::Text, NameId(0));
        Box::new(Self {
            stream: Stream::all(NodeKind::Text),
            kind,
            count: 0,
            label_count: 0,
            blob: Vec::new(),
            starts: [[0; MAX_RUNS]; COLUMNS],
            packed: [0; COLUMNS],
            columns: [[0; MAX_BLOCK_NODES]; COLUMNS],
            orders: [Order(0); MAX_BLOCK_NODES],
            high: [[0; MAX_BLOCK_NODES]; COLUMNS],
            is_wide: false,
            labels: [Label { path: PathId::DOCUMENT, tag: kind }; MAX_BLOCK_NODES],
        })
    }

    /// Finds the runs of a blob, and unpacks nothing. `None` if it is damaged.
    pub(super) fn open(&mut self, stream: Stream, header: &BlockHeader, blob: &[u8]) -> Option<()> {
        let (mut rest, mut is_wide) = (blob, false);
        let label_count =
            usize::try_from(read_varint(&mut rest)?).ok().filter(|&count| count <= MAX_BLOCK_NODES)?;
        for (column, (starts, packed)) in self.starts.iter_mut().zip(&mut self.packed).enumerate() {
            let runs = if column < LABEL_INDEXES { label_count } else { header.count }.div_ceil(RUN);
            for start in starts.get_mut(..runs)? {
                *start = blob.len() - rest.len();
                is_wide |= Run::read(&mut rest)?.is_wide();
            }
            *packed = ((1_u16 << runs) - 1) as u8;
        }
        self.blob.clear();
        self.blob.extend_from_slice(blob);
        (self.stream, self.kind) = (stream, Tag::new(stream.kind, NameId(0)));
        (self.count, self.label_count, self.is_wide) = (header.count, label_count, is_wide);
        rest.is_empty().then_some(())
    }

    /// Unpacks those of `runs`, one bit each, that are still packed.
    fn unpack(&mut self, column: usize, runs: u8) {
        let mut left = self.packed[column] & runs;
        self.packed[column] &= !runs;
        while left != 0 {
            let index = left.trailing_zeros() as usize;
            // `open` has read this run before, so it is whole.
            if let Some(run) = Run::read(&mut &self.blob[self.starts[column][index]..]) {
                run.unpack_low(&mut self.columns[column].as_chunks_mut().0[index]);
                if self.is_wide {
                    run.unpack_high(&mut self.high[column].as_chunks_mut().0[index]);
                }
            }
            left &= left - 1;
        }
    }

    pub(crate) fn labels(&mut self) -> &[Label] {
        if self.packed[LABEL_PATHS] != 0 {
            self.unpack(LABEL_PATHS, u8::MAX);
            let (Stream { kind, .. }, name) = (self.stream, self.stream.name());
            let (mut path, tag) = (0_u32, Tag::new(kind, name));
            for (label, &step) in self.labels[..self.label_count].iter_mut().zip(&self.columns[LABEL_PATHS]) {
                path = path.wrapping_add(step);
                *label = Label { path: PathId(path), tag };
            }
            if !self.stream.is_by_name() {
                self.unpack(LABEL_NAMES, u8::MAX);
                for (label, &name) in
                    self.labels[..self.label_count].iter_mut().zip(&self.columns[LABEL_NAMES])
                {
                    label.tag = Tag::new(kind, NameId(name));
                }
            }
        }
        &self.labels[..self.label_count]
    }

    /// To be called once for a block, before anything is asked of its nodes. `None` if they are not the header's.
    pub(crate) fn unpack_orders(&mut self, header: &BlockHeader) -> Option<()> {
        self.unpack(DISTANCES, u8::MAX);
        let mut order = header.first.0;
        let count = self.count.min(MAX_BLOCK_NODES);
        let mut next = |distance: i64| {
            order = order.wrapping_add(distance);
            Order(order)
        };
        if self.is_wide {
            (0..count).for_each(|index| self.orders[index] = next(self.integer(DISTANCES, index)));
        } else {
            for (order, &distance) in self.orders[..count].iter_mut().zip(&self.columns[DISTANCES]) {
                *order = next(distance.into());
            }
        }
        (order == header.last.0).then_some(())
    }

    #[inline(always)]
    fn integer(&self, column: usize, index: usize) -> i64 {
        let low = i64::from(self.columns[column][index % MAX_BLOCK_NODES]);
        if self.is_wide {
            return low | i64::from(self.high[column][index % MAX_BLOCK_NODES]) << 32;
        }
        low
    }

    /// Unpacks these fields of every node.
    pub(crate) fn unpack_fields(&mut self, fields: Fields) {
        self.unpack_fields_of(0..self.count, fields);
    }

    #[inline]
    pub(crate) fn unpack_fields_of(&mut self, indexes: Range<usize>, fields: Fields) {
        let runs = ((1_u16 << indexes.end.div_ceil(RUN)) - (1 << (indexes.start / RUN))) as u8;
        match fields {
            Fields::None => {}
            Fields::Max => self.unpack(SIZES, runs),
            Fields::Parent => self.unpack(PARENT_DISTANCES, runs),
            Fields::All => self.unpack_entries(runs),
        }
    }

    /// Unpacks [`Decoder::label_index`] for these nodes, or for all.
    pub(crate) fn unpack_label_indexes(&mut self, indexes: Option<&[u16]>) {
        self.unpack(LABEL_INDEXES, indexes.map_or(u8::MAX, runs_with));
    }

    fn unpack_entries(&mut self, runs: u8) {
        self.labels();
        [LABEL_INDEXES, SIZES, PARENT_DISTANCES].into_iter().for_each(|column| self.unpack(column, runs));
    }

    /// Appends the entries of these nodes, and unpacks what that needs.
    pub(crate) fn append_entries(&mut self, indexes: &[u16], out: &mut Vec<Entry>) {
        let (Some(&first), Some(&last)) = (indexes.first(), indexes.last()) else { return };
        self.unpack_entries(runs_with(indexes));
        let (block, all) = (&*self, usize::from(first)..usize::from(last) + 1);
        if all.len() != indexes.len() || self.is_wide {
            return out.extend(indexes.iter().map(move |&index| block.entry(index.into())));
        }
        // Neighbours can be read straight from the columns.
        let [labels, sizes, distances] =
            [LABEL_INDEXES, SIZES, PARENT_DISTANCES].map(|column| &block.columns[column][all.clone()]);
        let nodes = block.orders[all.clone()].iter().zip(labels).zip(sizes).zip(distances);
        out.extend(nodes.map(move |(((&order, &label), &size), &distance)| {
            let Label { path, tag } = block.labels[label as usize % MAX_BLOCK_NODES];
            let (max, parent) = (order.0.wrapping_add(size.into()), order.0.wrapping_sub(distance.into()));
            Entry { order, max: Order(max), parent: Order(parent), path, tag }
        }));
    }

    #[inline]
    pub(crate) fn orders(&self) -> &[Order] {
        &self.orders[..self.count]
    }

    /// The indexes of the nodes whose numbers are in a range.
    pub(crate) fn within(&self, range: &RangeInclusive<Order>) -> Range<usize> {
        let orders = self.orders();
        if orders.first() >= Some(range.start()) && orders.last() <= Some(range.end()) {
            return 0..orders.len();
        }
        orders.partition_point(|order| order < range.start())
            ..orders.partition_point(|order| order <= range.end())
    }

    #[inline]
    pub(crate) fn label_index(&self, index: usize) -> usize {
        self.columns[LABEL_INDEXES][index % MAX_BLOCK_NODES] as usize % MAX_BLOCK_NODES
    }

    /// An entry with no path or name. Its `max` and its `parent` mean nothing unless they have been unpacked.
    #[inline]
    pub(crate) fn unlabelled(&self, index: usize) -> Entry {
        let value = |column: usize| self.integer(column, index);
        let order = self.orders[index % MAX_BLOCK_NODES].0;
        let (max, parent) = (order.wrapping_add(value(SIZES)), order.wrapping_sub(value(PARENT_DISTANCES)));
        Entry {
            order: Order(order),
            max: Order(max),
            parent: Order(parent),
            path: PathId::DOCUMENT,
            tag: self.kind,
        }
    }

    /// All its fields must have been unpacked.
    #[inline]
    pub(crate) fn entry(&self, index: usize) -> Entry {
        let Label { path, tag } = self.labels[self.label_index(index)];
        Entry { path, tag, ..self.unlabelled(index) }
    }
}

/// A bit for each run that may have one of these nodes.
fn runs_with(indexes: &[u16]) -> u8 {
    if indexes.len() > 4 * MAX_RUNS {
        return u8::MAX;
    }
    indexes.iter().fold(0, |runs, &index| runs | 1 << (usize::from(index) / RUN % MAX_RUNS))
}
