//! Where documents are kept: in `sqlite`, on `postgres`, or in `memory`.
//!
//! There are two seams. Below the merge engine, SQLite and memory are each a
//! [`NodeStorage`](crate::engine::NodeStorage). Below the command line, SQLite and PostgreSQL are each a
//! `Backend`, so that every command has one code path.
//!
//! For `twigsql query STORE //a`, `Place::of` decides what kind of store that is, and opens it.
//! `Backend::read` begins a transaction, and its `StoreReader` compiles the query and writes the nodes: from
//! the merge engine on SQLite, and from one SQL statement on PostgreSQL or with `--engine sql`. A command that
//! also takes XML sees that reader as a `SourceReader`.

pub(crate) mod address;
#[cfg(feature = "cli")]
mod answers;
pub(crate) mod memory;
mod output;
#[cfg(feature = "cli")]
mod place;
#[cfg(feature = "postgres")]
pub mod postgres;
#[cfg(feature = "cli")]
mod samples;
mod sql;
pub(crate) mod sqlite;
#[cfg(feature = "cli")]
mod traits;
#[cfg(feature = "cli")]
mod vocabulary;

pub(crate) use output::OutputDatabase;
#[cfg(all(feature = "cli", unix))]
pub(crate) use sqlite::clear_up;
#[cfg(feature = "cli")]
pub(crate) use {
    answers::{Answers, NodeRecord, SourceReader, Stored, TakeRows, write_lines},
    place::{Access, Place, load_temporary},
    sqlite::wait_for_lock,
    traits::{Backend, Findings, SaveRequest, Saved, StoreReader, Workload},
    vocabulary::{MOST_PATHS_SEARCHED, NodeName, Vocabulary},
};
