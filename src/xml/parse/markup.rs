//! Comments and processing instructions, which are the same in a document and in a DTD.

use memchr::memmem;

use crate::xml::chars::{ncname_len, space_len};
use crate::xml::error::{Site, XmlError};
use crate::xml::limits::{MAX_VALUE, too_large};

/// `Comment ::= '<!--' ((Char - '-') | ('-' (Char - '-')))* '-->'`
///
/// Returns the content and the length of the comment that `text` starts with.
pub(in crate::xml) fn comment<'t>(text: &'t str, site: Site<'_>) -> Result<(&'t str, usize), XmlError> {
    let body = &text[4..];
    match memmem::find(body.as_bytes(), b"--") {
        Some(end) if end > MAX_VALUE => Err(too_large("this comment", site)),
        Some(end) if body[end..].starts_with("-->") => Ok((&body[..end], end + 7)),
        Some(end) if end + 2 < body.len() => Err(site
            .plus(4 + end)
            .error("`--` is not allowed inside a comment")
            .hint("put a space between the hyphens")),
        _ => Err(site.error("this comment is never closed").hint("end it with `-->`")),
    }
}

/// `PI ::= '<?' PITarget (S (Char* - (Char* '?>' Char*)))? '?>'`
///
/// Returns the target, the data and the length of the instruction that `text` starts with.
pub(in crate::xml) fn instruction<'t>(
    text: &'t str,
    site: Site<'_>,
) -> Result<(&'t str, &'t str, usize), XmlError> {
    let (target, rest) = text[2..].split_at(ncname_len(&text[2..]));
    if target.is_empty() {
        return Err(site.plus(2).expected("the name of a processing instruction", rest));
    }
    let space = space_len(rest);
    if space == 0 && !rest.starts_with("?>") {
        return Err(site.plus(2 + target.len()).expected("a space or `?>`", rest));
    }
    if target.eq_ignore_ascii_case("xml") {
        return Err(site
            .error(format!("a processing instruction cannot be named `{target}`"))
            .hint("an XML declaration comes first in the file, and reads <?xml version=\"1.0\"?>"));
    }
    let data = &rest[space..];
    match memmem::find(data.as_bytes(), b"?>") {
        Some(end) if end > MAX_VALUE => Err(too_large("this processing instruction", site)),
        Some(end) => Ok((target, &data[..end], text.len() - data.len() + end + 2)),
        None => Err(site.error("this processing instruction is never closed").hint("end it with `?>`")),
    }
}
