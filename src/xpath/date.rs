//! `xs:date` and `xs:dateTime`, for the years 1 to 9999. Both are held as their canonical text.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time};

/// Added to an instant's seconds, so that all have twelve digits.
pub(crate) const INSTANT_OFFSET: i64 = 100_000_000_000;

/// A date or a dateTime, as it is written.
pub(crate) struct Parts<'a> {
    /// Whole seconds. `24:00:00` is the start of the next day.
    pub clock: DateTime,
    pub has_time: bool,
    /// With its point, and without zeros at the end.
    pub fraction: &'a str,
    pub zone: &'a str,
    /// In minutes ahead of UTC.
    pub offset: i16,
}

/// The numbers of `text`, which must be fields of these widths with the separator between them.
fn fields<const N: usize>(text: &str, widths: [usize; N], separator: char) -> Option<[i16; N]> {
    let (mut pieces, mut numbers) = (text.split(separator), [0; N]);
    for (number, width) in numbers.iter_mut().zip(widths) {
        let is_field = |piece: &&str| piece.len() == width && piece.bytes().all(|byte| byte.is_ascii_digit());
        *number = pieces.next().filter(is_field)?.parse().ok()?;
    }
    pieces.next().is_none().then_some(numbers)
}

impl<'a> Parts<'a> {
    /// One of `separators` comes before a time.
    pub(crate) fn of(text: &'a str, separators: &[char]) -> Option<Self> {
        let (date, rest) = text.split_at_checked(10)?;
        let [year, month, day] = fields(date, [4, 2, 2], '-')?;
        let date = Date::new(year, month as i8, day as i8).ok().filter(|_| year > 0)?;
        let (time, zone) = rest.split_at(rest.find(['Z', '+', '-']).unwrap_or(rest.len()));
        let offset = match zone {
            "" | "Z" => 0,
            _ => {
                let [hours, minutes] = fields(zone.strip_prefix(['+', '-'])?, [2, 2], ':')?;
                let size = Some(hours * 60 + minutes).filter(|&size| minutes < 60 && size <= 14 * 60)?;
                if zone.starts_with('-') { -size } else { size }
            }
        };
        if time.is_empty() {
            return Some(Self { clock: date.into(), has_time: false, fraction: "", zone, offset });
        }
        let (whole, rest) = time.strip_prefix(separators)?.split_at_checked(8)?;
        let digits = if rest.is_empty() { "0" } else { rest.strip_prefix('.')? };
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let fraction = rest.trim_end_matches('0').trim_end_matches('.');
        let clock = match fields(whole, [2, 2, 2], ':')?.map(|field| field as i8) {
            [24, 0, 0] if fraction.is_empty() => date.tomorrow().ok()?.into(),
            [hour, minute, second] => date.to_datetime(Time::new(hour, minute, second, 0).ok()?),
        };
        Some(Self { clock, has_time: true, fraction, zone, offset })
    }

    pub(crate) fn ahead_of_utc(&self) -> SignedDuration {
        SignedDuration::from_mins(self.offset.into())
    }
}

/// The canonical text of a date or, `with_time`, of a dateTime. `None` if the text is not one.
pub(super) fn canonical(text: &str, with_time: bool) -> Option<String> {
    let Parts { clock, fraction, zone, offset, .. } =
        Parts::of(text, &['T']).filter(|parts| parts.has_time == with_time)?;
    let zone = if offset == 0 && !zone.is_empty() { "Z" } else { zone };
    Some(if with_time { format!("{clock}{fraction}{zone}") } else { format!("{}{zone}", clock.date()) })
}

/// Text that compares as the instants do: the seconds since the year 1 began, and then the fraction. A
/// double would lose digits of that. With no zone, the time is in UTC.
pub(crate) fn instant(canonical: &str) -> String {
    let Some(parts) = Parts::of(canonical, &['T']) else { return String::new() };
    let elapsed = parts.clock.duration_since(jiff::civil::date(1, 1, 1).into()) - parts.ahead_of_utc();
    format!("{}{}", INSTANT_OFFSET + elapsed.as_secs(), parts.fraction)
}
