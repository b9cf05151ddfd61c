//! Shift_JIS, EUC-JP and ISO-2022-JP as their standards define them.
//!
//! All three spell the character set JIS X 0208. Browsers, and so encoding_rs, read it as Windows does:
//! with other characters in six cells, such as a full-width tilde for the wave dash, and with extra rows.

use std::sync::LazyLock;

use encoding_rs::{EUC_JP, Encoding, SHIFT_JIS};

use super::charset::decode_one;

/// JIS X 0208 has this many rows, of as many cells.
const SIDE: usize = 94;

/// The rows and cells, from 1, where Windows has another character than the standard's.
const CORRECTIONS: [(usize, usize, char); 6] = [
    (1, 33, '\u{301C}'),
    (1, 34, '\u{2016}'),
    (1, 61, '\u{2212}'),
    (1, 81, '\u{A2}'),
    (1, 82, '\u{A3}'),
    (2, 44, '\u{AC}'),
];

static JIS_X_0208: LazyLock<Vec<Option<char>>> = LazyLock::new(|| {
    let cell = |index: usize| match index / SIDE + 1 {
        1..=8 | 16..=84 => decode_one(EUC_JP, &[index / SIDE, index % SIDE].map(|part| part as u8 + 0xA1)),
        _ => None,
    };
    let mut table: Vec<_> = (0..SIDE * SIDE).map(cell).collect();
    for (row, cell, c) in CORRECTIONS {
        table[(row - 1) * SIDE + cell - 1] = Some(c);
    }
    table
});

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::xml) enum Jis {
    Shift,
    EucJp,
    Iso2022Jp,
}

impl Jis {
    pub fn name(self) -> &'static str {
        match self {
            Self::Shift => "Shift_JIS",
            Self::EucJp => "EUC-JP",
            Self::Iso2022Jp => "ISO-2022-JP",
        }
    }

    /// The name of Windows' version of this encoding.
    pub fn windows_name(self) -> &'static str {
        match self {
            Self::Shift => "windows-31j",
            Self::EucJp => "cp51932",
            Self::Iso2022Jp => "cp50221",
        }
    }
}

/// The character set that an escape sequence of ISO-2022-JP has selected.
#[derive(Clone, Copy)]
enum Set {
    Ascii,
    Roman,
    Katakana,
    Kanji,
}

/// What a sequence of bytes stands for.
enum Sequence {
    Standard(char),
    /// A character that only Windows' version has, such as a circled digit.
    Extension(char),
    Escape(Set),
    Incomplete,
    Invalid,
}

pub(super) struct JisDecoder {
    encoding: Jis,
    set: Set,
    /// The bytes so far of the next character, which may straddle two pieces of input.
    sequence: Vec<u8>,
    has_met_extension: bool,
    /// The first of Windows' own characters, until the caller takes it.
    pub extension: Option<char>,
}

impl JisDecoder {
    pub fn new(encoding: Jis) -> Self {
        Self { encoding, set: Set::Ascii, sequence: Vec::new(), has_met_extension: false, extension: None }
    }

    /// As `Converter::convert`. It also stops after setting `extension`, so that a warning has its place.
    pub fn convert<'b>(
        &mut self,
        bytes: &'b [u8],
        last: bool,
        out: &mut String,
    ) -> (usize, Option<&'b [u8]>) {
        for (at, &byte) in bytes.iter().enumerate() {
            self.sequence.push(byte);
            match self.read_sequence() {
                Sequence::Incomplete => continue,
                Sequence::Standard(c) => out.push(c),
                Sequence::Escape(set) => self.set = set,
                Sequence::Extension(c) => {
                    out.push(c);
                    if !std::mem::replace(&mut self.has_met_extension, true) {
                        self.extension = Some(c);
                        self.sequence.clear();
                        return (at + 1, None);
                    }
                }
                Sequence::Invalid => {
                    // An ASCII byte after a stray lead byte may be markup, so it is read again.
                    let is_pair = matches!(self.set, Set::Kanji) && byte > b' ';
                    let is_reread = self.sequence.len() > 1 && byte.is_ascii() && !is_pair;
                    let start = (at + 1).saturating_sub(self.sequence.len());
                    let end = at + usize::from(!is_reread);
                    self.sequence.clear();
                    return (end, Some(&bytes[start..end]));
                }
            }
            self.sequence.clear();
        }
        let unfinished = (last && !self.sequence.is_empty()).then(|| self.sequence.drain(..).len());
        (bytes.len(), unfinished.map(|len| &bytes[bytes.len().saturating_sub(len)..]))
    }

    #[inline]
    fn read_sequence(&self) -> Sequence {
        match self.encoding {
            Jis::Shift => shift_jis(&self.sequence),
            Jis::EucJp => euc_jp(&self.sequence),
            Jis::Iso2022Jp => iso_2022_jp(&self.sequence, self.set),
        }
    }
}

/// JIS X 0208:1997, annex 1. A lead byte stands for two rows, and the trail byte picks among their cells.
fn shift_jis(bytes: &[u8]) -> Sequence {
    match *bytes {
        [byte @ ..=0x7F] => Sequence::Standard(roman(byte)),
        [byte @ 0xA1..=0xDF] => Sequence::Standard(katakana(byte)),
        [0x81..=0x9F | 0xE0..=0xFC] => Sequence::Incomplete,
        [lead, trail @ (0x40..=0x7E | 0x80..=0xFC)] => {
            let rows = usize::from(lead - if lead < 0xA0 { 0x81 } else { 0xC1 });
            let cell = usize::from(trail - if trail < 0x7F { 0x40 } else { 0x41 });
            kanji(rows * 2 * SIDE + cell, SHIFT_JIS, bytes)
        }
        _ => Sequence::Invalid,
    }
}

fn euc_jp(bytes: &[u8]) -> Sequence {
    match *bytes {
        [byte @ ..=0x7F] => Sequence::Standard(byte.into()),
        [0x8E | 0x8F | 0xA1..=0xFE] | [0x8F, 0xA1..=0xFE] => Sequence::Incomplete,
        [0x8E, byte @ 0xA1..=0xDF] => Sequence::Standard(katakana(byte)),
        // JIS X 0212, the supplementary set, is the same in browsers.
        [0x8F, _, _] => decode_one(EUC_JP, bytes).map_or(Sequence::Invalid, Sequence::Standard),
        [row @ 0xA1..=0xFE, cell @ 0xA1..=0xFE] => {
            kanji(usize::from(row - 0xA1) * SIDE + usize::from(cell - 0xA1), EUC_JP, bytes)
        }
        _ => Sequence::Invalid,
    }
}

/// RFC 1468. Unlike a browser, it takes two escape sequences in a row.
fn iso_2022_jp(bytes: &[u8], set: Set) -> Sequence {
    const ESCAPE: u8 = 0x1B;
    match (bytes, set) {
        ([ESCAPE] | [ESCAPE, b'(' | b'$'], _) => Sequence::Incomplete,
        ([ESCAPE, b'(', b'B'], _) => Sequence::Escape(Set::Ascii),
        ([ESCAPE, b'(', b'J'], _) => Sequence::Escape(Set::Roman),
        ([ESCAPE, b'(', b'I'], _) => Sequence::Escape(Set::Katakana),
        ([ESCAPE, b'$', b'@' | b'B'], _) => Sequence::Escape(Set::Kanji),
        (&[byte @ ..=b' '], _) | (&[byte @ ..=0x7F], Set::Ascii) => Sequence::Standard(byte.into()),
        (&[byte @ ..=0x7F], Set::Roman) => Sequence::Standard(roman(byte)),
        (&[byte @ ..=0x5F], Set::Katakana) => Sequence::Extension(katakana(byte | 0x80)),
        ([..=0x7E], Set::Kanji) => Sequence::Incomplete,
        (&[row @ 0x21..=0x7E, cell @ 0x21..=0x7E], Set::Kanji) => euc_jp(&[row | 0x80, cell | 0x80]),
        _ => Sequence::Invalid,
    }
}

/// The lower half of JIS X 0201 is ASCII, but for a yen sign and an overline.
fn roman(byte: u8) -> char {
    match byte {
        b'\\' => '\u{A5}',
        b'~' => '\u{203E}',
        _ => byte.into(),
    }
}

/// The upper half of JIS X 0201, from 0xA1.
fn katakana(byte: u8) -> char {
    char::from_u32(0xFF61 + u32::from(byte - 0xA1)).unwrap_or(char::REPLACEMENT_CHARACTER)
}

/// A cell of JIS X 0208 or, if that is empty, what Windows reads its `bytes` as.
fn kanji(index: usize, windows: &'static Encoding, bytes: &[u8]) -> Sequence {
    match JIS_X_0208.get(index) {
        Some(&Some(c)) => Sequence::Standard(c),
        _ => decode_one(windows, bytes).map_or(Sequence::Invalid, Sequence::Extension),
    }
}
