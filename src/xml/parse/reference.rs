//! Character and entity references, and the normalisation of attribute values.

use crate::wording::RECOVER;
use crate::xml::chars::{is_xml_char, name_len};
use crate::xml::context::Context;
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
    let (start, radix) = match text.as_bytes() {
        [_, b'#', b'x', ..] => (3, Some(16)),
        [_, b'#', ..] => (2, Some(10)),
        _ => (1, None),
    };
    let rest = &text[start..];
    let len = match radix {
        Some(radix) => rest.bytes().take_while(|&byte| char::from(byte).is_digit(radix)).count(),
        None => name_len(rest),
    };
    if len == 0 || !rest[len..].starts_with(';') {
        cx.repair(|| {
            site.error("this `&` starts no character or entity reference")
                .hint(format!("write it as &amp;, or use {RECOVER} to keep it as text"))
        })?;
        return Ok((Reference::Character('&'), 1));
    }
    let (body, whole) = (&rest[..len], start + len + 1);
    let Some(radix) = radix else { return Ok((Reference::Entity(body), whole)) };
    let c = u32::from_str_radix(body, radix).ok().and_then(char::from_u32).filter(|&c| is_xml_char(c));
    if c.is_none() {
        cx.repair(|| {
            site.error(format!("{} is not a character that XML allows", brief(&text[..whole])))
                .hint(format!("remove it, or use {RECOVER} to replace it with U+FFFD"))
        })?;
    }
    Ok((Reference::Character(c.unwrap_or(char::REPLACEMENT_CHARACTER)), whole))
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
    Value { cx, entities, out, limit }.append(literal, site, &Expanding::NOTHING)
}

struct Value<'a> {
    cx: &'a Context<'a>,
    entities: &'a dyn Entities,
    out: &'a mut String,
    limit: usize,
}

impl Value<'_> {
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
