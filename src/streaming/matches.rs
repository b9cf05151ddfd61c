//! The nodes of a query, from batch to batch.

use std::rc::Rc;

use super::analysis::Content;
use super::pass::Pass;
use super::projection::Projection;
use super::selection::Selection;
use super::source::Source;
use crate::engine::NodeReader;
use crate::model::Entry;
use crate::xpath::plan::{Expr, Nodes};
use crate::{Error, Query, Result};

/// It ends after an error.
pub(super) struct Matches {
    pub pass: Pass,
    pub selection: Selection,
    /// The reading stops with the last node that is wanted.
    is_limited: bool,
}

/// How to read for a query.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub content: Content<'a>,
    pub limit: Option<u64>,
    /// All batches are kept, to be used again.
    pub retains: bool,
}

impl<'a> Request<'a> {
    pub(super) fn new(content: Content<'a>, limit: Option<u64>) -> Self {
        Self { content, limit, retains: false }
    }
}

impl Matches {
    /// The first of `queries` selects the nodes. The others only have their prefixes bound.
    pub(super) fn start(source: &Rc<Source>, queries: Vec<Query>, request: Request<'_>) -> Result<Self> {
        let mut projection = Projection::new(queries[0].options());
        Selection::of(nodes_of(&queries[0])?).add_to(&mut projection, request.content, true);
        projection.is_limited = request.limit.is_some();
        let awaits_results = projection.awaits_results;
        let pass = Pass::start(source, queries, projection, request.retains)?;
        let mut selection = Selection::of(nodes_of(&pass.queries[0])?);
        selection.awaits_results = awaits_results;
        selection.limit(request.limit.unwrap_or(u64::MAX));
        Ok(Self { pass, selection, is_limited: request.limit.is_some() })
    }

    /// Moves to the next batch, if there is one and it is needed.
    pub(super) fn advance(&mut self) -> Result<bool> {
        self.selection.leave_batch();
        if self.is_limited && self.selection.is_spent() {
            self.pass.stop();
        }
        self.pass.advance(self.selection.awaited.take())
    }

    pub(super) fn total(&mut self) -> Result<u64> {
        let (trace, mut total) = (self.pass.source.trace.clone(), 0);
        loop {
            total += trace.traced_again(0, || self.selection.count(&self.pass))?;
            if !self.advance()? {
                return Ok(total);
            }
        }
    }

    /// Ends the reading after an error.
    pub(super) fn abandon(&mut self) {
        self.selection.limit(0);
        self.pass.stop();
    }

    fn next_node(&mut self) -> Result<Option<(Rc<NodeReader<'static>>, Entry)>> {
        loop {
            if let Some(node) = self.selection.next(&self.pass)? {
                return Ok(self.pass.engine().map(|engine| (engine.nodes.clone(), node)));
            }
            if !self.advance()? {
                return Ok(None);
            }
        }
    }
}

/// Each node comes with the reader of its batch.
impl Iterator for Matches {
    type Item = Result<(Rc<NodeReader<'static>>, Entry)>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_node().inspect_err(|_| self.abandon()).transpose()
    }
}

pub(super) fn nodes_of(query: &Query) -> Result<&Nodes> {
    match query.plan() {
        Expr::Nodes(nodes) => Ok(nodes),
        other => Err(Error::NotANodeSet(other.type_name())),
    }
}
