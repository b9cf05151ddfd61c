//! Documents and their ranges of numbers.

use super::entry::Entry;
use crate::{DocId, Error, Order, Result};

/// A stored document.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Document {
    /// The column `docID`.
    pub id: DocId,
    /// The name it was loaded under.
    pub name: String,
    /// The document node's number.
    pub order: Order,
    /// The end of the document's range of numbers.
    pub maxorder: Order,
    /// How many elements it has.
    pub elements: u64,
}

/// A document's range of numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DocumentRange {
    pub id: DocId,
    pub order: Order,
    pub max: Order,
}

impl DocumentRange {
    /// The one of `documents`, which are in order, that holds the node numbered `order`.
    pub(crate) fn holding(documents: &[Self], order: Order) -> Result<Self> {
        let next = documents.get(documents.partition_point(|document| document.max < order));
        let holder = next.copied().filter(|document| document.order <= order);
        holder.ok_or_else(|| Error::Damaged(format!("node {order} lies in no document")))
    }

    pub(crate) fn entry(self) -> Entry {
        Entry::document(self.order, self.max)
    }
}
