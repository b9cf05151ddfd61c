//! Node lists, as the joins read them.

use std::convert::Infallible;

use super::Stats;
use crate::{DocId, Order};

/// An element or attribute, by its place in the tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Node {
    /// Its document.
    pub doc: DocId,
    /// Its number in document order, unique across documents.
    pub order: Order,
    /// The last number inside it, or reserved inside it.
    pub maxorder: Order,
    /// 0 for a root element.
    pub depth: u32,
}

impl Node {
    /// A node from the columns of the same names.
    pub fn new(doc: DocId, order: Order, maxorder: Order, depth: u32) -> Self {
        Self { doc, order, maxorder, depth }
    }

    pub(crate) fn contains(&self, other: &Self) -> bool {
        self.order < other.order && other.order <= self.maxorder
    }
}

/// A list of nodes that is read forwards. Each join says in which order it needs them.
pub trait Cursor {
    /// What reading can fail with.
    type Error;

    /// The next node, or `None` from the end of the list on.
    fn next(&mut self) -> Result<Option<Node>, Self::Error>;
}

/// A list in document order that can be entered anywhere.
pub trait SeekCursor: Cursor {
    /// Moves, forwards or back, so that `next` gives the first node whose number is above `order`.
    fn seek_after(&mut self, order: Order) -> Result<(), Self::Error>;
}

/// A cursor over nodes in memory.
#[derive(Clone, Debug)]
pub struct SliceCursor<'a> {
    nodes: &'a [Node],
    position: usize,
}

impl<'a> SliceCursor<'a> {
    /// A cursor before the first of `nodes`.
    pub fn new(nodes: &'a [Node]) -> Self {
        Self { nodes, position: 0 }
    }
}

impl Cursor for SliceCursor<'_> {
    type Error = Infallible;

    fn next(&mut self) -> Result<Option<Node>, Infallible> {
        let node = self.nodes.get(self.position).copied();
        self.position += usize::from(node.is_some());
        Ok(node)
    }
}

impl SeekCursor for SliceCursor<'_> {
    fn seek_after(&mut self, order: Order) -> Result<(), Infallible> {
        self.position = self.nodes.partition_point(|node| node.order <= order);
        Ok(())
    }
}

/// A cursor as the papers write it, with a current node. It counts its own work.
pub(super) struct List<C> {
    cursor: C,
    pub head: Option<Node>,
}

impl<C: Cursor> List<C> {
    pub fn open(cursor: C, stats: &mut Stats) -> Result<Self, C::Error> {
        let mut list = Self { cursor, head: None };
        list.advance(stats)?;
        Ok(list)
    }

    pub fn advance(&mut self, stats: &mut Stats) -> Result<(), C::Error> {
        self.head = self.cursor.next()?;
        stats.rows_read += u64::from(self.head.is_some());
        Ok(())
    }

    /// The current node if it passes `test`, which counts as a comparison.
    pub fn head_if(&self, stats: &mut Stats, test: impl FnOnce(&Node) -> bool) -> Option<Node> {
        self.head.filter(|head| stats.compared(test(head)))
    }

    pub fn skip_while(&mut self, stats: &mut Stats, test: impl Fn(&Node) -> bool) -> Result<(), C::Error> {
        while self.head_if(stats, &test).is_some() {
            self.advance(stats)?;
        }
        Ok(())
    }
}

impl<C: SeekCursor> List<C> {
    pub fn seek_after(&mut self, order: Order, stats: &mut Stats) -> Result<(), C::Error> {
        stats.seeks += 1;
        self.cursor.seek_after(order)?;
        self.advance(stats)
    }
}
