//! What a query yields.

use std::fmt;
use std::rc::Rc;

use super::Node;
use super::node::Reading;
use crate::engine::{Evaluator, Parts, Stop, Unread};
use crate::store::Entry;
use crate::xpath::number;
use crate::{Error, Order, Result};

/// A query's answer, in one of XPath's four types.
#[derive(Debug)]
#[non_exhaustive]
pub enum Value<'store> {
    /// A node-set.
    Nodes(Nodes<'store>),
    /// A string.
    String(String),
    /// A number.
    Number(f64),
    /// A boolean.
    Boolean(bool),
}

impl<'store> Value<'store> {
    /// The nodes, or an error for any other type.
    pub fn into_nodes(self) -> Result<Nodes<'store>> {
        match self {
            Self::Nodes(nodes) => Ok(nodes),
            Self::String(_) => Err(Error::NotANodeSet("string")),
            Self::Number(_) => Err(Error::NotANodeSet("number")),
            Self::Boolean(_) => Err(Error::NotANodeSet("boolean")),
        }
    }

    /// XPath's `number()` of the value: NaN for text that is not a number.
    pub fn into_number(self) -> Result<f64> {
        match self {
            Self::Number(number) => Ok(number),
            Self::Boolean(truth) => Ok(truth.into()),
            other => Ok(number::parse(&other.into_string()?)),
        }
    }

    /// XPath's `boolean()` of the value: false for no nodes, no text, zero and NaN.
    pub fn into_boolean(self) -> Result<bool> {
        match self {
            Self::Nodes(mut nodes) => Ok(nodes.next().transpose()?.is_some()),
            Self::String(text) => Ok(!text.is_empty()),
            Self::Number(number) => Ok(number::is_true(number)),
            Self::Boolean(truth) => Ok(truth),
        }
    }

    /// XPath's `string()` of the value: for a node-set, the first node's string value.
    pub fn into_string(self) -> Result<String> {
        match self {
            Self::Nodes(mut nodes) => nodes.next().map_or(Ok(String::new()), |node| node?.value()),
            Self::String(text) => Ok(text),
            Self::Number(number) => Ok(number::format(number)),
            Self::Boolean(truth) => Ok(truth.to_string()),
        }
    }
}

/// The nodes that a query selects, in document order.
///
/// While this or any of its nodes lives, the store holds a read transaction, so another
/// connection's commit waits.
pub struct Nodes<'store> {
    reading: Rc<Reading<'store>>,
    feed: Feed<'store>,
    /// How many more may be taken.
    limit: u64,
}

enum Feed<'store> {
    Merge {
        evaluator: Rc<Evaluator<'store>>,
        batch: Rc<Vec<Entry>>,
        taken: usize,
        rest: Box<Unread>,
    },
    /// Each node's number and, for a namespace node, its prefix.
    Numbered(std::vec::IntoIter<(Order, Option<String>)>),
}

impl<'store> Nodes<'store> {
    pub(super) fn merged(
        reading: Rc<Reading<'store>>,
        evaluator: &Rc<Evaluator<'store>>,
        parts: Parts,
        limit: u64,
    ) -> Self {
        let (evaluator, rest) = (evaluator.clone(), Box::new(parts.into()));
        Self { reading, feed: Feed::Merge { evaluator, batch: Rc::default(), taken: 0, rest }, limit }
    }

    pub(super) fn numbered(reading: Rc<Reading<'store>>, nodes: Vec<(Order, Option<String>)>) -> Self {
        Self { reading, feed: Feed::Numbered(nodes.into_iter()), limit: u64::MAX }
    }

    /// How many nodes are left. Unlike [`Iterator::count`] it reports an error, and it often need
    /// not read them.
    pub fn total(self) -> Result<u64> {
        let left = match self.feed {
            Feed::Merge { evaluator, batch, taken, rest } => {
                (batch.len() - taken) as u64 + rest.count(&evaluator).map_err(Stop::into_error)?
            }
            Feed::Numbered(nodes) => nodes.len() as u64,
        };
        Ok(left.min(self.limit))
    }

    #[inline]
    fn next_entry(&mut self) -> Result<Option<Entry>> {
        match &mut self.feed {
            Feed::Merge { evaluator, batch, taken, rest } => {
                while *taken == batch.len() {
                    let Some(next) = rest.next(evaluator).map_err(Stop::into_error)? else { return Ok(None) };
                    (*batch, *taken) = (next, 0);
                }
                *taken += 1;
                Ok(Some(batch[*taken - 1]))
            }
            Feed::Numbered(nodes) => {
                nodes.next().map(|(order, prefix)| self.reading.entry(order, prefix)).transpose()
            }
        }
    }
}

impl<'store> Iterator for Nodes<'store> {
    type Item = Result<Node<'store>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.limit = self.limit.checked_sub(1)?;
        match self.next_entry() {
            Ok(entry) => Some(Ok(Node { entry: entry?, reading: self.reading.clone() })),
            Err(error) => {
                self.limit = 0;
                Some(Err(error))
            }
        }
    }
}

impl fmt::Debug for Nodes<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Nodes").finish_non_exhaustive()
    }
}
