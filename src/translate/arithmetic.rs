//! IEEE arithmetic, from databases that have their own ideas. SQLite gives NULL for a division by
//! zero and may lack `floor` and `mod`. PostgreSQL raises errors for overflow, underflow and a
//! division by zero.

use super::number::{Numeric, Range, Zero};
use super::sql::{Expr, Operator, form, phrase, word};
use super::translator::{Translator, Type};
use crate::xpath::plan::{Arithmetic, Rounding};

const SQLITE_DIVIDE: &str =
    "CASE +{1} WHEN 0 THEN {0} * 9e999 WHEN '-0' THEN {0} * -9e999 ELSE {0} / {1} END";

const POSTGRES_ADD: &str = "CASE WHEN abs({0}) < 1e290 OR abs({1}) < 1e290 THEN {0} + {1}
  WHEN abs({0} / 2 + {1} / 2) >= 2 ^ 1023 THEN nullif(({0} / 2 + {1} / 2) * float8 'Infinity', 'NaN')
  ELSE {0} + {1} END";

const POSTGRES_MULTIPLY: &str = "nullif(CASE
  WHEN abs({0}) > 1 AND abs({1}) > 1 AND abs({1}) >= 1.7976931348623157e308 / abs({0})
  THEN sign({0}) * sign({1}) * float8 'Infinity'
  WHEN abs({0}) < 1 AND abs({1}) < 1 AND {0} <> 0 AND {1} <> 0 AND abs({1}) * 2 ^ 100 <= 2 ^ -975 / abs({0})
  THEN sign({0}) * sign({1}) * 0
  ELSE {0} * {1} END, 'NaN')";

const POSTGRES_DIVIDE: &str = "nullif(CASE
  WHEN {1} = 0 THEN {0} * CASE CAST({1} AS text) WHEN '-0' THEN float8 '-Infinity' ELSE float8 'Infinity' END
  WHEN abs({1}) < 1 AND abs({0}) >= 1.7976931348623157e308 * abs({1})
  THEN sign({0}) * sign({1}) * float8 'Infinity'
  WHEN abs({1}) > 1 AND abs({0}) < 1 AND {0} <> 0 AND abs({0}) * 2 ^ 1000 <= abs({1}) * 2 ^ -75
  THEN sign({0}) * sign({1}) * 0
  ELSE {0} / nullif({1}, 0) END, 'NaN')";

/// Long division in base 2, in which every subtraction is exact. `{2}` is infinity.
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

impl Translator<'_> {
    fn real(&self, number: Numeric) -> Expr {
        if number.range == Range::Any { number.sql } else { self.cast(number.sql, Type::Real) }
    }

    /// A known right operand allows the plain operators.
    pub(super) fn arithmetic_with_literal(
        &mut self,
        operator: Arithmetic,
        left: Numeric,
        (right, literal): (Numeric, f64),
        zero: Zero,
    ) -> Numeric {
        let cannot_fail = if self.is_postgres() {
            left.range != Range::Any && right.range != Range::Any
        } else {
            zero == Zero::Unsigned
        };
        match operator {
            Arithmetic::Modulo
                if (left.range, right.range) == (Range::Natural, Range::Natural) && literal > 0.0 =>
            {
                Numeric { sql: left.sql.binary(Operator::Product("%"), right.sql), range: Range::Natural }
            }
            Arithmetic::Divide if cannot_fail && literal != 0.0 => {
                Numeric::any(self.real(left).binary(Operator::Product("/"), right.sql))
            }
            _ => self.arithmetic(operator, left, right, zero),
        }
    }

    pub(super) fn arithmetic(
        &mut self,
        operator: Arithmetic,
        left: Numeric,
        right: Numeric,
        zero: Zero,
    ) -> Numeric {
        let integers = [&left, &right].iter().filter(|number| number.range != Range::Any).count();
        if let (Some(sum), 2) = (sum_operator(operator), integers) {
            let is_natural =
                operator == Arithmetic::Add && (left.range, right.range) == (Range::Natural, Range::Natural);
            let is_wide = !self.is_postgres()
                || matches!(left.sql, Expr::Chain(Operator::Sum(_), _) | Expr::Column(..));
            let left = if is_wide { left.sql } else { self.cast(left.sql, Type::Integer) };
            return Numeric {
                sql: left.binary(sum, right.sql),
                range: if is_natural { Range::Natural } else { Range::Integer },
            };
        }
        // One real operand is enough to make SQLite's operators work on reals.
        let operands = if self.is_postgres() || integers == 2 {
            [self.real(left), self.real(right)]
        } else {
            [left.sql, right.sql]
        };
        Numeric::any(match zero {
            _ if self.is_postgres() => self.postgres_operation(operator, operands, integers),
            Zero::Unsigned => self.sqlite_operation(operator, operands),
            Zero::Signed => self.bind(operands, |this, [left, right]| {
                let [left_sign, right_sign] = [&left, &right].map(is_negative);
                let sign = match operator {
                    Arithmetic::Add => left_sign.binary(Operator::And, right_sign),
                    Arithmetic::Subtract => left_sign.compare(">", right_sign),
                    Arithmetic::Multiply | Arithmetic::Divide => left_sign.compare("<>", right_sign),
                    Arithmetic::Modulo => left_sign,
                };
                let left = form("({0} + 0.0)", [left]);
                let right = if operator == Arithmetic::Divide { right } else { form("({0} + 0.0)", [right]) };
                let result = this.sqlite_operation(operator, [left, right]);
                this.with_sign(result, sign)
            }),
        })
    }

    fn sqlite_operation(&mut self, operator: Arithmetic, [left, right]: [Expr; 2]) -> Expr {
        match operator {
            Arithmetic::Divide => self.apply(SQLITE_DIVIDE, [left, right]),
            Arithmetic::Modulo => self.apply(REMAINDER, [left, right, word("9e999")]),
            _ => left.binary(sum_operator(operator).unwrap_or(Operator::Product("*")), right),
        }
    }

    fn postgres_operation(
        &mut self,
        operator: Arithmetic,
        [left, right]: [Expr; 2],
        integers: usize,
    ) -> Expr {
        match (operator, sum_operator(operator)) {
            (_, Some(sum)) if integers > 0 => left.binary(sum, right),
            (Arithmetic::Add, _) => self.apply(POSTGRES_ADD, [left, right]),
            (Arithmetic::Subtract, _) => self.apply(POSTGRES_ADD, [left, form("(- {0})", [right])]),
            (Arithmetic::Multiply, _) if integers == 2 => left.binary(Operator::Product("*"), right),
            (Arithmetic::Multiply, _) => self.apply(POSTGRES_MULTIPLY, [left, right]),
            (Arithmetic::Divide, _) => self.apply(POSTGRES_DIVIDE, [left, right]),
            (Arithmetic::Modulo, _) => self.apply(REMAINDER, [left, right, word("float8 'Infinity'")]),
        }
    }

    /// Marks a zero as negative if `sign` holds.
    fn with_sign(&mut self, number: Expr, sign: Expr) -> Expr {
        self.apply("CASE WHEN {0} = 0 AND {1} THEN '-0' ELSE {0} END", [number, sign])
    }

    pub(super) fn negate(&mut self, number: Numeric, zero: Zero) -> Numeric {
        let number = self.real(number);
        Numeric::any(match zero {
            Zero::Unsigned => form("(- {0})", [number]),
            Zero::Signed => self.apply("CASE {0} WHEN 0 THEN '-0' ELSE 0.0 - {0} END", [number]),
        })
    }

    pub(super) fn round(&mut self, rounding: Rounding, number: Numeric, zero: Zero) -> Numeric {
        if number.range != Range::Any {
            return number;
        }
        // A cast drops the fraction. From 2^52 up there is none.
        let template = match rounding {
            Rounding::Floor => self.pick(
                "CASE WHEN abs({0}) < 5e15 THEN CAST({0} AS INTEGER) - ({0} < CAST({0} AS INTEGER)) + 0.0 ELSE {0} END",
                "floor({0})",
            ),
            Rounding::Ceiling => self.pick(
                "CASE WHEN abs({0}) < 5e15 THEN CAST({0} AS INTEGER) + ({0} > CAST({0} AS INTEGER)) + 0.0 ELSE {0} END",
                "ceil({0})",
            ),
            Rounding::Nearest => self.pick(
                "CASE WHEN abs({0}) < 5e15 THEN CAST({0} AS INTEGER) + ({0} - CAST({0} AS INTEGER) >= 0.5)\n  \
                 - ({0} - CAST({0} AS INTEGER) < -0.5) + 0.0 ELSE {0} END",
                "CASE WHEN {0} - floor({0}) >= 0.5 THEN ceil({0}) ELSE floor({0}) END",
            ),
        };
        Numeric::any(match zero {
            Zero::Unsigned => self.apply(template, [number.sql]),
            Zero::Signed => self.bind([number.sql], |this, [number]| {
                let rounded = form(template, [form("({0} + 0.0)", [number.clone()])]);
                this.with_sign(rounded, is_negative(&number))
            }),
        })
    }
}

fn sum_operator(operator: Arithmetic) -> Option<Operator> {
    match operator {
        Arithmetic::Add => Some(Operator::Sum("+")),
        Arithmetic::Subtract => Some(Operator::Sum("-")),
        _ => None,
    }
}

/// The plus keeps SQLite from converting `'-0'` to a number before it compares.
fn is_negative(number: &Expr) -> Expr {
    phrase("({0} < 0 OR +{0} = '-0')", [number.clone()])
}
