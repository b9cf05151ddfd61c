//! One stored node.

use std::cell::{Cell, RefCell};
use std::fmt;
use std::io::Write;
use std::rc::Rc;

use super::run::run_merge;
use super::{Nodes, Query, QueryOptions, Value};
use crate::engine::Evaluator;
use crate::store::{Entry, NodeWriter, Scopes, Snapshot};
use crate::xpath::plan::Property;
use crate::{DocId, Error, NodeKind, Order, Result};

/// What the nodes of one result share.
pub(crate) struct Reading<'store> {
    pub snapshot: Snapshot<'store>,
    scopes: RefCell<Scopes>,
    /// Taken while in use, since the caller's output may write another node.
    writer: Cell<Option<Box<NodeWriter<'store>>>>,
}

impl<'store> Reading<'store> {
    pub(super) fn new(snapshot: Snapshot<'store>) -> Rc<Self> {
        Rc::new(Self { snapshot, scopes: RefCell::default(), writer: Cell::default() })
    }

    /// The node with this number, or its namespace node with this prefix.
    pub(super) fn entry(&self, order: Order, prefix: Option<String>) -> Result<Entry> {
        let entry = Entry::read(&self.snapshot, order)?;
        let Some(prefix) = prefix else { return Ok(entry) };
        let index =
            self.scopes.borrow_mut().of(&self.snapshot, order)?.iter().position(|bound| bound.0 == prefix);
        Ok(entry.namespace(index.ok_or(Error::NoSuchNode(order))?))
    }
}

/// A node in a store. Its names and text are read when asked for.
#[derive(Clone)]
pub struct Node<'store> {
    pub(crate) reading: Rc<Reading<'store>>,
    pub(crate) entry: Entry,
}

impl<'store> Node<'store> {
    /// The node's number: the column `"order"`. A namespace node has its element's.
    pub fn order(&self) -> Order {
        self.entry.order
    }

    /// What kind of node this is.
    pub fn kind(&self) -> NodeKind {
        self.entry.kind()
    }

    /// The name as written, with any prefix; an instruction's target; a namespace node's prefix.
    /// Empty for other nodes.
    pub fn name(&self) -> Result<String> {
        self.property(Property::Name)
    }

    /// The name without its prefix.
    pub fn local_name(&self) -> Result<String> {
        self.property(Property::LocalName)
    }

    /// The URI of the name's namespace. Empty for none.
    pub fn namespace_uri(&self) -> Result<String> {
        self.property(Property::NamespaceUri)
    }

    /// XPath's string value: for an element, all the text inside it.
    pub fn value(&self) -> Result<String> {
        self.reading.snapshot.string_value(&self.entry, &mut self.reading.scopes.borrow_mut())
    }

    /// The node as XML. An element declares the namespaces in scope, so it can stand alone.
    pub fn xml(&self) -> Result<String> {
        let mut bytes = Vec::new();
        self.write_xml(&mut bytes)?;
        String::from_utf8(bytes).map_err(|error| Error::Damaged(error.to_string()))
    }

    /// Writes what [`Node::xml`] returns, in many small writes, without holding it in memory.
    pub fn write_xml(&self, out: impl Write) -> Result<()> {
        let Reading { snapshot, scopes, writer: spare } = &*self.reading;
        let mut writer = spare.take().map_or_else(|| NodeWriter::new(snapshot).map(Box::new), Ok)?;
        let written = writer.write(&self.entry, scopes, out);
        spare.set(Some(writer));
        written
    }

    /// The `docID` of the node's document.
    pub fn document_id(&self) -> Result<DocId> {
        Ok(self.reading.snapshot.document_of(self.entry.order)?.0)
    }

    /// The name of the node's document.
    pub fn document_name(&self) -> Result<String> {
        self.property(Property::DocumentName)
    }

    /// The parent, which only a document node lacks.
    pub fn parent(&self) -> Result<Option<Self>> {
        let entry = self.entry.parent_order().map(|order| self.reading.entry(order, None)).transpose()?;
        Ok(entry.map(|entry| Self { reading: self.reading.clone(), entry }))
    }

    /// The children: elements, text, comments and processing instructions.
    pub fn children(&self) -> Result<Nodes<'store>> {
        self.query("node()")
    }

    /// The attributes.
    pub fn attributes(&self) -> Result<Nodes<'store>> {
        self.query("@*")
    }

    /// The value of the attribute with this name, as written: `id`, or `xml:lang`.
    pub fn attribute(&self, name: &str) -> Result<Option<String>> {
        for attribute in self.attributes()? {
            let attribute = attribute?;
            if attribute.name()? == name {
                return attribute.value().map(Some);
            }
        }
        Ok(None)
    }

    /// The nodes that an XPath selects from this one.
    pub fn query(&self, xpath: &str) -> Result<Nodes<'store>> {
        self.evaluate(&Query::for_store(&self.reading.snapshot, xpath, &QueryOptions::default())?)?
            .into_nodes()
    }

    /// Runs a query of any type from this node.
    pub fn evaluate(&self, query: &Query) -> Result<Value<'store>> {
        let evaluator = Rc::new(Evaluator::new(self.reading.snapshot.clone())?);
        run_merge(self.reading.clone(), &evaluator, query, Some(self.entry), None)
    }

    fn property(&self, property: Property) -> Result<String> {
        let mut text = String::new();
        self.reading.snapshot.write_property(
            &self.entry,
            property,
            &mut self.reading.scopes.borrow_mut(),
            &mut text,
        )?;
        Ok(text)
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Node").field("order", &self.order()).field("kind", &self.kind()).finish()
    }
}
