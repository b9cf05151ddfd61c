//! The outermost `SELECT`, for a query or for a table.

use super::Translator;
use super::sequence::sql_type;
use crate::translate::columns::{Cells, ColumnPlan, ColumnType, NodeValue};
use crate::translate::relation::items::SqlItems;
use crate::translate::relation::positions::{Numbering, document_order, first, numbered};
use crate::translate::relation::properties::string_value;
use crate::translate::relation::{SqlContext, SqlNodes};
use crate::translate::scalar::cells::TypedCell;
use crate::translate::scalar::conditions::as_integer;
use crate::translate::sql::*;
use crate::xpath::plan::{self, ItemType, Nodes, Property, Sequence};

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
            plan::Expr::Sequence(sequence) => {
                let mut all = self.outermost_items(sequence);
                let (rows, value) = (all.take_rows(), self.plain(all.item));
                let value = match sequence.of {
                    ItemType::Boolean => self.sql.cast(value, SqlType::Integer),
                    of => self.sql.cast(value, sql_type(of)),
                };
                SqlQuery {
                    order_by: all.order,
                    ..Select { columns: items([("value", value)]), ..rows }.into()
                }
            }
        }
    }

    fn outermost_items(&mut self, sequence: &Sequence) -> SqlItems {
        if self.options.context.is_none() {
            return self.items(sequence, &SqlContext::START);
        }
        let start = self.nodes(&Nodes::Context, &SqlContext::START);
        let found = self.items(sequence, &start.context());
        SqlItems::of_nodes(self.sql, start).join(self.sql, found)
    }

    /// The nodes of a whole plan and, if they are not to come in document order, the keys of their order.
    fn outermost_nodes(&mut self, nodes: &Nodes) -> (SqlNodes, Option<Vec<SortKey>>) {
        let Nodes::Listed(sequence) = nodes else {
            return (self.distinct_nodes(nodes, &SqlContext::START), None);
        };
        let mut listed = self.outermost_items(sequence);
        let order = std::mem::take(&mut listed.order);
        (listed.into_nodes(false), Some(order))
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
        let (set, listed) = self.outermost_nodes(nodes);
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
        let order_by = if set.single {
            Vec::new()
        } else {
            listed.unwrap_or_else(|| document_order(self.sql, &set, false))
        };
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
            Cells::Number(number) => {
                let number = self.number(number, cx);
                return cell.convert_number(self.sql, number);
            }
            Cells::Strings { items, is_array: false } => self.first_item(items, cx),
            Cells::Strings { items, .. } => {
                let rows = self.items(items, cx).sorted(self.sql, |_, item| item.value());
                return self.array(cell, rows);
            }
            Cells::First(Nodes::Listed(nodes)) => {
                Expr::subquery(SqlQuery { limit: Some(1), ..self.listed_values(cell.column, nodes, cx) })
            }
            Cells::All(Nodes::Listed(nodes)) => {
                let rows = self.listed_values(cell.column, nodes, cx);
                return self.array(cell, rows);
            }
            Cells::First(nodes) if matches!(cell.column.node_value, NodeValue::StringValue) => {
                self.property_of_first(Property::StringValue, nodes, cx, None)
            }
            Cells::First(nodes) => {
                let set = self.nodes(nodes, cx);
                let set = first(self.sql, set);
                let value = self.node_value(&cell.column.node_value, &set);
                if set.is_outer() { value } else { set.scalar(value) }
            }
            Cells::All(nodes) => {
                let set = self.nodes(nodes, cx).deduplicated(self.sql).with_own_columns(self.sql);
                let order_by = document_order(self.sql, &set, false);
                let value = self.node_value(&cell.column.node_value, &set);
                return self.array(cell, SqlQuery { order_by, ..set.select_one(value).into() });
            }
        };
        cell.convert_text(self.sql, text)
    }

    /// A JSON array of the texts that `rows` has, as the cell's type.
    fn array(&mut self, cell: TypedCell<'_>, rows: SqlQuery) -> Expr {
        let (dialect, is_real) = (self.sql.dialect, cell.column.of == ColumnType::Real);
        let array = if is_real { dialect.json_array_of_reals } else { dialect.json_array };
        self.sql.aggregate(rows, |sql, text| form(array, [cell.convert_text(sql, text)]))
    }

    /// What a column takes from each node of a sequence, in the sequence's order.
    fn listed_values(&mut self, column: &ColumnPlan, nodes: &Sequence, cx: &SqlContext) -> SqlQuery {
        let mut listed = self.items(nodes, cx).fenced(self.sql);
        let (order_by, set) = (std::mem::take(&mut listed.order), listed.into_nodes(true));
        let value = self.node_value(&column.node_value, &set);
        SqlQuery { order_by, ..set.select_one(value).into() }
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
