//! A spooled document to rows with every column filled in.

use std::io;

use super::Shredded;
use super::intern::PathKey;
use super::shredder::LocalPath;
use crate::model::{NameId, NodeRow, PathId};
use crate::{NodeKind, Order};

/// Where a document goes in a store.
pub(crate) struct Numbering {
    /// The document node's number.
    pub order: Order,
    /// The gap that the document was shredded for.
    pub gap: u32,
    /// The store's ids for [`Shredded::names`].
    pub names: Vec<NameId>,
    /// The store's ids for [`Shredded::paths`].
    pub paths: Vec<PathId>,
}

impl Numbering {
    /// What identifies a document's path in the store. Its parent and name must have their ids.
    pub(crate) fn key_of(&self, path: &LocalPath) -> PathKey {
        let parent = path.parent.map_or(PathId::DOCUMENT, |parent| self.paths[parent as usize]);
        (parent, self.names[path.name as usize], path.kind)
    }
}

struct Parent {
    order: Order,
    maxorder: Order,
    path: PathId,
}

impl Shredded {
    /// The end of the document's range, unless the numbers would run out.
    pub(crate) fn maxorder(&self, order: Order, gap: u32) -> Option<Order> {
        let width = i64::try_from(self.slots).ok()?.checked_mul(gap.into())?;
        Some(Order(order.0.checked_add(width)? - 1))
    }

    /// Calls `take` with the rows in document order, some thousands at a time.
    pub(crate) fn rows<E: From<io::Error>>(
        &self,
        numbering: &Numbering,
        mut take: impl FnMut(&[NodeRow<'_>]) -> Result<(), E>,
    ) -> Result<(), E> {
        let gap = i64::from(numbering.gap);
        let end_tag = if self.spaced { gap } else { 0 };
        let document = Parent {
            order: numbering.order,
            maxorder: Order(numbering.order.0 + self.slots as i64 * gap - 1),
            path: PathId::DOCUMENT,
        };
        let mut open: Vec<Parent> = Vec::new();
        let mut next_in_level = self.level_starts();
        let mut next = numbering.order.0 + gap;
        self.spool.replay(|records| {
            let mut rows = Vec::with_capacity(records.len());
            for (record, value) in records {
                let prefix = self.prefixes[record.prefix as usize].as_str();
                if record.kind == NodeKind::Namespace {
                    let element = open.last().unwrap_or(&document).order;
                    rows.push(NodeRow { prefix, value, ..NodeRow::blank(record.kind, element) });
                    continue;
                }
                while open.pop_if(|element| element.maxorder.0 < next).is_some() {
                    next += end_tag;
                }
                let parent = open.last().unwrap_or(&document);
                let mut row = NodeRow {
                    parentorder: parent.order,
                    path: parent.path,
                    prefix,
                    is_id: record.is_id,
                    value,
                    ..NodeRow::blank(record.kind, Order(next))
                };
                let label = record.label as usize;
                if matches!(record.kind, NodeKind::Element | NodeKind::Attribute) {
                    row.path = numbering.paths[label];
                    row.name = numbering.names[self.paths[label].name as usize];
                    (row.depth, row.parentmax) = (open.len() as u32, parent.maxorder);
                    row.gdorder = 1 + next_in_level[open.len()] * gap;
                    next_in_level[open.len()] += 1;
                } else if record.kind == NodeKind::ProcessingInstruction {
                    row.name = numbering.names[label];
                }
                if record.kind == NodeKind::Element {
                    row.maxorder = Order(next + record.extent as i64 * gap - 1);
                    open.push(Parent { order: row.order, maxorder: row.maxorder, path: row.path });
                }
                next += gap;
                rows.push(row);
            }
            take(&rows)
        })
    }

    /// For each depth, how many elements and attributes lie at lesser depths.
    fn level_starts(&self) -> Vec<i64> {
        let mut levels = Vec::new();
        for path in &self.paths {
            levels.resize(levels.len().max(path.depth as usize + 1), 0);
            levels[path.depth as usize] += path.count as i64;
        }
        let mut above = 0;
        for level in &mut levels {
            (*level, above) = (above, above + *level);
        }
        levels
    }
}
