//! Node-sets, listed or only described.

use std::rc::Rc;

use super::Evaluator;
use super::selection::{MOST_SELECTED, Selection};
use super::shape::{ATTRIBUTE, CONTAINERS, DOCUMENT, ELEMENT, Shape};
use super::source::{EVERYWHERE, Source};
use crate::Result;
use crate::store::packed::{Head, Label};
use crate::store::{Entry, Span};

/// A context this many times smaller than its candidates is worth seeking with.
const SEEK_RATIO: usize = if cfg!(test) { 2 } else { 16 };

#[derive(Clone, Debug)]
pub(crate) enum Set {
    /// Not read yet. Steps down from such a set are taken on the summary alone, and a join reads
    /// only the blocks that it can match.
    Every(Source),
    /// In document order, each node once.
    Listed(Rc<Vec<Entry>>),
}

impl From<Vec<Entry>> for Set {
    fn from(nodes: Vec<Entry>) -> Self {
        Self::Listed(nodes.into())
    }
}

impl Set {
    /// Nodes in any order, with repeats.
    pub(super) fn collect(mut nodes: Vec<Entry>) -> Self {
        in_document_order(&mut nodes);
        nodes.into()
    }

    /// A set that is not listed can be empty without this knowing.
    pub(super) fn is_plainly_empty(&self) -> bool {
        match self {
            Self::Every(source) => {
                source.kinds == 0 || source.names.as_ref().is_some_and(|names| names.is_empty())
            }
            Self::Listed(nodes) => nodes.is_empty(),
        }
    }

    /// Narrows what is read of a set that is not listed; a listed one stays as it is.
    pub(super) fn hinted(&self, narrow: impl FnOnce(Source) -> Source) -> Self {
        match self {
            Self::Every(source) => Self::Every(narrow(source.clone())),
            listed => listed.clone(),
        }
    }
}

pub(super) fn in_document_order(nodes: &mut Vec<Entry>) {
    if !nodes.is_sorted_by(|left, right| left.key() < right.key()) {
        nodes.sort_by_key(Entry::key);
        nodes.dedup_by_key(|node| node.key());
    }
}

/// A sieve that passes the members of `nodes`, when asked in document order.
pub(super) fn member_of(mut nodes: &[Entry]) -> impl FnMut(&Entry) -> bool + Clone {
    move |node| {
        while nodes.first().is_some_and(|next| next.key() < node.key()) {
            nodes = &nodes[1..];
        }
        nodes.first().is_some_and(|next| next.key() == node.key())
    }
}

impl Evaluator<'_> {
    /// The document nodes of all documents, or of one.
    pub(crate) fn documents(&self, only: Option<Span>) -> Set {
        let range = only.map_or(EVERYWHERE, |span| span.order..=span.max);
        let shape = self.summary.as_deref().map(Shape::documents);
        Set::Every(Source { range, shape, ..Source::of_kinds(DOCUMENT) })
    }

    pub(crate) fn list(&self, set: &Set) -> Result<Rc<Vec<Entry>>> {
        match set {
            Set::Every(source) => Ok(self.scan(source, |_| true, |_| true)?.into()),
            Set::Listed(nodes) => Ok(nodes.clone()),
        }
    }

    /// The nodes that pass `sieve`. See [`Evaluator::scan`].
    pub(super) fn sift(
        &self,
        set: &Set,
        near: impl Fn(&Head) -> bool,
        mut sieve: impl FnMut(&Entry) -> bool + Clone,
    ) -> Result<Set> {
        match set {
            Set::Every(source) => Ok(self.scan(source, near, sieve)?.into()),
            Set::Listed(nodes) => {
                let (mut found, mut selection) = (Vec::with_capacity(nodes.len()), Selection::default());
                for run in nodes.chunks(MOST_SELECTED) {
                    found.extend(
                        selection.of(0..run.len(), |index| sieve(&run[index])).map(|index| run[index]),
                    );
                }
                Ok(found.into())
            }
        }
    }

    /// The nodes of `set` that are also in `source`, which has no shape.
    pub(super) fn restrict(&self, set: &Set, source: Source) -> Result<Set> {
        let Set::Every(own) = set else {
            return self.sift(set, |_| true, |node| source.admits(Label { path: node.path, tag: node.tag }));
        };
        let names = match (&own.names, source.names) {
            (Some(own), Some(wanted)) => {
                Some(own.iter().copied().filter(|name| wanted.binary_search(name).is_ok()).collect())
            }
            (own, wanted) => wanted.or_else(|| own.clone()),
        };
        let both = Source { kinds: own.kinds & source.kinds, names, shape: None, range: own.range.clone() };
        Ok(Set::Every(self.shaped(both, own.shape.clone())))
    }

    pub(crate) fn count(&self, set: &Set) -> Result<u64> {
        let source = match set {
            Set::Listed(nodes) => return Ok(nodes.len() as u64),
            Set::Every(source) => source,
        };
        if let (Some(summary), Some(shape)) = (&self.summary, &source.shape)
            && source.range == EVERYWHERE
            && source.kinds & !(ELEMENT | ATTRIBUTE) == 0
        {
            self.note("counted on the path summary");
            return Ok(shape.paths().map(|(path, _)| summary.paths[path].count).sum());
        }
        if source.shape.is_none()
            && source.names.is_some()
            && source.range == EVERYWHERE
            && self.is_whole_streams(source)
        {
            self.note("counted on the blocks' heads");
            return Ok(self.bound(source)?.0 as u64);
        }
        let (mut rest, mut count) = (source.clone(), 0);
        while let Some(batch) = self.next_batch(&mut rest, 16)? {
            count += batch.len() as u64;
        }
        Ok(count)
    }

    /// At least as many as a set has nodes, apart from document nodes that are not listed.
    pub(super) fn at_most(&self, set: &Set) -> Result<usize> {
        match set {
            Set::Listed(nodes) => Ok(nodes.len()),
            Set::Every(source) => Ok(self.bound(source)?.0),
        }
    }

    /// Whether there are too many context nodes for seeking with them to spare any candidates.
    pub(super) fn is_dense(&self, context: &Set, candidates: &Set) -> Result<bool> {
        Ok(self.at_most(context)? * SEEK_RATIO >= self.at_most(candidates)?)
    }

    pub(super) fn is_whole_streams(&self, source: &Source) -> bool {
        self.streams(source).iter().all(|stream| stream.is_by_name())
    }

    pub(super) fn first(&self, set: &Set) -> Result<Option<Entry>> {
        let mut rest = match set {
            Set::Listed(nodes) => return Ok(nodes.first().copied()),
            Set::Every(source) => source.clone(),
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

    pub(super) fn shape(&self, set: &Set) -> Option<Shape> {
        match set {
            Set::Every(source) => source.shape.clone(),
            Set::Listed(nodes) => Some(Shape::of(self.summary.as_deref()?, nodes)),
        }
    }

    /// Whether a node on these paths can have a child element, if the summary tells.
    pub(super) fn holds_elements(&self, shape: Option<&Shape>) -> Option<bool> {
        let summary = self.summary.as_deref()?;
        Some(shape?.paths().any(|(path, kinds)| kinds & CONTAINERS != 0 && summary.paths[path].has_elements))
    }

    pub(super) fn union(&self, mut sets: Vec<Set>) -> Result<Set> {
        sets.retain(|set| !set.is_plainly_empty());
        if let Some(merged) = merge_shapes(&sets) {
            return Ok(Set::Every(merged));
        }
        if sets.len() == 1 {
            return Ok(sets.remove(0));
        }
        let mut all = Vec::new();
        for set in &sets {
            all.extend_from_slice(&self.list(set)?);
        }
        Ok(Set::collect(all))
    }

    pub(super) fn difference(&self, set: &Set, removed: &Set) -> Result<Set> {
        let removed = self.list(removed)?;
        if removed.is_empty() {
            return Ok(set.clone());
        }
        let mut is_removed = member_of(&removed);
        self.sift(set, |_| true, move |node| !is_removed(node))
    }
}

/// The union of sets that their shapes describe in full.
fn merge_shapes(sets: &[Set]) -> Option<Source> {
    let mut merged: Option<Source> = None;
    for set in sets {
        let Set::Every(source @ Source { shape: Some(shape), .. }) = set else { return None };
        // A shape cannot tell instructions apart by their targets.
        if source.names.is_some() && source.kinds & !(ELEMENT | ATTRIBUTE) != 0 {
            return None;
        }
        let all = merged.get_or_insert_with(|| Source { names: None, ..source.clone() });
        if all.range != source.range {
            return None;
        }
        all.kinds |= source.kinds;
        all.shape.as_mut()?.combine(shape, |left, right| left | right);
    }
    merged
}
