//! Giving a row's cells their columns' types.

use super::cell::Cell;
use super::evidence::is_digits;
use super::{Table, calendar};
use crate::wording::COLUMN;
use crate::xpath::number;
use crate::xpath::strings::is_blank;
use crate::{Column, ColumnType, Error, Order, Result};

/// How much of a misfit value its error quotes.
const QUOTED_CHARACTERS: usize = 60;

/// One row of a [`Table`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// The number of the row's node, for [`Store::node`](crate::Store::node).
    pub order: Order,
    /// A cell for each of [`Table::columns`].
    pub cells: Vec<Cell>,
}

/// What was met in computing a table's rows.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableReport {
    /// How many rows there were.
    pub rows: u64,
    /// The names of the plain columns that matched several nodes in some row, and took the first.
    pub several_matches: Vec<String>,
    /// The names of the indexes and triggers that were dropped with a table or view that was replaced.
    pub dropped: Vec<String>,
}

/// A cell as an engine computes it.
pub(crate) enum Untyped<'a, I> {
    Text(&'a str),
    Number(f64),
    /// The values of the nodes that a column takes, and whether it matched more than those.
    Matches {
        values: I,
        has_more: bool,
    },
}

impl Table {
    /// Makes the next row, and counts it in `report`.
    pub(crate) fn typed_row<'a>(
        &self,
        order: Order,
        untyped: impl Iterator<Item = Result<Untyped<'a, impl Iterator<Item = Option<impl AsRef<str>>>>>>,
        report: &mut TableReport,
    ) -> Result<Row> {
        let (row, mut cells) = (report.rows + 1, Vec::with_capacity(self.plans.len()));
        for ((column, given), untyped) in self.plans.iter().zip(&self.columns).zip(untyped) {
            let misfit = |value: &str| {
                let way_out = way_out(given, value.trim_matches(is_blank));
                let cut = value.char_indices().nth(QUOTED_CHARACTERS);
                let value = cut.map_or(value.to_owned(), |(end, _)| format!("{}...", &value[..end]));
                Error::Misfit { row, order, column: column.name.clone(), value, expected: column.of, way_out }
            };
            let typed = |text: Option<&str>| {
                let Some(text) = text else { return Ok(Cell::Null) };
                let text = if column.trims { text.trim_matches(is_blank) } else { text };
                Cell::from_text(text, column.of).ok_or_else(|| misfit(text))
            };
            cells.push(match untyped? {
                Untyped::Text(text) => typed(Some(text))?,
                Untyped::Number(number) => {
                    Cell::from_number(number, column.of).ok_or_else(|| misfit(&number::format(number)))?
                }
                Untyped::Matches { values, .. } if column.is_array() => Cell::Array(
                    values.map(|value| typed(value.as_ref().map(AsRef::as_ref))).collect::<Result<_>>()?,
                ),
                Untyped::Matches { mut values, has_more } => {
                    let first = typed(values.next().flatten().as_ref().map(AsRef::as_ref))?;
                    if has_more && !report.several_matches.contains(&column.name) {
                        report.several_matches.push(column.name.clone());
                    }
                    first
                }
            });
        }
        report.rows = row;
        Ok(Row { order, cells })
    }
}

/// What to do about a misfit. For a number with commas or a day with more after it, that is a column which reads it.
fn way_out(column: &Column, value: &str) -> Box<str> {
    let calling = |function: &str, arguments: &str, of| {
        let xpath = match column.is_array() {
            true => format!("({})/{function}(., {arguments})", column.xpath()),
            false => format!("{function}({}, {arguments})", column.xpath()),
        };
        COLUMN
            .with(&Column::new(column.name(), xpath).with_type(of).with_array(column.is_array()).to_string())
    };
    let reading = |from: &str, to: &str, of| calling("translate", &format!(r#""{from}", "{to}""#), of);
    let mut ways = Vec::new();
    if column.column_type().is_numeric() && value.contains(',') {
        if is_grouped_decimal(value, '.', ',') {
            let marks = if value.contains('.') { ",." } else { "," };
            ways.push(format!("for a decimal comma, use {}", reading(marks, ".", ColumnType::Real)));
        }
        if is_grouped_decimal(value, ',', '.') {
            let of = if value.contains('.') { ColumnType::Real } else { column.column_type() };
            ways.push(format!("for commas between thousands, use {}", reading(",", "", of)));
        }
    }
    if column.column_type() == ColumnType::Date && value.get(..10).and_then(calendar::date).is_some() {
        ways.push(format!("for the day alone, use {}", calling("substring", "1, 10", ColumnType::Date)));
    }
    if ways.is_empty() {
        "leave the column as text, or filter the value out".into()
    } else {
        ways.join("; ").into()
    }
}

/// Whether `value` is a number with these marks between its thousands and before its fraction.
fn is_grouped_decimal(value: &str, thousands: char, decimal: char) -> bool {
    let unsigned = value.strip_prefix(['-', '+']).unwrap_or(value);
    let (whole, fraction) = unsigned.split_once(decimal).unwrap_or((unsigned, "0"));
    let mut groups = whole.split(thousands);
    groups.next().is_some_and(is_digits)
        && groups.all(|group| group.len() == 3 && is_digits(group))
        && is_digits(fraction)
}
