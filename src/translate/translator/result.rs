//! The outermost `SELECT`, for a query or for a table.

use super::Translator;
use crate::translate::columns::{Cells, ColumnPlan, ColumnType, NodeValue};
use crate::translate::relation::positions::{Numbering, document_order, first, numbered};
use crate::translate::relation::properties::string_value;
use crate::translate::relation::{SqlContext, SqlNodes};
use crate::translate::scalar::cells::TypedCell;
use crate::translate::scalar::conditions::as_integer;
use crate::translate::sql::*;
use crate::xpath::plan::{self, Nodes, Property};

impl Translator<'_> {
    pub(crate) fn result(&mut self, plan: &plan::Expr) -> SqlQuery {
        match plan {
            plan::Expr::Nodes(nodes) => self.rows(nodes),
            plan::Expr::Text(text) => self.one_row(|this, cx| this.text(text, cx)),
            plan::Expr::Number(number) => {
                self.one_row(|this, cx| this.sql.dialect.cast(this.number(number, cx), SqlType::Real))
            }
            plan::Expr::Bool(test) => self.one_row(|this, cx| {
                let truth = as_integer(this.boolean(test, cx));
                this.sql.wide_integer(truth)
            }),
        }
    }

    fn one_row(&mut self, value: impl FnOnce(&mut Self, &SqlContext) -> Expr) -> SqlQuery {
        let value = if self.options.context.is_some() {
            // The value is translated as in a predicate, so that what does not depend on the caller's
            // node is hoisted, and computed once for all the caller's rows.
            let start = self.nodes(&Nodes::Context, &SqlContext::START);
            let value = value(self, &start.context());
            start.scalar(value)
        } else {
            value(self, &SqlContext::START)
        };
        Select::new(items([("value", value)]), Vec::new()).into()
    }

    fn rows(&mut self, nodes: &Nodes) -> SqlQuery {
        let set = self.distinct_nodes(nodes, &SqlContext::START);
        let (node, options) = (&set.node, self.options);
        // For rows that come straight from `element`, an index holds all that is wanted but `docID`.
        let is_index_only = options.ids_only && node.parentmax.is_some() && !set.single;
        let doc = match self.sql.dialect.only_document {
            Some(only) if is_index_only => word(only).or_else(node.doc.clone()),
            _ => node.doc.clone(),
        };
        let mut columns = items([("docID", doc), (ORDER, node.order.clone())]);
        if options.node_details {
            let kind = self.sql.cast(node.kind.clone(), SqlType::Integer);
            columns.extend(items([("kind", kind), ("prefix", node.prefix.clone())]));
        }
        columns.extend(options.maxorder.then(|| SelectItem::new("maxorder", node.maxorder.clone())));
        columns.extend((!options.ids_only).then(|| SelectItem::new("value", string_value(self.sql, node))));
        let order_by = if set.single { Vec::new() } else { document_order(self.sql, &set, false) };
        SqlQuery { order_by, ..set.select(columns).into() }
    }

    /// A row for each of `rows`, with columns that have that node as their context.
    pub(crate) fn table(&mut self, rows: &Nodes, columns: &[ColumnPlan]) -> SqlQuery {
        let mut set = self.distinct_nodes(rows, &SqlContext::START);
        let mut cx = set.context();
        if columns.iter().any(|column| column.needs().is_positional()) {
            (set, cx) = numbered(self.sql, set, Numbering::Whole { reverse: false }, false);
        }
        let row = &set.node.order;
        let mut cells =
            Vec::from_iter(self.options.node_details.then(|| SelectItem::new(ORDER, row.clone())));
        for column in columns {
            let value = self.cell(TypedCell { column, row }, &cx);
            cells.push(SelectItem::new(&self.sql.alias("cell"), value));
        }
        SqlQuery { order_by: document_order(self.sql, &set, false), ..set.select(cells).into() }
    }

    fn cell(&mut self, cell: TypedCell<'_>, cx: &SqlContext) -> Expr {
        let text = match &cell.column.cells {
            Cells::Text(text) => self.text(text, cx),
            Cells::First(nodes) if matches!(cell.column.node_value, NodeValue::StringValue) => {
                self.property_of_first(Property::StringValue, nodes, cx, None)
            }
            Cells::First(nodes) => {
                let set = self.nodes(nodes, cx);
                let set = first(self.sql, set);
                let value = self.node_value(&cell.column.node_value, &set);
                if set.is_outer() { value } else { set.scalar(value) }
            }
            Cells::Number(number) => {
                let number = self.number(number, cx);
                return cell.convert_number(self.sql, number);
            }
            Cells::All(nodes) => {
                let (dialect, set) = (self.sql.dialect, self.nodes(nodes, cx));
                let is_real = cell.column.of == ColumnType::Real;
                let array = if is_real { dialect.json_array_of_reals } else { dialect.json_array };
                let set = set.deduplicated(self.sql).with_own_columns(self.sql);
                let order_by = document_order(self.sql, &set, false);
                let value = self.node_value(&cell.column.node_value, &set);
                let rows = SqlQuery { order_by, ..set.select_one(value).into() };
                return self.sql.aggregate(rows, |sql, text| form(array, [cell.convert_text(sql, text)]));
            }
        };
        cell.convert_text(self.sql, text)
    }

    fn node_value(&mut self, wanted: &NodeValue, set: &SqlNodes) -> Expr {
        let node = &set.node;
        match wanted {
            // A table with XML in it is refused before it is translated.
            NodeValue::StringValue | NodeValue::Xml => string_value(self.sql, node),
            NodeValue::Computed { text, is_null } => {
                let text = self.text(text, &set.context());
                let Some(is_null) = is_null else { return text };
                form("CASE WHEN {0} THEN NULL ELSE {1} END", [self.boolean(is_null, &set.context()), text])
            }
            NodeValue::Place => {
                let parts = [&node.doc, &node.order, &node.kind, &node.maxorder, &node.prefix];
                form("concat({0}, ' ', {1}, ' ', {2}, ' ', {3}, ' ', {4})", parts.map(Expr::clone))
            }
        }
    }
}
