//! Giving a row's cells their columns' types.

use super::Table;
use super::cell::Cell;
use crate::translate::Cells;
use crate::xpath::number;
use crate::{Error, Order, Result};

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
    /// The string values of the nodes that a column takes, and whether it matched more than those.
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
        untyped: impl Iterator<Item = Result<Untyped<'a, impl Iterator<Item = impl AsRef<str>>>>>,
        report: &mut TableReport,
    ) -> Result<Row> {
        let (row, mut cells) = (report.rows + 1, Vec::with_capacity(self.plans.len()));
        for (column, untyped) in self.plans.iter().zip(untyped) {
            let misfit = |value: &str| {
                let cut = value.char_indices().nth(QUOTED_CHARACTERS);
                let value = cut.map_or(value.to_owned(), |(end, _)| format!("{}...", &value[..end]));
                Error::Misfit { row, order, column: column.name.clone(), value, expected: column.of }
            };
            let typed = |text: &str| Cell::from_text(text, column.of).ok_or_else(|| misfit(text));
            cells.push(match untyped? {
                Untyped::Text(text) => typed(text)?,
                Untyped::Number(number) => {
                    Cell::from_number(number, column.of).ok_or_else(|| misfit(&number::format(number)))?
                }
                Untyped::Matches { values, .. } if matches!(column.cells, Cells::All(_)) => {
                    Cell::Array(values.map(|value| typed(value.as_ref())).collect::<Result<_>>()?)
                }
                Untyped::Matches { mut values, has_more } => {
                    let first = values.next().map_or(Ok(Cell::Null), |first| typed(first.as_ref()))?;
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
