//! Handing out a result's nodes.

use std::rc::Rc;

use super::access::{NodeSet, Scan};
use super::eval::{Evaluator, Partitions};
use super::node_reader::NodeReader;
use super::stop::{Evaluated, Stop};
use crate::model::Entry;
use crate::{Order, Result};

/// The most blocks of a stream that are unpacked ahead of the caller.
const MAX_BLOCKS_AHEAD: usize = 8;

/// The nodes of a result, in document order. It ends after an error.
pub(crate) struct ResultCursor<'a> {
    rest: Rest<'a>,
    /// How many more may be taken.
    limit: u64,
}

enum Rest<'a> {
    Merged {
        batch: Rc<Vec<Entry>>,
        taken: usize,
        later: Box<Batches<'a>>,
    },
    /// Each node's number and, for a namespace node, its prefix.
    Numbered(Rc<NodeReader<'a>>, std::vec::IntoIter<(Order, Option<String>)>),
}

/// The nodes that have not been computed yet.
struct Batches<'a> {
    evaluator: Evaluator<'a>,
    /// The rest of the current partition, if that is lazy.
    scan: Option<Scan>,
    partitions: Partitions,
    blocks: usize,
}

impl<'a> ResultCursor<'a> {
    pub(super) fn merged(evaluator: Evaluator<'a>, partitions: Partitions, limit: u64) -> Self {
        let later = Box::new(Batches { evaluator, scan: None, partitions, blocks: 1 });
        Self { rest: Rest::Merged { batch: Rc::default(), taken: 0, later }, limit }
    }

    /// For nodes that were found by other means, such as SQL.
    pub(crate) fn numbered(reader: Rc<NodeReader<'a>>, nodes: Vec<(Order, Option<String>)>) -> Self {
        Self { rest: Rest::Numbered(reader, nodes.into_iter()), limit: u64::MAX }
    }

    /// How many nodes are left. It often need not read them.
    pub(crate) fn total(self) -> Result<u64> {
        let left = match self.rest {
            Rest::Merged { batch, taken, later } => {
                (batch.len() - taken) as u64 + later.count().map_err(Stop::into_error)?
            }
            Rest::Numbered(_, nodes) => nodes.len() as u64,
        };
        Ok(left.min(self.limit))
    }

    #[inline]
    fn next_entry(&mut self) -> Result<Option<Entry>> {
        match &mut self.rest {
            Rest::Merged { batch, taken, later } => {
                while *taken == batch.len() {
                    let Some(next) = later.next().map_err(Stop::into_error)? else { return Ok(None) };
                    (*batch, *taken) = (next, 0);
                }
                *taken += 1;
                Ok(Some(batch[*taken - 1]))
            }
            Rest::Numbered(reader, nodes) => match nodes.next() {
                Some((element, Some(prefix))) => reader.namespace_node(element, &prefix).map(Some),
                Some((order, None)) => reader.entry(order).map(Some),
                None => Ok(None),
            },
        }
    }
}

impl Iterator for ResultCursor<'_> {
    type Item = Result<Entry>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.limit = self.limit.checked_sub(1)?;
        self.next_entry().inspect_err(|_| self.limit = 0).transpose()
    }
}

impl Batches<'_> {
    /// A batch may be empty.
    fn next(&mut self) -> Evaluated<Option<Rc<Vec<Entry>>>> {
        loop {
            if let Some(scan) = &mut self.scan
                && let Some(batch) = self.evaluator.scanner.next_batch(scan, self.blocks)?
            {
                let most = if batch.is_empty() { usize::MAX } else { MAX_BLOCKS_AHEAD };
                self.blocks = self.blocks.saturating_mul(2).min(most);
                return Ok(Some(batch.into()));
            }
            match self.evaluator.next_partition(&mut self.partitions)? {
                Some(NodeSet::Lazy(scan)) => self.scan = Some(scan),
                Some(NodeSet::Materialised(nodes)) => return Ok(Some(nodes)),
                None => return Ok(None),
            }
        }
    }

    fn count(self) -> Evaluated<u64> {
        let in_scan = self.scan.map_or(Ok(0), |scan| self.evaluator.scanner.count(&NodeSet::Lazy(scan)))?;
        Ok(in_scan + self.evaluator.count_partitions(self.partitions)?)
    }
}
