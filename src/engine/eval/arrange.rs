//! Grouping a step's results, which were found for all context nodes at once, by context node.

use std::ops::Range;

use super::groups::{Groups, within_budget};
use crate::Result;
use crate::engine::access::Scanner;
use crate::engine::stop::Evaluated;
use crate::model::{DocumentRange, Entry};
use crate::xpath::plan::{Axis, Window};

/// Gives each context node its slice of `found`, the step's result for the whole context. Both lists are in
/// document order. `window` is a positional predicate such as `[1]`, which is applied to each slice.
pub(super) fn arrange(
    scanner: &Scanner<'_>,
    context: &[Entry],
    axis: Axis,
    mut found: Vec<Entry>,
    window: Option<Window>,
) -> Evaluated<Groups> {
    let windowed =
        |span: Range<usize>| window.map_or(span.clone(), |window| window.of(span, axis.is_reverse()));
    match axis {
        Axis::Ancestor | Axis::AncestorOrSelf => {
            return arrange_ancestors(scanner, context, axis, &found, windowed);
        }
        Axis::Preceding => return arrange_preceding(scanner, context, found, window),
        Axis::Child | Axis::Attribute | Axis::Namespace => {
            let mut groups = arrange_children(context, found);
            groups.spans.iter_mut().for_each(|span| *span = windowed(span.clone()));
            return Ok(groups);
        }
        Axis::FollowingSibling | Axis::PrecedingSibling => found.sort_by_key(|node| node.parent),
        // An attribute is in the result only as its own `self`. Sorting attributes last keeps them out of the
        // slices of their elements' descendants.
        Axis::DescendantOrSelf => found.sort_by_key(Entry::is_attached),
        _ => {}
    }
    let documents =
        scanner.storage().documents_holding(if axis == Axis::Following { context } else { &[] })?;
    let (mut from, mut to) = (Seeker::new(&found), Seeker::new(&found));
    let mut spans = Vec::with_capacity(context.len());
    for node in context {
        let Entry { order, max, parent, .. } = *node;
        let span = match axis {
            Axis::Itself => {
                from.past(|other| other.key() < node.key())..to.past(|other| other.key() <= node.key())
            }
            Axis::Parent => from.past(|other| other.order < parent)..to.past(|other| other.order <= parent),
            Axis::Following => {
                let end = DocumentRange::holding(&documents, order)?.max;
                from.past(|other| other.order <= max)..to.past(|other| other.order <= end)
            }
            Axis::DescendantOrSelf => {
                let place = |node: &Entry| (node.is_attached(), node.key());
                let last = (node.is_attached(), (max, node.key().1));
                from.past(|other| place(other) < place(node))..to.past(|other| place(other) <= last)
            }
            Axis::FollowingSibling | Axis::PrecedingSibling if node.is_attached() => 0..0,
            Axis::FollowingSibling => {
                from.past(|other| (other.parent, other.order) <= (parent, order))
                    ..to.past(|other| other.parent <= parent)
            }
            Axis::PrecedingSibling => {
                from.past(|other| other.parent < parent)
                    ..to.past(|other| (other.parent, other.order) < (parent, order))
            }
            _ if !node.is_container() => 0..0,
            _ => from.past(|other| other.order <= order)..to.past(|other| other.order <= max),
        };
        // Only a damaged store has a range that ends before it starts.
        spans.push(windowed(span.start..span.end.max(span.start)));
    }
    Ok(Groups { pool: found, spans })
}

fn arrange_ancestors(
    scanner: &Scanner<'_>,
    context: &[Entry],
    axis: Axis,
    found: &[Entry],
    windowed: impl Fn(Range<usize>) -> Range<usize>,
) -> Evaluated<Groups> {
    let (mut groups, mut stack) = (Groups::default(), AncestorStack::default());
    for node in context {
        stack.advance(found, node);
        let kept = windowed(0..stack.count(found, node, axis));
        groups.spans.push(groups.pool.len()..groups.pool.len() + kept.len());
        groups.pool.extend(kept.map(|index| *stack.ancestors.get(index).unwrap_or(node)));
        within_budget(groups.pool.len(), context.len(), &scanner.sizes)?;
    }
    scanner.trace.tally(|stats| stats.pairs_listed += groups.pool.len() as u64);
    Ok(groups)
}

/// How many of `found` are on an ancestor axis of each context node. No pair is listed.
pub(super) fn count_ancestors(context: &[Entry], axis: Axis, found: &[Entry]) -> Vec<f64> {
    let mut stack = AncestorStack::default();
    let count = |node: &Entry| {
        stack.advance(found, node);
        stack.count(found, node, axis) as f64
    };
    context.iter().map(count).collect()
}

/// `preceding` is the nodes that start earlier, less the ancestors. If `found` has ancestors of a context
/// node, that node's result is not contiguous, so it is copied to the end of the pool.
fn arrange_preceding(
    scanner: &Scanner<'_>,
    context: &[Entry],
    found: Vec<Entry>,
    window: Option<Window>,
) -> Evaluated<Groups> {
    let documents = scanner.storage().documents_holding(context)?;
    let (mut stack, mut from) = (AncestorStack::default(), Seeker::new(&found));
    let (mut listed, mut spans) = (Vec::new(), Vec::with_capacity(context.len()));
    for node in context {
        stack.advance(&found, node);
        let document = DocumentRange::holding(&documents, node.order)?.order;
        let before = from.past(|other| other.order < document)..stack.passed;
        let size = before.len().saturating_sub(stack.ancestors.len());
        let kept = window.map_or(0..size, |window| window.of(0..size, true));
        if size == before.len() {
            spans.push(before.start + kept.start..before.start + kept.end);
            continue;
        }
        let start = listed.len();
        let preceding = found[before].iter().filter(|other| other.max < node.order);
        if kept.start < size - kept.end {
            listed.extend(preceding.skip(kept.start).take(kept.len()));
        } else {
            listed.extend(preceding.rev().skip(size - kept.end).take(kept.len()));
            listed[start..].reverse();
        }
        spans.push(found.len() + start..found.len() + listed.len());
        within_budget(listed.len(), context.len(), &scanner.sizes)?;
    }
    scanner.trace.tally(|stats| stats.pairs_listed += listed.len() as u64);
    Ok(Groups { pool: [found, listed].concat(), spans })
}

/// `preceding` in the order in which nodes end, where it is always a slice.
pub(super) fn arrange_by_end(
    scanner: &Scanner<'_>,
    context: &[Entry],
    mut found: Vec<Entry>,
) -> Result<Groups> {
    found.sort_by_key(|node| node.max);
    let documents = scanner.storage().documents_holding(context)?;
    let (mut from, mut to) = (Seeker::new(&found), Seeker::new(&found));
    let span = |node: &Entry| {
        let document = DocumentRange::holding(&documents, node.order)?.order;
        Ok(from.past(|other| other.max < document)..to.past(|other| other.max < node.order))
    };
    Ok(Groups { spans: context.iter().map(span).collect::<Result<_>>()?, pool: found })
}

/// Each context node's children among `found`. One pass with a stack finds the parent of each run of
/// siblings. `found` is rearranged only if context nodes nest, so that their runs are split or out of order.
fn arrange_children(context: &[Entry], found: Vec<Entry>) -> Groups {
    let (mut open, mut passed, mut start) = (Vec::new(), 0, 0);
    let mut runs = Vec::with_capacity(context.len().min(found.len()));
    for run in found.chunk_by(|left, right| left.parent == right.parent) {
        let (parent, span) = (run[0].parent, start..start + run.len());
        start = span.end;
        while let Some(next) = context.get(passed).filter(|next| next.order <= parent) {
            open.extend(next.is_container().then_some(passed));
            passed += 1;
        }
        // A node that starts after the parent, and before its child, has ended.
        while open.pop_if(|row| context[*row].order > parent).is_some() {}
        runs.extend(open.last().filter(|&&row| context[row].order == parent).map(|&row| (row, span)));
    }
    let mut spans = vec![0..0; context.len()];
    if runs.is_sorted_by(|left, right| left.0 < right.0) {
        runs.into_iter().for_each(|(row, span)| spans[row] = span);
        return Groups { pool: found, spans };
    }
    runs.iter().for_each(|(row, span)| spans[*row].end += span.len());
    let mut end = 0;
    for span in &mut spans {
        (*span, end) = (end..end, end + span.end);
    }
    let mut pool = found.clone();
    for (row, run) in runs {
        let to = spans[row].end;
        spans[row].end += run.len();
        pool[to..spans[row].end].copy_from_slice(&found[run]);
    }
    Groups { pool, spans }
}

/// A pass over nodes in document order that keeps a stack of those still open.
#[derive(Default)]
struct AncestorStack {
    /// How many nodes come before the context node.
    passed: usize,
    /// Those of them that are its ancestors, outermost first.
    ancestors: Vec<Entry>,
}

impl AncestorStack {
    /// How many of `nodes` are on an ancestor axis of the context node.
    fn count(&self, nodes: &[Entry], context: &Entry, axis: Axis) -> usize {
        let is_itself = |next: &Entry| axis == Axis::AncestorOrSelf && next.key() == context.key();
        self.ancestors.len() + usize::from(nodes.get(self.passed).is_some_and(is_itself))
    }

    fn advance(&mut self, nodes: &[Entry], context: &Entry) {
        while self.ancestors.pop_if(|open| open.max < context.order).is_some() {}
        for node in nodes[self.passed..].iter().take_while(|node| node.key() < context.key()) {
            self.passed += 1;
            if node.max >= context.order && node.is_container() {
                self.ancestors.push(*node);
            }
        }
    }
}

/// Binary search that starts from its last answer, since the next is usually near.
struct Seeker<'a> {
    nodes: &'a [Entry],
    at: usize,
}

impl<'a> Seeker<'a> {
    fn new(nodes: &'a [Entry]) -> Self {
        Self { nodes, at: 0 }
    }

    /// How many nodes, from the first on, satisfy `is_before`.
    fn past(&mut self, is_before: impl Fn(&Entry) -> bool) -> usize {
        let (mut low, mut high, mut stride) = (self.at, self.at, 1);
        while low > 0 && !is_before(&self.nodes[low - 1]) {
            (high, low, stride) = (low - 1, low.saturating_sub(stride), stride * 2);
        }
        while high < self.nodes.len() && is_before(&self.nodes[high]) {
            (low, high, stride) = (high + 1, self.nodes.len().min(high + stride), stride * 2);
        }
        self.at = low + self.nodes[low..high].partition_point(is_before);
        self.at
    }
}
