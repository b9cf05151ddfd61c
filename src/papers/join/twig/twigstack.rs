use std::time::Instant;

use super::stitch::{NO_PARENT, Stitcher};
use super::{Emit, Extent, Source, Twig};
use crate::join::cursor::List;
use crate::join::structural::Stack;
use crate::join::{Cursor, Node, Stats};
use crate::{Error, Order, Result};

/// TwigStack, of Bruno, Koudas and Srivastava, "Holistic Twig Joins: Optimal XML Pattern Matching". With one
/// branch it is their PathStack.
///
/// It reads all lists together, once, and stacks a node only if the lists below hold a match for its subtwig
/// with every edge read as `//`. So on a twig of `//` edges it keeps nothing that ends in no match.
///
/// The paper writes out each root-to-leaf solution and merges them. This keeps their edges, so that a shared
/// prefix is held once, and merges whenever the first step's stack empties.
pub(crate) fn twigstack(twig: &Twig<'_>, source: &impl Source, emit: Emit<'_>) -> Result<Stats> {
    let started = Instant::now();
    let cursors = (0..twig.steps.len()).map(|step| source.open(step, Extent::All)).collect::<Result<_>>()?;
    let mut stats = join(twig, cursors, emit)?;
    stats.seeks = twig.steps.len() as u64;
    stats.join_time = started.elapsed();
    Ok(stats)
}

/// TwigStack over a cursor for each step.
pub(super) fn join<C: Cursor<Error = Error>>(
    twig: &Twig<'_>,
    cursors: Vec<C>,
    emit: Emit<'_>,
) -> Result<Stats> {
    let mut streams = Streams::open(twig, cursors)?;
    let mut stacks: Vec<Stack> = twig.steps.iter().map(|_| Stack::default()).collect();
    let mut stitcher = Stitcher::new(twig.steps);
    while let Some((step, node)) = streams.get_next(0)? {
        let (axis, stats) = (twig.steps[step].axis, &mut streams.stats);
        stacks[step].close_before(&node, stats);
        let mut is_reached = false;
        if let Some(parent) = twig.steps[step].parent {
            stacks[parent].close_before(&node, stats);
            for upper in stacks[parent].partners(&node, axis, stats) {
                stitcher.add(step, upper.order, node.order);
                is_reached = true;
            }
        } else if twig.may_start_at(node.depth) {
            if stacks[0].is_empty() {
                stitcher.flush(stats, emit)?;
            }
            stitcher.add(0, NO_PARENT, node.order);
            is_reached = true;
        }
        if is_reached && !twig.steps[step].children.is_empty() {
            stacks[step].push(node, stats);
            stats.holding(stacks.iter().map(Stack::len).sum());
        }
        if stacks[0].is_empty() && streams.lists[0].head.is_none() {
            break;
        }
        streams.lists[step].advance(&mut streams.stats)?;
    }
    stitcher.flush(&mut streams.stats, emit)?;
    Ok(streams.stats)
}

struct Streams<'a, C> {
    twig: &'a Twig<'a>,
    lists: Vec<List<C>>,
    stats: Stats,
}

impl<'a, C: Cursor<Error = Error>> Streams<'a, C> {
    fn open(twig: &'a Twig<'a>, cursors: Vec<C>) -> Result<Self> {
        let mut stats = Stats::default();
        let lists =
            cursors.into_iter().map(|cursor| List::open(cursor, &mut stats)).collect::<Result<_>>()?;
        Ok(Self { twig, lists, stats })
    }

    /// The paper's `getNext`: the step in this subtwig whose current node is due, and that node. It gives
    /// `None` once all the subtwig's leaves have ended.
    fn get_next(&mut self, step: usize) -> Result<Option<(usize, Node)>> {
        let children = &self.twig.steps[step].children;
        if children.is_empty() {
            return Ok(self.lists[step].head.map(|node| (step, node)));
        }
        let mut earliest: Option<(usize, Node)> = None;
        let mut latest = Order(i64::MIN);
        for &child in children {
            match self.get_next(child)? {
                Some((due, node)) if due == child => {
                    latest = latest.max(node.order);
                    if earliest.is_none_or(|(_, first)| self.stats.compared(node.order < first.order)) {
                        earliest = Some((child, node));
                    }
                }
                // No later node of this step can have the branch that has ended.
                None => self.lists[step].head = None,
                deeper => return Ok(deeper),
            }
        }
        let Some((_, first)) = earliest else { return Ok(None) };
        self.lists[step].skip_while(&mut self.stats, |node| node.maxorder < latest)?;
        // On a tie the child goes first, so that a node is never its own ancestor.
        let own = self.lists[step].head_if(&mut self.stats, |node| node.order < first.order);
        Ok(own.map(|node| (step, node)).or(earliest))
    }
}
