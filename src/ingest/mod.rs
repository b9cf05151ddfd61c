//! XML events to numbered rows, for any database.
//!
//! - To *shred* a document is to cut it into one row for each node.
//! - To *intern* a name or a path is to give it the id that it has in the store, or a new one.
//! - The *spool* holds a document's nodes until its end, because `maxorder`, `parentmax` and `gdorder` are
//!   known only after a row's start.
//!
//! To load `<a><b/></a>`, a [`Feed`] parses it on another thread, where the [`Shredder`] spools both elements
//! and hands over a [`Shredded`] document. The backend's [`Interner`] gives ids to `a`, `b`, `/a` and `/a/b`,
//! and [`Shredded::rows`] then yields the rows with all their numbers. [`Replay`] goes the other way.

mod early;
mod feed;
mod intern;
mod options;
mod replay;
mod rows;
mod shredder;
mod spool;

pub(crate) use early::EarlyValues;
pub(crate) use feed::{Feed, FeedOptions, Piece, joined};
pub(crate) use intern::{Dictionary, Interner, NewPath, PathKey};
pub use options::{LoadOptions, LoadReport, Progress};
pub(crate) use replay::Replay;
pub(crate) use rows::Numbering;
pub(crate) use shredder::{Counts, Outcome, Shredded, Shredder};
pub(crate) use spool::{Record, Spool, temporary_file, temporary_file_error};
