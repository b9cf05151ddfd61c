//! Sets of paths: a step taken on the path summary, before any node is read.

use super::join::Relation;
use crate::NodeKind;
use crate::ids::PathId;
use crate::store::{Entry, Summary};

/// A set of node kinds, one bit each.
pub(super) type Kinds = u16;

pub(super) const fn kinds(kind: NodeKind) -> Kinds {
    1 << kind as u16
}

pub(super) const ELEMENT: Kinds = kinds(NodeKind::Element);
pub(super) const ATTRIBUTE: Kinds = kinds(NodeKind::Attribute);
pub(super) const DOCUMENT: Kinds = kinds(NodeKind::Document);
pub(super) const CONTAINERS: Kinds = ELEMENT | DOCUMENT;
pub(super) const CHILDREN: Kinds =
    ELEMENT | kinds(NodeKind::Text) | kinds(NodeKind::Comment) | kinds(NodeKind::ProcessingInstruction);
/// The kinds that have no path of their own, and go by their parent's.
const PATHLESS: Kinds = (CHILDREN & !ELEMENT) | kinds(NodeKind::Namespace);

/// Most paths have no node of a set, so they are passed over this many at a time.
const RUN: usize = 16;

/// For each path of the summary, the kinds of node on it that belong to a set.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Shape(Vec<Kinds>);

impl Shape {
    pub(super) fn documents(summary: &Summary) -> Self {
        let mut shape = vec![0; summary.paths.len()];
        shape[0] = DOCUMENT;
        Self(shape)
    }

    pub(super) fn of(summary: &Summary, nodes: &[Entry]) -> Self {
        let mut shape = vec![0; summary.paths.len()];
        for node in nodes {
            // Testing first keeps a run of one path from waiting on its own stores.
            if let Some(kinds) =
                shape.get_mut(node.path.0 as usize).filter(|kinds| **kinds & node.tag.kind_bit() == 0)
            {
                *kinds |= node.tag.kind_bit();
            }
        }
        Self(shape)
    }

    #[inline]
    pub(super) fn on(&self, path: PathId) -> Kinds {
        self.0.get(path.0 as usize).copied().unwrap_or(0)
    }

    pub(super) fn paths(&self) -> impl Iterator<Item = (usize, Kinds)> {
        let runs = self.0.chunks(RUN).enumerate().filter(|(_, all)| union_of(all) != 0);
        runs.flat_map(|(run, all)| (run * RUN..).zip(all.iter().copied())).filter(|&(_, kinds)| kinds != 0)
    }

    /// The kinds that are on any path.
    pub(super) fn kinds(&self) -> Kinds {
        union_of(&self.0)
    }

    /// Keeps on each path only the kinds that `narrowed` gives for it.
    pub(super) fn narrow(&mut self, narrowed: impl Fn(usize) -> Kinds) {
        for (run, all) in self.0.chunks_mut(RUN).enumerate().filter(|(_, all)| union_of(all) != 0) {
            for (path, kinds) in (run * RUN..).zip(all).filter(|(_, kinds)| **kinds != 0) {
                *kinds &= narrowed(path);
            }
        }
    }

    pub(super) fn combine(&mut self, other: &Self, both: impl Fn(Kinds, Kinds) -> Kinds) {
        for (mine, theirs) in self.0.iter_mut().zip(&other.0) {
            *mine = both(*mine, *theirs);
        }
    }

    /// The shape of the nodes that can stand in `relation` to these, where paths tell.
    pub(super) fn related(&self, summary: &Summary, relation: Relation) -> Option<Self> {
        let mut out = vec![0; self.0.len()];
        let paths = summary.paths.iter().enumerate();
        match relation {
            Relation::ChildOf => {
                let has_children =
                    |path: usize| self.0.get(path).is_some_and(|kinds| kinds & CONTAINERS != 0);
                for ((id, path), out) in paths.zip(&mut out) {
                    *out = if has_children(id) { PATHLESS } else { 0 };
                    *out |= if has_children(path.parent.0 as usize) && id > 0 { kinds(path.kind) } else { 0 };
                }
            }
            Relation::Below => {
                // A path that has its text below the set has its child paths there too.
                for (id, path) in paths {
                    let is_below = id > 0 && out[path.parent.0 as usize] & PATHLESS != 0;
                    let is_open = self.0[id] & CONTAINERS != 0 || is_below && path.kind == NodeKind::Element;
                    out[id] =
                        if is_below { kinds(path.kind) } else { 0 } | if is_open { PATHLESS } else { 0 };
                }
            }
            Relation::ParentOf | Relation::Above => {
                for (id, path) in paths.rev() {
                    if self.0[id] & PATHLESS != 0 {
                        out[id] |= kinds(path.kind) & CONTAINERS;
                    }
                    if id > 0
                        && (self.0[id] & (ELEMENT | ATTRIBUTE) != 0
                            || relation == Relation::Above && out[id] != 0)
                    {
                        let parent = path.parent.0 as usize;
                        out[parent] |= kinds(summary.paths[parent].kind);
                    }
                }
            }
            _ => return None,
        }
        Some(Self(out))
    }
}

fn union_of(all: &[Kinds]) -> Kinds {
    all.iter().fold(0, |union, kinds| union | kinds)
}
