//! The `name` and `path` tables during a write.

use rusqlite::{Connection, OptionalExtension};
use rustc_hash::FxHashMap;

use super::entry::Tag;
use crate::ids::{NameId, PathId};
use crate::shred::{Numbering, Shredded};
use crate::{Error, NodeKind, Order, Result};

/// Finds or adds names and paths one at a time, so a write costs by what it brings, not by what
/// the store has.
pub(super) struct Catalog<'a> {
    connection: &'a Connection,
    names: FxHashMap<(String, String), NameId>,
    paths: FxHashMap<(PathId, NameId, NodeKind), PathId>,
    /// The children of any later path are all in `paths`.
    last_old_path: PathId,
    /// Changes to `nodecount` that are not stored yet.
    counts: FxHashMap<PathId, i64>,
}

impl<'a> Catalog<'a> {
    pub(super) fn new(connection: &'a Connection) -> Result<Self> {
        let last_old_path =
            connection.query_row("SELECT coalesce(max(pathID), 0) FROM path", [], |row| row.get(0))?;
        let (names, paths, counts) = Default::default();
        Ok(Self { connection, names, paths, last_old_path, counts })
    }

    /// Adds a document's names and paths, and counts its nodes on them.
    pub(super) fn admit(&mut self, document: &Shredded, order: Order, gap: u32) -> Result<Numbering> {
        let names = document.names.iter().map(|name| self.name(name)).collect::<Result<Vec<_>>>()?;
        let mut paths: Vec<PathId> = Vec::with_capacity(document.paths.len());
        for path in &document.paths {
            let parent = path.parent.map_or(PathId::DOCUMENT, |parent| paths[parent as usize]);
            let key = (parent, names[path.name as usize], path.kind);
            paths.push(self.path(key, path.depth, path.count as i64, || Ok(document.spell(path)))?);
        }
        Ok(Numbering { order, gap, names, paths })
    }

    /// The id of a (URI, local name) pair.
    pub(super) fn name(&mut self, name: &(String, String)) -> Result<NameId> {
        if let Some(&id) = self.names.get(name) {
            return Ok(id);
        }
        let pair = (&name.0, &name.1);
        let mut find =
            self.connection.prepare_cached("SELECT nameID FROM name WHERE uri = ?1 AND local = ?2")?;
        let id = match find.query_row(pair, |row| row.get(0)).optional()? {
            Some(id) => id,
            None => {
                let mut add =
                    self.connection.prepare_cached("INSERT INTO name (uri, local) VALUES (?1, ?2)")?;
                NameId(within(add.insert(pair)?, Tag::MAX_NAME, "names")?)
            }
        };
        self.names.insert(name.clone(), id);
        Ok(id)
    }

    /// The id of the path with this parent, name and kind, which gains `nodes` nodes.
    pub(super) fn path(
        &mut self,
        key: (PathId, NameId, NodeKind),
        depth: u32,
        nodes: i64,
        spell: impl FnOnce() -> Result<String>,
    ) -> Result<PathId> {
        let (parent, name, kind) = key;
        let mut known = self.paths.get(&key).copied();
        if known.is_none() && parent <= self.last_old_path {
            let sql = "SELECT pathID FROM path WHERE parentID = ?1 AND nameID = ?2 AND kind = ?3";
            let mut find = self.connection.prepare_cached(sql)?;
            known = find.query_row((parent, name, kind.code()), |row| row.get(0)).optional()?;
        }
        let id = match known {
            Some(id) => {
                self.count(id, nodes);
                id
            }
            None => {
                let mut add = self.connection.prepare_cached(
                    "INSERT INTO path (pathexp, parentID, nameID, kind, depth, nodecount) VALUES (?, ?, ?, ?, ?, ?)",
                )?;
                PathId(within(
                    add.insert((spell()?, parent, name, kind.code(), depth, nodes))?,
                    u32::MAX,
                    "paths",
                )?)
            }
        };
        self.paths.insert(key, id);
        Ok(id)
    }

    pub(super) fn count(&mut self, path: PathId, change: i64) {
        *self.counts.entry(path).or_default() += change;
    }

    /// Stores the counts, and deletes the paths that have no node left.
    pub(super) fn finish(self) -> Result<()> {
        let mut update =
            self.connection.prepare_cached("UPDATE path SET nodecount = nodecount + ?2 WHERE pathID = ?1")?;
        let mut delete =
            self.connection.prepare_cached("DELETE FROM path WHERE pathID = ?1 AND nodecount <= 0")?;
        let mut counts: Vec<_> = self.counts.into_iter().collect();
        counts.sort_unstable();
        for (path, change) in counts {
            update.execute((path, change))?;
            if change <= 0 {
                delete.execute([path])?;
            }
        }
        Ok(())
    }
}

fn within(id: i64, limit: u32, what: &str) -> Result<u32> {
    u32::try_from(id).ok().filter(|&id| id <= limit).ok_or_else(|| Error::too_many(limit, what))
}
