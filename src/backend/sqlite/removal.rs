//! Removing documents' nodes.

use std::borrow::Borrow;

use rusqlite::Connection;

use super::catalog::Catalog;
use super::documents::require_document;
use super::sources::Sources;
use super::transaction::Writing;
use super::{Database, levels};
use crate::model::{DocumentRange, Span, merge_spans};
use crate::{Order, Result};

/// A document with this many numbers is deleted at once, so that its successor can have its pages.
const LARGE_DOCUMENT: i64 = 200_000;
/// Smaller ones wait until they have this part of the store's numbers, which bounds the file's growth.
const WAITING_SHARE: i64 = 16;

impl<C: Borrow<Connection>> Database<C> {
    pub(crate) fn remove(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        let writing = self.write()?;
        let documents = names
            .into_iter()
            .map(|name| require_document(&writing, name.as_ref()))
            .collect::<Result<Vec<_>>>()?;
        let (mut catalog, sources) = (Catalog::open(self.connection())?, Sources::open(self.connection())?);
        let mut removal = Removal::default();
        documents.iter().try_for_each(|&document| removal.clear(&writing, &mut catalog, document))?;
        // The nodes go first, since a cascade from them may remove what refers to their document.
        removal.finish(&writing, &mut catalog)?;
        for document in documents {
            sources.forget(document.id)?;
            writing.prepare_cached("DELETE FROM main.document WHERE docID = ?1")?.execute([document.id])?;
        }
        catalog.finish()?;
        writing.commit()
    }
}

/// Deletes the nodes of many documents together. A block holds nodes of hundreds of small documents, and one
/// at a time it would be rewritten for each.
#[derive(Default)]
pub(super) struct Removal {
    /// The ranges of the documents whose nodes are still there.
    waiting: Vec<Span>,
    waiting_numbers: i64,
}

impl Removal {
    /// Deletes all of a document but its own row, by [`finish`](Self::finish) at the latest.
    pub(super) fn clear(
        &mut self,
        writing: &Writing<'_>,
        catalog: &mut Catalog<'_>,
        document: DocumentRange,
    ) -> Result<()> {
        if writing.meta.is_fresh() {
            levels::forget_document(writing, document.id)?;
        }
        let numbers = document.max.0.saturating_sub(document.order.0);
        writing.text_changes.note(document.order, document.max);
        self.waiting.push((document.order, document.max));
        self.waiting_numbers = self.waiting_numbers.saturating_add(numbers);
        let is_due = numbers >= LARGE_DOCUMENT
            || self.waiting_numbers >= LARGE_DOCUMENT.max(writing.meta.next_order / WAITING_SHARE);
        // A user's trigger must see the old rows go before the new ones come.
        if is_due || writing.fires_triggers() {
            self.finish(writing, catalog)?;
        }
        let sql = "DELETE FROM main.twigsql_id_declaration WHERE docID = ?1";
        writing.prepare_cached(sql)?.execute([document.id])?;
        Ok(())
    }

    pub(super) fn finish(&mut self, writing: &Writing<'_>, catalog: &mut Catalog<'_>) -> Result<()> {
        // Documents that follow one another make one range.
        let ranges = merge_spans(std::mem::take(self).waiting);
        if writing.meta.is_fresh() {
            writing.blocks().forget(&ranges)?;
        }
        ranges.into_iter().try_for_each(|(first, last)| delete_rows(writing, catalog, first, last))
    }
}

/// Deletes the nodes numbered `first..=last` from the base tables and the paths' counts.
pub(super) fn delete_rows(
    connection: &Connection,
    catalog: &mut Catalog<'_>,
    first: Order,
    last: Order,
) -> Result<()> {
    for table in ["element", "attribute"] {
        let sql = format!(r#"SELECT pathID FROM main.{table} WHERE "order" BETWEEN ?1 AND ?2"#);
        for path in connection.prepare_cached(&sql)?.query_map((first, last), |row| row.get(0))? {
            catalog.count(path?, -1);
        }
    }
    for table in ["element", "attribute", "value", "twigsql_namespace"] {
        let sql = format!(r#"DELETE FROM main.{table} WHERE "order" BETWEEN ?1 AND ?2"#);
        connection.prepare_cached(&sql)?.execute((first, last))?;
    }
    Ok(())
}
