//! Documents in memory, with no database. They have the numbers and the packed streams that a load into an
//! empty SQLite store gives them.

mod storage;

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::ingest::{Dictionary, Feed, FeedOptions, Interner, NewPath, PathKey, Piece};
use crate::model::{DocumentRange, Entry, ExpandedName, NameId, NodeRow, PathId, PathSummary, Sizes};
use crate::packed::{BlockHeader, Encoded, Packer, Stream};
use crate::{DocId, Error, Input, LoadOptions, LoadReport, NodeKind, Order, Result};

pub(crate) struct MemoryStorage {
    sizes: Sizes,
    documents: Arc<[DocumentRange]>,
    /// Each document's name, by its index, and each name's index.
    document_names: (Vec<String>, FxHashMap<String, usize>),
    rows: RowList,
    catalog: Catalog,
    summary: Option<Arc<PathSummary>>,
    directories: FxHashMap<Stream, Arc<[BlockHeader]>>,
    /// The two blobs of each block, by its id.
    blocks: Vec<(Vec<u8>, Option<Vec<u8>>)>,
}

/// Every node and namespace declaration, in document order.
#[derive(Default)]
struct RowList {
    rows: Vec<StoredRow>,
    /// All prefixes and values, end to end.
    text: String,
    /// The indexes of the declarations.
    declarations: Vec<usize>,
}

struct StoredRow {
    entry: Entry,
    prefix: Range<usize>,
    value: Range<usize>,
}

/// The names and paths, each by its id less one.
#[derive(Default)]
struct Catalog {
    names: Vec<Arc<ExpandedName>>,
    paths: Vec<(PathKey, u64)>,
}

impl MemoryStorage {
    pub(crate) fn load(inputs: Vec<Input<'_>>, options: &LoadOptions, sizes: Sizes) -> Result<Self> {
        options.validate()?;
        let mut interner = Interner::new(Catalog::default(), NameId(0), PathId::DOCUMENT);
        let (mut documents, mut names, mut indexes) =
            (Vec::<DocumentRange>::new(), Vec::new(), FxHashMap::default());
        let (mut rows, mut packer, mut blocks) =
            (RowList::default(), Packer::new(sizes.block_nodes), Vec::new());
        Feed::run(inputs, options, FeedOptions::default(), |feed| {
            let mut report = LoadReport::default();
            while let Some(Piece::Document(document)) = feed.next(&mut report, || Ok(()))? {
                if indexes.insert(document.name.clone(), documents.len()).is_some() {
                    return options.refusal_to_replace(&document.name, true).map_or(Ok(()), Err);
                }
                let order = Order(documents.last().map_or(0, |last| last.max.0 + 1));
                let max = document.maxorder(order, options.gap).ok_or_else(Error::out_of_numbers)?;
                document.rows(&interner.admit(&document, order, options.gap)?, |batch| {
                    for row in batch {
                        rows.push(row);
                        packer.push(row);
                    }
                    blocks.append(&mut packer.take_ready());
                    Ok::<_, Error>(())
                })?;
                documents.push(DocumentRange { id: DocId(documents.len() as i64 + 1), order, max });
                names.push(document.name);
            }
            report.failures.into_iter().next().map_or(Ok(()), Err)
        })?;
        blocks.append(&mut packer.finish(Order(i64::MAX)));

        let mut directories: FxHashMap<Stream, Vec<BlockHeader>> = FxHashMap::default();
        let blocks = (0..).zip(blocks).map(|(id, Encoded { stream, header, nodes, texts })| {
            directories.entry(stream).or_default().push(BlockHeader { id, ..header });
            (nodes, texts)
        });
        let blocks = blocks.collect();
        let directories = directories.into_iter().map(|(stream, headers)| (stream, headers.into())).collect();
        let catalog = Catalog::counted(interner);
        let (summary, documents) = (catalog.summary(&sizes)?.map(Arc::new), documents.into());
        Ok(Self {
            sizes,
            documents,
            document_names: (names, indexes),
            rows,
            catalog,
            summary,
            directories,
            blocks,
        })
    }
}

impl RowList {
    fn push(&mut self, row: &NodeRow<'_>) {
        if row.kind == NodeKind::Namespace {
            self.declarations.push(self.rows.len());
        }
        let [prefix, value] = [row.prefix, row.value].map(|piece| {
            self.text.push_str(piece);
            self.text.len() - piece.len()..self.text.len()
        });
        self.rows.push(StoredRow { entry: Entry::of(row), prefix, value });
    }

    fn within(&self, first: Order, last: Order) -> &[StoredRow] {
        let rows = &self.rows[self.rows.partition_point(|row| row.entry.order < first)..];
        &rows[..rows.partition_point(|row| row.entry.order <= last)]
    }

    /// An element comes before its declarations, which share its number.
    fn node(&self, order: Order) -> Result<&StoredRow> {
        self.within(order, order).first().ok_or(Error::NoSuchNode(order))
    }

    fn prefix(&self, row: &StoredRow) -> &str {
        &self.text[row.prefix.clone()]
    }

    fn value(&self, row: &StoredRow) -> &str {
        &self.text[row.value.clone()]
    }
}

impl Catalog {
    fn counted(interner: Interner<Self>) -> Self {
        let (changes, mut catalog) = (interner.count_changes(), interner.dictionary);
        for (path, nodes) in changes {
            catalog.paths[path.0 as usize - 1].1 += nodes.unsigned_abs();
        }
        catalog
    }

    fn summary(&self, sizes: &Sizes) -> Result<Option<PathSummary>> {
        let Some(mut summary) = PathSummary::up_to(PathId(self.paths.len() as u32), sizes) else {
            return Ok(None);
        };
        (1..).zip(&self.paths).try_for_each(|(id, &(key, nodes))| summary.add(PathId(id), key, nodes))?;
        Ok(Some(summary))
    }
}

/// It starts empty, so there is nothing to find.
impl Dictionary for Catalog {
    fn find_name(&self, _: &(String, String)) -> Result<Option<NameId>> {
        Ok(None)
    }

    fn find_path(&self, _: PathKey) -> Result<Option<PathId>> {
        Ok(None)
    }

    fn add_name(&mut self, _: NameId, (uri, local): &(String, String)) -> Result<()> {
        self.names.push(Arc::new(ExpandedName { uri: uri.clone(), local: local.clone() }));
        Ok(())
    }

    fn add_path(&mut self, path: NewPath) -> Result<()> {
        self.paths.push((path.key, path.nodes.unsigned_abs()));
        Ok(())
    }
}
