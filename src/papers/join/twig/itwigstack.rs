use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::time::Instant;

use super::{Emit, Extent, Source, Twig, twigstack};
use crate::join::{Axis, Cursor, Node, Stats};
use crate::model::PathId;
use crate::papers::indexes::IndexTree;
use crate::{Error, Order, Result};

/// iTwigStack, as the F-Index paper describes it: it filters by navigating the 1-index, then runs a TwigStack
/// that always takes the least node among a step's path streams.
pub(crate) fn itwigstack(
    twig: &Twig<'_>,
    one_index: &IndexTree,
    source: &impl Source,
    emit: Emit<'_>,
) -> Result<Stats> {
    let started = Instant::now();
    let mut stats = Stats::default();
    let survivors = navigate(twig, one_index, &mut stats);
    stats.filter_time = started.elapsed();

    let mut cursors = Vec::new();
    for (step, paths) in survivors.iter().enumerate() {
        let mut merged = LeastFirst::default();
        for path in paths.iter().map(|&start| one_index.node(start)) {
            stats.elements_after += path.elements;
            let first = merged.nodes.len();
            source.read(step, Extent::Path(PathId(path.key)), &mut merged.nodes, &mut stats)?;
            let stream = merged.nodes.get(first).map(|node| Reverse((node.order, first, merged.nodes.len())));
            merged.streams.extend(stream);
        }
        cursors.push(merged);
    }
    let joined = twigstack::join(twig, cursors, emit)?;
    Ok(stats.with_matching(&joined, started.elapsed()))
}

/// A set of steps.
type Steps = u64;

/// An index node that some step may match, given what is above it.
struct Visit {
    start: u32,
    /// The steps that may match it.
    matches: Steps,
    /// The steps that its children may match.
    awaited: Steps,
    /// The steps whose subtwigs were found below it, on their axes.
    found: Steps,
    /// Its place among the candidates, if it is one.
    place: Option<usize>,
}

/// For each step, the index nodes that are in a match. One walk from the root serves all the steps, and
/// enters no subtree in which no step can match.
fn navigate(twig: &Twig<'_>, tree: &IndexTree, stats: &mut Stats) -> Vec<Vec<u32>> {
    let children: Vec<Steps> = twig.steps.iter().map(|step| set(step.children.iter().copied())).collect();
    let children_of = |steps| members(steps).fold(0, |all, step| all | children[step]);
    let any_depth = set((0..twig.steps.len()).filter(|&step| twig.steps[step].axis == Axis::Descendant));

    let mut candidates: Vec<(u32, Steps)> = Vec::new();
    let mut open = vec![Visit { start: IndexTree::DOCUMENT, matches: 0, awaited: 1, found: 0, place: None }];
    let mut next = 1;
    while let Some(parent) = open.last() {
        if next <= tree.node(parent.start).end && parent.awaited != 0 {
            stats.index_nodes_visited += 1;
            let tag = tree.node(next).tag;
            let fits = |&step: &usize| twig.tags[step].map_or(!tag.is_attribute, |wanted| wanted == tag);
            let matches = set(members(parent.awaited).filter(fits));
            let awaited = (parent.awaited & any_depth) | children_of(matches);
            let place = (matches != 0).then_some(candidates.len());
            candidates.extend(place.map(|_| (next, 0)));
            open.push(Visit { start: next, matches, awaited, found: 0, place });
            next += 1;
        } else if let Some(done) = open.pop() {
            next = tree.node(done.start).end + 1;
            let matches = set(members(done.matches).filter(|&step| children[step] & !done.found == 0));
            if let Some(place) = done.place {
                candidates[place].1 = matches;
            }
            if let Some(parent) = open.last_mut() {
                parent.found |= matches | (done.found & any_depth);
            }
        }
    }

    // A node whose subtwig matches is in a match only if a node above it is too.
    let mut survivors = vec![Vec::new(); twig.steps.len()];
    let mut above: Vec<(u32, Steps)> = vec![(IndexTree::DOCUMENT, 1)];
    for (start, matches) in candidates.into_iter().filter(|&(_, matches)| matches != 0) {
        stats.index_nodes_visited += 1;
        while above.pop_if(|(upper, _)| tree.node(*upper).end < start).is_some() {}
        let (upper, awaited) = above.last().copied().unwrap_or_default();
        let awaited = if upper == tree.node(start).parent { awaited } else { awaited & any_depth };
        members(matches & awaited).for_each(|step| survivors[step].push(start));
        above.push((start, (awaited & any_depth) | children_of(matches & awaited)));
    }
    survivors
}

fn set(steps: impl Iterator<Item = usize>) -> Steps {
    steps.fold(0, |all, step| all | 1 << step)
}

fn members(mut steps: Steps) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let step = (steps != 0).then(|| steps.trailing_zeros() as usize)?;
        steps &= steps - 1;
        Some(step)
    })
}

/// A step's path streams as one list. The paper compares all their heads; a heap does that in logarithmic
/// time.
#[derive(Default)]
struct LeastFirst {
    nodes: Vec<Node>,
    /// Each stream's next `order`, and its unread range of `nodes`.
    streams: BinaryHeap<Reverse<(Order, usize, usize)>>,
}

impl Cursor for LeastFirst {
    type Error = Error;

    fn next(&mut self) -> Result<Option<Node>> {
        let Some(mut least) = self.streams.peek_mut() else { return Ok(None) };
        let Reverse((_, place, end)) = *least;
        if place + 1 < end {
            *least = Reverse((self.nodes[place + 1].order, place + 1, end));
        } else {
            PeekMut::pop(least);
        }
        Ok(Some(self.nodes[place]))
    }
}
