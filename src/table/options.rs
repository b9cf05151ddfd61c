//! What a caller asks of a table, besides its rows and columns.

use super::Column;
use crate::xpath::plan::Expr;
use crate::{Error, Query, QueryOptions, Result};

/// How to make a [`Table`](crate::Table) for a store or a reader.
#[derive(Clone, Debug, Default)]
pub struct TableOptions {
    pub(crate) query: QueryOptions,
    pub(crate) limit: Option<u64>,
    pub(crate) infers_types: bool,
    pub(crate) trims: bool,
    /// The XPaths of the nodes, the key and the value.
    pub(crate) pivot: Option<[String; 3]>,
}

impl TableOptions {
    /// What the prefixes and variables of all the table's XPaths stand for.
    #[must_use]
    pub fn query(self, query: QueryOptions) -> Self {
        Self { query, ..self }
    }

    /// Takes only the first rows, and infers columns and types from those alone.
    #[must_use]
    pub fn limit(self, rows: u64) -> Self {
        Self { limit: Some(rows), ..self }
    }

    /// Gives each column without a type the one that all its values fit without loss, and makes an element
    /// with `xsi:nil="true"` NULL.
    #[must_use]
    pub fn types(self, infers_types: bool) -> Self {
        Self { infers_types, ..self }
    }

    /// Drops the white space around text.
    #[must_use]
    pub fn trim(self, trims: bool) -> Self {
        Self { trims, ..self }
    }

    /// Adds a column for each distinct key. `nodes` is an XPath from a row, and `key` and `value` are XPaths
    /// from each of those nodes.
    #[must_use]
    pub fn pivot(self, nodes: impl Into<String>, key: impl Into<String>, value: impl Into<String>) -> Self {
        Self { pivot: Some([nodes.into(), key.into(), value.into()]), ..self }
    }

    pub(crate) fn of_query(query: &QueryOptions) -> Self {
        Self::default().query(query.clone())
    }

    /// The XPath of the rows that are wanted. It takes the user's own compiled, so that an error in that
    /// shows it as written.
    pub(crate) fn limited_rows(&self, rows: &Query) -> Result<String> {
        match (rows.plan(), self.limit) {
            (Expr::Nodes(_), Some(limit)) => {
                rows.node_set().map(|_| format!("({rows})[position() <= {limit}]"))
            }
            (Expr::Nodes(_), None) => Ok(rows.to_string()),
            (other, _) => Err(Error::NotANodeSet(other.type_name())),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct TableRequest<'a> {
    /// `None` asks for the element that looks like the record.
    pub rows: Option<&'a str>,
    /// Empty if they are to be inferred.
    pub columns: &'a [Column],
    pub options: &'a TableOptions,
}

impl TableRequest<'_> {
    /// Whether the table is known only once all its rows have been seen.
    pub(crate) fn depends_on_data(&self) -> bool {
        self.columns.is_empty() || self.options.infers_types || self.options.pivot.is_some()
    }
}
