//! A node's place in its tree: all that a join needs of it.

use super::kinds::Kinds;
use super::row::NodeRow;
use crate::model::{NameId, PathId};
use crate::{NodeKind, Order};

/// A node as the joins see it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub order: Order,
    /// The column `maxorder`: the end of the node's range.
    pub max: Order,
    /// [`Entry::NO_PARENT`] for a document node.
    pub parent: Order,
    /// An element's or attribute's own path, else the parent's.
    pub path: PathId,
    pub tag: Tag,
}

/// A kind and a name in 32 bits, which keeps an entry to half a cache line. A namespace node has no `nameID`,
/// so those bits hold its position, from 1, among its element's namespace nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Tag(u32);

impl Tag {
    pub(crate) const MAX_NAME: u32 = u32::MAX >> 4;

    #[inline]
    pub(crate) fn new(kind: NodeKind, name: NameId) -> Self {
        Self(name.0 << 4 | kind as u32)
    }

    pub(crate) fn bits(self) -> u32 {
        self.0
    }

    pub(crate) fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// The kind, as a set of one.
    #[inline]
    pub(crate) fn kind(self) -> Kinds {
        Kinds::of_code(self.0 & 15)
    }

    #[inline]
    pub(crate) fn name(self) -> NameId {
        NameId(self.0 >> 4)
    }
}

impl Entry {
    pub(crate) const NO_PARENT: Order = Order(-1);

    pub(crate) fn document(order: Order, max: Order) -> Self {
        let tag = Tag::new(NodeKind::Document, NameId(0));
        Self { order, max, parent: Self::NO_PARENT, path: PathId::DOCUMENT, tag }
    }

    pub(crate) fn of(row: &NodeRow<'_>) -> Self {
        let NodeRow { order, maxorder: max, parentorder: parent, path, .. } = *row;
        Self { order, max, parent, path, tag: Tag::new(row.kind, row.name) }
    }

    /// This element's namespace node at `index` of those in scope.
    pub(crate) fn namespace(self, index: usize) -> Self {
        let tag = Tag::new(NodeKind::Namespace, NameId(index as u32 + 1));
        Self { max: self.order, parent: self.order, tag, ..self }
    }

    /// The inverse of [`Entry::namespace`].
    pub(crate) fn namespace_index(&self) -> usize {
        self.name().0 as usize - 1
    }

    #[inline]
    pub(crate) fn is(&self, kind: NodeKind) -> bool {
        self.tag.0 & 15 == kind as u32
    }

    #[inline]
    pub(crate) fn kind(&self) -> NodeKind {
        NodeKind::from_code((self.tag.0 & 15).into()).unwrap_or(NodeKind::Text)
    }

    #[inline]
    pub(crate) fn name(&self) -> NameId {
        self.tag.name()
    }

    /// Whether the node can have children.
    #[inline]
    pub(crate) fn is_container(&self) -> bool {
        self.is(NodeKind::Element) | self.is(NodeKind::Document)
    }

    /// Whether this is an attribute or a namespace node, which has a parent but is not that parent's child.
    #[inline]
    pub(crate) fn is_attached(&self) -> bool {
        self.is(NodeKind::Attribute) | self.is(NodeKind::Namespace)
    }

    /// Identifies the node, and sorts in document order.
    #[inline]
    pub(crate) fn key(&self) -> (Order, u32) {
        (self.order, if self.is(NodeKind::Namespace) { self.name().0 } else { 0 })
    }

    /// Whether the node comes after the start of the node numbered `order`.
    #[inline]
    pub(crate) fn is_after(&self, order: Order) -> bool {
        (self.parent >= order) | (self.order > order)
    }

    /// The parent's number. A parent that does not come before the node is ignored, so that a walk up the
    /// tree ends even in a damaged store.
    pub(crate) fn parent_order(&self) -> Option<Order> {
        Some(self.parent)
            .filter(|&parent| parent.0 >= 0 && (parent < self.order || self.is(NodeKind::Namespace)))
    }
}
