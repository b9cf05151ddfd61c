//! The few nodes that `preceding::a[1]` and `following::a[1]` can select, without listing the whole axis.

use super::Scanner;
use super::scan::Scan;
use crate::model::{Entry, Span};
use crate::xpath::plan::Axis;
use crate::{Order, Result};

/// A superset of the `wanted` nodes of `candidates` that are nearest to each context node along `following` or
/// `preceding`. It is in document order, and can have nodes that are not on the axis.
///
/// The blocks are taken in the axis's direction, and one is read only while a context node is waiting for more.
pub(crate) fn nearest(
    scanner: &Scanner<'_>,
    context: &[Entry],
    axis: Axis,
    candidates: &Scan,
    wanted: usize,
) -> Result<Vec<Entry>> {
    scanner.trace.note("the nearest nodes of each context node");
    let is_forward = axis == Axis::Following;
    let mut segments = segments(scanner, candidates)?;
    // The axis has only nodes that start after this number, or that end before it.
    let mut bounds: Vec<Order> =
        context.iter().map(|node| if is_forward { node.max } else { node.order }).collect();
    bounds.sort();
    if !is_forward {
        segments.reverse();
        bounds.reverse();
    }
    let mut bounds = bounds.into_iter().peekable();
    // Each bound that has been reached, and how many more nodes it needs.
    let (mut waiting, mut found) = (Vec::new(), Vec::new());
    for (first, last) in segments {
        let is_reached = |bound: &Order| if is_forward { *bound < last } else { *bound > first };
        waiting.extend(std::iter::from_fn(|| bounds.next_if(is_reached)).map(|bound| (bound, wanted)));
        if waiting.is_empty() {
            continue;
        }
        let nodes = scanner.list(&candidates.clone().within(first, last))?;
        if nodes.is_empty() {
            continue;
        }
        let mut is_kept = vec![false; nodes.len()];
        waiting.retain_mut(|(bound, needed)| {
            let bound = *bound;
            let mut keep = |index: usize| {
                is_kept[index] = true;
                *needed -= 1;
                *needed == 0
            };
            let is_satisfied = if is_forward {
                (nodes.partition_point(|node| node.order <= bound)..nodes.len()).any(keep)
            } else {
                let earlier = 0..nodes.partition_point(|node| node.order < bound);
                earlier.rev().any(|index| nodes[index].max < bound && keep(index))
            };
            !is_satisfied
        });
        let start = found.len();
        found.extend(nodes.iter().zip(is_kept).filter(|(_, is_kept)| *is_kept).map(|(node, _)| *node));
        if !is_forward {
            found[start..].reverse();
        }
    }
    if !is_forward {
        found.reverse();
    }
    Ok(found)
}

/// Cuts all numbers into ranges, at the ends of the blocks of the scan's longest stream.
fn segments(scanner: &Scanner<'_>, scan: &Scan) -> Result<Vec<Span>> {
    let directories = scanner.streams(scan).into_iter().map(|stream| scanner.storage().directory(stream));
    let longest = directories.collect::<Result<Vec<_>>>()?.into_iter().max_by_key(|headers| headers.len());
    let ends = longest.iter().flat_map(|headers| headers.iter()).map(|header| header.last);
    let mut first = Order(0);
    let up_to = |last: Order| (std::mem::replace(&mut first, Order(last.0.saturating_add(1))), last);
    Ok(ends.chain([Order(i64::MAX)]).map(up_to).collect())
}
