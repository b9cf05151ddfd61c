//! XML in SQLite tables, and XPath over them.

mod ids;
mod translate;
mod xml;
mod xpath;

pub use ids::{DocId, NodeKind, Order};
pub use rusqlite;
pub use translate::{Dialect, SqlOptions, Statement, TranslateError};
#[cfg(fuzzing)]
pub use xml::record::check_reading;
pub use xml::{Input, ReadOptions, Warning, XmlError};
