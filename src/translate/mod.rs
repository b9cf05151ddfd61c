//! The typed plan to one SQL statement. docs/translation.md explains the method.

mod options;

use std::fmt;

pub use options::{Dialect, SqlOptions};

use crate::xpath::plan;

/// One standalone `SELECT`, with no semicolon after it.
///
/// For a node-set it yields `docID`, `"order"` and `value` (the string value) in document order.
/// For any other type it yields one row with the one column `value`: text, a real (NULL for NaN),
/// or 0 or 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    sql: String,
    parameters: Vec<String>,
}

impl Statement {
    /// The statement's text.
    pub fn sql(&self) -> &str {
        &self.sql
    }

    /// The values to bind, all as text, to `?1`, `?2`, ... (`$1`, `$2`, ... in PostgreSQL).
    /// Empty unless [`SqlOptions::bound`] was set.
    pub fn parameters(&self) -> &[String] {
        &self.parameters
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.sql)
    }
}

/// The query cannot be written as SQL.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cannot translate the query to SQL: {reason}")]
pub struct TranslateError {
    reason: &'static str,
}

/// Translates a plan. With `document`, it starts from the document of that name alone.
pub(crate) fn to_sql(
    _plan: &plan::Expr,
    _document: Option<&str>,
    _options: &SqlOptions,
) -> Result<Statement, TranslateError> {
    Err(TranslateError { reason: "this kind of expression is not supported yet" })
}
