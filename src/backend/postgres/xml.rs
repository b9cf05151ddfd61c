//! Stored nodes back to XML text.

use std::collections::VecDeque;
use std::io::{BufWriter, Write};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use sqlx::postgres::PgRow;

use super::cursor::{Cursor, get, kind, small, text};
use super::session::{Session, statement};
use crate::ingest::Replay;
use crate::model::{ExpandedName, InScope, NameId, NodeRow, ScopeStack};
use crate::xml::{Prolog, Sink, Writer};
use crate::{Error, NodeKind, Order, Result};

/// The rows numbered `first..=last` in the document `doc`, as [`node_row`] reads them.
fn content(doc: &str, first: &str, last: &str) -> String {
    let within = format!(r#"docID = {doc} AND "order" BETWEEN {first} AND {last}"#);
    format!(
        r#"(SELECT "order", 1 AS kind, maxorder, nameID, prefix, NULL::text AS value
            FROM element WHERE {within} ORDER BY "order")
           UNION ALL
           (SELECT "order", 13, NULL, NULL, prefix, uri FROM twigsql_namespace WHERE {within} ORDER BY "order")
           UNION ALL
           (SELECT "order", kind, NULL, coalesce(a.nameID, v.nameID), prefix, value
            FROM value v LEFT JOIN LATERAL (
                SELECT nameID, prefix FROM attribute WHERE v.kind = 2 AND docID = v.docID AND "order" = v."order"
                OFFSET 0) AS a ON TRUE
            WHERE {within} ORDER BY "order")"#
    )
}

/// The namespace declarations on the elements `($1, $2)` and on their ancestors.
const DECLARATIONS: &str = r#"WITH RECURSIVE above (docID, "order") AS (
        SELECT * FROM unnest($1, $2) AS node (docID, "order")
        WHERE EXISTS (SELECT FROM twigsql_namespace)
          AND (SELECT TRUE FROM twigsql_namespace WHERE docID = node.docID LIMIT 1)
        UNION
        SELECT docID, (SELECT parentorder FROM element WHERE docID = above.docID AND "order" = above."order")
        FROM above)
    SELECT "order", (SELECT maxorder FROM element WHERE docID = above.docID AND "order" = above."order"), prefix, uri
    FROM above, LATERAL (SELECT prefix, uri FROM twigsql_namespace
                         WHERE docID = above.docID AND "order" = above."order" OFFSET 0) AS declared
    ORDER BY "order""#;

/// The names that have been met.
#[derive(Default)]
pub(super) struct Names(FxHashMap<NameId, Arc<ExpandedName>>);

impl Names {
    /// Fetches those of the rows' names that are new.
    async fn learn(&mut self, session: &mut Session<'_>, rows: &[PgRow]) -> Result<()> {
        let mut new = Vec::new();
        for row in rows {
            let id = small(row, 3)?;
            new.extend((id != 0 && !self.0.contains_key(&NameId(id))).then_some(i64::from(id)));
        }
        if !new.is_empty() {
            new.sort_unstable();
            new.dedup();
            for row in session
                .all(statement("SELECT nameID, uri, local FROM name WHERE nameID = ANY ($1)").bind(new))
                .await?
            {
                self.0.insert(
                    NameId(small(&row, 0)?),
                    ExpandedName { uri: get(&row, 1)?, local: get(&row, 2)? }.into(),
                );
            }
        }
        Ok(())
    }

    pub(super) fn get(&self, id: NameId) -> Result<&Arc<ExpandedName>> {
        self.0.get(&id).ok_or_else(|| Error::Damaged(format!("nameID {id} has no row in name")))
    }

    fn replay(&self, row: &NodeRow<'_>, replay: &mut Replay<'_>, sink: &mut impl Sink) -> Result<()> {
        replay.row(row, sink, |id| self.get(id).map(|name| (name.uri.as_str(), name.local.as_str())))
    }
}

fn node_row(from: &PgRow) -> Result<NodeRow<'_>> {
    let mut row = NodeRow::blank(kind(from, 1)?, Order(get(from, 0)?));
    row.maxorder = get::<Option<i64>>(from, 2)?.map_or(row.order, Order);
    (row.name, row.prefix, row.value) = (NameId(small(from, 3)?), text(from, 4)?, text(from, 5)?);
    Ok(row)
}

impl Session<'_> {
    pub(crate) async fn export(&mut self, name: &str, out: impl Write) -> Result<()> {
        let document = self.document_range(name).await?;
        let sql = "SELECT standalone <> 0, doctype FROM document WHERE docID = $1";
        let row = self.one(statement(sql).bind(document.id.0)).await?;
        let prolog = Prolog { standalone: get(&row, 0)?, doctype: get(&row, 1)?, ..Prolog::default() };
        let sql = format!(r#"{} ORDER BY "order", kind, prefix"#, content("$1", "$2", "$3"));
        let mut cursor = self
            .declare(&sql, |sql| sql.bind(document.id.0).bind(document.order.0).bind(document.max.0))
            .await?;
        let mut out = BufWriter::with_capacity(1 << 16, out);
        let (mut writer, mut names) = (Writer::new(&mut out), Names::default());
        let mut replay = Replay::new(document.order, &[]);
        writer.prolog(&prolog)?;
        while let rows = cursor.next_batch(self).await?
            && !rows.is_empty()
        {
            names.learn(self, &rows).await?;
            rows.iter().try_for_each(|row| names.replay(&node_row(row)?, &mut replay, &mut writer))?;
        }
        replay.finish(&mut writer)?;
        writer.end_document(prolog)?;
        Ok(out.flush()?)
    }
}

struct Declaration {
    /// The range of the element that carries it.
    first: Order,
    last: Order,
    prefix: String,
    uri: String,
}

type PlaceFilter = Box<dyn FnMut(&PgRow) -> Result<bool> + Send + Sync>;

/// The nodes of a cursor, each with all that is in it. The rows of a whole batch of nodes come from one statement.
pub(crate) struct XmlCursor {
    places: Cursor,
    keeps: PlaceFilter,
    /// The position of the node that was taken last.
    position: i64,
    /// The batch's nodes that are still to write, each with its position in the batch, from 1.
    nodes: VecDeque<(i64, PgRow)>,
    content: Option<Cursor>,
    rows: VecDeque<PgRow>,
    /// The declarations above the batch's nodes: those not yet reached, and those that are open.
    ahead: VecDeque<Declaration>,
    scopes: ScopeStack,
    names: Names,
}

impl XmlCursor {
    /// Takes a cursor of [`Reading::Places`](super::query::Reading::Places).
    pub(crate) fn new(places: Cursor) -> Self {
        let (nodes, content, rows, ahead, scopes, names) = Default::default();
        Self {
            places,
            keeps: Box::new(|_| Ok(true)),
            position: 0,
            nodes,
            content,
            rows,
            ahead,
            scopes,
            names,
        }
    }

    /// Leaves out the places that fail a test.
    #[cfg(feature = "cli")]
    pub(super) fn keeping(self, test: impl FnMut(&PgRow) -> Result<bool> + Send + Sync + 'static) -> Self {
        Self { keeps: Box::new(test), ..self }
    }

    /// Writes the next node, if there is one. An element declares every namespace in scope.
    pub(crate) async fn write_next(&mut self, session: &mut Session<'_>, out: impl Write) -> Result<bool> {
        let Some((node, in_scope)) = self.next_node(session).await? else { return Ok(false) };
        let mut writer = Writer::new(out);
        if kind(&node, 2)? == NodeKind::Namespace {
            let prefix = text(&node, 3)?;
            let bound = in_scope.iter().find(|bound| bound.0 == prefix);
            writer.namespace(prefix, bound.map_or("", |bound| &bound.1))?;
            return Ok(true);
        }
        let mut replay = Replay::new(Order(get(&node, 1)?), &in_scope);
        self.scan_rows(session, |row, names| names.replay(row, &mut replay, &mut writer)).await?;
        replay.finish(&mut writer).map(|()| true)
    }

    /// The next place, and the namespaces in scope there. Its rows must be scanned before the next is taken.
    pub(super) async fn next_node(&mut self, session: &mut Session<'_>) -> Result<Option<(PgRow, InScope)>> {
        if self.nodes.is_empty() {
            self.start_batch(session).await?;
        }
        let Some((position, node)) = self.nodes.pop_front() else { return Ok(None) };
        self.position = position;
        let in_scope = self.in_scope(Order(get(&node, 1)?));
        Ok(Some((node, in_scope)))
    }

    pub(super) async fn scan_rows(
        &mut self,
        session: &mut Session<'_>,
        mut take: impl FnMut(&NodeRow<'_>, &Names) -> Result<()>,
    ) -> Result<()> {
        loop {
            if let (true, Some(content)) = (self.rows.is_empty(), &mut self.content) {
                let rows = content.next_batch(session).await?;
                self.names.learn(session, &rows).await?;
                self.rows = rows.into();
            }
            match self.rows.front() {
                Some(row) if get::<i64>(row, 6)? == self.position => take(&node_row(row)?, &self.names)?,
                _ => return Ok(()),
            }
            self.rows.pop_front();
        }
    }

    /// Frees the server's cursors before the session ends.
    #[cfg(feature = "cli")]
    pub(super) async fn close(mut self, session: &mut Session<'_>) -> Result<()> {
        for cursor in self.content.iter_mut().chain([&mut self.places]) {
            cursor.close(session).await?;
        }
        Ok(())
    }

    async fn start_batch(&mut self, session: &mut Session<'_>) -> Result<()> {
        while self.nodes.is_empty() {
            let places = self.places.next_batch(session).await?;
            if places.is_empty() {
                return Ok(());
            }
            for place in places {
                if (self.keeps)(&place)? {
                    self.nodes.push_back((self.nodes.len() as i64 + 1, place));
                }
            }
        }
        let column =
            |column| self.nodes.iter().map(|(_, node)| get(node, column)).collect::<Result<Vec<i64>>>();
        let (documents, orders, mut ends) = (column(0)?, column(1)?, column(4)?);
        // A namespace node has its element's number, and none of its rows.
        for (end, code) in ends.iter_mut().zip(column(2)?) {
            if code == NodeKind::Namespace.code() {
                *end = -1;
            }
        }
        let declarations = session.all(statement(DECLARATIONS).bind(&documents).bind(&orders)).await?;
        self.scopes = ScopeStack::default();
        self.ahead.clear();
        for row in &declarations {
            let (first, last) = (Order(get(row, 0)?), Order(get(row, 1)?));
            self.ahead.push_back(Declaration { first, last, prefix: get(row, 2)?, uri: get(row, 3)? });
        }
        let sql = format!(
            r#"SELECT part.*, node.position
               FROM unnest($1, $2, $3) WITH ORDINALITY AS node (doc, first, last, position),
                    LATERAL ({} OFFSET 0) AS part
               ORDER BY node.position, part."order", part.kind, part.prefix"#,
            content("node.doc", "node.first", "node.last")
        );
        if let Some(content) = &mut self.content {
            content.close(session).await?;
        }
        self.content = Some(session.declare(&sql, |sql| sql.bind(documents).bind(orders).bind(ends)).await?);
        Ok(())
    }

    fn in_scope(&mut self, node: Order) -> InScope {
        self.scopes.move_to(node);
        while let Some(Declaration { first, last, prefix, uri }) =
            self.ahead.pop_front_if(|declared| declared.first <= node)
        {
            if node <= last {
                self.scopes.open(first..=last, vec![(prefix, uri)]);
            }
        }
        self.scopes.in_scope()
    }
}
