//! Structural summaries of a store: the 1-index, the F-Index over it, and the F&B index.

mod f_index;
mod fb_index;
mod tree;

pub(crate) use f_index::{FIndex, Link};
pub(crate) use fb_index::{FbIndex, FbIndexBuilder};
pub(crate) use tree::{IndexTree, Tag, TreeRow};
