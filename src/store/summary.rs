//! The `path` table in memory.

use rusqlite::Connection;

use crate::ids::{NameId, PathId};
use crate::{Error, NodeKind, Result};

/// A larger summary, as a treebank has, costs more to read and to walk than it saves: its paths
/// have a few nodes each, so nearly every block of a stream holds one that matches. Unit tests take a
/// limit that their documents can pass.
const MAX_PATHS: u32 = if cfg!(test) { 70 } else { 8192 };

#[derive(Clone, Copy, Debug)]
pub(crate) struct SummaryPath {
    pub parent: PathId,
    pub name: NameId,
    pub kind: NodeKind,
    pub count: u64,
    /// Some element on the path has a child element.
    pub has_elements: bool,
}

/// Indexed by `pathID`, so a path comes after its parent. The first is the document node's, and
/// an id that is not in use has no nodes and no children.
#[derive(Debug)]
pub(crate) struct Summary {
    pub paths: Vec<SummaryPath>,
}

impl Summary {
    pub(super) fn read(connection: &Connection) -> Result<Option<Self>> {
        let last: u32 =
            connection.query_row("SELECT coalesce(max(pathID), 0) FROM main.path", [], |row| row.get(0))?;
        if last > MAX_PATHS {
            return Ok(None);
        }
        let document = SummaryPath {
            parent: PathId::DOCUMENT,
            name: NameId(0),
            kind: NodeKind::Document,
            count: 0,
            has_elements: false,
        };
        let mut paths = vec![document; last as usize + 1];
        let mut statement =
            connection.prepare("SELECT pathID, parentID, nameID, kind, nodecount FROM main.path")?;
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            let (id, parent, kind): (PathId, PathId, NodeKind) = (row.get(0)?, row.get(1)?, row.get(3)?);
            let count = row.get::<_, i64>(4)?.max(0) as u64;
            let slot = paths.get_mut(id.0 as usize).filter(|_| parent < id);
            *slot.ok_or_else(|| Error::Damaged(format!("path {id} does not come after its parent")))? =
                SummaryPath { parent, name: row.get(2)?, kind, count, has_elements: false };
            paths[parent.0 as usize].has_elements |= kind == NodeKind::Element;
        }
        Ok(Some(Self { paths }))
    }
}
