//! The store's paths, and samples of their values.

use super::Reader;
use crate::Result;
use crate::ids::PathId;
use crate::postgres::cursor::{get, kind, small};
use crate::postgres::session::statement;
use crate::table::structure::{PathRow, Structure};

/// Attributes have no index by path, so they are sought in their elements.
const SAMPLES: &str = r#"SELECT (
        SELECT left(trimmed, 200) FROM (
            SELECT btrim(CASE p.kind
                WHEN 1 THEN (SELECT CASE WHEN parentorder = e."order" THEN value END FROM value
                             WHERE docID = e.docID AND "order" BETWEEN e."order" AND e.maxorder AND kind = 3
                             ORDER BY "order" LIMIT 1)
                ELSE (SELECT value FROM value WHERE docID = e.docID AND pathID = p.pathID AND "order" =
                        (SELECT min("order") FROM attribute
                         WHERE nameID = p.nameID AND docID = e.docID AND "order" BETWEEN e."order" AND e.maxorder))
                END, E' \t\n\r') AS trimmed
            FROM element e WHERE e.pathID = CASE p.kind WHEN 1 THEN p.pathID ELSE p.parentID END
            ORDER BY docID, "order" LIMIT CASE p.kind WHEN 1 THEN 200 END) AS first
        WHERE trimmed <> '' LIMIT 1)
    FROM unnest($1) WITH ORDINALITY AS wanted (id, position), LATERAL (SELECT * FROM path WHERE pathID = id OFFSET 0) AS p
    ORDER BY position"#;

impl Reader<'_> {
    pub(crate) fn structure(&self) -> Result<Structure> {
        let path = |row| {
            let (id, parent, count) =
                (PathId(small(row, 0)?), PathId(small(row, 1)?), get::<i64>(row, 3)?.max(0) as u64);
            Ok(PathRow { id, parent, kind: kind(row, 2)?, count, uri: get(row, 4)?, local: get(row, 5)? })
        };
        let pair = |row| Ok((get(row, 0)?, get(row, 1)?));
        let (paths, declared) = (self.run(Structure::PATHS_SQL)?, self.run(Structure::PREFIXES_SQL)?);
        Structure::new(
            paths.iter().map(path).collect::<Result<_>>()?,
            declared.iter().map(pair).collect::<Result<_>>()?,
        )
    }

    /// For each path, the start of a value that is not blank, from among its first nodes.
    pub(crate) fn samples<'p>(
        &self,
        paths: impl Iterator<Item = &'p PathRow>,
    ) -> Result<Vec<Option<String>>> {
        let ids: Vec<i64> = paths.map(|path| path.id.0.into()).collect();
        self.walk_indexes()?;
        self.wait(async |session| session.all(statement(SAMPLES).bind(ids)).await)?
            .iter()
            .map(|row| get(row, 0))
            .collect()
    }
}
