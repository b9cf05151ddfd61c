//! Nodes described by kind, name, path and range, and read from the streams only when needed.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::Evaluator;
use super::selection::Selection;
use super::shape::{self, ATTRIBUTE, DOCUMENT, ELEMENT, Kinds, Shape};
use crate::ids::NameId;
use crate::store::Entry;
use crate::store::packed::{BlockReader, Head, Label, Stream};
use crate::xpath::plan::{Axis, NameTest, NodeTest};
use crate::{NodeKind, Order, Result};

pub(super) const EVERYWHERE: RangeInclusive<Order> = Order(0)..=Order(i64::MAX);

/// Up to this many streams by name are merged. For more, the stream of all names is filtered.
const MAX_MERGED_NAMES: usize = 4;

/// The most nodes that a scan makes room for before it has found them.
const MAX_RESERVED: usize = 1 << 19;

/// Every node that meets all four conditions. Namespace nodes are in no stream.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Source {
    pub(super) kinds: Kinds,
    /// In order of their ids.
    pub(super) names: Option<Arc<[NameId]>>,
    pub(super) shape: Option<Shape>,
    pub(super) range: RangeInclusive<Order>,
}

impl Source {
    pub(super) fn of_kinds(kinds: Kinds) -> Self {
        Self { kinds, names: None, shape: None, range: EVERYWHERE }
    }

    #[inline]
    pub(super) fn admits(&self, Label { path, tag }: Label) -> bool {
        self.kinds & self.shape.as_ref().map_or(Kinds::MAX, |shape| shape.on(path)) & tag.kind_bit() != 0
            && self.names.as_ref().is_none_or(|names| names.binary_search(&tag.name()).is_ok())
    }

    /// Whether a block is already known to have none of the source's paths.
    pub(super) fn rules_out(&self, head: &Head) -> bool {
        head.labels.get().is_some_and(|labels| !labels.iter().any(|&label| self.admits(label)))
    }

    fn in_range<'a>(&self, heads: &'a [Head]) -> &'a [Head] {
        let heads = &heads[heads.partition_point(|head| head.last < *self.range.start())..];
        &heads[..heads.partition_point(|head| head.first <= *self.range.end())]
    }

    pub(super) fn within(mut self, first: Order, last: Order) -> Self {
        self.range = first.max(*self.range.start())..=last.min(*self.range.end());
        self
    }
}

impl Evaluator<'_> {
    /// The nodes that an axis could yield and that pass a test, wherever they are in the stretch.
    pub(super) fn candidates(&self, axis: Axis, test: &NodeTest) -> Result<Source> {
        let kinds = axis.kinds() & test.kinds(axis.principal_kind());
        let name = test.name().filter(|name| *name != NameTest::default());
        let names = name.map(|name| self.snapshot.matching_names(&name)).transpose()?;
        Ok(Source {
            names,
            range: self.stretch.borrow().clone(),
            ..Source::of_kinds(kinds.codes().fold(0, |all, code| all | 1 << code))
        })
    }

    /// Keeps a source to the paths of `shape`, of which it keeps those that its kinds and names allow.
    pub(super) fn shaped(&self, mut source: Source, shape: Option<Shape>) -> Source {
        let (Some(summary), Some(mut shape)) = (&self.summary, shape) else { return source };
        if let Some(own) = &source.shape {
            shape.combine(own, |left, right| left & right);
        }
        shape.narrow(|path| match &source.names {
            Some(names) if names.binary_search(&summary.paths[path].name).is_err() => {
                source.kinds & !(ELEMENT | ATTRIBUTE)
            }
            _ => source.kinds,
        });
        source.kinds = shape.kinds();
        source.shape = Some(shape);
        source
    }

    /// The names that a source's elements or attributes have, if known and at most `limit`.
    pub(super) fn few_names(&self, source: &Source, kind: NodeKind, limit: usize) -> Option<Vec<NameId>> {
        let (Some(summary), Some(shape)) = (&self.summary, &source.shape) else {
            return source.names.as_deref().filter(|names| names.len() <= limit).map(<[_]>::to_vec);
        };
        let mut names = Vec::new();
        for (path, _) in shape.paths().filter(|(_, kinds)| kinds & shape::kinds(kind) != 0) {
            if !names.contains(&summary.paths[path].name) {
                names.push(summary.paths[path].name);
            }
            if names.len() > limit {
                return None;
            }
        }
        Some(names)
    }

    pub(super) fn streams(&self, source: &Source) -> Vec<Stream> {
        use NodeKind::{Attribute, Comment, Element, ProcessingInstruction, Text};
        let mut streams = Vec::new();
        for kind in [Element, Attribute, Text, Comment, ProcessingInstruction] {
            if source.kinds & shape::kinds(kind) == 0 {
                continue;
            }
            match matches!(kind, Element | Attribute)
                .then(|| self.few_names(source, kind, MAX_MERGED_NAMES))
                .flatten()
            {
                Some(names) => streams.extend(names.into_iter().map(|name| Stream::named(kind, name))),
                None => streams.push(Stream::all(kind)),
            }
        }
        streams
    }

    /// Calls `take` with each block of a stream that lies in the source's range and that no earlier
    /// query found to have none of its paths. `take` says whether it read the block's nodes.
    pub(super) fn blocks(
        &self,
        source: &Source,
        stream: Stream,
        mut take: impl FnMut(&Head) -> Result<bool>,
    ) -> Result<()> {
        let heads = self.snapshot.directory(stream)?;
        let heads = source.in_range(&heads);
        let mut blocks = 0;
        for head in heads {
            if !source.rules_out(head) && take(head)? {
                blocks += 1;
                self.tally_block(head);
            }
        }
        if blocks < heads.len() {
            self.note("skipping blocks");
        }
        self.tally(|stats| stats.blocks_skipped += (heads.len() - blocks) as u64);
        Ok(())
    }

    /// The source's nodes that pass `sieve`, from the blocks that are `near` enough to have any.
    ///
    /// Each stream gets its own copy of `sieve`, which sees that stream's nodes in document order.
    pub(super) fn scan(
        &self,
        source: &Source,
        near: impl Fn(&Head) -> bool,
        sieve: impl FnMut(&Entry) -> bool + Clone,
    ) -> Result<Vec<Entry>> {
        let streams = self.streams(source);
        // Room that is never written costs nothing, and growing into it would copy.
        let mut found = Vec::with_capacity(self.bound_of(source, &streams)?.0.min(MAX_RESERVED));
        if source.kinds & DOCUMENT != 0 {
            let spans = self.snapshot.document_spans()?;
            let from = spans.partition_point(|span| span.order < *source.range.start());
            let in_range = spans[from..].iter().take_while(|span| span.order <= *source.range.end());
            found.extend(in_range.map(|span| span.entry()).filter(sieve.clone()));
        }
        let mut reader = BlockReader::new(self.snapshot.connection())?;
        let (mut admitted, mut by_path, mut by_sieve) =
            (Vec::new(), Selection::default(), Selection::default());
        for &stream in &streams {
            let mut sieve = sieve.clone();
            self.blocks(source, stream, |head| {
                let wanted = |labels: &[Label]| {
                    if source.shape.is_some() {
                        head.labels.get_or_init(|| labels.into());
                    }
                    admitted.clear();
                    // Without a shape, a stream by name is read whole or not at all.
                    let tested = if source.shape.is_none() && stream.is_by_name() { 1 } else { labels.len() };
                    admitted.extend(labels.iter().take(tested).map(|&label| source.admits(label)));
                    admitted.contains(&true)
                };
                let Some(block) =
                    near(head).then(|| reader.nodes(stream, head, wanted)).transpose()?.flatten()
                else {
                    return Ok(false);
                };
                let (indexes, entry) = (block.within(&source.range), |index| block.entry(index));
                let passes = |index| sieve(&entry(index));
                if admitted.contains(&false) {
                    let on_paths =
                        by_path.of(indexes, |index| admitted.get(block.label_index(index)) == Some(&true));
                    found.extend(by_sieve.of(on_paths, passes).map(entry));
                } else {
                    found.extend(by_sieve.of(indexes, passes).map(entry));
                }
                Ok(true)
            })?;
        }
        if streams.len() + usize::from(source.kinds & DOCUMENT != 0) > 1 {
            // This sort finds the streams' runs and merges them.
            found.sort_by_key(|node| node.order);
        }
        Ok(found)
    }

    /// At least as many as the source has nodes, apart from document nodes, and a number that none
    /// of its nodes is past.
    pub(super) fn bound(&self, source: &Source) -> Result<(usize, Order)> {
        let (nodes, last) = self.bound_of(source, &self.streams(source))?;
        Ok((nodes, if source.kinds & DOCUMENT == 0 { last } else { Order(self.snapshot.meta().next_order) }))
    }

    fn bound_of(&self, source: &Source, streams: &[Stream]) -> Result<(usize, Order)> {
        let (mut nodes, mut last) = (0, Order(0));
        for &stream in streams {
            for head in source.in_range(&self.snapshot.directory(stream)?) {
                (nodes, last) = (nodes + head.count, last.max(head.last));
            }
        }
        Ok((nodes, last))
    }

    /// A number that none of a source's nodes in streams is before.
    pub(super) fn start_of_blocks(&self, source: &Source) -> Result<Order> {
        let mut start = *source.range.end();
        for stream in self.streams(source) {
            let heads = self.snapshot.directory(stream)?;
            start = source.in_range(&heads).first().map_or(start, |head| start.min(head.first));
        }
        Ok(start)
    }

    /// The number up to which no stream of a source has more than so many blocks. `None` if none
    /// has more in all.
    pub(super) fn end_of_blocks(&self, source: &Source, blocks: usize) -> Result<Option<Order>> {
        let mut ends = Vec::new();
        for stream in self.streams(source) {
            let heads = self.snapshot.directory(stream)?;
            let heads = source.in_range(&heads);
            ends.extend((heads.len() > blocks).then(|| heads[blocks - 1].last));
        }
        Ok(ends.into_iter().min())
    }

    /// Takes the first few blocks' worth of nodes out of a source. `None` when it has no more.
    pub(crate) fn next_batch(&self, source: &mut Source, blocks: usize) -> Result<Option<Vec<Entry>>> {
        if source.range.is_empty() {
            return Ok(None);
        }
        let last = self.end_of_blocks(source, blocks)?.unwrap_or(*source.range.end());
        let batch = self.scan(&source.clone().within(Order(0), last), |_| true, |_| true)?;
        source.range =
            last.0.checked_add(1).map_or(Order(1)..=Order(0), |next| Order(next)..=*source.range.end());
        Ok(Some(batch))
    }
}
