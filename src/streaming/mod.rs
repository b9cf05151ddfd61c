//! Answers straight from XML, with no store: the same answers, at the speed of reading it.
//!
//! A [`Reader`] suits one question. For many, load the XML into a [`Store`](crate::Store).
//!
//! ```
//! use twigsql::streaming::Reader;
//! use twigsql::{Cell, Column, Input, QueryOptions};
//!
//! let xml = r#"<shelf><book year="1813">Emma</book><book year="1922">Ulysses</book></shelf>"#;
//! let shelf = || Reader::new(Input::text("shelf.xml", xml)); // or Input::path(..), Input::stdin()
//! let options = QueryOptions::default();
//!
//! for book in shelf().query("//book[@year > 1900]", &options)? {
//!     assert_eq!(book?.value()?, "Ulysses");
//! }
//! assert_eq!(shelf().evaluate("count(//book)", &options)?.into_number()?, 2.0);
//!
//! let mut rows = shelf().table("//book", [Column::new("year", "@year")], &options)?;
//! assert_eq!(rows.next().transpose()?.map(|row| row.cells), Some(vec![Cell::Text("1813".into())]));
//! # Ok::<(), twigsql::Error>(())
//! ```

// # Terms
//
// - A query's *projection* is the nodes that it can touch. All others are checked and numbered, but not kept.
// - An element is *whole* if an answer depends on all that is in it. A *record* is an outermost such element.
// - A *cut* is a place outside every record. A *batch* is what is kept between two cuts, under the start tags
//   of the elements that are open at the first. The merge engine runs on it as on a small store.
//
// # An example: `//a[b]/c`, printed as text
//
// 1. `analysis` turns the plan into patterns: keep `//a/b`, `//a/c` and `//a/c//text()`; `//a` is whole.
// 2. On the reading thread, `projector` finds each node's path in `path_table`, where `automaton` has matched
//    it against the patterns. It fills a page, and sends it as a parcel at the next end of an outermost `a`.
// 3. `batches` makes a storage of the page. `pass` binds the prefixes, and `selection` runs the plan.
// 4. `matches` hands out the nodes, and then drops the batch. `totals`, `loops` and `rows` do the like for
//    numbers, sequences and tables.

mod analysis;
mod automaton;
mod batches;
#[cfg(feature = "cli")]
mod command;
mod document_names;
#[cfg(feature = "cli")]
mod locality;
mod loops;
mod matches;
mod nodes;
mod parcel;
#[cfg(feature = "cli")]
mod partition;
mod pass;
mod path_table;
mod pattern;
mod projection;
mod projector;
mod reader;
mod rows;
mod selection;
mod source;
mod subtrees;
mod totals;
#[cfg(feature = "cli")]
mod vocabulary;

#[cfg(feature = "cli")]
pub(crate) use locality::require_local;
pub use nodes::{Node, Nodes};
pub use reader::Reader;
pub use rows::Rows;
#[cfg(feature = "cli")]
pub(crate) use source::Watcher;
