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
    /// The nodes that are ready, and how many of them have been taken.
    batch: Vec<Entry>,
    taken: usize,
    later: Later<'a>,
    /// How many more may follow the batch.
    limit: u64,
}

enum Later<'a> {
    Merged(Box<Batches<'a>>),
    /// Each node's number and, for a namespace node, its prefix.
    Numbered(Rc<NodeReader<'a>>, std::vec::IntoIter<(Order, Option<String>)>),
}

/// The nodes that have not been computed yet.
struct Batches<'a> {
    /// Dropped first, so that no worker starts another while the snapshot is waiting to end.
    partitions: Partitions,
    evaluator: Evaluator<'a>,
    /// The rest of the current partition, if that is lazy.
    scan: Option<Scan>,
    blocks: usize,
}

impl<'a> ResultCursor<'a> {
    pub(super) fn merged(evaluator: Evaluator<'a>, mut partitions: Partitions, limit: u64) -> Self {
        evaluator.expect_all(&mut partitions);
        let later = Later::Merged(Box::new(Batches { evaluator, scan: None, partitions, blocks: 1 }));
        Self { batch: Vec::new(), taken: 0, later, limit }
    }

    /// For nodes that were found by other means, such as SQL.
    pub(crate) fn numbered(reader: Rc<NodeReader<'a>>, nodes: Vec<(Order, Option<String>)>) -> Self {
        Self {
            batch: Vec::new(),
            taken: 0,
            later: Later::Numbered(reader, nodes.into_iter()),
            limit: u64::MAX,
        }
    }

    /// How many nodes are left. It often need not read them.
    pub(crate) fn total(self) -> Result<u64> {
        let later = match self.later {
            _ if self.limit == 0 => 0,
            Later::Merged(batches) => batches.count().map_err(Stop::into_error)?,
            Later::Numbered(_, nodes) => nodes.len() as u64,
        };
        Ok((self.batch.len() - self.taken) as u64 + later.min(self.limit))
    }

    /// The next few nodes, which are none only at the end.
    pub(crate) fn next_batch(&mut self) -> Result<&[Entry]> {
        if self.taken == self.batch.len() {
            self.refill()?;
        }
        Ok(&self.batch[std::mem::replace(&mut self.taken, self.batch.len())..])
    }

    /// Replaces the batch. The new one is empty only at the end.
    #[cold]
    fn refill(&mut self) -> Result<()> {
        self.batch.clear();
        self.taken = 0;
        // It stays 0 after an error.
        let limit = std::mem::take(&mut self.limit);
        while self.batch.is_empty() && limit > 0 {
            match &mut self.later {
                Later::Merged(batches) => match batches.next().map_err(Stop::into_error)? {
                    Some(batch) => self.batch = batch,
                    None => return Ok(()),
                },
                Later::Numbered(reader, nodes) => self.batch.push(match nodes.next() {
                    Some((element, Some(prefix))) => reader.namespace_node(element, &prefix)?,
                    Some((order, None)) => reader.entry(order)?,
                    None => return Ok(()),
                }),
            }
        }
        self.batch.truncate(usize::try_from(limit).unwrap_or(usize::MAX));
        self.limit = limit - self.batch.len() as u64;
        Ok(())
    }
}

impl Iterator for ResultCursor<'_> {
    type Item = Result<Entry>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.taken == self.batch.len()
            && let Err(error) = self.refill()
        {
            return Some(Err(error));
        }
        let entry = *self.batch.get(self.taken)?;
        self.taken += 1;
        Some(Ok(entry))
    }
}

impl Batches<'_> {
    /// A batch may be empty.
    fn next(&mut self) -> Evaluated<Option<Vec<Entry>>> {
        loop {
            if let Some(scan) = &mut self.scan
                && let Some(batch) = self.evaluator.scanner.next_batch(scan, self.blocks)?
            {
                let most = if batch.is_empty() {
                    self.blocks.saturating_mul(2).max(4 * MAX_BLOCKS_AHEAD)
                } else {
                    MAX_BLOCKS_AHEAD
                };
                self.blocks = self.blocks.saturating_mul(MAX_BLOCKS_AHEAD).min(most);
                return Ok(Some(batch));
            }
            match self.evaluator.next_partition(&mut self.partitions)? {
                Some(NodeSet::Lazy(scan)) => self.scan = Some(scan),
                Some(NodeSet::Materialised(nodes)) => return Ok(Some(Rc::unwrap_or_clone(nodes))),
                None => return Ok(None),
            }
        }
    }

    fn count(self) -> Evaluated<u64> {
        let in_scan = self.scan.map_or(Ok(0), |scan| self.evaluator.scanner.count(&NodeSet::Lazy(scan)))?;
        Ok(in_scan + self.evaluator.count_partitions(self.partitions)?)
    }
}
