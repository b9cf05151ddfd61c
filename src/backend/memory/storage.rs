//! The documents in memory as the merge engine's storage.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::{MemoryStorage, StoredRow};
use crate::engine::NodeStorage;
use crate::model::{
    Ancestry, DocumentRange, Entry, ExpandedName, NameId, NodeRow, PathId, PathRow, PathSummary, Sizes,
};
use crate::packed::{Blob, BlockHeader, BlockSource, Stream};
use crate::xpath::plan::NameTest;
use crate::{DocId, NodeKind, Order, Result};

impl MemoryStorage {
    /// The declarations that a query's prefixes go by, by the rule of `sql/prefixes.sql`.
    fn governing_declarations(&self) -> impl Iterator<Item = &StoredRow> {
        let rows = &self.rows;
        let all = move || {
            rows.declarations.iter().map(|&index| &rows.rows[index]).filter(|row| !row.value.is_empty())
        };
        let is_on_root = move |row: &StoredRow| {
            rows.node(row.entry.order).is_ok_and(|element| {
                self.catalog.paths[element.entry.path.0 as usize - 1].0.0 == PathId::DOCUMENT
            })
        };
        let has_root_default = all().any(|row| row.prefix.is_empty() && is_on_root(row));
        all().filter(move |row| !row.prefix.is_empty() || !has_root_default || is_on_root(row))
    }

    fn texts(&self, first: Order, last: Order) -> impl Iterator<Item = (Order, &str)> {
        let rows = self.rows.within(first, last).iter().filter(|row| row.entry.is(NodeKind::Text));
        rows.map(|row| (row.entry.order, self.rows.value(row)))
    }
}

impl Ancestry for MemoryStorage {
    fn entry(&self, order: Order) -> Result<Entry> {
        match self.documents.binary_search_by_key(&order, |document| document.order) {
            Ok(index) => Ok(self.documents[index].entry()),
            Err(_) => Ok(self.rows.node(order)?.entry),
        }
    }

    fn declarations(&self, element: Order) -> Result<Vec<(String, String)>> {
        let declared = self.rows.within(element, element).iter().skip(1);
        Ok(declared.map(|row| (self.rows.prefix(row).to_owned(), self.rows.value(row).to_owned())).collect())
    }

    fn has_declarations(&self) -> Result<bool> {
        Ok(!self.rows.declarations.is_empty())
    }
}

impl BlockSource for MemoryStorage {
    fn read_blob(&self, header: &BlockHeader, blob: Blob, read: &mut dyn FnMut(&[u8])) -> Result<()> {
        match (&self.blocks[header.id as usize], blob) {
            ((bytes, _), Blob::Nodes) | ((_, Some(bytes)), Blob::Texts) => read(bytes),
            ((_, None), Blob::Texts) => {}
        }
        Ok(())
    }
}

impl NodeStorage for MemoryStorage {
    fn sizes(&self) -> Sizes {
        self.sizes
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
        Order(self.documents.last().map_or(0, |last| last.max.0 + 1))
    }

    fn documents(&self) -> Result<Arc<[DocumentRange]>> {
        Ok(self.documents.clone())
    }

    fn find_document(&self, name: &str) -> Result<Option<DocumentRange>> {
        Ok(self.document_names.1.get(name).map(|&index| self.documents[index]))
    }

    fn document_of(&self, node: Order) -> Result<(DocId, String)> {
        let id = DocumentRange::holding(&self.documents, node)?.id;
        Ok((id, self.document_names.0[id.0 as usize - 1].clone()))
    }

    fn summary(&self) -> Result<Option<Arc<PathSummary>>> {
        Ok(self.summary.clone())
    }

    fn paths(&self) -> Result<Vec<PathRow>> {
        let paths = (1..).zip(&self.catalog.paths).map(|(id, &((parent, name, kind), count))| {
            let name = self.name(name)?;
            Ok(PathRow {
                id: PathId(id),
                parent,
                kind,
                count,
                uri: name.uri.clone(),
                local: name.local.clone(),
            })
        });
        paths.collect()
    }

    fn name(&self, id: NameId) -> Result<Arc<ExpandedName>> {
        Ok(self.catalog.names[id.0 as usize - 1].clone())
    }

    fn matching_names(&self, test: &NameTest) -> Result<Arc<[NameId]>> {
        let allows =
            |wanted: &Option<String>, part: &String| wanted.as_ref().is_none_or(|wanted| wanted == part);
        let names = (1..).zip(&self.catalog.names);
        Ok(names
            .filter(|(_, name)| allows(&test.uri, &name.uri) && allows(&test.local, &name.local))
            .map(|(id, _)| NameId(id))
            .collect())
    }

    fn prefix(&self, node: &Entry) -> Result<Option<String>> {
        let prefix = self.rows.prefix(self.rows.node(node.order)?);
        Ok((!prefix.is_empty()).then(|| prefix.to_owned()))
    }

    fn declared_prefixes(&self) -> Result<Vec<(String, String)>> {
        let pairs: BTreeSet<_> =
            self.governing_declarations().map(|row| (self.rows.prefix(row), self.rows.value(row))).collect();
        Ok(pairs.into_iter().map(|(prefix, uri)| (prefix.to_owned(), uri.to_owned())).collect())
    }

    fn declared_uris(&self, prefix: &str, document: Option<DocId>) -> Result<Vec<String>> {
        let mut uris = BTreeSet::new();
        for row in self.governing_declarations().filter(|row| self.rows.prefix(row) == prefix) {
            let own = DocumentRange::holding(&self.documents, row.entry.order)?.id;
            uris.extend(document.is_none_or(|wanted| wanted == own).then(|| self.rows.value(row)));
        }
        Ok(uris.into_iter().take(10).map(str::to_owned).collect())
    }

    fn directory(&self, stream: Stream) -> Result<Arc<[BlockHeader]>> {
        Ok(self.directories.get(&stream).cloned().unwrap_or_default())
    }

    fn append_value(&self, node: Order, out: &mut String) -> Result<()> {
        out.push_str(self.rows.value(self.rows.node(node)?));
        Ok(())
    }

    fn append_text(&self, first: Order, last: Order, out: &mut String) -> Result<u64> {
        Ok(self.texts(first, last).map(|(_, text)| out.push_str(text)).fold(0, |count, ()| count + 1))
    }

    fn scan_text(
        &self,
        first: Order,
        last: Order,
        take: &mut dyn FnMut(Order, &str) -> ControlFlow<()>,
    ) -> Result<()> {
        let _ = self.texts(first, last).try_for_each(|(order, text)| take(order, text));
        Ok(())
    }

    fn scan_rows(
        &self,
        first: Order,
        last: Order,
        take: &mut dyn FnMut(&NodeRow<'_>) -> Result<()>,
    ) -> Result<()> {
        // SQLite gives an element's declarations sorted by prefix, and XML text must be the same from both.
        let mut rows =
            self.rows.within(first, last).chunk_by(|left, right| left.entry.order == right.entry.order);
        rows.try_for_each(|node| {
            let mut declarations: Vec<_> = node[1..].iter().collect();
            declarations.sort_by_key(|row| self.rows.prefix(row));
            [&node[0]].into_iter().chain(declarations).try_for_each(|row| {
                let (entry, prefix, value) = (row.entry, self.rows.prefix(row), self.rows.value(row));
                take(&NodeRow {
                    maxorder: entry.max,
                    name: entry.name(),
                    prefix,
                    value,
                    ..NodeRow::blank(entry.kind(), entry.order)
                })
            })
        })
    }
}
