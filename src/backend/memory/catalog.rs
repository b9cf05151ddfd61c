//! The names, paths and namespace declarations of all that has been read, whether it was kept or not.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::DocId;
use crate::backend::sql::URIS_LISTED;
use crate::ingest::PathKey;
use crate::model::{ExpandedName, NameId, PathId, PathRow};

/// Names and paths are each at their id less one.
#[derive(Clone, Default)]
pub(crate) struct Catalog {
    pub names: Vec<Arc<ExpandedName>>,
    pub paths: Vec<PathKey>,
    /// Each distinct one, apart from `xmlns=""`.
    pub declarations: Vec<Declaration>,
    /// How many nodes each path has. Empty until all is read.
    pub counts: Vec<u64>,
}

#[derive(Clone)]
pub(crate) struct Declaration {
    pub prefix: String,
    pub uri: String,
    pub is_on_root: bool,
    /// Set only for a document that a query may start from by name.
    pub document: Option<DocId>,
}

impl Catalog {
    pub(crate) fn name(&self, id: NameId) -> &Arc<ExpandedName> {
        &self.names[id.0 as usize - 1]
    }

    pub(crate) fn path(&self, id: PathId) -> PathKey {
        self.paths[id.0 as usize - 1]
    }

    /// Until all is read, each path counts as having more nodes than any query has found on it.
    pub(crate) fn path_rows(&self) -> Vec<PathRow> {
        let counts = self.counts.iter().copied().chain(std::iter::repeat(u32::MAX.into()));
        let rows = (1..).zip(&self.paths).zip(counts).map(|((id, &(parent, name, kind)), count)| {
            let ExpandedName { uri, local } = &**self.name(name);
            PathRow { id: PathId(id), parent, kind, count, uri: uri.clone(), local: local.clone() }
        });
        rows.collect()
    }

    /// The declarations that a query's prefixes go by, by the rule of `sql/prefixes.sql`.
    fn governing(&self) -> impl Iterator<Item = &Declaration> {
        let all = || self.declarations.iter();
        let has_root_default = all().any(|declared| declared.prefix.is_empty() && declared.is_on_root);
        all().filter(move |declared| !declared.prefix.is_empty() || !has_root_default || declared.is_on_root)
    }

    pub(crate) fn declared_prefixes(&self) -> Vec<(String, String)> {
        let pairs: BTreeSet<_> = self.governing().map(|declared| (&declared.prefix, &declared.uri)).collect();
        pairs.into_iter().map(|(prefix, uri)| (prefix.clone(), uri.clone())).collect()
    }

    pub(crate) fn declared_uris(&self, prefix: &str, document: Option<DocId>) -> Vec<String> {
        let is_wanted = |declared: &&Declaration| {
            declared.prefix == prefix && (document.is_none() || declared.document == document)
        };
        let uris: BTreeSet<_> = self.governing().filter(is_wanted).map(|declared| &declared.uri).collect();
        uris.into_iter().take(URIS_LISTED).cloned().collect()
    }
}
