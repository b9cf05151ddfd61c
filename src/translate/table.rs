//! A row for each node of a set, with columns that are relative to it.

use super::number::Zero;
use super::positions::Numbering;
use super::sql::{Column, Expr, ORDER, Query, form, word};
use super::translator::{Focus, Translator, Type};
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

impl Translator<'_> {
    pub(super) fn table(&mut self, rows: &Nodes, columns: &[ColumnPlan]) -> Query {
        let set = self.nodes(rows, &Focus::START);
        let set = self.distinct(set);
        let (set, focus) = if columns.iter().any(|column| column.needs().is_positional()) {
            self.numbered(set, Numbering::Whole { reverse: false }, false)
        } else {
            let focus = Focus::on(&set.node);
            (set, focus)
        };
        let cells = columns.iter().map(|column| (self.cell(column, &focus), self.names.fresh("cell")));
        let mut cells: Vec<_> = cells.map(|(cell, name)| Column::new(&name, cell)).collect();
        if self.options.node_details {
            cells.insert(0, Column::new(ORDER, set.node.order.clone()));
        }
        Query { order_by: self.document_order(&set, false), ..set.select(cells).into() }
    }

    fn cell(&mut self, column: &ColumnPlan, focus: &Focus) -> Expr {
        let text = match &column.cells {
            Cells::All(nodes) => return self.array(nodes, column, focus),
            Cells::Number(number) => {
                let number = self.number(number, focus, Zero::Unsigned);
                return self.fitted(self.cast(number.sql, Type::Real), column, focus);
            }
            Cells::Text(text) => self.text(text, focus),
            Cells::First(nodes) => {
                self.summarize(nodes, focus, (true, Type::Text, word("NULL")), |this, nodes, focus| {
                    let set = this.first(nodes, focus);
                    let value = this.string_value(&set.node);
                    if set.is_outer() { value } else { Expr::subquery(set.select_one(value)) }
                })
            }
        };
        self.typed(text, column, focus)
    }

    fn array(&mut self, nodes: &Nodes, column: &ColumnPlan, focus: &Focus) -> Expr {
        let sqlite = match column.of {
            // SQLite's JSON would round a real to 15 digits.
            ColumnType::Real => "json_group_array(json(nullif(quote({0}), 'NULL')))",
            _ => "json_group_array({0})",
        };
        let template = self.pick(sqlite, "coalesce(jsonb_agg({0}), '[]')");
        let rows = self.values_in_order(nodes, focus);
        self.aggregate(rows, |this, text| form(template, [this.typed(text, column, focus)]))
    }

    /// Text as the column's type. Blank text is NULL.
    fn typed(&mut self, text: Expr, column: &ColumnPlan, focus: &Focus) -> Expr {
        let fits = match column.of {
            // Also gives the view's column its affinity, so that it compares as a table's does.
            ColumnType::Text => return self.cast(text, Type::Text),
            ColumnType::Integer => self.pick(
                "({0} = CAST({0} AS NUMERIC) AND {0} NOT GLOB '*[^-+0-9]*'\n  \
                 AND typeof(CAST({0} AS NUMERIC)) = 'integer')",
                "CASE WHEN {0} ~ '^[-+]?0*[0-9]{1,19}$'\n  \
                 THEN CAST({0} AS numeric) BETWEEN -9223372036854775808 AND 9223372036854775807 END",
            ),
            // A comparison with a number converts text only if all of it is a number.
            ColumnType::Real => self.pick(
                "({0} = CAST({0} AS NUMERIC) AND abs(CAST({0} AS REAL)) < 9e999)",
                "({0} ~ '^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?$')",
            ),
        };
        let trim = self.pick("trim({0}, char(32, 9, 10, 13))", r"btrim({0}, E' \t\n\r')");
        let text = form("nullif({0}, '')", [form(trim, [text])]);
        self.checked(text, column, focus, |this, text| {
            let fits = form(fits, [text.clone()]);
            if !this.is_postgres() || column.of == ColumnType::Integer {
                return (fits, text);
            }
            // A plain cast would raise an error for a number that is too near to zero.
            let number = this.parse_number(form("ltrim({0}, '+')", [text]), Zero::Unsigned);
            (form("({0} AND abs({1}) < 'Infinity')", [fits, number.clone()]), number)
        })
    }

    /// A real as the column's numeric type.
    fn fitted(&mut self, number: Expr, column: &ColumnPlan, focus: &Focus) -> Expr {
        let fits = match column.of {
            ColumnType::Integer => self.pick(
                "({0} = CAST({0} AS INTEGER))",
                "({0} = trunc({0}) AND {0} >= -(2 ^ 63) AND {0} < 2 ^ 63)",
            ),
            _ => self.pick("(abs({0}) < 9e999)", "(abs({0}) < 'Infinity')"),
        };
        self.checked(number, column, focus, |_, number| (form(fits, [number.clone()]), number))
    }

    /// Fails the statement for a value that does not fit the column. `convert` gives the test of
    /// that, and what to cast if it holds.
    fn checked(
        &mut self,
        value: Expr,
        column: &ColumnPlan,
        focus: &Focus,
        convert: impl FnOnce(&mut Self, Expr) -> (Expr, Expr),
    ) -> Expr {
        let to = if column.of == ColumnType::Integer { Type::Integer } else { Type::Real };
        let complaint = self.data(&format!("column {} is not {} at order ", column.name, column.of.noun()));
        let row = focus.node.as_ref().map_or(word("NULL"), |node| node.order.clone());
        let checked = self.bind([value], |this, [value]| {
            // Plain SQL cannot raise an error, but these two quote the text that they refuse.
            let refusal =
                this.pick("json_extract('0', {0} || {1} || ': ' || {2})", "({0} || {1} || ': ' || {2})");
            let refusal = this.cast(form(refusal, [complaint, row, value.clone()]), to);
            let (fits, converted) = convert(this, value.clone());
            form(
                "CASE WHEN {0} IS NULL THEN NULL WHEN {1} THEN {2} ELSE {3} END",
                [value, fits, this.cast(converted, to), refusal],
            )
        });
        self.cast(checked, to)
    }
}
