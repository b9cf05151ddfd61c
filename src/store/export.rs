//! Stored nodes back to XML text.

use std::borrow::Borrow;
use std::cell::RefCell;
use std::io::{BufWriter, Write};
use std::sync::Arc;

use rusqlite::Connection;
use rustc_hash::FxHashMap;

use super::documents::Span;
use super::rows::{Columns, Scanner};
use super::snapshot::ExpandedName;
use super::{Entry, Scopes, Snapshot, Store};
use crate::ids::NameId;
use crate::shred::Row;
use crate::xml::{Name, Prolog, Sink, Writer};
use crate::{NodeKind, Order, Result};

impl<C: Borrow<Connection>> Store<C> {
    /// Writes a document as UTF-8 XML, with the same canonical form as what was loaded.
    pub fn export(&self, name: &str, out: impl Write) -> Result<()> {
        let snapshot = self.snapshot()?;
        let document = Span::named(&snapshot, name)?;
        let sql = "SELECT standalone, doctype FROM main.document WHERE docID = ?1";
        let prolog = snapshot.query_row(sql, [document.id], |row| {
            Ok(Prolog { standalone: row.get(0)?, doctype: row.get(1)?, ..Prolog::default() })
        })?;
        let mut out = BufWriter::with_capacity(1 << 16, out);
        let mut writer = Writer::new(&mut out);
        writer.prolog(&prolog)?;
        NodeWriter::new(&snapshot)?.replay(&document.entry(), &[], &mut writer)?;
        writer.end_document(prolog)?;
        snapshot.require_unchanged()?;
        Ok(out.flush()?)
    }
}

/// Writes nodes one after another, with the same statements and names.
pub(crate) struct NodeWriter<'a> {
    scanner: Scanner<'a>,
    names: FxHashMap<NameId, Arc<ExpandedName>>,
    snapshot: Snapshot<'a>,
}

impl<'a> NodeWriter<'a> {
    pub(crate) fn new(snapshot: &Snapshot<'a>) -> Result<Self> {
        let scanner = Scanner::new(snapshot.connection(), Columns::Content)?;
        Ok(Self { scanner, names: FxHashMap::default(), snapshot: snapshot.clone() })
    }

    /// Writes one node. An element declares every namespace in scope, so that it can stand alone.
    pub(crate) fn write(&mut self, node: &Entry, scopes: &RefCell<Scopes>, out: impl Write) -> Result<()> {
        let mut writer = Writer::new(out);
        match node.kind() {
            NodeKind::Namespace => {
                let (prefix, uri) = scopes.borrow_mut().binding(&self.snapshot, node)?;
                Ok(writer.namespace(&prefix, &uri)?)
            }
            NodeKind::Element => {
                let in_scope = scopes.borrow_mut().of(&self.snapshot, node.order)?;
                self.replay(node, &in_scope, &mut writer)
            }
            _ => self.replay(node, &[], &mut writer),
        }
    }

    /// Sends a subtree's events to `sink`, with `in_scope` for the declarations of its top.
    fn replay(&mut self, top: &Entry, in_scope: &[(String, String)], sink: &mut impl Sink) -> Result<()> {
        let (snapshot, mut replay) = (&self.snapshot, Replay::new(top.order, in_scope));
        self.scanner.scan(top.order, top.max, |row| {
            let names = &mut self.names;
            replay.row(row, sink, move |id| {
                let expanded = match names.entry(id) {
                    std::collections::hash_map::Entry::Occupied(known) => known.into_mut(),
                    std::collections::hash_map::Entry::Vacant(new) => new.insert(snapshot.name(id)?),
                };
                Ok((&expanded.uri, &expanded.local))
            })
        })?;
        replay.finish(sink)
    }
}

/// Turns a subtree's rows, which come in document order, into events.
pub(crate) struct Replay<'a> {
    top: Order,
    /// Declared on the top element, instead of its own declarations.
    in_scope: &'a [(String, String)],
    /// The `maxorder` of each open element.
    open: Vec<Order>,
}

impl<'a> Replay<'a> {
    pub(crate) fn new(top: Order, in_scope: &'a [(String, String)]) -> Self {
        Self { top, in_scope, open: Vec::new() }
    }

    /// `expand` gives a name's URI and local part.
    #[inline]
    pub(crate) fn row<'n>(
        &mut self,
        row: &Row<'_>,
        sink: &mut impl Sink,
        expand: impl FnOnce(NameId) -> Result<(&'n str, &'n str)>,
    ) -> Result<()> {
        while self.open.pop_if(|end| *end < row.order).is_some() {
            sink.end_element()?;
        }
        match row.kind {
            NodeKind::Text => return Ok(sink.text(row.value)?),
            NodeKind::Comment => return Ok(sink.comment(row.value)?),
            NodeKind::Namespace if row.order == self.top => return Ok(()),
            NodeKind::Namespace => return Ok(sink.namespace(row.prefix, row.value)?),
            _ => {}
        }
        let (uri, local) = expand(row.name)?;
        let name = Name { prefix: row.prefix, local, uri };
        match row.kind {
            NodeKind::Attribute => sink.attribute(name, row.value, row.is_id)?,
            NodeKind::ProcessingInstruction => sink.instruction(name.local, row.value)?,
            _ => {
                self.open.push(row.maxorder);
                sink.start_element(name)?;
                if row.order == self.top {
                    let mut declared = self.in_scope.iter().filter(|(prefix, _)| prefix != "xml");
                    declared.try_for_each(|(prefix, uri)| sink.namespace(prefix, uri))?;
                }
            }
        }
        Ok(())
    }

    pub(crate) fn finish(self, sink: &mut impl Sink) -> Result<()> {
        Ok(self.open.iter().try_for_each(|_| sink.end_element())?)
    }
}
