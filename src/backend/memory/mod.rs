//! Nodes with no database: the storage that the merge engine runs on while XML is being read.
//!
//! - A [`Page`] is a run of nodes with their text. They have the numbers that a load into an empty store
//!   gives them, and any subtree may be missing.
//! - A [`PageList`] holds pages, and *spills* to a temporary file those that pass its budget.
//! - The [`Catalog`] has all names and paths.
//!
//! For `//a[b]`, a [`MemoryStorage`] over some pages is asked for the streams of `a` and of `b`. It scans its
//! rows for each, and packs them then. No other stream is ever made.

mod catalog;
mod page;
mod page_list;
mod rows;
mod spill;
mod storage;
mod streams;

pub(crate) use catalog::{Catalog, Declaration};
pub(crate) use page::{Page, STILL_OPEN};
pub(crate) use page_list::PageList;
pub(crate) use storage::MemoryStorage;
