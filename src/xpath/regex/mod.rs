//! XPath's regular expressions (Functions and Operators 3.1, section 5.6), on the engine of the `regex` crate.
//!
//! `parser.rs` reads a pattern into that crate's syntax tree, with each class as its ranges of characters.
//! Matching then takes time linear in the text. `postgres.rs` writes the same tree for PostgreSQL.
//! An error here is a message, to which the caller adds the place.

mod classes;
mod literals;
mod parser;
pub(crate) mod postgres;

use std::fmt;
use std::sync::{Arc, OnceLock};

use regex_automata::meta;
use regex_syntax::hir::Hir;

pub(crate) use literals::{Anchor, Required};

/// The most bytes that a compiled pattern may take.
const MOST_BYTES: usize = 32 << 20;

/// How many of the patterns that are computed as a query runs are kept compiled.
const MOST_RECENT: usize = 64;

/// A compiled pattern. It is cheap to clone.
#[derive(Clone)]
pub(crate) struct Regex(Arc<Compiled>);

struct Compiled {
    source: String,
    flags: String,
    tree: Hir,
    groups: usize,
    matcher: meta::Regex,
    required: OnceLock<Option<Required>>,
}

/// A part of the third argument of `replace()`.
pub(crate) enum Piece {
    Character(char),
    /// What a group matched. The whole match is group 0.
    Group(usize),
}

impl Regex {
    pub(crate) fn new(source: &str, flags: &str) -> Result<Self, String> {
        let refuse =
            |why: String| format!("the pattern \"{}\" {why}", source.chars().take(60).collect::<String>());
        if let Some(flag) = flags.chars().find(|flag| !"smixq".contains(*flag)) {
            return Err(refuse(format!("has the unknown flag {flag:?}; the flags are s, m, i, x and q")));
        }
        let (tree, groups) = parser::parse(source, flags).map_err(refuse)?;
        let matcher = meta::Builder::new()
            .configure(meta::Config::new().nfa_size_limit(Some(MOST_BYTES)))
            .build_from_hir(&tree)
            .map_err(|_| refuse("is too large; use smaller counts in { }, or test string-length()".into()))?;
        let (source, flags, required) = (source.into(), flags.into(), OnceLock::new());
        Ok(Self(Arc::new(Compiled { source, flags, tree, groups, matcher, required })))
    }

    /// The one of `recent` that has this pattern, or else a new one, which is added to them.
    pub(crate) fn reusing<'a>(
        recent: &'a mut Vec<Self>,
        source: &str,
        flags: &str,
    ) -> Result<&'a Self, String> {
        if let Some(known) =
            recent.iter().rposition(|regex| regex.0.source == source && regex.0.flags == flags)
        {
            return Ok(&recent[known]);
        }
        recent.drain(..recent.len().saturating_sub(MOST_RECENT));
        recent.push(Self::new(source, flags)?);
        Ok(&recent[recent.len() - 1])
    }

    pub(crate) fn is_match(&self, text: &str) -> bool {
        // In XPath no line starts after a final line feed. Only a pattern with ^ first can match just there.
        if text.ends_with('\n')
            && self.0.tree.properties().look_set().contains(regex_syntax::hir::Look::StartLF)
        {
            return self.0.matcher.find(text).is_some_and(|found| found.start() < text.len());
        }
        self.0.matcher.is_match(text)
    }

    /// `None` if a match need have no string that is worth searching for.
    pub(crate) fn required(&self) -> Option<&Required> {
        self.0.required.get_or_init(|| Required::by(&self.0.tree)).as_ref()
    }

    /// Without `^` and `$`, a match in any part of a text is a match in the whole.
    pub(crate) fn has_anchors(&self) -> bool {
        !self.0.tree.properties().look_set().is_empty()
    }

    /// `replace()` and `tokenize()` take no pattern that can match nothing.
    pub(crate) fn require_progress(&self) -> Result<(), String> {
        if !self.0.matcher.is_match("") {
            return Ok(());
        }
        Err(format!(
            "the pattern \"{}\" matches the empty string; make it match a character, as with + for *",
            self.0.source
        ))
    }

    pub(crate) fn replacement(&self, text: &str) -> Result<Vec<Piece>, String> {
        let (mut pieces, mut characters) = (Vec::new(), text.chars().peekable());
        let refuse = || {
            format!(
                r#"the replacement "{text}" has a stray $ or \; write \$ or \\ for those, and $1 for a group"#
            )
        };
        while let Some(character) = characters.next() {
            pieces.push(match character {
                _ if self.0.flags.contains('q') => Piece::Character(character),
                '\\' => Piece::Character(
                    characters.next().filter(|next| matches!(next, '\\' | '$')).ok_or_else(refuse)?,
                ),
                '$' => {
                    let digit = |next: &char| next.to_digit(10).map(|digit| digit as usize);
                    let mut group = characters.next().as_ref().and_then(digit).ok_or_else(refuse)?;
                    while let Some(longer) = characters.peek().and_then(digit).map(|digit| group * 10 + digit)
                        && longer <= self.0.groups.max(9)
                    {
                        (group, _) = (longer, characters.next());
                    }
                    Piece::Group(group)
                }
                _ => Piece::Character(character),
            });
        }
        Ok(pieces)
    }

    /// Appends the result of `replace()` to `out`.
    pub(crate) fn replace(&self, text: &str, replacement: &str, out: &mut String) -> Result<(), String> {
        self.require_progress()?;
        let (pieces, mut copied) = (self.replacement(replacement)?, 0);
        for groups in self.0.matcher.captures_iter(text) {
            let Some(found) = groups.get_match() else { continue };
            out.push_str(&text[copied..found.start()]);
            copied = found.end();
            for piece in &pieces {
                match *piece {
                    Piece::Character(character) => out.push(character),
                    Piece::Group(group) => {
                        out.extend(groups.get_group(group).map(|span| &text[span.range()]))
                    }
                }
            }
        }
        out.push_str(&text[copied..]);
        Ok(())
    }

    pub(crate) fn tokenize<'a>(&'a self, text: &'a str) -> Result<impl Iterator<Item = &'a str>, String> {
        self.require_progress()?;
        Ok(self.0.matcher.split(text).filter(|_| !text.is_empty()).map(|span| &text[span.range()]))
    }
}

impl PartialEq for Regex {
    fn eq(&self, other: &Self) -> bool {
        (&self.0.source, &self.0.flags) == (&other.0.source, &other.0.flags)
    }
}

impl fmt::Debug for Regex {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Regex").field(&self.0.source).field(&self.0.flags).finish()
    }
}
