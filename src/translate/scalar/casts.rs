//! The casts from text, and the other operations that fail the statement for a value that does not fit.
//! `xpath/cast.rs` and `xpath/date.rs` have the same rules for the merge engine.

use super::arithmetic;
use crate::translate::builder::Builder;
use crate::translate::sql::{Expr, Operator, SqlType, form, word};
use crate::xpath::cast::SPECIAL_DOUBLES;
use crate::xpath::date::INSTANT_OFFSET;
use crate::xpath::failure::{AFTER_CAST, MARK, OF_NODE, SHOWN, not_finite};
use crate::xpath::plan::Cast;

/// The zone that the text `{0}` ends with, or the empty string.
const ZONE: &str = "CASE WHEN substr({0}, length({0})) = 'Z' THEN 'Z'
  WHEN length({0}) > 15 AND substr({0}, length({0}) - 5, 1) IN ('+', '-') THEN substr({0}, length({0}) - 5) ELSE '' END";

/// Whether the month `{1}` of the year `{0}`, which is an integer, has the day `{2}`.
const IS_DAY: &str = "({0} > 0 AND {1} BETWEEN '01' AND '12' AND {2} BETWEEN '01' AND CASE
  WHEN {1} IN ('04', '06', '09', '11') THEN '30' WHEN {1} <> '02' THEN '31'
  WHEN {0} % 4 = 0 AND ({0} % 100 <> 0 OR {0} % 400 = 0) THEN '29' ELSE '28' END)";

/// Whether `{0}`, which starts with a date and the digits of a time, is a dateTime with no zone.
const IS_TIME: &str = "((length({0}) = 19 OR substr({0}, 20, 1) = '.' AND length({0}) > 20 AND ltrim(substr({0}, 21), '0123456789') = '')
  AND (substr({0}, 12, 2) < '24' OR rtrim(substr({0}, 14), '0:.') = '' AND substr({0}, 12, 2) = '24' AND substr({0}, 1, 10) <> '9999-12-31'))";

/// An expression of the type `of` that fails the statement with a message, when it is evaluated.
pub(crate) fn fail(sql: &mut Builder, message: &str, details: Vec<Expr>, of: SqlType) -> Expr {
    let message =
        Expr::chain(Operator::Concatenate, [vec![sql.data(&format!("{MARK}{message}"))], details].concat());
    sql.cast(form(sql.dialect.fail, [message]), of)
}

/// The same number. It fails for NaN and the infinities.
pub(crate) fn finite(sql: &mut Builder, user: &str, number: Expr) -> Expr {
    let (binding, [number]) = sql.bind([number]);
    let failure = fail(sql, &not_finite(user), Vec::new(), SqlType::Real);
    binding.around(form(
        "CASE WHEN {0} THEN {1} ELSE {2} END",
        [form(sql.dialect.is_finite, [number.clone()]), number, failure],
    ))
}

/// As `Text::Cast`. `node` is the number of the node that the text came from.
pub(crate) fn cast(sql: &mut Builder, to: Cast, text: Expr, node: Option<Expr>) -> Expr {
    let (outer, [text]) = sql.bind([text]);
    let (inner, [trimmed]) = sql.bind([form(sql.dialect.trim, [text.clone()])]);
    let converted = match to {
        Cast::Boolean => {
            form("CASE WHEN {0} IN ('true', '1') THEN '1' WHEN {0} IN ('false', '0') THEN '0' END", [trimmed])
        }
        Cast::Date | Cast::DateTime => canonical_date(sql, trimmed, to == Cast::DateTime),
        Cast::Integer | Cast::Decimal | Cast::Double => number_text(sql, to, trimmed),
    };
    let mut details = vec![form("substr({0}, 1, {1})", [text, Expr::Integer(SHOWN as i64)]), word("'\"'")];
    details.extend(node.into_iter().flat_map(|order| [sql.data(OF_NODE), sql.cast(order, SqlType::Text)]));
    details.push(sql.data(AFTER_CAST));
    let failure = fail(sql, &format!("{}\"", to.complaint()), details, SqlType::Text);
    outer.around(inner.around(converted).or_else(failure))
}

/// Text that `number()` reads as the value, or NULL.
fn number_text(sql: &mut Builder, to: Cast, text: Expr) -> Expr {
    let unsigned =
        "CASE WHEN substr({0}, 1, 1) = '+' AND substr({0}, 2, 1) <> '-' THEN substr({0}, 2) ELSE {0} END";
    let (binding, [unsigned]) = sql.bind([form(unsigned, [text.clone()])]);
    let arguments = [unsigned.clone(), sql.data(to.alphabet()), arithmetic::parse(sql, unsigned, None)];
    let plain =
        binding.around(form("CASE WHEN ltrim({0}, {1}) = '' AND {2} IS NOT NULL THEN {0} END", arguments));
    let specials = SPECIAL_DOUBLES.iter().filter(|_| to == Cast::Double);
    specials.fold(plain, |otherwise, (spelling, number)| {
        otherwise.or_else(form(
            "CASE WHEN {0} = {1} THEN {2} END",
            [text.clone(), sql.data(spelling), sql.data(number)],
        ))
    })
}

fn part(text: &Expr, start: i64, length: i64) -> Expr {
    form("substr({0}, {1}, {2})", [text.clone(), Expr::Integer(start), Expr::Integer(length)])
}

/// The fraction of a second with its point, and without zeros at the end.
fn fraction(local: &Expr) -> Expr {
    form("rtrim(rtrim(substr({0}, 20), '0'), '.')", [local.clone()])
}

/// What `body` makes of the text before the zone, and of the zone. `text` must be simple.
fn with_zone(sql: &mut Builder, text: Expr, body: impl FnOnce(&mut Builder, Expr, Expr) -> Expr) -> Expr {
    let zone = form(ZONE, [text.clone()]);
    let (binding, [local, zone]) =
        sql.bind([form("substr({0}, 1, length({0}) - length({1}))", [text, zone.clone()]), zone]);
    binding.around(body(sql, local, zone))
}

/// The canonical text, or NULL.
fn canonical_date(sql: &mut Builder, text: Expr, with_time: bool) -> Expr {
    with_zone(sql, text, |sql, local, zone| {
        let has_shape = |text, shape| form(sql.dialect.has_shape, [text, word(shape)]);
        let (shaped, is_time, canonical) = if with_time {
            let day = part(&local, 1, 10);
            let next_day = form(sql.dialect.next_day, [day]);
            let whole = "CASE WHEN {0} = '24' THEN {1} || 'T00:00:00' ELSE {2} || {3} END";
            (
                has_shape(
                    part(&local, 1, 19),
                    "'[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]T[0-9][0-9]:[0-5][0-9]:[0-5][0-9]'",
                ),
                form(IS_TIME, [local.clone()]),
                form(whole, [part(&local, 12, 2), next_day, part(&local, 1, 19), fraction(&local)]),
            )
        } else {
            (
                has_shape(local.clone(), "'[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]'"),
                word("TRUE"),
                local.clone(),
            )
        };
        let is_offset = has_shape(zone.clone(), "'[-+][01][0-9]:[0-5][0-9]'");
        let is_zone =
            form("({0} IN ('', 'Z') OR {1} AND substr({0}, 2) <= '14:00')", [zone.clone(), is_offset]);
        let year = sql.cast(part(&local, 1, 4), SqlType::Integer);
        let is_day = form(IS_DAY, [year, part(&local, 6, 2), part(&local, 9, 2)]);
        let zone = form("CASE WHEN substr({0}, 2) = '00:00' THEN 'Z' ELSE {0} END", [zone]);
        // Only the inner CASE may cast the digits.
        let cases = "CASE WHEN {0} AND {1} THEN CASE WHEN {2} AND {3} THEN {4} || {5} END END";
        form(cases, [shaped, is_zone, is_day, is_time, canonical, zone])
    })
}

/// As `Text::Instant`.
pub(crate) fn instant(sql: &mut Builder, canonical: Expr) -> Expr {
    let (binding, [canonical]) = sql.bind([canonical]);
    binding.around(with_zone(sql, canonical, |sql, local, zone| {
        let field = |text, start| sql.cast(form("('0' || {0})", [part(text, start, 2)]), SqlType::Integer);
        let offset = "CASE WHEN substr({0}, 1, 1) = '-' THEN -1 ELSE 1 END * ({1} * 60 + {2})";
        let offset = form(offset, [zone.clone(), field(&zone, 2), field(&zone, 5)]);
        let day = form(sql.dialect.day_number, [part(&local, 1, 10)]);
        let seconds = form(
            "{0} + (({1} * 24 + {2}) * 60 + {3} - {4}) * 60 + {5}",
            [
                Expr::Integer(INSTANT_OFFSET),
                day,
                field(&local, 12),
                field(&local, 15),
                offset,
                field(&local, 18),
            ],
        );
        form("({0} || {1})", [sql.cast(seconds, SqlType::Text), fraction(&local)])
    }))
}
