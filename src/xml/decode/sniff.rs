//! Choosing an encoding from a document's first bytes (XML 1.0, appendix F).

use super::charset::Charset;
use crate::wording::ENCODING;
use crate::xml::chars::is_space;
use crate::xml::error::brief;

/// What the first bytes say by themselves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Signature {
    /// `None` for any encoding that writes ASCII as ASCII.
    pub charset: Option<Charset>,
    /// The length of the byte-order mark.
    pub mark: usize,
}

impl Signature {
    pub fn of(head: &[u8]) -> Self {
        let wide = |width, big_endian| Some(Charset::Wide { width, big_endian });
        let opens = |byte: &u8| *byte == b'<' || is_space(*byte);
        let (charset, mark) = match head {
            [0xEF, 0xBB, 0xBF, ..] => (Some(Charset::Utf8), 3),
            [0xFF, 0xFE, 0, 0, ..] => (wide(4, false), 4),
            [0, 0, 0xFE, 0xFF, ..] => (wide(4, true), 4),
            [0xFF, 0xFE, ..] => (wide(2, false), 2),
            [0xFE, 0xFF, ..] => (wide(2, true), 2),
            [first, 0, 0, 0, ..] if opens(first) => (wide(4, false), 0),
            [0, 0, 0, first, ..] if opens(first) => (wide(4, true), 0),
            [first, 0, ..] if opens(first) => (wide(2, false), 0),
            [0, first, _, _, ..] if opens(first) && head[2..4] != *b"?x" => (wide(2, true), 0),
            _ => (None, 0),
        };
        Self { charset, mark }
    }
}

/// The encoding that the XML declaration at the start of `head` names. The parser checks its syntax.
fn declared_label(head: &[u8]) -> Option<String> {
    // Without its zero bytes, a declaration in UTF-16 or UTF-32 is ASCII.
    let ascii = head.iter().filter(|&&byte| byte != 0).map(|&byte| char::from(byte));
    if !ascii.clone().take(5).eq("<?xml".chars()) {
        return None;
    }
    let declaration: String = ascii.skip(5).take_while(|&c| c != '>').collect();
    let (_, rest) = declaration.strip_prefix([' ', '\t', '\r', '\n'])?.split_once("encoding")?;
    let quoted = rest.trim_ascii_start().strip_prefix('=')?.trim_ascii_start().strip_prefix(['"', '\''])?;
    Some(quoted.split_once(['"', '\''])?.0.to_owned())
}

/// Whether `head` starts unlike XML, and soon has the zero byte that most binary formats do.
fn is_binary(head: &[u8]) -> bool {
    head.first().is_some_and(|&first| first != b'<' && first != 0 && !is_space(first))
        && head.iter().take(48).any(|&byte| byte == 0)
}

pub(super) struct Choice {
    pub charset: Charset,
    /// What is wrong with the declaration, if the bytes plainly contradict it.
    pub contradiction: Option<String>,
}

/// A cause and a way out.
pub(super) type Refusal = (String, String);

/// Chooses the encoding of `head`, which follows any byte-order mark.
pub(super) fn choose(head: &[u8], signature: Signature, forced: Option<Charset>) -> Result<Choice, Refusal> {
    let chosen = |charset| Ok(Choice { charset, contradiction: None });
    let contradicted = |charset, cause| Ok(Choice { charset, contradiction: Some(cause) });
    if signature.charset.is_none() && forced.is_none() && is_binary(head) {
        let hint = "besides XML, only gzip, bzip2, xz, zstd, zip, 7z and tar files can be read";
        return Err(("this is binary data, not XML".into(), hint.into()));
    }
    if let Some(forced) = forced {
        return match signature.charset {
            Some(seen @ Charset::Wide { .. }) if seen.width() == forced.width() => chosen(seen),
            Some(seen @ Charset::Wide { .. }) => Err((
                format!("the bytes are {}, not {}", seen.name(), forced.name()),
                format!("leave out {ENCODING}"),
            )),
            _ => chosen(forced),
        };
    }
    let convert = || format!("name the right one with {ENCODING}, or convert the file to UTF-8 with iconv");
    if head.starts_with(b"\x4C\x6F\xA7\x94") {
        return Err(("the encoding EBCDIC is not supported".into(), convert()));
    }
    let Some(label) = declared_label(head) else {
        return match signature.charset {
            Some(seen) if signature.mark == 0 => contradicted(
                seen,
                format!("the bytes are {}, with no mark or declaration of it", seen.name()),
            ),
            seen => chosen(seen.unwrap_or(Charset::Utf8)),
        };
    };
    let says = |truth: &str| format!("the declaration says {}, but the bytes are {truth}", brief(&label));
    match (signature.charset, Charset::named(&label)) {
        (Some(seen), Some(declared)) if seen.name() == declared.name() => chosen(seen),
        (Some(seen), _) => contradicted(seen, says(seen.name())),
        (None, Some(Charset::Wide { .. })) => contradicted(Charset::Utf8, says("UTF-8")),
        (None, Some(declared)) => chosen(declared),
        (None, None) => Err((format!("the encoding `{}` is not supported", brief(&label)), convert())),
    }
}
