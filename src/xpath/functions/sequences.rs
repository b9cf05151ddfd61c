//! The functions of whole sequences. Of a node-set, each has the plan that it has in XPath 1.0.

use super::Call;
use crate::xpath::error::XPathError;
use crate::xpath::plan::*;
use crate::xpath::planner::Planned;

pub(super) fn count(call: &Call<'_>) -> Planned<Expr> {
    Ok(Expr::Number(match call.argument(0)? {
        Expr::Nodes(nodes) => Number::Count(nodes.into()),
        other => Number::Length(other.into_sequence()),
    }))
}

pub(super) fn exists(call: &Call<'_>) -> Planned<Bool> {
    Ok(match call.argument(0)? {
        nodes @ Expr::Nodes(_) => nodes.into_bool(),
        other => Bool::NonEmpty(other.into_sequence()),
    })
}

/// A function that leaves one item, or none, as it is.
pub(super) fn wrapped(input: Sequence, function: fn(Sequence) -> Items) -> Expr {
    if input.has_at_most_one() { input } else { input.of.of(function(input)) }.into_expr()
}

pub(super) fn string_join(call: &Call<'_>) -> Planned<Expr> {
    let (input, separator) = (call.argument(0)?, call.optional_text(1)?);
    Ok(Expr::Text(match input {
        Expr::Nodes(nodes) => Text::Join { nodes: nodes.into(), separator },
        other => Text::JoinItems(other.into_sequence().strings(), separator),
    }))
}

pub(super) fn sum(call: &Call<'_>) -> Planned<Expr> {
    if call.arguments.len() == 1 {
        return aggregate(call, Aggregate::Sum);
    }
    let (input, weight) = call.planner.weighed(&call.arguments[0])?;
    call.weighed_definition("if (exists($a)) then sum($a) else $b", vec![input, call.argument(1)?], weight)
}

pub(super) fn aggregate(call: &Call<'_>, aggregate: Aggregate) -> Planned<Expr> {
    let input = match call.argument(0)? {
        Expr::Nodes(nodes) => return Ok(Expr::Number(Number::Aggregate(aggregate, nodes.into()))),
        other => other.into_sequence(),
    };
    let span = &call.arguments[0].span;
    let input = match input.of {
        ItemType::Node if input.is_empty() => ItemType::Number.of(Items::Empty),
        ItemType::Node | ItemType::Untyped => call.planner.cast(Cast::Double, input, span)?,
        of if of == ItemType::Number || matches!(aggregate, Aggregate::Min | Aggregate::Max) => input,
        of => {
            let message = format!("{}() needs numbers, and these are {}s", call.name, of.name());
            return Err(
                XPathError::new(span.clone(), message).with_hint("convert each, as in (...) ! number()")
            );
        }
    };
    Ok(input.of.of(Items::Aggregate(aggregate, input)).into_expr())
}
