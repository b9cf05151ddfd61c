//! What a load must know of the store. It is read once, so that no document waits for a round trip.

use rustc_hash::FxHashMap;

use super::copy::Field::{Big, Integer, Null, Text};
use super::copy::{Rows, Table};
use super::cursor::{get, kind, small};
use super::documents::Replacement;
use super::session::{Session, statement};
use crate::ids::{NameId, PathId};
use crate::shred::{Numbering, Shredded};
use crate::store::Span;
use crate::{DocId, Error, NodeKind, Order, Result};

#[derive(Default)]
pub(super) struct Catalog {
    /// Each document's id, and whether this load brought it.
    documents: FxHashMap<String, (DocId, bool)>,
    names: FxHashMap<(String, String), NameId>,
    paths: FxHashMap<(PathId, NameId, NodeKind), PathId>,
    last_name: u32,
    last_path: u32,
    next_order: i64,
    next_document: i64,
    /// Additions to `nodecount` that are not stored yet.
    counts: FxHashMap<PathId, i64>,
}

impl Catalog {
    pub(super) async fn read(session: &mut Session<'_>) -> Result<Self> {
        let mut catalog = Self {
            next_order: session.meta("next_order").await?,
            next_document: session.meta("next_document").await?,
            ..Self::default()
        };
        for row in session.run("SELECT name, docID FROM document").await? {
            catalog.documents.insert(get(&row, 0)?, (DocId(get(&row, 1)?), false));
        }
        for row in session.run("SELECT nameID, uri, local FROM name").await? {
            let id = small(&row, 0)?;
            catalog.last_name = catalog.last_name.max(id);
            catalog.names.insert((get(&row, 1)?, get(&row, 2)?), NameId(id));
        }
        for row in session.run("SELECT pathID, parentID, nameID, kind FROM path").await? {
            let id = small(&row, 0)?;
            catalog.last_path = catalog.last_path.max(id);
            catalog
                .paths
                .insert((PathId(small(&row, 1)?), NameId(small(&row, 2)?), kind(&row, 3)?), PathId(id));
        }
        Ok(catalog)
    }

    /// The document of this name, and whether this load brought it.
    pub(super) fn document(&self, name: &str) -> Option<(DocId, bool)> {
        self.documents.get(name).copied()
    }

    /// Gives a document its id and the next range of numbers, and adds all its rows but its nodes'.
    /// If it is stored already, its own row goes to `replaced`.
    pub(super) fn admit(
        &mut self,
        document: &Shredded,
        gap: u32,
        rows: &mut Rows,
        replaced: &mut Vec<Replacement>,
    ) -> Result<(DocId, Numbering)> {
        let order = Order(self.next_order);
        let maxorder = document.maxorder(order, gap).ok_or_else(Error::out_of_numbers)?;
        self.next_order = maxorder.0 + 1;
        let id = self.document(&document.name).map(|(id, _)| id).unwrap_or_else(|| {
            self.next_document += 1;
            DocId(self.next_document - 1)
        });
        let prolog = &document.prolog;
        if self.documents.insert(document.name.clone(), (id, true)).is_some() {
            let span = Span { id, order, max: maxorder };
            replaced.push(Replacement {
                span,
                gap,
                standalone: prolog.standalone,
                doctype: prolog.doctype.clone(),
            });
        } else {
            let standalone = prolog.standalone.map_or(Null, |standalone| Integer(standalone.into()));
            let (name, doctype) = (Text(&document.name), prolog.doctype.as_deref().map_or(Null, Text));
            rows.push(
                Table::Document,
                &[Big(id.0), name, Big(order.0), Big(maxorder.0), Big(gap.into()), standalone, doctype],
            );
        }
        for (element, attribute) in &prolog.id_declarations {
            rows.push(Table::IdDeclaration, &[Big(id.0), Text(element), Text(attribute)]);
        }
        let names = document.names.iter().map(|name| self.name(name, rows)).collect::<Result<Vec<_>>>()?;
        Ok((id, Numbering { order, gap, names, paths: Vec::new() }))
    }

    fn name(&mut self, name: &(String, String), rows: &mut Rows) -> Result<NameId> {
        if let Some(&id) = self.names.get(name) {
            return Ok(id);
        }
        let id = NameId(next(&mut self.last_name, "names")?);
        rows.push(Table::Name, &[Big(id.0.into()), Text(&name.0), Text(&name.1)]);
        self.names.insert(name.clone(), id);
        Ok(id)
    }

    /// Adds the first of a document's paths that `numbering` lacks, and counts its nodes. They come
    /// one at a time because a deep document's, spelled out, can be far larger than the document.
    pub(super) fn admit_path(
        &mut self,
        document: &Shredded,
        numbering: &mut Numbering,
        rows: &mut Rows,
    ) -> Result<()> {
        let path = &document.paths[numbering.paths.len()];
        let ((parent, name, _), count) = (numbering.key_of(path), path.count as i64);
        if let Some(&id) = self.paths.get(&(parent, name, path.kind)) {
            *self.counts.entry(id).or_default() += count;
            numbering.paths.push(id);
            return Ok(());
        }
        let id = PathId(next(&mut self.last_path, "paths")?);
        self.paths.insert((parent, name, path.kind), id);
        numbering.paths.push(id);
        let [id, parent, name, depth] = [id.0, parent.0, name.0, path.depth].map(|number| Big(number.into()));
        let spelling = document.spell(path);
        rows.push(
            Table::Path,
            &[id, Text(&spelling), parent, name, Integer(path.kind as i32), depth, Big(count)],
        );
        Ok(())
    }

    /// Stores the counts and the next numbers.
    pub(super) async fn store(self, session: &mut Session<'_>) -> Result<()> {
        let (paths, counts): (Vec<i64>, Vec<i64>) =
            self.counts.into_iter().map(|(path, count)| (i64::from(path.0), count)).unzip();
        let add = "UPDATE path SET nodecount = nodecount + more FROM unnest($1, $2) AS added (id, more)
                   WHERE pathID = id";
        session.execute(statement(add).bind(paths).bind(counts)).await?;
        let advance = "UPDATE twigsql_meta SET value = CASE key WHEN 'next_order' THEN $1 ELSE $2 END
                       WHERE key IN ('next_order', 'next_document')";
        session.execute(statement(advance).bind(self.next_order).bind(self.next_document)).await.map(drop)
    }
}

fn next(last: &mut u32, what: &str) -> Result<u32> {
    *last = last.checked_add(1).ok_or_else(|| Error::too_many(u32::MAX, what))?;
    Ok(*last)
}
