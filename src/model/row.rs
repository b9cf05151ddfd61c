//! A node with all its columns.

use super::ids::NodeKind;
use super::{NameId, PathId};
use crate::Order;

/// A node's columns, from whichever tables hold it. Columns that its kind lacks are zero or empty.
///
/// A row of the kind `Namespace` is a declaration: its element's `order`, a `prefix`, and the URI
/// as its `value`. It follows its element's row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NodeRow<'a> {
    pub kind: NodeKind,
    pub order: Order,
    /// `order`, for all but elements.
    pub maxorder: Order,
    pub depth: u32,
    pub parentorder: Order,
    pub parentmax: Order,
    pub gdorder: i64,
    pub path: PathId,
    pub name: NameId,
    pub prefix: &'a str,
    pub is_id: bool,
    pub value: &'a str,
}

impl NodeRow<'_> {
    pub(crate) fn blank(kind: NodeKind, order: Order) -> Self {
        let (depth, parentorder, parentmax, gdorder, path, name, prefix, is_id, value) = Default::default();
        Self {
            kind,
            order,
            maxorder: order,
            depth,
            parentorder,
            parentmax,
            gdorder,
            path,
            name,
            prefix,
            is_id,
            value,
        }
    }
}
