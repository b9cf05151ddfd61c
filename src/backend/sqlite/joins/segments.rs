//! Containment segments in a table keyed as in Fan et al.

use rusqlite::{CachedStatement, Connection};

use super::cursor::{RowCursor, read_node};
use super::scratch::ScratchTable;
use super::statements::{self};
use crate::backend::sql::table_of;
use crate::join::{Segment, SegmentIndex, containment_segments};
use crate::papers::indexes::Tag;
use crate::{DocId, Error, Order, Result};

/// One tag's segments.
pub(super) struct SegmentTable<'c> {
    table: ScratchTable<'c>,
    tag: Tag,
    /// The last segment of each document that has any, in document order. The key starts with the document,
    /// so a jump first finds here which document it lands in.
    last_segments: Vec<Segment>,
}

impl<'c> SegmentTable<'c> {
    pub fn build(connection: &'c Connection, tag: Tag) -> Result<Self> {
        // `pointer` is the key of the first node's row. The second key serves the seek by `Send`.
        let definition = "Doc INTEGER, Tag INTEGER, Sstart INTEGER, Send INTEGER, pointer INTEGER,
                          PRIMARY KEY (Doc, Tag, Sstart)";
        let (table, last_segments) = ScratchTable::build(connection, definition, |table| {
            let mut insert =
                connection.prepare(&format!("INSERT INTO {table} VALUES (?1, ?2, ?3, ?4, ?3)"))?;
            let mut last_segments: Vec<Segment> = Vec::new();
            let nodes = RowCursor::open(connection, &statements::by_tag(Some(tag), 0), tag.name.0, &[])?;
            containment_segments(nodes, |segment| {
                insert.execute((segment.first.doc, tag.name, segment.first.order, segment.last))?;
                last_segments.pop_if(|last| last.first.doc == segment.first.doc);
                last_segments.push(segment);
                Ok(())
            })?;
            connection.execute_batch(&format!(
                "CREATE INDEX temp.{table}_end ON {table} (Doc, Tag, Send, pointer)"
            ))?;
            Ok(last_segments)
        })?;
        Ok(Self { table, tag, last_segments })
    }

    pub fn open(&self, connection: &'c Connection) -> Result<SegmentSeeker<'_>> {
        let seek = |column: &str| {
            connection.prepare_cached(&format!(
                r#"SELECT n.docID, n."order", n.maxorder, n.depth, s.Send
                   FROM {} s CROSS JOIN main.{} n ON n."order" = s.pointer
                   WHERE s.Doc = ?1 AND s.Tag = ?2 AND s.{column} > ?3 ORDER BY s.{column}"#,
                self.table,
                table_of(Some(self.tag)),
            ))
        };
        Ok(SegmentSeeker {
            tag: self.tag,
            last_segments: &self.last_segments,
            by_start: seek("Sstart")?,
            by_end: seek("Send")?,
        })
    }
}

pub(super) struct SegmentSeeker<'a> {
    tag: Tag,
    last_segments: &'a [Segment],
    by_start: CachedStatement<'a>,
    by_end: CachedStatement<'a>,
}

fn seek(statement: &mut CachedStatement<'_>, doc: DocId, tag: Tag, order: Order) -> Result<Segment> {
    Ok(statement.query_row((doc, tag.name, order), |row| Ok(Segment::new(read_node(row)?, row.get(4)?)))?)
}

impl SegmentIndex for SegmentSeeker<'_> {
    type Error = Error;

    fn first_starting_after(&mut self, order: Order) -> Result<Option<Segment>> {
        let Ok(last) = self.last_segments.first_starting_after(order);
        last.map(|last| seek(&mut self.by_start, last.first.doc, self.tag, order)).transpose()
    }

    fn first_ending_after(&mut self, order: Order) -> Result<Option<Segment>> {
        let Ok(last) = self.last_segments.first_ending_after(order);
        last.map(|last| seek(&mut self.by_end, last.first.doc, self.tag, order)).transpose()
    }
}
