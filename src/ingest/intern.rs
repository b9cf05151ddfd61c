//! Giving names and paths their ids, and counting the nodes on each path.

use rustc_hash::FxHashMap;

use super::early::EarlyValues;
use super::rows::Numbering;
use super::shredder::{LocalPath, Shredded};
use crate::model::{NameId, PathId, Tag};
use crate::{Error, NodeKind, Order, Result};

/// What identifies a path: its parent, its last name, and whether that is an element's or an attribute's.
pub(crate) type PathKey = (PathId, NameId, NodeKind);

/// A row for the table `path`.
pub(crate) struct NewPath {
    pub id: PathId,
    pub key: PathKey,
    pub spelling: String,
    pub depth: u32,
    pub nodes: i64,
}

/// Where a backend keeps names, which are (URI, local name) pairs, and paths. It is asked to find only
/// those that it had before the write.
pub(crate) trait Dictionary {
    fn find_name(&self, name: &(String, String)) -> Result<Option<NameId>>;
    fn find_path(&self, key: PathKey) -> Result<Option<PathId>>;
    fn add_name(&mut self, id: NameId, name: &(String, String)) -> Result<()>;
    fn add_path(&mut self, path: NewPath) -> Result<()>;
}

/// The names and paths of one write.
pub(crate) struct Interner<D> {
    pub dictionary: D,
    names: FxHashMap<(String, String), NameId>,
    paths: FxHashMap<PathKey, PathId>,
    last_name: NameId,
    /// The last path from before the write. The children of any later one are all in `paths`.
    last_old_path: PathId,
    /// The paths after this one have an id, but no row yet.
    last_stored_path: PathId,
    last_path: PathId,
    /// Changes to `nodecount` that are not stored yet.
    counts: FxHashMap<PathId, i64>,
}

impl<D: Dictionary> Interner<D> {
    /// Takes the greatest ids that `dictionary` has.
    pub(crate) fn new(dictionary: D, last_name: NameId, last_path: PathId) -> Self {
        let (names, paths, counts) = Default::default();
        let (last_old_path, last_stored_path) = (last_path, last_path);
        Self { dictionary, names, paths, last_name, last_old_path, last_stored_path, last_path, counts }
    }

    /// Adds a document's names, and gives its paths their ids. [`store_paths`](Self::store_paths) must be next.
    pub(crate) fn number(&mut self, document: &Shredded, order: Order, gap: u32) -> Result<Numbering> {
        let mut numbering = Numbering { order, gap, names: Vec::new(), paths: Vec::new() };
        self.give_ids(&document.names, &document.paths, &mut numbering).map(|()| numbering)
    }

    /// Adds a document's new paths, and counts its nodes on all. Calls `after_path` after each, because a deep
    /// document's paths, spelled out, can be far larger than the document.
    pub(crate) fn store_paths(
        &mut self,
        document: &Shredded,
        numbering: &Numbering,
        mut after_path: impl FnMut(&mut D) -> Result<()>,
    ) -> Result<()> {
        for (path, &id) in document.paths.iter().zip(&numbering.paths) {
            self.store_path(id, numbering.key_of(path), path.depth, path.count as i64, || {
                Ok(document.spell(path))
            })?;
            after_path(&mut self.dictionary)?;
        }
        Ok(())
    }

    /// Gives ids to the names and paths of values that come before their document. That document must be
    /// numbered next.
    pub(crate) fn reserve(&mut self, values: &EarlyValues, numbering: &mut Numbering) -> Result<()> {
        self.give_ids(&values.names, &values.paths, numbering)
    }

    fn give_ids(
        &mut self,
        names: &[(String, String)],
        paths: &[LocalPath],
        numbering: &mut Numbering,
    ) -> Result<()> {
        for name in names {
            numbering.names.push(self.name(name)?);
        }
        for path in paths {
            numbering.paths.push(self.path_id(numbering.key_of(path))?);
        }
        Ok(())
    }

    pub(crate) fn name(&mut self, name: &(String, String)) -> Result<NameId> {
        if let Some(&id) = self.names.get(name) {
            return Ok(id);
        }
        let id = match self.dictionary.find_name(name)? {
            Some(id) => id,
            None => {
                self.last_name = NameId(next_id(self.last_name.0, Tag::MAX_NAME, "names")?);
                self.dictionary.add_name(self.last_name, name)?;
                self.last_name
            }
        };
        self.names.insert(name.clone(), id);
        Ok(id)
    }

    /// The id of a path, which gains `nodes` nodes.
    pub(crate) fn path(
        &mut self,
        key: PathKey,
        depth: u32,
        nodes: i64,
        spell: impl FnOnce() -> Result<String>,
    ) -> Result<PathId> {
        let id = self.path_id(key)?;
        self.store_path(id, key, depth, nodes, spell).map(|()| id)
    }

    fn store_path(
        &mut self,
        id: PathId,
        key: PathKey,
        depth: u32,
        nodes: i64,
        spell: impl FnOnce() -> Result<String>,
    ) -> Result<()> {
        if id <= self.last_stored_path {
            self.count(id, nodes);
        } else {
            self.dictionary.add_path(NewPath { id, key, spelling: spell()?, depth, nodes })?;
            self.last_stored_path = id;
        }
        Ok(())
    }

    fn path_id(&mut self, key: PathKey) -> Result<PathId> {
        if let Some(&id) = self.paths.get(&key) {
            return Ok(id);
        }
        let may_be_old = key.0 <= self.last_old_path && self.last_old_path != PathId::DOCUMENT;
        let stored = if may_be_old { self.dictionary.find_path(key)? } else { None };
        if stored.is_none() {
            self.last_path = PathId(next_id(self.last_path.0, u32::MAX, "paths")?);
        }
        let id = stored.unwrap_or(self.last_path);
        self.paths.insert(key, id);
        Ok(id)
    }

    pub(crate) fn count(&mut self, path: PathId, change: i64) {
        *self.counts.entry(path).or_default() += change;
    }

    /// What is to be added to each path's `nodecount`, in order of the paths.
    pub(crate) fn count_changes(&self) -> Vec<(PathId, i64)> {
        let mut changes: Vec<_> = self.counts.iter().map(|(&path, &change)| (path, change)).collect();
        changes.sort_unstable();
        changes
    }
}

fn next_id(last: u32, limit: u32, what: &str) -> Result<u32> {
    if last < limit { Ok(last + 1) } else { Err(Error::too_many(limit, what)) }
}
