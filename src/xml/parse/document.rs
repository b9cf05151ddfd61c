//! A file's documents, and what stands around each one's root element.

use std::io;
use std::ops::ControlFlow;

use super::content::{Content, comment_or_instruction, idle_if_dry, load_tag};
use super::declaration::read_declaration;
use super::{Stop, salvage};
use crate::xml::chars::{is_name_start, name_len};
use crate::xml::context::{Context, Slip};
use crate::xml::decode::Window;
use crate::xml::dtd::Doctype;
use crate::xml::error::{XmlError, brief};
use crate::xml::event::{Consumer, Prolog, Sink};

/// Reads every document in the file. Breaks if the consumer does, at a fault.
/// `member` is the file's path inside a folder or an archive.
pub(in crate::xml) fn read_documents(
    cx: &Context<'_>,
    window: &mut Window<'_>,
    name: &str,
    member: Option<&str>,
    consumer: &mut impl Consumer,
) -> io::Result<ControlFlow<()>> {
    let mut file = Documents { cx, window, name, count: 0, has_declarations: false, has_records: false };
    loop {
        let fault = match file.read(consumer) {
            Ok(()) => None,
            Err(Stop::Sink(error)) => return Err(error),
            // Alone, a file with no root element leaves nothing to salvage.
            Err(Stop::Fault(fault)) if file.count == 1 && !(member.is_some() && cx.options.salvage) => {
                Some(fault)
            }
            Err(Stop::Fault(fault)) => {
                let outcome = "its last document has no root element yet, and is left out";
                salvage::accept_cut(cx, file.window, fault, outcome).err()
            }
        };
        if let Some(mut fault) = fault {
            if file.has_records && !file.window.has_ended() {
                fault = fault.another_hint("the records from here on are not read until it is mended");
            }
            if consumer.failed(fault.in_member(member)).is_break() {
                return Ok(ControlFlow::Break(()));
            }
            // Only where documents have declarations does a later declaration start a document.
            if !file.has_declarations || cx.options.strict || !file.window.skip_to_declaration() {
                return Ok(ControlFlow::Continue(()));
            }
        }
        if !file.window.before_declaration() {
            return Ok(ControlFlow::Continue(()));
        }
        (file.has_declarations, file.has_records) = (true, false);
    }
}

/// The documents of one file.
struct Documents<'a, 'w> {
    cx: &'a Context<'a>,
    window: &'a mut Window<'w>,
    name: &'a str,
    /// How many have been started.
    count: u64,
    has_declarations: bool,
    /// Whether the root element has been followed by another of its name, as in an event log.
    has_records: bool,
}

impl Documents<'_, '_> {
    /// `document ::= XMLDecl? Misc* (doctypedecl Misc*)? element Misc*`
    ///
    /// Each record that follows the root element is a document too, under the same DTD.
    fn read(&mut self, sink: &mut impl Consumer) -> Result<(), Stop> {
        self.start(sink)?;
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
        let mut record_prolog = None;
        loop {
            let root = Content::read_root(self.cx, &doctype, self.window, sink)?;
            // In a log, what follows a whole record is no fault of that record.
            let has_next = match self.epilog(&root, sink) {
                Err(Stop::Fault(fault)) if self.has_records => Err(fault),
                other => Ok(other?),
            };
            let mut for_export = || {
                let (doctype, id_declarations) = doctype.for_export(&root);
                Prolog { standalone, doctype, id_declarations }
            };
            if self.has_records {
                // Each record stores the ID declarations again, which counts as expansion.
                let prolog = record_prolog.get_or_insert_with(for_export);
                self.cx.budget.spend(prolog.doctype.as_ref().map_or(0, String::len), self.window.here())?;
                sink.end_document(prolog.clone())?;
            } else {
                sink.end_document(for_export())?;
            }
            if !has_next? {
                return Ok(());
            }
            self.has_records = true;
            self.start(sink)?;
        }
    }

    fn start(&mut self, consumer: &mut impl Consumer) -> io::Result<()> {
        self.count += 1;
        match self.count {
            1 => consumer.start_document(self.name),
            number => consumer.start_document(&format!("{}#{number}", self.name)),
        }
    }

    /// Reads what follows the root element. Returns whether a record comes next.
    fn epilog(&mut self, root: &str, sink: &mut impl Sink) -> Result<bool, Stop> {
        if self.window.rest().trim_ascii().is_empty() {
            idle_if_dry(self.window, sink)?;
        }
        let outcome = || format!("the last <{}> before it is whole", brief(root));
        match self.misc(sink).and_then(|()| Ok(self.is_at_record(root)?)) {
            Err(Stop::Fault(fault)) => salvage::accept_cut(self.cx, self.window, fault, &outcome())?,
            Ok(false) if self.window.has_lost_bytes() => {
                salvage::report_cut(self.cx, self.window, &outcome())
            }
            other => return other,
        }
        Ok(false)
    }

    /// Reads the XML declaration, if there is one. Returns what it says of `standalone`.
    fn declaration(&mut self) -> Result<Option<bool>, XmlError> {
        self.window.start_document(true)?;
        let mut declaration = read_declaration(self.window)?;
        if declaration.is_none() {
            self.skip_space()?;
            if self.window.rest().is_empty() && self.window.before_declaration() {
                self.cx.load.slip(Slip::SpaceBeforeDeclaration, "the space is ignored", || {
                    self.window.here().error("blank space comes before the XML declaration")
                })?;
                self.window.start_document(false)?;
                declaration = read_declaration(self.window)?;
            }
        }
        self.has_declarations |= declaration.is_some();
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

    /// After a root element comes the end of the file, another document, or a record of the same name.
    fn is_at_record(&mut self, root: &str) -> Result<bool, XmlError> {
        // Each of the files that were joined into this one may have had a byte-order mark.
        const MARK: char = '\u{FEFF}';
        if self.window.rest().starts_with(MARK) {
            self.window.want(MARK.len_utf8() + 1)?;
            if self.window.rest()[MARK.len_utf8()..].starts_with('<') {
                self.window.cursor += MARK.len_utf8();
            }
        }
        if self.window.rest().starts_with('<') {
            load_tag(self.window)?;
        }
        let (rest, site, load) = (self.window.rest(), self.window.here(), self.cx.load);
        match rest.strip_prefix('<').map(|tag| &tag[..name_len(tag)]) {
            _ if rest.is_empty() && !self.window.before_declaration() => Ok(false),
            _ if rest.is_empty() => {
                let fault = || site.error("the file holds several documents");
                load.slip(Slip::SeveralDocuments, "each is stored by itself", fault).map(|()| false)
            }
            Some(name) if name == root => {
                let fault =
                    || site.error(format!("several <{}> stand in a row, with no root element", brief(root)));
                load.slip(Slip::Records, "each is stored as a document", fault).map(|()| true)
            }
            Some(name) if name.starts_with(is_name_start) => Err(site
                .error(format!("a second root element, <{}>, follows <{}>", brief(name), brief(root)))
                .hint("wrap them all in one element, or start each with <?xml version=\"1.0\"?>")),
            _ => Err(site
                .error(format!("there is more after the end of the root element <{}>", brief(root)))
                .hint("remove it, or move it inside the root element")),
        }
    }
}
