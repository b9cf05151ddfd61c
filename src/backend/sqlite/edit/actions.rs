//! Deleting nodes, and setting values.

use super::fragment::Piece;
use super::tree::{self, Place};
use super::{Editor, Position};
use crate::backend::sqlite::{levels, removal};
use crate::model::{Ancestry, Entry};
use crate::{Error, NodeKind, Order, Result};

/// An element with at most this many nodes inside is packed again whole, which keeps a leaf's value with it.
const SMALL: usize = 16;

impl Editor<'_> {
    pub(super) fn delete(&mut self, targets: &[Entry]) -> Result<()> {
        let mut deleted: Vec<Entry> = Vec::new();
        for &target in targets {
            if deleted.last().is_none_or(|outer| outer.max < target.order) {
                self.delete_node(&target)?;
                deleted.push(target);
            }
        }
        self.conform_owners(&deleted)?;
        // Adjacent text nodes are merged after all the deletions, since one of them may itself have been a
        // target.
        self.join_texts(&deleted)
    }

    fn delete_node(&mut self, node: &Entry) -> Result<()> {
        if !node.is(NodeKind::Attribute) {
            self.touch_parent(&tree::parent(self.connection, node)?)?;
        }
        self.delete_range(node.order, node.max)
    }

    fn delete_range(&mut self, first: Order, last: Order) -> Result<()> {
        self.dirty.touch(first, last)?;
        if self.document.is_listed {
            levels::forget(self.connection, self.document.range.id, first, last)?;
        }
        removal::delete_rows(self.connection, &mut self.catalog, first, last)
    }

    /// Makes one node of the text on both sides of each deleted node.
    fn join_texts(&mut self, deleted: &[Entry]) -> Result<()> {
        let connection = self.connection;
        // Each text is written once, however many are joined to it.
        let mut additions: Vec<(Order, String)> = Vec::new();
        for gone in deleted {
            let text_sibling = |order: Option<Order>| -> Result<_> {
                let node = order.map(|order| connection.entry(order)).transpose()?;
                Ok(node.filter(|node| node.is(NodeKind::Text) && node.parent == gone.parent))
            };
            if let Some(previous) = text_sibling(tree::before(connection, gone.order, 0)?)?
                && let Some(next) = text_sibling(tree::after(connection, gone.order, 0)?)?
            {
                match (self.value(next.order)?, additions.last_mut()) {
                    (text, Some((order, added))) if *order == previous.order => added.push_str(&text),
                    (text, _) => additions.push((previous.order, text)),
                }
                self.delete_range(next.order, next.order)?;
            }
        }
        additions.into_iter().try_for_each(|(text, added)| self.update_value(text, "value || ?2", &added))
    }

    pub(super) fn set(&mut self, targets: &[Entry], value: &str) -> Result<()> {
        let (mut elements, mut leaves): (Vec<Entry>, Vec<Entry>) = Default::default();
        for &target in targets {
            let is_replaced = |outer: &Entry| {
                target.order <= outer.max && !(target.is(NodeKind::Attribute) && target.parent == outer.order)
            };
            if !elements.last().is_some_and(is_replaced) {
                if target.is(NodeKind::Element) { &mut elements } else { &mut leaves }.push(target);
            }
        }
        // These come first, because they renumber nothing.
        for leaf in &leaves {
            if leaf.is(NodeKind::Text) {
                self.touch_parent(&tree::parent(self.connection, leaf)?)?;
            }
            match value {
                "" if leaf.is(NodeKind::Text) => self.delete_range(leaf.order, leaf.order)?,
                _ => self.update_value(leaf.order, "?2", value)?,
            }
        }
        self.conform_owners(&leaves)?;
        self.each(&elements, |editor, index| editor.set_text(index, value))
    }

    fn set_text(&mut self, target: usize, value: &str) -> Result<()> {
        let element = self.target(target)?;
        self.dirty.touch(element.order, element.max)?;
        match Place::at(self.connection, element, Position::First)?.next {
            Some(text) if text.is(NodeKind::Text) && !value.is_empty() => {
                if text.order < element.max {
                    self.delete_range(Order(text.order.0 + 1), element.max)?;
                }
                return self.update_value(text.order, "?2", value);
            }
            Some(child) => self.delete_range(child.order, element.max)?,
            None => {}
        }
        if !value.is_empty() {
            self.add(target, Position::Last, &[&Piece::Text(value.to_owned())])?;
        }
        Ok(())
    }

    pub(super) fn set_attribute(&mut self, target: usize, name: &str, value: &str) -> Result<()> {
        let element = self.document.targets[target];
        let name = self.resolve(name, NodeKind::Attribute, element)?;
        let id = self.catalog.name(&name.expanded)?;
        match tree::attributes(self.connection, element)?.iter().find(|attribute| attribute.name == id) {
            Some(attribute) => self.update_value(attribute.order, "?2", value)?,
            None => {
                self.declare(&name, element)?;
                self.add(
                    target,
                    Position::First,
                    &[&Piece::Attribute { name, value: value.to_owned(), is_id: false }],
                )?;
            }
        }
        self.conform(self.document.targets[target])
    }

    /// To be called before a node's children change, since the streams keep a leaf's text with it.
    pub(super) fn touch_parent(&mut self, parent: &Entry) -> Result<()> {
        if !parent.is(NodeKind::Element) {
            return Ok(());
        }
        let is_small =
            tree::after(self.connection, parent.order, SMALL)?.is_none_or(|node| node > parent.max);
        self.dirty.touch(parent.order, if is_small { parent.max } else { parent.order })
    }

    pub(super) fn value(&self, node: Order) -> Result<String> {
        let sql = r#"SELECT value FROM main.value WHERE "order" = ?1"#;
        Ok(self.connection.prepare_cached(sql)?.query_row([node], |row| row.get(0))?)
    }

    /// `expression` is SQL for the new value, in which `?2` is `text`.
    pub(super) fn update_value(&mut self, node: Order, expression: &'static str, text: &str) -> Result<()> {
        self.dirty.touch(node, node)?;
        let sql = format!(r#"UPDATE main.value SET value = {expression} WHERE "order" = ?1"#);
        // No check of the store could tell that a value has stayed as it was.
        match self.connection.prepare_cached(&sql)?.execute((node, text))? {
            0 => Err(Error::EditRefused(format!(
                "a trigger of yours skipped the change to node {node}; drop the trigger, or make it RAISE(ABORT)"
            ))),
            _ => Ok(()),
        }
    }
}
