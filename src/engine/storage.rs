//! What the merge engine needs of a backend.

use std::ops::{ControlFlow, RangeInclusive};
use std::sync::Arc;

use super::run::MergeEngine;
use crate::model::{
    Ancestry, DocumentRange, Entry, ExpandedName, NameId, NodeRow, PathRow, PathSummary, Sizes, Span,
};
use crate::packed::{BlockHeader, BlockSource, Stream};
use crate::xpath::plan::NameTest;
use crate::{DocId, Error, Order, Result};

/// The longest string that a text index is asked for.
pub(crate) const MAX_KEY_CHARS: usize = 32;

/// Takes a text node's number and its UTF-8, which has not been validated.
pub(crate) type TakeText<'a> = &'a mut dyn FnMut(Order, &[u8]) -> ControlFlow<()>;

/// Work for another thread, which is given an engine on the same state of the store.
pub(crate) type Job = Arc<dyn Fn(&MergeEngine<'_>) + Send + Sync>;

/// One unchanging state of a store. Most calls are for a block or a range, so dynamic dispatch costs little.
pub(crate) trait NodeStorage: BlockSource {
    fn sizes(&self) -> Sizes;

    /// Whether the blocks hold short values, which is worth while where rows are slow to read.
    fn has_inline_values(&self) -> bool {
        true
    }

    /// How far from `first` values can be read several times over at little more cost than once.
    fn cached_until(&self, _first: Order) -> Order {
        Order(i64::MAX)
    }

    /// Says that most streams by name will be read.
    fn expect_many_names(&self) {}

    /// Offers a job to the storage's worker threads, and returns how many it has. Any of them may run it, or none.
    fn offer(&self, _job: &Job) -> Result<usize> {
        Ok(0)
    }

    /// Fails unless the streams, and the columns that follow from others, can be trusted.
    fn require_fresh(&self) -> Result<()>;

    /// Fails if the host has asked for the query to end.
    fn check_interrupt(&self) -> Result<()>;

    /// Nodes by their numbers, and their namespace declarations.
    fn ancestry(&self) -> &dyn Ancestry;

    /// A number beyond every node's.
    fn end(&self) -> Order;

    /// In order.
    fn documents(&self) -> Result<Arc<[DocumentRange]>>;

    /// In order: those that hold these nodes, and perhaps others.
    fn documents_holding(&self, _nodes: &[Entry]) -> Result<Arc<[DocumentRange]>> {
        self.documents()
    }

    /// In order: those that start in a range, and perhaps others.
    fn documents_starting(&self, _range: &RangeInclusive<Order>) -> Result<Arc<[DocumentRange]>> {
        self.documents()
    }

    fn has_several_documents(&self) -> Result<bool> {
        Ok(self.documents()?.len() > 1)
    }

    fn find_document(&self, name: &str) -> Result<Option<DocumentRange>>;

    /// The id and the name of the document that holds a node.
    fn document_of(&self, node: Order) -> Result<(DocId, String)>;

    /// `None` if it is too large to be worth using.
    fn summary(&self) -> Result<Option<Arc<PathSummary>>>;

    /// Every path, however many there are, in order of their ids.
    fn paths(&self) -> Result<Vec<PathRow>>;

    fn name(&self, id: NameId) -> Result<Arc<ExpandedName>>;

    /// The names that pass a test, in order of their ids.
    fn matching_names(&self, test: &NameTest) -> Result<Arc<[NameId]>>;

    /// The prefix that an element or attribute was written with.
    fn prefix(&self, node: &Entry) -> Result<Option<String>>;

    /// The distinct (prefix, URI) pairs that a query's prefixes go by. `sql/prefixes.sql` has the rule.
    fn declared_prefixes(&self) -> Result<Vec<(String, String)>>;

    /// The first few URIs, in order, that the documents, or one of them, bind a prefix to by that rule.
    fn declared_uris(&self, prefix: &str, document: Option<DocId>) -> Result<Vec<String>>;

    /// A stream's blocks, in order.
    fn directory(&self, stream: Stream) -> Result<Arc<[BlockHeader]>>;

    /// Appends the value of an attribute, text node, comment or instruction.
    fn append_value(&self, node: Order, out: &mut String) -> Result<()>;

    /// Appends the text nodes numbered `first..=last`, and returns how many there were.
    fn append_text(&self, first: Order, last: Order, out: &mut String) -> Result<u64>;

    /// Calls `take` with each text node in the ranges, which ascend and are disjoint.
    fn scan_text(&self, ranges: &[Span], take: TakeText<'_>) -> Result<()>;

    /// Ranges, in any order, such that each occurrence of one of the keys in the store's text lies within one.
    /// `None` if no text index can tell, or if they would be more than `most`.
    fn text_ranges_with(&self, _keys: &[String], _most: usize) -> Result<Option<Vec<Span>>> {
        Ok(None)
    }

    /// Calls `take` with each node and namespace declaration numbered `first..=last`, in order. A row need
    /// have only the columns that XML text is made from.
    fn scan_rows(
        &self,
        first: Order,
        last: Order,
        take: &mut dyn FnMut(&NodeRow<'_>) -> Result<()>,
    ) -> Result<()>;
}

impl dyn NodeStorage + '_ {
    /// As [`NodeStorage::scan_text`], with the text as strings.
    pub(crate) fn scan_strings(
        &self,
        ranges: &[Span],
        mut take: impl FnMut(Order, &str) -> ControlFlow<()>,
    ) -> Result<()> {
        let mut invalid = None;
        self.scan_text(ranges, &mut |order, bytes| match str::from_utf8(bytes) {
            Ok(text) => take(order, text),
            Err(_) => {
                invalid = Some(order);
                ControlFlow::Break(())
            }
        })?;
        invalid.map_or(Ok(()), |order| Err(Error::Damaged(format!("the text of node {order} is not UTF-8"))))
    }
}
