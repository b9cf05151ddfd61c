//! `xs:date` and `xs:dateTime`, for the years 1 to 9999. Both are held as their canonical text.

const SECONDS_PER_DAY: i64 = 86_400;

/// Added to an instant's seconds, so that all have twelve digits.
pub(crate) const INSTANT_OFFSET: i64 = 100_000_000_000;

struct Parts<'a> {
    /// The year, the month and the day.
    date: [i64; 3],
    /// The hour, the minute and the second.
    time: Option<[i64; 3]>,
    /// With its point, and without zeros at the end.
    fraction: &'a str,
    zone: &'a str,
    /// In minutes.
    offset: i64,
}

/// The numbers of `text`, which must be fields of these widths with the separator between them.
fn fields<const N: usize>(text: &str, widths: [usize; N], separator: char) -> Option<[i64; N]> {
    let (mut pieces, mut numbers) = (text.split(separator), [0; N]);
    for (number, width) in numbers.iter_mut().zip(widths) {
        let is_field = |piece: &&str| piece.len() == width && piece.bytes().all(|byte| byte.is_ascii_digit());
        *number = pieces.next().filter(is_field)?.parse().ok()?;
    }
    pieces.next().is_none().then_some(numbers)
}

fn days_in(year: i64, month: i64) -> i64 {
    match month {
        2 => 28 + i64::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

impl<'a> Parts<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let (date, rest) = text.split_at_checked(10)?;
        let date @ [year, month, day] = fields(date, [4, 2, 2], '-')?;
        let (clock, zone) = rest.split_at(rest.find(['Z', '+', '-']).unwrap_or(rest.len()));
        let offset = match zone {
            "" | "Z" => 0,
            _ => {
                let [hours, minutes] = fields(zone.strip_prefix(['+', '-'])?, [2, 2], ':')?;
                let size = Some(hours * 60 + minutes).filter(|&size| minutes < 60 && size <= 14 * 60)?;
                if zone.starts_with('-') { -size } else { size }
            }
        };
        let (mut time, mut fraction) = (None, "");
        if !clock.is_empty() {
            let (whole, rest) = clock.strip_prefix('T')?.split_at_checked(8)?;
            let digits = if rest.is_empty() { "0" } else { rest.strip_prefix('.')? };
            fraction = rest.trim_end_matches('0').trim_end_matches('.');
            let whole @ [hour, minute, second] = fields(whole, [2, 2, 2], ':')?;
            let is_end_of_day = whole == [24, 0, 0] && fraction.is_empty() && date != [9999, 12, 31];
            let is_valid = (hour < 24 && minute < 60 && second < 60 || is_end_of_day)
                && !digits.is_empty()
                && digits.bytes().all(|byte| byte.is_ascii_digit());
            time = Some(is_valid.then_some(whole)?);
        }
        let is_day = year > 0 && (1..=12).contains(&month) && (1..=days_in(year, month)).contains(&day);
        is_day.then_some(Self { date, time, fraction, zone, offset })
    }
}

/// The canonical text of a date or, `with_time`, of a dateTime. `None` if the text is not one.
pub(super) fn canonical(text: &str, with_time: bool) -> Option<String> {
    let Parts { date: [year, month, day], time, fraction, zone, offset } =
        Parts::of(text).filter(|parts| parts.time.is_some() == with_time)?;
    let zone = if offset == 0 && !zone.is_empty() { "Z" } else { zone };
    Some(match time {
        None => format!("{}{zone}", &text[..10]),
        Some([24, ..]) => {
            let (year, month, day) = match (day < days_in(year, month), month < 12) {
                (true, _) => (year, month, day + 1),
                (false, true) => (year, month + 1, 1),
                (false, false) => (year + 1, 1, 1),
            };
            format!("{year:04}-{month:02}-{day:02}T00:00:00{zone}")
        }
        Some(_) => format!("{}{fraction}{zone}", &text[..19]),
    })
}

/// Text that compares as the instants do: the seconds since the year 1 began, and then the fraction. A
/// double would lose digits of that. With no zone, the time is in UTC.
pub(crate) fn instant(canonical: &str) -> String {
    let Some(Parts { date: [year, month, day], time, fraction, offset, .. }) = Parts::of(canonical) else {
        return String::new();
    };
    let ([hour, minute, second], years) = (time.unwrap_or_default(), year - 1);
    let in_year = (1..month).map(|month| days_in(year, month)).sum::<i64>() + day - 1;
    let days = years * 365 + years / 4 - years / 100 + years / 400 + in_year;
    format!(
        "{}{fraction}",
        INSTANT_OFFSET + days * SECONDS_PER_DAY + (hour * 60 + minute - offset) * 60 + second
    )
}
