//! Inferring a column's type from all its values. docs/tables.md states the rules.
//!
//! These are stricter than those for a type that was asked for: a value counts only if the type keeps all
//! that its spelling tells. So `01067` is an integer on request, and never by inference.

use super::calendar;
use crate::ColumnType;
use crate::xpath::strings::is_blank;

/// Every decimal with this many significant digits comes back from a double.
const SAFE_DIGITS: usize = 15;
/// Up to here, every integer is a double.
const EXACT_INTEGERS: u64 = 1 << 53;

/// A type, and whether a trimmed value fits it.
type Candidate = (ColumnType, fn(&str) -> bool);

/// In order of preference.
const CANDIDATES: [Candidate; 6] = [
    (ColumnType::Integer, |text| integer(text).is_some()),
    (ColumnType::Real, is_real),
    (ColumnType::Boolean, |text| matches!(text, "true" | "false")),
    (ColumnType::Date, |text| calendar::date(text).is_some()),
    (ColumnType::Timestamp, |text| is_timestamp(text, None)),
    (ColumnType::UtcTimestamp, |text| is_timestamp(text, Some(0))),
];

/// What some values say of their type. Blank ones say nothing.
#[derive(Clone, Copy, Default)]
pub(crate) struct TypeEvidence {
    /// A bit for each of [`CANDIDATES`] that some value does not fit.
    excluded: u8,
    has_value: bool,
    /// The longest fraction of a second, while the values may be timestamps.
    pub fraction_digits: u8,
}

impl TypeEvidence {
    #[inline]
    pub(crate) fn add(&mut self, text: &str) {
        if !self.is_text() {
            self.test(text.trim_matches(is_blank));
        }
    }

    fn test(&mut self, text: &str) {
        if text.is_empty() {
            return;
        }
        self.has_value = true;
        for (bit, (_, fits)) in CANDIDATES.iter().enumerate() {
            if self.excluded >> bit & 1 == 0 && !fits(text) {
                self.excluded |= 1 << bit;
            }
        }
        if let (ColumnType::Timestamp | ColumnType::UtcTimestamp, Some((_, fraction))) =
            (self.column_type(), text.split_once('.'))
        {
            let digits =
                fraction.bytes().take_while(u8::is_ascii_digit).take(calendar::MICROSECOND_DIGITS).count();
            self.fraction_digits = self.fraction_digits.max(digits as u8);
        }
    }

    /// Whether no further value can change the type.
    #[inline]
    pub(crate) fn is_text(self) -> bool {
        self.excluded == (1 << CANDIDATES.len()) - 1
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.excluded |= other.excluded;
        self.has_value |= other.has_value;
        self.fraction_digits = self.fraction_digits.max(other.fraction_digits);
    }

    /// All that the type depends on. The bits of several sets of values merge by OR.
    pub(super) fn to_bits(self) -> u8 {
        self.excluded << 1 | u8::from(self.has_value)
    }

    pub(super) fn from_bits(bits: u8) -> Self {
        Self { excluded: bits >> 1, has_value: bits & 1 == 1, fraction_digits: 0 }
    }

    pub(crate) fn column_type(self) -> ColumnType {
        let first = CANDIDATES.get(self.excluded.trailing_ones() as usize).filter(|_| self.has_value);
        first.map_or(ColumnType::Text, |&(of, _)| of)
    }
}

/// Whether a trimmed value alone would make a column numeric.
pub(crate) fn is_number(text: &str) -> bool {
    integer(text).is_some() || is_real(text)
}

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Digits with an optional minus, and no leading zero.
fn is_plain_whole(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    is_digits(digits) && (digits == "0" || !digits.starts_with('0'))
}

fn integer(text: &str) -> Option<i64> {
    if is_plain_whole(text) && text != "-0" { text.parse().ok() } else { None }
}

fn is_real(text: &str) -> bool {
    let (mantissa, exponent) =
        text.split_once(['e', 'E']).map_or((text, None), |(left, right)| (left, Some(right)));
    let (whole, fraction) =
        mantissa.split_once('.').map_or((mantissa, None), |(left, right)| (left, Some(right)));
    // With neither a point nor a sign, `12e34` is more likely a hash or a part number.
    let is_marked = fraction.is_some() || exponent.is_some_and(|exponent| exponent.starts_with(['+', '-']));
    if !is_marked {
        return integer(text).is_some_and(|number| number.unsigned_abs() <= EXACT_INTEGERS);
    }
    if !is_plain_whole(whole) || !fraction.is_none_or(is_digits) {
        return false;
    }
    if exponent.is_none() && mantissa.len() <= SAFE_DIGITS {
        return true;
    }
    let Some(number) = text.parse().ok().filter(|number: &f64| number.is_finite()) else { return false };
    let shortest = format!("{number:e}");
    significant_digits(mantissa) == significant_digits(shortest.split('e').next().unwrap_or_default())
}

fn significant_digits(mantissa: &str) -> String {
    mantissa.replace(['-', '.'], "").trim_matches('0').to_owned()
}

/// Any other offset would be lost in Parquet and in PostgreSQL, which keep only the moment.
fn is_timestamp(text: &str, offset: Option<i16>) -> bool {
    calendar::timestamp(text).is_some_and(|timestamp| timestamp.is_exact && timestamp.offset == offset)
}
