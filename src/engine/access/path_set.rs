//! Sets of paths: a step taken on the path summary, before any node is read.

use super::relation::Relation;
use crate::NodeKind;
use crate::model::{Entry, Kinds, PathId, PathSummary};

/// The kinds that have no path of their own, and are recorded under their parent's.
const PATHLESS: Kinds = Kinds::LEAVES.union(Kinds::NAMESPACE);

/// A set is usually empty on most paths, so empty ones are skipped this many at a time.
const RUN: usize = 16;

/// For each path of the summary, indexed by `pathID`, the kinds of node on it that belong to a set. The set
/// of `/a/b` has `ELEMENT` at that path. The set of `/a/b/text()` has `TEXT` at the same path, since a text
/// node has no path of its own.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PathSet(Vec<Kinds>);

impl PathSet {
    pub(crate) fn documents(summary: &PathSummary) -> Self {
        let mut kinds_by_path = vec![Kinds::NONE; summary.paths.len()];
        kinds_by_path[0] = Kinds::DOCUMENT;
        Self(kinds_by_path)
    }

    pub(crate) fn of(summary: &PathSummary, nodes: &[Entry]) -> Self {
        let mut kinds_by_path = vec![Kinds::NONE; summary.paths.len()];
        for node in nodes {
            // Most nodes change nothing, and a write for each would stall the next read of the same path.
            if let Some(kinds) =
                kinds_by_path.get_mut(node.path.0 as usize).filter(|kinds| !kinds.meets(node.tag.kind()))
            {
                *kinds = *kinds | node.tag.kind();
            }
        }
        Self(kinds_by_path)
    }

    #[inline]
    pub(crate) fn on(&self, path: PathId) -> Kinds {
        self.0.get(path.0 as usize).copied().unwrap_or_default()
    }

    /// Each path that has any kind, by its index in the summary.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, Kinds)> {
        let runs = self.0.chunks(RUN).enumerate().filter(|(_, all)| !union_of(all).is_empty());
        runs.flat_map(|(run, all)| (run * RUN..).zip(all.iter().copied()))
            .filter(|(_, kinds)| !kinds.is_empty())
    }

    /// The kinds that are on any path.
    pub(crate) fn kinds(&self) -> Kinds {
        union_of(&self.0)
    }

    /// Keeps on each path only the kinds that `narrowed` gives for it.
    pub(crate) fn narrow(&mut self, narrowed: impl Fn(usize) -> Kinds) {
        for (run, all) in self.0.chunks_mut(RUN).enumerate().filter(|(_, all)| !union_of(all).is_empty()) {
            for (path, kinds) in (run * RUN..).zip(all).filter(|(_, kinds)| !kinds.is_empty()) {
                *kinds = *kinds & narrowed(path);
            }
        }
    }

    pub(crate) fn combine(&mut self, other: &Self, both: impl Fn(Kinds, Kinds) -> Kinds) {
        for (mine, theirs) in self.0.iter_mut().zip(&other.0) {
            *mine = both(*mine, *theirs);
        }
    }

    /// The paths of the nodes that can stand in `relation` to these. `None` if paths do not decide that.
    pub(crate) fn related(&self, summary: &PathSummary, relation: Relation) -> Option<Self> {
        let (paths, mut out) = (&summary.paths, vec![Kinds::NONE; self.0.len()]);
        match relation {
            Relation::ChildOf | Relation::Below => {
                let mut parents: Vec<usize> = self
                    .iter()
                    .filter(|(_, kinds)| kinds.meets(Kinds::PARENTS))
                    .map(|(path, _)| path)
                    .collect();
                while let Some(parent) = parents.pop() {
                    if out[parent].meets(PATHLESS) {
                        continue;
                    }
                    out[parent] = out[parent] | PATHLESS;
                    for child in summary.children(parent) {
                        out[child] = out[child] | Kinds::of(paths[child].kind);
                        if relation == Relation::Below && paths[child].kind == NodeKind::Element {
                            parents.push(child);
                        }
                    }
                }
            }
            Relation::ParentOf | Relation::Above => {
                let parent_of = |path: usize| (path > 0).then(|| paths[path].parent.0 as usize);
                let mut mark = |mut next: Option<usize>| {
                    while let Some(path) = next.filter(|&path| out[path].is_empty()) {
                        out[path] = Kinds::of(paths[path].kind) & Kinds::PARENTS;
                        next = parent_of(path).filter(|_| relation == Relation::Above);
                    }
                };
                for (path, kinds) in self.iter() {
                    mark(kinds.meets(PATHLESS).then_some(path));
                    mark(parent_of(path).filter(|_| kinds.meets(Kinds::WITH_PATH)));
                }
            }
            _ => return None,
        }
        Some(Self(out))
    }
}

#[inline]
fn union_of(all: &[Kinds]) -> Kinds {
    all.iter().fold(Kinds::NONE, |union, &kinds| union | kinds)
}
