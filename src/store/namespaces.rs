//! The namespaces in scope on an element.

use std::collections::BTreeMap;
use std::rc::Rc;

use rusqlite::Connection;

use super::{Entry, in_main};
use crate::xml::XML_NAMESPACE;
use crate::{DocId, Order, Result};

/// (prefix, URI) pairs, sorted by prefix. The default namespace has the empty prefix.
pub(crate) type InScope = Rc<[(String, String)]>;

/// Remembers the ancestors of the last element asked about, so that elements asked about in
/// document order cost one look-up each.
#[derive(Default)]
pub(crate) struct Scopes {
    ancestors: Vec<(Entry, InScope)>,
    /// The scope outside all elements, and whether the store has any declaration.
    outermost: Option<(InScope, bool)>,
}

impl Scopes {
    pub(crate) fn of(&mut self, connection: &Connection, element: Order) -> Result<InScope> {
        let (outermost, has_declarations) = match &self.outermost {
            Some(known) => known.clone(),
            None => {
                let any = connection.prepare_cached("SELECT 1 FROM main.twigsql_namespace")?.exists([])?;
                self.outermost.insert((Rc::from([("xml".to_owned(), XML_NAMESPACE.to_owned())]), any)).clone()
            }
        };
        if !has_declarations {
            return Ok(outermost);
        }
        while self
            .ancestors
            .pop_if(|(ancestor, _)| !(ancestor.order..=ancestor.max).contains(&element))
            .is_some()
        {}
        let known = self.ancestors.last().map(|(ancestor, _)| ancestor.order);
        let mut between = Vec::new();
        let mut next = Some(element);
        while let Some(order) = next.filter(|&order| Some(order) > known) {
            let entry = Entry::read(connection, order)?;
            next = entry.parent_order();
            between.push(entry);
        }
        let mut scope = self.ancestors.last().map_or(outermost, |(_, scope)| scope.clone());
        let mut declared = connection
            .prepare_cached(r#"SELECT prefix, uri FROM main.twigsql_namespace WHERE "order" = ?1"#)?;
        for entry in between.into_iter().rev() {
            let own = declared.query_map([entry.order], |row| Ok((row.get(0)?, row.get(1)?)))?;
            let own: Vec<(String, String)> = own.collect::<rusqlite::Result<_>>()?;
            if !own.is_empty() {
                let merged: BTreeMap<_, _> = scope.iter().cloned().chain(own).collect();
                scope = merged.into_iter().filter(|(_, uri)| !uri.is_empty()).collect();
            }
            self.ancestors.push((entry, scope.clone()));
        }
        Ok(scope)
    }

    /// The prefix and the URI of a namespace node.
    pub(crate) fn binding(&mut self, connection: &Connection, node: &Entry) -> Result<(String, String)> {
        Ok(self.of(connection, node.order)?.get(node.namespace_index()).cloned().unwrap_or_default())
    }
}

/// The URIs that the stored documents, or one of them, bind a prefix to.
pub(crate) fn declared_uris(
    connection: &Connection,
    prefix: &str,
    document: Option<DocId>,
) -> Result<Vec<String>> {
    let mut statement = connection.prepare_cached(&in_main(DECLARED_URIS))?;
    let uris = statement.query_map((prefix, document), |row| row.get(0))?;
    Ok(uris.collect::<rusqlite::Result<_>>()?)
}

/// The statement of [`declared_uris`], in either dialect.
pub(crate) const DECLARED_URIS: &str = concat!(
    "SELECT DISTINCT uri FROM (",
    include_str!("../../sql/prefixes.sql"),
    ") AS bound WHERE prefix = $1 AND ($2 IS NULL OR docID = $2) ORDER BY uri LIMIT 10"
);
