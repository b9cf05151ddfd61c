use std::collections::hash_map::Entry;
use std::ops::Range;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::ch_twig_query::ch_twig_query;
use super::filter_data::filter_data;
use super::stitch::Stitcher;
use super::{Emit, Extent, Source, Twig};
use crate::Result;
use crate::join::{Node, Stats};
use crate::model::PathId;
use crate::papers::indexes::{FIndex, IndexTree};

/// FilterQuery, of Zhou, Meng, Jiang and Xie, "F-Index: A Flattened Structural Index for Speeding up Twig
/// Query Processing": FilterData finds the tuples of paths that match the twig, and CHTwigQuery runs once for
/// each.
///
/// A path is read from the store once for a step, however many tuples it is in. The cost grows with the
/// number of tuples, which on recursive data can be far above the number of matches.
pub(crate) fn f_index(
    twig: &Twig<'_>,
    one_index: &IndexTree,
    f_index: &FIndex,
    source: &impl Source,
    emit: Emit<'_>,
) -> Result<Stats> {
    let started = Instant::now();
    let mut stats = Stats::default();
    let tuples = filter_data(twig, one_index, f_index, &mut stats);
    stats.filter_time = started.elapsed();

    let mut nodes: Vec<Node> = Vec::new();
    let mut loaded: FxHashMap<(usize, u32), Range<usize>> = FxHashMap::default();
    let mut ranges = Vec::new();
    let mut stitcher = Stitcher::new(twig.steps);
    tuples.for_each(|tuple| {
        ranges.clear();
        for (step, &start) in tuple.iter().enumerate() {
            ranges.push(match loaded.entry((step, start)) {
                Entry::Occupied(range) => range.get().clone(),
                Entry::Vacant(unread) => {
                    let (path, first) = (one_index.node(start), nodes.len());
                    stats.index_nodes_visited += 1;
                    stats.elements_after += path.elements;
                    source.read(step, Extent::Path(PathId(path.key)), &mut nodes, &mut stats)?;
                    unread.insert(first..nodes.len()).clone()
                }
            });
        }
        let mut cursors: Vec<&[Node]> = ranges.iter().map(|range| &nodes[range.clone()]).collect();
        ch_twig_query(twig.steps, &mut cursors, &mut stitcher, &mut stats, emit)
    })?;
    stats.join_time = started.elapsed() - stats.filter_time;
    Ok(stats)
}
