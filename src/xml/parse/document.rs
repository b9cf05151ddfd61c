//! A file's documents, and what stands around each one's root element.

use std::io;
use std::ops::ControlFlow;

use super::Stop;
use super::content::{Content, comment_or_instruction};
use super::declaration::read_declaration;
use crate::xml::chars::{is_name_start, name_len};
use crate::xml::context::{Context, Slip};
use crate::xml::decode::Window;
use crate::xml::dtd::Doctype;
use crate::xml::error::{XmlError, brief};
use crate::xml::event::{Consumer, Prolog, Sink};

/// Reads every document in the file. Breaks if the consumer does, at a fault.
pub(in crate::xml) fn read_documents(
    cx: &Context<'_>,
    window: &mut Window<'_>,
    name: &str,
    consumer: &mut impl Consumer,
) -> io::Result<ControlFlow<()>> {
    consumer.start_document(name)?;
    for number in 2u64.. {
        let mut document = Document { cx, window, is_declared: false };
        match document.read(consumer) {
            Ok(prolog) => consumer.end_document(prolog)?,
            Err(Stop::Sink(error)) => return Err(error),
            Err(Stop::Fault(error)) => {
                // Only where documents have declarations does a later declaration start a document.
                let may_go_on = document.is_declared || number > 2;
                if consumer.failed(error).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
                if !may_go_on || cx.options.strict || !window.skip_to_declaration() {
                    break;
                }
            }
        }
        if !window.before_declaration() {
            break;
        }
        consumer.start_document(&format!("{name}#{number}"))?;
    }
    Ok(ControlFlow::Continue(()))
}

struct Document<'a, 'w> {
    cx: &'a Context<'a>,
    window: &'a mut Window<'w>,
    is_declared: bool,
}

impl Document<'_, '_> {
    /// `document ::= XMLDecl? Misc* (doctypedecl Misc*)? element Misc*`
    fn read(&mut self, sink: &mut impl Sink) -> Result<Prolog, Stop> {
        let standalone = self.declaration()?;
        self.misc(sink)?;
        self.window.want("<!DOCTYPE".len())?;
        let has_doctype =
            self.window.rest().get(..9).is_some_and(|word| word.eq_ignore_ascii_case("<!DOCTYPE"));
        let mut doctype = Doctype::new(self.cx, standalone == Some(true));
        if has_doctype {
            doctype.read(self.window)?;
            self.misc(sink)?;
        }
        self.check_at_root()?;
        doctype.complete(self.window.here())?;
        let root = Content::read_root(self.cx, &doctype, self.window, sink)?;
        self.misc(sink)?;
        self.check_at_end(&root)?;
        let (doctype, id_declarations) = doctype.for_export(&root);
        Ok(Prolog { standalone, doctype, id_declarations })
    }

    /// Reads the XML declaration, if there is one. Returns what it says of `standalone`.
    fn declaration(&mut self) -> Result<Option<bool>, XmlError> {
        self.window.start_document(true)?;
        let mut declaration = read_declaration(self.window)?;
        if declaration.is_none() {
            self.skip_space()?;
            if self.window.rest().is_empty() && self.window.before_declaration() {
                self.cx.slip(Slip::SpaceBeforeDeclaration, "the space is ignored", || {
                    self.window.here().error("blank space comes before the XML declaration")
                })?;
                self.window.start_document(false)?;
                declaration = read_declaration(self.window)?;
            }
        }
        self.is_declared = declaration.is_some();
        Ok(declaration.and_then(|declaration| declaration.standalone))
    }

    /// `Misc ::= Comment | PI | S`, any number of times.
    fn misc(&mut self, sink: &mut impl Sink) -> Result<(), Stop> {
        self.skip_space()?;
        while self.window.rest().starts_with('<') && comment_or_instruction(self.window, sink)? {
            self.skip_space()?;
        }
        Ok(())
    }

    fn skip_space(&mut self) -> Result<(), XmlError> {
        // Repaired characters outside the root, such as padding with zero bytes, belong to no node.
        let recover = self.cx.options.recover;
        let is_blank = |c| matches!(c, ' ' | '\t' | '\n') || (recover && c == char::REPLACEMENT_CHARACTER);
        loop {
            let rest = self.window.rest();
            self.window.cursor += rest.len() - rest.trim_start_matches(is_blank).len();
            if !self.window.rest().is_empty() || !self.window.fill()? {
                return Ok(());
            }
        }
    }

    fn check_at_root(&self) -> Result<(), XmlError> {
        let (rest, site) = (self.window.rest(), self.window.here());
        Err(match rest.as_bytes() {
            [] if self.window.before_declaration() => site
                .error("an XML declaration must come first in its document")
                .hint("move it to the top of the file, or remove it if there is one there"),
            [] => {
                site.error("no root element").hint("the input is empty, or was cut off before its first tag")
            }
            [b'<', b'!' | b'/', ..] => site.plus(1).expected("the root element's name", &rest[1..]),
            [b'<', ..] => return Ok(()),
            _ => site
                .error("text comes before the root element")
                .hint("XML starts with `<`: is this an XML file?"),
        })
    }

    fn check_at_end(&self, root: &str) -> Result<(), XmlError> {
        let (rest, site, root) = (self.window.rest(), self.window.here(), brief(root));
        match rest.strip_prefix('<') {
            _ if rest.is_empty() && !self.window.before_declaration() => Ok(()),
            _ if rest.is_empty() => self.cx.slip(Slip::SeveralDocuments, "each is stored by itself", || {
                site.error("the file holds several documents")
            }),
            Some(tag) if tag.starts_with(is_name_start) => Err(site
                .error(format!("a second root element, <{}>, follows <{root}>", brief(&tag[..name_len(tag)])))
                .hint("wrap them all in one element, or start each with <?xml version=\"1.0\"?>")),
            _ => Err(site
                .error(format!("there is more after the end of the root element <{root}>"))
                .hint("remove it, or move it inside the root element")),
        }
    }
}
