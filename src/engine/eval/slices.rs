//! Computations on slices of one shared list, which may overlap or repeat.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::groups::Groups;
use crate::Result;
use crate::engine::access::Scanner;
use crate::model::Entry;
use crate::xpath::plan::Aggregate;

/// Makes `compute` reuse its last value where a row's slice is the one before, as it is for the many
/// children of one large parent.
pub(super) fn once_for_repeats<T: Copy>(
    spans: &[Range<usize>],
    mut compute: impl FnMut(usize) -> T,
) -> impl FnMut(usize) -> T {
    let mut last: Option<(&Range<usize>, T)> = None;
    move |row| match last {
        Some((before, value)) if *before == spans[row] => value,
        _ => last.insert((&spans[row], compute(row))).1,
    }
}

pub(super) type Fold = fn(f64, f64) -> f64;

/// The least or greatest of each slice, or NaN. Overlapping slices share a tree of partial results.
pub(super) fn fold_each(values: &[f64], spans: &[Range<usize>], fold: Fold) -> Vec<f64> {
    let mut tree = [values, values].concat();
    (1..values.len()).rev().for_each(|parent| tree[parent] = fold(tree[2 * parent], tree[2 * parent + 1]));
    let fold_slice = once_for_repeats(spans, |row| {
        let (mut low, mut high) = (spans[row].start + values.len(), spans[row].end + values.len());
        let mut result = None;
        let mut take =
            |index: usize| result = Some(result.map_or(tree[index], |so_far| fold(so_far, tree[index])));
        while low < high {
            if low % 2 == 1 {
                take(low);
            }
            if high % 2 == 1 {
                take(high - 1);
            }
            (low, high) = (low.div_ceil(2), high / 2);
        }
        result.unwrap_or(f64::NAN)
    });
    (0..spans.len()).map(fold_slice).collect()
}

pub(super) fn aggregate_each(
    scanner: &Scanner<'_>,
    aggregate: Aggregate,
    values: &[f64],
    spans: &[Range<usize>],
) -> Result<Vec<f64>> {
    Ok(match aggregate {
        Aggregate::Min => fold_each(values, spans, |left, right| Aggregate::Min.fold(left, right)),
        Aggregate::Max => fold_each(values, spans, |left, right| Aggregate::Max.fold(left, right)),
        Aggregate::Sum | Aggregate::Avg => {
            // A slice that extends the one before, as in a running total, goes on from its sum.
            let (mut summed, mut sum) = (0..0, 0.0);
            let total = |row: usize| {
                let span = &spans[row];
                if summed.start != span.start || summed.end > span.end {
                    (summed, sum) = (span.start..span.start, 0.0);
                }
                sum = values[summed.end..span.end].iter().fold(sum, |sum, value| sum + value);
                summed.end = span.end;
                if aggregate == Aggregate::Sum { sum } else { sum / span.len() as f64 }
            };
            scanner.map_rows(spans.len(), total)?
        }
    })
}

/// For each row, how many nodes of its slice have the kind and the name of its own node.
pub(super) fn count_namesakes(groups: &Groups, nodes: &[Entry]) -> Vec<f64> {
    let mut places: FxHashMap<_, Vec<usize>> = FxHashMap::default();
    groups.pool.iter().enumerate().for_each(|(index, node)| places.entry(node.tag).or_default().push(index));
    let count = |(node, span): (&Entry, &Range<usize>)| {
        places.get(&node.tag).map_or(0, |all| within(all, span).len())
    };
    nodes.iter().zip(&groups.spans).map(|row| count(row) as f64).collect()
}

/// Those of some sorted indexes that are in a span.
pub(super) fn within<'a>(indexes: &'a [usize], span: &Range<usize>) -> &'a [usize] {
    let [start, end] = [span.start, span.end].map(|bound| indexes.partition_point(|&index| index < bound));
    &indexes[start..end]
}
