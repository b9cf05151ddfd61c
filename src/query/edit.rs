//! Editing the nodes that a query selects.

use std::borrow::Borrow;

use rusqlite::Connection;

use super::Query;
use crate::store::{Entry, Writing};
use crate::xml::can_bind;
use crate::xpath::DEFAULT_PREFIX;
use crate::{Edit, EditReport, Result, Store};

impl<C: Borrow<Connection>> Store<C> {
    /// Makes an edit at every node that `query` selects, in one transaction: after an error nothing has changed.
    ///
    /// To make room, an edit that adds nodes may give others a new [`Order`](crate::Order). That is rare,
    /// and stays near the edit, in a document that was loaded with a [gap](crate::LoadOptions::gap).
    ///
    /// ```
    /// use twigsql::{Edit, Input, LoadOptions, Position, Query, Store};
    ///
    /// let mut store = Store::in_memory()?;
    /// store.load(Input::text("list.xml", "<list><a/></list>"), &LoadOptions::default().gap(1000))?;
    /// let report = store.edit(&Query::new("//a")?, &Edit::insert("<b>new</b>", Position::After))?;
    /// assert_eq!(report.nodes, 1);
    /// assert_eq!(store.query("/list")?.next().unwrap()?.xml()?, "<list><a/><b>new</b></list>");
    /// # Ok::<(), twigsql::Error>(())
    /// ```
    pub fn edit(&mut self, query: &Query, edit: &Edit) -> Result<EditReport> {
        if edit.dry_run {
            let snapshot = self.snapshot()?;
            return edit.vet(&snapshot, &self.targets(query)?);
        }
        let mut writing = Writing::begin(self.connection())?;
        let targets = self.targets(query)?;
        let mut report = edit.vet(&writing, &targets)?;
        let bound =
            query.options.bindings.namespaces.iter().filter_map(|(prefix, uris)| match uris.as_slice() {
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
        self.evaluate(query)?.into_nodes()?.map(|node| Ok(node?.entry)).collect()
    }
}
