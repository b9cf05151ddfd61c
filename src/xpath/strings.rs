//! XPath's rules for strings. Positions and lengths count characters.

use super::plan::{Match, Rounding};

pub(crate) fn is_blank(character: char) -> bool {
    matches!(character, ' ' | '\t' | '\r' | '\n')
}

/// The pieces between blanks.
pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(is_blank).filter(|word| !word.is_empty())
}

pub(crate) fn substring(text: &str, start: f64, length: Option<f64>) -> &str {
    let start = Rounding::Nearest.apply(start);
    let end = length.map_or(f64::INFINITY, |length| start + Rounding::Nearest.apply(length));
    if start.is_nan() || end.is_nan() || end <= start {
        return "";
    }
    // The cast saturates, which clamps both infinities and positions before the first.
    let offset =
        |position: f64| text.char_indices().nth((position - 1.0) as usize).map_or(text.len(), |at| at.0);
    &text[offset(start)..offset(end)]
}

/// Appends the result of `translate()` to `out`.
pub(crate) fn translate(text: &str, from: &str, to: &str, out: &mut String) {
    let replace = |character: char| match from.chars().position(|listed| listed == character) {
        Some(index) => to.chars().nth(index),
        None => Some(character),
    };
    if text.len() < 128 {
        return out.extend(text.chars().filter_map(replace));
    }
    let ascii: [Option<char>; 128] = std::array::from_fn(|code| replace(char::from(code as u8)));
    out.extend(text.chars().filter_map(|character| {
        ascii.get(character as usize).map_or_else(|| replace(character), |known| *known)
    }));
}

/// Whether an `xml:lang` value is the wanted language or a variety of it.
pub(crate) fn is_language(declared: &str, wanted: &str) -> bool {
    declared.split_at_checked(wanted.len()).is_some_and(|(head, rest)| {
        head.eq_ignore_ascii_case(wanted) && (rest.is_empty() || rest.starts_with('-'))
    })
}

impl Match {
    pub(crate) fn holds(self, text: &str, part: &str) -> bool {
        match self {
            Self::Contains => text.contains(part),
            Self::StartsWith => text.starts_with(part),
            Self::EndsWith => text.ends_with(part),
        }
    }
}
