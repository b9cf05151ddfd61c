//! What a caller can ask of the generated statement.

use super::dialect::Dialect;

/// How to translate a query to SQL.
#[derive(Clone, Debug, Default)]
pub struct SqlOptions {
    pub(crate) dialect: Dialect,
    pub(crate) ids_only: bool,
    pub(crate) context: Option<String>,
    pub(crate) bound: bool,
    pub(crate) node_details: bool,
    /// For a node-set, also yield `maxorder`, before `value`.
    pub(crate) maxorder: bool,
}

impl SqlOptions {
    /// The database to write for. The default is SQLite.
    #[must_use]
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.dialect = dialect;
        self
    }

    /// For a node-set, leave out the column `value`, which is the costly one.
    #[must_use]
    pub fn ids_only(mut self, ids_only: bool) -> Self {
        self.ids_only = ids_only;
        self
    }

    /// Start from one node instead of from every document, so that the statement can be a subquery.
    ///
    /// `order` is an SQL expression for the node's `"order"`, such as `e."order"` or `42`. It is
    /// copied into the statement as it stands, so it must not come from someone you do not trust.
    /// If no node has that number, a node-set is empty and any other value is NULL.
    #[must_use]
    pub fn context(mut self, order: impl Into<String>) -> Self {
        self.context = Some(order.into());
        self
    }

    /// Put the query's literals, names and variable values in [`parameters`](super::Statement::parameters)
    /// instead of in the statement's text.
    #[must_use]
    pub fn bound(mut self, bound: bool) -> Self {
        self.bound = bound;
        self
    }

    /// For a node-set, yield `docID, "order", kind, prefix` before `value`. `kind` is the DOM's
    /// code, and `prefix` is NULL except for a namespace node. For a table, yield `"order"` first.
    #[must_use]
    pub(crate) fn node_details(mut self, node_details: bool) -> Self {
        self.node_details = node_details;
        self
    }
}
