//! Containment segments: a tag's list, with each run of nested nodes as one entry.

use super::{Cursor, Node};
use crate::Order;

/// A maximal run of consecutive nodes in one tag's list, of which each contains the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Segment {
    /// The first node. Its `order` is the paper's `Sstart`.
    pub first: Node,
    /// The `order` of the last node: the paper's `Send`.
    pub last: Order,
}

impl Segment {
    /// The segment from `first` to the node numbered `last`.
    pub fn new(first: Node, last: Order) -> Self {
        Self { first, last }
    }
}

/// One tag's segments in a B+-tree.
pub trait SegmentIndex {
    /// What a seek can fail with.
    type Error;

    /// The first segment, in document order, whose first node has a number above `order`.
    fn first_starting_after(&mut self, order: Order) -> Result<Option<Segment>, Self::Error>;

    /// The first segment, in document order, whose last node has a number above `order`.
    fn first_ending_after(&mut self, order: Order) -> Result<Option<Segment>, Self::Error>;
}

/// Segments in memory, in document order.
impl SegmentIndex for &[Segment] {
    type Error = std::convert::Infallible;

    fn first_starting_after(&mut self, order: Order) -> Result<Option<Segment>, Self::Error> {
        Ok(self.get(self.partition_point(|segment| segment.first.order <= order)).copied())
    }

    fn first_ending_after(&mut self, order: Order) -> Result<Option<Segment>, Self::Error> {
        Ok(self.get(self.partition_point(|segment| segment.last <= order)).copied())
    }
}

/// Cuts a list in document order into segments, and hands each to `emit`.
pub fn containment_segments<C: Cursor>(
    mut nodes: C,
    mut emit: impl FnMut(Segment) -> Result<(), C::Error>,
) -> Result<(), C::Error> {
    let mut next = nodes.next()?;
    while let Some(first) = next {
        let mut last = first;
        next = nodes.next()?;
        while let Some(nested) = next.filter(|node| last.contains(node)) {
            last = nested;
            next = nodes.next()?;
        }
        emit(Segment::new(first, last.order))?;
    }
    Ok(())
}
