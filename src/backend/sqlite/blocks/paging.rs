//! The order in which a load stores its blocks.
//!
//! SQLite starts a new page when a row does not fit in the last, and only a few blocks fit in one. In
//! the order they fill, blocks would leave a sixth of their pages empty, and a stream would be spread
//! over all of them.

use std::collections::BTreeSet;

use crate::backend::sqlite::open::PAGE_BYTES;
use crate::packed::Encoded;

/// Blocks wait until there are this many to choose from.
const BLOCKS_AT_ONCE: usize = 1024;
/// What a row takes besides its blobs, at most.
const ROW_BYTES: usize = 44;

#[derive(Default)]
pub(crate) struct Pager {
    waiting: Vec<Encoded>,
    /// An estimate of the free space in the last page. A wrong estimate only wastes space.
    room: usize,
}

impl Pager {
    /// Takes blocks, and returns some to store.
    pub(crate) fn pass(&mut self, mut blocks: Vec<Encoded>) -> Vec<Encoded> {
        self.waiting.append(&mut blocks);
        if self.waiting.len() < BLOCKS_AT_ONCE { Vec::new() } else { self.flush() }
    }

    pub(crate) fn finish(mut self, mut last: Vec<Encoded>) -> Vec<Encoded> {
        self.waiting.append(&mut last);
        self.flush()
    }

    /// The waiting blocks by stream, with the end of each page filled by whichever fit it best.
    fn flush(&mut self) -> Vec<Encoded> {
        // Large blocks leave the most room, so they go first, while there are small ones to fill it.
        self.waiting.sort_by_key(|block| (bytes_on_page(block) < PAGE_BYTES / 4, block.stream.key));
        let sizes: Vec<usize> = self.waiting.iter().map(bytes_on_page).collect();
        let mut by_size: BTreeSet<(usize, usize)> = sizes.iter().copied().zip(0..).collect();
        let mut waiting: Vec<_> = self.waiting.drain(..).map(Some).collect();
        let mut ordered = Vec::with_capacity(waiting.len());
        for (index, &size) in sizes.iter().enumerate() {
            if waiting[index].is_some() && size > self.room {
                while let Some(&(size, filler)) = by_size.range(..=(self.room, usize::MAX)).next_back() {
                    by_size.remove(&(size, filler));
                    ordered.extend(waiting[filler].take());
                    self.room -= size;
                }
                self.room = PAGE_BYTES;
            }
            if by_size.remove(&(size, index)) {
                ordered.extend(waiting[index].take());
                self.room -= size;
            }
        }
        ordered
    }
}

/// The rest of a row that is longer than a page fills pages of its own, but an eighth of a page stays.
fn bytes_on_page(block: &Encoded) -> usize {
    let bytes = ROW_BYTES + block.nodes.len() + block.texts.as_ref().map_or(0, Vec::len);
    if bytes < PAGE_BYTES { bytes } else { (bytes % PAGE_BYTES).max(PAGE_BYTES / 8) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::NodeKind;
    use crate::model::NameId;
    use crate::packed::{BlockHeader, Stream};

    #[test]
    fn every_block_comes_out_and_pages_are_nearly_full() {
        let mut random = fastrand::Rng::with_seed(3);
        let block = |id: u32| {
            let (stream, header) = (
                Stream::named(NodeKind::Element, NameId(id % 5)),
                BlockHeader { id: id.into(), ..BlockHeader::default() },
            );
            let usual = [1200, 2500, 3000, 3500, 9000][id as usize % 5];
            Encoded { stream, header, nodes: vec![0; usual + random.usize(..500)], texts: None }
        };
        let (mut pager, mut stored) = (Pager::default(), Vec::new());
        (0..2500).map(block).for_each(|block| stored.extend(pager.pass(vec![block])));
        stored.extend(pager.finish(Vec::new()));

        let connection = crate::backend::sqlite::open::nameless(":memory:").unwrap();
        connection.execute_batch("CREATE TABLE blocks (id UNIQUE, nodes)").unwrap();
        for block in &stored {
            connection.execute("INSERT INTO blocks VALUES (?, ?)", (block.header.id, &block.nodes)).unwrap();
        }
        let sql = "SELECT count(*), sum(length(nodes)) * 1.0 / (SELECT * FROM pragma_page_count) FROM blocks";
        let (blocks, bytes_per_page): (u32, f64) =
            connection.query_row(sql, [], |row| row.try_into()).unwrap();
        assert!(blocks == 2500 && bytes_per_page > PAGE_BYTES as f64 * 0.93, "{blocks}, {bytes_per_page}");
    }
}
