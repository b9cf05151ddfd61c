//! The part of a file's text that is in memory, and where in the file it lies.

use std::io::{self, Read};

use quick_xml::parser::Parser;

use super::charset::Charset;
use super::decoder::{Decoder, Flaw, Step};
use super::messages::{describe, report};
use crate::xml::context::{Context, Slip};
use crate::xml::error::{EXCERPT_CHARS, Expansion, Locate, Place, Position, Site, XmlError};
use crate::xml::limits::{MAX_MARKUP, too_large};

/// Text that has been parsed is dropped once there is this much of it.
const SLIDE_AFTER: usize = 16 << 10;

/// A file being read, or the text of an entity.
pub(in crate::xml) struct Window<'a> {
    cx: &'a Context<'a>,
    origin: Origin<'a>,
    text: String,
    /// The offset in `text` of what is still to be parsed.
    pub cursor: usize,
    /// The position of the start of `text`.
    start: Position,
    /// Where each open construct began. The first `dropped_marks` are lines; the rest, offsets in `text`.
    marks: Vec<u64>,
    dropped_marks: usize,
}

/// Why a file is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::xml) enum Role {
    /// It is an input, perhaps in an encoding that overrides its own.
    Documents(Option<Charset>),
    /// It is a DTD or an entity. When read again it counts as expansion, and not as input.
    External { is_repeated: bool },
}

enum Origin<'a> {
    File(Box<File<'a>>),
    Entity(Expansion<'a>),
}

struct File<'a> {
    name: &'a str,
    decoder: Decoder<'a>,
    /// A step whose text has been taken, and whose news waits until that text is parsed.
    waiting: Option<Step>,
    role: Role,
    unreadable: bool,
    has_ended: bool,
    /// Whether it ends inside a character or a compressed stream.
    has_lost_bytes: bool,
}

impl<'a> Window<'a> {
    /// Call `start_document` next.
    pub fn file(cx: &'a Context<'a>, name: &'a str, reader: Box<dyn Read + 'a>, role: Role) -> Self {
        let forced = if let Role::Documents(forced) = role { forced } else { None };
        let file = File {
            name,
            decoder: Decoder::new(reader, forced),
            role,
            waiting: None,
            unreadable: false,
            has_ended: false,
            has_lost_bytes: false,
        };
        Self::new(cx, Origin::File(Box::new(file)), String::new())
    }

    pub fn entity(cx: &'a Context<'a>, expansion: Expansion<'a>, text: &str) -> Self {
        Self::new(cx, Origin::Entity(expansion), text.to_owned())
    }

    fn new(cx: &'a Context<'a>, origin: Origin<'a>, text: String) -> Self {
        Self { cx, origin, text, cursor: 0, start: Position::START, marks: Vec::new(), dropped_marks: 0 }
    }

    /// What is in memory and still to be parsed.
    #[inline]
    pub fn rest(&self) -> &str {
        &self.text[self.cursor..]
    }

    /// What was parsed last: at least a few characters, if there were any.
    pub fn behind(&self) -> &str {
        &self.text[..self.cursor]
    }

    #[inline]
    pub fn here(&self) -> Site<'_> {
        self.site(self.cursor)
    }

    pub fn position(&self) -> Position {
        self.start.after(self.behind())
    }

    /// Chooses the encoding, at the start of the file or at a pause before a declaration.
    /// `is_new` is false when only blank space of the same document came before.
    pub fn start_document(&mut self, is_new: bool) -> Result<(), XmlError> {
        (self.dropped_marks, self.cursor) = (0, self.text.len());
        self.marks.clear();
        let Origin::File(file) = &mut self.origin else { return Ok(()) };
        let is_entity = matches!(file.role, Role::External { .. });
        let choice = file.decoder.restart(is_new, is_entity).map_err(|error| file.fail(&error))?;
        let (charset, has_repeated_mark) = (file.decoder.charset, file.decoder.has_repeated_mark);
        let contradiction = choice.map_err(|(cause, hint)| self.here().error(cause).hint(hint))?;
        if has_repeated_mark {
            self.cx.load.slip(Slip::RepeatedMark, "it is read as one", || {
                self.here().error("the byte-order mark is repeated")
            })?;
        }
        let Some(cause) = contradiction else { return Ok(()) };
        let outcome = format!("the text is read as {}", charset.name());
        self.cx.load.slip(Slip::WrongEncoding, &outcome, || self.here().error(cause))
    }

    /// Whether the text in memory is nearly used up, and a pipe would have no more yet.
    #[inline]
    pub fn is_running_dry(&self) -> bool {
        const LONG_TAG: usize = 1024;
        self.text.len() - self.cursor < LONG_TAG
            && matches!(&self.origin, Origin::File(file) if file.decoder.has_run_dry)
    }

    /// Whether `fill` has met the end of the file.
    pub fn has_ended(&self) -> bool {
        matches!(&self.origin, Origin::File(file) if file.has_ended)
    }

    /// Whether the file has ended inside a character or a compressed stream.
    pub fn has_lost_bytes(&self) -> bool {
        matches!(&self.origin, Origin::File(file) if file.has_lost_bytes)
    }

    /// For when the loss has been reported.
    pub fn forget_lost_bytes(&mut self) {
        if let Origin::File(file) = &mut self.origin {
            file.has_lost_bytes = false;
        }
    }

    /// Whether an XML declaration follows the text that is in memory.
    pub fn before_declaration(&self) -> bool {
        matches!(&self.origin, Origin::File(file) if file.waiting.is_none() && file.decoder.at_declaration())
    }

    /// Reads more text, unless the file ends or an XML declaration comes next. It may move `cursor`.
    pub fn fill(&mut self) -> Result<bool, XmlError> {
        if self.rest().len() > MAX_MARKUP {
            return Err(too_large("this markup", self.here()));
        }
        self.slide();
        let old_len = self.text.len();
        while self.text.len() == old_len {
            let Origin::File(file) = &mut self.origin else { return Ok(false) };
            let step = match file.waiting.take() {
                Some(step) => step,
                None => file.decoder.step(&mut self.text).map_err(|error| file.fail(&error))?,
            };
            let (charset, added, role) = (file.decoder.charset, self.text.len() - old_len, file.role);
            let salvages = self.cx.options.salvage && matches!(role, Role::Documents(_));
            match step {
                Step::Text => {}
                Step::Pause if file.decoder.at_declaration() => return Ok(false),
                Step::Pause => return file.end(salvages).map(|()| false),
                step if added > 0 => file.waiting = Some(step),
                Step::Flaw(flaw) => {
                    let is_last = matches!(flaw, Flaw::Undecodable(_)) && file.decoder.is_spent();
                    if is_last && (salvages || file.decoder.cut.is_some()) {
                        file.has_lost_bytes = true;
                        continue;
                    }
                    file.has_lost_bytes = is_last && !self.cx.options.recover;
                    self.text.push(char::REPLACEMENT_CHARACTER);
                    self.cx.repair(|| describe(&flaw, charset, role, self.site(old_len)))?;
                }
                Step::Doubt(doubt) => report(self.cx, &doubt, charset, self.site(old_len))?,
            }
            if role == (Role::External { is_repeated: true }) {
                self.cx.budget.spend(added, self.here())?;
            } else {
                self.cx.budget.earn(added);
            }
        }
        Ok(true)
    }

    /// Like `fill`, where `<?xml ` is only text, as in a comment.
    pub fn fill_literal(&mut self) -> Result<bool, XmlError> {
        while !self.fill()? {
            match &mut self.origin {
                Origin::File(file) if file.decoder.at_declaration() => file.decoder.pass_declaration(),
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    /// Has `len` bytes in `rest`, if `fill` can get them.
    #[inline]
    pub fn want(&mut self, len: usize) -> Result<(), XmlError> {
        while self.text.len() - self.cursor < len && self.fill()? {}
        Ok(())
    }

    /// Reads on until `search` finds something in `rest` after `from`. It is shown each byte once.
    pub fn find(
        &mut self,
        mut from: usize,
        mut search: impl FnMut(&[u8]) -> Option<usize>,
    ) -> Result<Option<usize>, XmlError> {
        loop {
            let rest = self.rest().as_bytes();
            if from < rest.len() {
                if let Some(found) = search(&rest[from..]) {
                    return Ok(Some(from + found));
                }
                from = rest.len();
            }
            if !self.fill_literal()? {
                return Ok(None);
            }
        }
    }

    /// Where in `rest` the markup that `parser` delimits ends.
    pub fn delimit(&mut self, from: usize, mut parser: impl Parser) -> Result<Option<usize>, XmlError> {
        self.find(from, |bytes| parser.feed(bytes))
    }

    /// After a fault, passes over everything up to the next XML declaration. False if there is none.
    pub fn skip_to_declaration(&mut self) -> bool {
        loop {
            self.cursor = self.text.len();
            self.slide();
            let Origin::File(file) = &mut self.origin else { return false };
            file.waiting = None;
            match (!file.unreadable).then(|| file.decoder.step(&mut self.text)) {
                None | Some(Err(_)) => return false,
                Some(Ok(Step::Pause)) if !file.decoder.at_declaration() => return false,
                Some(Ok(Step::Pause)) => {
                    // One that opens a CDATA section or a comment is only quoted.
                    let before = self.text.trim_ascii_end();
                    if !before.ends_with("<![CDATA[") && !before.ends_with("<!--") {
                        return true;
                    }
                    file.decoder.pass_declaration();
                }
                Some(Ok(_)) => {}
            }
        }
    }

    /// Remembers the line of the cursor, at no cost until it is asked for.
    #[inline]
    pub fn push_mark(&mut self) {
        self.marks.push(self.cursor as u64);
    }

    #[inline]
    pub fn pop_mark(&mut self) {
        self.marks.pop();
        self.dropped_marks = self.dropped_marks.min(self.marks.len());
    }

    #[inline]
    pub fn has_marks(&self) -> bool {
        !self.marks.is_empty()
    }

    /// Words for the line of the last mark, to follow the name of what was opened there.
    pub fn opened_at(&self) -> String {
        let line = match (&self.origin, self.marks.last()) {
            (Origin::File(_), Some(&line)) if self.marks.len() == self.dropped_marks => line,
            (Origin::File(_), Some(&offset)) => self.start.after(&self.text[..offset as usize]).line,
            _ => return String::new(),
        };
        format!(", which opens on line {line}")
    }

    /// Drops the text that has been parsed, but for what an error message would show.
    fn slide(&mut self) {
        if self.cursor < SLIDE_AFTER {
            return;
        }
        let cut = self.text.floor_char_boundary(self.cursor - 4 * EXCERPT_CHARS);
        let mut counted = 0;
        for mark in &mut self.marks[self.dropped_marks..] {
            let offset = *mark as usize;
            if offset < cut {
                self.start = self.start.after(&self.text[counted..offset]);
                (counted, *mark) = (offset, self.start.line);
                self.dropped_marks += 1;
            } else {
                *mark -= cut as u64;
            }
        }
        self.start = self.start.after(&self.text[counted..cut]);
        self.text.drain(..cut);
        self.cursor -= cut;
    }
}

impl Locate for Window<'_> {
    fn place(&self, offset: usize) -> Place {
        match &self.origin {
            Origin::File(file) => Place::new(file.name, &self.text, self.start, offset),
            Origin::Entity(expansion) => expansion.place(offset),
        }
    }
}

impl File<'_> {
    /// Fails if the reader ended too soon, unless the parser is to salvage the text.
    fn end(&mut self, salvages: bool) -> Result<(), XmlError> {
        self.has_ended = true;
        let Some(error) = self.decoder.cut.take() else { return Ok(()) };
        self.has_lost_bytes = true;
        if salvages { Ok(()) } else { Err(self.fail(&error)) }
    }

    fn fail(&mut self, error: &io::Error) -> XmlError {
        self.unreadable = true;
        crate::xml::source::unreadable(self.name, error)
    }
}
