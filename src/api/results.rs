//! What a query yields.

use std::fmt;

use super::Node;
use crate::Result;
use crate::engine::{Answer, MergeEngine, ResultCursor};
use crate::xpath::Scalar;

/// A query's answer, in one of the four types of XPath 1.0, or a sequence of values.
#[derive(Debug)]
#[non_exhaustive]
pub enum Value<'store> {
    /// Nodes: in document order, unless the XPath makes a sequence of them.
    Nodes(Nodes<'store>),
    /// A string.
    String(String),
    /// A number.
    Number(f64),
    /// A boolean.
    Boolean(bool),
    /// Any number of strings, of numbers or of booleans. A date is its canonical string.
    Sequence(Vec<Value<'store>>),
}

impl<'store> Value<'store> {
    pub(crate) fn new(engine: MergeEngine<'store>, answer: Answer<'store>) -> Self {
        match answer {
            Answer::Nodes(cursor) => Self::Nodes(Nodes { engine, cursor }),
            Answer::Scalar(scalar) => Self::of_scalar(scalar),
        }
    }

    pub(crate) fn of_scalar(scalar: Scalar) -> Self {
        match scalar {
            Scalar::String(text) => Self::String(text),
            Scalar::Number(number) => Self::Number(number),
            Scalar::Boolean(truth) => Self::Boolean(truth),
            Scalar::Sequence(items) => Self::Sequence(items.into_iter().map(Self::of_scalar).collect()),
        }
    }

    fn split(self) -> Result<Nodes<'store>, Scalar> {
        match self {
            Self::Nodes(nodes) => Ok(nodes),
            Self::String(text) => Err(Scalar::String(text)),
            Self::Number(number) => Err(Scalar::Number(number)),
            Self::Boolean(truth) => Err(Scalar::Boolean(truth)),
            Self::Sequence(items) => {
                Err(Scalar::Sequence(items.into_iter().filter_map(|item| item.split().err()).collect()))
            }
        }
    }

    /// A node-set converts as its first node's string value.
    fn into_scalar(self) -> Result<Scalar> {
        match self.split() {
            Ok(mut nodes) => nodes.next().map_or(Ok(String::new()), |node| node?.value()).map(Scalar::String),
            Err(scalar) => Ok(scalar),
        }
    }

    /// The nodes, or an error for any other type.
    pub fn into_nodes(self) -> Result<Nodes<'store>> {
        self.split().map_err(|scalar| scalar.is_not_nodes())
    }

    /// XPath's `number()` of the value: NaN for text that is not a number.
    pub fn into_number(self) -> Result<f64> {
        Ok(self.into_scalar()?.to_number())
    }

    /// XPath's `boolean()` of the value: false for no items, no text, zero and NaN, and an error for several values.
    pub fn into_boolean(self) -> Result<bool> {
        match self.split() {
            Ok(mut nodes) => Ok(nodes.next().transpose()?.is_some()),
            Err(scalar) => scalar.effective_boolean(),
        }
    }

    /// XPath's `string()` of the value: for nodes or a sequence, that of the first.
    pub fn into_string(self) -> Result<String> {
        Ok(self.into_scalar()?.into_string())
    }
}

/// The nodes that a query selects, in document order.
///
/// While this or any of its nodes lives, the store holds a read transaction, so another
/// connection's commit waits.
pub struct Nodes<'store> {
    engine: MergeEngine<'store>,
    cursor: ResultCursor<'store>,
}

impl Nodes<'_> {
    /// How many nodes are left. Unlike [`Iterator::count`] it reports an error, and it often need
    /// not read them.
    pub fn total(self) -> Result<u64> {
        self.cursor.total()
    }
}

impl<'store> Iterator for Nodes<'store> {
    type Item = Result<Node<'store>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        Some(self.cursor.next()?.map(|entry| Node { engine: self.engine.clone(), entry }))
    }

    /// Goes through each batch in a loop of its own, which is quicker than calling `next`.
    #[inline]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(self, mut folded: B, mut fold: F) -> B {
        let Self { engine, mut cursor } = self;
        loop {
            match cursor.next_batch() {
                Err(error) => return fold(folded, Err(error)),
                Ok([]) => return folded,
                Ok(batch) => {
                    for &entry in batch {
                        folded = fold(folded, Ok(Node { engine: engine.clone(), entry }));
                    }
                }
            }
        }
    }
}

impl fmt::Debug for Nodes<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Nodes").finish_non_exhaustive()
    }
}
