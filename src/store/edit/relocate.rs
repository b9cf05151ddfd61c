//! The last resort: numbering a whole document afresh, with wide gaps, after all others.

use std::ops::ControlFlow;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::Editor;
use super::window::MOST_REACH;
use crate::ids::NameId;
use crate::shred::{Outcome, Shredded, Shredder};
use crate::store::export::Replay;
use crate::store::rows::{self, Columns};
use crate::store::{Scopes, Span, documents, levels};
use crate::xml::{Consumer, Prolog, Sink};
use crate::{Error, NodeKind, Order, Result};

const LEAST_GAP: u64 = 1024;
/// A small document gets wider gaps, so that it too can grow large before it must move again.
const LEAST_WIDTH: u64 = 1 << 28;

impl Editor<'_> {
    /// Afterwards, room for `items` more tags can be made anywhere in the document.
    pub(super) fn relocate(&mut self, items: usize) -> Result<()> {
        let (connection, old) = (self.connection, self.document.span);
        let sql = r#"SELECT (SELECT count(*) FROM element WHERE "order" BETWEEN ?1 AND ?2)
                          + (SELECT count(*) FROM value WHERE "order" BETWEEN ?1 AND ?2)"#;
        let nodes =
            connection.prepare_cached(sql)?.query_row((old.order, old.max), |row| row.get::<_, i64>(0))?;
        let nodes = nodes.max(1) as u64;
        let for_items = items as u64 * LEAST_GAP / nodes.min(MOST_REACH as u64);
        let gap = u32::try_from(LEAST_GAP.max(LEAST_WIDTH / nodes).max(for_items)).unwrap_or(u32::MAX);
        let (document, ranks) = self.shred(gap)?;

        self.dirty.touch(old.order, old.max)?;
        levels::forget_document(connection, old.id)?;
        documents::delete_rows(connection, &mut self.catalog, old.order, old.max)?;
        let order = Order(self.next_order);
        let max = document.maxorder(order, gap).ok_or_else(Error::out_of_numbers)?;
        self.dirty.touch(order, max)?;
        let sql = r#"UPDATE document SET "order" = ?2, maxorder = ?3, gap = ?4 WHERE docID = ?1"#;
        connection.prepare_cached(sql)?.execute((old.id, order, max, gap))?;

        let mut targets = ranks.into_iter().zip(&mut self.document.targets).peekable();
        let mut rank = 0;
        let mut pass = |order| {
            targets.next_if(|target| target.0 == rank).into_iter().for_each(|target| *target.1 = order);
            rank += 1;
        };
        pass(order);
        document.rows(&self.catalog.admit(&document, order, gap)?, |rows| {
            rows.iter().filter(|row| row.kind != NodeKind::Namespace).for_each(|row| pass(row.order));
            self.inserter.insert(old.id, rows)
        })?;
        levels::learn(connection, old.id, order, max)?;

        (self.next_order, self.renumbered) = (max.0 + 1, self.renumbered + nodes);
        let edited = &mut self.document;
        (edited.span, edited.gap, edited.is_listed) = (Span { id: old.id, order, max }, gap, true);
        edited.scopes = Scopes::default();
        if self.moved.last() != Some(&edited.name) {
            self.moved.push(edited.name.clone());
        }
        Ok(())
    }

    /// The document as a load would spool it, and how many nodes come before each target.
    fn shred(&self, gap: u32) -> Result<(Shredded, Vec<u64>)> {
        let (connection, span) = (self.connection, self.document.span);
        let folder = connection.path().and_then(|path| Path::new(path).parent()).map(Path::to_owned);
        let mut shredded = None;
        let mut shredder = Shredder::new(gap, folder, |outcome| {
            if let Outcome::Document(document) = outcome {
                shredded = Some(*document);
            }
            ControlFlow::Continue(())
        });
        let (targets, mut ranks, mut rank) = (&self.document.targets, Vec::new(), 0);
        let mut pass = |order| {
            ranks.extend((targets.get(ranks.len()) == Some(&order)).then_some(rank));
            rank += 1;
        };
        pass(span.order);
        let mut names: FxHashMap<NameId, (String, String)> = FxHashMap::default();
        let mut replay = Replay::new(span.order, &[]);
        shredder.start_document(&self.document.name)?;
        rows::scan(connection, span.order, span.max, Columns::Content, |row| {
            if row.kind != NodeKind::Namespace {
                pass(row.order);
            }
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
        let shredded = shredded.filter(|_| ranks.len() == targets.len());
        Ok((shredded.ok_or_else(|| Error::Damaged("a selected node is not in the tables".into()))?, ranks))
    }
}
