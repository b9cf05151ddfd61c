//! The papers' set-up: the server keeps the node lists, and the client joins them.

use rustc_hash::FxHashMap;
use sqlx::postgres::PgRow;

use super::Reader;
use crate::backend::sql::{self, table_of};
use crate::join::{
    self, Axis, Cursor, JoinAlgorithm, JoinSource, Name, Node, SeekCursor, Segment, SegmentIndex, Stats,
};
use crate::model::NameId;
use crate::papers::indexes::Tag;
use crate::postgres::cursor::{get, small};
use crate::postgres::session::statement;
use crate::{DocId, Error, Order, Result};

/// Nodes to a round trip. A seek within the page at hand costs none.
const PAGE: usize = 1024;

const NODE: &str = r#"SELECT docID, "order", maxorder, depth"#;

fn node(row: &PgRow) -> Result<Node> {
    Ok(Node::new(DocId(get(row, 0)?), Order(get(row, 1)?), Order(get(row, 2)?), small(row, 3)?))
}

/// The server's node lists. Segments are kept here, since a reader may not create even a temporary table.
pub(super) struct Lists<'r, 'c> {
    pub reader: &'r Reader<'c>,
    pub segments: FxHashMap<Tag, Vec<Segment>>,
}

impl JoinSource for Lists<'_, '_> {
    fn find_tag(&self, name: &Name) -> Result<Option<Tag>> {
        let sql =
            statement(sql::TAGS).bind(&name.local).bind(&name.uri).bind(1 + i32::from(name.is_attribute));
        let rows = self.reader.wait(async |session| session.all(sql).await)?;
        name.choose_tag(
            rows.iter().map(|row| Ok((NameId(small(row, 0)?), get(row, 1)?))).collect::<Result<_>>()?,
        )
    }

    fn prepare(&mut self, algorithm: JoinAlgorithm, tag: Tag) -> Result<()> {
        if !matches!(algorithm, JoinAlgorithm::Sql | JoinAlgorithm::BroadTreeChildren) {
            self.reader.walk_indexes()?;
        }
        if algorithm == JoinAlgorithm::CsBpSj {
            let mut segments = Vec::new();
            join::containment_segments(self.list(tag)?, |segment| {
                segments.push(segment);
                Ok(())
            })?;
            self.segments.insert(tag, segments);
        }
        Ok(())
    }

    fn list(&self, tag: Tag) -> Result<impl SeekCursor<Error = Error>> {
        Ok(Pages::new(self.reader, tag))
    }

    fn breadth_first(&self, tag: Tag) -> Result<impl Cursor<Error = Error>> {
        let (table, name) = (table_of(Some(tag)), tag.name);
        self.reader
            .stream(&format!("{NODE} FROM {table} WHERE nameID = {name} ORDER BY docID, gdorder"))
            .map(Streamed)
    }

    fn segments(&self, tag: Tag) -> Result<impl SegmentIndex<Error = Error>> {
        Ok(Segments(&self.segments[&tag]))
    }

    fn join_in_sql(
        &self,
        upper: Tag,
        lower: Tag,
        axis: Axis,
        mut emit: impl FnMut(Order, Order) -> Result<()>,
    ) -> Result<Stats> {
        let ([ancestors, descendants], a, d) =
            ([upper, lower].map(|tag| table_of(Some(tag))), upper.name, lower.name);
        let sql = match axis {
            Axis::Child => format!(
                r#"SELECT a."order", d."order" FROM {ancestors} a JOIN {descendants} d
                   ON d.docID = a.docID AND d.parentorder = a."order" WHERE a.nameID = {a} AND d.nameID = {d}"#
            ),
            // Left free, the planner may hash on docID and test the range on every pair.
            Axis::Descendant => format!(
                r#"SELECT a."order", d."order" FROM {ancestors} a, LATERAL (SELECT "order" FROM {descendants}
                     WHERE nameID = {d} AND docID = a.docID AND "order" > a."order" AND "order" <= a.maxorder OFFSET 0) d
                   WHERE a.nameID = {a}"#
            ),
        };
        let mut stats = Stats::default();
        for row in self.reader.stream(&sql)? {
            let row = row?;
            stats.results += 1;
            emit(Order(get(&row, 0)?), Order(get(&row, 1)?))?;
        }
        Ok(stats)
    }
}

struct Streamed<I>(I);

impl<I: Iterator<Item = Result<PgRow>>> Cursor for Streamed<I> {
    type Error = Error;

    fn next(&mut self) -> Result<Option<Node>> {
        self.0.next().map(|row| node(&row?)).transpose()
    }
}

/// A tag's nodes in document order, a page at a time.
struct Pages<'r, 'c> {
    reader: &'r Reader<'c>,
    sql: String,
    /// The first nodes whose numbers are above `start`.
    page: Vec<Node>,
    start: Order,
    is_last: bool,
    taken: usize,
}

impl<'r, 'c> Pages<'r, 'c> {
    fn new(reader: &'r Reader<'c>, tag: Tag) -> Self {
        // A replaced document keeps its docID, so the documents are walked by their numbers.
        let sql = format!(
            r#"SELECT n.* FROM (SELECT docID FROM document
                                WHERE "order" >= (SELECT coalesce(max("order"), 0) FROM document WHERE "order" <= $1)
                                ORDER BY "order" OFFSET 0) AS d,
               LATERAL ({NODE} FROM {} WHERE nameID = {} AND docID = d.docID AND "order" > $1
                        ORDER BY "order" LIMIT {PAGE}) AS n LIMIT {PAGE}"#,
            table_of(Some(tag)),
            tag.name
        );
        Self { reader, sql, page: Vec::new(), start: Order(i64::MIN), is_last: false, taken: 0 }
    }

    /// The page holds every node above `start` and up to this number.
    fn end(&self) -> Order {
        if self.is_last { Order(i64::MAX) } else { self.page.last().map_or(self.start, |node| node.order) }
    }
}

impl Cursor for Pages<'_, '_> {
    type Error = Error;

    fn next(&mut self) -> Result<Option<Node>> {
        if self.taken == self.page.len() && !self.is_last {
            self.start = self.end();
            let sql = statement(&self.sql).bind(self.start.0);
            self.page = self
                .reader
                .wait(async |session| session.all(sql).await)?
                .iter()
                .map(node)
                .collect::<Result<_>>()?;
            (self.is_last, self.taken) = (self.page.len() < PAGE, 0);
        }
        Ok(self.page.get(self.taken).copied().inspect(|_| self.taken += 1))
    }
}

impl SeekCursor for Pages<'_, '_> {
    fn seek_after(&mut self, order: Order) -> Result<()> {
        if !(self.start..=self.end()).contains(&order) {
            (self.page, self.start, self.is_last) = (Vec::new(), order, false);
        }
        self.taken = self.page.partition_point(|node| node.order <= order);
        Ok(())
    }
}

struct Segments<'a>(&'a [Segment]);

impl SegmentIndex for Segments<'_> {
    type Error = Error;

    fn first_starting_after(&mut self, order: Order) -> Result<Option<Segment>> {
        self.0.first_starting_after(order).map_err(|never| match never {})
    }

    fn first_ending_after(&mut self, order: Order) -> Result<Option<Segment>> {
        self.0.first_ending_after(order).map_err(|never| match never {})
    }
}
