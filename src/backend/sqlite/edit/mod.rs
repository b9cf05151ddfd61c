//! Changing stored documents in place. docs/editing.md explains the method.
//!
//! - A *target* is a node that the edit's XPath selects.
//! - A *window* is a run of neighbouring nodes that are renumbered to make room.
//! - A range is *dirty* while it is cut out of the packed streams.
//!
//! To insert `<b/>` into `<a/>`, `validate` checks the fragment, and `insert` takes numbers from the gap at the
//! place. If that is too narrow, `window` makes room, or failing that `relocate`. `breadth` gives `b` its
//! `gdorder`, and at the end `dirty` packs the changed ranges again.

mod actions;
mod breadth;
mod dirty;
mod doctype;
mod fragment;
mod insert;
mod names;
mod relocate;
mod request;
mod spacing;
mod tree;
mod validate;
mod window;

use std::borrow::Borrow;

use rusqlite::Connection;

pub use request::{Edit, EditReport, Position};

use self::dirty::Dirty;
use self::doctype::Dtd;
use self::fragment::Fragments;
use self::request::Action;
use self::spacing::Spacing;
use super::catalog::Catalog;
use super::documents::range_from_row;
use super::insert::Inserter;
use super::{Database, Writing, levels};
use crate::model::{Ancestry, DocumentRange, Entry, Scopes};
use crate::wording::GAP;
use crate::xml::can_bind;
use crate::xpath::DEFAULT_PREFIX;
use crate::{Error, Order, Query, Result};

/// (prefix, URI) pairs that the caller has bound, for use in new names.
pub(crate) type Bindings<'a> = &'a [(&'a str, &'a str)];

/// One edit's work, a document at a time.
struct Editor<'a> {
    connection: &'a Connection,
    catalog: Catalog<'a>,
    inserter: Inserter<'a>,
    dirty: Dirty<'a>,
    bindings: Bindings<'a>,
    fragments: Fragments,
    next_order: i64,
    renumbered: u64,
    /// The names of the documents that got a fresh range, and of those whose DOCTYPE was changed.
    moved: Vec<String>,
    overridden: Vec<String>,
    document: Edited,
}

/// The document that is being edited.
struct Edited {
    range: DocumentRange,
    name: String,
    gap: u32,
    /// Whether `twigsql_level` has it.
    is_listed: bool,
    dtd: Dtd,
    scopes: Scopes,
    /// The nodes to act on, in order. Renumbering keeps their numbers true.
    targets: Vec<Order>,
}

impl Edited {
    fn holding(connection: &Connection, node: Order) -> Result<Self> {
        let sql = r#"SELECT docID, "order", maxorder, name, gap, doctype FROM main.document
                     WHERE "order" <= ?1 ORDER BY "order" DESC LIMIT 1"#;
        let (range, name, gap, doctype) = (connection.prepare_cached(sql)?)
            .query_row([node], |row| Ok((range_from_row(row)?, row.get(3)?, row.get(4)?, row.get(5)?)))?;
        if range.max < node {
            return Err(Error::Damaged(format!("node {node} lies in no document")));
        }
        let (is_listed, dtd) =
            (levels::is_listed(connection, range.id)?, Dtd::read(connection, range.id, doctype)?);
        Ok(Self { range, name, gap, is_listed, dtd, scopes: Scopes::default(), targets: Vec::new() })
    }

    fn spacing(&self) -> Spacing {
        Spacing::new(self.gap, self.range.max.0 - self.range.order.0)
    }
}

impl<C: Borrow<Connection>> Database<C> {
    pub(crate) fn edit(&mut self, query: &Query, edit: &Edit) -> Result<EditReport> {
        if edit.dry_run {
            let snapshot = self.snapshot()?;
            return edit.validate(&snapshot, &self.targets(query)?);
        }
        let mut writing = self.write()?;
        let targets = self.targets(query)?;
        let mut report = edit.validate(&writing, &targets)?;
        let bound = query.bindings().namespaces.iter().filter_map(|(prefix, uris)| match uris.as_slice() {
            [uri] if !["", DEFAULT_PREFIX].contains(&prefix.as_str()) && can_bind(prefix, uri) => {
                Some((prefix.as_str(), uri.as_str()))
            }
            _ => None,
        });
        if !targets.is_empty() {
            edit.apply(&mut writing, &targets, &bound.collect::<Vec<_>>(), &mut report)?;
            writing.commit()?;
        }
        Ok(report)
    }

    fn targets(&self, query: &Query) -> Result<Vec<Entry>> {
        let mut targets = self.engine()?.select(query)?.collect::<Result<Vec<_>>>()?;
        // A sequence can have its nodes in any order, and with repeats.
        targets.sort_by_key(Entry::key);
        targets.dedup_by_key(|node| node.key());
        Ok(targets)
    }
}

impl Edit {
    /// Acts on `targets`, which are in document order and have been validated.
    fn apply(
        &self,
        writing: &mut Writing<'_>,
        targets: &[Entry],
        bindings: Bindings<'_>,
        report: &mut EditReport,
    ) -> Result<()> {
        let Some(first) = targets.first() else { return Ok(()) };
        let connection = writing.connection();
        let mut editor = Editor {
            connection,
            catalog: Catalog::open(connection)?,
            inserter: Inserter::new(writing),
            dirty: Dirty::new(writing.blocks()),
            bindings,
            fragments: Fragments::default(),
            next_order: writing.meta.next_order,
            renumbered: 0,
            moved: Vec::new(),
            overridden: Vec::new(),
            document: Edited::holding(connection, first.order)?,
        };
        editor.dirty.expect(targets.iter().map(|target| target.order))?;
        let mut rest = targets;
        while let Some(own) =
            rest.split_off(..rest.partition_point(|next| next.order <= editor.document.range.max))
        {
            editor.edit_document(&self.action, own)?;
            let Some(next) = rest.first() else { break };
            editor.document = Edited::holding(connection, next.order)?;
        }
        writing.meta.next_order = editor.next_order;
        editor
            .dirty
            .within(Order(0), Order(i64::MAX))
            .for_each(|(first, last)| writing.text_changes.note(first, last));
        editor.finish(report)
    }
}

impl Editor<'_> {
    fn edit_document(&mut self, action: &Action, targets: &[Entry]) -> Result<()> {
        match action {
            Action::Insert(xml, position) => {
                self.each(targets, |editor, index| editor.insert(index, xml, *position))?;
                self.place_breadth_first(*position)?;
            }
            Action::Delete => self.delete(targets)?,
            Action::Set(value) => self.set(targets, value)?,
            Action::Rename(name) => self.rename(targets, name)?,
            Action::SetAttribute(name, value) => {
                self.each(targets, |editor, index| editor.set_attribute(index, name, value))?;
                self.place_breadth_first(Position::Last)?;
            }
        }
        if self.document.dtd.store_overrides(self.connection, self.document.range.id)? {
            self.overridden.push(self.document.name.clone());
        }
        Ok(())
    }

    /// For an action that adds nodes, and so can renumber the targets: it gets each one's index.
    fn each(&mut self, targets: &[Entry], mut act: impl FnMut(&mut Self, usize) -> Result<()>) -> Result<()> {
        self.document.targets = targets.iter().map(|target| target.order).collect();
        (0..targets.len()).try_for_each(|index| act(self, index))
    }

    fn target(&self, index: usize) -> Result<Entry> {
        self.connection.entry(self.document.targets[index])
    }

    fn finish(self, report: &mut EditReport) -> Result<()> {
        let documents = |names: &[String]| match names {
            [] => None,
            [name] => Some(format!("{name:?}")),
            [name, others @ ..] => Some(format!("{name:?} and {} more", others.len())),
        };
        report.renumbered = self.renumbered;
        report.notices.extend(documents(&self.moved).map(|documents| {
            format!(
                "there was no room in {documents}, so every node got a new \"order\", with wide gaps, after the \
                 other documents; to avoid that, load with a {GAP} such as 1000"
            )
        }));
        report.notices.extend(documents(&self.overridden).map(|documents| {
            format!("the DOCTYPE of {documents} now cancels the attribute defaults that would have undone this edit")
        }));
        self.dirty.finish()?;
        self.catalog.finish()
    }
}
