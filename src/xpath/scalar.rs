//! An answer that is not a node-set.

use super::number;
use crate::Error;

pub(crate) enum Scalar {
    String(String),
    Number(f64),
    Boolean(bool),
}

impl Scalar {
    /// `string()`
    pub(crate) fn into_string(self) -> String {
        match self {
            Self::String(text) => text,
            Self::Number(number) => number::format(number),
            Self::Boolean(truth) => truth.to_string(),
        }
    }

    /// `number()`
    pub(crate) fn to_number(&self) -> f64 {
        match self {
            Self::String(text) => number::parse(text),
            Self::Number(number) => *number,
            Self::Boolean(truth) => (*truth).into(),
        }
    }

    /// `boolean()`
    pub(crate) fn to_boolean(&self) -> bool {
        match self {
            Self::String(text) => !text.is_empty(),
            Self::Number(number) => number::is_true(*number),
            Self::Boolean(truth) => *truth,
        }
    }

    /// The error for a caller that wanted nodes.
    pub(crate) fn is_not_nodes(&self) -> Error {
        Error::NotANodeSet(match self {
            Self::String(_) => "string",
            Self::Number(_) => "number",
            Self::Boolean(_) => "boolean",
        })
    }
}
