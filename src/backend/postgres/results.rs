//! What a query yields.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::stream::{self, BoxStream, Stream, StreamExt, TryStreamExt};
use sqlx::postgres::PgRow;

use super::cursor::{Cursor, get, kind, text};
use super::session::Session;
use crate::xpath::Scalar;
use crate::{DocId, NodeKind, Order, Result};

/// A query's answer, in one of the four types of XPath 1.0, or a sequence of values.
#[derive(Debug)]
#[non_exhaustive]
pub enum Value {
    /// Nodes: in document order, unless the XPath makes a sequence of them.
    Nodes(Nodes),
    /// A string.
    String(String),
    /// A number.
    Number(f64),
    /// A boolean.
    Boolean(bool),
    /// Any number of strings, of numbers or of booleans. A date is its canonical string.
    Sequence(Vec<Value>),
}

impl Value {
    pub(super) fn of_scalar(scalar: Scalar) -> Self {
        match scalar {
            Scalar::String(text) => Self::String(text),
            Scalar::Number(number) => Self::Number(number),
            Scalar::Boolean(truth) => Self::Boolean(truth),
            Scalar::Sequence(items) => Self::Sequence(items.into_iter().map(Self::of_scalar).collect()),
        }
    }

    fn split(self) -> Result<Nodes, Scalar> {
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
    async fn into_scalar(self) -> Result<Scalar> {
        match self.split() {
            Ok(mut nodes) => {
                Ok(Scalar::String(nodes.try_next().await?.map(|node| node.value).unwrap_or_default()))
            }
            Err(scalar) => Ok(scalar),
        }
    }

    /// The nodes, or an error for any other type.
    pub fn into_nodes(self) -> Result<Nodes> {
        self.split().map_err(|scalar| scalar.is_not_nodes())
    }

    /// XPath's `number()` of the value: NaN for text that is not a number.
    pub async fn into_number(self) -> Result<f64> {
        Ok(self.into_scalar().await?.to_number())
    }

    /// XPath's `boolean()` of the value: false for no items, no text, zero and NaN, and an error for several values.
    pub async fn into_boolean(self) -> Result<bool> {
        match self.split() {
            Ok(mut nodes) => Ok(nodes.try_next().await?.is_some()),
            Err(scalar) => scalar.effective_boolean(),
        }
    }

    /// XPath's `string()` of the value: for nodes or a sequence, that of the first.
    pub async fn into_string(self) -> Result<String> {
        Ok(self.into_scalar().await?.into_string())
    }
}

/// A [`Stream`] of the nodes that a query selects, in document order.
///
/// It holds one of the pool's connections until it ends or is dropped, and sees the store as it
/// was when the query began. Writers do not wait for it.
pub struct Nodes<T = Node>(pub(super) BoxStream<'static, Result<T>>);

impl Nodes {
    /// Takes a cursor of [`Reading::Details`](super::query::Reading::Details).
    pub(super) fn new(session: Session<'static>, cursor: Cursor) -> Self {
        let nodes = stream::try_unfold((session, cursor), |(mut session, mut cursor)| async move {
            let row = cursor.next(&mut session).await?;
            row.map(|row| Ok((Node::from_row(&row)?, (session, cursor)))).transpose()
        });
        Self(nodes.boxed())
    }
}

impl<T> Stream for Nodes<T> {
    type Item = Result<T>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.0.poll_next_unpin(context)
    }
}

impl<T> fmt::Debug for Nodes<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Nodes").finish_non_exhaustive()
    }
}

/// A node as it was read. It needs no connection.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Node {
    /// The `docID` of its document.
    pub document_id: DocId,
    /// The name of its document.
    pub document_name: String,
    /// Its number: the column `"order"`. A namespace node has its element's.
    pub order: Order,
    /// What kind of node it is.
    pub kind: NodeKind,
    /// The name as written, with any prefix; an instruction's target; a namespace node's prefix.
    /// Empty for other nodes.
    pub name: String,
    /// The name without its prefix.
    pub local_name: String,
    /// The URI of the name's namespace. Empty for none.
    pub namespace_uri: String,
    /// XPath's string value: for an element, all the text inside it.
    pub value: String,
}

impl Node {
    pub(super) fn from_row(row: &PgRow) -> Result<Self> {
        let kind = kind(row, 2)?;
        let (prefix, local) = (text(row, 6)?, text(row, if kind == NodeKind::Namespace { 3 } else { 7 })?);
        Ok(Self {
            document_id: DocId(get(row, 0)?),
            document_name: get(row, 5)?,
            order: Order(get(row, 1)?),
            kind,
            name: if prefix.is_empty() { local.to_owned() } else { format!("{prefix}:{local}") },
            local_name: local.to_owned(),
            namespace_uri: text(row, 8)?.to_owned(),
            value: get(row, 4)?,
        })
    }
}
