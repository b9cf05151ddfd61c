//! What a test requires of a string value, as strings to search for.

use crate::engine::storage::MAX_KEY_CHARS;
use crate::xpath::plan::{Bool, Comparison, Match, Nodes, Property, Text};
use crate::xpath::regex::{Anchor, Regex};
use crate::xpath::strings;

/// A value can pass the test only if it has one of the keys. So the empty string never does.
pub(crate) struct Needle<'t> {
    /// The test is of the string value of the first of these.
    pub subject: &'t Nodes,
    /// None is empty, or longer than [`MAX_KEY_CHARS`].
    pub(super) keys: Vec<String>,
    /// The end of the value at which the key must be, if any.
    pub(super) anchor: Option<Anchor>,
    /// White space may come before a key that is anchored at the start.
    pub(super) skips_blanks: bool,
    pub(super) proof: Proof<'t>,
    /// The test is `. = 'literal'`, which the blocks' inline values can answer.
    pub(super) is_equality: bool,
}

/// What shows that a value passes, without reading all of it.
#[derive(Clone, Copy)]
pub(super) enum Proof<'t> {
    /// It has a key.
    Key,
    /// Some part of it matches this pattern.
    Match(&'t Regex),
    Nothing,
}

impl<'t> Needle<'t> {
    pub(crate) fn of(test: &'t Bool) -> Option<Self> {
        let (value, literal, anchor) = match test {
            Bool::Matches(value, pattern) => return Self::of_pattern(value, pattern.compiled.as_ref()?),
            Bool::Match(Match::Contains, value, literal) => (value, literal.literal()?, None),
            Bool::Match(Match::EndsWith, value, literal) => (value, literal.literal()?, Some(Anchor::End)),
            Bool::Match(Match::StartsWith, value, literal)
            | Bool::CompareTexts(Comparison::Equal, value, literal) => {
                (value, literal.literal()?, Some(Anchor::Start))
            }
            _ => return None,
        };
        let is_contains = anchor.is_none();
        let (subject, part, anchor, skips_blanks) = match &**value {
            // The white space in the value can differ from the literal's, but not the words.
            Text::NormalizeSpace(value) => {
                let longest = strings::words(literal).max_by_key(|word| word.len())?;
                let first =
                    strings::words(literal).next().filter(|first| first.len() >= longest.len().min(3));
                match first.filter(|_| anchor == Some(Anchor::Start)) {
                    Some(first) => (subject_of(value)?, first, anchor, true),
                    None => (subject_of(value)?, longest, None, true),
                }
            }
            value => (subject_of(value)?, literal, anchor, false),
        };
        let key = key_in(part, anchor);
        let proof = if is_contains && key == literal { Proof::Key } else { Proof::Nothing };
        let is_equality = matches!(test, Bool::CompareTexts(..)) && !skips_blanks;
        (!key.is_empty()).then(|| Self { subject, keys: vec![key], anchor, skips_blanks, proof, is_equality })
    }

    fn of_pattern(value: &'t Text, regex: &'t Regex) -> Option<Self> {
        let (subject, required) = (subject_of(value)?, regex.required()?);
        Some(Self {
            subject,
            keys: required.literals.iter().map(|literal| key_in(literal, required.anchor)).collect(),
            anchor: required.anchor,
            skips_blanks: false,
            proof: if regex.has_anchors() { Proof::Nothing } else { Proof::Match(regex) },
            is_equality: false,
        })
    }

    /// A test that has a needle, with `.` for its subject.
    pub(crate) fn retargeted(test: &Bool) -> Bool {
        let mut test = test.clone();
        if let Bool::Matches(value, _) | Bool::Match(_, value, _) | Bool::CompareTexts(_, value, _) =
            &mut test
        {
            let value = match &mut **value {
                Text::NormalizeSpace(value) => &mut **value,
                value => value,
            };
            *value = Text::Of(Property::StringValue, Nodes::Context.into());
        }
        test
    }

    /// Whether this text can stand between an anchored key and its end of the value.
    pub(super) fn can_skip(&self, text: &[u8]) -> bool {
        text.iter().all(|&byte| self.skips_blanks && strings::is_blank(byte.into()))
    }
}

fn subject_of(value: &Text) -> Option<&Nodes> {
    if let Text::Of(Property::StringValue, nodes) = value { Some(nodes) } else { None }
}

/// As much of a literal as a key may have, from the end that is anchored.
fn key_in(literal: &str, anchor: Option<Anchor>) -> String {
    let excess = literal.chars().count().saturating_sub(MAX_KEY_CHARS);
    literal.chars().skip(if anchor == Some(Anchor::End) { excess } else { 0 }).take(MAX_KEY_CHARS).collect()
}
