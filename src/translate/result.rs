//! The outermost `SELECT`.

use super::number::Zero;
use super::sql::{self, Column, ORDER, Query, Select, form, word};
use super::translator::{Focus, Translator, Type};
use crate::xpath::plan::{Expr, Nodes, Property};

impl Translator<'_> {
    pub(super) fn result(&mut self, plan: &Expr) -> Query {
        if let Expr::Nodes(nodes) = plan {
            return self.rows(nodes);
        }
        let value = if self.options.context.is_some() {
            // As in a predicate, so that the caller's rows share what does not depend on their node.
            let context = self.nodes(&Nodes::Context, &Focus::START);
            let value = self.scalar(plan, &Focus::on(&context.node));
            sql::Expr::subquery(context.select_one(value))
        } else {
            self.scalar(plan, &Focus::START)
        };
        Select::new(vec![Column::new("value", value)], Vec::new(), Vec::new()).into()
    }

    fn scalar(&mut self, plan: &Expr, focus: &Focus) -> sql::Expr {
        match plan {
            Expr::Nodes(nodes) => self.property_of_first(Property::StringValue, nodes, focus),
            Expr::Text(text) => self.text(text, focus),
            Expr::Number(number) => {
                let number = self.number(number, focus, Zero::Unsigned);
                self.cast(number.sql, Type::Real)
            }
            Expr::Bool(test) => {
                let truth = form("CASE WHEN {0} THEN 1 ELSE 0 END", [self.boolean(test, focus)]);
                if self.is_postgres() { self.cast(truth, Type::Integer) } else { truth }
            }
        }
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
