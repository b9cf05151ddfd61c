//! The names that a reading has met, for the command's notes.

use std::collections::BTreeSet;

use super::reader::Reader;
use crate::backend::{MOST_PATHS_SEARCHED, NodeName, Vocabulary};
use crate::model::PathId;
use crate::xml::XML_NAMESPACE;
use crate::{NodeKind, Result};

impl Vocabulary for Reader {
    fn is_complete(&self) -> bool {
        self.0.known().is_some_and(|known| known.is_complete)
    }

    fn names(&self, local: Option<&str>) -> Result<Vec<NodeName>> {
        let catalog = self.0.catalog();
        let all =
            catalog.paths.iter().map(|&(_, name, kind)| (catalog.name(name), kind == NodeKind::Attribute));
        let wanted = all.filter(|(name, _)| local.is_none_or(|local| name.local == local));
        let sorted: BTreeSet<_> =
            wanted.map(|(name, is_attribute)| (&name.local, &name.uri, is_attribute)).collect();
        let name = |(local, uri, is_attribute): (&String, &String, _)| NodeName {
            uri: uri.clone(),
            local: local.clone(),
            is_attribute,
        };
        Ok(sorted.into_iter().map(name).collect())
    }

    fn parents(&self, local: &str, is_attribute: bool) -> Result<Option<Vec<(String, String)>>> {
        let catalog = self.0.catalog();
        let local_of = |path: PathId| match path {
            PathId::DOCUMENT => String::new(),
            _ => catalog.name(catalog.path(path).1).local.clone(),
        };
        let paths = catalog.paths.iter().filter(|&&(_, name, kind)| {
            catalog.name(name).local == local && (kind == NodeKind::Attribute) == is_attribute
        });
        let pairs = paths.map(|&(parent, name, _)| (catalog.name(name).uri.clone(), local_of(parent)));
        Ok((catalog.paths.len() <= MOST_PATHS_SEARCHED).then(|| pairs.collect()))
    }

    fn roots(&self) -> Result<Vec<String>> {
        let catalog = self.0.catalog();
        let roots = catalog.paths.iter().filter(|path| path.0 == PathId::DOCUMENT);
        Ok(roots.map(|path| catalog.name(path.1).local.clone()).collect())
    }

    /// Only the document that the query started from is asked about.
    fn namespaces_in(&self, _document: &str, local: &str) -> Result<Vec<String>> {
        let (known, catalog) = (self.0.known(), self.0.catalog());
        let paths =
            known.iter().filter(|known| known.is_complete).flat_map(|known| &known.census.paths_in_start);
        let elements = paths.map(|&path| catalog.path(path)).filter(|path| path.2 == NodeKind::Element);
        Ok(elements
            .map(|path| catalog.name(path.1))
            .filter(|name| name.local == local)
            .map(|name| name.uri.clone())
            .collect())
    }

    fn declared_prefixes(&self) -> Result<Vec<(String, String)>> {
        Ok(self.0.catalog().declared_prefixes())
    }

    fn has_document(&self, name: &str) -> Result<bool> {
        Ok(self.0.known().is_some_and(|known| known.census.documents.contains(name)))
    }

    fn documents(&self) -> Result<Vec<String>> {
        Ok(self.0.known().iter().flat_map(|known| known.census.documents.all()).collect())
    }

    fn has_ids(&self) -> Result<bool> {
        let has_declarations = self.0.known().is_some_and(|known| known.census.has_id_declarations);
        Ok(has_declarations || self.names(Some("id"))?.iter().any(|name| name.uri == XML_NAMESPACE))
    }
}
