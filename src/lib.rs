//! XML in SQLite tables, and XPath over them.

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod engine;
mod error;
#[cfg(feature = "experiment")]
pub mod experiment;
mod ids;
pub mod join;
#[cfg(feature = "postgres")]
pub mod postgres;
mod query;
mod shred;
mod store;
mod summary;
mod table;
mod translate;
mod xml;
mod xpath;

pub use engine::Stats;
pub use error::{Error, Result};
pub use ids::{DocId, NodeKind, Order};
pub use query::{
    Engine, Explanation, Node, Nodes, Query, QueryOptions, RunOptions, Value, Variable, translate,
};
pub use rusqlite;
pub use store::{CheckReport, Edit, EditReport, Position, Problem, ReindexReport};
pub use store::{Document, LoadOptions, LoadReport, Progress, Store};
pub use table::{Cell, Column, Row, Rows, SaveOptions, Table, TableReport};
pub use translate::{ColumnType, Dialect, SqlOptions, Statement, TranslateError};
#[cfg(fuzzing)]
pub use xml::record::check_reading;
pub use xml::{Input, ReadOptions, Warning, XmlError};
pub use xpath::XPathError;
