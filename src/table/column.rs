//! What a caller asks of one column.

use std::fmt;
use std::str::FromStr;

use crate::translate::{Cells, ColumnPlan};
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
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    name: String,
    xpath: String,
    of: ColumnType,
    is_array: bool,
}

impl Column {
    /// A column of text: the string value of the first node that `xpath` selects, or NULL.
    pub fn new(name: impl Into<String>, xpath: impl Into<String>) -> Self {
        Self { name: name.into(), xpath: xpath.into(), of: ColumnType::Text, is_array: false }
    }

    /// Converts each value. Blank text and NaN become NULL, and any other misfit is an error.
    #[must_use]
    pub fn with_type(self, of: ColumnType) -> Self {
        Self { of, ..self }
    }

    /// Takes all the nodes that the XPath selects, instead of the first.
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
        self.of
    }

    /// Whether each cell is an array.
    pub fn is_array(&self) -> bool {
        self.is_array
    }

    /// `query` is this column's XPath, compiled.
    pub(super) fn plan(&self, query: &Query) -> Result<ColumnPlan> {
        let cells = match query.plan().clone() {
            Expr::Nodes(nodes) if self.is_array => Cells::All(nodes),
            Expr::Nodes(nodes) => Cells::First(nodes),
            other if self.is_array => {
                return Err(Error::InvalidOption(format!(
                    "the column {:?} is an array, but its XPath yields one {}; drop the {}",
                    self.name,
                    other.type_name(),
                    ARRAY
                )));
            }
            Expr::Text(text) => Cells::Text(text),
            other if self.of == ColumnType::Text => Cells::Text(other.into_text()),
            other => Cells::Number(other.into_number()),
        };
        Ok(ColumnPlan { name: self.name.clone(), cells, of: self.of })
    }
}

impl FromStr for Column {
    type Err = Error;

    /// Reads `NAME=XPATH`, where `[]` and `:text`, `:int` or `:real` may follow the name. A plain path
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
        let (name, of) = head.split_once(':').unwrap_or((head, "text"));
        let (name, is_array) = without_brackets(name);
        // An XPath without a name can have an = of its own, as in a[@b = 1].
        if name.is_empty() || head.replacen("[]", "", 1).contains(['[', ']']) {
            return Err(refuse("the column has no name"));
        }
        let of = match of.trim().to_ascii_lowercase().as_str() {
            "text" => ColumnType::Text,
            "int" | "integer" => ColumnType::Integer,
            "real" => ColumnType::Real,
            _ => return Err(refuse(&format!("{of:?} is not one of the types text, int and real"))),
        };
        if xpath.trim().is_empty() {
            return Err(refuse("the column has no XPath"));
        }
        Ok(Self::new(name, xpath).with_type(of).with_array(is_array || ends_as_array))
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
        let of = match self.of {
            ColumnType::Text => "",
            ColumnType::Integer => ":int",
            ColumnType::Real => ":real",
        };
        write!(formatter, "{}{}{of}={}", self.name, if self.is_array { "[]" } else { "" }, self.xpath)
    }
}
