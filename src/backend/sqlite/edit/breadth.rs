//! Giving new elements and attributes their `gdorder`, once they all have their `"order"`.

use rusqlite::Connection;

use super::window::{LEAST_REACH, MOST_REACH};
use super::{Editor, Position};
use crate::{DocId, Order, Result};

/// The `gdorder` of a node that has none yet.
pub(super) const UNPLACED: i64 = 0;

/// A node's place in breadth-first order: its depth and its number.
type Key = (u32, Order);
/// A node and its `gdorder`.
type Numbered = (Key, i64);

impl Editor<'_> {
    pub(super) fn place_breadth_first(&mut self, position: Position) -> Result<()> {
        let (connection, range) = (self.connection, self.document.range);
        let mut find = connection.prepare_cached(
            r#"SELECT depth, "order" FROM main.element WHERE "order" BETWEEN ?1 AND ?2 AND gdorder = ?3
               UNION ALL SELECT depth, "order" FROM main.attribute WHERE "order" BETWEEN ?1 AND ?2 AND gdorder = ?3"#,
        )?;
        let mut unplaced: Vec<Key> = Vec::new();
        for (first, last) in self.dirty.within(range.order, range.max) {
            for key in find.query_map((first, last, UNPLACED), |row| Ok((row.get(0)?, row.get(1)?)))? {
                unplaced.push(key?);
            }
        }
        unplaced.sort_unstable();
        let mut done = None;
        for key in unplaced {
            if Some(key) > done {
                done = self.place_run(key, position)?;
                if done.is_none() {
                    self.document.targets.clear();
                    return self.relocate(0);
                }
            }
        }
        Ok(())
    }

    /// Places the first node that has no place, with any that follow it, and renumbers as few
    /// neighbours as will make room. Returns the last node that it numbered, or `None` if there is no room.
    fn place_run(&self, key: Key, position: Position) -> Result<Option<Key>> {
        let (connection, id, spacing) = (self.connection, self.document.range.id, self.document.spacing());
        let mut reach = 0;
        while reach <= MOST_REACH {
            let (mut run, low) = neighbours(connection, id, key, Side::Before, reach)?;
            let (after, high) = neighbours(connection, id, key, Side::From, reach)?;
            let new = run.len()..run.len() + after.iter().take_while(|node| node.1 == UNPLACED).count();
            run.reverse();
            run.extend(after);
            // Nothing bounds the numbers after the last node's.
            let low = low.unwrap_or(0);
            let bounds = (low, high.unwrap_or(low + (run.len() as i64 + 1) * spacing.gap * 4));
            let layout = match reach {
                0 => spacing.fit(bounds, run.len(), position),
                _ => spacing.spread(bounds, run.len(), new, position),
            };
            if let Some(layout) = layout {
                for (index, &((_, order), _)) in run.iter().enumerate() {
                    set_gdorder(connection, order, layout.at(index))?;
                }
                return Ok(run.last().map(|node| node.0));
            }
            reach = LEAST_REACH.max(reach * 4);
        }
        Ok(None)
    }
}

enum Side {
    Before,
    /// The node itself, and those after it.
    From,
}

/// The nodes on one side of `key`, outward, with their `gdorder`, of which `reach` have a place.
/// Then the `gdorder` of the next, if there is one.
fn neighbours(
    connection: &Connection,
    document: DocId,
    key: Key,
    side: Side,
    reach: usize,
) -> Result<(Vec<Numbered>, Option<i64>)> {
    let (comparison, direction) = match side {
        Side::Before => ("<", "DESC"),
        Side::From => (">=", "ASC"),
    };
    let mut statement = connection.prepare_cached(&format!(
        r#"SELECT depth, "order", coalesce((SELECT gdorder FROM main.element WHERE "order" = level."order"),
                                           (SELECT gdorder FROM main.attribute WHERE "order" = level."order"))
           FROM main.twigsql_level AS level WHERE docID = ?1 AND (depth, "order") {comparison} (?2, ?3)
           ORDER BY depth {direction}, "order" {direction}"#
    ))?;
    let (mut rows, mut found, mut placed) = (statement.query((document, key.0, key.1))?, Vec::new(), 0);
    while let Some(row) = rows.next()? {
        let gdorder = row.get(2)?;
        placed += usize::from(gdorder != UNPLACED);
        if placed > reach {
            return Ok((found, Some(gdorder)));
        }
        found.push(((row.get(0)?, row.get(1)?), gdorder));
    }
    Ok((found, None))
}

fn set_gdorder(connection: &Connection, node: Order, gdorder: i64) -> Result<()> {
    let set = |sql| connection.prepare_cached(sql)?.execute((node, gdorder));
    if set(r#"UPDATE main.element SET gdorder = ?2 WHERE "order" = ?1"#)? == 0 {
        set(r#"UPDATE main.attribute SET gdorder = ?2 WHERE "order" = ?1"#)?;
    }
    Ok(())
}
