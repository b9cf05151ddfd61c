//! Drops the optional columns that nothing reads.

use std::collections::HashSet;

use super::{Expr, Name, Query, Source};
use crate::xpath::with_stack;

pub(crate) fn prune(query: &mut Query) {
    Reads::default().query(query);
}

/// The pairs of alias and column met so far. Readers are visited before what they read.
#[derive(Default)]
struct Reads(HashSet<(Name, Name)>);

impl Reads {
    fn query(&mut self, query: &mut Query) {
        with_stack(|| {
            query.order_by.iter_mut().for_each(|key| self.expr(&mut key.expr));
            for select in &mut query.selects {
                select.exprs_mut().for_each(|expr| self.expr(expr));
                for join in select.from.iter_mut().rev() {
                    join.on.iter_mut().for_each(|expr| self.expr(expr));
                    match &mut join.source {
                        Source::Function(call) => self.expr(call),
                        Source::Derived(_, derived) => self.derived(&join.alias, derived),
                        Source::Table(_) | Source::Common(_) => {}
                    }
                }
            }
        });
    }

    fn derived(&mut self, alias: &Name, query: &mut Query) {
        let is_read = |name: &Name| self.0.contains(&(alias.clone(), name.clone()));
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
