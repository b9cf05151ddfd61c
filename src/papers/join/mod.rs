//! Structural joins and twig joins, as their papers describe them.
//!
//! [`Store::join`](crate::Store::join) and [`Store::twig`](crate::Store::twig) run them on a store. The six
//! structural joins are also functions over [`Cursor`]s, so that node lists can come from anywhere:
//!
//! ```
//! use twigsql::join::{Axis, Node, SliceCursor, stack_tree_desc};
//! use twigsql::{DocId, Order};
//!
//! let node = |order, maxorder, depth| Node::new(DocId(1), Order(order), Order(maxorder), depth);
//! let (books, titles) = ([node(1, 4, 0)], [node(2, 2, 1), node(4, 4, 2)]);
//! let mut pairs = Vec::new();
//! let Ok(stats) = stack_tree_desc(SliceCursor::new(&books), SliceCursor::new(&titles), Axis::Child, |a, d| {
//!     pairs.push((a, d));
//!     Ok(())
//! });
//! assert_eq!(pairs, [(Order(1), Order(2))]);
//! assert_eq!(stats.rows_read, 3);
//! ```

mod algorithm;
mod cursor;
mod dispatch;
mod pattern;
mod segment;
mod stats;
mod structural;
pub(crate) mod twig;

pub use algorithm::{Axis, JoinAlgorithm, TwigAlgorithm};
pub use cursor::{Cursor, Node, SeekCursor, SliceCursor};
pub(crate) use dispatch::{JoinSource, join_tags};
pub use pattern::Pattern;
pub(crate) use pattern::{Name, Step};
pub use segment::{Segment, SegmentIndex, containment_segments};
pub use stats::Stats;
pub use structural::anc_des_bplus::anc_des_bplus;
pub use structural::broad_tree_children::broad_tree_children;
pub use structural::cs_bp_sj::cs_bp_sj;
pub use structural::mpmgjn::mpmgjn;
pub use structural::queue_children::queue_children;
pub use structural::stack_tree_desc::stack_tree_desc;

/// Why a join was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum JoinError {
    /// A twig pattern or a tag could not be read.
    #[error("{cause}\n{}", pattern::underlined(text, *offset))]
    #[non_exhaustive]
    Pattern {
        /// What is wrong, and what to write instead.
        cause: String,
        /// The pattern or tag, as it was given.
        text: String,
        /// The byte offset of the fault in it.
        offset: usize,
    },
    /// No algorithm has this name.
    #[error("unknown algorithm {name:?}; the known ones are {}", known.join(", "))]
    #[non_exhaustive]
    UnknownAlgorithm {
        /// The name asked for.
        name: String,
        /// The names there are.
        known: Vec<&'static str>,
    },
    /// A parent/child join was asked for descendants.
    #[error(
        "{0} joins parents to their children, so it takes only the child axis; for descendants use \
         mpmgjn, stack-tree-desc, anc-des-bplus, cs-bp-sj or sql"
    )]
    ChildAxisOnly(JoinAlgorithm),
    /// A tag without a namespace stands for several names.
    #[error("the tag {tag:?} occurs in several namespaces; write one of {choices:?}")]
    #[non_exhaustive]
    AmbiguousTag {
        /// The tag as written.
        tag: String,
        /// The names it could mean, as `Q{uri}local`.
        choices: Vec<String>,
    },
}
