//! A node-set that comes a batch at a time.

use super::analysis::Content;
use super::pass::Pass;
use super::projection::Projection;
use crate::engine::ResultCursor;
use crate::model::Entry;
use crate::xpath::plan::{Expr, Nodes, Predicate, Window};
use crate::{NodeKind, Order, Result};

pub(super) struct Selection {
    /// The plan, less any fixed range of positions over all its nodes, as in `(//a)[position() <= 10]`.
    plan: Expr,
    /// What is left of that range.
    skip: u64,
    take: u64,
    /// A batch repeats the ancestors that were open, so nodes up to this number have been seen before.
    answered: Order,
    pub awaits_results: bool,
    /// A result that goes on in the next batch. The nodes from it on are still to come.
    pub awaited: Option<Order>,
    state: State,
}

enum State {
    Unevaluated,
    Reading(ResultCursor<'static>),
    Answered,
}

impl Selection {
    pub(super) fn of(mut nodes: &Nodes) -> Self {
        let from_start = |predicate: &Predicate| match predicate {
            Predicate::Window(window) if !window.from_end => Some(*window),
            _ => None,
        };
        let mut windows: Vec<Window> = Vec::new();
        while let Nodes::Filter { input, predicates } = nodes
            && let Some(inner) = predicates.iter().map(from_start).collect::<Option<Vec<_>>>()
        {
            windows.splice(..0, inner);
            nodes = input;
        }
        let (skip, take) = windows.iter().fold((0, u64::MAX), |(skip, take), window| {
            (skip + window.skip, take.saturating_sub(window.skip).min(window.take.unwrap_or(u64::MAX)))
        });
        let plan = Expr::Nodes(nodes.clone());
        Self {
            plan,
            skip,
            take,
            answered: Order(-1),
            awaits_results: false,
            awaited: None,
            state: State::Unevaluated,
        }
    }

    pub(super) fn add_to(&self, projection: &mut Projection, content: Content<'_>, can_wait: bool) {
        if let Expr::Nodes(nodes) = &self.plan {
            projection.add_selection(nodes, content, can_wait);
        }
    }

    pub(super) fn can_fail(&self) -> bool {
        matches!(&self.plan, Expr::Nodes(nodes) if nodes.needs().can_fail)
    }

    pub(super) fn limit(&mut self, nodes: u64) {
        self.take = self.take.min(nodes);
    }

    /// Whether no later batch can have a node of it.
    pub(super) fn is_spent(&self) -> bool {
        self.take == 0
    }

    /// To be called before the pass advances.
    pub(super) fn leave_batch(&mut self) {
        self.state = State::Unevaluated;
    }

    /// The next node in the batch.
    pub(super) fn next(&mut self, pass: &Pass) -> Result<Option<Entry>> {
        while let Some(node) = self.next_new(pass)? {
            if self.skip > 0 {
                self.skip -= 1;
            } else if self.awaits_results && node.is(NodeKind::Element) && pass.is_open(node.order) {
                (self.answered, self.awaited, self.state) =
                    (Order(node.order.0 - 1), Some(node.order), State::Answered);
            } else {
                self.take -= 1;
                return Ok(Some(node));
            }
        }
        Ok(None)
    }

    /// How many more nodes the batch has. Most are not read.
    pub(super) fn count(&mut self, pass: &Pass) -> Result<u64> {
        if self.awaits_results || pass.is_unsettled() {
            return std::iter::from_fn(|| self.next(pass).transpose())
                .try_fold(0, |count, node| node.map(|_| count + 1));
        }
        let first = u64::from(self.next(pass)?.is_some());
        let State::Reading(rest) = std::mem::replace(&mut self.state, State::Answered) else {
            return Ok(first);
        };
        let others = if self.is_spent() { 0 } else { rest.total()?.min(self.take) };
        (self.take, self.answered) = (self.take - others, pass.end());
        Ok(first + others)
    }

    fn next_new(&mut self, pass: &Pass) -> Result<Option<Entry>> {
        while !self.is_spent() {
            match &mut self.state {
                State::Unevaluated => {
                    let nodes = pass.evaluate(&self.plan)?.map(|answer| answer.into_nodes()).transpose()?;
                    self.state = nodes.map_or(State::Answered, State::Reading);
                }
                State::Reading(cursor) => match cursor.next().transpose()? {
                    Some(node) if node.order <= self.answered => {}
                    Some(node) if node.order <= pass.end() => return Ok(Some(node)),
                    _ => (self.answered, self.state) = (pass.end(), State::Answered),
                },
                State::Answered => break,
            }
        }
        Ok(None)
    }
}
