//! What every layer shares: nodes and their numbers, documents, names and paths. It knows no database.
//!
//! - A node's *order* is its number in document order, unique in the store. An element's *range* runs from
//!   its order to its `maxorder`, and holds exactly the nodes inside it.
//! - An [`Entry`] is all that a join needs of a node. A [`NodeRow`] has all its columns.
//! - A *path* is a sequence of names from the root. The *path summary* has each distinct path once.
//!
//! In `<a><b>x</b></a>` the document node is 0, `a` is 1, `b` is 2 and the text is 3. The entry of `b` has
//! the range 2 to 3, the parent 1, and the path `/a/b`. So `b` is below `a` because 2 lies in 1 to 3.

mod document;
mod entry;
mod ids;
mod kinds;
mod row;
pub(crate) mod sample;
mod scope;
mod sizes;
mod span;
mod summary;
mod tables;

pub use document::Document;
pub(crate) use document::DocumentRange;
pub(crate) use entry::{Entry, Tag};
pub use ids::{DocId, NodeKind, Order};
pub(crate) use ids::{NameId, PathId};
pub(crate) use kinds::Kinds;
pub(crate) use row::NodeRow;
#[cfg(feature = "postgres")]
pub(crate) use scope::ScopeStack;
pub(crate) use scope::{Ancestry, InScope, Scopes};
pub use sizes::Sizes;
pub(crate) use span::{Span, common_spans, merge_spans};
pub(crate) use summary::{ExpandedName, PathRow, PathSummary};
pub(crate) use tables::{BASE_TABLES, FORMAT, is_ours};
