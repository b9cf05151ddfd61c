//! An answer that is not nodes, put together from batches.
//!
//! In `count(//a) div sum(//b)`, each call is a *total*: it folds a node-set into one value, and can do so a
//! batch at a time. With the totals replaced by their values, the engine computes the rest. The
//! count, aggregate or distinct values of a loop are totals too.

use std::rc::Rc;

use super::analysis::Content;
use super::loops::{Consumer, Loop};
use super::pass::Pass;
use super::projection::Projection;
use super::selection::Selection;
use super::source::Source;
use crate::engine::{Answer, Stop};
use crate::xpath::operands::Operand;
use crate::xpath::plan::{Aggregate, Bool, Expr, ItemType, Items, Number, Property, Sequence, Text};
use crate::xpath::{Scalar, number};
use crate::{Error, Query, Result};

/// How many string values are read at a time.
const VALUES_AT_ONCE: usize = 1024;

/// Each has its place in the plan.
enum Total<'a> {
    Nodes(Operand<'a>, Selection, Fold),
    /// The count of a loop's items.
    Length(&'a mut Number, Loop),
    /// A loop's distinct values, or their aggregate.
    Values(&'a mut Sequence, Loop),
}

/// A part of a plan that is still to be searched for totals.
enum Part<'a> {
    Operand(Operand<'a>),
    Sequence(&'a mut Sequence),
}

enum Fold {
    Count(u64),
    Exists(bool),
    First(Property, String),
    /// With the value so far, which is `None` for no node, and how many nodes there were.
    Aggregate(Aggregate, Option<f64>, u64),
}

/// Of a sequence it gives at most `most` items. `before` is given the query once its prefixes are bound.
pub(super) fn evaluate(
    source: &Rc<Source>,
    query: &Query,
    most: usize,
    before: impl FnOnce(&Query),
) -> Result<Scalar> {
    let whole_loop = |plan: &Expr| match plan {
        Expr::Sequence(sequence) => Loop::of(sequence, Consumer::List(most)),
        _ => None,
    };
    let mut projection = Projection::new(query.options());
    if let Some(whole) = whole_loop(query.plan()) {
        whole.add_to(&mut projection);
        projection.is_limited = most < usize::MAX;
    } else if let Some(totals) = totals_of(&mut query.plan().clone()) {
        totals.iter().for_each(|total| total.add_to(&mut projection));
    } else {
        projection.add_indivisible(query.plan());
    }
    let mut pass = Pass::start(source, vec![query.clone()], projection, false)?;
    before(&pass.queries[0]);
    let mut plan = pass.queries[0].plan().clone();
    if let Some(mut whole) = whole_loop(&plan) {
        each_batch(&mut pass, |pass| whole.add_batch(pass).map(|()| !whole.is_full()))?;
        return Ok(Scalar::Sequence(whole.into_values()));
    }
    let Some(mut totals) = totals_of(&mut plan) else { return scalar(pass.evaluate(&plan)?, most) };
    each_batch(&mut pass, |pass| {
        totals.iter_mut().try_for_each(|total| total.add_batch(pass)).map(|()| true)
    })?;
    totals.into_iter().for_each(Total::put_in_place);
    let answer = pass.engine().map(|engine| engine.evaluate_plan(&plan, None, source.trace.clone()));
    scalar(answer.transpose()?, most)
}

/// Ends on the last batch, or stops the reading once `add` wants no more.
fn each_batch(pass: &mut Pass, mut add: impl FnMut(&Pass) -> Result<bool>) -> Result<()> {
    while pass.source.trace.traced_again(0, || add(pass))? {
        if pass.is_last() {
            return Ok(());
        }
        pass.advance(None)?;
    }
    pass.stop();
    Ok(())
}

fn scalar(answer: Option<Answer<'_>>, most: usize) -> Result<Scalar> {
    match answer {
        Some(Answer::Scalar(Scalar::Sequence(mut items))) => {
            items.truncate(most);
            Ok(Scalar::Sequence(items))
        }
        Some(Answer::Scalar(scalar)) => Ok(scalar),
        _ => Err(yields_nodes()),
    }
}

pub(super) fn yields_nodes() -> Error {
    Error::InvalidOption(
        "the XPath yields nodes; use Reader::query, or wrap it in count() or string()".into(),
    )
}

/// `None` if the plan reads nodes in some other way.
fn totals_of(plan: &mut Expr) -> Option<Vec<Total<'_>>> {
    let whole = match plan {
        Expr::Sequence(sequence) => Part::Sequence(sequence),
        other => Part::Operand(Operand::of(other)?),
    };
    let (mut totals, mut unvisited, mut has_guards) = (Vec::new(), vec![whole], false);
    while let Some(part) = unvisited.pop() {
        has_guards |= matches!(part, Part::Operand(Operand::Bool(Bool::And(_) | Bool::Or(_))));
        let total = match part {
            Part::Operand(operand) => total_of_operand(operand, &mut unvisited)?,
            Part::Sequence(sequence) => total_of_sequence(sequence, &mut unvisited)?,
        };
        totals.extend(total);
    }
    // A total is computed even where `and` or `or` would not have reached it, so it must not fail.
    (!has_guards || !totals.iter().any(Total::can_fail)).then_some(totals)
}

/// `None` if it cannot be put together from batches, and `Some(None)` if that is for its parts to say.
fn total_of_operand<'a>(operand: Operand<'a>, parts: &mut Vec<Part<'a>>) -> Option<Option<Total<'a>>> {
    let (nodes, fold) = match &operand {
        Operand::Text(Text::Of(property, nodes)) => (nodes, Fold::First(*property, String::new())),
        Operand::Number(Number::Count(nodes)) => (nodes, Fold::Count(0)),
        Operand::Number(Number::Aggregate(aggregate, nodes)) => (nodes, Fold::Aggregate(*aggregate, None, 0)),
        Operand::Bool(Bool::Exists(nodes)) => (nodes, Fold::Exists(false)),
        Operand::Number(Number::Length(sequence)) => {
            let (count, Operand::Number(place)) = (Loop::of(sequence, Consumer::Count)?, operand) else {
                return None;
            };
            return Some(Some(Total::Length(place, count)));
        }
        Operand::Text(Text::Join { .. })
        | Operand::Number(Number::Namesakes(_))
        | Operand::Bool(
            Bool::CompareNodes(..) | Bool::Lang(_) | Bool::NonEmpty(_) | Bool::CompareItems(..),
        ) => {
            return None;
        }
        _ => {
            match operand {
                Operand::Text(Text::First(sequence)) | Operand::Number(Number::First(sequence)) => {
                    parts.push(Part::Sequence(sequence));
                }
                Operand::Text(Text::JoinItems(sequence, separator)) => {
                    parts.extend([Part::Operand(Operand::Text(separator)), Part::Sequence(sequence)]);
                }
                other => parts.extend(other.operands().into_iter().rev().map(Part::Operand)),
            }
            return Some(None);
        }
    };
    let mut selection = Selection::of(nodes);
    if let Fold::First(..) | Fold::Exists(_) = fold {
        selection.limit(1);
    }
    Some(Some(Total::Nodes(operand, selection, fold)))
}

/// The same for a sequence.
fn total_of_sequence<'a>(sequence: &'a mut Sequence, parts: &mut Vec<Part<'a>>) -> Option<Option<Total<'a>>> {
    let values = match &*sequence.items {
        Items::Aggregate(aggregate, input) => Loop::of(input, Consumer::Aggregate(*aggregate)),
        Items::Distinct(_) => Loop::of(sequence, Consumer::List(usize::MAX)),
        _ => None,
    };
    if let Some(values) = values {
        return Some(Some(Total::Values(sequence, values)));
    }
    match &mut *sequence.items {
        Items::Empty => {}
        Items::Text(text) => parts.push(Part::Operand(Operand::Text(text))),
        Items::Number(number) => parts.push(Part::Operand(Operand::Number(number))),
        Items::Concat(all) => parts.extend(all.iter_mut().rev().map(Part::Sequence)),
        Items::Aggregate(_, input)
        | Items::Distinct(input)
        | Items::Reverse(input)
        | Items::AtMostOne(_, input) => {
            parts.push(Part::Sequence(input));
        }
        Items::For { input, body, .. } if Projection::is_empty_for(body) => parts.push(Part::Sequence(input)),
        _ => return None,
    }
    Some(None)
}

impl Total<'_> {
    fn can_fail(&self) -> bool {
        match self {
            Self::Nodes(_, selection, _) => selection.can_fail(),
            Self::Length(place, _) => place.needs().can_fail,
            Self::Values(place, _) => place.needs().can_fail,
        }
    }

    fn add_to(&self, projection: &mut Projection) {
        match self {
            Self::Nodes(_, selection, fold) => selection.add_to(projection, fold.content(), false),
            Self::Length(_, each) | Self::Values(_, each) => each.add_to(projection),
        }
    }

    fn add_batch(&mut self, pass: &Pass) -> Result<()> {
        match self {
            Self::Nodes(_, selection, fold) => fold.add_batch(selection, pass),
            Self::Length(_, each) | Self::Values(_, each) => each.add_batch(pass),
        }
    }

    fn put_in_place(self) {
        match self {
            Self::Nodes(place, _, fold) => fold.put_in(place),
            Self::Length(place, count) => *place = Number::First(count.into_literals(ItemType::Number)),
            Self::Values(place, values) => *place = values.into_literals(place.of),
        }
    }
}

impl Fold {
    fn add_batch(&mut self, selection: &mut Selection, pass: &Pass) -> Result<()> {
        let Some(engine) = pass.engine() else { return Ok(()) };
        match self {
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
