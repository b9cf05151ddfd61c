//! Events to numbered rows, for any database.
//!
//! `maxorder`, `parentmax` and `gdorder` are known only after a row's start, so each document is
//! spooled whole and numbered on the way out. Only a large document's values can go
//! ahead, to a writer that is to roll back if the document turns out ill-formed.

mod early;
mod rows;
mod shredder;
mod spool;

pub(crate) use early::Values;
pub(crate) use rows::{Numbering, Row};
pub(crate) use shredder::{Counts, Outcome, Shredded, Shredder};
