//! XPath's numbers, which are IEEE 754 doubles, on databases that depart from that standard.

use crate::translate::builder::Builder;
use crate::translate::dialect::NegativeZero;
use crate::translate::sql::{Expr, Operator, SqlType, form, phrase, word};
use crate::xpath::plan::{Aggregate, Arithmetic, Rounding};

/// A number in SQL, and what is known of it.
pub(crate) struct Numeric {
    pub expr: Expr,
    pub class: NumberClass,
}

/// Numbers of the first two classes are SQL integers that are far from overflow, so they need no guards.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NumberClass {
    /// An integer that is not negative.
    Natural,
    Integer,
    /// A real, which may be infinite or NaN.
    Real,
}

/// How to keep the sign of a zero, or `None` to do nothing about it. The sign matters only in a
/// divisor, where `1 div -0` is negative infinity, and only some dialects need help to keep it.
pub(crate) type SignedZero = Option<&'static NegativeZero>;

/// `{0} mod {1}` by long division in base 2, in which every subtraction is exact. `{2}` is infinity.
/// PostgreSQL casts a constant even in a branch that is never taken, so each cast has its own guard.
const REMAINDER: &str = "CASE WHEN abs({0}) < abs({1}) THEN {0}
  WHEN {1} <> 0 AND abs({0}) < {2} THEN CASE WHEN {0} < 0 THEN -1 ELSE 1 END * CASE
  WHEN abs({0}) < 9e15 AND {0} = round({0}) AND {1} = round({1})
  THEN CAST(CAST(CASE WHEN abs({0}) < 9e15 THEN abs({0}) END AS bigint)
    % CAST(CASE WHEN abs({1}) < 9e15 THEN abs({1}) END AS bigint) AS float8)
  ELSE (WITH RECURSIVE division(rest, part) AS (SELECT abs({0}), abs({1})
    UNION ALL SELECT CASE WHEN rest >= part AND rest - part < part THEN rest - part ELSE rest END,
      CASE WHEN rest - part >= part THEN part * 2 WHEN rest < part THEN part / 2 ELSE part END
    FROM division WHERE rest >= abs({1}))
    SELECT min(rest) FROM division) END END";

impl Numeric {
    pub(crate) fn real(expr: Expr) -> Self {
        Self { expr, class: NumberClass::Real }
    }

    pub(crate) fn natural(expr: Expr) -> Self {
        Self { expr, class: NumberClass::Natural }
    }

    fn is_integer(&self) -> bool {
        self.class != NumberClass::Real
    }

    fn into_real(self, sql: &Builder) -> Expr {
        if self.is_integer() { sql.cast(self.expr, SqlType::Real) } else { self.expr }
    }
}

/// A fraction goes through the same cast from text as the data, so that equal spellings are equal.
pub(crate) fn literal(sql: &mut Builder, literal: f64, zero: SignedZero) -> Numeric {
    let is_negative_zero = literal == 0.0 && literal.is_sign_negative();
    if literal.fract() == 0.0 && literal.abs() < 1e9 && !is_negative_zero {
        let expr = match sql.bound {
            true => sql.cast(Expr::Data(literal.to_string()), SqlType::Integer),
            false => Expr::Integer(literal as i64),
        };
        let class = if literal < 0.0 { NumberClass::Integer } else { NumberClass::Natural };
        return Numeric { expr, class };
    }
    Numeric::real(match (literal, zero) {
        _ if literal.is_nan() => sql.null(SqlType::Real),
        (_, Some(zero)) if is_negative_zero => word(zero.stand_in),
        (f64::INFINITY, _) => word(sql.dialect.infinity),
        (f64::NEG_INFINITY, _) => word(sql.dialect.negative_infinity),
        _ => sql.cast(Expr::Data(format!("{literal:?}")), SqlType::Real),
    })
}

/// A number as an item of a sequence, where all are reals. It was translated with the builder's `item_zero`.
pub(crate) fn as_item(sql: &Builder, number: Numeric) -> Expr {
    let real = number.into_real(sql);
    // A column with a real's affinity would turn the stand-in into zero.
    if sql.item_zero.is_some() { sql.unindexed(real) } else { real }
}

/// The inverse, for a use with this `zero`.
pub(crate) fn of_item(sql: &mut Builder, item: Expr, zero: SignedZero) -> Expr {
    sql.divides_by_item |= zero.is_some();
    if sql.item_zero.is_some() && zero.is_none() { without_stand_in(item) } else { item }
}

/// `number()` of a string.
pub(crate) fn parse(sql: &mut Builder, text: Expr, zero: SignedZero) -> Expr {
    sql.apply(zero.map_or(sql.dialect.parse_number, |zero| zero.parse_number), [text])
}

/// `string()` of a number.
pub(crate) fn format(sql: &mut Builder, number: Numeric) -> Expr {
    match number.is_integer() {
        true => sql.cast(number.expr, SqlType::Text),
        false => sql.apply(sql.dialect.format_number, [number.expr]),
    }
}

/// A binary operator. `literal` is the right operand's value if that is known, which can rule out
/// a division by zero and so allow SQL's plain operator.
pub(crate) fn binary(
    sql: &mut Builder,
    operator: Arithmetic,
    [left, right]: [Numeric; 2],
    literal: Option<f64>,
    zero: SignedZero,
) -> Numeric {
    let integers = usize::from(left.is_integer()) + usize::from(right.is_integer());
    let are_natural = (left.class, right.class) == (NumberClass::Natural, NumberClass::Natural);
    let is_nonzero = literal.is_some_and(|literal| literal != 0.0);
    let cannot_overflow = integers == 2 || sql.dialect.overflow_guards.is_none();
    match operator {
        Arithmetic::Modulo if are_natural && is_nonzero => {
            Numeric::natural(plain(operator, left.expr, right.expr))
        }
        Arithmetic::Divide if is_nonzero && cannot_overflow && zero.is_none() => {
            Numeric::real(plain(operator, left.into_real(sql), right.expr))
        }
        Arithmetic::Add | Arithmetic::Subtract if integers == 2 => {
            let is_wide = matches!(left.expr, Expr::Chain(Operator::Sum(_), _) | Expr::Column(..));
            let left = if is_wide { left.expr } else { sql.wide_integer(left.expr) };
            let is_natural = are_natural && operator == Arithmetic::Add;
            let class = if is_natural { NumberClass::Natural } else { NumberClass::Integer };
            Numeric { expr: plain(operator, left, right.expr), class }
        }
        _ => {
            let needs_casts = integers == 2 || !sql.dialect.promotes_integers;
            let operands =
                [left, right].map(|side| if needs_casts { side.into_real(sql) } else { side.expr });
            Numeric::real(match zero {
                None => on_reals(sql, operator, operands, integers),
                Some(zero) => on_signed(sql, operator, operands, zero),
            })
        }
    }
}

fn plain(operator: Arithmetic, left: Expr, right: Expr) -> Expr {
    let operator = match operator {
        Arithmetic::Add => Operator::Sum("+"),
        Arithmetic::Subtract => Operator::Sum("-"),
        Arithmetic::Multiply => Operator::Product("*"),
        Arithmetic::Divide => Operator::Product("/"),
        Arithmetic::Modulo => Operator::Product("%"),
    };
    left.binary(operator, right)
}

/// `integers` is how many of the operands are small integers. One rules out the overflow of a sum,
/// and two that of a product.
fn on_reals(sql: &mut Builder, operator: Arithmetic, [left, right]: [Expr; 2], integers: usize) -> Expr {
    match (operator, &sql.dialect.overflow_guards, integers) {
        (Arithmetic::Add, Some(guards), 0) => sql.apply(guards.add, [left, right]),
        (Arithmetic::Subtract, Some(guards), 0) => sql.apply(guards.add, [left, form("(- {0})", [right])]),
        (Arithmetic::Multiply, Some(guards), 0 | 1) => sql.apply(guards.multiply, [left, right]),
        (Arithmetic::Divide, ..) => sql.apply(sql.dialect.divide, [left, right]),
        (Arithmetic::Modulo, ..) => sql.apply(REMAINDER, [left, right, word(sql.dialect.infinity)]),
        _ => plain(operator, left, right),
    }
}

/// The same, where a result of zero gets the sign that IEEE 754 gives it.
fn on_signed(sql: &mut Builder, operator: Arithmetic, operands: [Expr; 2], zero: &NegativeZero) -> Expr {
    let (binding, [left, right]) = sql.bind(operands);
    let [left_sign, right_sign] = [&left, &right].map(|side| phrase(zero.is_negative, [side.clone()]));
    let sign = match operator {
        Arithmetic::Add => left_sign.binary(Operator::And, right_sign),
        Arithmetic::Subtract => left_sign.compare(">", right_sign),
        Arithmetic::Multiply | Arithmetic::Divide => left_sign.compare("<>", right_sign),
        Arithmetic::Modulo => left_sign,
    };
    let right = if operator == Arithmetic::Divide { right } else { without_stand_in(right) };
    let result = on_reals(sql, operator, [without_stand_in(left), right], 0);
    binding.around(sql.apply(zero.with_sign, [result, sign]))
}

fn without_stand_in(number: Expr) -> Expr {
    form("({0} + 0.0)", [number])
}

pub(crate) fn negate(sql: &mut Builder, number: Numeric, zero: SignedZero) -> Numeric {
    let number = number.into_real(sql);
    Numeric::real(sql.apply(zero.map_or("(- {0})", |zero| zero.negate), [number]))
}

pub(crate) fn round(sql: &mut Builder, rounding: Rounding, number: Numeric, zero: SignedZero) -> Numeric {
    if number.is_integer() {
        return number;
    }
    let template = match rounding {
        Rounding::Floor => sql.dialect.floor,
        Rounding::Ceiling => sql.dialect.ceiling,
        Rounding::Truncate => sql.dialect.truncate,
        Rounding::Nearest => sql.dialect.round,
    };
    let Some(zero) = zero else { return Numeric::real(sql.apply(template, [number.expr])) };
    let (binding, [number]) = sql.bind([number.expr]);
    let rounded = form(template, [without_stand_in(number.clone())]);
    Numeric::real(binding.around(sql.apply(zero.with_sign, [rounded, phrase(zero.is_negative, [number])])))
}

/// An aggregate of the column `number`. SQL would skip a NULL, but one NaN must make the result NaN.
pub(crate) fn aggregate(sql: &Builder, aggregate: Aggregate, number: Expr, zero: SignedZero) -> Expr {
    let sum = || form(sql.dialect.sum, [number.clone()]);
    let extreme = |name| form(zero.map_or("{1}({0})", |zero| zero.extreme), [number.clone(), word(name)]);
    let result = match aggregate {
        Aggregate::Sum => sum(),
        Aggregate::Avg => form("({0} / nullif(count(*), 0))", [sum()]),
        Aggregate::Min => extreme("min"),
        Aggregate::Max => extreme("max"),
    };
    form("CASE WHEN count({0}) = count(*) THEN {1} END", [number, result])
}
