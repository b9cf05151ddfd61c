//! Listing, finding and removing documents.

use super::cursor::get;
use super::session::{Session, statement};
use crate::store::{BASE_TABLES, Span};
use crate::{DocId, Document, Error, Order, Result};

impl Session<'_> {
    pub(crate) async fn documents(&mut self) -> Result<Vec<Document>> {
        let sql = r#"SELECT docID, name, "order", maxorder, (SELECT count(*) FROM element e WHERE e.docID = d.docID)
                     FROM document d ORDER BY "order""#;
        let document = |row| {
            Ok(Document {
                id: DocId(get(row, 0)?),
                name: get(row, 1)?,
                order: Order(get(row, 2)?),
                maxorder: Order(get(row, 3)?),
                elements: get::<i64>(row, 4)?.unsigned_abs(),
            })
        };
        self.run(sql).await?.iter().map(document).collect()
    }

    pub(super) async fn span(&mut self, name: &str) -> Result<Span> {
        let sql = r#"SELECT docID, "order", maxorder FROM document WHERE name = $1"#;
        let row = self.optional(statement(sql).bind(name)).await?;
        let row = row.ok_or_else(|| Error::NoSuchDocument(name.to_owned()))?;
        Ok(Span { id: DocId(get(&row, 0)?), order: Order(get(&row, 1)?), max: Order(get(&row, 2)?) })
    }

    pub(super) async fn remove(mut self, names: &[String]) -> Result<()> {
        let mut documents = Vec::new();
        for name in names {
            documents.push(self.span(name).await?.id);
        }
        self.delete(&documents).await?;
        self.delete_empty_paths().await?;
        self.analyze().await?;
        self.commit().await
    }

    /// Deletes documents, and takes their nodes off the paths' counts.
    pub(super) async fn delete(&mut self, documents: &[DocId]) -> Result<()> {
        const DELETE: &str = "WITH elements AS (DELETE FROM element WHERE docID = ANY ($1) RETURNING pathID),
                 attributes AS (DELETE FROM attribute WHERE docID = ANY ($1) RETURNING pathID),
                 texts AS (DELETE FROM value WHERE docID = ANY ($1)),
                 namespaces AS (DELETE FROM twigsql_namespace WHERE docID = ANY ($1)),
                 declarations AS (DELETE FROM twigsql_id_declaration WHERE docID = ANY ($1)),
                 documents AS (DELETE FROM document WHERE docID = ANY ($1))
            UPDATE path SET nodecount = nodecount - gone.nodes
            FROM (SELECT pathID, count(*) AS nodes FROM (TABLE elements UNION ALL TABLE attributes) AS n
                  GROUP BY pathID) AS gone
            WHERE path.pathID = gone.pathID";
        if !documents.is_empty() {
            let ids: Vec<i64> = documents.iter().map(|id| id.0).collect();
            self.execute(statement(DELETE).bind(ids)).await?;
        }
        Ok(())
    }

    pub(super) async fn delete_empty_paths(&mut self) -> Result<()> {
        self.run("DELETE FROM path WHERE nodecount <= 0").await.map(drop)
    }

    pub(super) async fn analyze(&mut self) -> Result<()> {
        self.run(format!("ANALYZE {}", BASE_TABLES.join(", "))).await.map(drop)
    }
}
