use std::time::Instant;

use super::stitch::{NO_PARENT, Stitcher};
use super::{Emit, Extent, Source, Twig};
use crate::Result;
use crate::join::{Cursor, Node, Stats, stack_tree_desc};

/// The plan that Fan et al. start from: Stack-Tree-Desc for each edge of the twig, then stitching.
///
/// Every pair of every edge is held until the end, whether or not it is part of a match.
pub(crate) fn binary(twig: &Twig<'_>, source: &impl Source, emit: Emit<'_>) -> Result<Stats> {
    let started = Instant::now();
    let mut stats = Stats::default();
    let mut stitcher = Stitcher::new(twig.steps);
    let open = |step| source.open(step, Extent::All).map(|cursor| StepCursor { twig, step, cursor });
    if twig.steps.len() == 1 {
        let mut nodes = open(0)?;
        stats.seeks += 1;
        while let Some(node) = nodes.next()? {
            stats.rows_read += 1;
            stitcher.add(0, NO_PARENT, node.order);
        }
    }
    for (step, parent) in
        twig.steps.iter().enumerate().filter_map(|(index, step)| Some((index, step.parent?)))
    {
        let edge = stack_tree_desc(open(parent)?, open(step)?, twig.steps[step].axis, |upper, lower| {
            if step == 1 {
                stitcher.add(0, NO_PARENT, upper);
            }
            stitcher.add(step, upper, lower);
            Ok(())
        })?;
        stats.seeks += 2;
        stats.rows_read += edge.rows_read;
        stats.comparisons += edge.comparisons;
        stats.peak_length = stats.peak_length.max(edge.peak_length);
        if edge.results == 0 {
            break;
        }
    }
    stitcher.flush(&mut stats, emit)?;
    stats.join_time = started.elapsed();
    Ok(stats)
}

/// A step's nodes, without those too deep to start the twig.
struct StepCursor<'a, C> {
    twig: &'a Twig<'a>,
    step: usize,
    cursor: C,
}

impl<C: Cursor> Cursor for StepCursor<'_, C> {
    type Error = C::Error;

    fn next(&mut self) -> Result<Option<Node>, C::Error> {
        loop {
            match self.cursor.next()? {
                Some(node) if self.step == 0 && !self.twig.may_start_at(node.depth) => {}
                next => return Ok(next),
            }
        }
    }
}
