//! Pages of rows as the merge engine's storage.

use std::cell::{OnceCell, RefCell};
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::catalog::Catalog;
use super::page::Page;
use super::rows::RowReader;
use super::streams::Streams;
use crate::engine::{NodeStorage, TakeText};
use crate::model::{
    Ancestry, DocumentRange, Entry, ExpandedName, Kinds, NameId, NodeRow, PathId, PathRow, PathSummary,
    Sizes, Span,
};
use crate::packed::{Blob, BlockHeader, BlockSource, Stream};
use crate::xpath::plan::NameTest;
use crate::{DocId, NodeKind, Order, Result};

pub(crate) struct MemoryStorage {
    sizes: Sizes,
    catalog: Rc<Catalog>,
    documents: Arc<[DocumentRange]>,
    document_names: Vec<Rc<str>>,
    documents_by_name: OnceCell<FxHashMap<Rc<str>, DocumentRange>>,
    rows: RowReader,
    summary: OnceCell<Option<Arc<PathSummary>>>,
    streams: RefCell<Streams>,
}

impl MemoryStorage {
    /// A document that is still open ends where the rows do.
    pub(crate) fn new(
        rows: RowReader,
        documents: &[(DocumentRange, Rc<str>)],
        catalog: Rc<Catalog>,
        sizes: Sizes,
    ) -> Self {
        let ended = |document: DocumentRange| DocumentRange { max: document.max.min(rows.end), ..document };
        Self {
            sizes,
            catalog,
            documents: documents.iter().map(|&(document, _)| ended(document)).collect(),
            document_names: documents.iter().map(|(_, name)| name.clone()).collect(),
            documents_by_name: OnceCell::new(),
            summary: OnceCell::new(),
            streams: Streams::new(&rows, sizes.block_nodes).into(),
            rows,
        }
    }

    /// It counts the nodes that are here, since the engine answers `count()` from it.
    fn summarise(&self) -> Result<Option<PathSummary>> {
        let paths = &self.catalog.paths;
        let Some(mut summary) = PathSummary::up_to(PathId(paths.len() as u32), &self.sizes) else {
            return Ok(None);
        };
        let mut counts = vec![0; paths.len() + 1];
        for page in &self.rows.pages {
            page.for_each_row(|row| {
                counts[row.entry.path.0 as usize] += u64::from(row.entry.tag.kind().meets(Kinds::WITH_PATH));
            })?;
        }
        (1..).zip(paths).try_for_each(|(id, &key)| summary.add(PathId(id), key, counts[id as usize]))?;
        Ok(Some(summary))
    }
}

/// The indexes of an element's declarations.
fn declarations_of(page: &Page, element: usize) -> impl Iterator<Item = usize> {
    (element + 1..page.len()).take_while(|&row| page.rows[row].is_declaration())
}

impl Ancestry for MemoryStorage {
    fn entry(&self, order: Order) -> Result<Entry> {
        match self.documents.binary_search_by_key(&order, |document| document.order) {
            Ok(index) => Ok(self.documents[index].entry()),
            Err(_) => self.rows.node(order, |page, row| self.rows.entry(&page.rows[row])),
        }
    }

    fn declarations(&self, element: Order) -> Result<Vec<(String, String)>> {
        let declared = self.rows.scan(element, element, |page, row| {
            let pair = |row| (page.prefix(row).to_owned(), page.value(row).to_owned());
            ControlFlow::Break(declarations_of(page, row).map(pair).collect())
        });
        Ok(declared?.unwrap_or_default())
    }

    fn has_declarations(&self) -> Result<bool> {
        Ok(!self.catalog.declarations.is_empty())
    }
}

impl BlockSource for MemoryStorage {
    fn read_blob(&self, header: &BlockHeader, blob: Blob, read: &mut dyn FnMut(&[u8])) -> Result<()> {
        match blob {
            Blob::Nodes => self.streams.borrow().read(header, read),
            Blob::Texts => Ok(()),
        }
    }
}

impl NodeStorage for MemoryStorage {
    fn sizes(&self) -> Sizes {
        self.sizes
    }

    fn has_inline_values(&self) -> bool {
        false
    }

    fn cached_until(&self, first: Order) -> Order {
        self.rows.cached_until(first)
    }

    fn expect_many_names(&self) {
        self.streams.borrow_mut().expect_many_names();
    }

    fn require_fresh(&self) -> Result<()> {
        Ok(())
    }

    fn check_interrupt(&self) -> Result<()> {
        Ok(())
    }

    fn ancestry(&self) -> &dyn Ancestry {
        self
    }

    fn end(&self) -> Order {
        Order(self.rows.end.0 + 1)
    }

    fn documents(&self) -> Result<Arc<[DocumentRange]>> {
        Ok(self.documents.clone())
    }

    fn find_document(&self, name: &str) -> Result<Option<DocumentRange>> {
        // The first of a name wins. A later one is still being read, and will be refused at its end.
        let index =
            || self.document_names.iter().cloned().zip(self.documents.iter().copied()).rev().collect();
        Ok(self.documents_by_name.get_or_init(index).get(name).copied())
    }

    fn document_of(&self, node: Order) -> Result<(DocId, String)> {
        let id = DocumentRange::holding(&self.documents, node)?.id;
        Ok((id, self.document_names[(id.0 - self.documents[0].id.0) as usize].to_string()))
    }

    fn summary(&self) -> Result<Option<Arc<PathSummary>>> {
        if let Some(summary) = self.summary.get() {
            return Ok(summary.clone());
        }
        let summary = self.summarise()?.map(Arc::new);
        Ok(self.summary.get_or_init(|| summary).clone())
    }

    fn paths(&self) -> Result<Vec<PathRow>> {
        Ok(self.catalog.path_rows())
    }

    fn name(&self, id: NameId) -> Result<Arc<ExpandedName>> {
        Ok(self.catalog.name(id).clone())
    }

    fn matching_names(&self, test: &NameTest) -> Result<Arc<[NameId]>> {
        let allows =
            |wanted: &Option<String>, part: &String| wanted.as_ref().is_none_or(|wanted| wanted == part);
        let names = (1..).zip(&self.catalog.names);
        Ok(names
            .filter(|(_, name)| allows(&test.local, &name.local) && allows(&test.uri, &name.uri))
            .map(|(id, _)| NameId(id))
            .collect())
    }

    fn prefix(&self, node: &Entry) -> Result<Option<String>> {
        self.rows.node(node.order, |page, row| {
            Some(page.prefix(row).to_owned()).filter(|prefix| !prefix.is_empty())
        })
    }

    fn declared_prefixes(&self) -> Result<Vec<(String, String)>> {
        Ok(self.catalog.declared_prefixes())
    }

    fn declared_uris(&self, prefix: &str, document: Option<DocId>) -> Result<Vec<String>> {
        Ok(self.catalog.declared_uris(prefix, document))
    }

    fn directory(&self, stream: Stream) -> Result<Arc<[BlockHeader]>> {
        self.streams.borrow_mut().directory(&self.rows, stream)
    }

    fn append_value(&self, node: Order, out: &mut String) -> Result<()> {
        self.rows.node(node, |page, row| out.push_str(page.value(row)))
    }

    fn append_text(&self, first: Order, last: Order, out: &mut String) -> Result<u64> {
        let mut count = 0;
        self.rows.scan(first, last, |page, row| {
            if page.rows[row].entry.is(NodeKind::Text) {
                out.push_str(page.value(row));
                count += 1;
            }
            ControlFlow::<()>::Continue(())
        })?;
        Ok(count)
    }

    fn scan_text(&self, ranges: &[Span], take: TakeText<'_>) -> Result<()> {
        let mut flow = ControlFlow::Continue(());
        for &(first, last) in ranges {
            let _ = self.rows.scan(first, last, |page, row| {
                let entry = page.rows[row].entry;
                if entry.is(NodeKind::Text) {
                    flow = take(entry.order, page.value(row).as_bytes());
                }
                flow
            })?;
            if flow.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn scan_rows(
        &self,
        first: Order,
        last: Order,
        take: &mut dyn FnMut(&NodeRow<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut give = |page: &Page, row: usize| {
            let entry = self.rows.entry(&page.rows[row]);
            let (maxorder, name, prefix, value) =
                (entry.max, entry.name(), page.prefix(row), page.value(row));
            take(&NodeRow { maxorder, name, prefix, value, ..NodeRow::blank(entry.kind(), entry.order) })
        };
        let mut give_node = |page: &Page, row: usize| {
            give(page, row)?;
            if declarations_of(page, row).next().is_none() {
                return Ok(());
            }
            // SQLite gives an element's declarations sorted by prefix, and XML text must be the same from both.
            let mut declarations: Vec<_> = declarations_of(page, row).collect();
            declarations.sort_by_key(|&row| page.prefix(row));
            declarations.into_iter().try_for_each(|row| give(page, row))
        };
        let failure = self.rows.scan(first, last, |page, row| match page.rows[row].is_declaration() {
            true => ControlFlow::Continue(()),
            false => give_node(page, row).map_or_else(ControlFlow::Break, ControlFlow::Continue),
        });
        failure?.map_or(Ok(()), Err)
    }
}
