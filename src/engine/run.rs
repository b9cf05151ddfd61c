//! The way in: compiling a query for a storage, and running it.

use std::rc::Rc;

use super::access::{NodeSet, Scanner};
use super::cursor::ResultCursor;
use super::eval::{Evaluator, Focus, Pool};
use super::node_reader::NodeReader;
use super::stop::{Evaluated, Stop};
use super::storage::NodeStorage;
use super::trace::{Explanation, Trace};
use crate::model::{DocumentRange, Entry};
use crate::xpath::Scalar;
use crate::xpath::plan::{Expr, Nodes};
use crate::{Error, Order, Query, QueryOptions, Result};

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

    /// Yields only the first nodes or items. Down a simple path, the rest are not computed.
    #[must_use]
    pub fn limit(self, nodes: u64) -> Self {
        Self { limit: Some(nodes), ..self }
    }

    /// Starts from the node with this number, instead of from the document nodes.
    #[must_use]
    pub fn context(self, node: Order) -> Self {
        Self { context: Some(node), ..self }
    }

    /// How many values to read of a query's statement. The limit applies only to a sequence.
    pub(crate) fn most_items(&self, query: &Query) -> usize {
        let limit = self.limit.filter(|_| matches!(query.plan(), Expr::Sequence(_)));
        limit.and_then(|limit| usize::try_from(limit).ok()).unwrap_or(usize::MAX)
    }
}

/// A query's answer, with nodes that are still to be read.
pub(crate) enum Answer<'a> {
    Nodes(ResultCursor<'a>),
    Scalar(Scalar),
}

impl<'a> Answer<'a> {
    pub(crate) fn into_nodes(self) -> Result<ResultCursor<'a>> {
        match self {
            Self::Nodes(nodes) => Ok(nodes),
            Self::Scalar(scalar) => Err(scalar.is_not_nodes()),
        }
    }
}

/// The engine on one state of a store. It is cheap to clone, and the state lasts until the last clone is gone.
#[derive(Clone)]
pub(crate) struct MergeEngine<'a> {
    pub nodes: Rc<NodeReader<'a>>,
}

impl<'a> MergeEngine<'a> {
    pub(crate) fn new(storage: impl NodeStorage + 'a) -> Self {
        Self { nodes: Rc::new(NodeReader::new(storage)) }
    }

    pub(crate) fn storage(&self) -> &dyn NodeStorage {
        self.nodes.storage()
    }

    /// Fails if the streams are out of date.
    pub(crate) fn evaluator(&self) -> Result<Evaluator<'a>> {
        Ok(Evaluator::new(Scanner::new(self.nodes.clone())?))
    }

    /// Binds the prefixes that `options` leaves open as the stored documents do.
    pub(crate) fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        let declared = |prefix: &str| {
            self.storage().declared_uris(prefix, self.start(options)?.map(|document| document.id))
        };
        Query::with_options(xpath, &options.completed(xpath, declared)?)
    }

    /// The one document that a query is to start from, if it names one.
    pub(crate) fn start(&self, options: &QueryOptions) -> Result<Option<DocumentRange>> {
        let find = |name: &str| {
            self.storage().find_document(name)?.ok_or_else(|| Error::NoSuchDocument(name.to_owned()))
        };
        options.document_name().map(find).transpose()
    }

    /// The counters in the trace go on as the nodes are taken.
    pub(crate) fn evaluate(&self, query: &Query, options: &RunOptions) -> Result<(Answer<'a>, Rc<Trace>)> {
        let (context, evaluator) = (self.context(options)?, self.evaluator()?);
        let trace = evaluator.scanner.trace.clone();
        Ok((self.run(evaluator, query, context, options.limit)?, trace))
    }

    /// Starts from one document or from all, and adds its work to a trace that other runs share.
    pub(crate) fn evaluate_plan(
        &self,
        plan: &Expr,
        start: Option<DocumentRange>,
        trace: Rc<Trace>,
    ) -> Result<Answer<'a>> {
        let mut evaluator = self.evaluator()?;
        evaluator.scanner.trace = trace;
        Self::run_plan(evaluator, plan, start, None, None)
    }

    pub(crate) fn evaluate_from(&self, query: &Query, context: Entry) -> Result<Answer<'a>> {
        self.run(self.evaluator()?, query, Some(context), None)
    }

    /// The nodes of a query that starts from the document nodes.
    pub(crate) fn select(&self, query: &Query) -> Result<ResultCursor<'a>> {
        self.run(self.evaluator()?, query, None, None)?.into_nodes()
    }

    pub(crate) fn explain(&self, query: &Query, options: &RunOptions) -> Result<Explanation> {
        let (context, evaluator) = (self.context(options)?, self.evaluator()?);
        let trace = evaluator.scanner.trace.clone();
        trace.start(query.plan().to_string());
        let nodes = match self.run(evaluator, query, context, options.limit)? {
            Answer::Nodes(mut nodes) => Some(nodes.try_fold(0, |count, node| node.map(|_| count + 1))?),
            Answer::Scalar(_) => None,
        };
        Ok(trace.finish(nodes))
    }

    pub(crate) fn context(&self, options: &RunOptions) -> Result<Option<Entry>> {
        options.context.map(|order| self.nodes.entry(order)).transpose()
    }

    fn run(
        &self,
        evaluator: Evaluator<'a>,
        query: &Query,
        context: Option<Entry>,
        limit: Option<u64>,
    ) -> Result<Answer<'a>> {
        Self::run_plan(evaluator, query.plan(), self.start(query.options())?, context, limit)
    }

    fn run_plan(
        evaluator: Evaluator<'a>,
        plan: &Expr,
        start: Option<DocumentRange>,
        context: Option<Entry>,
        limit: Option<u64>,
    ) -> Result<Answer<'a>> {
        let documents = evaluator.scanner.documents(start);
        let focus = if context.is_some() { Focus::of(context.as_slice()) } else { Focus::start(&documents) };
        let run = || -> Evaluated<Answer<'a>> {
            Ok(match plan {
                Expr::Nodes(nodes) => {
                    let partitions = match (nodes, limit) {
                        // The cursor hands out a list as it stands.
                        (Nodes::Listed(sequence), _) => {
                            NodeSet::from(evaluator.listed(sequence, focus)?.into_nodes()).into()
                        }
                        (_, Some(limit)) => evaluator.select_first(nodes, focus, limit)?.into(),
                        (_, None) => evaluator.select_partitioned(nodes, focus)?,
                    };
                    Answer::Nodes(ResultCursor::merged(evaluator, partitions, limit.unwrap_or(u64::MAX)))
                }
                Expr::Text(text) => {
                    Answer::Scalar(Scalar::String(evaluator.texts(text, focus)?.get(0).to_owned()))
                }
                Expr::Number(number) => Answer::Scalar(Scalar::Number(evaluator.numbers(number, focus)?[0])),
                Expr::Bool(test) => Answer::Scalar(Scalar::Boolean(evaluator.tests(test, focus)?[0])),
                Expr::Sequence(sequence) => {
                    let most = limit.and_then(|limit| usize::try_from(limit).ok()).unwrap_or(usize::MAX);
                    Answer::Scalar(Scalar::Sequence(match evaluator.listed(sequence, focus)? {
                        Pool::Numbers(numbers) => numbers
                            .into_iter()
                            .take(most)
                            .map(|number| Scalar::of_number(number, sequence.of))
                            .collect(),
                        texts => texts
                            .into_texts()
                            .iter()
                            .take(most)
                            .map(|text| Scalar::String(text.into()))
                            .collect(),
                    }))
                }
            })
        };
        run().map_err(Stop::into_error)
    }
}
