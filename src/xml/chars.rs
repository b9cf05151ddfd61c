//! The character classes of XML 1.0, fifth edition.

/// `NameStartChar`, without the colon.
pub(crate) fn is_name_start(c: char) -> bool {
    matches!(c,
        'a'..='z' | 'A'..='Z' | '_'
        | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}'
        | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}'
        | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}' | '\u{10000}'..='\u{EFFFF}')
}

/// `NameChar`, without the colon.
pub(crate) fn is_name_char(c: char) -> bool {
    is_name_start(c)
        || matches!(c, '0'..='9' | '-' | '.' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// `Char`: what may appear in a document at all.
pub(crate) fn is_xml_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// `S`
pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

/// The length of the white space that `text` starts with.
pub(super) fn space_len(text: &str) -> usize {
    text.bytes().take_while(|&byte| is_space(byte)).count()
}

/// Which bytes are an ASCII `NameChar`, without the colon.
const ASCII_NAME_CHARS: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.');
        byte += 1;
    }
    table
};

/// The length of the `NCName`, a name without colons, that `text` starts with.
#[inline(always)]
pub(super) fn ncname_len(text: &str) -> usize {
    let bytes = text.as_bytes();
    let len = bytes.iter().take_while(|&&byte| ASCII_NAME_CHARS[usize::from(byte)]).count();
    match (bytes.first(), bytes.get(len)) {
        (Some(b'a'..=b'z' | b'A'..=b'Z'), Some(..0x80)) => len,
        _ => unusual_ncname_len(text),
    }
}

#[inline(never)]
fn unusual_ncname_len(text: &str) -> usize {
    if text.starts_with(is_name_start) { text.find(|c| !is_name_char(c)).unwrap_or(text.len()) } else { 0 }
}

/// The length of the `Nmtoken` that `text` starts with.
pub(super) fn token_len(text: &str) -> usize {
    text.find(|c| c != ':' && !is_name_char(c)).unwrap_or(text.len())
}

/// The length of the `Name` that `text` starts with.
pub(super) fn name_len(text: &str) -> usize {
    if text.starts_with(|c| c == ':' || is_name_start(c)) { token_len(text) } else { 0 }
}

/// The length of the `QName` that `text` starts with, and the offset of its local part.
#[inline(always)]
pub(super) fn qname_len(text: &str) -> (usize, usize) {
    let first = ncname_len(text);
    if first > 0 && text.as_bytes().get(first) == Some(&b':') {
        let local = ncname_len(&text[first + 1..]);
        if local > 0 {
            return (first + 1 + local, first + 1);
        }
    }
    (first, 0)
}
