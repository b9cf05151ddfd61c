//! The `path` table has one right row for each path that nodes lie on, and no other.

use rusqlite::Connection;
use rustc_hash::FxHashMap;

use super::{Audit, Fault};
use crate::model::{NameId, PathId};
use crate::{Error, NodeKind, Result};

const MISSING: Fault = Fault::repairable("paths with no row in path", "pathID", "added");
const UNUSED: Fault = Fault::repairable("paths with no node", "pathID", "deleted");
const WRONG: Fault =
    Fault::repairable("paths with a wrong pathexp, depth or nodecount", "pathID", "recomputed");

/// A path's `pathexp` and `depth`, given that its parent's are right.
const DESCRIPTION: &str = "
    (SELECT coalesce(parent.pathexp, '') || iif(path.kind = 2, '/@', '/') || name.local, coalesce(parent.depth + 1, 0)
     FROM main.name LEFT JOIN main.path AS parent ON parent.pathID = path.parentID WHERE name.nameID = path.nameID)";

type Key = (PathId, NameId, NodeKind);

pub(super) struct Paths {
    /// Each path's id, and the nodes seen on it.
    known: FxHashMap<Key, (PathId, i64)>,
    /// The ids of the stored paths, in order, those that repeat another's key included.
    stored: Vec<PathId>,
    last: PathId,
}

impl Paths {
    pub(super) fn read(connection: &Connection) -> Result<Self> {
        let (mut known, mut stored) = (FxHashMap::default(), Vec::new());
        let mut statement =
            connection.prepare("SELECT pathID, parentID, nameID, kind FROM main.path ORDER BY 1")?;
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            let id = row.get(0)?;
            known.entry((row.get(1)?, row.get(2)?, row.get(3)?)).or_insert((id, 0));
            stored.push(id);
        }
        Ok(Self { known, last: stored.last().copied().unwrap_or_default(), stored })
    }

    /// Counts a node on a path, and returns the path's id.
    pub(super) fn count(&mut self, audit: &mut Audit<'_>, key: Key) -> Result<PathId> {
        if let Some((id, nodes)) = self.known.get_mut(&key) {
            *nodes += 1;
            return Ok(*id);
        }
        self.last.0 = self.last.0.checked_add(1).ok_or_else(|| Error::Damaged("no pathID is left".into()))?;
        audit.note(MISSING, self.last.0.into());
        let sql = "INSERT INTO main.path (pathID, pathexp, parentID, nameID, kind, depth, nodecount)
                   VALUES (?1, '', ?2, ?3, ?4, 0, 0)";
        audit.repair(sql, (self.last, key.0, key.1, key.2.code()))?;
        self.known.insert(key, (self.last, 1));
        Ok(self.last)
    }

    pub(super) fn finish(self, audit: &mut Audit<'_>) -> Result<()> {
        let mut used: Vec<_> = self.known.into_values().filter(|&(_, nodes)| nodes > 0).collect();
        used.sort_unstable();
        for &id in self.stored.iter().filter(|id| used.binary_search_by_key(*id, |path| path.0).is_err()) {
            audit.note(UNUSED, id.0.into());
            audit.repair("DELETE FROM main.path WHERE pathID = ?1", [id])?;
        }
        // Paths cannot be spelled while a name is missing.
        if audit.repairs && audit.faults() > 0 {
            return Ok(());
        }
        let wrong = format!("pathID = ?1 AND (nodecount <> ?2 OR (pathexp, depth) <> {DESCRIPTION})");
        let repair = format!("UPDATE main.path SET nodecount = ?2, (pathexp, depth) = {DESCRIPTION}");
        used.into_iter().try_for_each(|path| audit.rule(WRONG, ("path", &wrong), path, Some(&repair)))
    }
}
