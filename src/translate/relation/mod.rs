//! Node-sets as joins over the store's tables. Nothing here translates a predicate or calls back
//! into the translator: each function takes a [`SqlNodes`] and gives the next one.
//!
//! Every node has a number, `"order"`, and its subtree is the range up to its `maxorder`. So most
//! axes are range joins (`axes.rs`), runs of child steps are resolved on the path summary
//! (`paths.rs`), and the upward axes follow `parentorder` (`ancestors.rs`).

mod ancestors;
pub(super) mod axes;
mod domain;
pub(super) mod id;
pub(super) mod items;
mod lateral;
mod names;
mod namespaces;
pub(super) mod paths;
pub(super) mod positions;
pub(super) mod properties;
mod row;
mod set;
pub(super) mod start;
mod tables;

pub(super) use domain::Domain;
pub(super) use lateral::Lateral;
pub(super) use row::{REVISITED, SqlContext, SqlNode};
pub(super) use set::SqlNodes;
