//! Listing, finding and removing documents.

use super::cursor::get;
use super::session::{Session, statement};
use crate::model::{BASE_TABLES, DocumentRange};
use crate::{DocId, Document, Error, Order, Result};

/// What changes in the row of a document that is loaded again.
pub(super) struct Replacement {
    pub range: DocumentRange,
    pub gap: u32,
    pub standalone: Option<bool>,
    pub doctype: Option<String>,
}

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

    pub(super) async fn document_range(&mut self, name: &str) -> Result<DocumentRange> {
        let sql = r#"SELECT docID, "order", maxorder FROM document WHERE name = $1"#;
        let row = self.optional(statement(sql).bind(name)).await?;
        let row = row.ok_or_else(|| Error::NoSuchDocument(name.to_owned()))?;
        Ok(DocumentRange { id: DocId(get(&row, 0)?), order: Order(get(&row, 1)?), max: Order(get(&row, 2)?) })
    }

    pub(super) async fn remove(mut self, names: &[String]) -> Result<()> {
        let mut documents = Vec::new();
        for name in names {
            documents.push(self.document_range(name).await?.id);
        }
        self.delete_contents(&documents).await?;
        let ids: Vec<i64> = documents.iter().map(|id| id.0).collect();
        self.execute(statement("DELETE FROM document WHERE docID = ANY ($1)").bind(ids)).await?;
        self.delete_empty_paths().await?;
        self.analyze().await?;
        self.commit().await
    }

    /// Empties stored documents for their new nodes. Their own rows are updated in place, so that the
    /// user's foreign keys to them neither cascade nor fail.
    pub(super) async fn replace(&mut self, documents: &[Replacement]) -> Result<()> {
        const UPDATE: &str = r#"UPDATE document
            SET ("order", maxorder, gap, standalone, doctype) = (n."order", n.maxorder, n.gap, n.standalone, n.doctype)
            FROM unnest($1, $2, $3, $4, $5, $6) AS n (id, "order", maxorder, gap, standalone, doctype)
            WHERE docID = n.id"#;
        if documents.is_empty() {
            return Ok(());
        }
        self.delete_contents(&documents.iter().map(|new| new.range.id).collect::<Vec<_>>()).await?;
        let numbers = |of: fn(&Replacement) -> i64| documents.iter().map(of).collect::<Vec<_>>();
        let update = statement(UPDATE)
            .bind(numbers(|new| new.range.id.0))
            .bind(numbers(|new| new.range.order.0))
            .bind(numbers(|new| new.range.max.0))
            .bind(numbers(|new| new.gap.into()))
            .bind(documents.iter().map(|new| new.standalone.map(i32::from)).collect::<Vec<_>>())
            .bind(documents.iter().map(|new| new.doctype.as_deref()).collect::<Vec<_>>());
        self.execute(update).await.map(drop)
    }

    /// Deletes all but the documents' own rows, and takes their nodes off the paths' counts.
    async fn delete_contents(&mut self, documents: &[DocId]) -> Result<()> {
        const DELETE: &str = "WITH elements AS (DELETE FROM element WHERE docID = ANY ($1) RETURNING pathID),
                 attributes AS (DELETE FROM attribute WHERE docID = ANY ($1) RETURNING pathID),
                 texts AS (DELETE FROM value WHERE docID = ANY ($1)),
                 namespaces AS (DELETE FROM twigsql_namespace WHERE docID = ANY ($1)),
                 declarations AS (DELETE FROM twigsql_id_declaration WHERE docID = ANY ($1))
            UPDATE path SET nodecount = nodecount - gone.nodes
            FROM (SELECT pathID, count(*) AS nodes FROM (TABLE elements UNION ALL TABLE attributes) AS n
                  GROUP BY pathID) AS gone
            WHERE path.pathID = gone.pathID";
        if !documents.is_empty() {
            self.require_replica_identities().await?;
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
