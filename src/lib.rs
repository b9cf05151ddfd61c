//! XML in SQLite tables, and XPath over them.

mod ids;
mod xml;
mod xpath;

pub use ids::{DocId, NodeKind, Order};
pub use rusqlite;
pub use xml::{Input, ReadOptions, Warning, XmlError};
