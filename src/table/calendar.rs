//! Dates and timestamps as XML Schema writes them, from the year 1 to 9999.

use std::fmt;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};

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
    let [year, month, day] = fields(text, b'-', 4)?;
    Date::new(year, month as i8, day as i8).ok().filter(|_| year > 0)
}

/// Reads a date, which may be followed by `T` or a space, `hh:mm:ss`, a fraction and a zone.
pub(crate) fn timestamp(text: &str) -> Option<Timestamp> {
    let (day, rest) = text.split_at_checked(10)?;
    let day = date(day)?;
    if rest.is_empty() {
        return Some(Timestamp { clock: day.into(), offset: None, is_exact: false });
    }
    let (time, rest) = rest.strip_prefix(['T', ' '])?.split_at_checked(8)?;
    let (fraction, zone) = rest.split_at(rest.find(['Z', '+', '-']).unwrap_or(rest.len()));
    let digits = match fraction {
        "" => "",
        _ => fraction.strip_prefix('.').filter(|digits| !digits.is_empty())?.trim_end_matches('0'),
    };
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let padded = digits.bytes().chain(std::iter::repeat(b'0')).take(MICROSECOND_DIGITS);
    let microseconds = padded.fold(0, |number, digit| number * 10 + i32::from(digit - b'0'));
    let [hour, minute, second] = fields(time, b':', 2)?.map(|field| field as i8);
    let local = day.to_datetime(Time::new(hour, minute, second, microseconds * 1000).ok()?);
    let offset = if zone.is_empty() { None } else { Some(offset(zone)?) };
    let clock = local.checked_sub(SignedDuration::from_mins(offset.unwrap_or(0).into())).ok()?;
    (clock.year() > 0).then_some(Timestamp { clock, offset, is_exact: digits.len() <= MICROSECOND_DIGITS })
}

fn offset(zone: &str) -> Option<i16> {
    let sign = match zone.as_bytes() {
        b"Z" => return Some(0),
        [b'+', ..] => 1,
        [b'-', ..] => -1,
        _ => return None,
    };
    let [hours, minutes] = fields(&zone[1..], b':', 2)?;
    (hours <= 14 && minutes < 60).then_some(sign * (hours * 60 + minutes))
}

/// Numbers between separators. All but the first have two digits.
fn fields<const N: usize>(text: &str, separator: u8, first_width: usize) -> Option<[i16; N]> {
    let (mut parts, mut numbers) = (text.as_bytes().split(|&byte| byte == separator), [0; N]);
    for (index, number) in numbers.iter_mut().enumerate() {
        let width = if index == 0 { first_width } else { 2 };
        let digits =
            parts.next().filter(|part| part.len() == width && part.iter().all(u8::is_ascii_digit))?;
        *number = digits.iter().fold(0, |number, digit| number * 10 + i16::from(digit - b'0'));
    }
    parts.next().is_none().then_some(numbers)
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
