//! A fault in an XPath, with the place underlined.

use std::fmt;
use std::ops::Range;

use unicode_width::UnicodeWidthStr;

/// A range of bytes in the XPath's text.
pub(super) type Span = Range<usize>;

/// Characters of a long XPath that are shown on each side of the place.
const SHOWN_AROUND: usize = 40;

/// An XPath that cannot be compiled. It prints as the cause, the place underlined, and a hint.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct XPathError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    xpath: String,
    span: Span,
    message: String,
    hint: Option<String>,
}

impl XPathError {
    pub(super) fn new(span: Span, message: impl Into<String>) -> Self {
        Self(Box::new(Details { xpath: String::new(), span, message: message.into(), hint: None }))
    }

    /// For a part of XPath 3.1 that is left out.
    pub(super) fn unsupported(span: Span, what: &str) -> Self {
        Self::new(span, format!("twigsql does not support {what}"))
    }

    pub(super) fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    pub(super) fn moved_to(mut self, span: Span) -> Self {
        self.0.span = span;
        self
    }

    pub(super) fn in_xpath(mut self, xpath: &str) -> Self {
        xpath.clone_into(&mut self.0.xpath);
        self
    }

    /// The cause, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The bytes of the XPath that are at fault. Empty where something is missing at the end.
    pub fn span(&self) -> Range<usize> {
        self.0.span.clone()
    }

    /// The way out, if one is known.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }
}

impl fmt::Display for XPathError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { xpath, span, message, hint } = &*self.0;
        let part = |range: Span| xpath.get(range).unwrap_or_default();
        let before: String = shown(part(0..span.start).chars().rev()).chars().rev().collect();
        let place = shown(part(span.clone()).chars());
        let after = shown(part(span.end..xpath.len()).chars());
        let (indent, underline) = (" ".repeat(before.width()), "^".repeat(place.width().max(1)));
        write!(formatter, "{message}\n  {before}{place}{after}\n  {indent}{underline}")?;
        hint.iter().try_for_each(|hint| write!(formatter, "\nhint: {hint}"))
    }
}

impl std::error::Error for XPathError {}

/// The first characters, on one line.
fn shown(mut characters: impl Iterator<Item = char>) -> String {
    let visible = |character: char| if character.is_control() { ' ' } else { character };
    let text: String = characters.by_ref().take(SHOWN_AROUND).map(visible).collect();
    if characters.next().is_some() { text + "..." } else { text }
}

/// The candidate that `word` is most likely a slip for.
pub(crate) fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let allowed = word.chars().count().div_ceil(3).min(4);
    candidates
        .into_iter()
        .map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, candidate)| distance <= allowed && distance < candidate.chars().count())
        .min()
        .map(|(_, candidate)| candidate)
}
