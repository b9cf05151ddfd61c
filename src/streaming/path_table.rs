//! Giving ids to names and paths as they are read, and counting the nodes on each path.

use std::io;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::automaton::{Automaton, State, Treatment};
use super::parcel::{CatalogLengths, CatalogUpdate};
use super::pattern::Patterns;
use crate::backend::memory::{Catalog, Declaration};
use crate::ingest::PathKey;
use crate::model::{ExpandedName, NameId, PathId, Tag};
use crate::xml::Name;
use crate::{DocId, Error, NodeKind};

/// The cache of recent paths has two to this power of slots.
const RECENT_BITS: u32 = 12;
/// A local name up to this long is all in its key.
const SHORT_NAME: usize = 16;

/// All that a document adds can be taken back until it is committed.
pub(super) struct PathTable {
    catalog: Catalog,
    /// By id, so the first is the document node's.
    pub paths: Vec<Path>,
    automaton: Automaton,
    name_ids: FxHashMap<Box<str>, NameId>,
    path_ids: FxHashMap<PathKey, PathId>,
    declaration_indexes: FxHashMap<(Box<str>, bool, Option<DocId>), usize>,
    /// Nearly every element and attribute is found here, without hashing its name.
    recent: Box<[(RecentKey, PathId); 1 << RECENT_BITS]>,
    /// The paths that have nodes in the open document.
    pub in_document: Vec<PathId>,
    committed: CatalogLengths,
    sent: CatalogLengths,
    key: String,
}

pub(super) struct Path {
    pub tag: Tag,
    pub treatment: Treatment,
    pub has_sample: bool,
    state: State,
    /// Its nodes in the documents that are committed, and in the open one.
    earlier_nodes: u64,
    new_nodes: u64,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct RecentKey {
    /// The first and the last bytes of the local name.
    ends: [u64; 2],
    /// The parent's id, the kind, and the lengths of the local name and the URI. No node's is zero.
    place: u64,
}

impl PathTable {
    pub(super) fn new(patterns: Patterns) -> Self {
        let mut automaton = Automaton::new(patterns);
        let document = Path::new(Tag::new(NodeKind::Document, NameId(0)), automaton.start());
        let (catalog, name_ids, path_ids, declaration_indexes, in_document, committed, sent, key) =
            Default::default();
        let (paths, recent) = (vec![document], Box::new([Default::default(); _]));
        Self {
            catalog,
            paths,
            automaton,
            name_ids,
            path_ids,
            declaration_indexes,
            recent,
            in_document,
            committed,
            sent,
            key,
        }
    }

    /// Counts an element or an attribute on its path.
    #[inline(always)]
    pub(super) fn count(
        &mut self,
        parent: PathId,
        kind: NodeKind,
        name: Name<'_>,
    ) -> io::Result<(PathId, &Path)> {
        let key = RecentKey::of(parent, kind, name);
        let (recent, mut id) = self.recent[key.slot()];
        if recent != key
            || (name.local.len() > SHORT_NAME || !name.uri.is_empty()) && !self.is_named(id, name)
        {
            id = self.intern_path(parent, kind, name)?;
            self.recent[key.slot()] = (key, id);
        }
        let path = &mut self.paths[id.0 as usize];
        if path.new_nodes == 0 {
            self.in_document.push(id);
        }
        path.new_nodes += 1;
        Ok((id, path))
    }

    fn is_named(&self, path: PathId, name: Name<'_>) -> bool {
        let own = self.catalog.name(self.paths[path.0 as usize].tag.name());
        own.uri == name.uri && (name.local.len() <= SHORT_NAME || own.local == name.local)
    }

    #[inline(never)]
    fn intern_path(&mut self, parent: PathId, kind: NodeKind, name: Name<'_>) -> io::Result<PathId> {
        let key = (parent, self.intern_name(name.uri, name.local)?, kind);
        if let Some(&id) = self.path_ids.get(&key) {
            return Ok(id);
        }
        let (id, tag) = (PathId(within(self.paths.len(), u32::MAX, "paths")?), Tag::new(kind, key.1));
        let next = self.automaton.next(self.paths[parent.0 as usize].state, tag, name.local);
        self.paths.push(Path::new(tag, next));
        self.catalog.paths.push(key);
        self.path_ids.insert(key, id);
        Ok(id)
    }

    pub(super) fn intern_name(&mut self, uri: &str, local: &str) -> io::Result<NameId> {
        let key = if uri.is_empty() { local } else { pair(&mut self.key, local, uri) };
        if let Some(&id) = self.name_ids.get(key) {
            return Ok(id);
        }
        let id = NameId(within(self.catalog.names.len() + 1, Tag::MAX_NAME, "names")?);
        self.name_ids.insert(key.into(), id);
        self.catalog.names.push(Arc::new(ExpandedName { uri: uri.to_owned(), local: local.to_owned() }));
        Ok(id)
    }

    pub(super) fn declare(&mut self, prefix: &str, uri: &str, is_on_root: bool, document: Option<DocId>) {
        let (key, declarations) =
            ((pair(&mut self.key, prefix, uri).into(), is_on_root, document), &mut self.catalog.declarations);
        self.declaration_indexes.entry(key).or_insert_with(|| {
            declarations.push(Declaration {
                prefix: prefix.to_owned(),
                uri: uri.to_owned(),
                is_on_root,
                document,
            });
            declarations.len() - 1
        });
    }

    /// Returns how many elements and attributes the document has.
    pub(super) fn commit(&mut self) -> (u64, u64) {
        let (mut elements, mut attributes) = (0, 0);
        for id in self.in_document.drain(..) {
            let path = &mut self.paths[id.0 as usize];
            let is_element = self.catalog.path(id).2 == NodeKind::Element;
            *if is_element { &mut elements } else { &mut attributes } += path.new_nodes;
            path.earlier_nodes += std::mem::take(&mut path.new_nodes);
        }
        self.committed = CatalogLengths::of(&self.catalog);
        (elements, attributes)
    }

    pub(super) fn roll_back(&mut self) {
        self.in_document.drain(..).for_each(|id| self.paths[id.0 as usize].new_nodes = 0);
        let kept = self.committed;
        if kept != CatalogLengths::of(&self.catalog) {
            self.name_ids.retain(|_, id| id.0 as usize <= kept.names);
            self.path_ids.retain(|_, id| id.0 as usize <= kept.paths);
            self.declaration_indexes.retain(|_, index| *index < kept.declarations);
            self.paths.truncate(kept.paths + 1);
            self.recent.fill(Default::default());
            self.automaton.forget_names();
            kept.truncate(&mut self.catalog);
            self.sent = self.sent.min(kept);
        }
    }

    /// What the catalog has gained since the last call.
    pub(super) fn update(&mut self) -> CatalogUpdate {
        CatalogUpdate::since(
            std::mem::replace(&mut self.sent, CatalogLengths::of(&self.catalog)),
            &self.catalog,
        )
    }

    /// For each path but the document's.
    pub(super) fn counts(&self) -> Vec<u64> {
        self.paths[1..].iter().map(Path::nodes).collect()
    }
}

impl Path {
    fn new(tag: Tag, (state, treatment): (State, Treatment)) -> Self {
        Self { tag, treatment, has_sample: false, state, earlier_nodes: 0, new_nodes: 0 }
    }

    #[inline]
    pub(super) fn nodes(&self) -> u64 {
        self.earlier_nodes + self.new_nodes
    }
}

impl RecentKey {
    #[inline(always)]
    fn of(parent: PathId, kind: NodeKind, name: Name<'_>) -> Self {
        let bytes = name.local.as_bytes();
        let ends = if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
            [first, last].map(u64::from_le_bytes)
        } else if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
            [first, last].map(|four| u32::from_le_bytes(four).into())
        } else {
            [bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)), 0]
        };
        let lengths = (name.uri.len().min(0xFFFF) << 16 | bytes.len().min(0xFF) << 8) as u64;
        Self { ends, place: u64::from(parent.0) << 32 | lengths | kind as u64 }
    }

    #[inline(always)]
    fn slot(self) -> usize {
        let mixed =
            self.ends[0] ^ self.ends[1].rotate_left(23) ^ self.place.wrapping_mul(0x2545_F491_4F6C_DD1D);
        (mixed.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - RECENT_BITS)) as usize
    }
}

/// One key for two strings, of which the first has no space.
fn pair<'k>(key: &'k mut String, first: &str, second: &str) -> &'k str {
    key.clear();
    key.extend([first, " ", second]);
    key
}

fn within(id: usize, limit: u32, what: &str) -> io::Result<u32> {
    u32::try_from(id)
        .ok()
        .filter(|&id| id <= limit)
        .ok_or_else(|| io::Error::other(Error::too_many(limit, what)))
}
