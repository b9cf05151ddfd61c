//! Start tags: their attributes, the DTD's defaults and types, and namespaces.

use percent_encoding::{CONTROLS, utf8_percent_encode};

use super::Stop;
use super::namespaces::Namespaces;
use super::reference::{attribute_value, collapse_spaces, less_than_in_value};
use super::words::plain_value_len;
use crate::wording::{DTD, RECOVER};
use crate::xml::chars::{is_space, name_len, qname_len, space_len};
use crate::xml::context::Context;
use crate::xml::dtd::{AttributeList, AttributeType, Doctype};
use crate::xml::error::{Site, XmlError, brief};
use crate::xml::event::{Name, Sink};
use crate::xml::limits::MAX_VALUE;

/// Up to this many attributes are compared in pairs to find a repeat; more are sorted.
const FEW_ATTRIBUTES: usize = 8;

/// With a prefix appended, the namespace that a repair binds that prefix to.
const UNDECLARED_NAMESPACE: &str = "urn:twigsql:undeclared:";

/// The attributes of the start tag being read. Its buffers serve every tag in turn.
#[derive(Default)]
pub(super) struct Attributes {
    /// Holds each attribute's name and value.
    text: String,
    list: Vec<Attribute>,
    /// It is known that none has a prefix, declares a namespace, or repeats another's name.
    are_plain: bool,
    /// Their offsets are into the tag, which has not been copied to `text`.
    are_in_tag: bool,
    /// Which of the element's defaults the tag overrides.
    overridden: Vec<bool>,
    sorted: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Attribute {
    start: usize,
    local_start: usize,
    name_end: usize,
    value_start: usize,
    end: usize,
    is_id: bool,
    /// Where in the tag it is written.
    offset: usize,
}

/// A name as written, and the offset of its local part.
#[derive(Clone, Copy)]
pub(super) struct QName<'a> {
    pub written: &'a str,
    pub local_start: usize,
}

impl<'a> QName<'a> {
    /// The name that `text` starts with. `what` says what was expected, should there be none.
    #[inline]
    pub fn read(text: &'a str, what: &str, site: Site<'_>) -> Result<Self, XmlError> {
        let (len, local_start) = qname_len(text);
        if text.as_bytes().get(len) == Some(&b':') {
            let name = brief(&text[..name_len(text)]);
            return Err(site.error(format!("`{name}` is not a valid name: a colon may only follow a prefix")));
        }
        if len == 0 {
            return Err(site.expected(what, text));
        }
        Ok(Self { written: &text[..len], local_start })
    }

    #[inline]
    fn parts(self) -> (&'a str, &'a str) {
        match self.local_start {
            0 => ("", self.written),
            start => (&self.written[..start - 1], &self.written[start..]),
        }
    }

    /// The prefix that an attribute of this name declares, if it is a namespace declaration.
    fn declared_prefix(self) -> Option<&'a str> {
        match self.parts() {
            ("", "xmlns") => Some(""),
            ("xmlns", prefix) => Some(prefix),
            _ => None,
        }
    }

    #[inline]
    fn resolve(self, namespaces: &'a Namespaces, site: Site<'_>) -> Result<Name<'a>, XmlError> {
        let (prefix, local) = self.parts();
        let uri = namespaces.uri(prefix).ok_or_else(|| undeclared(prefix, site))?;
        Ok(Name { prefix, local, uri })
    }

    /// Declares this name's prefix on the current element, if it is not in scope. The document is then
    /// well-formed with the name as it was written, and so is its export.
    fn repair_prefix(
        self,
        cx: &Context<'_>,
        namespaces: &mut Namespaces,
        site: Site<'_>,
    ) -> Result<(), XmlError> {
        let (prefix, _) = self.parts();
        if prefix == "xmlns" || namespaces.uri(prefix).is_some() {
            return Ok(());
        }
        cx.repair(|| undeclared(prefix, site))?;
        let uri = format!("{UNDECLARED_NAMESPACE}{}", utf8_percent_encode(prefix, CONTROLS));
        namespaces.declare(prefix, &uri).map_err(|cause| site.error(cause))
    }
}

#[cold]
fn undeclared(prefix: &str, site: Site<'_>) -> XmlError {
    if prefix == "xmlns" {
        return site.error("an element cannot have the prefix `xmlns`").hint("rename it");
    }
    let prefix = brief(prefix);
    site.error(format!("the namespace prefix `{prefix}` is not declared")).hint(format!(
        "add xmlns:{prefix}=\"...\" to the root element, or give {DTD} a DTD file that declares it, \
         or use {RECOVER} to make up a namespace for it"
    ))
}

impl Attributes {
    /// Reads the usual tag quickly: one that is all in memory, and whose values need no normalising. `at` is the
    /// end of the element's name. Returns the tag's length, or `None` to leave it to [`Attributes::read`].
    #[inline(always)]
    pub fn read_plain(&mut self, tag: &str, mut at: usize) -> Option<usize> {
        self.list.clear();
        self.are_plain = true;
        self.are_in_tag = true;
        if tag.as_bytes().get(at) == Some(&b'>') {
            return Some(at + 1);
        }
        // One bit for each name. Where no two share a bit, no two are the same.
        let mut names = 0_u64;
        let len = loop {
            let space = tag.as_bytes()[at..].iter().take_while(|&&byte| is_space(byte)).count();
            at += space;
            match tag.as_bytes()[at..] {
                [b'>', ..] => break at + 1,
                [b'/', b'>', ..] => break at + 2,
                _ if space == 0 => return None,
                _ => {}
            }
            let (name_len, local_start) = qname_len(&tag[at..]);
            let (name, [b'=', quote @ (b'"' | b'\''), rest @ ..]) = tag.as_bytes()[at..].split_at(name_len)
            else {
                return None;
            };
            let bit =
                1 << ((usize::from(*name.first()?) * 5 + usize::from(*name.last()?) + name_len * 11) % 64);
            self.are_plain &= local_start == 0 && names & bit == 0 && name != b"xmlns";
            names |= bit;
            let (name_end, is_id) = (at + name_len, name == b"xml:id");
            let (value_start, end) = (name_end + 2, name_end + 2 + plain_value_len(rest, *quote)?);
            self.list.push(Attribute {
                start: at,
                local_start,
                name_end,
                value_start,
                end,
                is_id,
                offset: at,
            });
            at = end + 1;
        };
        (len <= MAX_VALUE).then_some(len)
    }

    /// To be called after [`Attributes::read_plain`], before the attributes are changed or looked up by name.
    #[inline(always)]
    pub fn copy_from(&mut self, tag: &str) {
        if std::mem::take(&mut self.are_in_tag) {
            self.text.clear();
            self.text.push_str(&tag[..self.list.last().map_or(0, |last| last.end)]);
        }
    }

    /// `'<' QName (S Attribute)* S? ('>' | '/>')`. Returns the element's name and the length of the tag.
    #[inline(never)]
    pub fn read<'t>(
        &mut self,
        cx: &Context<'_>,
        doctype: &Doctype<'_>,
        tag: &'t str,
        site: Site<'_>,
    ) -> Result<(QName<'t>, usize), XmlError> {
        let element = QName::read(&tag[1..], "an element's name after `<`", site.plus(1))
            .map_err(|error| error.hint("in text, write `<` as &lt;"))?;
        self.text.clear();
        self.list.clear();
        (self.are_plain, self.are_in_tag) = (false, false);
        let mut at = 1 + element.written.len();
        let len = loop {
            let space = space_len(&tag[at..]);
            at += space;
            match &tag.as_bytes()[at..] {
                [b'>', ..] => break at + 1,
                [b'/', b'>', ..] => break at + 2,
                [b'/', ..] => return Err(site.plus(at + 1).expected("`>`", &tag[at + 1..])),
                [_, ..] if space > 0 => at = self.read_attribute(cx, doctype, tag, at, site)?,
                _ => {
                    let what = format!("a space, `>` or `/>` in the tag <{}>", brief(element.written));
                    return Err(site.plus(at).expected(&what, &tag[at..]));
                }
            }
        };
        Ok((element, len))
    }

    /// `Attribute ::= QName Eq AttValue`. Returns the offset of its end.
    fn read_attribute(
        &mut self,
        cx: &Context<'_>,
        doctype: &Doctype<'_>,
        tag: &str,
        offset: usize,
        site: Site<'_>,
    ) -> Result<usize, XmlError> {
        let name = QName::read(&tag[offset..], "an attribute's name or `>`", site.plus(offset))?;
        let mut at = offset + name.written.len();
        let mut symbol = |any_of: &[u8], what: &str| {
            at += space_len(&tag[at..]) + 1;
            tag.as_bytes().get(at - 1).copied().filter(|byte| any_of.contains(byte)).ok_or_else(|| {
                let name = brief(name.written);
                (site.plus(at - 1).expected(&format!("{what} after the attribute `{name}`"), &tag[at - 1..]))
                    .hint(format!("write it as {name}=\"value\""))
            })
        };
        symbol(b"=", "`=`")?;
        let quote = symbol(b"\"'", "a quoted value")?;
        let len = match memchr::memchr2(quote, b'<', &tag.as_bytes()[at..]) {
            Some(len) if tag.as_bytes()[at + len] == quote => len,
            Some(len) => return Err(less_than_in_value(site.plus(at + len))),
            None => return Err(site.plus(at - 1).error("this attribute value is never closed")),
        };
        self.push(name, offset, |text| {
            attribute_value(cx, doctype, &tag[at..at + len], site.plus(at), text)
        })?;
        Ok(at + len + 1)
    }

    fn push(
        &mut self,
        name: QName<'_>,
        offset: usize,
        write_value: impl FnOnce(&mut String) -> Result<(), XmlError>,
    ) -> Result<(), XmlError> {
        let start = self.text.len();
        self.text.push_str(name.written);
        let value_start = self.text.len();
        write_value(&mut self.text)?;
        let (local_start, is_id) = (name.local_start, name.written == "xml:id");
        self.are_plain &= local_start == 0 && name.written != "xmlns";
        let (name_end, end) = (value_start, self.text.len());
        self.list.push(Attribute { start, local_start, name_end, value_start, end, is_id, offset });
        Ok(())
    }

    /// Gives the attributes their declared types, and adds the defaults that the tag leaves out.
    pub fn apply(
        &mut self,
        cx: &Context<'_>,
        declared: &AttributeList,
        site: Site<'_>,
    ) -> Result<(), XmlError> {
        self.overridden.clear();
        self.overridden.resize(declared.defaults.len(), false);
        for index in 0..self.list.len() {
            let attribute = self.list[index];
            let Some(declaration) = declared.by_name.get(self.name(&attribute).written) else { continue };
            if let Some(default) = declaration.default {
                self.overridden[default] = true;
            }
            self.list[index].is_id |= declaration.kind == AttributeType::Id;
            if declaration.kind != AttributeType::Text && self.value(&attribute).contains(' ') {
                let start = self.text.len();
                self.text.extend_from_within(attribute.start..attribute.end);
                let value_start = start + attribute.value_start - attribute.start;
                collapse_spaces(&mut self.text, value_start);
                let (name_end, end) = (start + attribute.name_end - attribute.start, self.text.len());
                self.list[index] = Attribute { start, name_end, value_start, end, ..self.list[index] };
            }
        }
        for (index, default) in declared.defaults.iter().enumerate() {
            if !self.overridden[index] {
                cx.budget.spend(default.name.len() + default.value.len() + " =''".len(), site)?;
                self.push(QName::read(&default.name, "", site)?, 0, |text| {
                    text.push_str(&default.value);
                    Ok(())
                })?;
                let last = self.list.len() - 1;
                self.list[last].is_id |= default.is_id;
            }
        }
        Ok(())
    }

    #[inline]
    fn name(&self, attribute: &Attribute) -> QName<'_> {
        QName { written: &self.text[attribute.start..attribute.name_end], local_start: attribute.local_start }
    }

    #[inline]
    fn value(&self, attribute: &Attribute) -> &str {
        &self.text[attribute.value_start..attribute.end]
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.list.iter().find(|attribute| self.name(attribute).written == name).map(|found| self.value(found))
    }

    /// Brings the tag's namespaces into scope, and reports the element with all that it carries.
    #[inline(always)]
    pub fn report(
        &mut self,
        cx: &Context<'_>,
        element: QName<'_>,
        namespaces: &mut Namespaces,
        (tag, site): (&str, Site<'_>),
        sink: &mut impl Sink,
    ) -> Result<(), Stop> {
        let (prefix, local) = element.parts();
        let Some(uri) = namespaces.uri(prefix).filter(|_| self.are_plain) else {
            self.copy_from(tag);
            return self.report_with_namespaces(cx, element, namespaces, site, sink);
        };
        sink.start_element(Name { prefix, local, uri })?;
        let text = if self.are_in_tag { tag } else { &self.text };
        for &Attribute { start, name_end, value_start, end, is_id, .. } in &self.list {
            let name = Name { prefix: "", local: &text[start..name_end], uri: "" };
            sink.attribute(name, &text[value_start..end], is_id)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn report_with_namespaces(
        &mut self,
        cx: &Context<'_>,
        element: QName<'_>,
        namespaces: &mut Namespaces,
        site: Site<'_>,
        sink: &mut impl Sink,
    ) -> Result<(), Stop> {
        let inherited = namespaces.len();
        for attribute in &self.list {
            if let Some(prefix) = self.name(attribute).declared_prefix() {
                let declared = namespaces.declare(prefix, self.value(attribute));
                declared.map_err(|cause| site.plus(attribute.offset).error(cause))?;
            }
        }
        if cx.options.recover {
            element.repair_prefix(cx, namespaces, site.plus(1))?;
            for attribute in &self.list {
                self.name(attribute).repair_prefix(cx, namespaces, site.plus(attribute.offset))?;
            }
        }
        if self.list.len() > 1 {
            self.check_unique(namespaces, site)?;
        }
        sink.start_element(element.resolve(namespaces, site.plus(1))?)?;
        for (prefix, uri) in namespaces.since(inherited) {
            sink.namespace(prefix, uri)?;
        }
        for attribute in &self.list {
            let name = match self.name(attribute) {
                name if name.declared_prefix().is_some() => continue,
                QName { written, local_start: 0 } => Name { prefix: "", local: written, uri: "" },
                name => name.resolve(namespaces, site.plus(attribute.offset))?,
            };
            sink.attribute(name, self.value(attribute), attribute.is_id)?;
        }
        Ok(())
    }

    /// No two attributes may have the same local name in the same namespace.
    fn check_unique(&mut self, namespaces: &Namespaces, site: Site<'_>) -> Result<(), XmlError> {
        let mut sorted = std::mem::take(&mut self.sorted);
        let parts = |index: usize| self.name(&self.list[index]).parts();
        // `xmlns` has no binding, and an unknown prefix is reported later: each stands for itself.
        let space = |prefix| (!str::is_empty(prefix)).then(|| namespaces.uri(prefix).ok_or(prefix));
        let compare = |a: usize, b: usize| {
            let ((a_prefix, a_local), (b_prefix, b_local)) = (parts(a), parts(b));
            (a_local.len(), a_local)
                .cmp(&(b_local.len(), b_local))
                .then_with(|| space(a_prefix).cmp(&space(b_prefix)))
        };
        let count = self.list.len();
        let repeat = if count <= FEW_ATTRIBUTES {
            (1..count).find(|&later| (0..later).any(|earlier| compare(earlier, later).is_eq()))
        } else {
            sorted.clear();
            sorted.extend(0..count);
            sorted.sort_unstable_by(|&a, &b| compare(a, b).then(a.cmp(&b)));
            sorted.windows(2).filter(|pair| compare(pair[0], pair[1]).is_eq()).map(|pair| pair[1]).min()
        };
        self.sorted = sorted;
        let Some(repeat) = repeat.map(|index| &self.list[index]) else { return Ok(()) };
        let name = brief(self.name(repeat).written);
        Err(site
            .plus(repeat.offset)
            .error(format!("the attribute `{name}` appears twice"))
            .hint("remove one"))
    }
}
