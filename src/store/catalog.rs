//! The `name` and `path` tables during a write.

use rusqlite::{Connection, OptionalExtension};
use rustc_hash::FxHashMap;

use super::entry::Tag;
use crate::ids::{NameId, PathId};
use crate::shred::{Numbering, Shredded, Values};
use crate::{Error, NodeKind, Order, Result};

/// Finds or adds names and paths one at a time, so a write costs by what it brings, not by what
/// the store has.
pub(super) struct Catalog<'a> {
    connection: &'a Connection,
    names: FxHashMap<(String, String), NameId>,
    paths: FxHashMap<(PathId, NameId, NodeKind), PathId>,
    /// The children of any later path are all in `paths`.
    last_old_path: PathId,
    /// The paths after the last that has a row are only reserved.
    last_stored_path: PathId,
    last_path: PathId,
    /// Changes to `nodecount` that are not stored yet.
    counts: FxHashMap<PathId, i64>,
}

impl<'a> Catalog<'a> {
    pub(super) fn new(connection: &'a Connection) -> Result<Self> {
        let last_old_path =
            connection.query_row("SELECT coalesce(max(pathID), 0) FROM main.path", [], |row| row.get(0))?;
        let (names, paths, counts) = Default::default();
        Ok(Self {
            connection,
            names,
            paths,
            last_old_path,
            last_stored_path: last_old_path,
            last_path: last_old_path,
            counts,
        })
    }

    /// Adds a document's names and paths, and counts its nodes on them.
    pub(super) fn admit(&mut self, document: &Shredded, order: Order, gap: u32) -> Result<Numbering> {
        let names = document.names.iter().map(|name| self.name(name)).collect::<Result<Vec<_>>>()?;
        let mut numbering = Numbering { order, gap, names, paths: Vec::with_capacity(document.paths.len()) };
        for path in &document.paths {
            let id = self
                .path(numbering.key_of(path), path.depth, path.count as i64, || Ok(document.spell(path)))?;
            numbering.paths.push(id);
        }
        Ok(numbering)
    }

    /// Gives ids to the names and paths of values that come ahead of their document. It must be
    /// admitted next.
    pub(super) fn reserve(&mut self, values: &Values, numbering: &mut Numbering) -> Result<()> {
        for name in &values.names {
            numbering.names.push(self.name(name)?);
        }
        for path in &values.paths {
            numbering.paths.push(self.path_id(numbering.key_of(path))?);
        }
        Ok(())
    }

    /// The id of a (URI, local name) pair.
    pub(super) fn name(&mut self, name: &(String, String)) -> Result<NameId> {
        if let Some(&id) = self.names.get(name) {
            return Ok(id);
        }
        let pair = (&name.0, &name.1);
        let mut find =
            self.connection.prepare_cached("SELECT nameID FROM main.name WHERE uri = ?1 AND local = ?2")?;
        let id = match find.query_row(pair, |row| row.get(0)).optional()? {
            Some(id) => id,
            None => {
                let mut add =
                    self.connection.prepare_cached("INSERT INTO main.name (uri, local) VALUES (?1, ?2)")?;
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
        let ((parent, name, kind), id) = (key, self.path_id(key)?);
        if id <= self.last_stored_path {
            self.count(id, nodes);
            return Ok(id);
        }
        let mut add = self.connection.prepare_cached(
            "INSERT INTO main.path (pathID, pathexp, parentID, nameID, kind, depth, nodecount) VALUES (?, ?, ?, ?, ?, ?, ?)",
        )?;
        add.execute((id, spell()?, parent, name, kind.code(), depth, nodes))?;
        self.last_stored_path = id;
        Ok(id)
    }

    fn path_id(&mut self, key: (PathId, NameId, NodeKind)) -> Result<PathId> {
        if let Some(&id) = self.paths.get(&key) {
            return Ok(id);
        }
        let ((parent, name, kind), mut stored) = (key, None);
        if parent <= self.last_old_path {
            let sql = "SELECT pathID FROM main.path WHERE parentID = ?1 AND nameID = ?2 AND kind = ?3";
            let mut find = self.connection.prepare_cached(sql)?;
            stored = find.query_row((parent, name, kind.code()), |row| row.get(0)).optional()?;
        }
        if stored.is_none() {
            self.last_path = PathId(within(i64::from(self.last_path.0) + 1, u32::MAX, "paths")?);
        }
        let id = stored.unwrap_or(self.last_path);
        self.paths.insert(key, id);
        Ok(id)
    }

    pub(super) fn count(&mut self, path: PathId, change: i64) {
        *self.counts.entry(path).or_default() += change;
    }

    /// Stores the counts, and deletes the paths that have no node left.
    pub(super) fn finish(self) -> Result<()> {
        let mut update = self
            .connection
            .prepare_cached("UPDATE main.path SET nodecount = nodecount + ?2 WHERE pathID = ?1")?;
        let mut delete =
            self.connection.prepare_cached("DELETE FROM main.path WHERE pathID = ?1 AND nodecount <= 0")?;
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
