//! The `name` and `path` tables during a write.

use rusqlite::{Connection, OptionalExtension};

use crate::Result;
use crate::ingest::{Dictionary, Interner, NewPath, PathKey};
use crate::model::{NameId, PathId};

/// The interner of a write to SQLite.
pub(super) type Catalog<'a> = Interner<Tables<'a>>;

/// Looks names and paths up one at a time, so that a write's cost depends on its own size, not on the
/// store's.
pub(super) struct Tables<'a>(&'a Connection);

impl<'a> Catalog<'a> {
    pub(super) fn open(connection: &'a Connection) -> Result<Self> {
        let sql = "SELECT (SELECT coalesce(max(nameID), 0) FROM main.name), (SELECT coalesce(max(pathID), 0) FROM main.path)";
        let (last_name, last_path) = connection.query_row(sql, [], |row| row.try_into())?;
        Ok(Self::new(Tables(connection), last_name, last_path))
    }

    /// Stores the counts, and deletes the paths that have no node left.
    pub(super) fn finish(self) -> Result<()> {
        let connection = self.dictionary.0;
        let mut update =
            connection.prepare_cached("UPDATE main.path SET nodecount = nodecount + ?2 WHERE pathID = ?1")?;
        let mut delete =
            connection.prepare_cached("DELETE FROM main.path WHERE pathID = ?1 AND nodecount <= 0")?;
        for (path, change) in self.count_changes() {
            update.execute((path, change))?;
            if change <= 0 {
                delete.execute([path])?;
            }
        }
        Ok(())
    }
}

impl Dictionary for Tables<'_> {
    fn find_name(&self, (uri, local): &(String, String)) -> Result<Option<NameId>> {
        let mut find = self.0.prepare_cached("SELECT nameID FROM main.name WHERE uri = ?1 AND local = ?2")?;
        Ok(find.query_row((uri, local), |row| row.get(0)).optional()?)
    }

    fn find_path(&self, (parent, name, kind): PathKey) -> Result<Option<PathId>> {
        let sql = "SELECT pathID FROM main.path WHERE parentID = ?1 AND nameID = ?2 AND kind = ?3";
        Ok(self.0.prepare_cached(sql)?.query_row((parent, name, kind.code()), |row| row.get(0)).optional()?)
    }

    fn add_name(&mut self, id: NameId, (uri, local): &(String, String)) -> Result<()> {
        let sql = "INSERT INTO main.name (nameID, uri, local) VALUES (?, ?, ?)";
        self.0.prepare_cached(sql)?.execute((id, uri, local))?;
        Ok(())
    }

    fn add_path(
        &mut self,
        NewPath { id, key: (parent, name, kind), spelling, depth, nodes }: NewPath,
    ) -> Result<()> {
        let sql = "INSERT INTO main.path (pathID, pathexp, parentID, nameID, kind, depth, nodecount)
                   VALUES (?, ?, ?, ?, ?, ?, ?)";
        self.0.prepare_cached(sql)?.execute((id, spelling, parent, name, kind.code(), depth, nodes))?;
        Ok(())
    }
}
