//! The rule for a path's sample value.

/// An element's sample is the text that starts one of its path's first so many elements.
pub(crate) const ELEMENTS_SAMPLED: u64 = 200;
pub(crate) const SAMPLE_CHARACTERS: usize = 200;

/// The start of a value, trimmed, unless it is blank.
pub(crate) fn sample_of(value: &str) -> Option<String> {
    let value = value.trim_matches([' ', '\t', '\n', '\r']);
    (!value.is_empty()).then(|| value.chars().take(SAMPLE_CHARACTERS).collect())
}
