//! Number expressions. NULL stands for NaN, which SQLite lacks and PostgreSQL holds equal to itself.

use super::sql::{Column, Expr, Join, Placement, Query, Select, form, word};
use super::sweep::Sweep;
use super::translator::{Focus, Translator, Type};
use crate::xpath::plan::{Aggregate, Arithmetic, Nodes, Number};
use crate::xpath::with_stack;

pub(super) struct Numeric {
    pub sql: Expr,
    pub range: Range,
}

/// What is known of a number. The first two are SQL integers, far from overflow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Range {
    Natural,
    Integer,
    Any,
}

/// Whether the sign of a zero matters, which it does only on the way to a divisor.
///
/// No function of SQLite's tells the two zeros apart. So where it matters, negative zero is the
/// text `'-0'`, which arithmetic reads as 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Zero {
    Unsigned,
    Signed,
}

/// A comparison with a number converts text only if all of it is a number, unlike `CAST`.
const SQLITE_PARSE: &str =
    "CASE WHEN CAST({0} AS NUMERIC) = {0} AND ltrim({0}, char(32, 9, 10, 13)) GLOB '[-.0-9]*'
  THEN CAST({0} AS REAL) END";

const SQLITE_PARSE_SIGNED: &str =
    "CASE WHEN CAST({0} AS NUMERIC) = {0} AND ltrim({0}, char(32, 9, 10, 13)) GLOB '[-.0-9]*'
  THEN CASE WHEN CAST({0} AS REAL) = 0 AND ltrim({0}, char(32, 9, 10, 13)) GLOB '-*' THEN '-0'
    ELSE CAST({0} AS REAL) END END";

/// A cast raises an error for bad syntax, and for a number that is out of range. A numeric can
/// test the range, but has its own limits on digits. So it gets only the first significant digits,
/// and an exponent that is clamped to a little beyond a float8's.
const POSTGRES_PARSE: &str = r"CASE
  WHEN {0} !~ E'^[ \t\r\n]*-?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?[ \t\r\n]*$' THEN NULL
  WHEN length({0}) < 200 AND {0} !~ '[eE][-+]?[0-9][0-9][0-9]' THEN CAST({0} AS float8)
  WHEN {0} !~ '^[^eE]*[1-9]' THEN CAST({0} AS float8)
  ELSE CASE WHEN {0} ~ '^[^0-9]*-' THEN -1 ELSE 1 END * CASE width_bucket(
      ('0.' || substring(replace({0}, '.', ''), '[1-9][0-9]{0,30}') || 'e' || greatest(-400, least(400,
        length(substring({0}, '^[^1-9.]*([0-9]*)')) - coalesce(length(substring({0}, '^[^1-9]*[.](0*)')), 0)
        + CASE WHEN {0} ~ '[eE]-' THEN -1 ELSE 1 END
          * concat('0', substring({0}, '[eE][-+]?0*([0-9]{0,12})'))::bigint)))::numeric,
      ARRAY[2.4703282292062328e-324, 1.797693134862315807e308])
    WHEN 0 THEN 0 WHEN 1 THEN abs(CAST({0} AS float8)) ELSE float8 'Infinity' END END";

/// Overflow raises an error, so huge numbers are summed at a smaller scale.
const POSTGRES_SUM: &str = "CASE WHEN coalesce(max(abs({0})), 0) < 1e290
  THEN 0 + coalesce(sum({0}) FILTER (WHERE abs({0}) < 1e290), 0)
  WHEN abs(sum({0} / 2 ^ 64) FILTER (WHERE abs({0}) > 1e-280)) >= 2 ^ 960
  THEN nullif(sum({0} / 2 ^ 64) FILTER (WHERE abs({0}) > 1e-280) * float8 'Infinity', 'NaN')
  ELSE sum({0} / 2 ^ 64) FILTER (WHERE abs({0}) > 1e-280) * 2 ^ 64 END";

impl Numeric {
    pub(super) fn any(sql: Expr) -> Self {
        Self { sql, range: Range::Any }
    }

    fn natural(sql: Expr) -> Self {
        Self { sql, range: Range::Natural }
    }
}

impl Translator<'_> {
    pub(super) fn number(&mut self, number: &Number, focus: &Focus, zero: Zero) -> Numeric {
        let zero = self.pick(zero, Zero::Unsigned);
        let number = with_stack(|| match number {
            Number::Literal(literal) => self.literal(*literal, zero),
            Number::FromText(text) => {
                let text = self.text(text, focus);
                Numeric::any(self.parse_number(text, zero))
            }
            Number::FromBool(test) => {
                Numeric::natural(form("CASE WHEN {0} THEN 1 ELSE 0 END", [self.boolean(test, focus)]))
            }
            Number::Position => Numeric::natural(focus.position.clone()),
            Number::Last => Numeric::natural(focus.size.clone()),
            Number::Count(nodes) => Numeric::natural(self.count(nodes, focus)),
            Number::Aggregate(aggregate, nodes) => {
                Numeric::any(self.aggregate_numbers(*aggregate, nodes, focus, zero))
            }
            Number::StringLength(text) => Numeric::natural(form("length({0})", [self.text(text, focus)])),
            Number::Negate(number) => {
                let number = self.number(number, focus, zero);
                self.negate(number, zero)
            }
            Number::Arithmetic(operator, left, right) => {
                let right_zero = if *operator == Arithmetic::Divide { Zero::Signed } else { zero };
                let (left, divisor) = (self.number(left, focus, zero), self.number(right, focus, right_zero));
                match **right {
                    Number::Literal(literal) => {
                        self.arithmetic_with_literal(*operator, left, (divisor, literal), zero)
                    }
                    _ => self.arithmetic(*operator, left, divisor, zero),
                }
            }
            Number::Round(rounding, number) => {
                let number = self.number(number, focus, zero);
                self.round(*rounding, number, zero)
            }
        });
        Numeric { sql: self.shallow(number.sql), ..number }
    }

    /// A fraction goes through the same cast from text as the data, so that equal spellings are equal.
    fn literal(&mut self, literal: f64, zero: Zero) -> Numeric {
        let is_negative_zero = literal == 0.0 && literal.is_sign_negative();
        if literal.fract() == 0.0 && literal.abs() < 1e9 && !is_negative_zero {
            let range = if literal < 0.0 { Range::Integer } else { Range::Natural };
            let sql = match self.options.bound {
                true => self.cast(Expr::Data(literal.to_string()), Type::Integer),
                false => Expr::Integer(literal as i64),
            };
            return Numeric { sql, range };
        }
        Numeric::any(match literal {
            _ if literal.is_nan() => self.null(Type::Real),
            _ if is_negative_zero && zero == Zero::Signed => word("'-0'"),
            f64::INFINITY => word(self.pick("9e999", "float8 'Infinity'")),
            f64::NEG_INFINITY => word(self.pick("(-9e999)", "float8 '-Infinity'")),
            _ => self.cast(Expr::Data(format!("{literal:?}")), Type::Real),
        })
    }

    /// `number()` of a string.
    pub(super) fn parse_number(&mut self, text: Expr, zero: Zero) -> Expr {
        let sqlite = if zero == Zero::Signed { SQLITE_PARSE_SIGNED } else { SQLITE_PARSE };
        self.apply(self.pick(sqlite, POSTGRES_PARSE), [text])
    }

    fn aggregate_numbers(&mut self, aggregate: Aggregate, nodes: &Nodes, focus: &Focus, zero: Zero) -> Expr {
        let is_extreme = matches!(aggregate, Aggregate::Min | Aggregate::Max);
        let zero = if is_extreme { zero } else { Zero::Unsigned };
        let empty =
            if aggregate == Aggregate::Sum { self.cast(Expr::Integer(0), Type::Real) } else { word("NULL") };
        self.summarize(nodes, focus, (true, Type::Real, empty), |this, nodes, focus| {
            if let (Aggregate::Sum, Some(sweep)) = (aggregate, Sweep::without_repeats(nodes, focus)) {
                return this.sum_along(sweep);
            }
            let set = this.nodes(nodes, focus);
            let set = this.distinct(set);
            let text = this.string_value(&set.node);
            let numbers = set.select_one(this.parse_number(text, zero));
            this.aggregate(numbers.into(), |this, number| {
                let extreme = word(if aggregate == Aggregate::Min { "min" } else { "max" });
                let result = match (aggregate, zero) {
                    (Aggregate::Sum, _) => form(this.pick("total({0})", POSTGRES_SUM), [number.clone()]),
                    (Aggregate::Avg, _) => {
                        let sum = form(this.pick("total({0})", POSTGRES_SUM), [number.clone()]);
                        form("({0} / nullif(count(*), 0))", [sum])
                    }
                    (_, Zero::Unsigned) => form("{1}({0})", [number.clone(), extreme]),
                    (_, Zero::Signed) => form(
                        "CASE WHEN {1}({0} + 0) = 0 AND total({0} = 0) = 0 THEN '-0' ELSE {1}({0} + 0) END",
                        [number.clone(), extreme],
                    ),
                };
                form("CASE WHEN count({0}) = count(*) THEN {1} END", [number, result])
            })
        })
    }

    /// An aggregate over the one column of `rows`, which is evaluated once for each row.
    pub(super) fn aggregate(&mut self, mut rows: Query, of: impl FnOnce(&mut Self, Expr) -> Expr) -> Expr {
        let alias = self.names.fresh("items");
        rows.selects[0].columns[0].name = Some("value".into());
        let result = of(self, Expr::column(&alias, "value"));
        let from = vec![Join::derived(Placement::Named, Query::fenced(rows), &alias)];
        Expr::subquery(Select::new(vec![Column::unnamed(result)], from, Vec::new()))
    }
}
