//! The outermost `SELECT`.

use super::number::Zero;
use super::sql::{self, Column, ORDER, Query, Select, form, word};
use super::translator::{Focus, Translator, Type};
use crate::xpath::plan::{Expr, Nodes};

impl Translator<'_> {
    pub(super) fn result(&mut self, plan: &Expr) -> Query {
        match plan {
            Expr::Nodes(nodes) => self.rows(nodes),
            Expr::Text(text) => self.one_row(|this, focus| this.text(text, focus)),
            Expr::Number(number) => self.one_row(|this, focus| {
                let number = this.number(number, focus, Zero::Unsigned);
                this.cast(number.sql, Type::Real)
            }),
            Expr::Bool(test) => self.one_row(|this, focus| {
                let truth = form("CASE WHEN {0} THEN 1 ELSE 0 END", [this.boolean(test, focus)]);
                if this.is_postgres() { this.cast(truth, Type::Integer) } else { truth }
            }),
        }
    }

    fn one_row(&mut self, value: impl FnOnce(&mut Self, &Focus) -> sql::Expr) -> Query {
        let value = if self.options.context.is_some() {
            // As in a predicate, so that the caller's rows share what does not depend on their node.
            let context = self.nodes(&Nodes::Context, &Focus::START);
            let value = value(self, &Focus::on(&context.node));
            sql::Expr::subquery(context.select_one(value))
        } else {
            value(self, &Focus::START)
        };
        Select::new(vec![Column::new("value", value)], Vec::new(), Vec::new()).into()
    }

    fn rows(&mut self, nodes: &Nodes) -> Query {
        let set = self.nodes(nodes, &Focus::START);
        let set = self.distinct(set);
        let node = &set.node;
        let mut doc = node.doc.clone();
        if self.options.ids_only && node.parentmax.is_some() && !set.single && !self.is_postgres() {
            // An index holds all else that is wanted, so with one document no row need be read.
            doc = word("(SELECT min(docID) FROM document HAVING count(*) = 1)").or_else(doc);
        }
        let mut columns = vec![Column::new("docID", doc), Column::new(ORDER, node.order.clone())];
        if self.options.node_details {
            columns.push(Column::new("kind", self.cast(node.kind.clone(), Type::Integer)));
            columns.push(Column::new("prefix", node.prefix.clone()));
        }
        if self.options.maxorder {
            columns.push(Column::new("maxorder", node.maxorder.clone()));
        }
        if !self.options.ids_only {
            columns.push(Column::new("value", self.string_value(node)));
        }
        let order_by = if set.single { Vec::new() } else { self.document_order(&set, false) };
        Query { order_by, ..set.select(columns).into() }
    }
}
