//! A sample of the values on a path, in SQL that every backend runs.

use rustc_hash::FxHashMap;

use super::traits::{StoreReader, Workload};
use crate::model::PathRow;
use crate::model::sample::{ELEMENTS_SAMPLED, SAMPLE_CHARACTERS};
use crate::{NodeKind, Result};

/// For the path `p`, the text that starts each of its elements.
const OF_ELEMENTS: &str = r#"
    SELECT (SELECT CASE WHEN parentorder = e."order" THEN value END FROM value
            WHERE docID = e.docID AND "order" BETWEEN e."order" AND e.maxorder AND +kind = 3
            ORDER BY "order" LIMIT 1) AS raw
    FROM element e WHERE e.pathID = p.pathID"#;

/// Attributes have no index by path, so they are sought in their elements.
const OF_ATTRIBUTES: &str = r#"
    SELECT (SELECT value FROM value WHERE docID = e.docID AND pathID = p.pathID AND "order" =
              (SELECT min("order") FROM attribute
               WHERE nameID = p.nameID AND docID = e.docID AND "order" BETWEEN e."order" AND e.maxorder)) AS raw
    FROM element e WHERE e.pathID = p.parentID"#;

pub(super) fn samples(reader: &dyn StoreReader, paths: &[&PathRow]) -> Result<Vec<Option<String>>> {
    reader.expect(Workload::FirstRows)?;
    let mut found = FxHashMap::default();
    for (kind, values) in [
        (NodeKind::Element, &*format!("{OF_ELEMENTS} LIMIT {ELEMENTS_SAMPLED}")),
        (NodeKind::Attribute, OF_ATTRIBUTES),
    ] {
        let ids: Vec<_> =
            paths.iter().filter(|path| path.kind == kind).map(|path| path.id.to_string()).collect();
        for ids in ids.chunks(1000) {
            let sql = format!(
                "SELECT CAST(pathID AS text), (SELECT substr(rtrim(ltrim(raw, $1), $1), 1, {SAMPLE_CHARACTERS}) FROM ({values}) AS first
                                               WHERE ltrim(raw, $1) <> '' LIMIT 1)
                 FROM path p WHERE pathID IN ({})",
                ids.join(", ")
            );
            found.extend(
                reader.texts(&sql, Some(" \t\n\r"))?.into_iter().map(|row| (row[0].clone(), row[1].clone())),
            );
        }
    }
    Ok(paths
        .iter()
        .map(|path| found.remove(&path.id.to_string()).filter(|sample| !sample.is_empty()))
        .collect())
}
