//! Matching paths against a projection's patterns, with an automaton that is built as the paths are met.

use rustc_hash::FxHashMap;

use super::pattern::{DOCUMENT, Edge, Pattern, PatternId, Patterns};
use crate::NodeKind;
use crate::model::{Kinds, Tag};

/// What becomes of the nodes on one path.
#[derive(Clone, Copy, Default)]
pub(super) struct Treatment {
    /// The kinds of text, comment and instruction that are kept among the node's children.
    pub leaves: Kinds,
    pub keeps: bool,
    /// The node is kept, or something inside it may be.
    pub is_live: bool,
    pub is_whole: bool,
    pub pins_parent: bool,
    /// The kinds of leaf among the node's children that pin it.
    pub pinning_leaves: Kinds,
}

/// A set of the patterns that a node's children can match.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct State(u32);

pub(super) struct Automaton {
    patterns: Patterns,
    candidates: Vec<Vec<PatternId>>,
    states: FxHashMap<Vec<PatternId>, State>,
    transitions: FxHashMap<(State, Tag), (State, Treatment)>,
}

impl Automaton {
    pub(super) fn new(patterns: Patterns) -> Self {
        let (candidates, states, transitions) = Default::default();
        Self { patterns, candidates, states, transitions }
    }

    pub(super) fn start(&mut self) -> (State, Treatment) {
        self.enter(&[DOCUMENT], Vec::new())
    }

    /// For an element or attribute whose parent is in the state `from`.
    pub(super) fn next(&mut self, from: State, tag: Tag, local: &str) -> (State, Treatment) {
        if let Some(&known) = self.transitions.get(&(from, tag)) {
            return known;
        }
        let candidates = self.candidates[from.0 as usize].iter().copied();
        let passes = |&id: &PatternId| {
            let test = self.patterns.test(id);
            test.kinds.meets(tag.kind()) && test.local.as_deref().is_none_or(|wanted| wanted == local)
        };
        let matched: Vec<_> = candidates.clone().filter(passes).collect();
        let inherited = candidates.filter(|&id| self.patterns.test(id).edge == Edge::Descendant).collect();
        let next = self.enter(&matched, inherited);
        self.transitions.insert((from, tag), next);
        next
    }

    /// For when names' ids are to be used again.
    pub(super) fn forget_names(&mut self) {
        self.transitions.clear();
    }

    /// An instruction's target is not tested here, so too many may be kept.
    fn enter(&mut self, matched: &[PatternId], mut candidates: Vec<PatternId>) -> (State, Treatment) {
        let matched = || matched.iter().map(|&id| &self.patterns.all[id]);
        candidates.extend(matched().flat_map(|pattern| &pattern.children));
        candidates.sort_unstable();
        candidates.dedup();
        let leaves = |is_wanted: fn(&Pattern) -> bool| {
            let wanted =
                candidates.iter().map(|&id| &self.patterns.all[id]).filter(|pattern| is_wanted(pattern));
            wanted.fold(Kinds::NONE, |kinds, pattern| kinds | pattern.test.kinds) & Kinds::LEAVES
        };
        let keeps = matched().any(|pattern| pattern.keeps);
        let treatment = Treatment {
            leaves: leaves(|pattern| pattern.keeps),
            pinning_leaves: leaves(|pattern| pattern.pins_parent),
            pins_parent: matched().any(|pattern| pattern.pins_parent),
            keeps,
            is_live: keeps || !candidates.is_empty(),
            is_whole: matched().any(|pattern| pattern.is_whole.is_some()),
        };
        let state = *self.states.entry(candidates).or_insert_with_key(|candidates| {
            self.candidates.push(candidates.clone());
            State(self.candidates.len() as u32 - 1)
        });
        (state, treatment)
    }
}

impl Treatment {
    #[inline]
    pub(super) fn keeps_leaf(self, kind: NodeKind) -> bool {
        self.leaves.meets(Kinds::of(kind))
    }
}
