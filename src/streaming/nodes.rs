//! The nodes that a [`Reader`](super::Reader) finds.

use std::fmt;
use std::io::Write;
use std::rc::Rc;

use super::matches::Matches;
use crate::engine::NodeReader;
use crate::model::Entry;
use crate::xpath::plan::Property;
use crate::{NodeKind, Order, Result};

/// The nodes that a query selects, in document order, which are found as the input is read. It ends after an
/// error, such as a fault later in the input. To drop it stops the reading.
pub struct Nodes(pub(super) Matches);

/// A node, with all that is inside it. What lies around it was not kept, so it leads to no other node.
///
/// It holds its whole batch in memory. To keep many, take their values instead.
#[derive(Clone)]
pub struct Node {
    reader: Rc<NodeReader<'static>>,
    entry: Entry,
}

impl Iterator for Nodes {
    type Item = Result<Node>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.0.next()?.map(|(reader, entry)| Node { reader, entry }))
    }
}

impl Node {
    /// The number that a load of the same inputs into an empty store gives the node.
    pub fn order(&self) -> Order {
        self.entry.order
    }

    /// What kind of node this is.
    pub fn kind(&self) -> NodeKind {
        self.entry.kind()
    }

    /// As [`Node::name`](crate::Node::name).
    pub fn name(&self) -> Result<String> {
        self.reader.property(&self.entry, Property::Name)
    }

    /// The name without its prefix.
    pub fn local_name(&self) -> Result<String> {
        self.reader.property(&self.entry, Property::LocalName)
    }

    /// The URI of the name's namespace. Empty for none.
    pub fn namespace_uri(&self) -> Result<String> {
        self.reader.property(&self.entry, Property::NamespaceUri)
    }

    /// XPath's string value: for an element, all the text inside it.
    pub fn value(&self) -> Result<String> {
        self.reader.property(&self.entry, Property::StringValue)
    }

    /// The name of the node's document.
    pub fn document_name(&self) -> Result<String> {
        self.reader.property(&self.entry, Property::DocumentName)
    }

    /// The node as XML. An element declares the namespaces in scope, so it can stand alone.
    pub fn xml(&self) -> Result<String> {
        self.reader.xml(&self.entry)
    }

    /// Writes what [`Node::xml`] returns, in many small writes, without holding it in memory.
    pub fn write_xml(&self, out: impl Write) -> Result<()> {
        self.reader.write_xml(&self.entry, out)
    }
}

impl fmt::Debug for Nodes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Nodes").finish_non_exhaustive()
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Node").field("order", &self.order()).field("kind", &self.kind()).finish()
    }
}
