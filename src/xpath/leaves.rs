//! A visitor over the inputs of a string, number or boolean expression: the leaves of its tree, other
//! than literals. Analyses such as [`Needs`](super::needs::Needs) use it instead of walking every operator.

use super::plan::{Bool, Nodes, Number, Operand, Property, Text};
use super::with_stack;

/// An operand that is neither a literal nor computed from other scalars.
#[derive(Clone, Copy)]
pub(crate) enum Leaf<'a> {
    /// Nodes that are counted, named or only looked for.
    Nodes(&'a Nodes),
    /// Nodes whose string values are read.
    Values(&'a Nodes),
    Position,
    Last,
    /// The context node's language.
    Language,
}

type Visit<'v, 'a> = &'v mut dyn FnMut(Leaf<'a>);

impl Text {
    pub(crate) fn visit_leaves<'a>(&'a self, visit: Visit<'_, 'a>) {
        with_stack(|| match self {
            Self::Literal(_) => {}
            Self::Of(Property::StringValue, nodes) => visit(Leaf::Values(nodes)),
            Self::Of(_, nodes) => visit(Leaf::Nodes(nodes)),
            Self::FromNumber(number) => number.visit_leaves(visit),
            Self::FromBool(test) => test.visit_leaves(visit),
            Self::Concat(parts) => parts.iter().for_each(|part| part.visit_leaves(visit)),
            Self::Before(left, right) | Self::After(left, right) => {
                [left, right].into_iter().for_each(|text| text.visit_leaves(visit));
            }
            Self::Substring { text, start, length } => {
                text.visit_leaves(visit);
                length.iter().chain([start]).for_each(|number| number.visit_leaves(visit));
            }
            Self::NormalizeSpace(text) | Self::LowerCase(text) | Self::UpperCase(text) => {
                text.visit_leaves(visit);
            }
            Self::Translate { text, from, to } => {
                [text, from, to].into_iter().for_each(|text| text.visit_leaves(visit));
            }
            Self::Join { nodes, separator } => {
                visit(Leaf::Values(nodes));
                separator.visit_leaves(visit);
            }
        });
    }
}

impl Number {
    pub(crate) fn visit_leaves<'a>(&'a self, visit: Visit<'_, 'a>) {
        with_stack(|| match self {
            Self::Literal(_) => {}
            Self::FromText(text) | Self::StringLength(text) => text.visit_leaves(visit),
            Self::FromBool(test) => test.visit_leaves(visit),
            Self::Position => visit(Leaf::Position),
            Self::Last => visit(Leaf::Last),
            Self::Count(nodes) => visit(Leaf::Nodes(nodes)),
            Self::Aggregate(_, nodes) => visit(Leaf::Values(nodes)),
            Self::Negate(number) | Self::Round(_, number) => number.visit_leaves(visit),
            Self::Arithmetic(_, left, right) => {
                [left, right].into_iter().for_each(|number| number.visit_leaves(visit));
            }
        });
    }
}

impl Bool {
    pub(crate) fn visit_leaves<'a>(&'a self, visit: Visit<'_, 'a>) {
        with_stack(|| match self {
            Self::Literal(_) => {}
            Self::Exists(nodes) => visit(Leaf::Nodes(nodes)),
            Self::FromText(text) => text.visit_leaves(visit),
            Self::FromNumber(number) => number.visit_leaves(visit),
            Self::Not(test) => test.visit_leaves(visit),
            Self::And(tests) | Self::Or(tests) => tests.iter().for_each(|test| test.visit_leaves(visit)),
            Self::CompareNumbers(_, left, right) => {
                [left, right].into_iter().for_each(|number| number.visit_leaves(visit));
            }
            Self::CompareTexts(_, left, right) | Self::Match(_, left, right) => {
                [left, right].into_iter().for_each(|text| text.visit_leaves(visit));
            }
            Self::CompareNodes(_, nodes, operand) => {
                visit(Leaf::Values(nodes));
                match &**operand {
                    Operand::Text(text) => text.visit_leaves(visit),
                    Operand::Number(number) => number.visit_leaves(visit),
                    Operand::Nodes(nodes) => visit(Leaf::Values(nodes)),
                }
            }
            Self::Lang(language) => {
                visit(Leaf::Language);
                language.visit_leaves(visit);
            }
        });
    }
}
