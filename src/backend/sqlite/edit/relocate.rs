//! The last resort: numbering a whole document afresh, with wide gaps, after all others.

use std::ops::ControlFlow;
use std::path::Path;

use rusqlite::{Connection, Statement};
use rustc_hash::FxHashMap;

use super::Editor;
use super::window::MOST_REACH;
use crate::backend::sqlite::levels;
use crate::backend::sqlite::rows::{self, Columns};
use crate::ingest::{Numbering, Outcome, Replay, Shredded, Shredder};
use crate::model::{DocumentRange, NameId, NodeRow, PathId, Scopes};
use crate::xml::{Consumer, Prolog, Sink};
use crate::{Error, NodeKind, Order, Result};

const LEAST_GAP: u64 = 1024;
/// A small document gets wider gaps, so that it too can grow large before it must move again.
const LEAST_WIDTH: u64 = 1 << 28;

impl Editor<'_> {
    /// Afterwards, room for `items` more tags can be made anywhere in the document.
    pub(super) fn relocate(&mut self, items: usize) -> Result<()> {
        let (connection, old) = (self.connection, self.document.range);
        let sql = r#"SELECT (SELECT count(*) FROM main.element WHERE "order" BETWEEN ?1 AND ?2)
                          + (SELECT count(*) FROM main.value WHERE "order" BETWEEN ?1 AND ?2)"#;
        let nodes =
            connection.prepare_cached(sql)?.query_row((old.order, old.max), |row| row.get::<_, i64>(0))?;
        let nodes = nodes.max(1) as u64;
        let for_items = items as u64 * LEAST_GAP / nodes.min(MOST_REACH as u64);
        let gap = u32::try_from(LEAST_GAP.max(LEAST_WIDTH / nodes).max(for_items)).unwrap_or(u32::MAX);
        let document = self.shred(gap)?;

        self.dirty.touch(old.order, old.max)?;
        levels::forget_document(connection, old.id)?;
        let order = Order(self.next_order);
        let max = document.maxorder(order, gap).ok_or_else(Error::out_of_numbers)?;
        self.dirty.touch(order, max)?;
        let sql = r#"UPDATE main.document SET "order" = ?2, maxorder = ?3, gap = ?4 WHERE docID = ?1"#;
        connection.prepare_cached(sql)?.execute((old.id, order, max, gap))?;

        let mut targets = self.document.targets.iter_mut().peekable();
        let mut follow = |from: Order, to: Order| {
            if let Some(target) = targets.next_if(|target| **target == from) {
                *target = to;
            }
        };
        follow(old.order, order);
        let mut mover = Mover::new(connection, old)?;
        // Only the numbers are read from these rows.
        let (names, paths) = (vec![NameId(0); document.names.len()], vec![PathId(0); document.paths.len()]);
        document.rows(&Numbering { order, gap, names, paths }, |rows| mover.renumber(rows, &mut follow))?;
        if targets.next().is_some() {
            return Err(Error::Damaged("a selected node is not in the tables".into()));
        }
        levels::learn(connection, old.id, order, max)?;

        (self.next_order, self.renumbered) = (max.0 + 1, self.renumbered + nodes);
        let edited = &mut self.document;
        (edited.range, edited.gap, edited.is_listed) = (DocumentRange { id: old.id, order, max }, gap, true);
        edited.scopes = Scopes::default();
        if self.moved.last() != Some(&edited.name) {
            self.moved.push(edited.name.clone());
        }
        Ok(())
    }

    /// The document as a load would spool it, from which its new numbers follow.
    fn shred(&self, gap: u32) -> Result<Shredded> {
        let (connection, range) = (self.connection, self.document.range);
        let folder = connection.path().and_then(|path| Path::new(path).parent()).map(Path::to_owned);
        let mut shredded = None;
        let mut shredder = Shredder::new(gap, folder, |outcome| {
            if let Outcome::Document(document) = outcome {
                shredded = Some(*document);
            }
            ControlFlow::Continue(())
        });
        let mut names: FxHashMap<NameId, (String, String)> = FxHashMap::default();
        let mut replay = Replay::new(range.order, &[]);
        shredder.start_document(&self.document.name)?;
        rows::scan(connection, range.order, range.max, Columns::Content, |row| {
            let names = &mut names;
            replay.row(row, &mut shredder, move |id| {
                let (uri, local) = match names.entry(id) {
                    std::collections::hash_map::Entry::Occupied(known) => known.into_mut(),
                    std::collections::hash_map::Entry::Vacant(new) => {
                        new.insert(super::names::expand(connection, id)?)
                    }
                };
                Ok((uri, local))
            })
        })?;
        replay.finish(&mut shredder)?;
        shredder.end_document(Prolog::default())?;
        drop(shredder);
        shredded.ok_or_else(|| Error::Damaged("a document's rows are not a tree".into()))
    }
}

/// Gives a document's rows their new numbers. It updates them in place, because to delete and insert them
/// would make the user's foreign keys cascade.
struct Mover<'a> {
    /// The old range, in which only the nodes that have not moved are left.
    old: DocumentRange,
    next_nodes: Statement<'a>,
    element: Statement<'a>,
    attribute: Statement<'a>,
    value: Statement<'a>,
    namespaces: Statement<'a>,
    /// The old number of the node that moved last.
    last_moved: Order,
}

impl<'a> Mover<'a> {
    fn new(connection: &'a Connection, old: DocumentRange) -> Result<Self> {
        let update = |table: &str, columns: &str| {
            connection
                .prepare(&format!(r#"UPDATE main.{table} SET "order" = ?2{columns} WHERE "order" = ?1"#))
        };
        Ok(Self {
            old,
            next_nodes: connection.prepare(
                r#"SELECT "order" FROM main.element WHERE "order" > ?1 AND "order" <= ?2 UNION ALL
                   SELECT "order" FROM main.value WHERE "order" > ?1 AND "order" <= ?2 ORDER BY 1 LIMIT ?3"#,
            )?,
            element: update("element", ", parentorder = ?3, parentmax = ?4, gdorder = ?5, maxorder = ?6")?,
            attribute: update("attribute", ", parentorder = ?3, parentmax = ?4, gdorder = ?5")?,
            value: update("value", ", parentorder = ?3")?,
            namespaces: update("twigsql_namespace", "")?,
            last_moved: old.order,
        })
    }

    /// Moves the next nodes to the numbers of `rows`, and calls `follow` with each old and new number.
    fn renumber(&mut self, rows: &[NodeRow<'_>], mut follow: impl FnMut(Order, Order)) -> Result<()> {
        let numbers = self
            .next_nodes
            .query_map((self.last_moved, self.old.max, rows.len() as i64), |row| row.get(0))?;
        let mut numbers = numbers.collect::<rusqlite::Result<Vec<Order>>>()?.into_iter();
        for &NodeRow { kind, order, maxorder, parentorder, parentmax, gdorder, .. } in rows {
            // Declarations follow their element, and share its number.
            if kind == NodeKind::Namespace {
                self.namespaces.execute((self.last_moved, order))?;
                continue;
            }
            let old = numbers.next().ok_or_else(|| Error::Damaged("a document has lost rows".into()))?;
            if kind == NodeKind::Element {
                self.element.execute((old, order, parentorder, parentmax, gdorder, maxorder))?;
            } else {
                if kind == NodeKind::Attribute {
                    self.attribute.execute((old, order, parentorder, parentmax, gdorder))?;
                }
                self.value.execute((old, order, parentorder))?;
            }
            follow(old, order);
            self.last_moved = old;
        }
        Ok(())
    }
}
