//! The dates and timestamps of a table's cells: those of XML Schema that a database can hold.

use std::fmt;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use crate::xpath::date::Parts;

pub(super) const MICROSECOND_DIGITS: usize = 6;

pub(crate) struct Timestamp {
    /// In UTC, if there was a zone.
    pub clock: DateTime,
    /// The zone, in minutes ahead of UTC.
    pub offset: Option<i16>,
    /// The text had a time of day, and nothing finer than a microsecond.
    pub is_exact: bool,
}

/// Reads `YYYY-MM-DD`.
pub(crate) fn date(text: &str) -> Option<Date> {
    Parts::of(text, &[]).filter(|parts| parts.zone.is_empty()).map(|parts| parts.clock.date())
}

/// Reads a date, which may be followed by `T` or a space, `hh:mm:ss`, a fraction and a zone.
pub(crate) fn timestamp(text: &str) -> Option<Timestamp> {
    let parts = Parts::of(text, &['T', ' '])?;
    if text.get(11..13) == Some("24") || !parts.has_time && !parts.zone.is_empty() {
        return None;
    }
    let digits = parts.fraction.trim_start_matches('.');
    let padded = digits.bytes().chain(std::iter::repeat(b'0')).take(MICROSECOND_DIGITS);
    let microseconds = padded.fold(0, |number, digit| number * 10 + i64::from(digit - b'0'));
    let clock =
        parts.clock.checked_add(SignedDuration::from_micros(microseconds) - parts.ahead_of_utc()).ok()?;
    let (offset, is_exact) = (
        (!parts.zone.is_empty()).then_some(parts.offset),
        parts.has_time && digits.len() <= MICROSECOND_DIGITS,
    );
    (clock.year() > 0).then_some(Timestamp { clock, offset, is_exact })
}

/// How long after the start of a year a date or a timestamp is.
#[cfg(any(feature = "arrow", feature = "cli"))]
pub(crate) fn since_year(year: i16, text: &str) -> Option<SignedDuration> {
    Some(timestamp(text)?.clock.duration_since(jiff::civil::date(year, 1, 1).into()))
}

/// A precision is the number of digits in the fraction, which otherwise has no zeros at its end.
impl fmt::Display for Timestamp {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.clock.fmt(formatter)?;
        formatter.write_str(if self.offset.is_some() { "Z" } else { "" })
    }
}
