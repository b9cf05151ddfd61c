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

/// For each path of the summary, the kinds of node on it that belong to a set.
#[derive(Clone, Debug)]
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
        self.0.iter().copied().enumerate().filter(|&(_, kinds)| kinds != 0)
    }

    /// Replaces the kinds on each path that has any.
    pub(super) fn narrow(&mut self, narrowed: impl Fn(usize, Kinds) -> Kinds) {
        for (path, kinds) in self.0.iter_mut().enumerate().filter(|(_, kinds)| **kinds != 0) {
            *kinds &= narrowed(path, *kinds);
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
            Relation::ChildOf | Relation::Below => {
                let inherited = if relation == Relation::Below { PATHLESS } else { 0 };
                for (id, path) in paths {
                    let parent = path.parent.0 as usize;
                    let within = id > 0 && (self.0[parent] & CONTAINERS) | (out[parent] & inherited) != 0;
                    if within {
                        out[id] =
                            kinds(path.kind) | if path.kind == NodeKind::Element { inherited } else { 0 };
                    }
                    if self.0[id] & CONTAINERS != 0 {
                        out[id] |= PATHLESS;
                    }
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
