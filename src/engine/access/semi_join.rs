//! Structural semi-joins: the candidates that stand in a relation to some node of another set.
//!
//! Each makes one pass over each side, and seeks past the candidates' blocks that cannot match.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Scanner;
use super::bitmap::{Bitmap, Gathering, OrderSet};
use super::node_set::{NodeSet, member_of};
use super::relation::Relation;
use super::scan::Scan;
use crate::model::{DocumentRange, Entry, Kinds, Span};
use crate::packed::{BlockHeader, Fields};
use crate::xpath::plan::{Axis, NodeTest};
use crate::{NodeKind, Order, Result};

/// The other side of a join is crowded if it has a node for this many candidates.
const CROWDED: usize = 4;

/// The candidates that stand in `relation` to some node of `others`.
pub(crate) fn semi_join(
    scanner: &Scanner<'_>,
    candidates: &NodeSet,
    relation: Relation,
    others: &NodeSet,
) -> Result<NodeSet> {
    if candidates.is_plainly_empty() || others.is_plainly_empty() {
        return Ok(Vec::new().into());
    }
    // Against so many nodes, the candidates' paths would rule out little that the join does not.
    let is_crowded = matches!((candidates, others), (NodeSet::Lazy(Scan { names: Some(_), .. }), NodeSet::Materialised(nodes))
        if nodes.len() * CROWDED >= scanner.at_most(candidates)?.max(CROWDED * scanner.sizes.block_nodes));
    let candidates = &candidates
        .hinted(|scan| if is_crowded { scan } else { on_related_paths(scanner, scan, relation, others) });
    match relation {
        Relation::Same => {
            scanner.trace.note("merge");
            let others = scanner.materialise(others)?;
            scanner.retain_by(
                candidates,
                Fields::None,
                |header| has_node_in(&others, header.first, header.last),
                member_of(&others),
            )
        }
        Relation::ChildOf => children(scanner, candidates, others),
        Relation::Below => descendants(scanner, candidates, &scanner.materialise(others)?),
        Relation::ParentOf => parents(scanner, &in_their_documents(scanner, candidates, others)?, others),
        Relation::Above => ancestors(scanner, &in_their_documents(scanner, candidates, others)?, others),
        Relation::LaterSiblingOf | Relation::EarlierSiblingOf => {
            siblings(scanner, candidates, relation, scanner.materialise(others)?.to_vec())
        }
        Relation::After | Relation::Before => {
            following_or_preceding(scanner, candidates, relation, &scanner.materialise(others)?)
        }
    }
}

/// Restricts a scan to the paths that can stand in `relation` to the paths of `others`.
pub(crate) fn on_related_paths(
    scanner: &Scanner<'_>,
    scan: Scan,
    relation: Relation,
    others: &NodeSet,
) -> Scan {
    let paths =
        scanner.summary.as_deref().and_then(|summary| scanner.paths(others)?.related(summary, relation));
    scanner.on_paths(scan, paths)
}

/// Narrows the candidates for the ancestors of `others`. Document nodes lie in no block that could be skipped,
/// so without this all would be listed.
fn in_their_documents(scanner: &Scanner<'_>, candidates: &NodeSet, others: &NodeSet) -> Result<NodeSet> {
    if let (NodeSet::Lazy(scan), NodeSet::Materialised(nodes)) = (candidates, others)
        && let (Some(first), Some(last)) = (nodes.first(), nodes.last())
        && scan.kinds.meets(Kinds::DOCUMENT)
    {
        let document = DocumentRange::holding(&scanner.storage().documents_holding(&[*first])?, first.order)?;
        return Ok(NodeSet::Lazy(scan.clone().within(document.order, last.order)));
    }
    Ok(candidates.clone())
}

fn children(scanner: &Scanner<'_>, candidates: &NodeSet, parents: &NodeSet) -> Result<NodeSet> {
    scanner.trace.note("child join");
    // A namespace node shares its element's number, and must not be taken for the parent of that element's
    // children. So a node that can have no children is entered as -2, which is no node's parent.
    let number = |node: &Entry| if node.is_container() { node.order } else { Order(-2) };
    let candidates_in_reach = candidates.hinted(|scan| within_reach(scan, parents));
    // With many parents no block can be skipped, so their ranges are not worth computing.
    if scanner.is_dense(parents, candidates)? {
        let (candidates, all) = (&candidates_in_reach, |_: &BlockHeader| true);
        return match orders(scanner, parents, 0, Fields::None, number)? {
            OrderSet::Dense(bits) => {
                scanner.retain_by(candidates, Fields::Parent, all, |node| bits.contains(node.parent))
            }
            OrderSet::Sparse(orders) => {
                let orders = FxHashSet::from_iter(orders);
                scanner.retain_by(candidates, Fields::Parent, all, |node| orders.contains(&node.parent))
            }
        };
    }
    let parents = scanner.materialise(parents)?;
    let ranges = outermost(&parents);
    // Unless the parents nest, each starts a range.
    let nested: Option<FxHashSet<Order>> =
        (ranges.len() < parents.len()).then(|| parents.iter().map(number).collect());
    let is_child = |node: &Entry, (start, _): Span| {
        nested.as_ref().map_or(node.parent == start, |parents| parents.contains(&node.parent))
    };
    scanner.retain_in(
        &candidates_in_reach,
        &ranges,
        Fields::Parent,
        |header| overlaps(&ranges, header),
        is_child,
    )
}

fn descendants(scanner: &Scanner<'_>, candidates: &NodeSet, ancestors: &[Entry]) -> Result<NodeSet> {
    scanner.trace.note("descendant join");
    match (ancestors.len() > few_beside(scanner, candidates)?)
        .then(|| Bitmap::covered_by(ancestors))
        .flatten()
    {
        Some(bits) => scanner.retain_by(
            candidates,
            Fields::Parent,
            |header| bits.overlaps(header.first, header.last),
            |node| bits.contains(node.parent),
        ),
        None => inside(scanner, candidates, &outermost(ancestors)),
    }
}

fn parents(scanner: &Scanner<'_>, candidates: &NodeSet, children: &NodeSet) -> Result<NodeSet> {
    scanner.trace.note("parent join");
    match orders(scanner, children, few_beside(scanner, candidates)?, Fields::Parent, |node| node.parent)? {
        OrderSet::Dense(bits) => scanner.retain_by(
            candidates,
            Fields::None,
            |header| bits.overlaps(header.first, header.last),
            |node| bits.contains(node.order) & !node.is(NodeKind::Namespace),
        ),
        OrderSet::Sparse(parents) => {
            let points: Vec<Span> = parents.into_iter().map(|parent| (parent, parent)).collect();
            let may_match = |header: &BlockHeader| overlaps(&points, header);
            scanner.retain_in(candidates, &points, Fields::None, may_match, |node, _| node.is_container())
        }
    }
}

/// The candidates that are ancestors of some node. A node's ancestors are those whose ranges hold its
/// parent's number.
fn ancestors(scanner: &Scanner<'_>, candidates: &NodeSet, descendants: &NodeSet) -> Result<NodeSet> {
    scanner.trace.note("ancestor join");
    match orders(scanner, descendants, few_beside(scanner, candidates)?, Fields::Parent, |node| node.parent)?
    {
        OrderSet::Dense(bits) => {
            let mut has_parent_in = bits.range_test();
            scanner.retain_by(
                candidates,
                Fields::Max,
                |header| bits.overlaps(header.first, header.reach),
                move |node| has_parent_in(node.order, node.max) & !node.is(NodeKind::Namespace),
            )
        }
        OrderSet::Sparse(parents) => {
            // A candidate holds some parent exactly if it reaches the first that is not before it.
            let mut start = Order(-1);
            let up_to = |&parent: &Order| (std::mem::replace(&mut start, Order(parent.0 + 1)), parent);
            let ranges: Vec<Span> = parents.iter().map(up_to).collect();
            let may_match = |header: &BlockHeader| {
                let next = parents.get(parents.partition_point(|&parent| parent < header.first));
                next.is_some_and(|&parent| parent <= header.reach)
            };
            let reaches = |node: &Entry, (_, parent): Span| (node.max >= parent) & node.is_container();
            scanner.retain_in(candidates, &ranges, Fields::Max, may_match, reaches)
        }
    }
}

/// Up to how many nodes it is quicker to seek each among the candidates than to test every candidate.
fn few_beside(scanner: &Scanner<'_>, candidates: &NodeSet) -> Result<usize> {
    Ok(scanner.at_most(candidates)? / (3 * scanner.sizes.seek_ratio))
}

/// Collects one number from each node, its own or its parent's, without materialising a lazy set. Up to `few`
/// come as a list. Numbers before the partition may be left out, since no candidate has them.
fn orders(
    scanner: &Scanner<'_>,
    set: &NodeSet,
    few: usize,
    fields: Fields,
    number: impl Fn(&Entry) -> Order,
) -> Result<OrderSet> {
    let start = *scanner.partition().start();
    let mut orders;
    match set {
        NodeSet::Materialised(nodes) => {
            let least = nodes.iter().map(|node| number(node).0 as u64).min();
            let first = least.map_or(start, |least| Order(least as i64).max(start));
            let last = nodes.last().map_or(first, |node| node.order.max(first));
            orders = Gathering::new((first, last), nodes.len(), few);
            orders.extend(nodes, number);
        }
        NodeSet::Lazy(scan) => {
            let (expected, last) = scanner.bound(scan)?;
            orders = Gathering::new((start, last.max(start)), expected, few);
            scanner.visit(scan, fields, number, |numbers| orders.extend(numbers, |&number| number))?;
        }
    }
    Ok(orders.finish())
}

/// The candidates after the start of one of the ranges and not past its end.
fn inside(scanner: &Scanner<'_>, candidates: &NodeSet, ranges: &[Span]) -> Result<NodeSet> {
    let (Some(first), Some(last)) = (ranges.first(), ranges.last()) else { return Ok(Vec::new().into()) };
    let candidates = candidates.hinted(|scan| scan.within(first.0, last.1));
    let is_inside = |node: &Entry, (start, _): Span| node.is_after(start);
    scanner.retain_in(&candidates, ranges, Fields::Parent, |header| overlaps(ranges, header), is_inside)
}

/// The sibling axes. A candidate follows some sibling in `others` exactly if it follows the first of them,
/// and precedes one if it precedes the last. So one bound for each parent is enough.
fn siblings(
    scanner: &Scanner<'_>,
    candidates: &NodeSet,
    relation: Relation,
    mut others: Vec<Entry>,
) -> Result<NodeSet> {
    others.retain(|node| !node.is_attached() && node.parent != Entry::NO_PARENT);
    let later = relation == Relation::LaterSiblingOf;
    let mut bounds: FxHashMap<Order, Order> = FxHashMap::default();
    for node in &others {
        let bound = bounds.entry(node.parent).or_insert(node.order);
        *bound = if later { *bound } else { node.order };
    }
    let candidates = match candidates {
        NodeSet::Materialised(_) => candidates.clone(),
        NodeSet::Lazy(_) => {
            let containers = NodeSet::Lazy(scanner.candidates(Axis::Parent, &NodeTest::Any)?);
            let parents = semi_join(scanner, &containers, Relation::ParentOf, &others.into())?;
            semi_join(scanner, candidates, Relation::ChildOf, &parents)?
        }
    };
    scanner.trace.note("one bound for each parent");
    scanner.retain(
        &candidates,
        |_| true,
        |node| {
            let is_beyond = |&bound: &Order| if later { node.order > bound } else { node.order < bound };
            !node.is_attached() && bounds.get(&node.parent).is_some_and(is_beyond)
        },
    )
}

/// The axes `following` and `preceding`. One bound for each document is enough: the earliest end among
/// `others` for `following`, and the latest start for `preceding`.
fn following_or_preceding(
    scanner: &Scanner<'_>,
    candidates: &NodeSet,
    relation: Relation,
    mut others: &[Entry],
) -> Result<NodeSet> {
    scanner.trace.note("one bound for each document");
    let documents = scanner.storage().documents_holding(others)?;
    let mut ranges = Vec::new();
    while let Some(first) = others.first() {
        let document = DocumentRange::holding(&documents, first.order)?;
        let (own, rest) = others.split_at(others.partition_point(|node| node.order <= document.max));
        ranges.push(match relation {
            Relation::After => (own.iter().fold(document.max, |end, node| end.min(node.max)), document.max),
            _ => (document.order, own[own.len() - 1].order),
        });
        others = rest;
    }
    let within = inside(scanner, candidates, &ranges)?;
    let mut rest = ranges.as_slice();
    scanner.retain(
        &within,
        |_| true,
        move |node| {
            while rest.first().is_some_and(|range| range.1 < node.order) {
                rest = &rest[1..];
            }
            rest.first().is_some_and(|range| {
                if relation == Relation::After { node.order > range.0 } else { node.max < range.1 }
            })
        },
    )
}

/// Restricts a scan to the numbers that the subtrees of a set's nodes span.
pub(crate) fn within_reach(scan: Scan, set: &NodeSet) -> Scan {
    match set {
        NodeSet::Lazy(own) => scan.within(*own.range.start(), *own.range.end()),
        NodeSet::Materialised(nodes) => {
            let end = nodes.iter().map(|node| node.max).max().unwrap_or_default();
            scan.within(nodes.first().map_or(end, |node| node.order), end)
        }
    }
}

/// Whether the nodes' subtrees cover at least half of the range from the first node to the end of the last.
pub(crate) fn fill_their_span(nodes: &[Entry]) -> bool {
    let ranges = outermost(nodes);
    let filled: u64 = ranges.iter().map(|range| range.1.0.abs_diff(range.0.0)).sum();
    ranges.first().zip(ranges.last()).is_some_and(|(first, last)| filled >= last.1.0.abs_diff(first.0.0) / 2)
}

/// The ranges of the elements and documents that are not inside another.
fn outermost(nodes: &[Entry]) -> Vec<(Order, Order)> {
    let mut ranges = vec![(Order(0), Order(0)); nodes.len()];
    let (mut kept, mut reach) = (0, Order(-1));
    for node in nodes {
        ranges[kept] = (node.order, node.max);
        let is_outermost = (node.order > reach) & node.is_container();
        kept += usize::from(is_outermost);
        reach = if is_outermost { node.max } else { reach };
    }
    ranges.truncate(kept);
    ranges
}

fn overlaps(ranges: &[(Order, Order)], header: &BlockHeader) -> bool {
    ranges
        .get(ranges.partition_point(|range| range.1 < header.first))
        .is_some_and(|range| range.0 <= header.last)
}

fn has_node_in(nodes: &[Entry], first: Order, last: Order) -> bool {
    nodes.get(nodes.partition_point(|node| node.order < first)).is_some_and(|node| node.order <= last)
}
