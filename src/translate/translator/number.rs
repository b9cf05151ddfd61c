//! Number expressions.

use super::hoist::Summary;
use super::{MOST_COPIED, Translator};
use crate::translate::optimize::rewrite::near_and_far;
use crate::translate::optimize::window::SidewaysPath;
use crate::translate::relation::SqlContext;
use crate::translate::relation::properties::{identity, string_value};
use crate::translate::scalar::arithmetic::{self, Numeric, SignedZero};
use crate::translate::scalar::conditions::{as_integer, not};
use crate::translate::scalar::lookup::is_among;
use crate::translate::sql::{Expr, Operator, SqlType, form, items, word};
use crate::xpath::plan::{Aggregate, Arithmetic, Nodes, Number};
use crate::xpath::with_stack;

impl Translator<'_> {
    /// A number that is no operand of further arithmetic, so that the sign of a zero does not matter.
    pub(super) fn number(&mut self, number: &Number, context: &SqlContext) -> Expr {
        self.numeric(number, context, None).expr
    }

    pub(super) fn numeric(&mut self, number: &Number, context: &SqlContext, zero: SignedZero) -> Numeric {
        let number = with_stack(|| match number {
            Number::Literal(literal) => arithmetic::literal(self.sql, *literal, zero),
            Number::FromText(text) => {
                let text = self.text(text, context);
                Numeric::real(arithmetic::parse(self.sql, text, zero))
            }
            Number::FromBool(test) => Numeric::natural(as_integer(self.boolean(test, context))),
            Number::Position => Numeric::natural(context.position.clone()),
            Number::Last => Numeric::natural(context.size.clone()),
            Number::Count(nodes) => Numeric::natural(self.count(nodes, context)),
            Number::Aggregate(aggregate, nodes) => {
                Numeric::real(self.aggregate(*aggregate, nodes, context, zero))
            }
            Number::StringLength(text) => Numeric::natural(form("length({0})", [self.text(text, context)])),
            Number::Negate(number) => {
                let number = self.numeric(number, context, zero);
                arithmetic::negate(self.sql, number, zero)
            }
            Number::Arithmetic(operator, left, right) => {
                let right_zero =
                    if *operator == Arithmetic::Divide { self.sql.dialect.negative_zero } else { zero };
                let operands = [self.numeric(left, context, zero), self.numeric(right, context, right_zero)];
                let literal = if let Number::Literal(literal) = **right { Some(literal) } else { None };
                arithmetic::binary(self.sql, *operator, operands, literal, zero)
            }
            Number::Round(rounding, number) => {
                let number = self.numeric(number, context, zero);
                arithmetic::round(self.sql, *rounding, number, zero)
            }
        });
        Numeric { expr: self.sql.shallow(number.expr), ..number }
    }

    fn aggregate(
        &mut self,
        aggregate: Aggregate,
        nodes: &Nodes,
        context: &SqlContext,
        zero: SignedZero,
    ) -> Expr {
        let (is_sum, zero) = (
            aggregate == Aggregate::Sum,
            zero.filter(|_| matches!(aggregate, Aggregate::Min | Aggregate::Max)),
        );
        let empty = if is_sum { self.sql.cast(Expr::Integer(0), SqlType::Real) } else { word("NULL") };
        self.summarize(nodes, context, Summary::of_values(SqlType::Real, empty), |this, nodes, context| {
            if let Some(path) = SidewaysPath::without_duplicates(nodes, context).filter(|_| is_sum) {
                return this.running_sum(path);
            }
            let set = this.distinct_nodes(nodes, context);
            let text = string_value(this.sql, &set.node);
            let numbers = set.select_one(arithmetic::parse(this.sql, text, zero));
            this.sql
                .aggregate(numbers.into(), |sql, number| arithmetic::aggregate(sql, aggregate, number, zero))
        })
    }

    fn count(&mut self, nodes: &Nodes, context: &SqlContext) -> Expr {
        if self.depth <= MOST_COPIED
            && context.node.as_ref().is_some_and(|node| node.domain.is_some())
            && let Some([near, far]) = near_and_far(nodes)
        {
            return self.count_union(&near, &far, context);
        }
        let summary = Summary { reads_values: false, of: SqlType::Integer, empty: Expr::Integer(0) };
        self.summarize(
            nodes,
            context,
            summary,
            |this, nodes, context| match SidewaysPath::without_duplicates(nodes, context) {
                Some(path) => this.running_count(path),
                None => this.distinct_nodes(nodes, context).scalar(word("count(*)")),
            },
        )
    }

    /// `count(near | far)` as the count of the far nodes, which is hoisted, plus the count of the near
    /// nodes that are not among them.
    fn count_union(&mut self, near: &Nodes, far: &Nodes, context: &SqlContext) -> Expr {
        let mut set = self.distinct_nodes(near, context);
        let wanted = identity(self.sql, &set.node);
        let is_far = if let Some(mut hoisted) = self.hoist(far, context, true) {
            let found = self.nodes(&hoisted.rest, &hoisted.anchors.context());
            let each = identity(self.sql, &found.node);
            let each = self.sql.join_each(&mut hoisted.anchors.from, found.select_one(each).into());
            hoisted.has_value(self.sql, each, wanted, SqlType::Text)
        } else {
            let found = self.nodes(far, context);
            let columns = items([("value", identity(self.sql, &found.node))]);
            is_among(self.sql, wanted, "far", found.select(columns))
        };
        set.keep(not(is_far));
        self.count(far, context).binary(Operator::Sum("+"), set.scalar(word("count(*)")))
    }
}
