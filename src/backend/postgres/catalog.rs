//! What a load must know of the store. It is read once, so that no document waits for a round trip.

use rustc_hash::FxHashMap;

use super::copy::Field::{Big, Integer, Null, Text};
use super::copy::{CopyTarget, Rows};
use super::cursor::{get, kind, small};
use super::documents::Replacement;
use super::session::{Session, statement};
use crate::ingest::{Dictionary, Interner, NewPath, PathKey, Shredded};
use crate::model::{DocumentRange, NameId, PathId};
use crate::{DocId, Error, Order, Result};

pub(super) struct Catalog {
    /// Each document's id, and whether this load brought it.
    documents: FxHashMap<String, (DocId, bool)>,
    pub interner: Interner<Preloaded>,
    next_order: i64,
    next_document: i64,
}

/// The names and paths that the store had, and the load's rows that are not sent yet.
#[derive(Default)]
pub(super) struct Preloaded {
    names: FxHashMap<(String, String), NameId>,
    paths: FxHashMap<PathKey, PathId>,
    pub unsent: Batch,
}

#[derive(Default)]
pub(super) struct Batch {
    /// Stored documents to empty before the rows go in.
    pub replaced: Vec<Replacement>,
    pub rows: Rows,
}

impl Dictionary for Preloaded {
    fn find_name(&self, name: &(String, String)) -> Result<Option<NameId>> {
        Ok(self.names.get(name).copied())
    }

    fn find_path(&self, key: PathKey) -> Result<Option<PathId>> {
        Ok(self.paths.get(&key).copied())
    }

    fn add_name(&mut self, id: NameId, (uri, local): &(String, String)) -> Result<()> {
        self.unsent.rows.push(CopyTarget::Name, &[Big(id.0.into()), Text(uri), Text(local)]);
        Ok(())
    }

    fn add_path(
        &mut self,
        NewPath { id, key: (parent, name, kind), spelling, depth, nodes }: NewPath,
    ) -> Result<()> {
        let [id, parent, name, depth] = [id.0, parent.0, name.0, depth].map(|number| Big(number.into()));
        self.unsent.rows.push(
            CopyTarget::Path,
            &[id, Text(&spelling), parent, name, Integer(kind as i32), depth, Big(nodes)],
        );
        Ok(())
    }
}

impl Catalog {
    pub(super) async fn read(session: &mut Session<'_>) -> Result<Self> {
        let (mut documents, mut known) = (FxHashMap::default(), Preloaded::default());
        for row in session.run("SELECT name, docID FROM document").await? {
            documents.insert(get(&row, 0)?, (DocId(get(&row, 1)?), false));
        }
        let (mut last_name, mut last_path) = (NameId(0), PathId(0));
        for row in session.run("SELECT nameID, uri, local FROM name ORDER BY 1").await? {
            last_name = NameId(small(&row, 0)?);
            known.names.insert((get(&row, 1)?, get(&row, 2)?), last_name);
        }
        for row in session.run("SELECT pathID, parentID, nameID, kind FROM path ORDER BY 1").await? {
            last_path = PathId(small(&row, 0)?);
            known.paths.insert((PathId(small(&row, 1)?), NameId(small(&row, 2)?), kind(&row, 3)?), last_path);
        }
        let (next_order, next_document) =
            (session.meta("next_order").await?, session.meta("next_document").await?);
        Ok(Self {
            documents,
            interner: Interner::new(known, last_name, last_path),
            next_order,
            next_document,
        })
    }

    pub(super) fn unsent(&mut self) -> &mut Batch {
        &mut self.interner.dictionary.unsent
    }

    /// The document of this name, and whether this load brought it.
    pub(super) fn document(&self, name: &str) -> Option<(DocId, bool)> {
        self.documents.get(name).copied()
    }

    /// Gives a document its id and the next range of numbers, and adds or replaces its own row.
    pub(super) fn admit(&mut self, document: &Shredded, gap: u32) -> Result<(DocId, Order)> {
        let order = Order(self.next_order);
        let maxorder = document.maxorder(order, gap).ok_or_else(Error::out_of_numbers)?;
        self.next_order = maxorder.0 + 1;
        let id = self.document(&document.name).map(|(id, _)| id).unwrap_or_else(|| {
            self.next_document += 1;
            DocId(self.next_document - 1)
        });
        let (prolog, Batch { replaced, rows }) = (&document.prolog, &mut self.interner.dictionary.unsent);
        if self.documents.insert(document.name.clone(), (id, true)).is_some() {
            let range = DocumentRange { id, order, max: maxorder };
            replaced.push(Replacement {
                range,
                gap,
                standalone: prolog.standalone,
                doctype: prolog.doctype.clone(),
            });
        } else {
            let standalone = prolog.standalone.map_or(Null, |standalone| Integer(standalone.into()));
            let (name, doctype) = (Text(&document.name), prolog.doctype.as_deref().map_or(Null, Text));
            rows.push(
                CopyTarget::Document,
                &[Big(id.0), name, Big(order.0), Big(maxorder.0), Big(gap.into()), standalone, doctype],
            );
        }
        for (element, attribute) in &prolog.id_declarations {
            rows.push(CopyTarget::IdDeclaration, &[Big(id.0), Text(element), Text(attribute)]);
        }
        Ok((id, order))
    }

    /// Stores the counts and the next numbers.
    pub(super) async fn store(self, session: &mut Session<'_>) -> Result<()> {
        let (paths, counts): (Vec<i64>, Vec<i64>) =
            self.interner.count_changes().into_iter().map(|(path, count)| (i64::from(path.0), count)).unzip();
        let add = "UPDATE path SET nodecount = nodecount + more FROM unnest($1, $2) AS added (id, more)
                   WHERE pathID = id";
        session.execute(statement(add).bind(paths).bind(counts)).await?;
        let advance = "UPDATE twigsql_meta SET value = CASE key WHEN 'next_order' THEN $1 ELSE $2 END
                       WHERE key IN ('next_order', 'next_document')";
        session.execute(statement(advance).bind(self.next_order).bind(self.next_document)).await.map(drop)
    }
}
