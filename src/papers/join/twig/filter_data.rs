//! FilterData (the F-Index paper's algorithm 1): the tuples of 1-index nodes that match a twig.

use std::ops::Range;

use super::Twig;
use super::wildcard::{Rewritten, Role, rewrite};
use crate::Result;
use crate::join::{Axis, Stats};
use crate::papers::indexes::{FIndex, IndexTree, Link, Tag};

/// The tuples in factored form. Their number is a product over the branches, so they are listed only on
/// demand.
pub(super) struct Tuples<'a> {
    twig: &'a Twig<'a>,
    tree: &'a IndexTree,
    steps: Vec<Rewritten>,
    /// For each step, the index nodes at which its subtwig matches, in `start` order.
    results: Vec<std::borrow::Cow<'a, [u32]>>,
    /// For each step and each result of the step above it, the range of its own results to look in.
    ranges: Vec<Vec<Range<usize>>>,
}

/// Takes the twig's steps bottom up. For a named inner step it advances together the chains to every tag
/// below, keeps the index nodes on which all agree, and merges them with the results of the steps below.
pub(super) fn filter_data<'a>(
    twig: &'a Twig<'a>,
    tree: &'a IndexTree,
    f_index: &FIndex,
    stats: &mut Stats,
) -> Tuples<'a> {
    let count = twig.steps.len();
    let mut tuples = Tuples {
        twig,
        tree,
        steps: rewrite(twig),
        results: vec![Default::default(); count],
        ranges: vec![Vec::new(); count],
    };
    for step in (0..count).rev() {
        let tag = twig.tags[step];
        let lowers: Vec<usize> =
            tuples.kept().filter(|&lower| tuples.steps[lower].upper == Some(step)).collect();
        let mut reach = Vec::new();
        named_below(twig, step, &mut reach);
        match (tuples.steps[step].role, tag) {
            (Role::Removed, _) => {}
            _ if lowers.is_empty() => tuples.results[step] = tree.list(tag).into(),
            (Role::Named, Some(tag)) if !reach.is_empty() => {
                tuples.follow_chains((step, tag), &reach, &lowers, f_index, stats);
            }
            (Role::ParentOf(child), _) if tuples.steps[child].role != Role::Removed => {
                let mut parents: Vec<u32> =
                    tuples.results[child].iter().map(|&start| tree.node(start).parent).collect();
                stats.index_nodes_visited += parents.len() as u64;
                parents.retain(|&parent| parent != IndexTree::DOCUMENT);
                parents.sort_unstable();
                parents.dedup();
                tuples.try_each(step, &parents, &lowers, stats);
            }
            _ => tuples.try_each(step, tree.list(tag), &lowers, stats),
        }
    }
    tuples
}

/// The paper's reachability information: the named steps below `step`, with their tags.
fn named_below(twig: &Twig<'_>, step: usize, reach: &mut Vec<(usize, Tag)>) {
    for &child in &twig.steps[step].children {
        reach.extend(twig.tags[child].map(|tag| (child, tag)));
        named_below(twig, child, reach);
    }
}

impl Tuples<'_> {
    fn kept(&self) -> impl Iterator<Item = usize> {
        (0..self.steps.len()).filter(|&step| self.steps[step].role != Role::Removed)
    }

    fn is_child(&self, upper: usize, lower: usize) -> bool {
        self.twig.steps[lower].parent == Some(upper) && self.twig.steps[lower].axis == Axis::Child
    }

    /// `FindMatchedSeq`, over and over.
    fn follow_chains(
        &mut self,
        (step, tag): (usize, Tag),
        reach: &[(usize, Tag)],
        lowers: &[usize],
        f_index: &FIndex,
        stats: &mut Stats,
    ) {
        let mut chains: Vec<_> = reach
            .iter()
            .map(|&(lower, to)| (lower, f_index.chain(tag, to, self.is_child(step, lower))))
            .collect();
        let mut links: Vec<Option<Link>> = vec![None; self.steps.len()];
        let (mut wanted, mut agreeing) = (0, 0);
        for turn in (0..chains.len()).cycle() {
            let (lower, chain) = &mut chains[turn];
            let found =
                chain.inspect(|_| stats.index_nodes_visited += 1).find(|link| link.ancestor >= wanted);
            let Some(link) = found else { return };
            links[*lower] = found;
            agreeing = if link.ancestor == wanted { agreeing + 1 } else { 1 };
            wanted = link.ancestor;
            if agreeing == chains.len() {
                self.record(step, wanted, lowers, &links, stats);
                (wanted, agreeing) = (wanted + 1, 0);
            }
        }
    }

    /// For a step that has no chain to follow.
    fn try_each(&mut self, step: usize, candidates: &[u32], lowers: &[usize], stats: &mut Stats) {
        stats.index_nodes_visited += candidates.len() as u64;
        candidates.iter().for_each(|&start| self.record(step, start, lowers, &[], stats));
    }

    /// `RecordMatchSeq`: keeps `start` for `step` if each of the `lowers` has a result at the right distance
    /// below.
    fn record(
        &mut self,
        step: usize,
        start: u32,
        lowers: &[usize],
        links: &[Option<Link>],
        stats: &mut Stats,
    ) {
        let upper = self.tree.node(start);
        let is_match = lowers.iter().all(|&lower| {
            let (results, distance) = (&self.results[lower], self.steps[lower].distance);
            let between = |first: u32, last: u32| {
                results.partition_point(|&node| node < first)..results.partition_point(|&node| node <= last)
            };
            let (range, is_settled) = match links.get(lower).copied().flatten() {
                Some(Link { child: Some(child), .. }) if self.is_child(step, lower) => {
                    (between(child, child), true)
                }
                // A leaf's results are its tag's whole list, into which the link points.
                Some(link) if self.twig.steps[lower].children.is_empty() => {
                    let first = link.first_descendant as usize;
                    (first..first + link.descendants as usize, distance.levels == 1)
                }
                _ => (between(start + 1, upper.end), distance.levels == 1 && !distance.is_exact),
            };
            let mut nodes = results[range.clone()].iter();
            self.ranges[lower].push(range);
            nodes.any(|&node| {
                stats.index_nodes_visited += u64::from(!is_settled);
                is_settled || distance.allows(upper.level, self.tree.node(node).level)
            })
        });
        if is_match {
            self.results[step].to_mut().push(start);
        } else {
            lowers.iter().for_each(|&lower| self.ranges[lower].truncate(self.results[step].len()));
        }
    }

    /// Calls `visit` with each tuple: an index node for every step, the removed wildcards included.
    pub fn for_each(&self, mut visit: impl FnMut(&[u32]) -> Result<()>) -> Result<()> {
        // A removed wildcard is found from the node below it, so those come last, bottom up.
        let removed = (0..self.steps.len()).rev().filter(|&step| self.steps[step].role == Role::Removed);
        let order: Vec<usize> = self.kept().chain(removed).collect();
        self.bind(&order, &mut vec![0; order.len()], &mut vec![0; order.len()], &mut visit)
    }

    /// `places` holds each bound step's place among its results.
    fn bind(
        &self,
        unbound: &[usize],
        tuple: &mut [u32],
        places: &mut [usize],
        visit: &mut impl FnMut(&[u32]) -> Result<()>,
    ) -> Result<()> {
        let Some((&step, unbound)) = unbound.split_first() else { return visit(tuple) };
        let Rewritten { role, upper, distance } = self.steps[step];
        let upper_level = upper.map_or(0, |upper| self.tree.node(tuple[upper]).level);
        let fits = |start| distance.allows(upper_level, self.tree.node(start).level);
        if role == Role::Removed {
            let below = self.twig.steps[step].children[0];
            let tries = if self.is_child(step, below) { 1 } else { usize::MAX };
            for start in self.tree.ancestors(tuple[below]).take(tries).filter(|&start| fits(start)) {
                tuple[step] = start;
                self.bind(unbound, tuple, places, visit)?;
            }
        } else {
            let results = &self.results[step];
            let range = upper.map_or(0..results.len(), |upper| self.ranges[step][places[upper]].clone());
            for place in range.filter(|&place| fits(results[place])) {
                (tuple[step], places[step]) = (results[place], place);
                self.bind(unbound, tuple, places, visit)?;
            }
        }
        Ok(())
    }
}
