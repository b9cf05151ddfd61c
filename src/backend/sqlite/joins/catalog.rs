//! Names and paths, as the joins see them.

use rusqlite::Connection;

use crate::backend::sqlite::schema::in_main;
use crate::join::Name;
use crate::papers::indexes::{IndexTree, Tag, TreeRow};
use crate::{NodeKind, Result};

fn kind(is_attribute: bool) -> i64 {
    if is_attribute { NodeKind::Attribute } else { NodeKind::Element }.code()
}

/// The tag that `name` stands for, or `None` if no node has it.
pub(super) fn find_tag(connection: &Connection, name: &Name) -> Result<Option<Tag>> {
    let found = connection
        .prepare_cached(&in_main(crate::backend::sql::TAGS))?
        .query_map((&name.local, &name.uri, kind(name.is_attribute)), |row| row.try_into())?
        .collect::<rusqlite::Result<_>>()?;
    name.choose_tag(found)
}

/// The number of nodes that have `tag`, or of all elements.
pub(super) fn count_nodes(connection: &Connection, tag: Option<Tag>) -> Result<u64> {
    const SUM: &str = "SELECT coalesce(sum(nodecount), 0) FROM main.path WHERE kind = ?1";
    let count: i64 = match tag {
        None => connection.query_row(SUM, [kind(false)], |row| row.get(0))?,
        Some(Tag { name, is_attribute }) => {
            connection
                .query_row(&format!("{SUM} AND nameID = ?2"), (kind(is_attribute), name), |row| row.get(0))?
        }
    };
    Ok(count.unsigned_abs())
}

/// The 1-index, which is the table `path`. The paper's has only elements.
pub(super) fn one_index(connection: &Connection, with_attributes: bool) -> Result<IndexTree> {
    let rows = connection
        .prepare(
            "SELECT pathID, parentID, nameID, kind = ?1, nodecount FROM main.path WHERE kind <> ?1 OR ?2",
        )?
        .query_map((kind(true), with_attributes), |row| {
            Ok(TreeRow {
                key: row.get(0)?,
                parent: row.get(1)?,
                tag: Tag { name: row.get(2)?, is_attribute: row.get(3)? },
                elements: row.get::<_, i64>(4)?.unsigned_abs(),
            })
        })?
        .collect::<rusqlite::Result<_>>()?;
    Ok(IndexTree::new(rows))
}
