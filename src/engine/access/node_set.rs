//! Node-sets, lazy or materialised, and the operations on them that need no join.

use std::rc::Rc;

use super::Scanner;
use super::path_set::PathSet;
use super::scan::{EVERYWHERE, Scan};
use super::selection::{MOST_SELECTED, Selection};
use crate::Result;
use crate::model::{DocumentRange, Entry, Kinds, Span};
use crate::packed::{BlockHeader, Fields, Label};

#[derive(Clone, Debug)]
pub(crate) enum NodeSet {
    /// Not read yet. Steps down from such a set are taken on the summary alone, and a join reads
    /// only the blocks that it can match.
    Lazy(Scan),
    /// In document order, each node once.
    Materialised(Rc<Vec<Entry>>),
}

impl From<Vec<Entry>> for NodeSet {
    fn from(nodes: Vec<Entry>) -> Self {
        Self::Materialised(nodes.into())
    }
}

impl NodeSet {
    /// Nodes in any order, with repeats.
    pub(crate) fn collect(mut nodes: Vec<Entry>) -> Self {
        in_document_order(&mut nodes);
        nodes.into()
    }

    /// A lazy set can be empty although this returns false.
    pub(crate) fn is_plainly_empty(&self) -> bool {
        match self {
            Self::Lazy(scan) => {
                scan.kinds.is_empty() || scan.names.as_ref().is_some_and(|names| names.is_empty())
            }
            Self::Materialised(nodes) => nodes.is_empty(),
        }
    }

    /// Narrows the scan of a lazy set, to save work. A materialised set stays as it is, so the caller's
    /// result must not depend on the narrowing.
    pub(crate) fn hinted(&self, narrow: impl FnOnce(Scan) -> Scan) -> Self {
        match self {
            Self::Lazy(scan) => Self::Lazy(narrow(scan.clone())),
            materialised => materialised.clone(),
        }
    }
}

pub(crate) fn in_document_order(nodes: &mut Vec<Entry>) {
    if !nodes.is_sorted_by(|left, right| left.key() < right.key()) {
        nodes.sort_by_key(Entry::key);
        nodes.dedup_by_key(|node| node.key());
    }
}

/// A predicate that passes the members of `nodes`, when asked in document order.
pub(crate) fn member_of(mut nodes: &[Entry]) -> impl FnMut(&Entry) -> bool + Clone {
    move |node| {
        while nodes.first().is_some_and(|next| next.key() < node.key()) {
            nodes = &nodes[1..];
        }
        nodes.first().is_some_and(|next| next.key() == node.key())
    }
}

impl Scanner<'_> {
    /// The document nodes of all documents, or of one.
    pub(crate) fn documents(&self, only: Option<DocumentRange>) -> NodeSet {
        let range = only.map_or(EVERYWHERE, |document| document.order..=document.max);
        let paths = self.summary.as_deref().map(PathSet::documents);
        NodeSet::Lazy(Scan { range, paths, ..Scan::of_kinds(Kinds::DOCUMENT) })
    }

    pub(crate) fn materialise(&self, set: &NodeSet) -> Result<Rc<Vec<Entry>>> {
        match set {
            NodeSet::Lazy(scan) => Ok(self.list(scan)?.into()),
            NodeSet::Materialised(nodes) => Ok(nodes.clone()),
        }
    }

    /// As `materialise`, for a caller that changes the list. It is copied only if it is shared.
    pub(crate) fn owned_list(&self, set: NodeSet) -> Result<Vec<Entry>> {
        let nodes = self.materialise(&set)?;
        drop(set);
        Ok(Rc::unwrap_or_clone(nodes))
    }

    /// The nodes that pass `predicate`. See [`Scanner::scan`].
    pub(crate) fn retain(
        &self,
        set: &NodeSet,
        may_match: impl Fn(&BlockHeader) -> bool,
        predicate: impl FnMut(&Entry) -> bool + Clone,
    ) -> Result<NodeSet> {
        match set {
            NodeSet::Lazy(scan) => Ok(self.scan(scan, may_match, predicate)?.into()),
            NodeSet::Materialised(nodes) => Ok(filtered(nodes, predicate)),
        }
    }

    /// As `retain`, for a predicate that reads only these fields. See [`Scanner::scan_by`].
    pub(super) fn retain_by(
        &self,
        set: &NodeSet,
        fields: Fields,
        may_match: impl Fn(&BlockHeader) -> bool,
        predicate: impl FnMut(&Entry) -> bool + Clone,
    ) -> Result<NodeSet> {
        match set {
            NodeSet::Lazy(scan) => Ok(self.scan_by(scan, fields, may_match, predicate)?.into()),
            NodeSet::Materialised(nodes) => Ok(filtered(nodes, predicate)),
        }
    }

    /// As `retain_by`, for the nodes whose number is in one of `ranges`, which ascend and are disjoint. The
    /// predicate is also given that range.
    pub(super) fn retain_in(
        &self,
        set: &NodeSet,
        ranges: &[Span],
        fields: Fields,
        may_match: impl Fn(&BlockHeader) -> bool,
        predicate: impl Fn(&Entry, Span) -> bool + Copy,
    ) -> Result<NodeSet> {
        let mut rest = ranges;
        let merging = move |node: &Entry| {
            while rest.first().is_some_and(|range| range.1 < node.order) {
                rest = &rest[1..];
            }
            rest.first().is_some_and(|&range| range.0 <= node.order && predicate(node, range))
        };
        match set {
            NodeSet::Lazy(scan) if ranges.len() * self.sizes.seek_ratio <= self.at_most(set)? => {
                Ok(self.seek_each(scan, ranges, fields, &may_match, merging, predicate)?.into())
            }
            _ => self.retain_by(set, fields, may_match, merging),
        }
    }

    /// The nodes of `set` that are also in `scan`, which has no path set.
    pub(crate) fn restrict(&self, set: &NodeSet, scan: Scan) -> Result<NodeSet> {
        let NodeSet::Lazy(own) = set else {
            return self.retain(set, |_| true, |node| scan.admits(Label { path: node.path, tag: node.tag }));
        };
        let names = match (&own.names, scan.names) {
            (Some(own), Some(wanted)) => {
                Some(own.iter().copied().filter(|name| wanted.binary_search(name).is_ok()).collect())
            }
            (own, wanted) => wanted.or_else(|| own.clone()),
        };
        let both = Scan { kinds: own.kinds & scan.kinds, names, paths: None, range: own.range.clone() };
        Ok(NodeSet::Lazy(self.on_paths(both, own.paths.clone())))
    }

    pub(crate) fn count(&self, set: &NodeSet) -> Result<u64> {
        let scan = match set {
            NodeSet::Materialised(nodes) => return Ok(nodes.len() as u64),
            NodeSet::Lazy(scan) => scan,
        };
        if let (Some(summary), Some(paths)) = (&self.summary, &scan.paths)
            && scan.range == EVERYWHERE
            && scan.kinds.is_within(Kinds::WITH_PATH)
        {
            self.trace.note("counted on the path summary");
            return Ok(paths.iter().map(|(path, _)| summary.paths[path].count).sum());
        }
        if scan.paths.is_none()
            && scan.names.is_some()
            && scan.range == EVERYWHERE
            && self.is_whole_streams(scan)
        {
            self.trace.note("counted on the blocks' heads");
            return Ok(self.bound(scan)?.0 as u64);
        }
        let (mut rest, mut count) = (scan.clone(), 0);
        while let Some(batch) = self.next_batch(&mut rest, 16)? {
            count += batch.len() as u64;
        }
        Ok(count)
    }

    /// An upper bound on a set's size. That of a lazy set does not count document nodes.
    pub(crate) fn at_most(&self, set: &NodeSet) -> Result<usize> {
        match set {
            NodeSet::Materialised(nodes) => Ok(nodes.len()),
            NodeSet::Lazy(scan) => Ok(self.bound(scan)?.0),
        }
    }

    /// A set's size, for comparing it with others in the same range. With a summary it is that in the whole store.
    pub(crate) fn estimate(&self, set: &NodeSet) -> Result<u64> {
        match (set, &self.summary) {
            (NodeSet::Lazy(Scan { paths: Some(paths), .. }), Some(summary)) => {
                Ok(paths.iter().map(|(path, _)| summary.paths[path].count.max(1)).sum())
            }
            _ => Ok(self.at_most(set)? as u64),
        }
    }

    /// Whether the context nodes are so many, beside the candidates, that a join could skip few blocks.
    pub(crate) fn is_dense(&self, context: &NodeSet, candidates: &NodeSet) -> Result<bool> {
        Ok(self.at_most(context)? * self.sizes.seek_ratio >= self.at_most(candidates)?)
    }

    /// Whether a scan reads only streams by name.
    pub(crate) fn is_whole_streams(&self, scan: &Scan) -> bool {
        self.streams(scan).iter().all(|stream| stream.is_by_name())
    }

    pub(crate) fn first(&self, set: &NodeSet) -> Result<Option<Entry>> {
        let mut rest = match set {
            NodeSet::Materialised(nodes) => return Ok(nodes.first().copied()),
            NodeSet::Lazy(scan) => scan.clone(),
        };
        let mut blocks = 1;
        while let Some(batch) = self.next_batch(&mut rest, blocks)? {
            if !batch.is_empty() {
                return Ok(Some(batch[0]));
            }
            blocks *= 2;
        }
        Ok(None)
    }

    pub(crate) fn paths(&self, set: &NodeSet) -> Option<PathSet> {
        match set {
            NodeSet::Lazy(scan) => scan.paths.clone(),
            NodeSet::Materialised(nodes) => Some(PathSet::of(self.summary.as_deref()?, nodes)),
        }
    }

    /// Whether a node on these paths can have a child element, if the summary tells.
    pub(crate) fn holds_elements(&self, paths: Option<&PathSet>) -> Option<bool> {
        let summary = self.summary.as_deref()?;
        Some(
            paths?
                .iter()
                .any(|(path, kinds)| kinds.meets(Kinds::PARENTS) && summary.paths[path].has_elements),
        )
    }

    pub(crate) fn union(&self, mut sets: Vec<NodeSet>) -> Result<NodeSet> {
        sets.retain(|set| !set.is_plainly_empty());
        if let Some(merged) = merge_path_sets(&sets) {
            return Ok(NodeSet::Lazy(merged));
        }
        if sets.len() == 1 {
            return Ok(sets.remove(0));
        }
        let mut all = Vec::new();
        for set in &sets {
            all.extend_from_slice(&self.materialise(set)?);
        }
        Ok(NodeSet::collect(all))
    }

    pub(crate) fn difference(&self, set: &NodeSet, removed: &NodeSet) -> Result<NodeSet> {
        let removed = self.materialise(removed)?;
        if removed.is_empty() {
            return Ok(set.clone());
        }
        let mut is_removed = member_of(&removed);
        self.retain(set, |_| true, move |node| !is_removed(node))
    }
}

fn filtered(nodes: &[Entry], mut predicate: impl FnMut(&Entry) -> bool) -> NodeSet {
    let (mut found, mut selection) = (Vec::with_capacity(nodes.len()), Selection::default());
    for run in nodes.chunks(MOST_SELECTED) {
        selection.select(0..run.len(), |index| predicate(&run[index]));
        found.extend(selection.indexes().iter().map(|&index| run[usize::from(index)]));
    }
    found.into()
}

/// The union as one scan, if all the sets are lazy and their path sets describe them in full.
fn merge_path_sets(sets: &[NodeSet]) -> Option<Scan> {
    let mut merged: Option<Scan> = None;
    for set in sets {
        let NodeSet::Lazy(scan @ Scan { paths: Some(paths), .. }) = set else { return None };
        // A path set cannot tell instructions apart by their targets.
        if scan.names.is_some() && !scan.kinds.is_within(Kinds::WITH_PATH) {
            return None;
        }
        let all = merged.get_or_insert_with(|| Scan { names: None, ..scan.clone() });
        if all.range != scan.range {
            return None;
        }
        all.kinds = all.kinds | scan.kinds;
        all.paths.as_mut()?.combine(paths, |left, right| left | right);
    }
    merged
}
