//! Scans: nodes described by kind, name, path and range, and how they are read from the streams.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::Scanner;
use super::path_set::PathSet;
use crate::model::{Entry, Kinds, NameId};
use crate::packed::{BlockHeader, Label, Stream};
use crate::xpath::plan::{Axis, NameTest, NodeTest};
use crate::{NodeKind, Order, Result};

/// The range of a scan that is not restricted by number.
pub(crate) const EVERYWHERE: RangeInclusive<Order> = Order(0)..=Order(i64::MAX);

/// Up to this many streams by name are merged. For more, the stream of all names is filtered.
const MAX_MERGED_NAMES: usize = 4;

/// Every node that meets all four conditions. Namespace nodes are in no stream.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scan {
    pub(crate) kinds: Kinds,
    /// Sorted by id. `None` admits any name.
    pub(crate) names: Option<Arc<[NameId]>>,
    /// `None` admits any path, as it must when the summary is too large to use.
    pub(crate) paths: Option<PathSet>,
    pub(crate) range: RangeInclusive<Order>,
}

impl Scan {
    pub(crate) fn of_kinds(kinds: Kinds) -> Self {
        Self { kinds, names: None, paths: None, range: EVERYWHERE }
    }

    #[inline]
    pub(crate) fn admits(&self, Label { path, tag }: Label) -> bool {
        let has_name = || self.names.as_ref().is_none_or(|names| names.binary_search(&tag.name()).is_ok());
        match &self.paths {
            // A path set has only the paths of elements and attributes that have one of the names.
            Some(paths) => {
                (self.kinds & paths.on(path)).meets(tag.kind())
                    && (tag.kind().meets(Kinds::WITH_PATH) || has_name())
            }
            None => self.kinds.meets(tag.kind()) && has_name(),
        }
    }

    /// Whether a block is already known to have none of the scan's paths.
    pub(crate) fn rules_out(&self, header: &BlockHeader) -> bool {
        header.labels.get().is_some_and(|labels| !labels.iter().any(|&label| self.admits(label)))
    }

    fn in_range<'a>(&self, headers: &'a [BlockHeader]) -> &'a [BlockHeader] {
        let headers = &headers[headers.partition_point(|header| header.last < *self.range.start())..];
        &headers[..headers.partition_point(|header| header.first <= *self.range.end())]
    }

    pub(crate) fn within(mut self, first: Order, last: Order) -> Self {
        self.range = first.max(*self.range.start())..=last.min(*self.range.end());
        self
    }
}

impl Scanner<'_> {
    /// The nodes that an axis could yield and that pass a test, wherever they are in the partition.
    pub(crate) fn candidates(&self, axis: Axis, test: &NodeTest) -> Result<Scan> {
        let kinds = axis.kinds() & test.kinds(axis.principal_kind());
        let name = test.name().filter(|name| *name != NameTest::default());
        let names = name.map(|name| self.storage().matching_names(&name)).transpose()?;
        Ok(Scan { names, range: self.partition(), ..Scan::of_kinds(kinds) })
    }

    /// Restricts a scan to those of `paths` that its kinds and names allow.
    pub(crate) fn on_paths(&self, mut scan: Scan, paths: Option<PathSet>) -> Scan {
        let (Some(summary), Some(mut paths)) = (&self.summary, paths) else { return scan };
        if let Some(own) = &scan.paths {
            paths.combine(own, |left, right| left & right);
        }
        paths.narrow(|path| match &scan.names {
            Some(names) if names.binary_search(&summary.paths[path].name).is_err() => {
                scan.kinds - Kinds::WITH_PATH
            }
            _ => scan.kinds,
        });
        scan.kinds = paths.kinds();
        scan.paths = Some(paths);
        scan
    }

    /// The names that a scan's elements or attributes have, if known and at most `limit`.
    pub(crate) fn few_names(&self, scan: &Scan, kind: NodeKind, limit: usize) -> Option<Vec<NameId>> {
        let has_one_name = scan.names.as_ref().is_some_and(|names| names.len() == 1);
        let (Some(summary), Some(paths), false) = (&self.summary, &scan.paths, has_one_name) else {
            return scan.names.as_deref().filter(|names| names.len() <= limit).map(<[_]>::to_vec);
        };
        let mut names = Vec::new();
        for (path, _) in paths.iter().filter(|(_, kinds)| kinds.meets(Kinds::of(kind))) {
            if !names.contains(&summary.paths[path].name) {
                names.push(summary.paths[path].name);
            }
            if names.len() > limit {
                return None;
            }
        }
        Some(names)
    }

    /// The streams that hold a scan's nodes. They can hold other nodes too.
    pub(crate) fn streams(&self, scan: &Scan) -> Vec<Stream> {
        use NodeKind::{Attribute, Comment, Element, ProcessingInstruction, Text};
        let mut streams = Vec::new();
        for kind in [Element, Attribute, Text, Comment, ProcessingInstruction] {
            if !scan.kinds.meets(Kinds::of(kind)) {
                continue;
            }
            match matches!(kind, Element | Attribute)
                .then(|| self.few_names(scan, kind, MAX_MERGED_NAMES))
                .flatten()
            {
                Some(names) => streams.extend(names.into_iter().map(|name| Stream::named(kind, name))),
                None => streams.push(Stream::all(kind)),
            }
        }
        streams
    }

    /// Calls `take` with each block of a stream in the scan's range, unless it fails `may_match` or is already
    /// known to have none of the scan's paths. `take` returns whether it read the block's nodes.
    pub(crate) fn blocks(
        &self,
        scan: &Scan,
        stream: Stream,
        may_match: &dyn Fn(&BlockHeader) -> bool,
        mut take: impl FnMut(&BlockHeader) -> Result<bool>,
    ) -> Result<()> {
        let headers = self.storage().directory(stream)?;
        let headers = scan.in_range(&headers);
        let mut blocks = 0;
        for header in headers {
            if may_match(header) && !scan.rules_out(header) && take(header)? {
                blocks += 1;
                self.trace.tally_block(header, *self.partition().start());
            }
        }
        if blocks < headers.len() {
            self.trace.note("skipping blocks");
        }
        self.trace.tally(|stats| stats.blocks_skipped += (headers.len() - blocks) as u64);
        Ok(())
    }

    /// A scan that is no step of the plan, so it is not traced, and the blocks that it skips are not counted.
    pub(crate) fn search(
        &self,
        scan: &Scan,
        may_match: impl Fn(&BlockHeader) -> bool,
        predicate: impl Fn(&Entry) -> bool + Clone,
    ) -> Result<Vec<Entry>> {
        let skipped = self.trace.stats().blocks_skipped;
        let found = self.trace.untraced(|| self.scan(scan, may_match, predicate));
        self.trace.tally(|stats| stats.blocks_skipped = skipped);
        found
    }

    /// Upper bounds on how many nodes a scan has, not counting document nodes, and on their numbers.
    pub(crate) fn bound(&self, scan: &Scan) -> Result<(usize, Order)> {
        let (nodes, last) = self.bound_of(scan, &self.streams(scan))?;
        Ok((nodes, if !scan.kinds.meets(Kinds::DOCUMENT) { last } else { self.storage().end() }))
    }

    pub(super) fn bound_of(&self, scan: &Scan, streams: &[Stream]) -> Result<(usize, Order)> {
        let (mut nodes, mut last) = (0, Order(0));
        for &stream in streams {
            for header in scan.in_range(&self.storage().directory(stream)?) {
                (nodes, last) = (nodes + header.count, last.max(header.last));
            }
        }
        Ok((nodes, last))
    }

    /// A lower bound on the numbers of a scan's nodes, not counting document nodes.
    pub(crate) fn start_of_blocks(&self, scan: &Scan) -> Result<Order> {
        let mut start = *scan.range.end();
        for stream in self.streams(scan) {
            let headers = self.storage().directory(stream)?;
            start = scan.in_range(&headers).first().map_or(start, |header| start.min(header.first));
        }
        Ok(start)
    }

    /// Where the first of a scan's streams has used up `blocks` blocks. `None` if none has more than that.
    pub(crate) fn end_of_blocks(&self, scan: &Scan, blocks: usize) -> Result<Option<Order>> {
        let mut ends = Vec::new();
        for stream in self.streams(scan) {
            let headers = self.storage().directory(stream)?;
            let headers = scan.in_range(&headers);
            ends.extend((headers.len() > blocks).then(|| headers[blocks - 1].last));
        }
        Ok(ends.into_iter().min())
    }

    /// Takes the first few blocks' worth of nodes out of a scan. `None` when it has no more.
    pub(crate) fn next_batch(&self, scan: &mut Scan, blocks: usize) -> Result<Option<Vec<Entry>>> {
        if scan.range.is_empty() {
            return Ok(None);
        }
        let last = self.end_of_blocks(scan, blocks)?.unwrap_or(*scan.range.end());
        let batch = self.list(&scan.clone().within(Order(0), last))?;
        scan.range =
            last.0.checked_add(1).map_or(Order(1)..=Order(0), |next| Order(next)..=*scan.range.end());
        Ok(Some(batch))
    }
}
