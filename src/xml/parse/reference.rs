//! Character and entity references, and the normalisation of attribute values.

use crate::wording::RECOVER;
use crate::xml::chars::{is_xml_char, name_len};
use crate::xml::context::{Context, Slip};
use crate::xml::dtd::Replacement;
use crate::xml::error::{Expansion, Locate, Site, XmlError, brief};
use crate::xml::limits::{MAX_NESTING, MAX_VALUE, nested_too_deep, too_large};

pub(in crate::xml) enum Reference<'t> {
    Character(char),
    Entity(&'t str),
}

/// Whether this byte may lie between a reference's `&` and its `;`.
pub(super) fn continues_reference(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte >= 0x80 || b"#_-.:".contains(&byte)
}

/// `Reference ::= '&' Name ';' | '&#' [0-9]+ ';' | '&#x' [0-9a-fA-F]+ ';'`
///
/// Returns the reference that `text` starts with, and its length. A repaired bare `&` stands for itself.
pub(in crate::xml) fn reference<'t>(
    cx: &Context<'_>,
    text: &'t str,
    site: Site<'_>,
) -> Result<(Reference<'t>, usize), XmlError> {
    let Some((code, len)) = character_reference(text) else {
        let len = name_len(&text[1..]);
        if len > 0 && text[1 + len..].starts_with(';') {
            return Ok((Reference::Entity(&text[1..1 + len]), len + 2));
        }
        cx.repair(|| {
            site.error("this `&` starts no character or entity reference")
                .hint(format!("write it as &amp;, or use {RECOVER} to keep it as text"))
        })?;
        return Ok((Reference::Character('&'), 1));
    };
    if let Some(c) = char::from_u32(code).filter(|&c| is_xml_char(c)) {
        return Ok((Reference::Character(c), len));
    }
    if let Some((c, len)) = surrogate_pair(text) {
        cx.load.slip(Slip::SurrogatePair, "the pair is read as that character", || {
            site.error(format!("{} writes U+{:X} as two UTF-16 surrogates", brief(&text[..len]), c as u32))
        })?;
        return Ok((Reference::Character(c), len));
    }
    cx.repair(|| {
        let cause = match code {
            0x1..0x20 => {
                "is a control character that only XML 1.1 allows, and every document is read as XML 1.0"
            }
            _ => "is not a character that XML allows",
        };
        site.error(format!("{} {cause}", brief(&text[..len])))
            .hint(format!("remove it, or use {RECOVER} to replace it with U+FFFD"))
    })?;
    Ok((Reference::Character(char::REPLACEMENT_CHARACTER), len))
}

/// The number in the character reference that `text` starts with, and the reference's length.
#[inline]
fn character_reference(text: &str) -> Option<(u32, usize)> {
    let (start, radix) = match text.as_bytes() {
        [b'&', b'#', b'x', ..] => (3, 16),
        [b'&', b'#', ..] => (2, 10),
        _ => return None,
    };
    let end = start + text[start..].bytes().take_while(|&byte| char::from(byte).is_digit(radix)).count();
    (end > start && text[end..].starts_with(';'))
        .then(|| (u32::from_str_radix(&text[start..end], radix).unwrap_or(u32::MAX), end + 1))
}

/// As `character_reference`, if that is to the first half of a surrogate pair.
#[inline]
pub(super) fn high_surrogate(text: &str) -> Option<(u32, usize)> {
    character_reference(text).filter(|(code, _)| (0xD800..0xDC00).contains(code))
}

/// Programs whose strings are UTF-16 often write a character above U+FFFF as a reference to each half.
fn surrogate_pair(text: &str) -> Option<(char, usize)> {
    let (high, high_len) = high_surrogate(text)?;
    let (low, low_len) = character_reference(&text[high_len..])?;
    let c = char::decode_utf16([u16::try_from(high).ok()?, u16::try_from(low).ok()?]).next()?.ok()?;
    Some((c, high_len + low_len))
}

/// The entities being expanded, innermost first.
#[derive(Clone, Copy)]
pub(in crate::xml) struct Expanding<'a> {
    name: &'a str,
    outer: Option<&'a Expanding<'a>>,
}

impl<'a> Expanding<'a> {
    pub const NOTHING: Self = Self { name: "", outer: None };

    pub fn enter(&'a self, name: &'a str, site: Site<'_>) -> Result<Self, XmlError> {
        let open = || std::iter::successors(Some(self), |entity| entity.outer);
        if open().any(|entity| entity.name == name) {
            return Err(site.error(format!("the entity `{}` refers to itself", brief(name))));
        }
        if open().count() > MAX_NESTING {
            return Err(nested_too_deep("entities", site));
        }
        Ok(Self { name, outer: Some(self) })
    }
}

/// A way to find what a general entity's name stands for.
pub(in crate::xml) trait Entities {
    fn replacement(&self, name: &str, site: Site<'_>) -> Result<Replacement<'_>, XmlError>;
}

/// Appends an attribute's value to `out`, with references replaced and white space as spaces (3.3.3).
pub(in crate::xml) fn attribute_value(
    cx: &Context<'_>,
    entities: &dyn Entities,
    literal: &str,
    site: Site<'_>,
    out: &mut String,
) -> Result<(), XmlError> {
    let limit = out.len() + MAX_VALUE;
    AttributeValue { cx, entities, out, limit }.append(literal, site, &Expanding::NOTHING)
}

struct AttributeValue<'a> {
    cx: &'a Context<'a>,
    entities: &'a dyn Entities,
    out: &'a mut String,
    limit: usize,
}

impl AttributeValue<'_> {
    fn append(&mut self, text: &str, start: Site<'_>, expanding: &Expanding<'_>) -> Result<(), XmlError> {
        let mut at = 0;
        loop {
            let rest = &text.as_bytes()[at..];
            let plain = rest
                .iter()
                .position(|&byte| byte < b' ' || byte == b'&' || byte == b'<')
                .unwrap_or(rest.len());
            if self.out.len() + plain > self.limit {
                return Err(too_large("this attribute value", start));
            }
            self.out.push_str(&text[at..at + plain]);
            at += plain;
            let site = start.plus(at);
            at += match rest.get(plain) {
                None => return Ok(()),
                Some(b'<') => return Err(less_than_in_value(site)),
                Some(b'&') => self.append_reference(&text[at..], site, expanding)?,
                Some(_) => {
                    self.out.push(' ');
                    1
                }
            };
        }
    }

    fn append_reference(
        &mut self,
        text: &str,
        site: Site<'_>,
        expanding: &Expanding<'_>,
    ) -> Result<usize, XmlError> {
        let (reference, len) = reference(self.cx, text, site)?;
        match reference {
            Reference::Character(c) => self.out.push(c),
            Reference::Entity(name) => match self.entities.replacement(name, site)? {
                Replacement::Characters(characters) => self.out.push_str(characters),
                Replacement::Unknown => self.out.push_str(&text[..len]),
                Replacement::Internal { text, .. } => {
                    self.cx.budget.spend(text.len(), site)?;
                    let expansion = Expansion { name, reference: site };
                    self.append(text, expansion.site(0), &expanding.enter(name, site)?)?;
                }
                Replacement::External(_) => {
                    let name = brief(name);
                    return Err(
                        site.error(format!("the external entity &{name}; cannot be used in an attribute"))
                    );
                }
            },
        }
        Ok(len)
    }
}

pub(super) fn less_than_in_value(site: Site<'_>) -> XmlError {
    site.error("`<` is not allowed in an attribute value")
        .hint("write it as &lt;, or add the missing quote before it")
}

/// Normalises `text[from..]` as the value of a type other than CDATA: no outer or repeated spaces.
pub(in crate::xml) fn collapse_spaces(text: &mut String, from: usize) {
    if text[from..].contains(' ') {
        let value = text.split_off(from);
        for token in value.split(' ').filter(|token| !token.is_empty()) {
            if text.len() > from {
                text.push(' ');
            }
            text.push_str(token);
        }
    }
}
