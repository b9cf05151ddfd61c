//! Compiling a query for the stored documents, and running its statement.

use rustc_hash::FxHashMap;

use super::cursor::{Cursor, get};
use super::session::{Session, statement};
use crate::xpath::Scalar;
use crate::xpath::plan::{Expr, ItemType};
use crate::{Dialect, Error, Order, Query, QueryOptions, Result, RunOptions, SqlOptions};

/// What to read of each node that a query selects.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub(crate) enum Reading {
    /// `docID, "order", kind, prefix, maxorder`, where only a namespace node has a prefix.
    Places,
    /// The same, and an element's `pathID`.
    PlacesWithPaths,
    /// As `Places`, with `value` in the place of `maxorder`.
    Values,
    /// The same, then the document's name, and the node's prefix, local name and URI.
    Details,
    /// Each distinct `pathID` and `kind`, and their number of nodes, where only elements and attributes have a path.
    Paths,
    /// One row with their number.
    Count,
}

/// `OFFSET 0` keeps the join a nested loop, and so the nodes in order.
const NAMES: &str = r#"LEFT JOIN LATERAL (
    SELECT own.prefix, local, uri FROM (
        SELECT nameID, prefix FROM element WHERE found.kind = 1 AND docID = found.docID AND "order" = found."order"
        UNION ALL
        SELECT nameID, prefix FROM attribute WHERE found.kind = 2 AND docID = found.docID AND "order" = found."order"
        UNION ALL
        SELECT nameID, NULL FROM value WHERE found.kind = 7 AND docID = found.docID AND "order" = found."order"
    ) AS own, LATERAL (SELECT local, uri FROM name WHERE nameID = own.nameID OFFSET 0) AS expanded
    OFFSET 0) AS names ON TRUE"#;

impl Session<'_> {
    /// Binds the prefixes that `options` leaves open as the stored documents do.
    pub(crate) async fn compile(&mut self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        let mut prefixes = Vec::new();
        options.completed(xpath, |prefix| {
            prefixes.push(prefix.to_owned());
            Ok(Vec::new())
        })?;
        let mut declared = FxHashMap::default();
        for prefix in prefixes {
            let uris = self.declared_uris(&prefix, options.document_name()).await?;
            declared.insert(prefix, uris);
        }
        let options = options.completed(xpath, |prefix| Ok(declared.remove(prefix).unwrap_or_default()))?;
        Query::with_options(xpath, &options)
    }

    async fn declared_uris(&mut self, prefix: &str, document: Option<&str>) -> Result<Vec<String>> {
        let document = match document {
            Some(name) => Some(self.document_range(name).await?.id.0),
            None => None,
        };
        let sql = format!(
            "SELECT DISTINCT uri FROM ({}) AS bound WHERE prefix = $1 AND ($2 IS NULL OR docID = $2) ORDER BY uri LIMIT {}",
            include_str!("../../../sql/prefixes.sql"),
            crate::backend::sql::URIS_LISTED
        );
        self.all(statement(&sql).bind(prefix).bind(document)).await?.iter().map(|row| get(row, 0)).collect()
    }

    /// The answer, unless it is a node-set.
    pub(crate) async fn scalar(&mut self, query: &Query, options: &RunOptions) -> Result<Option<Scalar>> {
        if let Expr::Nodes(_) = query.plan() {
            return Ok(None);
        }
        let mut cursor = self.start(query, options, SqlOptions::default(), str::to_owned).await?;
        let (mut items, most) = (Vec::new(), options.most_items(query));
        while items.len() < most
            && let Some(row) = cursor.next(self).await?
        {
            items.push(match query.plan().item_type() {
                ItemType::Number => Scalar::Number(get::<Option<f64>>(&row, 0)?.unwrap_or(f64::NAN)),
                ItemType::Boolean => Scalar::Boolean(get::<i64>(&row, 0)? != 0),
                _ => Scalar::String(get(&row, 0)?),
            });
        }
        Ok(Some(Scalar::of_items(items, query.plan())))
    }

    /// The nodes of a node-set, in document order.
    pub(crate) async fn select(
        &mut self,
        query: &Query,
        options: &RunOptions,
        reading: Reading,
    ) -> Result<Cursor> {
        if !matches!(query.plan(), Expr::Nodes(_)) {
            return Err(Error::NotANodeSet(query.plan().type_name()));
        }
        let ids_only = !matches!(reading, Reading::Values | Reading::Details);
        let limit = options.limit.and_then(|limit| i64::try_from(limit).ok());
        let wrap = |sql: &str| {
            let found = match limit {
                Some(limit) => format!("(SELECT * FROM ({sql}) AS every LIMIT {limit}) AS found"),
                None => format!("({sql}) AS found"),
            };
            match reading {
                Reading::Places | Reading::Values => format!("SELECT * FROM {found}"),
                Reading::PlacesWithPaths => format!(
                    r#"SELECT *, (SELECT pathID FROM element WHERE docID = found.docID AND "order" = found."order") FROM {found}"#
                ),
                Reading::Paths => format!(
                    r#"SELECT CASE kind
                         WHEN 1 THEN (SELECT pathID FROM element WHERE docID = found.docID AND "order" = found."order")
                         WHEN 2 THEN (SELECT pathID FROM attribute WHERE docID = found.docID AND "order" = found."order")
                       END, kind, count(*) FROM {found} GROUP BY 1, 2"#
                ),
                Reading::Count => format!("SELECT count(*) FROM {found}"),
                Reading::Details => format!(
                    "SELECT found.*, (SELECT name FROM document WHERE docID = found.docID), names.* FROM {found} {NAMES}"
                ),
            }
        };
        let columns = SqlOptions {
            maxorder: matches!(reading, Reading::Places | Reading::PlacesWithPaths),
            ..SqlOptions::default()
        };
        self.start(query, options, columns.node_details(true).ids_only(ids_only), wrap).await
    }

    async fn start(
        &mut self,
        query: &Query,
        options: &RunOptions,
        mut sql_options: SqlOptions,
        wrap: impl FnOnce(&str) -> String,
    ) -> Result<Cursor> {
        if let Some(name) = query.document() {
            self.document_range(name).await?;
        }
        if let Some(context) = options.context {
            self.require_node(context).await?;
            sql_options = sql_options.context(context.to_string());
        }
        let translated = query.to_sql(&sql_options.dialect(Dialect::Postgres).bound(true))?;
        self.declare_with(&wrap(translated.sql()), translated.parameters()).await
    }

    async fn require_node(&mut self, order: Order) -> Result<()> {
        let sql = r#"SELECT FROM (SELECT docID, "order" FROM document WHERE "order" <= $1 ORDER BY 2 DESC LIMIT 1) AS d
                     WHERE "order" = $1 OR EXISTS (SELECT FROM element WHERE docID = d.docID AND "order" = $1)
                        OR EXISTS (SELECT FROM value WHERE docID = d.docID AND "order" = $1)"#;
        self.optional(statement(sql).bind(order.0)).await?.map(drop).ok_or(Error::NoSuchNode(order))
    }
}
