//! Telling compressed streams and archives from plain files, by their content.

use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::rc::Rc;

#[cfg(feature = "compression")]
use super::streams::decompress;

/// How many times over a stream may be compressed. A gzip file can be made to hold itself.
const MAX_LAYERS: usize = 4;

/// The length of a tar header.
const HEAD_LEN: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Plain,
    Zip,
    SevenZ,
    Tar,
    Compressed(Compression),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Format {
    pub fn of(head: &[u8]) -> Self {
        match head {
            _ if is_tar(head) => Self::Tar,
            [0x1F, 0x8B, ..] => Self::Compressed(Compression::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Self::Compressed(Compression::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Self::Compressed(Compression::Xz),
            // The second is a skippable frame, with which pzstd starts.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                Self::Compressed(Compression::Zstd)
            }
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            [b'7', b'z', 0xBC, 0xAF, 0x27, 0x1C, ..] => Self::SevenZ,
            _ => Self::Plain,
        }
    }
}

/// A header of the oldest format, V7, has no mark, and is known by its checksum alone.
fn is_tar(head: &[u8]) -> bool {
    const CHECKSUM: Range<usize> = 148..156;
    let has_mark = |mark: &[u8]| head.get(257..).is_some_and(|rest| rest.starts_with(mark));
    let has_checksum = || {
        let byte = |at| u32::from(if CHECKSUM.contains(&at) { b' ' } else { head[at] });
        let digits = String::from_utf8_lossy(&head[CHECKSUM]);
        u32::from_str_radix(digits.trim_matches([' ', '\0']), 8) == Ok((0..HEAD_LEN).map(byte).sum())
    };
    // XML has no NUL, except in a wide encoding, where no two digits are neighbours.
    has_mark(b"ustar\0")
        || has_mark(b"ustar  \0")
        || head.len() == HEAD_LEN && head.contains(&0) && has_checksum()
}

/// A stream with its compression taken off.
pub(super) struct Unpacked<'a> {
    pub format: Format,
    pub reader: Box<dyn Read + 'a>,
    #[cfg_attr(not(feature = "compression"), expect(dead_code))]
    pub was_compressed: bool,
}

/// Called when white space follows a compressed stream. It may refuse that.
pub(super) type OnBlank<'a> = Rc<dyn Fn() -> io::Result<()> + 'a>;

pub(super) fn unpack<'a>(mut reader: Box<dyn Read + 'a>, on_blank: OnBlank<'a>) -> io::Result<Unpacked<'a>> {
    for layer in 0..=MAX_LAYERS {
        let mut head = Vec::with_capacity(HEAD_LEN);
        // What comes before a cut may be salvaged, so that error waits for its turn.
        let cut = match reader.by_ref().take(HEAD_LEN as u64).read_to_end(&mut head) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof && !head.is_empty() => Some(error),
            read => read.map(|_| None)?,
        };
        let format = Format::of(&head);
        reader = Box::new(Cursor::new(head).chain(Failing(cut)).chain(reader));
        match format {
            Format::Compressed(compression) => reader = decompress(compression, reader, on_blank.clone())?,
            format => return Ok(Unpacked { format, reader, was_compressed: layer > 0 }),
        }
    }
    Err(io::Error::other(format!("it is compressed more than {MAX_LAYERS} times over")))
}

/// As many bytes as `Format::of` needs.
pub(super) fn read_head(reader: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::with_capacity(HEAD_LEN);
    reader.take(HEAD_LEN as u64).read_to_end(&mut head).map(|_| head)
}

/// Gives an error that was met in reading ahead, if there was one, and no bytes.
pub(super) struct Failing(pub Option<io::Error>);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

#[cfg(not(feature = "compression"))]
fn decompress<'a>(_: Compression, _: Box<dyn Read + 'a>, _: OnBlank<'a>) -> io::Result<Box<dyn Read + 'a>> {
    Err(needs_feature())
}

#[cfg(not(feature = "compression"))]
pub(super) fn needs_feature() -> io::Error {
    io::Error::other(
        "it is compressed or an archive, and twigsql was built without its `compression` feature",
    )
}
