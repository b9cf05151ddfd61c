//! Running a query with either engine. Generated SQL runs on a connection that its owner may have set up in any way.

use std::borrow::Borrow;
use std::rc::Rc;

use rusqlite::{Connection, Row, Rows};

use super::Database;
use super::patterns::register_functions;
use super::schema::{self, ROW_FUNCTION, in_main};
use crate::engine::{Answer, MergeEngine, ResultCursor, Trace};
use crate::packed::Stream;
use crate::xpath::Scalar;
use crate::xpath::plan::Expr;
use crate::{Engine, Error, NodeKind, Query, Result, RunOptions, SqlOptions};

const REVERSE_SCANS: &str = "reverse_unordered_selects";

impl<C: Borrow<Connection>> Database<C> {
    /// Runs a query with the engine that `options` chooses. `engine` must be this database's, since it also
    /// reads the nodes that SQL finds. Only the merge engine returns a trace.
    pub(crate) fn evaluate<'a>(
        &self,
        engine: &MergeEngine<'a>,
        query: &Query,
        options: &RunOptions,
    ) -> Result<(Answer<'a>, Option<Rc<Trace>>)> {
        if options.engine == Engine::Merge {
            return engine.evaluate(query, options).map(|(answer, trace)| (answer, Some(trace)));
        }
        // Fail here if the context node or the document does not exist, since the SQL would just select
        // nothing.
        engine.context(options)?;
        engine.start(query.options())?;
        require_attributes(self.connection(), engine)?;
        let mut sql_options = SqlOptions::default().ids_only(true).node_details(true).bound(true);
        if let Some(context) = options.context {
            sql_options = sql_options.context(context.to_string());
        }
        let answer = with_generated(self.connection(), &query.to_sql(&sql_options)?, |mut rows| {
            if let Expr::Nodes(_) = query.plan() {
                let mut found = Vec::new();
                while (found.len() as u64) < options.limit.unwrap_or(u64::MAX)
                    && let Some(row) = rows.next()?
                {
                    let is_namespace = row.get::<_, NodeKind>(2)? == NodeKind::Namespace;
                    found.push((row.get(1)?, if is_namespace { row.get::<_, Option<_>>(3)? } else { None }));
                }
                return Ok(Answer::Nodes(ResultCursor::numbered(engine.nodes.clone(), found)));
            }
            let of = query.plan().item_type();
            let item = |row: &Row<'_>| match of.is_held_as_number() {
                true => Ok(Scalar::of_number(row.get::<_, Option<f64>>(0)?.unwrap_or(f64::NAN), of)),
                false => row.get(0).map(Scalar::String),
            };
            let items = rows.mapped(item).take(options.most_items(query)).collect::<rusqlite::Result<_>>()?;
            Ok(Answer::Scalar(Scalar::of_items(items, query.plan())))
        })?;
        Ok((answer, None))
    }
}

/// Calls `read` with the rows of a statement whose text from the user is all in its parameters.
fn with_generated<T>(
    connection: &Connection,
    statement: &crate::Statement,
    read: impl FnOnce(Rows<'_>) -> Result<T>,
) -> Result<T> {
    if statement.needs_functions() {
        register_functions(connection)?;
    }
    let run = || {
        let mut prepared = match connection.prepare(&in_main(statement.sql())) {
            Ok(prepared) => prepared,
            Err(error) => {
                let in_the_way = schema::find(connection, ROW_FUNCTION)?;
                return Err(in_the_way.map_or_else(|| error.into(), Error::TableInTheWay));
            }
        };
        read(prepared.query(rusqlite::params_from_iter(statement.parameters()))?)
    };
    // A string value is joined in the order of a scan, which this pragma reverses.
    if !connection.pragma_query_value(None, REVERSE_SCANS, |row| row.get(0))? {
        return run();
    }
    connection.pragma_update(None, REVERSE_SCANS, false)?;
    let outcome = run();
    connection.pragma_update(None, REVERSE_SCANS, true)?;
    outcome
}

/// The shell's `.clone` leaves the table `attribute` empty and marks nothing as changed. A statement would
/// take that for documents with no attributes.
fn require_attributes(connection: &Connection, engine: &MergeEngine<'_>) -> Result<()> {
    let storage = engine.storage();
    if !connection.prepare_cached("SELECT 1 FROM main.attribute")?.exists([])?
        && storage.require_fresh().is_ok()
        && !storage.directory(Stream::all(NodeKind::Attribute))?.is_empty()
    {
        return Err(Error::Damaged("the table attribute has lost its rows".into()));
    }
    Ok(())
}
