//! Joins that find every match of a twig pattern, one algorithm a file.
//!
//! - A *step* is one node of the pattern, and a *match* gives each step a node of a document.
//! - An [`Extent`] says which of a step's nodes to read, and a [`Source`] opens a cursor on them.
//! - *Filtering* matches the pattern on a structural index first, so that fewer nodes are read.
//! - *Stitching* assembles matches from the pairs of nodes that satisfy each edge.
//!
//! For `a[b]/c`, `twigstack` reads all the `a`, `b` and `c`, keeps pairs for the edges `a/b` and `a/c`, and
//! `stitch` emits each triple. `f_index` first finds the paths of `a` that have both children, and reads only
//! the nodes on those paths and on the two below each.

mod binary;
mod ch_twig_query;
mod f_index;
mod filter_data;
mod itwigstack;
mod segsj;
mod stitch;
mod twigstack;
mod wildcard;

pub(crate) use binary::binary;
pub(crate) use f_index::f_index;
pub(crate) use itwigstack::itwigstack;
pub(crate) use segsj::segsj;
pub(crate) use twigstack::twigstack;

use super::cursor::List;
use super::{Axis, Cursor, Node, Stats, Step};
use crate::model::PathId;
use crate::papers::indexes::Tag;
use crate::{Order, Result};

/// A pattern whose names have been found in a store.
pub(crate) struct Twig<'a> {
    pub steps: &'a [Step],
    /// For each step; `None` for a wildcard.
    pub tags: Vec<Option<Tag>>,
}

impl Twig<'_> {
    /// Whether the first step can match a node at this depth.
    fn may_start_at(&self, depth: u32) -> bool {
        self.steps[0].axis == Axis::Descendant || depth == 0
    }
}

/// Which of a step's nodes to read.
#[derive(Clone, Copy)]
pub(crate) enum Extent {
    All,
    Path(PathId),
    /// A class of the F&B index.
    Class(u32),
}

/// Where a twig's nodes come from.
pub(crate) trait Source {
    type Cursor: Cursor<Error = crate::Error>;

    /// The nodes in `extent` that have the step's tag and pass its value tests, in document order.
    fn open(&self, step: usize, extent: Extent) -> Result<Self::Cursor>;

    /// Appends the same nodes to `nodes`.
    fn read(&self, step: usize, extent: Extent, nodes: &mut Vec<Node>, stats: &mut Stats) -> Result<()> {
        stats.seeks += 1;
        let mut list = List::open(self.open(step, extent)?, stats)?;
        while let Some(node) = list.head {
            nodes.push(node);
            list.advance(stats)?;
        }
        Ok(())
    }
}

/// Takes a match: the `order` of each pattern node.
pub(crate) type Emit<'a> = &'a mut dyn FnMut(&[Order]) -> Result<()>;
