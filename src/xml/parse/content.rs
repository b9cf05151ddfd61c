//! The root element and everything in it.

use std::path::PathBuf;

use memchr::memmem;
use quick_xml::parser::{CommentParser, ElementParser, Parser, PiParser};
use rustc_hash::FxHashSet;

use super::declaration::read_text_declaration;
use super::namespaces::Namespaces;
use super::reference::{Entities, Expanding, Reference, continues_reference, high_surrogate, reference};
use super::tag::{Attributes, QName};
use super::words::plain_text_len;
use super::{Stop, markup, salvage};
use crate::wording::MAX_DEPTH;
use crate::xml::chars::{name_len, qname_len, space_len};
use crate::xml::context::Context;
use crate::xml::decode::{Role, Window};
use crate::xml::dtd::{Doctype, ExternalId, Replacement};
use crate::xml::error::{Expansion, Site, XmlError, brief};
use crate::xml::event::Sink;
use crate::xml::limits::{MAX_VALUE, REOPENING_COST, too_large};

/// A text node is held only up to this size for a sink that does not want it.
const LONG_TEXT: usize = 16 << 10;

pub(in crate::xml) struct Content<'a, S> {
    cx: &'a Context<'a>,
    doctype: &'a Doctype<'a>,
    sink: &'a mut S,
    /// The text node so far, when it comes in several parts.
    text: String,
    /// How many more bytes it has, which the sink does not want.
    dropped_text: usize,
    /// The names of the open elements, one after the other. The root's stays when it has closed.
    names: String,
    open: Vec<Open>,
    namespaces: Namespaces,
    attributes: Attributes,
    entity_files: FxHashSet<PathBuf>,
}

struct Open {
    name_start: usize,
    inherited_namespaces: usize,
    strips_space: bool,
}

impl<'a, S: Sink> Content<'a, S> {
    fn new(cx: &'a Context<'a>, doctype: &'a Doctype<'a>, sink: &'a mut S) -> Self {
        Self {
            cx,
            doctype,
            sink,
            text: String::new(),
            dropped_text: 0,
            names: String::new(),
            open: Vec::new(),
            namespaces: Namespaces::default(),
            attributes: Attributes::default(),
            entity_files: FxHashSet::default(),
        }
    }

    /// Reads the root element, which `window` is at. Returns its name.
    pub fn read_root(
        cx: &'a Context<'a>,
        doctype: &'a Doctype<'a>,
        window: &mut Window<'_>,
        sink: &'a mut S,
    ) -> Result<String, Stop> {
        let mut content = Self::new(cx, doctype, sink);
        content.start_tag(window)?;
        match content.read(window, &Expanding::NOTHING) {
            Err(Stop::Fault(fault)) => content.close_at_cut(window, fault)?,
            read => read?,
        }
        Ok(content.names)
    }

    /// Closes the open elements if the file is cut off and is to be salvaged. Otherwise returns the fault.
    fn close_at_cut(&mut self, window: &mut Window<'_>, fault: XmlError) -> Result<(), Stop> {
        let ends = self.open.iter().skip(1).map(|open| open.name_start).chain([self.names.len()]);
        let names: Vec<_> =
            self.open.iter().zip(ends).map(|(open, end)| &self.names[open.name_start..end]).collect();
        salvage::accept_cut(self.cx, window, fault, &salvage::closing(&names))?;
        self.end_text()?;
        while !self.open.is_empty() {
            self.close()?;
        }
        Ok(())
    }

    /// Reads all of `window` as the content of an element that has these namespaces in scope.
    pub fn read_fragment(
        cx: &'a Context<'a>,
        doctype: &'a Doctype<'a>,
        window: &mut Window<'_>,
        in_scope: &[(&str, &str)],
        sink: &'a mut S,
    ) -> Result<(), Stop> {
        let mut content = Self::new(cx, doctype, sink);
        for (prefix, uri) in in_scope {
            content.namespaces.declare(prefix, uri).map_err(|cause| window.here().error(cause))?;
        }
        content.open.push(Open { name_start: 0, inherited_namespaces: 0, strips_space: false });
        content.read(window, &Expanding::NOTHING)?;
        content.end_text()
    }

    /// `content ::= CharData? ((element | Reference | CDSect | PI | Comment) CharData?)*`
    ///
    /// Reads until the root element closes or, in an entity, until its text ends.
    fn read(&mut self, window: &mut Window<'_>, expanding: &Expanding<'_>) -> Result<(), Stop> {
        while !self.open.is_empty() {
            match window.rest().as_bytes() {
                [b'<', b'/', ..] => self.end_tag(window)?,
                [b'<', b'!' | b'?', ..] => self.other_markup(window)?,
                [b'<', _, ..] => self.start_tag(window)?,
                [b'&', ..] => self.reference(window, expanding)?,
                [b'<'] | [] => {
                    idle_if_dry(window, self.sink)?;
                    if !window.fill()? {
                        return Ok(self.check_ended(window)?);
                    }
                }
                _ => self.character_data(window)?,
            }
        }
        Ok(())
    }

    /// `CharData ::= [^<&]* - ([^<&]* ']]>' [^<&]*)`, as much of it as is in memory.
    #[inline(always)]
    fn character_data(&mut self, window: &mut Window<'_>) -> Result<(), Stop> {
        let rest = window.rest();
        let bytes = rest.as_bytes();
        let len = match bytes {
            [b'\n', b'<', ..] => 1,
            [b'>', ..] if window.behind().ends_with("]]") => {
                let error = window.here().error("`]]>` is not allowed in text").hint("write it as ]]&gt;");
                return Err(error.into());
            }
            _ => 1 + plain_text_len(&bytes[1..]),
        };
        let is_whole_node = self.text.is_empty() && matches!(bytes[len..], [b'<', next, ..] if next != b'!');
        if is_whole_node && len <= MAX_VALUE {
            Self::report_text(self.sink, &self.open, &rest[..len])?;
        } else {
            self.push_text(&rest[..len], window.here())?;
        }
        window.cursor += len;
        Ok(())
    }

    #[inline(never)]
    fn push_text(&mut self, text: &str, site: Site<'_>) -> Result<(), XmlError> {
        if self.dropped_text + self.text.len() + text.len() > MAX_VALUE {
            return Err(too_large(&format!("the text in <{}>", brief(self.innermost())), site));
        }
        self.text.push_str(text);
        if self.text.len() > LONG_TEXT && !self.sink.wants_text() {
            let stand_in = if space_len(&self.text) == self.text.len() { " " } else { "." };
            self.dropped_text += self.text.len() - stand_in.len();
            stand_in.clone_into(&mut self.text);
        }
        Ok(())
    }

    #[inline(always)]
    fn end_text(&mut self) -> Result<(), Stop> {
        if !self.text.is_empty() {
            Self::report_text(self.sink, &self.open, &self.text)?;
            self.text.clear();
            self.dropped_text = 0;
        }
        Ok(())
    }

    #[inline(always)]
    fn report_text(sink: &mut S, open: &[Open], text: &str) -> Result<(), Stop> {
        if open.last().is_some_and(|parent| parent.strips_space) && space_len(text) == text.len() {
            return Ok(());
        }
        Ok(sink.text(text)?)
    }

    #[inline]
    fn innermost(&self) -> &str {
        &self.names[self.open.last().map_or(0, |open| open.name_start)..]
    }

    /// `STag ::= '<' QName (S Attribute)* S? '>'`, or `EmptyElemTag`.
    #[inline(always)]
    fn start_tag(&mut self, window: &mut Window<'_>) -> Result<(), Stop> {
        self.end_text()?;
        let (len, local_start) = qname_len(&window.rest()[1..]);
        let plain_len = if len > 0 { self.attributes.read_plain(window.rest(), 1 + len) } else { None };
        if plain_len.is_none() {
            idle_if_dry(window, self.sink)?;
            load_tag(window)?;
        }
        let (tag, site) = (window.rest(), window.here());
        let (name, len) = match plain_len {
            Some(tag_len) => (QName { written: &tag[1..1 + len], local_start }, tag_len),
            None => self.attributes.read(self.cx, self.doctype, tag, site)?,
        };
        if let Some(declared) = self.doctype.attributes_of(name.written) {
            self.attributes.copy_from(tag);
            self.attributes.apply(self.cx, declared, site)?;
        }

        let options = self.cx.options;
        if self.open.len() >= options.max_depth {
            let cause = format!("elements are nested deeper than the limit of {}", options.max_depth);
            return Err(site.error(cause).hint(format!("raise the limit with {MAX_DEPTH}")).into());
        }
        let strips_space = options.strip_whitespace && self.strips_space(tag);
        let (inherited_namespaces, is_empty) = (self.namespaces.len(), tag.as_bytes()[len - 2] == b'/');
        self.open.push(Open { name_start: self.names.len(), inherited_namespaces, strips_space });
        if !is_empty || self.open.len() == 1 {
            self.names.push_str(name.written);
        }
        self.attributes.report(self.cx, name, &mut self.namespaces, (tag, site), self.sink)?;
        if is_empty {
            self.close()?;
        } else {
            window.push_mark();
        }
        window.cursor += len;
        Ok(())
    }

    fn strips_space(&mut self, tag: &str) -> bool {
        self.attributes.copy_from(tag);
        match self.attributes.get("xml:space") {
            Some("preserve") => false,
            Some("default") => true,
            _ => self.open.last().is_none_or(|parent| parent.strips_space),
        }
    }

    /// `ETag ::= '</' QName S? '>'`
    #[inline(always)]
    fn end_tag(&mut self, window: &mut Window<'_>) -> Result<(), Stop> {
        self.end_text()?;
        let name = self.innermost();
        window.cursor += match window.rest().as_bytes()[2..].strip_prefix(name.as_bytes()) {
            Some([b'>', ..]) if window.has_marks() => name.len() + 3,
            _ => {
                idle_if_dry(window, self.sink)?;
                self.unusual_end_tag(window)?
            }
        };
        window.pop_mark();
        self.close()
    }

    /// The length of an end tag that has space in it or is not all in memory, unless it is wrong.
    #[cold]
    fn unusual_end_tag(&self, window: &mut Window<'_>) -> Result<usize, XmlError> {
        load_tag(window)?;
        let (tag, site) = (window.rest(), window.here());
        let name = &tag[2..2 + name_len(&tag[2..])];
        let end = 2 + name.len() + space_len(&tag[2 + name.len()..]);
        let (found, open) = (brief(name), brief(self.innermost()));
        if name.is_empty() {
            Err(site.plus(2).expected(&format!("the end tag </{open}>"), &tag[2..]))
        } else if !tag[end..].starts_with('>') {
            Err(site.plus(end).expected(&format!("`>` in the end tag of <{open}>"), &tag[end..]))
        } else if !window.has_marks() {
            Err(site.error(format!("the end tag </{found}> has no start tag in the same entity or fragment")))
        } else if name != self.innermost() {
            Err(site
                .error(format!("the end tag </{found}> does not match <{open}>{}", window.opened_at()))
                .hint(format!("close <{open}> first, or correct the name")))
        } else {
            Ok(end + 1)
        }
    }

    #[inline(always)]
    fn close(&mut self) -> Result<(), Stop> {
        if let Some(closed) = self.open.pop() {
            self.namespaces.truncate(closed.inherited_namespaces);
            if !self.open.is_empty() {
                self.names.truncate(closed.name_start);
            }
        }
        Ok(self.sink.end_element()?)
    }

    /// Where the text ends, nothing that was opened in it may still be open.
    fn check_ended(&self, window: &Window<'_>) -> Result<(), XmlError> {
        let (open, site) = (brief(self.innermost()), window.here().plus(window.rest().len()));
        if window.before_declaration() {
            Err(site
                .error(format!("an XML declaration stands inside <{open}>{}", window.opened_at()))
                .hint("remove the declaration or, if a new document starts here, complete the one before"))
        } else if window.has_marks() {
            Err(site
                .error(format!("the input ends inside <{open}>{}", window.opened_at()))
                .hint(format!("it may have been cut off: fetch it again, or add </{open}>")))
        } else if !window.rest().is_empty() {
            Err(site.expected("an element's name after `<`", ""))
        } else {
            Ok(())
        }
    }

    #[inline(never)]
    fn other_markup(&mut self, window: &mut Window<'_>) -> Result<(), Stop> {
        window.want(4)?;
        if window.rest().starts_with("<![") {
            return Ok(self.cdata(window)?);
        }
        self.end_text()?;
        if comment_or_instruction(window, self.sink)? {
            return Ok(());
        }
        let error =
            window.here().error("only a comment or a CDATA section may start with `<!` inside an element");
        Err(error.hint("a DOCTYPE belongs before the root element; in text, write `<` as &lt;").into())
    }

    /// `CDSect ::= '<![CDATA[' (Char* - (Char* ']]>' Char*)) ']]>'`
    fn cdata(&mut self, window: &mut Window<'_>) -> Result<(), XmlError> {
        const OPENER: &str = "<![CDATA[";
        window.want(OPENER.len())?;
        if !window.rest().starts_with(OPENER) {
            return Err(window.here().error(format!("a CDATA section must start with `{OPENER}`")));
        }
        window.push_mark();
        window.cursor += OPENER.len();
        loop {
            let rest = window.rest();
            let end = memmem::find(rest.as_bytes(), b"]]>");
            // The end marker may be only half in memory.
            let len = end.unwrap_or_else(|| rest.floor_char_boundary(rest.len().saturating_sub(2)));
            self.push_text(&rest[..len], window.here())?;
            window.cursor += len;
            if end.is_some() {
                window.cursor += 3;
                window.pop_mark();
                return Ok(());
            }
            if !window.fill_literal()? {
                // For salvage, the text is taken up to the end, or to what may be half an end marker.
                self.push_text(window.rest().trim_end_matches(']'), window.here())?;
                window.cursor += window.rest().len();
                let cause = format!("the input ends inside a CDATA section{}", window.opened_at());
                return Err(window.here().error(cause).hint("end it with `]]>`"));
            }
        }
    }

    #[inline(never)]
    fn reference(&mut self, window: &mut Window<'_>, expanding: &Expanding<'_>) -> Result<(), Stop> {
        let mut is_whole = load_reference(window, 0)?;
        if let Some((_, len)) = high_surrogate(window.rest()) {
            window.want(len + 1)?;
            is_whole = match window.rest().as_bytes().get(len) {
                Some(b'&') => load_reference(window, len)?,
                next => next.is_some(),
            };
        }
        if !is_whole && self.cx.options.salvage && window.has_ended() {
            // A repair would make text of it, where salvage drops it.
            return Err(window.here().error("the input ends inside a reference").into());
        }
        let (doctype, site) = (self.doctype, window.here());
        let (reference, len) = reference(self.cx, window.rest(), site)?;
        match reference {
            Reference::Character(c) => self.push_text(c.encode_utf8(&mut [0; 4]), site)?,
            Reference::Entity(name) => match doctype.replacement(name, site)? {
                Replacement::Characters(text) => self.push_text(text, site)?,
                Replacement::Internal { text, is_plain } => {
                    self.cx.budget.spend(text.len(), site)?;
                    if is_plain {
                        self.push_text(text, site)?;
                    } else {
                        let mut inner = Window::entity(self.cx, Expansion { name, reference: site }, text);
                        self.read(&mut inner, &expanding.enter(name, site)?)?;
                    }
                }
                Replacement::Unknown => self.push_text(&window.rest()[..len], site)?,
                Replacement::External(id) => self.external_entity(name, id, site, expanding)?,
            },
        }
        window.cursor += len;
        Ok(())
    }

    fn external_entity(
        &mut self,
        name: &str,
        id: &ExternalId,
        site: Site<'_>,
        expanding: &Expanding<'_>,
    ) -> Result<(), Stop> {
        let expanding = expanding.enter(name, site)?;
        let file = id.open_entity(self.cx, self.cx.folder, &format!("&{};", brief(name)), site)?;
        let is_repeated = !self.entity_files.insert(file.path);
        if is_repeated {
            self.cx.budget.spend(REOPENING_COST, site)?;
        }
        let mut window = Window::file(self.cx, &file.name, file.reader, Role::External { is_repeated });
        read_text_declaration(&mut window, self.cx.options.strict)?;
        self.read(&mut window, &expanding)
    }
}

#[inline]
pub(super) fn idle_if_dry(window: &Window<'_>, sink: &mut impl Sink) -> std::io::Result<()> {
    if window.is_running_dry() { sink.idle() } else { Ok(()) }
}

/// Brings the reference at offset `start` into memory. False if the text ends inside it.
#[inline]
fn load_reference(window: &mut Window<'_>, start: usize) -> Result<bool, XmlError> {
    let mut loaded = start + 1;
    while window.rest().as_bytes()[loaded..].iter().all(|&byte| continues_reference(byte)) {
        loaded = window.rest().len();
        if !window.fill()? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Brings the whole tag at the cursor into memory, or enough of it to show what is wrong with it.
pub(super) fn load_tag(window: &mut Window<'_>) -> Result<(), XmlError> {
    let (mut parser, mut from) = (ElementParser::default(), 1);
    loop {
        let unseen = &window.rest().as_bytes()[from..];
        from += unseen.len();
        // No tag holds a second `<`, so a missing quote is not followed through the whole file.
        if parser.feed(unseen).is_some() || memchr::memchr(b'<', unseen).is_some() || !window.fill()? {
            return Ok(());
        }
    }
}

/// Reports the comment or processing instruction at the cursor. False if neither is there.
pub(super) fn comment_or_instruction(window: &mut Window<'_>, sink: &mut impl Sink) -> Result<bool, Stop> {
    window.want(4)?;
    let len = if window.rest().starts_with("<!--") {
        window.delimit(4, CommentParser::default())?;
        let (text, len) = markup::comment(window.rest(), window.here())?;
        sink.comment(text)?;
        len
    } else if window.rest().starts_with("<?") {
        window.delimit(2, PiParser::default())?;
        let (target, data, len) = markup::instruction(window.rest(), window.here())?;
        sink.instruction(target, data)?;
        len
    } else {
        return Ok(false);
    };
    window.cursor += len;
    Ok(true)
}
