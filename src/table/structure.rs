//! The rows of `path` and `name` as a tree, whichever database they come from.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::nil;
use crate::model::{PathId, PathRow};
use crate::xml::XML_NAMESPACE;
use crate::xpath::{Bindings, DEFAULT_PREFIX};
use crate::{Error, NodeKind, Result};

/// A store's paths. Each is known by its index, and comes after its parent.
pub(crate) struct Structure {
    /// The first is the document node's.
    pub paths: Vec<PathRow>,
    pub parents: Vec<usize>,
    /// Attributes first, and otherwise in the order that the loads met them.
    pub children: Vec<Vec<usize>>,
    /// The (prefix, URI) pairs that the documents declare.
    pub declared: Vec<(String, String)>,
    /// Some paths have been taken out of `children`.
    pub(super) is_narrowed: bool,
}

/// How a path recurs. A namesake is an element of the same name; one that is a leaf does not count.
#[derive(Clone, Copy, Default)]
pub(super) struct Nesting {
    pub holds_namesake: bool,
    /// How far above the nearest one is.
    pub levels_to_namesake: Option<usize>,
}

/// The prefix that an XPath can use for each namespace in a store.
pub(crate) struct Prefixes {
    pub by_uri: BTreeMap<String, Prefix>,
}

pub(crate) struct Prefix {
    pub name: String,
    /// No prefix of the documents stands for this namespace alone, so a query must bind this one.
    pub is_made_up: bool,
}

impl Structure {
    /// `rows` are in the order of their ids.
    pub(crate) fn new(rows: Vec<PathRow>, declared: Vec<(String, String)>) -> Result<Self> {
        let (id, (uri, local)) = (PathId::DOCUMENT, Default::default());
        let document = PathRow { id, parent: id, kind: NodeKind::Document, count: 0, uri, local };
        let mut structure = Self {
            paths: vec![document],
            parents: vec![0],
            children: vec![vec![]],
            declared,
            is_narrowed: false,
        };
        for row in rows {
            let parent = structure.index_of(row.parent)?;
            structure.children[parent].push(structure.paths.len());
            structure.children.push(Vec::new());
            structure.parents.push(parent);
            structure.paths.push(row);
        }
        for children in &mut structure.children {
            children.sort_by_key(|&child| structure.paths[child].kind != NodeKind::Attribute);
        }
        Ok(structure)
    }

    pub(crate) fn index_of(&self, id: PathId) -> Result<usize> {
        let found = self.paths.binary_search_by_key(&id, |path| path.id);
        found.map_err(|_| Error::Damaged(format!("pathID {id} has no row in path")))
    }

    /// Leaves only the paths that occur below some rows. `found` has each distinct path and kind of their
    /// nodes, and `below` is asked unless they are all the nodes of those paths.
    pub(crate) fn narrow(
        &mut self,
        found: &[(PathId, NodeKind)],
        rows: u64,
        below: impl FnOnce() -> Result<FxHashSet<PathId>>,
    ) -> Result<()> {
        let mut on_paths = 0;
        for &(path, _) in found {
            on_paths += self.paths[self.index_of(path)?].count;
        }
        self.is_narrowed = on_paths != rows || found.iter().any(|&(_, kind)| kind != NodeKind::Element);
        if self.is_narrowed {
            let below = below()?;
            for children in &mut self.children {
                children.retain(|&child| below.contains(&self.paths[child].id));
            }
        }
        Ok(())
    }

    pub(crate) fn is_attribute(&self, path: usize) -> bool {
        self.paths[path].kind == NodeKind::Attribute
    }

    pub(crate) fn has_child_elements(&self, path: usize) -> bool {
        self.children[path].last().is_some_and(|&child| !self.is_attribute(child))
    }

    pub(super) fn nesting(&self) -> Vec<Nesting> {
        let mut nesting = vec![Nesting::default(); self.paths.len()];
        let name = |path: usize| (&self.paths[path].local, &self.paths[path].uri);
        for inner in (1..self.paths.len()).filter(|&path| self.has_child_elements(path)) {
            if let Some((level, outer)) =
                self.ancestors(inner).enumerate().find(|&(_, outer)| name(outer) == name(inner))
            {
                nesting[outer].holds_namesake = true;
                nesting[inner].levels_to_namesake = Some(level + 1);
            }
        }
        nesting
    }

    /// From the parent up to the document's path.
    pub(super) fn ancestors(&self, path: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(path), |&path| (path > 0).then(|| self.parents[path])).skip(1)
    }

    /// The path from the root, as an XPath spells it.
    pub(crate) fn xpath(&self, path: usize, prefixes: &Prefixes) -> String {
        let upward = std::iter::once(path).chain(self.ancestors(path)).filter(|&path| path > 0);
        let steps: Vec<_> = upward.map(|path| prefixes.step(&self.paths[path])).collect();
        steps.iter().rev().flat_map(|step| ["/", step]).collect()
    }

    /// Takes the attributes `xsi:nil` out of `children`, and returns whether there were any.
    pub(super) fn hide_nil_attributes(&mut self) -> bool {
        let is_nil =
            |path: &PathRow| path.kind == NodeKind::Attribute && nil::is_attribute(&path.uri, &path.local);
        for children in &mut self.children {
            children.retain(|&child| !is_nil(&self.paths[child]));
        }
        self.paths.iter().any(is_nil)
    }

    /// Prefers the caller's prefixes, and then those of the documents.
    pub(crate) fn prefixes(&self, given: &Bindings) -> Prefixes {
        let mut declared: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        for (prefix, uri) in self.declared.iter().filter(|(prefix, _)| prefix != DEFAULT_PREFIX) {
            declared
                .entry(if prefix.is_empty() { DEFAULT_PREFIX } else { prefix })
                .or_default()
                .push(uri.clone());
        }
        declared.retain(|prefix, _| !given.namespaces.contains_key(*prefix));
        let known = given.namespaces.iter().map(|(prefix, uris)| (prefix.as_str(), uris));
        let known: Vec<_> = known.chain(declared.iter().map(|(prefix, uris)| (*prefix, uris))).collect();
        let mut only_meaning = BTreeMap::from([(XML_NAMESPACE, "xml")]);
        for (prefix, uris) in &known {
            if let [uri] = uris.as_slice() {
                only_meaning.entry(uri).or_insert(prefix);
            }
        }
        let taken: BTreeSet<&str> = known.iter().map(|(prefix, _)| *prefix).collect();
        let mut unused =
            (1..).map(|number| format!("ns{number}")).filter(|name| !taken.contains(name.as_str()));
        let mut by_uri = BTreeMap::new();
        for path in self.paths.iter().filter(|path| !path.uri.is_empty()) {
            if !by_uri.contains_key(&path.uri) {
                let known = only_meaning.get(path.uri.as_str()).map(|&prefix| prefix.to_owned());
                let is_made_up = known.is_none();
                let name = known.or_else(|| unused.next()).unwrap_or_default();
                by_uri.insert(path.uri.clone(), Prefix { name, is_made_up });
            }
        }
        Prefixes { by_uri }
    }
}

impl Prefixes {
    pub(crate) fn of(&self, path: &PathRow) -> Option<&str> {
        self.by_uri.get(&path.uri).map(|prefix| prefix.name.as_str())
    }

    /// The last step of the path, as an XPath spells it: `title`, `dc:title` or `@id`.
    pub(crate) fn step(&self, path: &PathRow) -> String {
        let axis = if path.kind == NodeKind::Attribute { "@" } else { "" };
        match self.of(path) {
            Some(prefix) => format!("{axis}{prefix}:{}", path.local),
            None => format!("{axis}{}", path.local),
        }
    }
}
