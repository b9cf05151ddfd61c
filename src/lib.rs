//! XML in SQLite tables, and XPath over them.
//!
//! A [`Store`] keeps documents in ordinary tables, which any SQL client can read. It answers XPath 1.0,
//! and much of 3.1, with structural joins in this process. An XPath can also become one SQL statement.
//!
//! ```
//! use twigsql::{Input, LoadOptions, Store};
//!
//! let xml = r#"<shelf><book year="1813">Emma</book><book year="1922">Ulysses</book></shelf>"#;
//! let mut store = Store::in_memory()?; // or Store::create("books.db")
//! store.load(Input::text("shelf.xml", xml), &LoadOptions::default())?; // or Input::path(..)
//!
//! for book in store.query("//book[@year > 1900]")? {
//!     let book = book?;
//!     assert_eq!(book.value()?, "Ulysses");
//!     assert_eq!(book.attribute("year")?.as_deref(), Some("1922"));
//! }
//! # Ok::<(), twigsql::Error>(())
//! ```
//!
//! # Compiled queries
//!
//! A [`Query`] belongs to no store, and can be reused and shared between threads. Put a user's text
//! in a variable, never in the XPath.
//!
//! ```
//! # use twigsql::{Input, LoadOptions, Store};
//! use twigsql::{Query, QueryOptions};
//! # let mut store = Store::in_memory()?;
//! # store.load(Input::text("a", "<shelf><book>Emma</book></shelf>"), &LoadOptions::default())?;
//!
//! let options = QueryOptions::default().variable("title", "Emma");
//! let copies = Query::with_options("count(//book[. = $title])", &options)?;
//! assert_eq!(store.evaluate(&copies)?.into_number()?, 1.0);
//! # Ok::<(), twigsql::Error>(())
//! ```
//!
//! # SQL, and your own connection
//!
//! [`translate()`] needs no store, and its statement runs on stock SQLite. Only a regular expression
//! needs [`register_functions`] first.
//!
//! ```
//! use twigsql::rusqlite::Connection;
//! use twigsql::{Dialect, Input, LoadOptions, Store};
//!
//! let connection = Connection::open_in_memory()?;
//! Store::create_in(&connection)?.load(Input::text("a.xml", "<a><b>hi</b></a>"), &LoadOptions::default())?;
//!
//! let sql = twigsql::translate("/a/b", Dialect::Sqlite)?;
//! assert_eq!(connection.query_row(&sql, [], |row| row.get::<_, String>("value"))?, "hi");
//! # Ok::<(), twigsql::Error>(())
//! ```
//!
//! # Where to look next
//!
//! - [`Node`]: names, values, XML, parents, children and relative queries.
//! - [`streaming`]: nodes or rows straight from a file, with no store.
//! - [`Table`]: XML as rows and columns, streamed, saved or as a view. [`output`] writes them as files.
//! - [`convert`]: all of the XML as related, typed tables.
//! - [`Input`], [`LoadOptions`] and [`ReadOptions`]: files, folders, archives, encodings and repairs.
//! - [`join`]: the papers' structural and twig joins, one by one.
//!
//! # Features
//!
//! The default features build the command line. A library wants `default-features = false`, and then
//! any of `bundled` (SQLite compiled in), `compression` (compressed files and archives), `arrow`
//! (Parquet and Arrow output), `postgres` and `experiment`.

// The public types are promised for ever, so each must be able to grow.
#![warn(
    missing_debug_implementations,
    unnameable_types,
    clippy::exhaustive_enums,
    clippy::exhaustive_structs
)]

mod api;
mod backend;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod convert;
mod engine;
mod error;
mod ingest;
mod model;
pub mod output;
mod packed;
mod papers;
pub mod streaming;
mod table;
#[doc(hidden)]
pub mod testing;
mod translate;
mod wording;
mod xml;
mod xpath;

pub use api::{Node, Nodes, Store, Value, translate};
#[cfg(feature = "postgres")]
pub use backend::postgres;
pub use backend::sqlite::{
    CheckReport, Edit, EditReport, Position, Problem, ReindexReport, register_functions,
};
pub use engine::{Engine, Explanation, RunOptions, Stats};
pub use error::{Error, Result};
pub use ingest::{LoadOptions, LoadReport, Progress};
pub use model::{DocId, Document, NodeKind, Order};
#[cfg(feature = "experiment")]
pub use papers::experiment;
pub use papers::join;
pub use rusqlite;
pub use table::{Cell, Column, Row, Rows, SaveOptions, Table, TableOptions, TableReport};
pub use translate::{ColumnType, Dialect, SqlOptions, Statement, TranslateError};
#[cfg(fuzzing)]
pub use xml::record::check_reading;
pub use xml::{Input, ReadOptions, Warning, XmlError};
pub use xpath::{Query, QueryOptions, Variable, XPathError};
