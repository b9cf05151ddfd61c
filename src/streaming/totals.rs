//! A string, number or boolean, put together from batches.
//!
//! In `count(//a) div sum(//b)`, each call is a *total*: it folds a node-set into one value, and can do so a
//! batch at a time. With the totals replaced by their values, the engine computes the rest.

use std::rc::Rc;

use super::analysis::Content;
use super::pass::Pass;
use super::projection::Projection;
use super::selection::Selection;
use super::source::Source;
use crate::engine::{Answer, Stop};
use crate::xpath::operands::Operand;
use crate::xpath::plan::{Aggregate, Bool, Expr, Number, Property, Text};
use crate::xpath::{Scalar, number};
use crate::{Error, Query, Result};

/// How many string values are read at a time.
const VALUES_AT_ONCE: usize = 1024;

struct Total {
    selection: Selection,
    fold: Fold,
}

enum Fold {
    Count(u64),
    Exists(bool),
    First(Property, String),
    /// With the value so far, which is `None` for no node, and how many nodes there were.
    Aggregate(Aggregate, Option<f64>, u64),
}

/// `before` is given the query once its prefixes are bound.
pub(super) fn evaluate(source: &Rc<Source>, query: &Query, before: impl FnOnce(&Query)) -> Result<Scalar> {
    let mut projection = Projection::new(query.options());
    match totals_of(&mut query.plan().clone()) {
        Some(totals) => {
            totals
                .iter()
                .for_each(|(_, total)| total.selection.add_to(&mut projection, total.fold.content(), false));
        }
        None => projection.add_indivisible(query.plan()),
    }
    let mut pass = Pass::start(source, vec![query.clone()], projection, false)?;
    before(&pass.queries[0]);
    let mut plan = pass.queries[0].plan().clone();
    let Some(mut totals) = totals_of(&mut plan) else { return scalar(pass.evaluate(&plan)?) };
    loop {
        source
            .trace
            .traced_again(0, || totals.iter_mut().try_for_each(|(_, total)| total.add_batch(&pass)))?;
        if pass.is_last() {
            break;
        }
        pass.advance(None)?;
    }
    totals.into_iter().for_each(|(place, total)| total.fold.put_in(place));
    scalar(pass.engine().map(|engine| engine.evaluate_plan(&plan, None, source.trace.clone())).transpose()?)
}

fn scalar(answer: Option<Answer<'_>>) -> Result<Scalar> {
    match answer {
        Some(Answer::Scalar(scalar)) => Ok(scalar),
        _ => Err(yields_nodes()),
    }
}

pub(super) fn yields_nodes() -> Error {
    Error::InvalidOption(
        "the XPath yields nodes; use Reader::query, or wrap it in count() or string()".into(),
    )
}

/// Each total, and its place in the plan. `None` if the plan reads nodes in some other way.
fn totals_of(plan: &mut Expr) -> Option<Vec<(Operand<'_>, Total)>> {
    let (mut totals, mut unvisited) = (Vec::new(), vec![Operand::of(plan)?]);
    let mut has_guards = false;
    while let Some(operand) = unvisited.pop() {
        has_guards |= matches!(operand, Operand::Bool(Bool::And(_) | Bool::Or(_)));
        let (nodes, fold) = match &operand {
            Operand::Text(Text::Of(property, nodes)) => (nodes, Fold::First(*property, String::new())),
            Operand::Number(Number::Count(nodes)) => (nodes, Fold::Count(0)),
            Operand::Number(Number::Aggregate(aggregate, nodes)) => {
                (nodes, Fold::Aggregate(*aggregate, None, 0))
            }
            Operand::Bool(Bool::Exists(nodes)) => (nodes, Fold::Exists(false)),
            Operand::Text(Text::Join { .. } | Text::JoinItems(..) | Text::First(_))
            | Operand::Number(Number::First(_) | Number::Length(_) | Number::Namesakes(_))
            | Operand::Bool(
                Bool::CompareNodes(..) | Bool::Lang(_) | Bool::NonEmpty(_) | Bool::CompareItems(..),
            ) => {
                return None;
            }
            _ => {
                unvisited.extend(operand.operands().into_iter().rev());
                continue;
            }
        };
        // A total is computed even where `and` or `or` would not have reached it, so it must not fail.
        if nodes.needs().can_fail && has_guards {
            return None;
        }
        let mut selection = Selection::of(nodes);
        if let Fold::First(..) | Fold::Exists(_) = fold {
            selection.limit(1);
        }
        totals.push((operand, Total { selection, fold }));
    }
    Some(totals)
}

impl Total {
    fn add_batch(&mut self, pass: &Pass) -> Result<()> {
        let (selection, Some(engine)) = (&mut self.selection, pass.engine()) else { return Ok(()) };
        match &mut self.fold {
            Fold::Count(count) => *count += selection.count(pass)?,
            Fold::Exists(exists) => *exists |= selection.next(pass)?.is_some(),
            Fold::First(property, text) => {
                if let Some(first) = selection.next(pass)? {
                    *text = engine.nodes.property(&first, *property)?;
                }
            }
            Fold::Aggregate(aggregate, so_far, count) => loop {
                let nodes = std::iter::from_fn(|| selection.next(pass).transpose()).take(VALUES_AT_ONCE);
                let nodes = nodes.collect::<Result<Vec<_>>>()?;
                if nodes.is_empty() {
                    break;
                }
                for value in engine.evaluator()?.string_values(&nodes).map_err(Stop::into_error)?.iter() {
                    let (value, start) = (number::parse(value), aggregate.start());
                    *so_far = Some(so_far.or(start).map_or(value, |so_far| aggregate.fold(so_far, value)));
                }
                *count += nodes.len() as u64;
            },
        }
        selection.leave_batch();
        Ok(())
    }
}

impl Fold {
    fn content(&self) -> Content<'static> {
        match self {
            Self::First(Property::StringValue, _) | Self::Aggregate(..) => Content::Value,
            _ => Content::Nothing,
        }
    }

    fn put_in(self, place: Operand<'_>) {
        match (self, place) {
            (Self::Count(count), Operand::Number(place)) => *place = Number::Literal(count as f64),
            (Self::Exists(exists), Operand::Bool(place)) => *place = Bool::Literal(exists),
            (Self::First(_, text), Operand::Text(place)) => *place = Text::Literal(text),
            (Self::Aggregate(aggregate, value, count), Operand::Number(place)) => {
                let value = value.or(aggregate.start()).unwrap_or(f64::NAN);
                *place =
                    Number::Literal(if aggregate == Aggregate::Avg { value / count as f64 } else { value });
            }
            _ => unreachable!("a total has the type of its place"),
        }
    }
}
