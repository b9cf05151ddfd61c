//! An answer that is not a node-set.

use super::failure::{failed, several};
use super::number;
use super::plan::{Expr, ItemType};
use crate::{Error, Result};

pub(crate) enum Scalar {
    String(String),
    Number(f64),
    Boolean(bool),
    /// Strings, numbers or booleans, all of one type.
    Sequence(Vec<Scalar>),
}

impl Scalar {
    /// An item that is held as a number.
    pub(crate) fn of_number(number: f64, of: ItemType) -> Self {
        if of == ItemType::Boolean { Self::Boolean(number != 0.0) } else { Self::Number(number) }
    }

    /// The answer to a plan from its items, of which there is one unless it is for a sequence.
    pub(crate) fn of_items(mut items: Vec<Self>, plan: &Expr) -> Self {
        if matches!(plan, Expr::Sequence(_)) || items.len() != 1 {
            Self::Sequence(items)
        } else {
            items.remove(0)
        }
    }

    /// `string()`
    pub(crate) fn into_string(self) -> String {
        match self {
            Self::String(text) => text,
            Self::Number(number) => number::format(number),
            Self::Boolean(truth) => truth.to_string(),
            Self::Sequence(items) => items.into_iter().next().map(Self::into_string).unwrap_or_default(),
        }
    }

    /// `number()`
    pub(crate) fn to_number(&self) -> f64 {
        match self {
            Self::String(text) => number::parse(text),
            Self::Number(number) => *number,
            Self::Boolean(truth) => (*truth).into(),
            Self::Sequence(items) => items.first().map_or(f64::NAN, Self::to_number),
        }
    }

    /// `boolean()`. Several values, for which XPath has none, are true.
    pub(crate) fn to_boolean(&self) -> bool {
        match self {
            Self::String(text) => !text.is_empty(),
            Self::Number(number) => number::is_true(*number),
            Self::Boolean(truth) => *truth,
            Self::Sequence(items) => items.len() > 1 || items.first().is_some_and(Self::to_boolean),
        }
    }

    /// The same, but an error for several values.
    pub(crate) fn effective_boolean(&self) -> Result<bool> {
        match self {
            Self::Sequence(items) if items.len() > 1 => Err(failed(several("boolean()"))),
            _ => Ok(self.to_boolean()),
        }
    }

    /// The error for a caller that wanted nodes.
    pub(crate) fn is_not_nodes(&self) -> Error {
        Error::NotANodeSet(match self {
            Self::String(_) => "string",
            Self::Number(_) => "number",
            Self::Boolean(_) => "boolean",
            Self::Sequence(_) => "sequence of values",
        })
    }
}
