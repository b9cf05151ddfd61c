//! What a user is told about an input.

use std::borrow::Cow;
use std::fmt::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::source::option_to_exclude;
use crate::wording::{INCLUDE, KEEP_GOING, RECOVER};

/// How many characters of a line are shown on either side of a fault.
pub(super) const EXCERPT_CHARS: usize = 48;

/// A line and a column in characters, both from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Position {
    pub line: u64,
    pub column: u64,
}

impl Position {
    pub const START: Self = Self { line: 1, column: 1 };

    /// The position at the end of `text`, which starts at this one.
    pub fn after(self, text: &str) -> Self {
        match memchr::memrchr(b'\n', text.as_bytes()) {
            Some(last) => Self {
                line: self.line + memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64,
                column: text[last..].chars().count() as u64,
            },
            None => Self { line: self.line, column: self.column + text.chars().count() as u64 },
        }
    }
}

/// A point in a file, with the text around it.
#[derive(Clone, Debug)]
pub(super) struct Place {
    source: String,
    position: Option<Position>,
    before: String,
    after: String,
    /// The reference at this point, when the fault is in its entity's text.
    reference: Option<String>,
}

impl Place {
    /// The byte `offset` of `text`, a part of `source` that begins at `start`.
    pub fn new(source: &str, text: &str, start: Position, offset: usize) -> Self {
        let (before, after) = text.split_at(text.floor_char_boundary(offset));
        let position = start.after(before);
        let shown = before.chars().rev().take_while(|&c| c != '\n').take(EXCERPT_CHARS);
        let before = &before[before.len() - shown.map(char::len_utf8).sum::<usize>()..];
        let cut = if position.column - 1 > before.chars().count() as u64 { "..." } else { "" };
        Self {
            source: source.to_owned(),
            position: Some(position),
            before: format!("{cut}{before}"),
            after: after.chars().take_while(|&c| c != '\n').take(EXCERPT_CHARS).collect(),
            reference: None,
        }
    }

    /// The same point, for a fault inside the entity that `reference`, written there, stands for.
    pub fn inside(mut self, reference: String) -> Self {
        self.reference = Some(reference);
        self
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Printable(&self.source))?;
        match self.position {
            Some(Position { line, column }) => write!(f, ":{line}:{column}"),
            None => Ok(()),
        }
    }
}

/// Text that knows where each of its bytes came from.
pub(super) trait Locate {
    fn place(&self, offset: usize) -> Place;

    fn site(&self, offset: usize) -> Site<'_>
    where
        Self: Sized,
    {
        Site { text: self, offset }
    }
}

/// A point whose `Place`, which takes counting to find, is worked out only when something is wrong.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    text: &'a dyn Locate,
    offset: usize,
}

impl Site<'_> {
    pub fn plus(self, bytes: usize) -> Self {
        Self { offset: self.offset + bytes, ..self }
    }

    pub fn place(self) -> Place {
        self.text.place(self.offset)
    }

    #[cold]
    pub fn error(self, cause: impl Into<String>) -> XmlError {
        XmlError(Box::new(Details {
            place: self.place(),
            cause: cause.into(),
            hint: None,
            member: None,
            way_around: None,
        }))
    }

    /// `what` should be here, at the start of `rest`, and is not.
    #[cold]
    pub fn expected(self, what: &str, rest: &str) -> XmlError {
        self.error(match rest.chars().next() {
            None => format!("expected {what}, but the text ends here"),
            Some('\n') => format!("expected {what}, but found a line break"),
            Some(' ' | '\t') => format!("expected {what}, but found a space"),
            Some(c) if c.is_ascii_graphic() => format!("expected {what}, but found `{c}`"),
            Some(c) => format!("expected {what}, but found `{c}` (U+{:04X})", c as u32),
        })
    }
}

/// An entity's text, every byte of which is placed at the reference to it.
pub(super) struct Expansion<'a> {
    pub name: &'a str,
    pub reference: Site<'a>,
}

impl Locate for Expansion<'_> {
    fn place(&self, _: usize) -> Place {
        self.reference.place().inside(format!("&{};", brief(self.name)))
    }
}

/// An input that is missing, unreadable or not well-formed XML.
///
/// It prints as `file:line:column: cause`, then the source line and the way out, if there are any.
#[derive(Clone, Debug)]
pub struct XmlError(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    place: Place,
    cause: String,
    hint: Option<String>,
    /// The file's path inside a folder or an archive.
    member: Option<String>,
    /// How to read the other files there.
    way_around: Option<String>,
}

impl XmlError {
    /// A fault of a whole input.
    pub(super) fn of(source: &str, cause: impl Into<String>) -> Self {
        let place = Place { position: None, ..Place::new(source, "", Position::START, 0) };
        Self(Box::new(Details { place, cause: cause.into(), hint: None, member: None, way_around: None }))
    }

    pub(super) fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    pub(super) fn in_member(mut self, path: Option<&str>) -> Self {
        self.0.member = path.map(str::to_owned);
        self
    }

    /// For a fault that ends the load. If it lies in one file among several, says how to get the others.
    pub(crate) fn with_way_around(mut self) -> Self {
        self.0.way_around = self.0.member.as_deref().map(|path| {
            let exclude = option_to_exclude(path);
            format!("{exclude} leaves this file out, {INCLUDE} chooses files, and {KEEP_GOING} reads all the good ones")
        });
        self
    }

    /// Adds a way out to those that the hint has, unless it is among them.
    pub(super) fn another_hint(mut self, way_out: &str) -> Self {
        match self.0.hint.take() {
            Some(hint) if hint.contains(way_out) => self.hint(hint),
            Some(hint) => self.hint(format!("{hint}; {way_out}")),
            None => self.hint(way_out),
        }
    }

    /// Keeps only the first way out, which mends the text, for a reader that takes no options.
    pub(super) fn without_options(mut self) -> Self {
        if let Some(hint) = &mut self.0.hint
            && hint.contains(RECOVER.as_str())
            && let Some(end) = hint.find(", or ")
        {
            hint.truncate(end);
        }
        self
    }

    /// Adds recovery to the ways out of a fault in a DTD.
    pub(super) fn in_dtd(mut self) -> Self {
        match self.0.hint.take() {
            Some(hint) if hint.contains(RECOVER.as_str()) => self.hint(hint),
            Some(hint) => self.hint(format!("{hint}; {RECOVER} skips the declarations that cannot be read")),
            None => self.hint(format!("mend the DTD, or use {RECOVER} to skip what is broken in it")),
        }
    }

    /// The first line of the message.
    pub(super) fn headline(&self) -> String {
        let Details { place, cause, .. } = &*self.0;
        match &place.reference {
            Some(reference) => {
                format!("{place}: {}, in the text of {}", Printable(cause), Printable(reference))
            }
            None => format!("{place}: {}", Printable(cause)),
        }
    }

    /// The file's path as it was given, or the name of an input that is not a file.
    pub fn source_name(&self) -> &str {
        &self.0.place.source
    }

    /// The line of the fault, from 1, if it has a place.
    pub fn line(&self) -> Option<u64> {
        self.0.place.position.map(|position| position.line)
    }

    /// The column of the fault, in characters from 1, if it has a place.
    pub fn column(&self) -> Option<u64> {
        self.0.place.position.map(|position| position.column)
    }
}

impl fmt::Display for XmlError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.headline())?;
        let Details { place, hint, way_around, .. } = &*self.0;
        let (before, after) = (printable(&place.before), printable(&place.after));
        if !before.trim().is_empty() || !after.trim().is_empty() {
            write!(f, "\n  {before}{after}\n  {}^", " ".repeat(before.width()))?;
        }
        hint.iter().chain(way_around).try_for_each(|hint| write!(f, "\nhint: {}", Printable(hint)))
    }
}

impl std::error::Error for XmlError {}

/// A slip that was let pass, or a report of repairs. Each covers all the files of a load.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning(pub(crate) String);

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// A name from a document, cut to a length that suits a message.
pub(super) fn brief(name: &str) -> Cow<'_, str> {
    match name.char_indices().nth(120) {
        Some((cut, _)) => format!("{}...", &name[..cut]).into(),
        None => name.into(),
    }
}

pub(super) fn printable(text: &str) -> String {
    Printable(text).to_string()
}

/// Prints text with the characters that would steer a terminal spelled out.
struct Printable<'a>(&'a str);

impl fmt::Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '\t' => f.write_char(' '),
            '\0'..' ' | '\u{7F}'..='\u{9F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => {
                write!(f, "{}", c.escape_unicode())
            }
            c => f.write_char(c),
        })
    }
}
