//! The typed plan to one SQL statement. docs/translation.md explains the method.

mod arithmetic;
mod axes;
mod boolean;
mod chains;
mod climb;
mod compare;
mod cost;
mod count;
mod domain;
mod exists;
mod id;
mod node;
mod nodes;
mod number;
mod options;
mod paths;
mod positions;
mod properties;
mod result;
mod set;
mod shared;
mod sql;
mod steps;
mod sweep;
mod table;
mod text;
mod translator;

use std::fmt;

pub use options::{Dialect, SqlOptions};
pub use table::ColumnType;
pub(crate) use table::{Cells, ColumnPlan};

use crate::xpath::plan;
use translator::Translator;

/// How much of SQLite's parser stack of 100 a statement may take. The rest is for the caller's
/// own query around it.
const STATEMENT_NESTING: usize = 84;

/// In a statement that would take more, how much a subquery may take where it stands.
const SUBQUERY_NESTING: usize = 36;

/// Both databases recurse once for each query that reads another.
const MOST_LINKS: usize = 2000;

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
    plan: &plan::Expr,
    document: Option<&str>,
    options: &SqlOptions,
) -> Result<Statement, TranslateError> {
    statement(document, options, |translator| translator.result(plan))
}

/// Translates a table: a row for each of `rows`, in document order.
pub(crate) fn table_to_sql(
    rows: &plan::Nodes,
    columns: &[ColumnPlan],
    document: Option<&str>,
    options: &SqlOptions,
) -> Result<Statement, TranslateError> {
    statement(document, options, |translator| translator.table(rows, columns))
}

fn statement(
    document: Option<&str>,
    options: &SqlOptions,
    translate: impl Fn(&mut Translator<'_>) -> sql::Query,
) -> Result<Statement, TranslateError> {
    let attempt = |is_too_deep: bool| {
        let mut translator = Translator::new(options, document);
        let mut query = translate(&mut translator);
        sql::prune::prune(&mut query);
        let most_nesting = match options.dialect {
            Dialect::Sqlite if translator.greatest_depth > positions::DEEP => 0,
            Dialect::Sqlite if is_too_deep => SUBQUERY_NESTING,
            _ => usize::MAX,
        };
        (sql::lift::lift(&mut query, &mut translator.names, most_nesting), query, translator.met_nul)
    };
    let (shape, query, met_nul) = match attempt(false) {
        (shape, ..) if shape.nesting > STATEMENT_NESTING && options.dialect == Dialect::Sqlite => {
            attempt(true)
        }
        fitting => fitting,
    };
    if shape.links > MOST_LINKS {
        return Err(TranslateError {
            reason: "it has too many steps for a database's stack; use the merge engine",
        });
    }
    if met_nul {
        return Err(TranslateError {
            reason: "a string in it has the character U+0000, which SQL text cannot hold",
        });
    }
    Ok(sql::print::statement(&query, options))
}
