//! Whole subtrees as a sequence of rows, from any source.

use std::sync::Arc;

use crate::engine::NodeReader;
use crate::model::{Entry, ExpandedName, NameId, NodeRow, PathId};
use crate::wording::CONVERT_ROWS;
use crate::{Error, NodeKind, Order, Result};

/// Where a subtree stands.
pub(crate) struct Surroundings<'a> {
    pub document: &'a str,
    /// The path of its top, unless that is a root element.
    pub path: Option<PathId>,
    /// The (prefix, URI) pairs that are in scope on its top.
    pub in_scope: &'a [(String, String)],
}

pub(crate) type Names<'a> = &'a dyn Fn(NameId) -> Result<Arc<ExpandedName>>;

/// Takes subtrees that do not overlap, in document order.
pub(crate) trait SubtreeSink {
    /// Comes before the rows of each element, or of each document.
    fn start(&mut self, surroundings: &Surroundings<'_>) -> Result<()>;

    /// As [`NodeStorage::scan_rows`](crate::engine::NodeStorage::scan_rows) gives it.
    fn row(&mut self, row: &NodeRow<'_>, names: Names<'_>) -> Result<()>;

    /// Raises the `maxorder` of an element whose end had not been read when its row was given.
    fn extend(&mut self, element: Order, max: Order);
}

/// Picks the outermost from among the nodes that a query selects.
pub(crate) struct Outermost {
    end: Order,
}

impl Outermost {
    pub(crate) fn new() -> Self {
        Self { end: Order(-1) }
    }

    pub(crate) fn admits(&mut self, kind: NodeKind, order: Order, max: Order) -> Result<bool> {
        if order <= self.end {
            return Ok(false);
        }
        if !matches!(kind, NodeKind::Element | NodeKind::Document) {
            return Err(Error::InvalidOption(format!(
                "{CONVERT_ROWS} must select elements, but the node with order {order} is of the kind {kind}; \
                 add /.. for its parent"
            )));
        }
        self.end = max;
        Ok(true)
    }

    /// Sends a node's subtree to `sink`, if it is not inside an earlier one.
    pub(crate) fn scan(
        &mut self,
        reader: &NodeReader<'_>,
        node: &Entry,
        sink: &mut dyn SubtreeSink,
    ) -> Result<()> {
        if !self.admits(node.kind(), node.order, node.max)? {
            return Ok(());
        }
        let (storage, is_element) = (reader.storage(), node.is(NodeKind::Element));
        let in_scope = if is_element { reader.in_scope(node.order)? } else { Arc::default() };
        let document = &storage.document_of(node.order)?.1;
        sink.start(&Surroundings { document, path: is_element.then_some(node.path), in_scope: &in_scope })?;
        storage.scan_rows(node.order, node.max, &mut |row| sink.row(row, &|id| storage.name(id)))
    }
}
