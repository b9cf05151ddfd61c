//! A stream of bytes as pieces of clean text: line ends normalised, every character allowed.
//!
//! Documents that were concatenated can each have their own encoding. So decoding pauses before every
//! `<?xml `, and the parser, which knows whether a document has ended, restarts it or goes on.

use std::io::{self, Read};

use memchr::memmem::Finder;

use super::charset::{Charset, Converter};
use super::jis::Jis;
use super::sniff::{self, Refusal, Signature};
use crate::xml::chars::is_space;

const BUFFER: usize = 64 << 10;
/// To clear the whole buffer takes as long as to parse a small file.
const FIRST_BUFFER: usize = 8 << 10;

/// Room for a doubled byte-order mark and `<?xml `, in UTF-32.
const LOOKAHEAD: usize = 32;

/// After bad bytes only this much is decoded at a time, so that a file full of them takes linear time.
const CAUTIOUS_PIECE: usize = 256;

pub(super) enum Step {
    /// Nothing is amiss, and there may be more.
    Text,
    /// The input has ended, or an XML declaration comes next.
    Pause,
    /// After the text comes something that is not a character of XML.
    Flaw(Flaw),
    /// The text that comes next casts doubt on the declared encoding.
    Doubt(Doubt),
}

pub(super) enum Flaw {
    Forbidden(char),
    Undecodable(Vec<u8>),
}

pub(super) enum Doubt {
    NotAscii,
    LooksLikeUtf8,
    LooksLikeWindows(&'static str),
    /// The character before this point is only in Windows' version of the encoding.
    WindowsExtension(char, Jis),
}

pub(super) struct Decoder<'a> {
    reader: Box<dyn Read + 'a>,
    ended: bool,
    /// The reader gave less than was asked for, so a pipe has no more for now.
    pub has_run_dry: bool,
    /// Set if the reader ended too soon. What it gave until then is still decoded.
    pub cut: Option<io::Error>,
    /// Raw bytes: those before `start` are decoded, and those up to `limit` may be.
    raw: Vec<u8>,
    start: usize,
    limit: usize,
    end: usize,
    /// Whether an XML declaration begins at `limit`.
    declaration_ahead: bool,
    opener: Finder<'static>,

    forced: Option<Charset>,
    signature: Option<Signature>,
    /// Whether the current document starts with more than one byte-order mark.
    pub has_repeated_mark: bool,
    pub charset: Charset,
    converter: Converter,
    /// Whether the first bytes outside ASCII are still to be compared with the declared encoding.
    untested: bool,
    piece_len: usize,

    /// Decoded text, handed on as far as `cleaned`, and the bad bytes that follow it.
    decoded: String,
    cleaned: usize,
    undecodable: Option<Vec<u8>>,
    after_return: bool,
    flushed: bool,
}

impl<'a> Decoder<'a> {
    pub fn new(reader: Box<dyn Read + 'a>, forced: Option<Charset>) -> Self {
        Self {
            reader,
            ended: false,
            has_run_dry: false,
            cut: None,
            raw: vec![0; FIRST_BUFFER],
            start: 0,
            limit: 0,
            end: 0,
            declaration_ahead: false,
            opener: Finder::new(b"<?xml"),
            forced,
            signature: None,
            has_repeated_mark: false,
            charset: Charset::Utf8,
            converter: Charset::Utf8.converter(),
            untested: false,
            piece_len: BUFFER,
            decoded: String::new(),
            cleaned: 0,
            undecodable: None,
            after_return: false,
            flushed: false,
        }
    }

    /// Chooses the encoding of what comes next. Returns how its declaration is wrong, if it is.
    ///
    /// In an entity, unlike a document, a second byte-order mark is a character of the text.
    pub fn restart(
        &mut self,
        new_document: bool,
        is_entity: bool,
    ) -> io::Result<Result<Option<String>, Refusal>> {
        let enough = |head: &[u8]| head.len() >= 2 * LOOKAHEAD && memchr::memchr(b'>', head).is_some();
        while !enough(&self.raw[self.start..self.end]) && !self.ended && self.end - self.start < BUFFER - 4 {
            self.read()?;
        }
        let seen = Signature::of(&self.raw[self.start..self.end]);
        let marks = seen.charset.filter(|_| !is_entity).map_or(seen.mark, |charset| self.marks_len(charset));
        self.has_repeated_mark = marks > seen.mark;
        self.start += marks;
        // A mark still holds when blank space comes between it and the declaration.
        let signature = self.signature.filter(|earlier| !new_document && earlier.mark > 0).unwrap_or(seen);
        self.signature = Some(signature);
        let choice = sniff::choose(&self.raw[self.start..self.end], signature, self.forced);

        let declared = choice.as_ref().map_or(Charset::Utf8, |choice| choice.charset);
        if declared.width() > 1 || self.charset.width() > 1 {
            self.opener = Finder::new(&declared.spell("<?xml")).into_owned();
            self.compact(self.start);
        }
        self.charset = declared;
        self.converter = declared.converter();
        self.untested = self.forced.is_none() && declared != Charset::Utf8 && declared.width() == 1;
        self.pass_declaration();
        Ok(choice.map(|choice| choice.contradiction))
    }

    /// Whether decoding has paused before an XML declaration.
    pub fn at_declaration(&self) -> bool {
        self.declaration_ahead && self.start == self.limit && self.is_drained()
    }

    /// Goes on after a pause, in the same encoding.
    pub fn pass_declaration(&mut self) {
        self.find_limit(self.start + self.marks_len(self.charset) + 1);
    }

    /// The length of the byte-order marks that come next.
    fn marks_len(&self, charset: Charset) -> usize {
        let mark = charset.spell("\u{FEFF}");
        self.raw[self.start..self.end].chunks(mark.len()).take_while(|&unit| unit == mark).count()
            * mark.len()
    }

    /// Whether the last byte has been decoded.
    pub fn is_spent(&self) -> bool {
        self.ended && self.start == self.end
    }

    /// Appends some text to `out`, unless there is something else to report first.
    pub fn step(&mut self, out: &mut String) -> io::Result<Step> {
        if self.is_drained() {
            if let (Converter::Japanese(decoder), Charset::Japanese(encoding)) =
                (&mut self.converter, self.charset)
                && let Some(c) = decoder.extension.take()
            {
                return Ok(Step::Doubt(Doubt::WindowsExtension(c, encoding)));
            }
            while self.start == self.limit && !self.declaration_ahead && !self.ended {
                self.read()?;
                self.find_limit(self.start);
            }
            if self.start == self.limit && (self.declaration_ahead || self.flushed) {
                return Ok(Step::Pause);
            }
            let start = out.len();
            if let Some(doubt) = self.decode(out) {
                return Ok(Step::Doubt(doubt));
            }
            // Most text needs no cleaning, and stays where it was decoded.
            let plain = if self.after_return { 0 } else { plain_len(&out.as_bytes()[start..]) };
            out[start + plain..].clone_into(&mut self.decoded);
            out.truncate(start + plain);
            self.cleaned = 0;
        }
        Ok(match self.clean(out) {
            Some(c) => Step::Flaw(Flaw::Forbidden(c)),
            None => self.undecodable.take().map_or(Step::Text, |bytes| {
                self.after_return = false;
                Step::Flaw(Flaw::Undecodable(bytes))
            }),
        })
    }

    fn is_drained(&self) -> bool {
        self.cleaned == self.decoded.len() && self.undecodable.is_none()
    }

    fn compact(&mut self, done: usize) {
        self.raw.copy_within(done..self.end, 0);
        (self.start, self.limit, self.end) =
            (self.start - done, self.limit.saturating_sub(done), self.end - done);
    }

    fn read(&mut self) -> io::Result<()> {
        // Code units stay aligned in the buffer.
        self.compact(self.start - self.start % self.charset.width());
        match self.reader.read(&mut self.raw[self.end..]) {
            Ok(0) => self.ended = true,
            Ok(count) => self.end += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                (self.ended, self.cut) = (true, Some(error))
            }
            Err(error) => return Err(error),
        }
        self.has_run_dry = self.end < self.raw.len() && !self.ended;
        if self.end == self.raw.len() && self.end < BUFFER {
            self.raw.resize(BUFFER, 0);
            return self.read();
        }
        Ok(())
    }

    /// Sets `limit` at the first declaration after `from`, or else as far as none can be starting.
    fn find_limit(&mut self, from: usize) {
        let (raw, width) = (&self.raw[..self.end], self.charset.width());
        let from = from.min(self.end);
        let opens_declaration = |at: &usize| {
            let next = raw.get(at + 5 * width..at + 6 * width).unwrap_or_default();
            at.is_multiple_of(width) && next.iter().any(|&byte| is_space(byte))
        };
        let found = self.opener.find_iter(&raw[from..]).map(|at| from + at).find(opens_declaration);
        self.declaration_ahead = found.is_some();
        self.limit = match found {
            Some(at) => {
                let mark = self.charset.spell("\u{FEFF}");
                at - raw[..at].rchunks(mark.len()).take(2).take_while(|&unit| unit == mark).count()
                    * mark.len()
            }
            None if self.ended => self.end,
            None => self.unfinished_opener(),
        }
        .max(self.start);
    }

    /// Where the last bytes start that may prove to be marks and an XML declaration. Nothing else is held back,
    /// since a pipe may bring no more for a long time.
    fn unfinished_opener(&self) -> usize {
        let (width, mark, opener) =
            (self.charset.width(), self.charset.spell("\u{FEFF}"), self.opener.needle());
        let may_open = |&at: &usize| {
            let rest =
                (0..2).fold(&self.raw[at..self.end], |rest, _| rest.strip_prefix(&*mark).unwrap_or(rest));
            let is_opener = rest.starts_with(opener) && rest.len() < opener.len() + width;
            is_opener || opener.starts_with(rest) || mark.starts_with(rest)
        };
        let first = self.end.saturating_sub(LOOKAHEAD) / width * width;
        (first..self.end).step_by(width).find(may_open).unwrap_or(self.end / width * width)
    }

    /// Decodes the next piece into `out`, or finds a doubt about it first.
    fn decode(&mut self, out: &mut String) -> Option<Doubt> {
        let mut bytes = &self.raw[self.start..self.limit.min(self.start + self.piece_len)];
        if self.untested {
            // A piece ends before its first high byte, so that a doubt has that byte's place.
            match encoding_rs::Encoding::ascii_valid_up_to(bytes) {
                0 if !bytes.is_empty() => {
                    if let Some(doubt) = self.test_encoding() {
                        return Some(doubt);
                    }
                    return self.decode(out);
                }
                ascii => bytes = &bytes[..ascii],
            }
        }
        let last = self.ended && self.start + bytes.len() == self.end;
        let (taken, undecodable) = self.converter.convert(bytes, last, out);
        self.piece_len = if undecodable.is_some() { CAUTIOUS_PIECE } else { BUFFER.min(self.piece_len * 2) };
        self.flushed = last && undecodable.is_none();
        self.undecodable = undecodable.map(<[u8]>::to_vec);
        self.start += taken;
        None
    }

    /// Compares the declared encoding with the bytes ahead, the first of which is not ASCII.
    fn test_encoding(&mut self) -> Option<Doubt> {
        self.untested = false;
        let ahead = &self.raw[self.start..if self.declaration_ahead { self.limit } else { self.end }];
        let is_utf8 =
            str::from_utf8(ahead).map_or_else(|e| e.error_len().is_none() && e.valid_up_to() > 0, |_| true);
        match self.charset {
            Charset::Ascii if str::from_utf8(ahead).map_or_else(|e| e.valid_up_to() > 0, |_| true) => {
                self.charset = Charset::Utf8;
                self.converter = self.charset.converter();
                Some(Doubt::NotAscii)
            }
            charset if is_utf8 && charset.is_code_page() => Some(Doubt::LooksLikeUtf8),
            Charset::IsoPartOf(page) if ahead.iter().any(|byte| (0x80..0xA0).contains(byte)) => {
                Some(Doubt::LooksLikeWindows(page.name()))
            }
            _ => None,
        }
    }

    /// Moves decoded text to `out` with its line ends normalised, up to a forbidden character.
    fn clean(&mut self, out: &mut String) -> Option<char> {
        while self.cleaned < self.decoded.len() {
            if std::mem::take(&mut self.after_return) && self.decoded.as_bytes()[self.cleaned] == b'\n' {
                self.cleaned += 1;
            }
            let rest = &self.decoded[self.cleaned..];
            let (plain, rest) = rest.split_at(plain_len(rest.as_bytes()));
            out.push_str(plain);
            self.cleaned += plain.len();
            let c = rest.chars().next()?;
            self.cleaned += c.len_utf8();
            match c {
                '\r' => {
                    out.push('\n');
                    self.after_return = true;
                }
                '\0'..' ' | '\u{FFFE}' | '\u{FFFF}' => return Some(c),
                c => out.push(c),
            }
        }
        None
    }
}

/// How many bytes come before a control character or the lead byte of U+FFFE and U+FFFF.
fn plain_len(bytes: &[u8]) -> usize {
    let is_special = |byte: u8| ((byte < b' ') & (byte != b'\n') & (byte != b'\t')) | (byte == 0xEF);
    let mut len = 0;
    for block in bytes.as_chunks::<32>().0 {
        // With no branch inside a block, this compiles to vector instructions.
        let (mut special, mut index) = (false, 0);
        while index < 32 {
            special |= is_special(block[index]);
            index += 1;
        }
        if special {
            break;
        }
        len += 32;
    }
    len + bytes[len..].iter().take_while(|&&byte| !is_special(byte)).count()
}
