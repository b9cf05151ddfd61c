//! The table `twigsql_block`, which holds the packed streams.
//!
//! A row is one block: the columns of its header, and the blobs `nodes` and `texts` that `packed` encodes. A
//! stream's *directory* is its headers in order.
//!
//! For `//a`, the engine reads the directory of the stream of `a`, and then the blobs of only those blocks
//! that it cannot rule out. A load stores blocks in the order that `paging` chooses, an edit or a removal
//! changes them through `splice`, and `check` compares them with the base tables through `verify`.

mod paging;
mod splice;
mod verify;

use std::sync::Arc;

use rusqlite::Connection;

pub(super) use paging::Pager;
pub(super) use splice::BlockTable;
pub(super) use verify::{Verifier, verify};

use crate::Result;
use crate::packed::{Block, BlockHeader, Stream};

const HEADER_COLUMNS: &str = "blockID, first, last, reach, count";

/// A stream's blocks, in order.
pub(super) fn directory(connection: &Connection, stream: Stream) -> Result<Arc<[BlockHeader]>> {
    let sql = format!("SELECT {HEADER_COLUMNS} FROM main.twigsql_block WHERE stream = ?1 ORDER BY last");
    connection.prepare_cached(&sql)?.query_and_then([stream.key], header_from_row)?.collect()
}

fn header_from_row(row: &rusqlite::Row<'_>) -> Result<BlockHeader> {
    let (id, first, last, reach) = (row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?);
    let header = BlockHeader {
        id,
        first,
        last,
        reach,
        count: row.get::<_, u32>(4)? as usize,
        ..BlockHeader::default()
    };
    if header.is_plausible() { Ok(header) } else { Err(header.damaged()) }
}

fn read_block(connection: &Connection, stream: Stream, header: &BlockHeader) -> Result<Block> {
    let mut statement =
        connection.prepare_cached("SELECT nodes, texts FROM main.twigsql_block WHERE blockID = ?1")?;
    let block = statement.query_row([header.id], |row| {
        Ok(Block::decode(stream, header, row.get_ref(0)?.as_blob()?, row.get_ref(1)?.as_blob_or_null()?))
    })?;
    block.ok_or_else(|| header.damaged())
}
