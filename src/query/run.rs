//! Running a query with either engine.

use std::borrow::Borrow;
use std::fmt;
use std::rc::Rc;

use rusqlite::Connection;

use super::node::Reading;
use super::{Node, Nodes, Query, QueryOptions, Value};
use crate::engine::{Evaluated, Evaluator, Focus, Operator, Stop};
use crate::store::{Entry, Span, declared_uris, with_generated};
use crate::xpath::plan::Expr;
use crate::{Error, NodeKind, Order, Result, SqlOptions, Stats, Store};

/// What runs a query. Both give the same answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Structural joins in this process, over the packed streams. Much the faster.
    #[default]
    Merge,
    /// The statement of [`Query::to_sql`], run by the database.
    Sql,
}

/// How to run a query.
#[derive(Clone, Debug, Default)]
pub struct RunOptions {
    pub(crate) engine: Engine,
    pub(crate) limit: Option<u64>,
    pub(crate) context: Option<Order>,
}

impl RunOptions {
    /// Chooses the engine.
    #[must_use]
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Yields only the first nodes. Down a simple path, the rest are not computed.
    #[must_use]
    pub fn limit(self, nodes: u64) -> Self {
        Self { limit: Some(nodes), ..self }
    }

    /// Starts from the node with this number, instead of from the document nodes.
    #[must_use]
    pub fn context(self, node: Order) -> Self {
        Self { context: Some(node), ..self }
    }
}

/// How the merge engine ran a query. It prints as a tree of operators, in the order they ran.
#[derive(Clone, Debug)]
pub struct Explanation {
    tree: Operator,
    stats: Stats,
}

impl Explanation {
    /// The work that was done.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.tree.fmt(formatter)
    }
}

impl<C: Borrow<Connection>> Store<C> {
    /// Compiles an XPath. A prefix that `options` leaves open takes the one URI that the stored
    /// documents bind it to, and `_` stands for their default namespace.
    pub fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        Query::for_store(self.connection(), xpath, options)
    }

    /// The nodes that an XPath selects from all documents, in document order.
    pub fn query(&self, xpath: &str) -> Result<Nodes<'_>> {
        self.evaluate(&self.compile(xpath, &QueryOptions::default())?)?.into_nodes()
    }

    /// Runs a query of any type with the merge engine.
    pub fn evaluate(&self, query: &Query) -> Result<Value<'_>> {
        self.evaluate_with(query, &RunOptions::default())
    }

    /// Runs a query of any type.
    pub fn evaluate_with(&self, query: &Query, options: &RunOptions) -> Result<Value<'_>> {
        Ok(self.evaluate_counting(query, options)?.0)
    }

    /// Also returns the merge engine, whose counters go on as the nodes are taken.
    pub(crate) fn evaluate_counting(
        &self,
        query: &Query,
        options: &RunOptions,
    ) -> Result<(Value<'_>, Option<Rc<Evaluator<'_>>>)> {
        let reading = Reading::new(self.snapshot()?);
        let context = options.context.map(|order| Entry::read(&reading.snapshot, order)).transpose()?;
        if options.engine == Engine::Sql {
            return Ok((run_sql(reading, query, options)?, None));
        }
        let evaluator = Rc::new(Evaluator::new(reading.snapshot.clone())?);
        Ok((run_merge(reading, &evaluator, query, context, options.limit)?, Some(evaluator)))
    }

    /// Runs a query with the merge engine, and tells how.
    pub fn explain(&self, query: &Query, options: &RunOptions) -> Result<Explanation> {
        let reading = Reading::new(self.snapshot()?);
        let context = options.context.map(|order| Entry::read(&reading.snapshot, order)).transpose()?;
        let evaluator = Rc::new(Evaluator::new(reading.snapshot.clone())?);
        evaluator.start_trace(query.plan.to_string());
        let nodes = match run_merge(reading, &evaluator, query, context, options.limit)? {
            Value::Nodes(mut nodes) => Some(nodes.try_fold(0, |count, node| node.map(|_| count + 1))?),
            _ => None,
        };
        Ok(Explanation { tree: evaluator.end_trace(nodes), stats: evaluator.stats() })
    }

    /// The node with this number.
    pub fn node(&self, order: Order) -> Result<Node<'_>> {
        let reading = Reading::new(self.snapshot()?);
        let entry = Entry::read(&reading.snapshot, order)?;
        Ok(Node { reading, entry })
    }
}

impl Query {
    pub(super) fn for_store(connection: &Connection, xpath: &str, options: &QueryOptions) -> Result<Self> {
        let completed = options.completed(xpath, |prefix| {
            let within = options.document.as_deref().map(|name| Span::named(connection, name)).transpose()?;
            declared_uris(connection, prefix, within.map(|span| span.id))
        })?;
        Self::with_options(xpath, &completed)
    }

    /// The one document that the query is to start from, if it names one.
    pub(crate) fn start(&self, connection: &Connection) -> Result<Option<Span>> {
        self.options.document.as_deref().map(|name| Span::named(connection, name)).transpose()
    }
}

pub(super) fn run_merge<'a>(
    reading: Rc<Reading<'a>>,
    evaluator: &Rc<Evaluator<'a>>,
    query: &Query,
    context: Option<Entry>,
    limit: Option<u64>,
) -> Result<Value<'a>> {
    let documents = evaluator.documents(query.start(&reading.snapshot)?);
    let focus = if context.is_some() { Focus::of(context.as_slice()) } else { Focus::start(&documents) };
    let run = || -> Evaluated<Value<'a>> {
        Ok(match (query.plan(), limit) {
            (Expr::Nodes(nodes), Some(limit)) => Value::Nodes(Nodes::merged(
                reading,
                evaluator,
                evaluator.select_first(nodes, focus, limit)?.into(),
                limit,
            )),
            (Expr::Nodes(nodes), None) => Value::Nodes(Nodes::merged(
                reading,
                evaluator,
                evaluator.select_parts(nodes, focus)?,
                u64::MAX,
            )),
            (Expr::Text(text), _) => Value::String(evaluator.texts(text, focus)?.get(0).to_owned()),
            (Expr::Number(number), _) => Value::Number(evaluator.numbers(number, focus)?[0]),
            (Expr::Bool(test), _) => Value::Boolean(evaluator.tests(test, focus)?[0]),
        })
    };
    run().map_err(Stop::into_error)
}

fn run_sql<'a>(reading: Rc<Reading<'a>>, query: &Query, options: &RunOptions) -> Result<Value<'a>> {
    let connection = reading.snapshot.connection();
    query.start(connection)?;
    let mut sql_options = SqlOptions::default().ids_only(true).node_details(true).bound(true);
    if let Some(context) = options.context {
        sql_options = sql_options.context(context.to_string());
    }
    with_generated(connection, &query.to_sql(&sql_options)?, |mut rows| {
        if let Expr::Nodes(_) = query.plan() {
            let mut found = Vec::new();
            while (found.len() as u64) < options.limit.unwrap_or(u64::MAX)
                && let Some(row) = rows.next()?
            {
                let is_namespace = row.get::<_, NodeKind>(2)? == NodeKind::Namespace;
                found.push((row.get(1)?, if is_namespace { row.get::<_, Option<_>>(3)? } else { None }));
            }
            return Ok(Value::Nodes(Nodes::numbered(reading, found)));
        }
        let row = rows.next()?.ok_or(Error::Sqlite(rusqlite::Error::QueryReturnedNoRows))?;
        Ok(match query.plan() {
            Expr::Number(_) => Value::Number(row.get::<_, Option<f64>>(0)?.unwrap_or(f64::NAN)),
            Expr::Bool(_) => Value::Boolean(row.get(0)?),
            _ => Value::String(row.get(0)?),
        })
    })
}
