//! Changing the streams in place, at a cost that follows the size of the change.
//!
//! To change the base tables within a range of numbers: [`forget`] the range, change the rows,
//! then [`learn`] it. A leaf's value is kept with the element, so a change to an element's
//! children must include the element's own number, in that range or in one of its own.

use rusqlite::{Connection, Params};

use super::block::{CAPACITY, Encoded};
use super::{Block, Head, Packer, Pager, Stream, Value};
use crate::store::Entry;
use crate::store::rows::{self, Columns};
use crate::{NodeKind, Order, Result};

/// Adds the rows numbered `first..=last` to the streams, which hold none in that range.
pub(crate) fn learn(connection: &Connection, first: Order, last: Order) -> Result<()> {
    let (mut packer, mut pager) = (Packer::default(), Pager::default());
    rows::scan(connection, first, last, Columns::All, |row| {
        packer.push(row);
        store(connection, pager.pass(packer.take_ready()))
    })?;
    store(connection, pager.finish(packer.finish(last)))
}

/// Takes the rows numbered `first..=last` out of the streams. They must still be in the tables.
pub(crate) fn forget(connection: &Connection, first: Order, last: Order) -> Result<()> {
    let mut kinds = connection.prepare_cached(
        r#"SELECT DISTINCT 1, nameID, 0 FROM main.element NOT INDEXED WHERE "order" BETWEEN ?1 AND ?2
           UNION ALL SELECT DISTINCT 2, nameID, isid FROM main.attribute NOT INDEXED WHERE "order" BETWEEN ?1 AND ?2
           UNION ALL SELECT DISTINCT kind, 0, 0 FROM main.value WHERE "order" BETWEEN ?1 AND ?2"#,
    )?;
    let mut streams = Vec::new();
    let mut rows = kinds.query((first, last))?;
    while let Some(row) = rows.next()? {
        let kind: NodeKind = row.get(0)?;
        streams.extend([Stream::all(kind), Stream::named(kind, row.get(1)?)]);
        streams.extend(row.get::<_, bool>(2)?.then_some(Stream::IDS));
    }
    streams.sort_unstable_by_key(|stream| stream.key);
    streams.dedup();
    streams.into_iter().try_for_each(|stream| cut(connection, stream, first, last))
}

fn cut(connection: &Connection, stream: Stream, first: Order, last: Order) -> Result<()> {
    let inside =
        "DELETE FROM main.twigsql_block WHERE stream = ?1 AND last BETWEEN ?2 AND ?3 AND first >= ?2";
    connection.prepare_cached(inside)?.execute((stream.key, first, last))?;
    // What is left of the range is in the blocks at its two ends.
    let mut ends = Vec::new();
    while let Some(head) = reaching(connection, stream, first)?.filter(|head| head.first <= last) {
        ends.push(take(connection, stream, &head)?);
    }
    let kept = ends.iter().flat_map(Block::iter).filter(|(entry, _)| !(first..=last).contains(&entry.order));
    insert_evenly(connection, stream, &kept.collect::<Vec<_>>())
}

/// Stores new blocks. Each is merged with a block that spans it, or with a neighbour that has room.
pub(crate) fn store(connection: &Connection, blocks: Vec<Encoded>) -> Result<()> {
    for new in blocks {
        let stream = new.stream;
        let has_room = |head: &Head| head.count + new.head.count <= CAPACITY;
        let mut neighbour = reaching(connection, stream, new.head.first)?
            .filter(|next| next.first <= new.head.last || has_room(next));
        if neighbour.is_none() && new.head.count < CAPACITY {
            let before = "stream = ?1 AND last < ?2 ORDER BY last DESC";
            neighbour = find(connection, before, (stream.key, new.head.first))?.filter(has_room);
        }
        let Some(neighbour) = neighbour else {
            insert(connection, &new)?;
            continue;
        };
        let old = take(connection, stream, &neighbour)?;
        let new = Block::decode(stream, &new.head, &new.nodes, new.texts.as_deref())
            .ok_or_else(|| new.head.damaged())?;
        let mut merged: Vec<_> = old.iter().chain(new.iter()).collect();
        merged.sort_by_key(|(entry, _)| entry.order);
        insert_evenly(connection, stream, &merged)?;
    }
    Ok(())
}

/// The first block that ends at or after `order`.
fn reaching(connection: &Connection, stream: Stream, order: Order) -> Result<Option<Head>> {
    find(connection, "stream = ?1 AND last >= ?2 ORDER BY last", (stream.key, order))
}

fn find(connection: &Connection, condition: &str, parameters: impl Params) -> Result<Option<Head>> {
    let sql = format!("SELECT {} FROM main.twigsql_block WHERE {condition} LIMIT 1", Head::COLUMNS);
    connection.prepare_cached(&sql)?.query_and_then(parameters, Head::from_row)?.next().transpose()
}

pub(crate) fn read(connection: &Connection, stream: Stream, head: &Head) -> Result<Block> {
    let mut statement =
        connection.prepare_cached("SELECT nodes, texts FROM main.twigsql_block WHERE blockID = ?1")?;
    let block = statement.query_row([head.id], |row| {
        Ok(Block::decode(stream, head, row.get_ref(0)?.as_blob()?, row.get_ref(1)?.as_blob_or_null()?))
    })?;
    block.ok_or_else(|| head.damaged())
}

/// Reads a block and deletes it.
fn take(connection: &Connection, stream: Stream, head: &Head) -> Result<Block> {
    let block = read(connection, stream, head)?;
    connection.prepare_cached("DELETE FROM main.twigsql_block WHERE blockID = ?1")?.execute([head.id])?;
    Ok(block)
}

fn insert_evenly(connection: &Connection, stream: Stream, nodes: &[(Entry, Value<'_>)]) -> Result<()> {
    let blocks = nodes.len().div_ceil(CAPACITY).max(1);
    for run in nodes.chunks(nodes.len().div_ceil(blocks).max(1)) {
        let mut block = Block::default();
        run.iter().for_each(|&(entry, value)| block.push(entry, value));
        insert(connection, &block.encode(stream))?;
    }
    Ok(())
}

fn insert(connection: &Connection, block: &Encoded) -> Result<()> {
    let Encoded { stream, head, nodes, texts } = block;
    let sql = "INSERT INTO main.twigsql_block (stream, first, last, reach, count, nodes, texts) VALUES (?, ?, ?, ?, ?, ?, ?)";
    connection.prepare_cached(sql)?.execute((
        stream.key,
        head.first,
        head.last,
        head.reach,
        head.count as i64,
        nodes,
        texts,
    ))?;
    Ok(())
}
