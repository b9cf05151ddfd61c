//! The tokens of a DTD, read from a stack of texts: a subset, and the parameter entities open in it.

use std::path::PathBuf;
use std::rc::Rc;

use crate::xml::chars::{name_len, ncname_len, space_len, token_len};
use crate::xml::error::{Locate, Place, Position, Site, XmlError, brief};
use crate::xml::limits::{MAX_NESTING, nested_too_deep};

/// A DTD or an external parameter entity, in memory.
pub(super) struct DtdFile {
    pub name: String,
    pub path: PathBuf,
    pub text: Rc<str>,
    /// The position of `text`, which leaves out the text declaration.
    pub start: Position,
}

/// A run of a text that stays valid when the scanner moves on.
pub(super) struct Token {
    text: Rc<str>,
    start: usize,
    end: usize,
}

impl std::ops::Deref for Token {
    type Target = str;

    fn deref(&self) -> &str {
        &self.text[self.start..self.end]
    }
}

struct Frame {
    text: Rc<str>,
    at: usize,
    /// The parameter entity whose text this is.
    entity: Option<String>,
    file: Option<Rc<DtdFile>>,
}

pub(super) struct Scanner<'a> {
    top: Frame,
    below: Vec<Frame>,
    /// Where the bottom text starts in the document, if it is not a file of its own.
    origin: Site<'a>,
}

impl<'a> Scanner<'a> {
    pub fn of_document(text: &str, origin: Site<'a>) -> Self {
        Self { top: Frame { text: text.into(), at: 0, entity: None, file: None }, below: Vec::new(), origin }
    }

    pub fn of_file(file: Rc<DtdFile>, origin: Site<'a>) -> Self {
        Self {
            top: Frame { text: file.text.clone(), at: 0, entity: None, file: Some(file) },
            below: Vec::new(),
            origin,
        }
    }

    /// Goes on in the text of a parameter entity, whose reference has just been read.
    pub fn push(&mut self, entity: &str, text: Rc<str>, file: Option<Rc<DtdFile>>) -> Result<(), XmlError> {
        if self.frames().any(|frame| frame.entity.as_deref() == Some(entity)) {
            return Err(self.here().error(format!("the entity %{}; refers to itself", brief(entity))));
        }
        if self.depth() >= MAX_NESTING {
            return Err(nested_too_deep("entities", self.here()));
        }
        let frame = Frame { text, at: 0, entity: Some(entity.into()), file };
        self.below.push(std::mem::replace(&mut self.top, frame));
        Ok(())
    }

    /// Closes entities until `depth` are open.
    pub fn unwind(&mut self, depth: usize) {
        if let Some(frame) = self.below.drain(depth..).next() {
            self.top = frame;
        }
    }

    /// How many parameter entities are open.
    pub fn depth(&self) -> usize {
        self.below.len()
    }

    fn frames(&self) -> impl Iterator<Item = &Frame> {
        std::iter::once(&self.top).chain(self.below.iter().rev())
    }

    /// The innermost file being read. There is none in the internal subset.
    pub fn file(&self) -> Option<&Rc<DtdFile>> {
        self.frames().find_map(|frame| frame.file.as_ref())
    }

    pub fn offset(&self) -> usize {
        self.top.at
    }

    pub fn seek(&mut self, offset: usize) {
        self.top.at = offset;
    }

    pub fn advance(&mut self, len: usize) {
        self.top.at += len;
    }

    pub fn rest(&self) -> &str {
        &self.top.text[self.top.at..]
    }

    pub fn here(&self) -> Site<'_> {
        self.site(self.top.at)
    }

    pub fn expected(&self, what: &str) -> XmlError {
        self.here().expected(&format!("{what} in the DTD"), self.rest())
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        let found = self.rest().starts_with(symbol);
        self.advance(if found { symbol.len() } else { 0 });
        found
    }

    pub fn expect(&mut self, symbol: &str) -> Result<(), XmlError> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    /// Skips white space in the current text. False if there is none.
    pub fn eat_space(&mut self) -> bool {
        !self.take(space_len(self.rest())).is_empty()
    }

    pub fn take(&mut self, len: usize) -> Token {
        self.advance(len);
        Token { text: self.top.text.clone(), start: self.top.at - len, end: self.top.at }
    }

    fn take_some(&mut self, len: usize, what: &str) -> Result<Token, XmlError> {
        if len > 0 { Ok(self.take(len)) } else { Err(self.expected(what)) }
    }

    pub fn name(&mut self, what: &str) -> Result<Token, XmlError> {
        self.take_some(name_len(self.rest()), what)
    }

    /// The name of an entity or a notation, in which namespaces allow no colon.
    pub fn ncname(&mut self, what: &str) -> Result<Token, XmlError> {
        self.take_some(ncname_len(self.rest()), what)
    }

    pub fn name_token(&mut self) -> Result<Token, XmlError> {
        self.take_some(token_len(self.rest()), "a name token")
    }

    pub fn at_quote(&self) -> bool {
        self.rest().starts_with(['"', '\''])
    }

    /// The text between a pair of quotes, and its offset.
    pub fn literal(&mut self, what: &str) -> Result<(Token, usize), XmlError> {
        if !self.at_quote() {
            return Err(self.expected(&format!("{what} in quotes")));
        }
        let rest = self.rest().as_bytes();
        let len = memchr::memchr(rest[0], &rest[1..])
            .ok_or_else(|| self.here().error("this quote is never closed"))?;
        self.advance(1);
        let literal = self.take(len);
        self.advance(1);
        let start = literal.start;
        Ok((literal, start))
    }
}

impl Locate for Scanner<'_> {
    fn place(&self, offset: usize) -> Place {
        // The text of an internal entity has no place of its own, so its reference is shown.
        let mut frames = self.frames().enumerate();
        let (depth, frame) = frames
            .find(|(_, frame)| frame.file.is_some() || frame.entity.is_none())
            .unwrap_or((0, &self.top));
        let offset = if depth == 0 { offset } else { frame.at.saturating_sub(1) };
        let place = match &frame.file {
            Some(file) => Place::new(&file.name, &file.text, file.start, offset),
            None => self.origin.plus(offset).place(),
        };
        match &self.top.entity {
            Some(entity) if depth > 0 => place.inside(format!("%{};", brief(entity))),
            _ => place,
        }
    }
}
