//! Finding the end of a DOCTYPE in a stream, so that it can be parsed in memory.

use quick_xml::parser::{CommentParser, PiParser};

use crate::xml::chars::name_len;
use crate::xml::decode::Window;
use crate::xml::error::XmlError;

fn find_any(window: &mut Window<'_>, from: usize, any_of: &[u8]) -> Result<Option<usize>, XmlError> {
    window.find(from, |bytes| bytes.iter().position(|byte| any_of.contains(byte)))
}

/// The length of the DOCTYPE at the cursor. For a broken one, a length that includes its first fault.
pub(super) fn doctype_len(window: &mut Window<'_>) -> Result<usize, XmlError> {
    let (mut next, mut in_subset) = (Some(2), false);
    while let Some(from) = next
        && let Some(at) = find_any(window, from, b"\"'[]<>")?
    {
        if window.rest().as_bytes()[at] == b'<' {
            window.want(at + 4)?;
        }
        next = match window.rest().as_bytes()[at..] {
            [b'>', ..] if !in_subset => return Ok(at + 1),
            [bracket @ (b'[' | b']'), ..] => {
                in_subset = bracket == b'[';
                Some(at + 1)
            }
            [quote @ (b'"' | b'\''), ..] => find_any(window, at + 1, &[quote])?.map(|end| end + 1),
            [b'<', b'!', b'-', b'-', ..] => window.delimit(at + 4, CommentParser::default())?,
            [b'<', b'?', ..] => window.delimit(at + 2, PiParser::default())?.map(|end| end + 1),
            [b'<', b'!', ..] | [b'>', ..] => Some(at + 1),
            _ => return Ok(at + 1),
        };
    }
    Ok(window.rest().len())
}

/// The length of a broken DOCTYPE, whose quotes cannot be trusted.
///
/// Without a subset it ends at its first `>`. With one it ends at the first `]>` that markup follows
/// or, if that is missing, before the start tag of the element that it names.
pub(super) fn broken_doctype_len(window: &mut Window<'_>) -> Result<usize, XmlError> {
    let Some(mut at) = find_any(window, 2, b"[<>")? else { return Ok(window.rest().len()) };
    match window.rest().as_bytes()[at] {
        b'>' => return Ok(at + 1),
        b'<' => return Ok(at),
        _ => {}
    }
    let root = window.rest()[..at].split_ascii_whitespace().nth(1).unwrap_or_default().to_owned();
    while let Some(found) = find_any(window, at + 1, b"<")? {
        at = found;
        window.want(at + root.len() + 4)?;
        let (before, after) = window.rest().split_at(at);
        let before = before.trim_ascii_end();
        let last_inside = before.strip_suffix('>').unwrap_or_default().trim_ascii_end();
        let follows_subset = last_inside.ends_with(']') && !last_inside.ends_with("]]");
        let is_declaration = after.starts_with("<!") && !after.starts_with("<!--");
        let is_root = !root.is_empty() && after[1..1 + name_len(&after[1..])] == root;
        if (follows_subset && !is_declaration) || (is_root && before.ends_with(['>', ']'])) {
            return Ok(before.len());
        }
    }
    Ok(window.rest().len())
}
