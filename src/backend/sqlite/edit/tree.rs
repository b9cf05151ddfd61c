//! Finding a node's neighbours by seeks on `"order"`, which need no index by parent.

use rusqlite::{Connection, OptionalExtension};

use super::Position;
use crate::model::{Ancestry, Entry, NameId, PathId};
use crate::{Error, NodeKind, Order, Result};

/// The number of the node that comes after `order` and `skipped` others, in any document.
pub(super) fn after(connection: &Connection, order: Order, skipped: usize) -> Result<Option<Order>> {
    let sql = r#"SELECT "order" FROM main.element WHERE "order" > ?1
                 UNION ALL SELECT "order" FROM main.value WHERE "order" > ?1 ORDER BY 1 LIMIT 1 OFFSET ?2"#;
    Ok(connection.prepare_cached(sql)?.query_row((order, skipped as i64), |row| row.get(0)).optional()?)
}

/// Whether more than `count` nodes lie strictly between two numbers. It reads none beyond `last`.
pub(super) fn has_more_between(
    connection: &Connection,
    first: Order,
    last: Order,
    count: usize,
) -> Result<bool> {
    let sql = r#"SELECT 1 FROM main.element WHERE "order" > ?1 AND "order" < ?2
                 UNION ALL SELECT 1 FROM main.value WHERE "order" > ?1 AND "order" < ?2 LIMIT 1 OFFSET ?3"#;
    Ok(connection.prepare_cached(sql)?.exists((first, last, count as i64))?)
}

/// The number of the node that comes before `order` and `skipped` others, in any document.
pub(super) fn before(connection: &Connection, order: Order, skipped: usize) -> Result<Option<Order>> {
    let sql = r#"SELECT "order" FROM main.element WHERE "order" < ?1
                 UNION ALL SELECT "order" FROM main.value WHERE "order" < ?1 ORDER BY 1 DESC LIMIT 1 OFFSET ?2"#;
    Ok(connection.prepare_cached(sql)?.query_row((order, skipped as i64), |row| row.get(0)).optional()?)
}

pub(super) fn parent(connection: &Connection, node: &Entry) -> Result<Entry> {
    let order =
        node.parent_order().ok_or_else(|| Error::Damaged(format!("node {} has no parent", node.order)))?;
    connection.entry(order)
}

/// The first attribute or child after `end`, which is the parent's number or a child's `maxorder`.
pub(super) fn child_after(connection: &Connection, parent_max: Order, end: Order) -> Result<Option<Entry>> {
    let next = after(connection, end, 0)?.filter(|&next| next <= parent_max);
    next.map(|next| connection.entry(next)).transpose()
}

/// The attributes and children of the node with this range.
pub(super) fn children(
    connection: &Connection,
    (order, max): (Order, Order),
) -> impl Iterator<Item = Result<Entry>> {
    let next = move |end| child_after(connection, max, end).transpose();
    std::iter::successors(next(order), move |child| {
        let child = child.as_ref().ok()?;
        next(child.max.max(child.order))
    })
}

/// The last attribute or child that starts before `bound`.
fn child_before(connection: &Connection, parent: &Entry, bound: Order) -> Result<Option<Entry>> {
    let Some(last) = before(connection, bound, 0)?.filter(|&last| last > parent.order) else {
        return Ok(None);
    };
    let mut node = connection.entry(last)?;
    while node.parent != parent.order {
        node = self::parent(connection, &node)?;
    }
    Ok(Some(node))
}

pub(super) struct Attribute {
    pub order: Order,
    pub name: NameId,
    pub prefix: String,
    pub is_id: bool,
}

pub(super) fn attributes(connection: &Connection, element: Order) -> Result<Vec<Attribute>> {
    let sql = r#"SELECT parentorder, "order", nameID, coalesce(prefix, ''), isid FROM main.attribute
                 WHERE "order" > ?1 ORDER BY "order""#;
    let mut statement = connection.prepare_cached(sql)?;
    let (mut rows, mut found) = (statement.query([element])?, Vec::new());
    while let Some(row) = rows.next()?
        && row.get::<_, Order>(0)? == element
    {
        found.push(Attribute {
            order: row.get(1)?,
            name: row.get(2)?,
            prefix: row.get(3)?,
            is_id: row.get(4)?,
        });
    }
    Ok(found)
}

/// The depth of a node's children.
pub(super) fn depth_inside(connection: &Connection, parent: &Entry) -> Result<u32> {
    if parent.is(NodeKind::Document) {
        return Ok(0);
    }
    let sql = r#"SELECT depth + 1 FROM main.element WHERE "order" = ?1"#;
    Ok(connection.prepare_cached(sql)?.query_row([parent.order], |row| row.get(0))?)
}

impl Entry {
    /// Whether the node's parent is a document.
    pub(super) fn is_top_level(&self, connection: &Connection) -> Result<bool> {
        Ok(match self.kind() {
            NodeKind::Element => depth_inside(connection, self)? == 1,
            _ => self.path == PathId::DOCUMENT,
        })
    }
}

/// A point between two children.
pub(super) struct Place {
    pub parent: Entry,
    /// Before the first child, this is the last attribute.
    pub previous: Option<Entry>,
    pub next: Option<Entry>,
}

impl Place {
    pub(super) fn at(connection: &Connection, target: Entry, position: Position) -> Result<Self> {
        let parent = match position {
            Position::First | Position::Last => target,
            Position::Before | Position::After => parent(connection, &target)?,
        };
        let previous = match position {
            Position::First => attributes(connection, parent.order)?
                .last()
                .map(|last| connection.entry(last.order))
                .transpose()?,
            Position::Last => child_before(connection, &parent, Order(parent.max.0 + 1))?,
            Position::Before => child_before(connection, &parent, target.order)?,
            Position::After => Some(target),
        };
        let next =
            child_after(connection, parent.max, previous.map_or(parent.order, |previous| previous.max))?;
        Ok(Self { parent, previous, next })
    }

    /// The numbers between these two are free.
    pub(super) fn bounds(&self) -> (Order, Order) {
        (
            self.previous.map_or(self.parent.order, |previous| previous.max),
            self.next.map_or(Order(self.parent.max.0 + 1), |next| next.order),
        )
    }
}
