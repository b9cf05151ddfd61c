//! Downward paths such as `/site//item/@id`, which say what to keep of a document and where not to cut it.

use rustc_hash::FxHashMap;

use crate::model::Kinds;

pub(super) type PatternId = usize;

/// The pattern of the document node, from which all others start.
pub(super) const DOCUMENT: PatternId = 0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Edge {
    /// Here an attribute counts as a child.
    Child,
    Descendant,
}

/// The last step of a pattern. Namespaces are left out, because a prefix may not be bound yet.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Test {
    pub parent: PatternId,
    pub edge: Edge,
    pub kinds: Kinds,
    /// `None` matches any name.
    pub local: Option<String>,
}

#[derive(Clone)]
pub(super) struct Pattern {
    pub test: Test,
    pub children: Vec<PatternId>,
    /// The nodes that match are kept, and so are their ancestors.
    pub keeps: bool,
    /// Why no batch may end inside a node that matches, as words between "it" and the pattern.
    pub is_whole: Option<&'static str>,
    /// A node that matches is compared with its siblings, so from its start no batch may end inside its parent.
    pub pins_parent: bool,
}

/// A tree of patterns.
#[derive(Clone)]
pub(super) struct Patterns {
    pub all: Vec<Pattern>,
    ids: FxHashMap<Test, PatternId>,
}

impl Default for Patterns {
    fn default() -> Self {
        let test = Test { parent: DOCUMENT, edge: Edge::Child, kinds: Kinds::DOCUMENT, local: None };
        let document =
            Pattern { test, children: Vec::new(), keeps: true, is_whole: None, pins_parent: false };
        Self { all: vec![document], ids: FxHashMap::default() }
    }
}

impl Patterns {
    pub(super) fn test(&self, id: PatternId) -> &Test {
        &self.all[id].test
    }

    pub(super) fn add(&mut self, test: Test) -> PatternId {
        *self.ids.entry(test).or_insert_with_key(|test| {
            let id = self.all.len();
            self.all[test.parent].children.push(id);
            self.all.push(Pattern {
                test: test.clone(),
                children: Vec::new(),
                keeps: false,
                is_whole: None,
                pins_parent: false,
            });
            id
        })
    }

    /// The pattern of all nodes of these kinds below `parent`.
    pub(super) fn below(&mut self, parent: PatternId, kinds: Kinds) -> PatternId {
        self.add(Test { parent, edge: Edge::Descendant, kinds, local: None })
    }

    /// The pattern of those nodes of `id` that can also pass another test, if any can.
    pub(super) fn narrowed(&mut self, id: PatternId, kinds: Kinds, local: Option<&str>) -> Option<PatternId> {
        let own = self.test(id).clone();
        let is_excluded = own.local.as_deref().zip(local).is_some_and(|(own, wanted)| own != wanted);
        if is_excluded || !own.kinds.meets(kinds) {
            return None;
        }
        let local = own.local.clone().or(local.map(str::to_owned));
        Some(if id == DOCUMENT { id } else { self.add(Test { kinds: own.kinds & kinds, local, ..own }) })
    }

    /// The patterns that the parent of a node of `id` matches.
    pub(super) fn parents(&mut self, id: PatternId) -> Vec<PatternId> {
        match *self.test(id) {
            _ if id == DOCUMENT => Vec::new(),
            Test { parent, edge: Edge::Child, .. } => vec![parent],
            Test { parent, edge: Edge::Descendant, .. } => vec![parent, self.below(parent, Kinds::ELEMENT)],
        }
    }

    pub(super) fn ancestors(&mut self, mut id: PatternId) -> Vec<PatternId> {
        let mut ancestors = Vec::new();
        while id != DOCUMENT {
            ancestors.append(&mut self.parents(id));
            id = self.test(id).parent;
        }
        ancestors
    }

    /// Whether the pattern is certain to match a document's node or its root element, if it matches anything.
    pub(super) fn spans_document(&self, id: PatternId) -> bool {
        let test = self.test(id);
        test.parent == DOCUMENT && (test.edge == Edge::Child || test.local.is_none())
    }

    /// As an XPath.
    pub(super) fn spelled(&self, id: PatternId) -> String {
        if id == DOCUMENT {
            return "the document".to_owned();
        }
        if matches!(
            self.test(id),
            Test { parent: DOCUMENT, edge: Edge::Descendant, kinds: Kinds::ELEMENT, local: None }
        ) {
            return "any element".to_owned();
        }
        let upward = std::iter::successors(Some(id), |&id| Some(self.test(id).parent));
        let steps: Vec<_> = upward.take_while(|&id| id != DOCUMENT).map(|id| self.test(id)).collect();
        let parts = steps.into_iter().rev().flat_map(|Test { edge, kinds, local, .. }| {
            let test = if *kinds == Kinds::ELEMENT { local.as_deref().unwrap_or("*") } else { "node()" };
            [if *edge == Edge::Child { "/" } else { "//" }, test]
        });
        parts.collect()
    }
}
