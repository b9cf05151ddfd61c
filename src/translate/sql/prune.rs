//! Drops the optional columns that nothing reads.

use std::collections::HashSet;

use super::{Expr, FromItem, Ident, SqlQuery};
use crate::xpath::with_stack;

pub(crate) fn prune(query: &mut SqlQuery) {
    Reads::default().query(query);
}

/// The columns that are read, as pairs of alias and name. A query is visited before the derived
/// tables that it reads, so the set is complete for each table by the time that it is pruned.
#[derive(Default)]
struct Reads(HashSet<(Ident, Ident)>);

impl Reads {
    fn query(&mut self, query: &mut SqlQuery) {
        with_stack(|| {
            query.order_by.iter_mut().for_each(|key| self.expr(&mut key.expr));
            for select in &mut query.selects {
                select.exprs_mut().for_each(|expr| self.expr(expr));
                for join in select.from.iter_mut().rev() {
                    join.on.iter_mut().for_each(|expr| self.expr(expr));
                    match &mut join.source {
                        FromItem::Function(call) => self.expr(call),
                        FromItem::Derived(_, derived) => self.derived(&join.alias, derived),
                        FromItem::Table(_) | FromItem::Cte(_) => {}
                    }
                }
            }
        });
    }

    fn derived(&mut self, alias: &Ident, query: &mut SqlQuery) {
        let is_read = |name: &Ident| self.0.contains(&(alias.clone(), name.clone()));
        for select in &mut query.selects {
            select.columns.retain(|column| !column.optional || column.name.as_ref().is_some_and(is_read));
        }
        self.query(query);
    }

    fn expr(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Column(alias, column) => {
                self.0.insert((alias.clone(), column.clone()));
            }
            Expr::Subquery(query) => self.query(query),
            _ => expr.operands_mut().iter_mut().for_each(|operand| self.expr(operand)),
        }
    }
}
