//! Events to numbered rows, for any database.
//!
//! `maxorder`, `parentmax` and `gdorder` are known only after a row's start, so each document is
//! spooled whole and numbered on the way out. A document that turns out ill-formed therefore never
//! reaches the database.

mod rows;
mod shredder;
mod spool;

pub(crate) use rows::{Numbering, Row};
pub(crate) use shredder::{Counts, Outcome, Shredded, Shredder};
