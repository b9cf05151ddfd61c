//! XPath's rules for numbers.

use super::plan::{Arithmetic, Rounding};
use super::strings::is_blank;

/// `number()` of a string. Beyond the standard it takes an exponent, as libxml2 does.
pub(crate) fn parse(text: &str) -> f64 {
    let text = text.trim_matches(is_blank);
    // Rust's grammar is the same, but for a leading + and the words "inf" and "nan".
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    if unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        text.parse().unwrap_or(f64::NAN)
    } else {
        f64::NAN
    }
}

/// `string()` of a number: the fewest digits that identify it, and never an exponent.
pub(crate) fn format(number: f64) -> String {
    match number {
        0.0 => "0".to_owned(),
        f64::INFINITY => "Infinity".to_owned(),
        f64::NEG_INFINITY => "-Infinity".to_owned(),
        _ => number.to_string(),
    }
}

pub(crate) fn is_true(number: f64) -> bool {
    number != 0.0 && !number.is_nan()
}

impl Rounding {
    pub(crate) fn apply(self, number: f64) -> f64 {
        match self {
            Self::Floor => number.floor(),
            Self::Ceiling => number.ceil(),
            Self::Truncate => number.trunc(),
            // Halves go up. floor(x + 0.5) would be wrong for 0.49999999999999994.
            Self::Nearest if number - number.floor() >= 0.5 => number.ceil(),
            Self::Nearest => number.floor(),
        }
    }
}

impl Arithmetic {
    pub(crate) fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Modulo => left % right,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_decimal_spellings_are_numbers() {
        for (text, number) in [(" 12\n", 12.0), ("-.5", -0.5), ("5.", 5.0), ("1.5e3", 1500.0), ("1E-2", 0.01)]
        {
            assert_eq!(parse(text), number, "{text:?}");
        }
        for text in ["", ".", "-", "+1", "--1", "12abc", "1 2", "inf", "-Infinity", "0x10", "1e", "\u{a0}1"] {
            assert!(parse(text).is_nan(), "{text:?}");
        }
    }

    #[test]
    fn numbers_print_without_exponents() {
        assert_eq!(format(1e21), "1000000000000000000000");
        assert_eq!(format(1e-7), "0.0000001");
        assert_eq!(format(-0.0), "0");
        assert_eq!(format(f64::NAN), "NaN");
    }

    #[test]
    fn halves_round_up_and_zero_keeps_its_sign() {
        let round = |number| Rounding::Nearest.apply(number);
        assert_eq!([2.5, -2.5, 0.499_999_999_999_999_94].map(round), [3.0, -2.0, 0.0]);
        assert_eq!(1.0 / round(-0.5), f64::NEG_INFINITY);
        assert_eq!(round(f64::INFINITY), f64::INFINITY);
    }
}
