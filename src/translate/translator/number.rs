//! Number expressions.

use super::hoist::Reduction;
use super::{MOST_COPIED, Translator};
use crate::translate::optimize::rewrite::near_and_far;
use crate::translate::optimize::window::SidewaysPath;
use crate::translate::relation::properties::{identity, string_value};
use crate::translate::relation::{SqlContext, SqlNode};
use crate::translate::scalar::arithmetic::{self, NumberClass, Numeric, SignedZero};
use crate::translate::scalar::casts;
use crate::translate::scalar::conditions::{as_integer, not};
use crate::translate::scalar::lookup::is_among;
use crate::translate::sql::{Expr, Operator, SqlType, form, items, word};
use crate::xpath::plan::{Aggregate, Arithmetic, Nodes, Number};
use crate::xpath::with_stack;

impl Translator<'_> {
    /// A number as plain SQL, for every use but as an operand of further arithmetic.
    pub(super) fn number(&mut self, number: &Number, cx: &SqlContext) -> Expr {
        self.numeric(number, cx, None).expr
    }

    /// A number with its class. `zero` is set inside a divisor, where the sign of a zero matters.
    pub(super) fn numeric(&mut self, number: &Number, cx: &SqlContext, zero: SignedZero) -> Numeric {
        let number = with_stack(|| match number {
            Number::Literal(literal) => arithmetic::literal(self.sql, *literal, zero),
            Number::FromText(text) => {
                let text = self.text(text, cx);
                Numeric::real(arithmetic::parse(self.sql, text, zero))
            }
            Number::FromBool(test) => Numeric::natural(as_integer(self.boolean(test, cx))),
            Number::Position => Numeric::natural(cx.position.clone()),
            Number::Last => Numeric::natural(cx.size.clone()),
            Number::Count(nodes) => Numeric::natural(self.count(nodes, cx)),
            Number::Aggregate(how, nodes) => Numeric::real(self.aggregate(*how, nodes, cx, zero)),
            Number::StringLength(text) => Numeric::natural(form("length({0})", [self.text(text, cx)])),
            Number::Negate(number) => {
                let number = self.numeric(number, cx, zero);
                arithmetic::negate(self.sql, number, zero)
            }
            Number::Arithmetic(operator, left, right) => {
                let right_zero =
                    if *operator == Arithmetic::Divide { self.sql.dialect.negative_zero } else { zero };
                let operands = [self.numeric(left, cx, zero), self.numeric(right, cx, right_zero)];
                let literal = if let Number::Literal(literal) = **right { Some(literal) } else { None };
                arithmetic::binary(self.sql, *operator, operands, literal, zero)
            }
            Number::Round(rounding, number) => {
                let number = self.numeric(number, cx, zero);
                arithmetic::round(self.sql, *rounding, number, zero)
            }
            Number::Abs(number) => {
                let Numeric { expr, class } = self.numeric(number, cx, None);
                Numeric { expr: form("abs({0})", [expr]), class }
            }
            Number::Finite(user, number) => match self.numeric(number, cx, None) {
                Numeric { expr, class: NumberClass::Real } => {
                    Numeric::real(casts::finite(self.sql, user, expr))
                }
                integer => integer,
            },
            Number::Variable(variable) => {
                Numeric::real(arithmetic::of_item(self.sql, self.value_of(*variable), zero))
            }
            Number::PositionOf(variable) => Numeric::natural(self.at(*variable).position),
            Number::SizeOf(variable) => Numeric::natural(self.at(*variable).size),
            Number::First(sequence) => {
                let first = self.first_item(sequence, cx);
                Numeric::real(arithmetic::of_item(self.sql, first, zero))
            }
            Number::Length(sequence) => Numeric::natural(self.length(sequence, cx)),
            Number::Namesakes(nodes) => {
                let (own, mut set) = (self.nodes(&Nodes::Context, cx).node, self.distinct_nodes(nodes, cx));
                let SqlNode { kind, name, .. } = set.node.clone();
                set.keep(form(
                    "({0} = {1} AND coalesce({2}, 0) = coalesce({3}, 0))",
                    [kind, own.kind, name, own.name],
                ));
                Numeric::natural(set.scalar(word("count(*)")))
            }
        });
        Numeric { expr: self.sql.shallow(number.expr), ..number }
    }

    fn aggregate(&mut self, how: Aggregate, nodes: &Nodes, cx: &SqlContext, zero: SignedZero) -> Expr {
        let is_sum = how == Aggregate::Sum;
        let zero = zero.filter(|_| matches!(how, Aggregate::Min | Aggregate::Max));
        let empty = if is_sum { self.sql.cast(Expr::Integer(0), SqlType::Real) } else { word("NULL") };
        self.reduce(nodes, cx, Reduction::of_values(SqlType::Real, empty), |this, nodes, cx| {
            if let Some(path) = SidewaysPath::without_duplicates(nodes, cx).filter(|_| is_sum) {
                return this.running_sum(path);
            }
            let set = this.distinct_nodes(nodes, cx);
            let text = string_value(this.sql, &set.node);
            let numbers = set.select_one(arithmetic::parse(this.sql, text, zero));
            this.sql.aggregate(numbers.into(), |sql, number| arithmetic::aggregate(sql, how, number, zero))
        })
    }

    fn count(&mut self, nodes: &Nodes, cx: &SqlContext) -> Expr {
        if self.depth <= MOST_COPIED
            && cx.node.as_ref().is_some_and(|node| node.domain.is_some())
            && let Some([near, far]) = near_and_far(nodes)
        {
            return self.count_union(&near, &far, cx);
        }
        let reduction = Reduction { reads_values: false, of: SqlType::Integer, empty: Expr::Integer(0) };
        self.reduce(nodes, cx, reduction, |this, nodes, cx| {
            match SidewaysPath::without_duplicates(nodes, cx) {
                Some(path) => this.running_count(path),
                None => this.distinct_nodes(nodes, cx).scalar(word("count(*)")),
            }
        })
    }

    /// `count(near | far)` as the count of the far nodes, which is hoisted, plus the count of the near
    /// nodes that are not among them.
    fn count_union(&mut self, near: &Nodes, far: &Nodes, cx: &SqlContext) -> Expr {
        let mut set = self.distinct_nodes(near, cx);
        let wanted = identity(self.sql, &set.node);
        let is_far = if let Some(mut hoisted) = self.hoist(far, cx, true) {
            let found = self.nodes(&hoisted.rest, &hoisted.anchors.context());
            let each = identity(self.sql, &found.node);
            let each = self.sql.join_each(&mut hoisted.anchors.from, found.select_one(each).into());
            hoisted.has_value(self.sql, each, wanted, SqlType::Text)
        } else {
            let found = self.nodes(far, cx);
            let columns = items([("value", identity(self.sql, &found.node))]);
            is_among(self.sql, wanted, "far", found.select(columns))
        };
        set.keep(not(is_far));
        self.count(far, cx).binary(Operator::Sum("+"), set.scalar(word("count(*)")))
    }
}
