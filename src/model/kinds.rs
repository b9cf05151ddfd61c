//! Sets of node kinds.

use std::ops::{BitAnd, BitOr, Sub};

use crate::NodeKind;

/// A set of node kinds. Bit `n` stands for the kind whose DOM code is `n`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Kinds(u16);

impl Kinds {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const ELEMENT: Self = Self::of(NodeKind::Element);
    pub(crate) const ATTRIBUTE: Self = Self::of(NodeKind::Attribute);
    pub(crate) const TEXT: Self = Self::of(NodeKind::Text);
    pub(crate) const INSTRUCTION: Self = Self::of(NodeKind::ProcessingInstruction);
    pub(crate) const COMMENT: Self = Self::of(NodeKind::Comment);
    pub(crate) const DOCUMENT: Self = Self::of(NodeKind::Document);
    pub(crate) const NAMESPACE: Self = Self::of(NodeKind::Namespace);
    /// The children that are not elements.
    pub(crate) const LEAVES: Self = Self(Self::TEXT.0 | Self::INSTRUCTION.0 | Self::COMMENT.0);
    pub(crate) const CHILDREN: Self = Self(Self::LEAVES.0 | Self::ELEMENT.0);
    pub(crate) const PARENTS: Self = Self(Self::ELEMENT.0 | Self::DOCUMENT.0);
    /// Those with a path of their own in the path summary. Other nodes go by their parent's.
    pub(crate) const WITH_PATH: Self = Self(Self::ELEMENT.0 | Self::ATTRIBUTE.0);
    /// Those with a row in the table `value`.
    pub(crate) const VALUES: Self = Self(Self::LEAVES.0 | Self::ATTRIBUTE.0);
    /// Those with a number of their own.
    pub(crate) const NUMBERED: Self = Self(Self::VALUES.0 | Self::PARENTS.0);
    pub(crate) const ALL: Self = Self(Self::NUMBERED.0 | Self::NAMESPACE.0);

    #[inline]
    pub(crate) const fn of(kind: NodeKind) -> Self {
        Self::of_code(kind as u32)
    }

    #[inline]
    pub(crate) const fn of_code(code: u32) -> Self {
        Self(1 << code)
    }

    /// The operator `|`, for constants.
    pub(crate) const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn len(self) -> u32 {
        self.0.count_ones()
    }

    /// Whether the two sets share a kind.
    #[inline]
    pub(crate) fn meets(self, other: Self) -> bool {
        !(self & other).is_empty()
    }

    #[inline]
    pub(crate) fn is_within(self, other: Self) -> bool {
        (self - other).is_empty()
    }

    /// The kinds' DOM codes, in order.
    pub(crate) fn codes(self) -> impl Iterator<Item = i64> {
        (0..16).filter(move |code| self.0 & (1 << code) != 0)
    }
}

impl BitOr for Kinds {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Kinds {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for Kinds {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}
