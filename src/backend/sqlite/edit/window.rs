//! Making room by renumbering the nodes around a place.
//!
//! The items to be numbered are tags: each node's start, and each element's end, which is its
//! `maxorder`. Any run of them can be spread out, whether or not it holds whole subtrees. But an
//! element's children repeat both its numbers, so a run stops at the tag of an element that has many
//! children outside it, until the run is long enough to be worth their change.

use rusqlite::Connection;

use super::spacing::Layout;
use super::tree::{self, Place};
use super::{Editor, Position};
use crate::backend::sqlite::levels;
use crate::model::{Ancestry, DocumentRange, Entry, Scopes};
use crate::{NodeKind, Order, Result};

/// How many nodes a window takes on each side: at first, and at most, which bounds its memory.
pub(super) const LEAST_REACH: usize = 16;
pub(super) const MOST_REACH: usize = 1 << 18;
/// A document without gaps has room only where something was deleted, so the search there is short.
const MOST_REACH_WITHOUT_GAPS: usize = 1 << 10;

struct WindowNode {
    kind: NodeKind,
    /// `order` and `maxorder`.
    old: (Order, Order),
    new: (Order, Order),
    /// An index into the window's nodes, of which the first is the document.
    parent: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Tag {
    Start(usize),
    End(usize),
}

struct Window {
    /// The nodes strictly between `edges`, after the ancestors of the first.
    nodes: Vec<WindowNode>,
    edges: (Order, Order),
    /// The tags that may move, which lie between `bounds`, and how many of them precede the place.
    tags: Vec<Tag>,
    bounds: (Order, Order),
    split: usize,
}

impl Editor<'_> {
    /// Makes room for `items` tags, and returns their numbers and their parent's. `None` if the
    /// document is too crowded.
    pub(super) fn make_room(
        &mut self,
        place: &Place,
        items: usize,
        position: Position,
    ) -> Result<Option<(Vec<Order>, Order)>> {
        let (range, spacing) = (self.document.range, self.document.spacing());
        let mut budget = LEAST_REACH;
        loop {
            let mut window = Window::read(self.connection, range, place, budget.min(MOST_REACH))?;
            let is_whole = window.edges == (range.order, Order(range.max.0 + 1));
            let was_cut = window.cut(self.connection, budget)?;
            let (new, (low, high)) = (window.split..window.split + items, window.bounds);
            if let Some(layout) =
                spacing.spread((low.0, high.0), window.tags.len() + items, new.clone(), position)
            {
                window.assign(layout, items);
                self.renumber(&window)?;
                let numbers = new.map(|index| Order(layout.at(index))).collect();
                return Ok(Some((numbers, window.moved(place.parent.order))));
            }
            let is_hopeless = self.document.gap == 1 && budget >= MOST_REACH_WITHOUT_GAPS;
            if is_whole || is_hopeless || (budget >= MOST_REACH && !was_cut) {
                return Ok(None);
            }
            budget *= 4;
        }
    }

    fn renumber(&mut self, window: &Window) -> Result<()> {
        let (connection, nodes) = (self.connection, &window.nodes);
        let (first, last) = (Order(window.bounds.0.0 + 1), Order(window.bounds.1.0 - 1));
        self.dirty.touch(first, last)?;
        for node in nodes.iter().filter(|node| node.old != node.new && window.straddles(node)) {
            self.tell_children(node, window.edges)?;
        }
        let changed = || {
            nodes
                .iter()
                .filter(|node| node.old != node.new || nodes[node.parent].old != nodes[node.parent].new)
        };
        // The streams hold no `parentmax`.
        for node in changed()
            .filter(|node| node.old != node.new || nodes[node.parent].old.0 != nodes[node.parent].new.0)
        {
            if !(first..=last).contains(&node.old.0) {
                self.dirty.touch(node.old.0, node.old.0)?;
            }
        }
        if self.document.is_listed {
            levels::forget(connection, self.document.range.id, first, last)?;
        }
        // In this order no row is given a number that another still has.
        let down = changed().filter(|node| node.new.0 <= node.old.0);
        for node in down.chain(changed().rev().filter(|node| node.new.0 > node.old.0)) {
            move_row(connection, node, nodes[node.parent].new)?;
            self.renumbered += u64::from(node.new.0 != node.old.0);
        }
        if self.document.is_listed {
            levels::learn(connection, self.document.range.id, first, last)?;
        }
        let targets = &mut self.document.targets;
        let start = targets.partition_point(|&target| target < first);
        for target in targets[start..].iter_mut().take_while(|target| **target <= last) {
            *target = window.moved(*target);
        }
        self.document.scopes = Scopes::default();
        Ok(())
    }

    /// Gives an element's new numbers to its children outside the window.
    fn tell_children(&mut self, element: &WindowNode, edges: (Order, Order)) -> Result<()> {
        let is_outside = |child: &Entry| child.order <= edges.0 || edges.1 <= child.order;
        let children = tree::children(self.connection, element.old)
            .filter(|child| child.as_ref().map_or(true, is_outside));
        let children: Vec<_> = children.collect::<Result<_>>()?;
        let start_moves = element.old.0 != element.new.0;
        if start_moves {
            self.dirty.expect(children.iter().map(|child| child.order))?;
        }
        for child in children {
            if start_moves {
                self.dirty.touch(child.order, child.order)?;
            } else if !matches!(child.kind(), NodeKind::Element | NodeKind::Attribute) {
                continue;
            }
            let range = (child.order, child.max);
            move_row(
                self.connection,
                &WindowNode { kind: child.kind(), old: range, new: range, parent: 0 },
                element.new,
            )?;
        }
        Ok(())
    }
}

fn move_row(connection: &Connection, node: &WindowNode, parent: (Order, Order)) -> Result<()> {
    let (old, (order, max)) = (node.old.0, node.new);
    let run = |sql: &str| {
        let mut statement = connection.prepare_cached(sql)?;
        let parameters = [old, order, parent.0, parent.1, max].into_iter().take(statement.parameter_count());
        statement.execute(rusqlite::params_from_iter(parameters)).map(drop)
    };
    match node.kind {
        // Leaving the key out of the UPDATE spares SQLite from rewriting every index entry.
        NodeKind::Element if order == old => {
            run(
                r#"UPDATE main.element SET parentorder = ?3, parentmax = ?4, maxorder = ?5 WHERE "order" = ?1"#,
            )?;
        }
        NodeKind::Element => {
            run(
                r#"UPDATE main.element SET "order" = ?2, parentorder = ?3, parentmax = ?4, maxorder = ?5 WHERE "order" = ?1"#,
            )?;
            run(r#"UPDATE main.twigsql_namespace SET "order" = ?2 WHERE "order" = ?1"#)?;
        }
        kind => {
            if kind == NodeKind::Attribute {
                run(
                    r#"UPDATE main.attribute SET "order" = ?2, parentorder = ?3, parentmax = ?4 WHERE "order" = ?1"#,
                )?;
            }
            run(r#"UPDATE main.value SET "order" = ?2, parentorder = ?3 WHERE "order" = ?1"#)?;
        }
    }
    Ok(())
}

impl Window {
    fn read(connection: &Connection, document: DocumentRange, place: &Place, reach: usize) -> Result<Self> {
        let (floor, end) = (place.bounds().0, Order(document.max.0 + 1));
        let edges = (
            tree::before(connection, Order(floor.0 + 1), reach)?
                .map_or(document.order, |edge| edge.max(document.order)),
            tree::after(connection, floor, reach)?.map_or(end, |edge| edge.min(end)),
        );
        let mut ancestry = vec![connection.entry(edges.0)?];
        while let Some(node) = ancestry.last().filter(|node| !node.is(NodeKind::Document)) {
            ancestry.push(tree::parent(connection, node)?);
        }
        let mut window = Self { nodes: Vec::new(), edges, tags: Vec::new(), bounds: edges, split: 0 };
        let mut open = Vec::new();
        for ancestor in ancestry.iter().rev().filter(|ancestor| ancestor.is_container()) {
            window.push(ancestor.kind(), (ancestor.order, ancestor.max), &mut open);
        }
        let mut statement = connection.prepare_cached(
            r#"SELECT "order", maxorder, 1 FROM main.element WHERE "order" > ?1 AND "order" < ?2
               UNION ALL SELECT "order", "order", kind FROM main.value WHERE "order" > ?1 AND "order" < ?2 ORDER BY 1"#,
        )?;
        let mut rows = statement.query(edges)?;
        while let Some(row) = rows.next()? {
            let range = (row.get(0)?, row.get(1)?);
            window.close_before(range.0, &mut open);
            window.tags.push(Tag::Start(window.nodes.len()));
            window.push(row.get(2)?, range, &mut open);
        }
        window.close_before(edges.1, &mut open);
        let follows = |&tag: &Tag| match (tag, place.next) {
            (Tag::Start(node), Some(next)) => window.nodes[node].old.0 == next.order,
            (Tag::End(node), None) => window.nodes[node].old.0 == place.parent.order,
            _ => false,
        };
        window.split = window.tags.iter().position(follows).unwrap_or(window.tags.len());
        Ok(window)
    }

    fn push(&mut self, kind: NodeKind, range: (Order, Order), open: &mut Vec<usize>) {
        let parent = open.last().copied().unwrap_or(0);
        open.extend((kind == NodeKind::Element).then_some(self.nodes.len()));
        self.nodes.push(WindowNode { kind, old: range, new: range, parent });
    }

    fn close_before(&mut self, order: Order, open: &mut Vec<usize>) {
        while let Some(element) = open.pop_if(|element| self.nodes[*element].old.1 < order) {
            self.tags.push(Tag::End(element));
        }
    }

    /// Whether the node may have children outside the window.
    fn straddles(&self, node: &WindowNode) -> bool {
        node.old.0 <= self.edges.0 || self.edges.1 <= node.old.1
    }

    /// Drops the tags from the first, on each side, that would cost more than `budget` to move.
    /// Returns whether there was one.
    fn cut(&mut self, connection: &Connection, budget: usize) -> Result<bool> {
        let count = self.tags.len();
        for index in self.split..count {
            if self.is_heavy(connection, self.tags[index], budget)? {
                self.bounds.1 = match self.tags[index] {
                    Tag::Start(node) => self.nodes[node].old.0,
                    Tag::End(node) => Order(self.nodes[node].old.1.0 + 1),
                };
                self.tags.truncate(index);
                break;
            }
        }
        for index in (0..self.split).rev() {
            if self.is_heavy(connection, self.tags[index], budget)? {
                self.bounds.0 = match self.tags[index] {
                    Tag::Start(node) => self.nodes[node].old.0,
                    Tag::End(node) => self.nodes[node].old.1,
                };
                self.tags.drain(..=index);
                self.split -= index + 1;
                break;
            }
        }
        Ok(self.tags.len() < count)
    }

    fn is_heavy(&self, connection: &Connection, tag: Tag, budget: usize) -> Result<bool> {
        // A new `parentorder` goes into the packed streams too, so a start is the dearer to move.
        let (node, most_children) = match tag {
            Tag::Start(node) => (&self.nodes[node], budget / 4),
            Tag::End(node) => (&self.nodes[node], budget),
        };
        Ok(self.straddles(node)
            && tree::children(connection, node.old).nth(most_children).transpose()?.is_some())
    }

    /// Takes the tags' numbers from a layout that has `items` more at the split.
    fn assign(&mut self, layout: Layout, items: usize) {
        for (index, &tag) in self.tags.iter().enumerate() {
            let number = Order(layout.at(if index < self.split { index } else { index + items }));
            match tag {
                Tag::Start(node) if self.nodes[node].kind == NodeKind::Element => {
                    self.nodes[node].new.0 = number
                }
                Tag::Start(node) => self.nodes[node].new = (number, number),
                Tag::End(node) => self.nodes[node].new.1 = number,
            }
        }
    }

    fn moved(&self, order: Order) -> Order {
        self.nodes
            .binary_search_by_key(&order, |node| node.old.0)
            .map_or(order, |index| self.nodes[index].new.0)
    }
}
