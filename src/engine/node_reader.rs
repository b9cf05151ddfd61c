//! One node's names, string value and XML.

use std::cell::{Cell, RefCell};
use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::io::Write;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::storage::NodeStorage;
use crate::ingest::Replay;
use crate::model::{Entry, ExpandedName, InScope, NameId, Scopes};
use crate::xml::{Sink, Writer};
use crate::xpath::plan::Property;
use crate::{Error, NodeKind, Order, Result};

/// Reads single nodes from a storage, and caches the names and namespace scopes that they share.
pub(crate) struct NodeReader<'a> {
    storage: Box<dyn NodeStorage + 'a>,
    scopes: RefCell<Scopes>,
    /// Moved out of the cell while in use, because the caller's writer may re-enter to write another node.
    names: Cell<FxHashMap<NameId, Arc<ExpandedName>>>,
}

impl<'a> NodeReader<'a> {
    pub(super) fn new(storage: impl NodeStorage + 'a) -> Self {
        Self { storage: Box::new(storage), scopes: RefCell::default(), names: Cell::default() }
    }

    pub(crate) fn storage(&self) -> &dyn NodeStorage {
        &*self.storage
    }

    pub(crate) fn entry(&self, order: Order) -> Result<Entry> {
        self.storage.ancestry().entry(order)
    }

    /// An element's namespace node with this prefix.
    pub(super) fn namespace_node(&self, element: Order, prefix: &str) -> Result<Entry> {
        let index = self.in_scope(element)?.iter().position(|bound| bound.0 == prefix);
        Ok(self.entry(element)?.namespace(index.ok_or(Error::NoSuchNode(element))?))
    }

    pub(crate) fn in_scope(&self, element: Order) -> Result<InScope> {
        self.scopes.borrow_mut().of(self.storage.ancestry(), element)
    }

    /// The prefix and the URI of a namespace node.
    fn binding(&self, node: &Entry) -> Result<(String, String)> {
        Ok(self.in_scope(node.order)?.get(node.namespace_index()).cloned().unwrap_or_default())
    }

    pub(crate) fn append_string_value(&self, node: &Entry, out: &mut String) -> Result<()> {
        match node.kind() {
            NodeKind::Namespace => out.push_str(&self.binding(node)?.1),
            NodeKind::Element | NodeKind::Document => {
                self.storage.append_text(node.order, node.max, out).map(drop)?
            }
            _ => self.storage.append_value(node.order, out)?,
        }
        Ok(())
    }

    pub(crate) fn property(&self, node: &Entry, property: Property) -> Result<String> {
        let mut text = String::new();
        self.append_property(node, property, &mut text)?;
        Ok(text)
    }

    pub(super) fn append_property(&self, node: &Entry, property: Property, out: &mut String) -> Result<()> {
        match (property, node.kind()) {
            (Property::StringValue, _) => self.append_string_value(node, out)?,
            (Property::DocumentName, _) => out.push_str(&self.storage.document_of(node.order)?.1),
            (Property::Name | Property::LocalName, NodeKind::Namespace) => {
                out.push_str(&self.binding(node)?.0)
            }
            (_, NodeKind::Element | NodeKind::Attribute | NodeKind::ProcessingInstruction) => {
                let name = self.storage.name(node.name())?;
                // Only a name in a namespace can have a prefix.
                if property == Property::Name && !name.uri.is_empty() {
                    out.extend(self.storage.prefix(node)?.map(|prefix| prefix + ":"));
                }
                out.push_str(if property == Property::NamespaceUri { &name.uri } else { &name.local });
            }
            _ => {}
        }
        Ok(())
    }

    /// Whether every node of this one's kind and name has the same property.
    pub(super) fn follows_from_tag(&self, node: &Entry, property: Property) -> Result<bool> {
        Ok(match (property, node.kind()) {
            (Property::StringValue | Property::DocumentName, _) | (_, NodeKind::Namespace) => false,
            (Property::Name, NodeKind::Element | NodeKind::Attribute) => {
                self.storage.name(node.name())?.uri.is_empty()
            }
            _ => true,
        })
    }

    pub(crate) fn xml(&self, node: &Entry) -> Result<String> {
        let mut bytes = Vec::new();
        self.write_xml(node, &mut bytes)?;
        String::from_utf8(bytes).map_err(|error| Error::Damaged(error.to_string()))
    }

    /// An element declares every namespace in scope, so that it can stand alone.
    pub(crate) fn write_xml(&self, node: &Entry, out: impl Write) -> Result<()> {
        let mut writer = Writer::new(out);
        match node.kind() {
            NodeKind::Namespace => {
                let (prefix, uri) = self.binding(node)?;
                Ok(writer.namespace(&prefix, &uri)?)
            }
            NodeKind::Element => self.replay(node, &self.in_scope(node.order)?, &mut writer),
            _ => self.replay(node, &[], &mut writer),
        }
    }

    /// Sends a subtree's events to `sink`, with `in_scope` for the declarations of its top.
    pub(crate) fn replay(
        &self,
        top: &Entry,
        in_scope: &[(String, String)],
        sink: &mut impl Sink,
    ) -> Result<()> {
        let (mut names, mut replay) = (self.names.take(), Replay::new(top.order, in_scope));
        let scanned = self.storage.scan_rows(top.order, top.max, &mut |row| {
            let names = &mut names;
            replay.row(row, sink, move |id| {
                let name = match names.entry(id) {
                    Occupied(known) => known.into_mut(),
                    Vacant(new) => new.insert(self.storage.name(id)?),
                };
                Ok((&name.uri, &name.local))
            })
        });
        self.names.set(names);
        scanned.and_then(|()| replay.finish(sink))
    }
}
