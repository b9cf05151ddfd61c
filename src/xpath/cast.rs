//! The constructor functions, such as `xs:integer()`, which fail for a value that does not fit.

use super::failure::{AFTER_CAST, OF_NODE, SHOWN, failed};
use super::plan::{Bool, Comparison, Expr, ItemType, Items, Number, Rounding, Sequence, Text, VariableId};
use super::strings::is_blank;
use super::{date, number};
use crate::{Order, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cast {
    Integer,
    Decimal,
    Double,
    Boolean,
    Date,
    DateTime,
}

/// The words that are doubles, and text that `number()` reads as each.
pub(crate) const SPECIAL_DOUBLES: [(&str, &str); 4] =
    [("INF", "1e999"), ("+INF", "1e999"), ("-INF", "-1e999"), ("NaN", "NaN")];

impl Cast {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Integer => "xs:integer()",
            Self::Decimal => "xs:decimal()",
            Self::Double => "xs:double()",
            Self::Boolean => "xs:boolean()",
            Self::Date => "xs:date()",
            Self::DateTime => "xs:dateTime()",
        }
    }

    /// The cast to a date or to a dateTime.
    pub(super) fn to_date(of: ItemType) -> Self {
        if of == ItemType::Date { Self::Date } else { Self::DateTime }
    }

    fn result(self) -> ItemType {
        match self {
            Self::Integer | Self::Decimal | Self::Double => ItemType::Number,
            Self::Boolean => ItemType::Boolean,
            Self::Date => ItemType::Date,
            Self::DateTime => ItemType::DateTime,
        }
    }

    /// The characters that a number of this type can have.
    pub(crate) fn alphabet(self) -> &'static str {
        match self {
            Self::Integer => "0123456789+-",
            Self::Decimal => "0123456789+-.",
            _ => "0123456789+-.eE",
        }
    }

    /// The start of the message for a value that does not fit. The value follows in quotes.
    pub(crate) fn complaint(self) -> String {
        let form = match self {
            Self::Date => " takes YYYY-MM-DD for the years 0001 to 9999, and",
            Self::DateTime => " takes YYYY-MM-DDThh:mm:ss for the years 0001 to 9999, and",
            _ => "",
        };
        format!("{}{form} cannot convert ", self.name())
    }

    /// The value as [`Text::Cast`] gives it. `node` is where the text came from.
    pub(crate) fn apply(self, text: &str, node: Option<Order>) -> Result<String> {
        self.convert(text.trim_matches(is_blank)).ok_or_else(|| {
            let value: String = text.chars().take(SHOWN).collect();
            let place = node.map(|order| format!("{OF_NODE}{order}")).unwrap_or_default();
            failed(format!("{}\"{value}\"{place}{AFTER_CAST}", self.complaint()))
        })
    }

    fn convert(self, text: &str) -> Option<String> {
        if let Some(special) = SPECIAL_DOUBLES.iter().find(|word| self == Self::Double && word.0 == text) {
            return Some(special.1.into());
        }
        match (self, text) {
            (Self::Date | Self::DateTime, _) => date::canonical(text, self == Self::DateTime),
            (Self::Boolean, "true" | "1") => Some("1".into()),
            (Self::Boolean, "false" | "0") => Some("0".into()),
            (Self::Boolean, _) => None,
            _ => {
                let unsigned = text.strip_prefix('+').filter(|rest| !rest.starts_with('-')).unwrap_or(text);
                let is_spelled = text.chars().all(|character| self.alphabet().contains(character));
                (is_spelled && !number::parse(unsigned).is_nan()).then(|| unsigned.into())
            }
        }
    }

    /// Plans the cast of each item. `None` if items of that type cannot be cast.
    pub(super) fn each(self, input: Sequence) -> Option<Sequence> {
        let (node, to) = (VariableId::SCRATCH[0], self.result());
        Some(match (input.of, self) {
            _ if input.is_empty() => to.of(Items::Empty),
            (ItemType::Node, _) => input.for_each(node, self.of_text(Text::of_variable(node), Some(node))),
            (ItemType::Untyped | ItemType::String, _) => {
                input.map(|text| Expr::Sequence(self.of_text(text.into_text(), None)))
            }
            (ItemType::Number, Self::Integer | Self::Decimal) => {
                input.map(|number| Expr::Number(self.of_number(number.into_number())))
            }
            (ItemType::Number, Self::Boolean) => input.map(|number| Expr::Bool(number.into_bool())),
            (ItemType::Number | ItemType::Boolean, _) if !to.is_date() => Sequence { of: to, ..input },
            (from, _) if from == to => input,
            _ => return None,
        })
    }

    fn of_number(self, number: Number) -> Number {
        match number {
            Number::Literal(literal) if literal.is_finite() && literal.fract() == 0.0 => number,
            _ if self == Self::Decimal => Number::Finite(self.name(), number.into()),
            _ => Number::Round(Rounding::Truncate, Number::Finite(self.name(), number.into()).into()),
        }
    }

    fn of_text(self, text: Text, node: Option<VariableId>) -> Sequence {
        // A literal that does not fit fails only when it is reached, since an `if` may guard it.
        let folded = if let Text::Literal(literal) = &text { self.apply(literal, None).ok() } else { None };
        let cast = folded.map_or_else(|| Text::Cast { to: self, text: text.into(), node }, Text::Literal);
        match self {
            Self::Date | Self::DateTime => self.result().of(Items::Text(cast)),
            Self::Boolean => {
                let is_true =
                    Bool::CompareTexts(Comparison::Equal, cast.into(), Text::Literal("1".into()).into());
                Expr::Bool(is_true).into_sequence()
            }
            _ => Expr::Number(Expr::Text(cast).into_number()).into_sequence(),
        }
    }
}
