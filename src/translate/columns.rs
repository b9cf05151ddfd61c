//! The columns of a table that has a row for each node of a node-set.

use crate::xpath::needs::Needs;
use crate::xpath::plan::{Bool, Nodes, Number, Sequence, Text};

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
    /// `true` or `false` in any letter case, or `1` or `0`.
    Boolean,
    /// A day, as in `2024-12-31`.
    Date,
    /// A day and a time, to the microsecond, as in `2024-12-31T23:59:00`. One with a zone is moved to UTC.
    Timestamp,
    /// The same as a moment in time, so that one without a zone counts as UTC.
    UtcTimestamp,
    /// The node as XML, instead of its string value.
    Xml,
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
    /// A sequence of strings: an array of them, or else the first or NULL.
    Strings {
        items: Sequence,
        is_array: bool,
    },
}

/// What a column takes from each of its nodes.
#[derive(Clone, Debug)]
pub(crate) enum NodeValue {
    StringValue,
    Xml,
    /// Both expressions have the node as their context.
    Computed {
        text: Text,
        is_null: Option<Bool>,
    },
    /// Its `docID`, `order`, `kind`, `maxorder` and prefix, with spaces between, for a client that will fetch
    /// its XML.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    Place,
}

/// A column, as both engines run it.
#[derive(Clone, Debug)]
pub(crate) struct ColumnPlan {
    pub name: String,
    pub cells: Cells,
    pub of: ColumnType,
    pub node_value: NodeValue,
    /// Blanks around text are dropped.
    pub trims: bool,
    /// Set if its nodes are those of the table's pivot that have this key.
    pub pivot_key: Option<String>,
}

impl ColumnType {
    /// As in "is not an integer".
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Text | Self::Xml => "text",
            Self::Integer => "an integer",
            Self::Real => "a real number",
            Self::Boolean => "true or false",
            Self::Date => "a date of the form YYYY-MM-DD",
            Self::Timestamp | Self::UtcTimestamp => "a timestamp of the form YYYY-MM-DDThh:mm:ss",
        }
    }

    pub(crate) fn is_numeric(self) -> bool {
        matches!(self, Self::Integer | Self::Real)
    }
}

impl ColumnPlan {
    /// A column of text with no name.
    pub(crate) fn of_text(cells: Cells) -> Self {
        let (name, of, trims, pivot_key) = Default::default();
        Self { name, cells, of, node_value: NodeValue::StringValue, trims, pivot_key }
    }

    /// `None` if its XPath yields values.
    pub(crate) fn nodes(&self) -> Option<&Nodes> {
        if let Cells::First(nodes) | Cells::All(nodes) = &self.cells { Some(nodes) } else { None }
    }

    pub(crate) fn is_array(&self) -> bool {
        matches!(self.cells, Cells::All(_) | Cells::Strings { is_array: true, .. })
    }

    pub(crate) fn needs(&self) -> Needs {
        match &self.cells {
            Cells::First(nodes) | Cells::All(nodes) => nodes.needs(),
            Cells::Text(text) => text.needs(),
            Cells::Number(number) => number.needs(),
            Cells::Strings { items, .. } => items.needs(),
        }
    }
}
