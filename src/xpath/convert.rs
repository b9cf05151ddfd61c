//! XPath's conversions between types, and the comparisons that are defined by them.

use super::number;
use super::plan::{Bool, Comparison, Expr, ItemType, Nodes, Number, Operand, Property, Text};
use super::rewrite;

impl Expr {
    pub(crate) fn type_name(&self) -> &'static str {
        match self {
            Self::Nodes(_) => "node-set",
            Self::Text(_) => "string",
            Self::Number(_) => "number",
            Self::Bool(_) => "boolean",
            Self::Sequence(sequence) if sequence.is_one() => sequence.of.name(),
            Self::Sequence(sequence) if sequence.of == ItemType::Node => "sequence of nodes",
            Self::Sequence(_) => "sequence of values",
        }
    }

    /// `string()`. Of a sequence, this and `number()` take the first item.
    pub(crate) fn into_text(self) -> Text {
        match self {
            Self::Nodes(nodes) => Text::Of(Property::StringValue, nodes.into()),
            Self::Text(text) => text,
            Self::Number(Number::Literal(literal)) => Text::Literal(number::format(literal)),
            Self::Number(number) => Text::FromNumber(number.into()),
            Self::Bool(test) => Text::FromBool(test.into()),
            Self::Sequence(sequence) => sequence.strings().first_text(),
        }
    }

    /// `number()`
    pub(crate) fn into_number(self) -> Number {
        match self {
            Self::Number(number) => number,
            Self::Bool(test) => Number::FromBool(test.into()),
            Self::Text(Text::Literal(literal)) => Number::Literal(number::parse(&literal)),
            Self::Sequence(sequence) if sequence.of.is_held_as_number() => sequence.first_number(),
            other => Number::FromText(other.into_text().into()),
        }
    }

    /// `boolean()`
    pub(crate) fn into_bool(self) -> Bool {
        match self {
            Self::Nodes(nodes) => rewrite::exists(nodes),
            Self::Text(text) => Bool::FromText(text.into()),
            Self::Number(Number::Count(nodes)) => rewrite::exists(*nodes),
            Self::Number(number) => Bool::FromNumber(number.into()),
            Self::Bool(test) => test,
            Self::Sequence(sequence) if sequence.is_empty() => Bool::Literal(false),
            Self::Sequence(sequence) if sequence.of == ItemType::Node => Bool::NonEmpty(sequence),
            Self::Sequence(sequence) => match sequence.at_most_one("a test of values") {
                one if one.of.is_held_as_number() => Bool::FromNumber(one.first_number().into()),
                one => Bool::FromText(one.first_text().into()),
            },
        }
    }
}

/// Plans a comparison by the rules of XPath 1.0, section 3.4. Inside a predicate `.` is one node, so it
/// is compared as a string. Outside, it can be several document nodes and stays a node-set.
pub(super) fn compare(comparison: Comparison, left: Expr, right: Expr, in_predicate: bool) -> Bool {
    let is_one_node = |side: &Expr| in_predicate && *side == Expr::Nodes(Nodes::Context);
    match (left, right) {
        (left, right) if matches!(left, Expr::Bool(_)) || matches!(right, Expr::Bool(_)) => {
            let side = |side: Expr| match side {
                Expr::Text(_) | Expr::Number(_) if !comparison.is_equality() => side.into_number(),
                _ => Number::FromBool(side.into_bool().into()),
            };
            Bool::CompareNumbers(comparison, side(left).into(), side(right).into())
        }
        (left, right) if is_one_node(&left) => compare(comparison, Expr::Text(left.into_text()), right, true),
        (left, right) if is_one_node(&right) => {
            compare(comparison, left, Expr::Text(right.into_text()), true)
        }
        (Expr::Nodes(nodes), other) => compare_nodes(comparison, nodes, other),
        (other, Expr::Nodes(nodes)) => compare_nodes(comparison.mirrored(), nodes, other),
        (Expr::Text(left), Expr::Text(right)) if comparison.is_equality() => match left {
            Text::Literal(_) => Bool::CompareTexts(comparison, right.into(), left.into()),
            _ => Bool::CompareTexts(comparison, left.into(), right.into()),
        },
        (left, right) => rewrite::compare_numbers(comparison, left.into_number(), right.into_number()),
    }
}

fn compare_nodes(comparison: Comparison, nodes: Nodes, other: Expr) -> Bool {
    let operand = match other {
        Expr::Nodes(others) => Operand::Nodes(others),
        constant if constant.needs().is_constant() => {
            let test = compare(comparison, Expr::Nodes(Nodes::Context), constant, true);
            return rewrite::exists(rewrite::keep_where(nodes, test));
        }
        Expr::Text(text) if comparison.is_equality() => Operand::Text(text),
        other => Operand::Number(other.into_number()),
    };
    Bool::CompareNodes(comparison, nodes.into(), operand.into())
}
