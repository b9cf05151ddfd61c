//! What a caller asks of one column.

use std::fmt;
use std::str::FromStr;

use crate::translate::{Cells, ColumnPlan, NodeValue};
use crate::wording::ARRAY;
use crate::xml::{is_name_char, is_name_start};
use crate::xpath::plan::Expr;
use crate::{ColumnType, Error, Query, Result};

/// A table's column: a name, and an XPath that is relative to each row's node.
///
/// It parses from, and prints as, the form that the command line takes.
///
/// ```
/// use twigsql::{Column, ColumnType};
///
/// let sizes = Column::new("sizes", "size/@cm").with_type(ColumnType::Real).with_array(true);
/// assert_eq!("sizes[]:real=size/@cm".parse::<Column>()?, sizes);
/// # Ok::<(), twigsql::Error>(())
/// ```
#[derive(Clone, Debug, Eq)]
pub struct Column {
    name: String,
    xpath: String,
    /// `None` is text, unless types are inferred.
    of: Option<ColumnType>,
    is_array: bool,
}

/// What follows the colon. The first spelling of a type is the one that is printed.
const TYPE_NAMES: [(&str, ColumnType); 10] = [
    ("text", ColumnType::Text),
    ("int", ColumnType::Integer),
    ("integer", ColumnType::Integer),
    ("real", ColumnType::Real),
    ("bool", ColumnType::Boolean),
    ("boolean", ColumnType::Boolean),
    ("date", ColumnType::Date),
    ("timestamp", ColumnType::Timestamp),
    ("timestamptz", ColumnType::UtcTimestamp),
    ("xml", ColumnType::Xml),
];

impl PartialEq for Column {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, &self.xpath, self.column_type(), self.is_array)
            == (&other.name, &other.xpath, other.column_type(), other.is_array)
    }
}

impl Column {
    /// A column of text: the string value of the first node that `xpath` selects, or NULL.
    pub fn new(name: impl Into<String>, xpath: impl Into<String>) -> Self {
        Self { name: name.into(), xpath: xpath.into(), of: None, is_array: false }
    }

    /// Converts each value. Blank text and NaN become NULL, and any other misfit is an error.
    #[must_use]
    pub fn with_type(self, of: ColumnType) -> Self {
        Self { of: Some(of), ..self }
    }

    /// Takes all the nodes or values that the XPath yields, instead of the first.
    #[must_use]
    pub fn with_array(self, is_array: bool) -> Self {
        Self { is_array, ..self }
    }

    /// The column's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The XPath, as it was given or inferred.
    pub fn xpath(&self) -> &str {
        &self.xpath
    }

    /// The type of the cells or, for arrays, of their items.
    pub fn column_type(&self) -> ColumnType {
        self.of.unwrap_or_default()
    }

    pub(super) fn has_given_type(&self) -> bool {
        self.of.is_some()
    }

    pub(crate) fn renamed(self, name: String) -> Self {
        Self { name, ..self }
    }

    /// Whether each cell is an array.
    pub fn is_array(&self) -> bool {
        self.is_array
    }

    /// `query` is this column's XPath, compiled.
    pub(super) fn plan(&self, query: &Query) -> Result<ColumnPlan> {
        let of = self.column_type();
        let refuse = |what: &str, found: &Expr, part: &str| {
            Error::InvalidOption(format!(
                "the column {:?} is {what}, but its XPath yields one {}; drop the {part}",
                self.name,
                found.type_name(),
            ))
        };
        let cells = match query.plan().clone() {
            Expr::Nodes(nodes) if self.is_array => Cells::All(nodes),
            Expr::Nodes(nodes) => Cells::First(nodes),
            Expr::Sequence(items) if of != ColumnType::Xml => {
                // Blank text is NULL in a numeric column, as NaN is.
                let is_numeric = of.is_numeric() && items.of.is_held_as_number();
                let items = if is_numeric { items.numbers().strings_or_blanks() } else { items.strings() };
                Cells::Strings { items, is_array: self.is_array }
            }
            other if self.is_array && of != ColumnType::Xml => {
                return Err(refuse("an array", &other, ARRAY.as_str()));
            }
            other if of == ColumnType::Xml => return Err(refuse("XML", &other, "type")),
            Expr::Text(text) => Cells::Text(text),
            other if of.is_numeric() => Cells::Number(other.into_number()),
            other => Cells::Text(other.into_text()),
        };
        let node_value = if of == ColumnType::Xml { NodeValue::Xml } else { NodeValue::StringValue };
        Ok(ColumnPlan { name: self.name.clone(), of, node_value, ..ColumnPlan::of_text(cells) })
    }
}

impl FromStr for Column {
    type Err = Error;

    /// Reads `NAME=XPATH`, where `[]` and a type may follow the name: `:text`, `:int`, `:real`, `:bool`,
    /// `:date`, `:timestamp`, `:timestamptz` or `:xml`. A plain path
    /// such as `address/@zip` needs no name, and gets `address_zip`. Prefixes are no part of it.
    fn from_str(text: &str) -> Result<Self> {
        let refuse = |why: &str| {
            Error::InvalidOption(format!(
                "{why}; write a column as in title=title, price:real=@price or tags[]=tag"
            ))
        };
        if let Some(name) = name_of_path(text) {
            return Ok(Self::new(name, text));
        }
        let (head, xpath) = text.split_once('=').ok_or_else(|| refuse("the column has no name"))?;
        let (head, ends_as_array) = without_brackets(head);
        let (name, of) = head.split_once(':').map_or((head, None), |(name, of)| (name, Some(of)));
        let (name, is_array) = without_brackets(name);
        // An XPath without a name can have an = of its own, as in a[@b = 1].
        if name.is_empty() || head.replacen("[]", "", 1).contains(['[', ']']) {
            return Err(refuse("the column has no name"));
        }
        let named = |of: &str| {
            let found = TYPE_NAMES.iter().find(|(name, _)| of.trim().eq_ignore_ascii_case(name));
            found.map(|&(_, of)| of).ok_or_else(|| {
                let types = "text, int, real, bool, date, timestamp, timestamptz and xml";
                refuse(&format!("{of:?} is not one of the types {types}"))
            })
        };
        let of = of.map(named).transpose()?;
        if xpath.trim().is_empty() {
            return Err(refuse("the column has no XPath"));
        }
        Ok(Self { of, is_array: is_array || ends_as_array, ..Self::new(name, xpath) })
    }
}

/// The local names of a path that has only names, joined.
fn name_of_path(path: &str) -> Option<String> {
    let is_word = |word: &str| word.chars().all(is_name_char) && !word.contains(':');
    let mut words = Vec::new();
    for step in path.split(['/', '@']) {
        let (prefix, local) = step.split_once(':').unwrap_or(("", step));
        if !is_word(local) || prefix != "*" && !is_word(prefix) {
            return None;
        }
        words.extend(local.starts_with(is_name_start).then_some(local));
    }
    (!words.is_empty()).then(|| words.join("_"))
}

fn without_brackets(text: &str) -> (&str, bool) {
    text.trim().strip_suffix("[]").map_or((text.trim(), false), |rest| (rest, true))
}

impl fmt::Display for Column {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = TYPE_NAMES[1..].iter().find(|&&(_, of)| of == self.column_type());
        let of = named.map_or(String::new(), |(name, _)| format!(":{name}"));
        write!(formatter, "{}{}{of}={}", self.name, if self.is_array { "[]" } else { "" }, self.xpath)
    }
}
