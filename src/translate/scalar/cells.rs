//! Converts values to the type of a table's column, and fails the statement for one that does not fit.

use super::arithmetic;
use crate::translate::builder::Builder;
use crate::translate::columns::{ColumnPlan, ColumnType};
use crate::translate::sql::{Expr, SqlType, Template, form};

/// A place in a table, which the error names.
#[derive(Clone, Copy)]
pub(crate) struct TypedCell<'a> {
    pub column: &'a ColumnPlan,
    /// The `"order"` of the row's node.
    pub row: &'a Expr,
}

impl TypedCell<'_> {
    /// Text as the column's type. In a numeric column, blank text is NULL.
    pub(crate) fn convert_text(self, sql: &mut Builder, text: Expr) -> Expr {
        let (fits, parsed_fits) = match self.column.of {
            // The cast gives a view's column its affinity, so that it compares as a table's does.
            ColumnType::Text => return sql.cast(text, SqlType::Text),
            ColumnType::Integer => (sql.dialect.spells_integer, None),
            ColumnType::Real => (sql.dialect.spells_real, sql.dialect.parsed_real_fits),
        };
        let text = form("nullif({0}, '')", [form(sql.dialect.trim, [text])]);
        self.checked(sql, text, fits, parsed_fits)
    }

    /// A number as the column's numeric type.
    pub(crate) fn convert_number(self, sql: &mut Builder, number: Expr) -> Expr {
        let is_integer = self.column.of == ColumnType::Integer;
        let fits = if is_integer { sql.dialect.is_integer } else { sql.dialect.is_finite };
        self.checked(sql, sql.cast(number, SqlType::Real), fits, None)
    }

    /// Casts a value that passes the test `fits`, and raises an error for any other but NULL. With
    /// `parsed_fits`, the value is parsed as a number first and must pass that test too.
    fn checked(self, sql: &mut Builder, value: Expr, fits: Template, parsed_fits: Option<Template>) -> Expr {
        let ColumnPlan { name, of, .. } = self.column;
        let to = if *of == ColumnType::Integer { SqlType::Integer } else { SqlType::Real };
        let complaint = sql.data(&format!("column {name} is not {} at order ", of.noun()));
        let (binding, [value]) = sql.bind([value]);
        let error = sql.cast(form(sql.dialect.raise, [complaint, self.row.clone(), value.clone()]), to);
        let (mut fits, mut converted) = (form(fits, [value.clone()]), value.clone());
        if let Some(template) = parsed_fits {
            converted = arithmetic::parse(sql, form("ltrim({0}, '+')", [converted]), None);
            fits = form(template, [fits, converted.clone()]);
        }
        let cases = "CASE WHEN {0} IS NULL THEN NULL WHEN {1} THEN {2} ELSE {3} END";
        sql.cast(binding.around(form(cases, [value, fits, sql.cast(converted, to), error])), to)
    }
}
