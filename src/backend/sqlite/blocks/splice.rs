//! Changing the streams in place, at a cost that follows the size of the change.
//!
//! To change the base tables within a range of numbers: [`forget`](BlockTable::forget) the range, change the rows,
//! then [`learn`](BlockTable::learn) it. A leaf's value is kept with the element, so a change to an element's
//! children must include the element's own number, in that range or in one of its own.

use rusqlite::{Connection, Params};
use rustc_hash::FxHashMap;

use super::{Block, BlockHeader, Pager, Stream};
use super::{HEADER_COLUMNS, header_from_row, read_block};
use crate::backend::sqlite::rows::{self, Columns};
use crate::model::{Entry, Span};
use crate::packed::{Encoded, InlineValue, Packer};
use crate::{NodeKind, Order, Result};

#[derive(Clone, Copy)]
pub(crate) struct BlockTable<'a> {
    pub connection: &'a Connection,
    /// How many nodes fill a block.
    pub block_nodes: usize,
}

impl BlockTable<'_> {
    /// Adds the rows numbered `first..=last` to the streams, which hold none in that range.
    pub(crate) fn learn(self, first: Order, last: Order) -> Result<()> {
        let (mut packer, mut pager) = (Packer::new(self.block_nodes), Pager::default());
        rows::scan(self.connection, first, last, Columns::All, |row| {
            packer.push(row);
            self.store(pager.pass(packer.take_ready()))
        })?;
        self.store(pager.finish(packer.finish(last)))
    }

    /// Takes the rows of some ranges, each given by its first and last number, out of the streams. The ranges
    /// must be in order and apart, and their rows still in the tables.
    pub(crate) fn forget(self, ranges: &[Span]) -> Result<()> {
        let mut kinds = self.connection.prepare_cached(
        r#"SELECT DISTINCT 1, nameID, 0 FROM main.element NOT INDEXED WHERE "order" BETWEEN ?1 AND ?2
           UNION ALL SELECT DISTINCT 2, nameID, isid FROM main.attribute NOT INDEXED WHERE "order" BETWEEN ?1 AND ?2
           UNION ALL SELECT DISTINCT kind, 0, 0 FROM main.value WHERE "order" BETWEEN ?1 AND ?2"#,
    )?;
        let mut by_stream: FxHashMap<Stream, Vec<Span>> = FxHashMap::default();
        for &range in ranges {
            let mut rows = kinds.query(range)?;
            while let Some(row) = rows.next()? {
                let kind: NodeKind = row.get(0)?;
                let ids = row.get::<_, bool>(2)?.then_some(Stream::IDS);
                for stream in [Stream::all(kind), Stream::named(kind, row.get(1)?)].into_iter().chain(ids) {
                    let own = by_stream.entry(stream).or_default();
                    own.extend((own.last() != Some(&range)).then_some(range));
                }
            }
        }
        let mut by_stream = Vec::from_iter(by_stream);
        by_stream.sort_unstable_by_key(|(stream, _)| stream.key);
        by_stream.iter().try_for_each(|(stream, ranges)| self.cut(*stream, ranges))
    }

    fn cut(self, stream: Stream, mut ranges: &[Span]) -> Result<()> {
        while let Some(&(first, last)) = ranges.first() {
            let inside =
                "DELETE FROM main.twigsql_block WHERE stream = ?1 AND last BETWEEN ?2 AND ?3 AND first >= ?2";
            self.connection.prepare_cached(inside)?.execute((stream.key, first, last))?;
            // What is left of the range is in the blocks at its two ends.
            let (mut ends, mut done) = (Vec::new(), last);
            while let Some(header) = self.reaching(stream, first)?.filter(|header| header.first <= last) {
                ends.push(self.take(stream, &header)?);
                done = done.max(header.last);
            }
            // Later ranges go out of these blocks too, so that each is rewritten only once or twice.
            let is_cut = |order| {
                let next = ranges.get(ranges.partition_point(|range| range.1 < order));
                next.is_some_and(|range| range.0 <= order)
            };
            let kept = ends.iter().flat_map(Block::iter).filter(|(entry, _)| !is_cut(entry.order));
            self.insert_evenly(stream, &kept.collect::<Vec<_>>())?;
            ranges = &ranges[ranges.partition_point(|range| range.1 <= done)..];
        }
        Ok(())
    }

    /// Stores new blocks. Each is merged with a block that spans it, or with a neighbour that has room.
    pub(crate) fn store(self, blocks: Vec<Encoded>) -> Result<()> {
        for new in blocks {
            let stream = new.stream;
            let has_room = |header: &BlockHeader| header.count + new.header.count <= self.block_nodes;
            let mut neighbour = self
                .reaching(stream, new.header.first)?
                .filter(|next| next.first <= new.header.last || has_room(next));
            if neighbour.is_none() && new.header.count < self.block_nodes {
                let before = "stream = ?1 AND last < ?2 ORDER BY last DESC";
                neighbour = self.find(before, (stream.key, new.header.first))?.filter(has_room);
            }
            let Some(neighbour) = neighbour else {
                self.insert(&new)?;
                continue;
            };
            let old = self.take(stream, &neighbour)?;
            let new = Block::decode(stream, &new.header, &new.nodes, new.texts.as_deref())
                .ok_or_else(|| new.header.damaged())?;
            let mut merged: Vec<_> = old.iter().chain(new.iter()).collect();
            merged.sort_by_key(|(entry, _)| entry.order);
            self.insert_evenly(stream, &merged)?;
        }
        Ok(())
    }

    /// The first block that ends at or after `order`.
    fn reaching(self, stream: Stream, order: Order) -> Result<Option<BlockHeader>> {
        self.find("stream = ?1 AND last >= ?2 ORDER BY last", (stream.key, order))
    }

    fn find(self, condition: &str, parameters: impl Params) -> Result<Option<BlockHeader>> {
        let sql = format!("SELECT {} FROM main.twigsql_block WHERE {condition} LIMIT 1", HEADER_COLUMNS);
        self.connection.prepare_cached(&sql)?.query_and_then(parameters, header_from_row)?.next().transpose()
    }

    /// Reads a block and deletes it.
    fn take(self, stream: Stream, header: &BlockHeader) -> Result<Block> {
        let block = read_block(self.connection, stream, header)?;
        self.connection
            .prepare_cached("DELETE FROM main.twigsql_block WHERE blockID = ?1")?
            .execute([header.id])?;
        Ok(block)
    }

    fn insert_evenly(self, stream: Stream, nodes: &[(Entry, InlineValue<'_>)]) -> Result<()> {
        let blocks = nodes.len().div_ceil(self.block_nodes).max(1);
        for run in nodes.chunks(nodes.len().div_ceil(blocks).max(1)) {
            let mut block = Block::default();
            run.iter().for_each(|&(entry, value)| block.push(entry, value));
            self.insert(&block.encode(stream))?;
        }
        Ok(())
    }

    fn insert(self, block: &Encoded) -> Result<()> {
        let Encoded { stream, header, nodes, texts } = block;
        let sql = "INSERT INTO main.twigsql_block (stream, first, last, reach, count, nodes, texts) VALUES (?, ?, ?, ?, ?, ?, ?)";
        self.connection.prepare_cached(sql)?.execute((
            stream.key,
            header.first,
            header.last,
            header.reach,
            header.count as i64,
            nodes,
            texts,
        ))?;
        Ok(())
    }
}
