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
        let only_if = |holds: bool, kinds: Kinds| if holds { kinds } else { Kinds::NONE };
        let mut out = vec![Kinds::NONE; self.0.len()];
        let paths = summary.paths.iter().enumerate();
        match relation {
            Relation::ChildOf => {
                let has_children =
                    |path: usize| self.0.get(path).is_some_and(|kinds| kinds.meets(Kinds::PARENTS));
                for ((id, path), out) in paths.zip(&mut out) {
                    let is_child = has_children(path.parent.0 as usize) && id > 0;
                    *out = only_if(has_children(id), PATHLESS) | only_if(is_child, Kinds::of(path.kind));
                }
            }
            Relation::Below => {
                // If a path's text is below the set, so are its child paths.
                for (id, path) in paths {
                    let is_below = id > 0 && out[path.parent.0 as usize].meets(PATHLESS);
                    let is_open =
                        self.0[id].meets(Kinds::PARENTS) || is_below && path.kind == NodeKind::Element;
                    out[id] = only_if(is_below, Kinds::of(path.kind)) | only_if(is_open, PATHLESS);
                }
            }
            Relation::ParentOf | Relation::Above => {
                for (id, path) in paths.rev() {
                    out[id] =
                        out[id] | only_if(self.0[id].meets(PATHLESS), Kinds::of(path.kind) & Kinds::PARENTS);
                    if id > 0
                        && (self.0[id].meets(Kinds::WITH_PATH)
                            || relation == Relation::Above && !out[id].is_empty())
                    {
                        let parent = path.parent.0 as usize;
                        out[parent] = out[parent] | Kinds::of(summary.paths[parent].kind);
                    }
                }
            }
            _ => return None,
        }
        Some(Self(out))
    }
}

fn union_of(all: &[Kinds]) -> Kinds {
    all.iter().fold(Kinds::NONE, |union, &kinds| union | kinds)
}
