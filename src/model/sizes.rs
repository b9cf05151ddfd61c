//! The sizes of blocks, batches and partitions.

/// Sizes that decide how work is cut up, and never what its answer is.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// Nodes in a full block. The stored format allows no more than the default.
    pub(crate) block_nodes: usize,
    /// The most paths for which the path summary is used. A treebank has far more, with a few nodes each,
    /// so nearly every block has a path that matches, and the summary costs more than it saves.
    pub(crate) summary_paths: u32,
    /// A load writes a document's `value` rows early once it has this many bytes of them. A smaller
    /// document is parsed too soon for that to gain anything.
    pub(crate) first_early_bytes: usize,
    /// And then whenever it has this many more.
    pub(crate) later_early_bytes: usize,
    /// Blocks of records in the first partition.
    pub(crate) first_partition_blocks: usize,
    /// Later partitions are sized to read about this many nodes.
    pub(crate) partition_nodes: u64,
    /// The block of each stream that straddles a boundary is unpacked by both partitions. To keep that waste
    /// small with many streams, a partition grows until it reads this many new nodes for each one read again.
    pub(crate) new_per_reread: u64,
    /// How many entries the rows of one batch may list between them.
    pub(crate) batch_entries: usize,
    /// How many bytes of text the rows of one batch may hold.
    pub(crate) batch_text: usize,
    /// If fewer values than this are wanted from a block, reading their rows is quicker than unpacking it.
    pub(crate) min_values_per_block: usize,
    /// The values of fewer nodes than this are read one by one, and not searched as one text.
    pub(crate) min_searched_nodes: usize,
    /// A search of text takes about this many bytes at a time.
    pub(crate) searched_bytes: usize,
    /// A piece of the text index ends with the text node that brings it to this many bytes.
    pub(crate) text_piece_bytes: usize,
    /// A scan of text goes on by SQLite's pages once it has stepped through this many rows of one range.
    pub(crate) rows_before_pages: usize,
    /// A join tries to skip blocks only if its context is this many times smaller than its candidates.
    pub(crate) seek_ratio: usize,
    /// Under a limit, a path is first run on this many numbers: about a block.
    pub(crate) first_horizon: i64,
    /// Or on this many for each node wanted, if that is more.
    pub(crate) numbers_per_result: i64,
    /// The most rows of a table that are computed together.
    pub(crate) table_rows: usize,
    /// When XML is answered as it is read, a batch ends at the first cut after it has kept this many bytes,
    pub(crate) page_bytes: usize,
    /// or after this many nodes have been read, whether kept or not.
    pub(crate) batch_nodes: i64,
    /// The first batch ends sooner, so that a limit is met early.
    pub(crate) first_batch_nodes: i64,
    /// How many bytes of pages a batch may have in memory. The rest go to a temporary file.
    pub(crate) held_bytes: usize,
}

impl Sizes {
    /// What every store uses, outside tests.
    pub const DEFAULT: Self = Self {
        block_nodes: 1024,
        summary_paths: 8192,
        first_early_bytes: 4 << 20,
        later_early_bytes: 256 << 10,
        first_partition_blocks: 16,
        partition_nodes: 1 << 17,
        new_per_reread: 4,
        batch_entries: 1 << 22,
        batch_text: 64 << 20,
        min_values_per_block: 6,
        min_searched_nodes: 256,
        searched_bytes: 16 << 10,
        text_piece_bytes: 512,
        rows_before_pages: 128,
        seek_ratio: 16,
        first_horizon: 4096,
        numbers_per_result: 16,
        table_rows: 8192,
        page_bytes: 512 << 10,
        batch_nodes: 1 << 18,
        first_batch_nodes: 1 << 14,
        held_bytes: 20 << 20,
    };

    /// With these, a small document takes every way through the code that a large one does.
    pub const TINY: Self = Self {
        block_nodes: 6,
        summary_paths: 70,
        first_early_bytes: 500,
        later_early_bytes: 100,
        first_partition_blocks: 1,
        partition_nodes: 8,
        new_per_reread: 0,
        batch_entries: 8,
        batch_text: 8,
        min_values_per_block: 2,
        min_searched_nodes: 3,
        searched_bytes: 8,
        text_piece_bytes: 12,
        rows_before_pages: 4,
        seek_ratio: 2,
        first_horizon: 2,
        numbers_per_result: 2,
        table_rows: 24,
        page_bytes: 100,
        batch_nodes: 3,
        first_batch_nodes: 1,
        held_bytes: 300,
    };
}
