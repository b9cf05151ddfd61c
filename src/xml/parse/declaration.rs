//! The XML declaration of a document, and the text declaration of an external entity.

use crate::xml::chars::{is_space, space_len};
use crate::xml::decode::Window;
use crate::xml::error::{Site, XmlError, brief};

/// The encoding is chosen from a buffer that holds at least this many characters.
const MAX_DECLARATION: usize = 16_000;

pub(super) struct Declaration {
    pub standalone: Option<bool>,
}

/// `XMLDecl ::= '<?xml' VersionInfo EncodingDecl? SDDecl? S? '?>'`
pub(super) fn read_declaration(window: &mut Window<'_>) -> Result<Option<Declaration>, XmlError> {
    read(window, |fields| {
        fields.version()?.ok_or_else(|| fields.expected("`version`"))?;
        fields.encoding()?;
        let standalone = fields.value("standalone", "yes or no", |value| matches!(value, "yes" | "no"))?;
        Ok(Declaration { standalone: standalone.map(|value| value == "yes") })
    })
}

/// `TextDecl ::= '<?xml' VersionInfo? EncodingDecl S? '?>'`
///
/// Starts an external entity's window. Hand-written files often lack the encoding, which only a strict
/// reading needs.
pub(in crate::xml) fn read_text_declaration(window: &mut Window<'_>, strict: bool) -> Result<(), XmlError> {
    window.start_document(true)?;
    read(window, |fields| {
        fields.version()?;
        match fields.encoding()? {
            None if strict => Err(fields.expected("`encoding`")),
            _ if strict => Ok(()),
            _ => fields.value("standalone", "", |_| true).map(drop),
        }
    })
    .map(drop)
}

fn read<T>(
    window: &mut Window<'_>,
    parse: impl FnOnce(&mut Fields<'_>) -> Result<T, XmlError>,
) -> Result<Option<T>, XmlError> {
    window.want(6)?;
    if !matches!(window.rest().as_bytes(), [b'<', b'?', b'x', b'm', b'l', next, ..] if is_space(*next)) {
        return Ok(None);
    }
    // Any `>` ends the search, so that a declaration without its `?` is not followed through the file.
    let end = window.find(2, |bytes| memchr::memchr(b'>', bytes))?;
    let end = end.map_or(window.rest().len(), |end| end + 1);
    let mut fields = Fields { text: &window.rest()[..end], at: 5, site: window.here() };
    let parsed = parse(&mut fields)?;
    if fields.text[fields.at..].trim_ascii_start() != "?>" {
        return Err(fields.expected("`?>`"));
    }
    if end > MAX_DECLARATION {
        return Err(window.here().error("the XML declaration is too long").hint("remove its blank space"));
    }
    window.cursor += end;
    Ok(Some(parsed))
}

struct Fields<'a> {
    text: &'a str,
    at: usize,
    site: Site<'a>,
}

impl<'a> Fields<'a> {
    fn version(&mut self) -> Result<Option<&'a str>, XmlError> {
        self.value("version", "1.0", |value| {
            value
                .strip_prefix("1.")
                .is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|b| b.is_ascii_digit()))
        })
    }

    fn encoding(&mut self) -> Result<Option<&'a str>, XmlError> {
        self.value("encoding", "a name such as UTF-8", |value| {
            value.starts_with(|c: char| c.is_ascii_alphabetic())
                && value.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
        })
    }

    /// `S name Eq quoted`, if that comes next.
    fn value(
        &mut self,
        name: &str,
        wanted: &str,
        is_valid: fn(&str) -> bool,
    ) -> Result<Option<&'a str>, XmlError> {
        let space = space_len(&self.text[self.at..]);
        if space == 0 || !self.text[self.at + space..].starts_with(name) {
            return Ok(None);
        }
        self.at += space + name.len();
        self.symbol(&['='], "`=`")?;
        let quote = self.symbol(&['"', '\''], "a quote")?;
        let Some((value, _)) = self.text[self.at..].split_once(quote) else {
            return Err(self.site.plus(self.at - 1).error("this quote is never closed"));
        };
        if !is_valid(value) {
            return Err(self
                .site
                .plus(self.at)
                .error(format!("{name} must be {wanted}, not `{}`", brief(value))));
        }
        self.at += value.len() + 1;
        Ok(Some(value))
    }

    fn symbol(&mut self, any_of: &[char], what: &str) -> Result<char, XmlError> {
        let at = self.at + space_len(&self.text[self.at..]);
        let symbol = self.text[at..]
            .chars()
            .next()
            .filter(|c| any_of.contains(c))
            .ok_or_else(|| self.expected(what))?;
        self.at = at + 1;
        Ok(symbol)
    }

    fn expected(&self, what: &str) -> XmlError {
        let at = self.at + space_len(&self.text[self.at..]);
        (self.site.plus(at).expected(&format!("{what} in the XML declaration"), &self.text[at..])).hint(
            "a declaration reads <?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"no\"?>, in that order",
        )
    }
}
