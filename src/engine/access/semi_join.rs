//! Structural semi-joins: the candidates that stand in a relation to some node of another set.
//!
//! Each makes one pass over each side, and seeks past the candidates' blocks that cannot match.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::Scanner;
use super::bitmap::{Bitmap, OrderSet};
use super::node_set::{NodeSet, member_of};
use super::relation::Relation;
use super::scan::Scan;
use crate::model::{DocumentRange, Entry, Kinds};
use crate::packed::BlockHeader;
use crate::xpath::plan::{Axis, NodeTest};
use crate::{NodeKind, Order, Result};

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
    let candidates = &candidates.hinted(|scan| on_related_paths(scanner, scan, relation, others));
    match relation {
        Relation::Same => {
            scanner.trace.note("merge");
            let others = scanner.materialise(others)?;
            scanner.retain(
                candidates,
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
    // With many parents no block can be skipped, so their ranges are not worth computing.
    let ranges =
        (!scanner.is_dense(parents, candidates)?).then(|| scanner.materialise(parents)).transpose()?;
    let (parents, ranges) = ranges.map_or((parents.clone(), None), |nodes| {
        (NodeSet::Materialised(nodes.clone()), Some(outermost(&nodes)))
    });
    let may_match = |header: &BlockHeader| ranges.as_ref().is_none_or(|ranges| overlaps(ranges, header));
    // A namespace node shares its element's number, and must not be taken for the parent of that element's
    // children. So a node that can have no children is entered as -2, which is no node's parent.
    let orders = orders(scanner, &parents, |node| if node.is_container() { node.order } else { Order(-2) })?;
    let candidates = candidates.hinted(|scan| within_reach(scan, &parents));
    match &orders {
        OrderSet::Dense(bits) => scanner.retain(&candidates, may_match, |node| bits.contains(node.parent)),
        OrderSet::Sparse(all) => scanner.retain(&candidates, may_match, |node| all.contains(&node.parent)),
    }
}

fn descendants(scanner: &Scanner<'_>, candidates: &NodeSet, ancestors: &[Entry]) -> Result<NodeSet> {
    scanner.trace.note("descendant join");
    match Bitmap::covered_by(ancestors) {
        Some(bits) => scanner.retain(
            candidates,
            |header| bits.overlaps(header.first, header.last),
            |node| bits.contains(node.parent),
        ),
        None => inside(scanner, candidates, &outermost(ancestors)),
    }
}

fn parents(scanner: &Scanner<'_>, candidates: &NodeSet, children: &NodeSet) -> Result<NodeSet> {
    scanner.trace.note("parent join");
    let parents = orders(scanner, children, |node| node.parent)?;
    let OrderSet::Dense(bits) = &parents else {
        return merge_with(scanner, candidates, &parents.sorted(), |node| node.order, |header| header.last);
    };
    scanner.retain(
        candidates,
        |header| bits.overlaps(header.first, header.last),
        |node| bits.contains(node.order) & !node.is(NodeKind::Namespace),
    )
}

/// The candidates that are ancestors of some node. A node's ancestors are those whose ranges hold its
/// parent's number.
fn ancestors(scanner: &Scanner<'_>, candidates: &NodeSet, descendants: &NodeSet) -> Result<NodeSet> {
    scanner.trace.note("ancestor join");
    match orders(scanner, descendants, |node| node.parent)? {
        OrderSet::Dense(bits) if bits.is_short_for(scanner.at_most(descendants)?) => {
            let has_parent_in = bits.range_test();
            scanner.retain(
                candidates,
                |header| has_parent_in(header.first, header.reach),
                |node| has_parent_in(node.order, node.max) & !node.is(NodeKind::Namespace),
            )
        }
        parents => merge_with(scanner, candidates, &parents.sorted(), |node| node.max, |header| header.reach),
    }
}

/// The candidates with one of `parents`, which are in order, between their own number and `end`.
fn merge_with(
    scanner: &Scanner<'_>,
    candidates: &NodeSet,
    parents: &[Order],
    end: impl Fn(&Entry) -> Order + Copy,
    block_end: impl Fn(&BlockHeader) -> Order,
) -> Result<NodeSet> {
    let may_match = |header: &BlockHeader| {
        parents
            .get(parents.partition_point(|&parent| parent < header.first))
            .is_some_and(|&parent| parent <= block_end(header))
    };
    let mut rest = parents;
    scanner.retain(candidates, may_match, move |node| {
        while rest.first().is_some_and(|&parent| parent < node.order) {
            rest = &rest[1..];
        }
        rest.first().is_some_and(|&parent| parent <= end(node) && node.is_container())
    })
}

/// Collects one number from each node, its own or its parent's, without materialising a lazy set.
/// Numbers before the partition may be left out, since no candidate has them.
fn orders(scanner: &Scanner<'_>, set: &NodeSet, number: impl Fn(&Entry) -> Order) -> Result<OrderSet> {
    let start = *scanner.partition().start();
    match set {
        NodeSet::Materialised(nodes) => {
            let first = nodes
                .iter()
                .map(|node| number(node).0 as u64)
                .min()
                .map_or(start, |least| Order(least as i64).max(start));
            let mut orders =
                OrderSet::new(first, nodes.last().map_or(first, |node| node.order.max(first)), nodes.len());
            nodes.iter().for_each(|node| orders.insert(number(node)));
            Ok(orders)
        }
        NodeSet::Lazy(scan) => {
            let (expected, last) = scanner.bound(scan)?;
            let orders = RefCell::new(OrderSet::new(start, last.max(start), expected));
            scanner.scan(
                scan,
                |_| true,
                |node| {
                    orders.borrow_mut().insert(number(node));
                    false
                },
            )?;
            Ok(orders.into_inner())
        }
    }
}

/// The candidates after the start of one of the ranges and not past its end.
fn inside(scanner: &Scanner<'_>, candidates: &NodeSet, ranges: &[(Order, Order)]) -> Result<NodeSet> {
    let (Some(first), Some(last)) = (ranges.first(), ranges.last()) else { return Ok(Vec::new().into()) };
    let candidates = candidates.hinted(|scan| scan.within(first.0, last.1));
    let mut rest = ranges;
    scanner.retain(
        &candidates,
        |header| overlaps(ranges, header),
        move |node| {
            while rest.first().is_some_and(|range| range.1 < node.order) {
                rest = &rest[1..];
            }
            rest.first().is_some_and(|range| node.is_after(range.0))
        },
    )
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
