//! Whole subtrees from the server: as XML for a table's cells, and as rows for a conversion.

use rustc_hash::FxHashMap;

use super::Reader;
use crate::backend::StoreReader;
use crate::model::PathId;
use crate::postgres::cursor::{get, kind, small};
use crate::postgres::query::Reading;
use crate::postgres::xml::XmlCursor;
use crate::table::subtrees::{Outermost, SubtreeSink, Surroundings};
use crate::{Error, NodeKind, Order, Query, Result, RunOptions};

/// Each of the texts `$1` as a row of [`Reading::Places`].
const PLACES: &str = "SELECT split_part(place, ' ', 1)::bigint, split_part(place, ' ', 2)::bigint,
        split_part(place, ' ', 3)::bigint, split_part(place, ' ', 5), split_part(place, ' ', 4)::bigint
    FROM unnest($1::text[]) WITH ORDINALITY AS listed (place, position) ORDER BY position";

impl Reader<'_> {
    /// The XML of each [`NodeValue::Place`](crate::translate::NodeValue::Place).
    pub(super) fn xml_of_places(&self, mut places: Vec<String>) -> Result<FxHashMap<String, String>> {
        let mut written = FxHashMap::default();
        if places.is_empty() {
            return Ok(written);
        }
        places.sort_by_cached_key(|place| {
            (place.split(' ').nth(1).and_then(|order| order.parse::<i64>().ok()), place.clone())
        });
        places.dedup();
        self.wait(async |session| {
            let mut nodes = XmlCursor::new(session.declare(PLACES, |sql| sql.bind(&places)).await?);
            for place in places {
                let mut bytes = Vec::new();
                nodes.write_next(session, &mut bytes).await?;
                written.insert(
                    place,
                    String::from_utf8(bytes).map_err(|error| Error::Damaged(error.to_string()))?,
                );
            }
            nodes.close(session).await.map(|()| written)
        })
    }

    pub(super) fn send_subtrees(&self, nodes: &Query, sink: &mut dyn SubtreeSink) -> Result<()> {
        let documents = self.texts("SELECT docID::text, name FROM document", None)?;
        let documents: FxHashMap<&str, &str> =
            documents.iter().map(|row| (row[0].as_str(), row[1].as_str())).collect();
        let mut outermost = Outermost::new();
        nodes.node_set()?;
        let places = self.select(nodes, &RunOptions::default(), Reading::PlacesWithPaths)?;
        let mut nodes = XmlCursor::new(places).keeping(move |place| {
            outermost.admits(kind(place, 2)?, Order(get(place, 1)?), Order(get(place, 4)?))
        });
        self.wait(async |session| {
            while let Some((place, in_scope)) = nodes.next_node(session).await? {
                let document =
                    documents.get(get::<i64>(&place, 0)?.to_string().as_str()).copied().unwrap_or_default();
                let path = (kind(&place, 2)? == NodeKind::Element).then_some(PathId(small(&place, 5)?));
                sink.start(&Surroundings { document, path, in_scope: &in_scope })?;
                nodes.scan_rows(session, |row, names| sink.row(row, &|id| names.get(id).cloned())).await?;
            }
            Ok(())
        })
    }
}
