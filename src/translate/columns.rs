//! The columns of a table that has a row for each node of a node-set.

use crate::xpath::needs::Needs;
use crate::xpath::plan::{Nodes, Number, Text};

/// What a table's column holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColumnType {
    /// The text exactly as it stands, so that `01067` keeps its zero.
    #[default]
    Text,
    /// A whole number of 64 bits: digits, with an optional sign.
    Integer,
    /// A finite number, with an optional sign, point and exponent.
    Real,
}

/// Where a column's cells come from.
#[derive(Clone, Debug)]
pub(crate) enum Cells {
    /// The first node's string value, or NULL.
    First(Nodes),
    /// An array of every node's string value.
    All(Nodes),
    Text(Text),
    /// Only for a numeric column. NaN is NULL.
    Number(Number),
}

/// A column, as both engines run it.
#[derive(Clone, Debug)]
pub(crate) struct ColumnPlan {
    pub name: String,
    pub cells: Cells,
    pub of: ColumnType,
}

impl ColumnType {
    /// As in "is not an integer".
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Integer => "an integer",
            Self::Real => "a real number",
        }
    }
}

impl ColumnPlan {
    pub(crate) fn needs(&self) -> Needs {
        match &self.cells {
            Cells::First(nodes) | Cells::All(nodes) => nodes.needs(),
            Cells::Text(text) => text.needs(),
            Cells::Number(number) => number.needs(),
        }
    }
}
