//! A load's nodes into the node tables and the packed streams.

use std::sync::mpsc;
use std::{io, thread};

use super::blocks::Pager;
use super::bulk::{BulkLoad, NodeTrees};
use super::insert::{Inserter, Tables};
use super::transaction::Writing;
use crate::ingest::{Numbering, Shredded, joined};
use crate::model::NodeRow;
use crate::packed::Packer;
use crate::{DocId, Error, NodeKind, Order, Result};

/// How far the packer may run ahead, in chunks of the spool. Their blocks take 10 MB or so.
const QUEUED_PACKINGS: usize = 384;
const MIN_NODES_PACKED_ASIDE: u64 = 20_000;

pub(super) struct NodeWriter<'a> {
    pub rows: RowWriter<'a>,
    packer: Packer,
    pager: Pager,
}

pub(super) struct RowWriter<'a> {
    inserter: Inserter<'a>,
    /// In a bulk load, these take all but the namespace declarations.
    trees: Option<NodeTrees<'a>>,
}

impl RowWriter<'_> {
    pub(super) fn is_bulk(&self) -> bool {
        self.trees.is_some()
    }

    pub(super) fn begin_document(&mut self) -> Result<()> {
        if self.is_bulk() { Ok(()) } else { self.inserter.find_ends() }
    }

    pub(super) fn write(&mut self, tables: Tables, document: DocId, rows: &[NodeRow<'_>]) -> Result<()> {
        let Some(trees) = &mut self.trees else { return self.inserter.insert_into(tables, document, rows) };
        trees.append(tables, document, rows)?;
        let declarations: Vec<_> =
            rows.iter().filter(|row| row.kind == NodeKind::Namespace).copied().collect();
        self.inserter.insert_into(tables, document, &declarations)
    }
}

impl<'a> NodeWriter<'a> {
    pub(super) fn new(writing: &Writing<'a>, bulk: Option<&'a BulkLoad>) -> Result<Self> {
        let trees = bulk.map(|bulk| NodeTrees::new(writing.connection(), bulk)).transpose()?;
        let rows = RowWriter { inserter: Inserter::new(writing), trees };
        Ok(Self { rows, packer: Packer::new(writing.sizes.block_nodes), pager: Pager::default() })
    }

    /// Runs `before_rows` once the packing has begun. `on_progress` gets the number of nodes just completed.
    pub(super) fn write(
        &mut self,
        writing: &Writing<'_>,
        (id, document, numbering): (DocId, &Shredded, &Numbering),
        tables: Tables,
        before_rows: impl FnOnce() -> Result<()>,
        mut on_progress: impl FnMut(u64),
    ) -> Result<()> {
        let Self { rows: row_writer, packer, pager } = self;
        let mut pack = writing.meta.is_fresh().then_some(|rows: &[NodeRow<'_>]| {
            rows.iter().for_each(|row| packer.push(row));
            pager.pass(packer.take_ready())
        });
        thread::scope(|scope| {
            // A large document is packed on another thread.
            let aside =
                pack.take_if(|_| document.counts.total() >= MIN_NODES_PACKED_ASIDE).map(|mut pack| {
                    let (sender, packed) = mpsc::sync_channel(QUEUED_PACKINGS);
                    let send = move |rows: &[NodeRow<'_>]| {
                        sender.send(pack(rows)).map_err(|_| io::Error::other("the load has ended"))
                    };
                    let packing =
                        thread::Builder::new().spawn_scoped(scope, || document.rows(numbering, send));
                    packing.map(|packing| (packing, packed))
                });
            let aside = aside.transpose()?;
            before_rows()?;
            row_writer.begin_document()?;
            document.rows(numbering, |rows| {
                row_writer.write(tables, id, rows)?;
                // One packing is sent for each call, so the blocks are stored in the same order either way.
                let blocks = match &aside {
                    Some((_, packed)) => packed.recv().ok(),
                    None => pack.as_mut().map(|pack| pack(rows)),
                };
                writing.blocks().store(blocks.unwrap_or_default())?;
                on_progress(rows.iter().filter(|row| tables.completes(row)).count() as u64);
                Ok::<_, Error>(())
            })?;
            Ok(aside.map_or(Ok(()), |(packing, _)| joined(packing))?)
        })
    }

    pub(super) fn finish(self, writing: &Writing<'_>) -> Result<()> {
        writing.blocks().store(self.pager.finish(self.packer.finish(Order(i64::MAX))))?;
        self.rows.trees.map_or(Ok(()), NodeTrees::finish)
    }
}
