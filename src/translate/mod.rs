//! The typed plan to one SQL statement. docs/translation.md describes the SQL that comes out.
//!
//! Each of these uses only those above it:
//!
//! | Module | Job |
//! |---|---|
//! | `sql/` | SQL as a tree, and the passes that turn the tree into text |
//! | `dialect/` | everything that differs between SQLite and PostgreSQL |
//! | `builder.rs` | aliases, casts, templates and named values, for one statement |
//! | `scalar/` | arithmetic, strings, conditions and lookups, on operands that are SQL already |
//! | `relation/` | node-sets as joins: axes, node tests, positions and string values |
//! | `optimize/` | subquery hoisting, window decorrelation and rewrites |
//! | `translator/` | the recursion over the plan, which chooses among all these |
//!
//! # Terms
//!
//! - A node's *number* is its `"order"`. Its *range* runs from there to its `maxorder`, and holds its subtree.
//! - A *relation* (`SqlNodes`) is a node-set in SQL: a `FROM` and a `WHERE` with a row for each node.
//! - A *sideways* axis is `following`, `preceding` or one of the two sibling axes.
//! - A node's *domain* is the path that led to it, without the predicates: an uncorrelated set that holds it.
//! - *Subquery hoisting* evaluates a subquery once for each document or ancestor that it depends on,
//!   instead of once for each context node.
//! - *Window decorrelation* answers a sideways step for a whole domain at once, with a window function.
//!
//! # An example: `//a[b]/c`
//!
//! The plan is a path from the root with the steps `descendant::a[b]` and `child::c`.
//!
//! 1. `Translator::nodes` starts with the relation of all documents, and `Translator::steps` extends it.
//! 2. For `descendant::a`, `relation/axes.rs` searches `element` by name. Every element lies in some
//!    document, so that search replaces the documents: `FROM element AS e2 WHERE e2.nameID = ...`.
//! 3. `Translator::boolean` translates the predicate with `e2` as the context node. `b` looks only inside
//!    that node, so it is not hoisted. It becomes a correlated `EXISTS`, which searches the range of
//!    `e2` for an element whose path is that of `e2` followed by `b`.
//! 4. `child::c` is the same kind of search, but as a join: `CROSS JOIN element AS e4 ON ...`.
//! 5. `Translator::result` selects the document, number and string value of `e4`, in document order.
//! 6. `sql/` prunes the tree, lifts its derived tables into `WITH` clauses, and prints it.

mod builder;
mod columns;
mod dialect;
mod optimize;
mod options;
mod query;
mod relation;
mod scalar;
mod sql;
mod translator;

use std::fmt;

pub use columns::ColumnType;
pub(crate) use columns::{Cells, ColumnPlan, NodeValue};
pub use dialect::Dialect;
pub use options::SqlOptions;

use crate::xpath::plan;
use builder::Builder;
use translator::Translator;

/// The longest chain of queries that read one another. Both databases recurse once for each link.
const MOST_LINKS: usize = 2000;

/// One standalone `SELECT`, with no semicolon after it.
///
/// For a node-set it yields `docID`, `"order"` and `value` (the string value) in document order.
/// For any other type it yields one row with the one column `value`: text, a real (NULL for NaN),
/// or 0 or 1. A sequence of values has such a row for each, and any sequence is in its own order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Statement {
    sql: String,
    parameters: Vec<String>,
    needs_functions: bool,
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

    /// Whether the connection needs [`register_functions`](crate::register_functions) first. That is so on
    /// SQLite for an XPath with a regular expression.
    pub fn needs_functions(&self) -> bool {
        self.needs_functions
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

/// Runs every stage. A statement that would overflow the database's parser is translated a second
/// time, with its deep subqueries moved to its head.
fn statement(
    document: Option<&str>,
    options: &SqlOptions,
    translate: impl Fn(&mut Translator<'_>) -> sql::SqlQuery,
) -> Result<Statement, TranslateError> {
    let dialect = options.dialect.rules();
    let translated = |item_zero| {
        let mut builder = Builder { item_zero, ..Builder::new(options) };
        let mut translator = Translator::new(&mut builder, options, document);
        let query = translate(&mut translator);
        (translator.greatest_depth > dialect.most_predicate_depth, query, builder)
    };
    let attempt = |most_nesting: usize| {
        let plain = Some(translated(None)).filter(|(.., builder)| !builder.divides_by_item);
        let (is_deep, mut query, mut builder) = plain.unwrap_or_else(|| translated(dialect.negative_zero));
        let most_nesting = if is_deep { 0 } else { most_nesting };
        sql::prune::prune(&mut query);
        (sql::lift::lift(&mut query, &mut builder.aliases, most_nesting), query, builder)
    };
    let fitting =
        Some(attempt(usize::MAX)).filter(|(first, ..)| first.nesting <= dialect.most_statement_nesting);
    let (footprint, query, builder) = fitting.unwrap_or_else(|| attempt(dialect.most_subquery_nesting));
    let refuse = |reason| Err(TranslateError { reason });
    if footprint.links > MOST_LINKS {
        return refuse("it has too many steps for a database's stack; use the merge engine");
    }
    if let Some(reason) = builder.refusal {
        return refuse(reason);
    }
    let (sql, parameters) =
        sql::print::print(&query, &dialect.spelling, options.bound, options.context.as_deref());
    Ok(Statement { sql, parameters, needs_functions: builder.calls_functions })
}
