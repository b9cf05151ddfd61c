//! The strings that every match of a pattern has, by which text can be searched for it.

use regex_syntax::hir::literal::{ExtractKind, Extractor};
use regex_syntax::hir::{Hir, HirKind, Look};

/// Enough for five letters in either case.
const MOST_LITERALS: usize = 32;
/// Shorter strings are too common to be worth searching for.
const LEAST_CHARS: usize = 3;
/// How far into a long concatenation to look.
const MOST_PARTS: usize = 32;

/// One end of a string.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Anchor {
    Start,
    End,
}

/// Text that matches the pattern has at least one of these strings.
#[derive(Clone, Debug)]
pub(crate) struct Required {
    pub literals: Vec<String>,
    /// The end of the text that has it, if that is known.
    pub anchor: Option<Anchor>,
}

impl Required {
    pub(super) fn by(pattern: &Hir) -> Option<Self> {
        let properties = pattern.properties();
        let anchored = |anchor, is_anchored: bool| {
            let literals = is_anchored.then(|| at_end(pattern, anchor))??;
            Some(Self { literals, anchor: Some(anchor) })
        };
        anchored(Anchor::Start, properties.look_set_prefix().contains(Look::Start))
            .or_else(|| anchored(Anchor::End, properties.look_set_suffix().contains(Look::End)))
            .or_else(|| Some(Self { literals: anywhere(pattern)?, anchor: None }))
    }
}

/// The most selective strings with which some part of the pattern must start.
fn anywhere(pattern: &Hir) -> Option<Vec<String>> {
    match pattern.kind() {
        HirKind::Capture(group) => anywhere(&group.sub),
        HirKind::Concat(parts) => {
            let from = |start: usize| {
                at_end(&Hir::concat(parts[start..].iter().take(MOST_PARTS).cloned().collect()), Anchor::Start)
            };
            // One more character narrows a search about as much as four times the strings widen it.
            let merit =
                |literals: &Vec<String>| 2 * shortest(literals) as i64 - i64::from(literals.len().ilog2());
            (0..parts.len().min(MOST_PARTS)).filter_map(from).max_by_key(merit)
        }
        _ => at_end(pattern, Anchor::Start),
    }
}

/// Strings of which every match has one at this end.
fn at_end(pattern: &Hir, end: Anchor) -> Option<Vec<String>> {
    let kind = if end == Anchor::Start { ExtractKind::Prefix } else { ExtractKind::Suffix };
    let extracted = Extractor::new().kind(kind).limit_total(MOST_LITERALS).extract(pattern);
    // A long literal is cut short, perhaps inside a character.
    let whole_characters = |bytes: &[u8]| bytes.utf8_chunks().map(|chunk| chunk.valid()).collect::<String>();
    let literals: Vec<_> =
        extracted.literals()?.iter().map(|literal| whole_characters(literal.as_bytes())).collect();
    (shortest(&literals) >= LEAST_CHARS).then_some(literals)
}

fn shortest(literals: &[String]) -> usize {
    literals.iter().map(|literal| literal.chars().count()).min().unwrap_or(0)
}
