//! How two nodes can be related.

use crate::xpath::plan::Axis;

/// What a candidate is to the other node. Attributes and namespace nodes count as children here;
/// an axis leaves them out by its choice of candidates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Same,
    ChildOf,
    Below,
    ParentOf,
    Above,
    LaterSiblingOf,
    EarlierSiblingOf,
    After,
    Before,
}

impl Relation {
    /// What an axis's nodes are to their context node, apart from that node itself.
    pub(crate) fn along(axis: Axis) -> Self {
        match axis {
            Axis::Itself => Self::Same,
            Axis::Child | Axis::Attribute | Axis::Namespace => Self::ChildOf,
            Axis::Descendant | Axis::DescendantOrSelf | Axis::DescendantAttribute => Self::Below,
            Axis::Parent => Self::ParentOf,
            Axis::Ancestor | Axis::AncestorOrSelf => Self::Above,
            Axis::FollowingSibling => Self::LaterSiblingOf,
            Axis::PrecedingSibling => Self::EarlierSiblingOf,
            Axis::Following => Self::After,
            Axis::Preceding => Self::Before,
        }
    }

    pub(crate) fn inverse(self) -> Self {
        match self {
            Self::Same => Self::Same,
            Self::ChildOf => Self::ParentOf,
            Self::ParentOf => Self::ChildOf,
            Self::Below => Self::Above,
            Self::Above => Self::Below,
            Self::LaterSiblingOf => Self::EarlierSiblingOf,
            Self::EarlierSiblingOf => Self::LaterSiblingOf,
            Self::After => Self::Before,
            Self::Before => Self::After,
        }
    }
}
