//! One stored node.

use std::fmt;
use std::io::Write;

use super::{Nodes, Value};
use crate::engine::MergeEngine;
use crate::model::Entry;
use crate::xpath::plan::Property;
use crate::{DocId, NodeKind, Order, Query, QueryOptions, Result};

/// A node in a store. Its names and text are read when asked for.
#[derive(Clone)]
pub struct Node<'store> {
    pub(super) engine: MergeEngine<'store>,
    pub(super) entry: Entry,
}

impl<'store> Node<'store> {
    /// The node's number: the column `"order"`. A namespace node has its element's.
    #[inline]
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
        self.property(Property::StringValue)
    }

    /// The node as XML. An element declares the namespaces in scope, so it can stand alone.
    pub fn xml(&self) -> Result<String> {
        self.engine.nodes.xml(&self.entry)
    }

    /// Writes what [`Node::xml`] returns, in many small writes, without holding it in memory.
    pub fn write_xml(&self, out: impl Write) -> Result<()> {
        self.engine.nodes.write_xml(&self.entry, out)
    }

    /// The `docID` of the node's document.
    pub fn document_id(&self) -> Result<DocId> {
        Ok(self.engine.storage().document_of(self.entry.order)?.0)
    }

    /// The name of the node's document.
    pub fn document_name(&self) -> Result<String> {
        self.property(Property::DocumentName)
    }

    /// The parent, which only a document node lacks.
    pub fn parent(&self) -> Result<Option<Self>> {
        let entry = self.entry.parent_order().map(|order| self.engine.nodes.entry(order)).transpose()?;
        Ok(entry.map(|entry| Self { engine: self.engine.clone(), entry }))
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
        self.evaluate(&self.engine.compile(xpath, &QueryOptions::default())?)?.into_nodes()
    }

    /// Runs a query of any type from this node.
    pub fn evaluate(&self, query: &Query) -> Result<Value<'store>> {
        Ok(Value::new(self.engine.clone(), self.engine.evaluate_from(query, self.entry)?))
    }

    fn property(&self, property: Property) -> Result<String> {
        self.engine.nodes.property(&self.entry, property)
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Node").field("order", &self.order()).field("kind", &self.kind()).finish()
    }
}
