//! A visitor over the inputs of a string, number or boolean expression: the leaves of its tree, other
//! than literals. Analyses such as [`Needs`](super::needs::Needs) use it instead of walking every operator.

use super::plan::{Bool, Items, Nodes, Number, Operand, Pattern, Property, Sequence, Text, VariableId};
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
    /// A sequence. Only a loop in it reads the values of its nodes.
    Sequence(&'a Sequence),
    /// A variable's item.
    Variable(VariableId),
    /// The position or the size that goes with a variable.
    Place(VariableId),
    /// An operation that can fail.
    Failure,
}

type Visit<'v, 'a> = &'v mut dyn FnMut(Leaf<'a>);

impl Pattern {
    pub(crate) fn visit_leaves<'a>(&'a self, visit: Visit<'_, 'a>) {
        if self.compiled.is_none() {
            visit(Leaf::Failure);
            [&self.source, &self.flags].into_iter().for_each(|text| text.visit_leaves(visit));
        }
    }
}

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
            Self::NormalizeSpace(text)
            | Self::LowerCase(text)
            | Self::UpperCase(text)
            | Self::Instant(text) => {
                text.visit_leaves(visit);
            }
            Self::Translate { text, from, to } => {
                [text, from, to].into_iter().for_each(|text| text.visit_leaves(visit));
            }
            Self::Join { nodes, separator } => {
                visit(Leaf::Values(nodes));
                separator.visit_leaves(visit);
            }
            Self::JoinItems(sequence, separator) => {
                visit(Leaf::Sequence(sequence));
                separator.visit_leaves(visit);
            }
            Self::Variable(variable) => visit(Leaf::Variable(*variable)),
            Self::First(sequence) => visit(Leaf::Sequence(sequence)),
            Self::Replace { text, pattern, replacement } => {
                if replacement.literal().is_none() {
                    visit(Leaf::Failure);
                }
                pattern.visit_leaves(visit);
                [text, replacement].into_iter().for_each(|text| text.visit_leaves(visit));
            }
            Self::Cast { text, .. } => {
                visit(Leaf::Failure);
                text.visit_leaves(visit);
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
            Self::Count(nodes) | Self::Namesakes(nodes) => visit(Leaf::Nodes(nodes)),
            Self::Aggregate(_, nodes) => visit(Leaf::Values(nodes)),
            Self::Negate(number) | Self::Round(_, number) | Self::Abs(number) => number.visit_leaves(visit),
            Self::Finite(_, number) => {
                visit(Leaf::Failure);
                number.visit_leaves(visit);
            }
            Self::Variable(variable) => visit(Leaf::Variable(*variable)),
            Self::PositionOf(variable) | Self::SizeOf(variable) => visit(Leaf::Place(*variable)),
            Self::First(sequence) | Self::Length(sequence) => visit(Leaf::Sequence(sequence)),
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
            Self::Matches(text, pattern) => {
                text.visit_leaves(visit);
                pattern.visit_leaves(visit);
            }
            Self::NonEmpty(sequence) => visit(Leaf::Sequence(sequence)),
            Self::CompareItems(_, left, right) => {
                [left, right].map(Leaf::Sequence).into_iter().for_each(visit)
            }
            Self::CompareOrder(_, left, right) => {
                [*left, *right].map(Leaf::Variable).into_iter().for_each(visit)
            }
        });
    }
}

impl Sequence {
    /// Visits its operands, if it binds no variable and keeps the context. Callers deal with `For`, `Capture`
    /// and `At` themselves.
    pub(crate) fn visit_operands<'a>(&'a self, visit: Visit<'_, 'a>) {
        match &*self.items {
            Items::Empty | Items::For { .. } | Items::Capture(..) | Items::At(..) => {}
            Items::Nodes(nodes) => visit(Leaf::Nodes(nodes)),
            Items::Text(text) | Items::Words(text) => text.visit_leaves(visit),
            Items::Number(number) => number.visit_leaves(visit),
            Items::Concat(parts) => parts.iter().map(Leaf::Sequence).for_each(visit),
            Items::Range(first, last) => {
                visit(Leaf::Failure);
                [first, last].into_iter().for_each(|number| number.visit_leaves(visit));
            }
            Items::If(test, then, otherwise) => {
                test.visit_leaves(visit);
                [then, otherwise].map(Leaf::Sequence).into_iter().for_each(visit);
            }
            Items::Distinct(input) | Items::Reverse(input) | Items::Aggregate(_, input) => {
                visit(Leaf::Sequence(input));
            }
            Items::AtMostOne(_, input) => [Leaf::Failure, Leaf::Sequence(input)].into_iter().for_each(visit),
            Items::Tokenize(text, pattern) => {
                text.visit_leaves(visit);
                pattern.visit_leaves(visit);
            }
        }
    }
}
