//! Structural summaries of a store: the 1-index, the F-Index over it, and the F&B index.
//!
//! - The *1-index* has a node for each distinct path from the root. It is the table `path` as an
//!   [`IndexTree`].
//! - The *F-Index* has a [`Link`] from each 1-index node to each tag that occurs below it.
//! - The *F&B index* splits each path into *classes*, whose nodes no twig can tell apart.
//!
//! In `<r><a><b/></a><a/></r>` the 1-index has `/r`, `/r/a` and `/r/a/b`. The F-Index links `/r` to the tags
//! `a` and `b`, and `/r/a` to `b`. The F&B index puts the two `a` in different classes, because only one has
//! a `b`.

mod f_index;
mod fb_index;
mod tree;

pub(crate) use f_index::{FIndex, Link};
pub(crate) use fb_index::{FbIndex, FbIndexBuilder};
pub(crate) use tree::{IndexTree, Tag, TreeRow};
