//! Adding nodes.

use super::breadth::UNPLACED;
use super::fragment::Piece;
use super::tree::{self, Place};
use super::{Editor, Position};
use crate::backend::sqlite::levels;
use crate::model::{Ancestry, Entry, NodeRow};
use crate::{Error, NodeKind, Order, Result};

/// Rows are written some thousands at a time.
const BATCH: usize = 4096;

impl Editor<'_> {
    pub(super) fn insert(&mut self, target: usize, xml: &str, position: Position) -> Result<()> {
        let place = Place::at(self.connection, self.target(target)?, position)?;
        let scope = self.document.scopes.of(self.connection, place.parent.order)?;
        let fragment = self.fragments.read(xml, scope, self.bindings)?;
        let mut pieces: Vec<_> = fragment.pieces.iter().collect();
        if place.parent.is(NodeKind::Document) {
            // White space outside the root element is no node.
            pieces.retain(|piece| piece.as_text().is_none());
        }
        self.touch_parent(&place.parent)?;
        let is_text = |node: &Entry| node.is(NodeKind::Text);
        if let Some((previous, text)) =
            place.previous.filter(is_text).zip(pieces.first().and_then(|piece| piece.as_text()))
        {
            self.update_value(previous.order, "value || ?2", text)?;
            pieces.remove(0);
        }
        if let Some((next, text)) =
            place.next.filter(is_text).zip(pieces.last().and_then(|piece| piece.as_text()))
        {
            self.update_value(next.order, "?2 || value", text)?;
            pieces.pop();
        }
        for element in self.add(target, position, &pieces)? {
            if !self.document.dtd.is_empty() {
                self.conform(element)?;
            }
        }
        Ok(())
    }

    /// Stores new nodes at a target, and returns the numbers of the elements among them.
    pub(super) fn add(&mut self, target: usize, position: Position, pieces: &[&Piece]) -> Result<Vec<Order>> {
        if pieces.is_empty() {
            return Ok(Vec::new());
        }
        let (numbers, parent) = self.numbers(target, position, pieces)?;
        let (connection, document) = (self.connection, self.document.range);
        let (first, last) = (numbers[0], numbers[numbers.len() - 1]);
        self.dirty.touch(first, last)?;
        let rows = self.rows(pieces, &numbers, &connection.entry(parent)?)?;
        rows.chunks(BATCH).try_for_each(|rows| self.inserter.insert(document.id, rows))?;
        if self.document.is_listed {
            levels::learn(connection, document.id, first, last)?;
        } else if rows.iter().any(|row| matches!(row.kind, NodeKind::Element | NodeKind::Attribute)) {
            levels::learn(connection, document.id, document.order, document.max)?;
            self.document.is_listed = true;
        }
        Ok(rows.iter().filter(|row| row.kind == NodeKind::Element).map(|row| row.order).collect())
    }

    /// A number for each piece but the declarations, and their parent's number.
    fn numbers(
        &mut self,
        target: usize,
        position: Position,
        pieces: &[&Piece],
    ) -> Result<(Vec<Order>, Order)> {
        let tags = || pieces.iter().filter(|piece| !matches!(piece, Piece::Declaration { .. }));
        let is_node = |piece: &&&Piece| !matches!(piece, Piece::End);
        let (items, nodes) = (tags().count(), tags().filter(is_node).count());
        for is_relocated in [false, true] {
            let place = Place::at(self.connection, self.target(target)?, position)?;
            let (low, high) = place.bounds();
            if let Some(layout) = self.document.spacing().fit((low.0, high.0), items, position) {
                return Ok(((0..items).map(|index| Order(layout.at(index))).collect(), place.parent.order));
            }
            if (nodes as i64) < high.0 - low.0 {
                // As in a load without gaps, an end shares the number before it.
                let numbers = tags().scan(low, |number, piece| {
                    number.0 += i64::from(is_node(&piece));
                    Some(*number)
                });
                return Ok((numbers.collect(), place.parent.order));
            }
            if let Some(found) = self.make_room(&place, items, position)? {
                return Ok(found);
            }
            if !is_relocated {
                self.relocate(items)?;
            }
        }
        Err(Error::out_of_numbers())
    }

    fn rows<'p>(
        &mut self,
        pieces: &[&'p Piece],
        numbers: &[Order],
        parent: &Entry,
    ) -> Result<Vec<NodeRow<'p>>> {
        let outer_depth = tree::depth_inside(self.connection, parent)?;
        let mut numbers = numbers.iter().copied();
        // The parent stands first, so that every row's parent is an index.
        let mut rows = vec![NodeRow {
            maxorder: parent.max,
            path: parent.path,
            ..NodeRow::blank(parent.kind(), parent.order)
        }];
        let (mut open, mut parents) = (vec![0], vec![0]);
        for piece in pieces {
            let (inner, depth) = (open[open.len() - 1], outer_depth + open.len() as u32 - 1);
            let (parentorder, path) = (rows[inner].order, rows[inner].path);
            let order = match piece {
                Piece::Declaration { .. } => parentorder,
                _ => numbers.next().unwrap_or_default(),
            };
            let row = |kind, value| NodeRow { parentorder, path, value, ..NodeRow::blank(kind, order) };
            let (mut row, name) = match piece {
                Piece::End => {
                    rows[inner].maxorder = order;
                    open.pop();
                    continue;
                }
                Piece::Start(name) => {
                    open.push(rows.len());
                    (row(NodeKind::Element, ""), Some(name))
                }
                Piece::Declaration { prefix, uri } => {
                    (NodeRow { prefix, ..row(NodeKind::Namespace, uri) }, None)
                }
                Piece::Attribute { name, value, is_id } => {
                    (NodeRow { is_id: *is_id, ..row(NodeKind::Attribute, value) }, Some(name))
                }
                Piece::Text(text) => (row(NodeKind::Text, text), None),
                Piece::Comment(text) => (row(NodeKind::Comment, text), None),
                Piece::Instruction { target, data } => {
                    let name = self.catalog.name(&(String::new(), target.clone()))?;
                    (NodeRow { name, ..row(NodeKind::ProcessingInstruction, data) }, None)
                }
            };
            if let Some(name) = name {
                (row.name, row.prefix) = (self.catalog.name(&name.expanded)?, &name.prefix);
                (row.path, row.depth, row.gdorder) =
                    (self.count_on_path((path, row.name, row.kind), depth)?, depth, UNPLACED);
            }
            rows.push(row);
            parents.push(inner);
        }
        for (index, parent) in parents.into_iter().enumerate() {
            rows[index].parentmax = rows[parent].maxorder;
        }
        rows.remove(0);
        Ok(rows)
    }
}
