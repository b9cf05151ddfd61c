//! The three papers' algorithms as they are printed, and their experiments. The merge engine uses none of
//! this; docs/joins.md cites the papers.
//!
//! - A *structural join* pairs two lists of nodes by ancestry. A *twig* is a small tree pattern.
//! - A *tag* is a name, as an element's or an attribute's.
//! - `indexes` has the structural summaries that twig joins filter on: the 1-index, F-Index and F&B index.
//!
//! `twigsql join DB a b` finds both tags, has the backend open a cursor on each, and runs the algorithm on
//! those (`join/dispatch.rs`). `experiment` loads generated data into a `Store`, and times such joins on the
//! SQLite backend's `Workbench`.

#[cfg(feature = "experiment")]
pub mod experiment;
pub(crate) mod indexes;
pub mod join;
