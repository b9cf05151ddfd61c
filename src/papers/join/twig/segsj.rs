use std::time::Instant;

use super::{Emit, Extent, Source, Twig, twigstack};
use crate::join::{Axis, Cursor, Node, Stats};
use crate::papers::indexes::{FbIndex, IndexTree};
use crate::{Error, Result};

/// SegSJ, as the F-Index paper describes it: it filters on the 1-index, then on the F&B classes of the paths
/// that remain, and runs TwigStack on their nodes, sorted. Both filters are structural joins of index nodes.
///
/// The F&B index covers twigs, so but for value tests every node that remains is in a match.
pub(crate) fn segsj(
    twig: &Twig<'_>,
    one_index: &IndexTree,
    fb_index: &FbIndex,
    source: &impl Source,
    emit: Emit<'_>,
) -> Result<Stats> {
    let started = Instant::now();
    let mut stats = Stats::default();
    let mut lists: Vec<Vec<u32>> = twig.tags.iter().map(|&tag| one_index.list(tag).to_vec()).collect();
    reduce(twig, one_index, &mut lists, &mut stats);
    for list in &mut lists {
        *list =
            list.iter().flat_map(|&path| fb_index.classes_of(one_index.node(path).key)).copied().collect();
        list.sort();
    }
    reduce(twig, &fb_index.tree, &mut lists, &mut stats);
    stats.filter_time = started.elapsed();

    let mut cursors = Vec::new();
    for (step, classes) in lists.iter().enumerate() {
        let mut nodes = Vec::new();
        for class in classes.iter().map(|&start| fb_index.tree.node(start)) {
            stats.elements_after += class.elements;
            source.read(step, Extent::Class(class.key), &mut nodes, &mut stats)?;
        }
        nodes.sort_by_key(|node| node.order);
        cursors.push(Sorted(nodes.into_iter()));
    }
    let joined = twigstack::join(twig, cursors, emit)?;
    Ok(stats.with_matching(&joined, started.elapsed()))
}

/// Keeps the index nodes that are in a match, by a semi-join along each edge upwards and then downwards.
fn reduce(twig: &Twig<'_>, tree: &IndexTree, lists: &mut [Vec<u32>], stats: &mut Stats) {
    lists[0].retain(|&start| twig.may_start_at(tree.node(start).level - 1));
    let edges =
        || twig.steps.iter().enumerate().filter_map(|(index, step)| Some((step.parent?, index, step.axis)));
    for (parent, step, axis) in edges().rev() {
        let (above, below) = lists.split_at_mut(step);
        stats.index_nodes_visited += (above[parent].len() + below[0].len()) as u64;
        keep_uppers(tree, &mut above[parent], &below[0], axis);
    }
    for (parent, step, axis) in edges() {
        let (above, below) = lists.split_at_mut(step);
        stats.index_nodes_visited += (above[parent].len() + below[0].len()) as u64;
        keep_lowers(tree, &above[parent], &mut below[0], axis);
    }
}

fn keep_uppers(tree: &IndexTree, uppers: &mut Vec<u32>, lowers: &[u32], axis: Axis) {
    if axis == Axis::Child {
        let mut parents: Vec<u32> = lowers.iter().map(|&lower| tree.node(lower).parent).collect();
        parents.sort();
        let mut parents = parents.into_iter().peekable();
        uppers.retain(|upper| {
            while parents.next_if(|parent| parent < upper).is_some() {}
            parents.peek() == Some(upper)
        });
    } else {
        let mut lowers = lowers.iter().peekable();
        uppers.retain(|upper| {
            while lowers.next_if(|&lower| lower <= upper).is_some() {}
            lowers.peek().is_some_and(|&&lower| lower <= tree.node(*upper).end)
        });
    }
}

fn keep_lowers(tree: &IndexTree, uppers: &[u32], lowers: &mut Vec<u32>, axis: Axis) {
    let mut uppers = uppers.iter().copied().peekable();
    let mut open = Vec::new();
    lowers.retain(|&lower| {
        open.extend(std::iter::from_fn(|| uppers.next_if(|&upper| upper < lower)));
        while open.pop_if(|upper| tree.node(*upper).end < lower).is_some() {}
        open.last().is_some_and(|&upper| axis == Axis::Descendant || upper == tree.node(lower).parent)
    });
}

struct Sorted(std::vec::IntoIter<Node>);

impl Cursor for Sorted {
    type Error = Error;

    fn next(&mut self) -> Result<Option<Node>> {
        Ok(self.0.next())
    }
}
