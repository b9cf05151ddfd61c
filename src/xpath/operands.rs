//! The strings, numbers and booleans in a plan, as places that can be rewritten.

use super::plan::{self, Bool, Expr, Number, Text};

pub(crate) enum Operand<'a> {
    Text(&'a mut Text),
    Number(&'a mut Number),
    Bool(&'a mut Bool),
}

impl<'a> Operand<'a> {
    /// `None` for a node-set or a sequence.
    pub(crate) fn of(expression: &'a mut Expr) -> Option<Self> {
        match expression {
            Expr::Nodes(_) | Expr::Sequence(_) => None,
            Expr::Text(text) => Some(Self::Text(text)),
            Expr::Number(number) => Some(Self::Number(number)),
            Expr::Bool(test) => Some(Self::Bool(test)),
        }
    }

    /// Its own operands, apart from node-sets and sequences.
    pub(crate) fn operands(self) -> Vec<Self> {
        match self {
            Self::Text(text) => match text {
                Text::Literal(_) | Text::Of(..) | Text::Variable(_) | Text::First(_) => Vec::new(),
                Text::FromNumber(number) => vec![Self::Number(number)],
                Text::FromBool(test) => vec![Self::Bool(test)],
                Text::Concat(parts) => parts.iter_mut().map(Self::Text).collect(),
                Text::Before(left, right) | Text::After(left, right) => {
                    vec![Self::Text(left), Self::Text(right)]
                }
                Text::Substring { text, start, length } => {
                    let length = length.as_deref_mut().map(Self::Number);
                    [Self::Text(text), Self::Number(start)].into_iter().chain(length).collect()
                }
                Text::NormalizeSpace(text)
                | Text::LowerCase(text)
                | Text::UpperCase(text)
                | Text::Instant(text)
                | Text::Cast { text, .. }
                | Text::JoinItems(_, text)
                | Text::Join { separator: text, .. } => {
                    vec![Self::Text(text)]
                }
                Text::Replace { text, pattern, replacement } => {
                    [text, &mut pattern.source, &mut pattern.flags, replacement]
                        .map(|text| Self::Text(text))
                        .into()
                }
                Text::Translate { text, from, to } => {
                    vec![Self::Text(text), Self::Text(from), Self::Text(to)]
                }
            },
            Self::Number(number) => match number {
                Number::Literal(_)
                | Number::Position
                | Number::Last
                | Number::Count(_)
                | Number::Variable(_)
                | Number::PositionOf(_)
                | Number::SizeOf(_)
                | Number::First(_)
                | Number::Length(_)
                | Number::Namesakes(_)
                | Number::Aggregate(..) => Vec::new(),
                Number::FromText(text) | Number::StringLength(text) => vec![Self::Text(text)],
                Number::FromBool(test) => vec![Self::Bool(test)],
                Number::Negate(number)
                | Number::Round(_, number)
                | Number::Abs(number)
                | Number::Finite(_, number) => vec![Self::Number(number)],
                Number::Arithmetic(_, left, right) => vec![Self::Number(left), Self::Number(right)],
            },
            Self::Bool(test) => match test {
                Bool::Literal(_)
                | Bool::Exists(_)
                | Bool::NonEmpty(_)
                | Bool::CompareItems(..)
                | Bool::CompareOrder(..) => Vec::new(),
                Bool::Matches(text, pattern) => {
                    [text, &mut pattern.source, &mut pattern.flags].map(|text| Self::Text(text)).into()
                }
                Bool::FromText(text) | Bool::Lang(text) => vec![Self::Text(text)],
                Bool::FromNumber(number) => vec![Self::Number(number)],
                Bool::Not(test) => vec![Self::Bool(test)],
                Bool::And(tests) | Bool::Or(tests) => tests.iter_mut().map(Self::Bool).collect(),
                Bool::CompareNumbers(_, left, right) => vec![Self::Number(left), Self::Number(right)],
                Bool::CompareTexts(_, left, right) | Bool::Match(_, left, right) => {
                    vec![Self::Text(left), Self::Text(right)]
                }
                Bool::CompareNodes(_, _, operand) => match &mut **operand {
                    plan::Operand::Text(text) => vec![Self::Text(text)],
                    plan::Operand::Number(number) => vec![Self::Number(number)],
                    plan::Operand::Nodes(_) => Vec::new(),
                },
            },
        }
    }
}
