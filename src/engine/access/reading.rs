//! Reading a scan's nodes from the blocks, with no more of each block unpacked than a test needs.

use std::ops::Range;

use super::Scanner;
use super::scan::Scan;
use super::selection::Selection;
use crate::model::{Entry, Kinds, Span};
use crate::packed::{BlockHeader, BlockReader, Decoder, Fields, Label, MAX_BLOCK_NODES, Stream};
use crate::{Order, Result};

/// The most nodes that a scan makes room for before it has found them.
const MAX_RESERVED: usize = 1 << 19;

/// A block that may have nodes of a scan. Its numbers have been unpacked.
struct OpenBlock<'b> {
    nodes: &'b mut Decoder,
    /// The indexes of the nodes in the scan's range.
    in_range: Range<usize>,
    /// `None` if the scan admits all the block's labels.
    admitted: Option<&'b Admitted>,
}

/// Which of a block's labels a scan admits.
struct Admitted {
    by_label: [bool; MAX_BLOCK_NODES],
    are_few: bool,
}

impl OpenBlock<'_> {
    /// Selects the scan's nodes.
    fn select_all(&mut self, selection: &mut Selection) {
        let Some(admitted) = self.admitted else { return selection.select_all(self.in_range.clone()) };
        self.nodes.unpack_label_indexes(None);
        let nodes = &*self.nodes;
        selection.select(self.in_range.clone(), |index| admitted.by_label[nodes.label_index(index)]);
    }

    /// Drops the selected nodes that are not the scan's.
    fn keep_admitted(&mut self, selection: &mut Selection) {
        let Some(admitted) = self.admitted else { return };
        self.nodes.unpack_label_indexes(Some(selection.indexes()));
        let nodes = &*self.nodes;
        selection.narrow(|index| admitted.by_label[nodes.label_index(index)]);
    }
}

impl Scanner<'_> {
    /// The scan's nodes that pass `predicate`. A block whose header fails `may_match` is skipped.
    ///
    /// Each stream gets its own copy of `predicate`, which sees that stream's nodes in document order.
    pub(crate) fn scan(
        &self,
        scan: &Scan,
        may_match: impl Fn(&BlockHeader) -> bool,
        predicate: impl FnMut(&Entry) -> bool + Clone,
    ) -> Result<Vec<Entry>> {
        self.collect(scan, &may_match, predicate, |block, selection, predicate| {
            block.select_all(selection);
            block.nodes.unpack_fields(Fields::All);
            let nodes = &*block.nodes;
            selection.narrow(|index| predicate(&nodes.entry(index)));
        })
    }

    /// All the scan's nodes.
    pub(crate) fn list(&self, scan: &Scan) -> Result<Vec<Entry>> {
        self.collect(scan, &|_| true, |_: &Entry| true, |block, selection, _| block.select_all(selection))
    }

    /// As [`Scanner::scan`], for a predicate that reads only a node's number, its kind and `fields`. It may
    /// also be shown nodes that are not the scan's.
    pub(super) fn scan_by(
        &self,
        scan: &Scan,
        fields: Fields,
        may_match: impl Fn(&BlockHeader) -> bool,
        predicate: impl FnMut(&Entry) -> bool + Clone,
    ) -> Result<Vec<Entry>> {
        self.collect(scan, &may_match, predicate, |block, selection, predicate| {
            block.nodes.unpack_fields(fields);
            // Of the two tests, the one that is likely to drop more nodes goes first.
            if fields != Fields::None && block.admitted.is_some_and(|admitted| admitted.are_few) {
                block.select_all(selection);
                let nodes = &*block.nodes;
                selection.narrow(|index| predicate(&nodes.unlabelled(index)));
            } else {
                let nodes = &*block.nodes;
                selection.select(block.in_range.clone(), |index| predicate(&nodes.unlabelled(index)));
                block.keep_admitted(selection);
            }
        })
    }

    /// As [`Scanner::scan_by`], but seeks each of `ranges` in its blocks, and tests only the nodes in it. Document
    /// nodes are in no block, so `passes_document` tests them.
    pub(super) fn seek_each(
        &self,
        scan: &Scan,
        ranges: &[Span],
        fields: Fields,
        may_match: &dyn Fn(&BlockHeader) -> bool,
        passes_document: impl FnMut(&Entry) -> bool + Clone,
        predicate: impl Fn(&Entry, Span) -> bool,
    ) -> Result<Vec<Entry>> {
        self.collect(scan, may_match, passes_document, |block, selection, _| {
            selection.clear();
            let Range { mut start, end } = block.in_range;
            let Some(&first) = block.nodes.orders().get(start) else { return };
            for &range in &ranges[ranges.partition_point(|range| range.1 < first)..] {
                let orders = &block.nodes.orders()[..end.max(start)];
                start += count_while(&orders[start..], |order| order < range.0);
                if start >= end {
                    break;
                }
                let indexes = start..start + count_while(&orders[start..], |order| order <= range.1);
                start = indexes.end;
                block.nodes.unpack_fields_of(indexes.clone(), fields);
                let nodes = &*block.nodes;
                selection.add(indexes, |index| predicate(&nodes.unlabelled(index), range));
            }
            block.keep_admitted(selection);
        })
    }

    /// Shows `take` what `field` makes of each of the scan's nodes, a block at a time and one stream after
    /// another. It may read only a node's number, its kind and `fields`.
    pub(super) fn visit<T>(
        &self,
        scan: &Scan,
        fields: Fields,
        field: impl Fn(&Entry) -> T,
        mut take: impl FnMut(&[T]),
    ) -> Result<()> {
        let mut values: Vec<T> = self.document_nodes(scan)?.iter().map(&field).collect();
        take(&values);
        let mut selection = Selection::default();
        self.streams(scan).into_iter().try_for_each(|stream| {
            self.open_blocks(scan, stream, &|_| true, &mut |mut block| {
                block.nodes.unpack_fields(fields);
                block.select_all(&mut selection);
                let nodes = &*block.nodes;
                values.clear();
                values
                    .extend(selection.indexes().iter().map(|&index| field(&nodes.unlabelled(index.into()))));
                take(&values);
            })
        })
    }

    /// The nodes that `select` chooses from each block, with the document nodes that pass `predicate`.
    fn collect<P: FnMut(&Entry) -> bool + Clone>(
        &self,
        scan: &Scan,
        may_match: &dyn Fn(&BlockHeader) -> bool,
        predicate: P,
        select: impl Fn(&mut OpenBlock<'_>, &mut Selection, &mut P),
    ) -> Result<Vec<Entry>> {
        let streams = self.streams(scan);
        let mut found = self.document_nodes(scan)?;
        found.retain(predicate.clone());
        // Capacity that is never written costs nothing, while growing the list would copy it.
        found.reserve(self.bound_of(scan, &streams)?.0.min(MAX_RESERVED));
        let mut selection = Selection::default();
        for &stream in &streams {
            let mut predicate = predicate.clone();
            self.open_blocks(scan, stream, may_match, &mut |mut block| {
                // The compiler keeps a local copy's state in registers.
                let mut local = predicate.clone();
                select(&mut block, &mut selection, &mut local);
                predicate = local;
                block.nodes.append_entries(selection.indexes(), &mut found);
            })?;
        }
        if streams.len() + usize::from(scan.kinds.meets(Kinds::DOCUMENT)) > 1 {
            // This sort finds the streams' runs and merges them.
            found.sort_by_key(|node| node.order);
        }
        Ok(found)
    }

    fn document_nodes(&self, scan: &Scan) -> Result<Vec<Entry>> {
        let mut found = Vec::new();
        if scan.kinds.meets(Kinds::DOCUMENT) {
            let documents = self.storage().documents_starting(&scan.range)?;
            let from = documents.partition_point(|document| document.order < *scan.range.start());
            let in_range =
                documents[from..].iter().take_while(|document| document.order <= *scan.range.end());
            found.extend(in_range.map(|document| document.entry()));
        }
        Ok(found)
    }

    fn open_blocks(
        &self,
        scan: &Scan,
        stream: Stream,
        may_match: &dyn Fn(&BlockHeader) -> bool,
        take: &mut dyn FnMut(OpenBlock<'_>),
    ) -> Result<()> {
        let mut reader = BlockReader::new(self.storage());
        let mut admitted = Admitted { by_label: [false; MAX_BLOCK_NODES], are_few: false };
        // Without a path set, the scan admits all of a stream by name.
        let admits_all = scan.paths.is_none() && stream.is_by_name();
        self.blocks(scan, stream, may_match, |header| {
            let nodes = reader.open(stream, header)?;
            let mut is_mixed = false;
            if !admits_all {
                let labels: &[Label] = match scan.paths {
                    Some(_) => header.labels.get_or_init(|| nodes.labels().into()),
                    None => nodes.labels(),
                };
                let mut count = 0;
                for (is_admitted, &label) in admitted.by_label.iter_mut().zip(labels) {
                    *is_admitted = scan.admits(label);
                    count += usize::from(*is_admitted);
                }
                if count == 0 {
                    return Ok(false);
                }
                (is_mixed, admitted.are_few) = (count < labels.len(), count * 3 < labels.len());
            }
            nodes.unpack_orders(header).ok_or_else(|| header.damaged())?;
            take(OpenBlock {
                in_range: nodes.within(&scan.range),
                nodes,
                admitted: is_mixed.then_some(&admitted),
            });
            Ok(true)
        })
    }
}

/// How many numbers pass a test that only the first ones pass. They are usually few, so this is quicker than a
/// binary search of all, in which each load waits for the one before.
#[inline]
fn count_while(orders: &[Order], passes: impl Fn(Order) -> bool) -> usize {
    const STRIDE: usize = 16;
    if let [first, second, ..] = orders
        && !passes(*second)
    {
        return usize::from(passes(*first));
    }
    let (strides, rest) = orders.as_chunks::<STRIDE>();
    let passed = strides.iter().take_while(|stride| passes(stride[STRIDE - 1])).count();
    let count = |orders: &[Order]| orders.iter().map(|&order| usize::from(passes(order))).sum::<usize>();
    passed * STRIDE + strides.get(passed).map_or_else(|| count(rest), |stride| count(stride))
}
