//! Structural semi-joins: the candidates that stand in a relation to some node of another set.
//!
//! Each makes one pass over each side, and seeks past the candidates' blocks that cannot match.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::order_set::{Bits, OrderSet};
use super::set::member_of;
use super::source::Source;
use super::{Evaluator, Set};
use crate::store::packed::Head;
use crate::store::{Entry, Span};
use crate::xpath::plan::{Axis, NodeTest};
use crate::{NodeKind, Order, Result};

/// What a candidate is to the other node. Attributes and namespace nodes count as children here;
/// an axis leaves them out by its choice of candidates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relation {
    Same,
    ChildOf,
    Below,
    ParentOf,
    Above,
    LaterSiblingOf,
    EarlierSiblingOf,
    After,
    Before,
}

impl Relation {
    /// What an axis's nodes are to their context node, apart from that node itself.
    pub(super) fn along(axis: Axis) -> Self {
        match axis {
            Axis::Itself => Self::Same,
            Axis::Child | Axis::Attribute | Axis::Namespace => Self::ChildOf,
            Axis::Descendant | Axis::DescendantOrSelf | Axis::DescendantAttribute => Self::Below,
            Axis::Parent => Self::ParentOf,
            Axis::Ancestor | Axis::AncestorOrSelf => Self::Above,
            Axis::FollowingSibling => Self::LaterSiblingOf,
            Axis::PrecedingSibling => Self::EarlierSiblingOf,
            Axis::Following => Self::After,
            Axis::Preceding => Self::Before,
        }
    }

    pub(super) fn inverse(self) -> Self {
        match self {
            Self::Same => Self::Same,
            Self::ChildOf => Self::ParentOf,
            Self::ParentOf => Self::ChildOf,
            Self::Below => Self::Above,
            Self::Above => Self::Below,
            Self::LaterSiblingOf => Self::EarlierSiblingOf,
            Self::EarlierSiblingOf => Self::LaterSiblingOf,
            Self::After => Self::Before,
            Self::Before => Self::After,
        }
    }
}

impl Evaluator<'_> {
    pub(super) fn related(&self, candidates: &Set, relation: Relation, others: &Set) -> Result<Set> {
        if candidates.is_plainly_empty() || others.is_plainly_empty() {
            return Ok(Vec::new().into());
        }
        let candidates = &candidates.hinted(|source| self.on_related_paths(source, relation, others));
        match relation {
            Relation::Same => {
                self.note("merge");
                let others = self.list(others)?;
                self.sift(candidates, |head| has_node_in(&others, head.first, head.last), member_of(&others))
            }
            Relation::ChildOf => self.children(candidates, others),
            Relation::Below => self.descendants(candidates, &self.list(others)?),
            Relation::ParentOf => self.parents(candidates, others),
            Relation::Above => self.ancestors(candidates, others),
            Relation::LaterSiblingOf | Relation::EarlierSiblingOf => {
                self.siblings(candidates, relation, self.list(others)?.to_vec())
            }
            Relation::After | Relation::Before => self.beyond(candidates, relation, &self.list(others)?),
        }
    }

    /// Keeps a source to the paths that can stand in `relation` to the paths of `others`.
    pub(super) fn on_related_paths(&self, source: Source, relation: Relation, others: &Set) -> Source {
        let shape =
            self.summary.as_deref().and_then(|summary| self.shape(others)?.related(summary, relation));
        self.shaped(source, shape)
    }

    fn children(&self, candidates: &Set, parents: &Set) -> Result<Set> {
        self.note("child join");
        // Many parents leave no block to pass over, so their ranges are not worth working out.
        let ranges = (!self.is_dense(parents, candidates)?).then(|| self.list(parents)).transpose()?;
        let (parents, ranges) = ranges.map_or((parents.clone(), None), |listed| {
            (Set::Listed(listed.clone()), Some(outermost(&listed)))
        });
        let is_near = |head: &Head| ranges.as_ref().is_none_or(|ranges| overlaps(ranges, head));
        // No node has the parent -2, and a namespace node must not stand for its element.
        let orders =
            self.orders(&parents, |node| if node.is_container() { node.order } else { Order(-2) })?;
        let candidates = candidates.hinted(|source| within_reach(source, &parents));
        match &orders {
            OrderSet::Dense(bits) => self.sift(&candidates, is_near, |node| bits.contains(node.parent)),
            OrderSet::Sparse(all) => self.sift(&candidates, is_near, |node| all.contains(&node.parent)),
        }
    }

    fn descendants(&self, candidates: &Set, ancestors: &[Entry]) -> Result<Set> {
        self.note("descendant join");
        match Bits::covered_by(ancestors) {
            Some(bits) => self.sift(
                candidates,
                |head| bits.overlaps(head.first, head.last),
                |node| bits.contains(node.parent),
            ),
            None => self.inside(candidates, &outermost(ancestors)),
        }
    }

    fn parents(&self, candidates: &Set, children: &Set) -> Result<Set> {
        self.note("parent join");
        let parents = self.orders(children, |node| node.parent)?;
        let OrderSet::Dense(bits) = &parents else {
            return self.merge_with(candidates, &parents.sorted(), |node| node.order, |head| head.last);
        };
        self.sift(
            candidates,
            |head| bits.overlaps(head.first, head.last),
            |node| bits.contains(node.order) & !node.is(NodeKind::Namespace),
        )
    }

    /// An ancestor is a node whose range holds the parent.
    fn ancestors(&self, candidates: &Set, descendants: &Set) -> Result<Set> {
        self.note("ancestor join");
        match self.orders(descendants, |node| node.parent)? {
            OrderSet::Dense(bits) if bits.is_short_for(self.at_most(descendants)?) => {
                let has_parent_in = bits.range_test();
                self.sift(
                    candidates,
                    |head| has_parent_in(head.first, head.reach),
                    |node| has_parent_in(node.order, node.max) & !node.is(NodeKind::Namespace),
                )
            }
            parents => self.merge_with(candidates, &parents.sorted(), |node| node.max, |head| head.reach),
        }
    }

    /// The candidates with one of `parents`, which are in order, between their own number and `end`.
    fn merge_with(
        &self,
        candidates: &Set,
        parents: &[Order],
        end: impl Fn(&Entry) -> Order + Copy,
        block_end: impl Fn(&Head) -> Order,
    ) -> Result<Set> {
        let is_near = |head: &Head| {
            parents
                .get(parents.partition_point(|&parent| parent < head.first))
                .is_some_and(|&parent| parent <= block_end(head))
        };
        let mut rest = parents;
        self.sift(candidates, is_near, move |node| {
            while rest.first().is_some_and(|&parent| parent < node.order) {
                rest = &rest[1..];
            }
            rest.first().is_some_and(|&parent| parent <= end(node) && node.is_container())
        })
    }

    /// A number from each node: its own or its parent's. A set that is not listed stays so.
    /// A number before the stretch is no candidate's, and may be left out.
    fn orders(&self, set: &Set, number: impl Fn(&Entry) -> Order) -> Result<OrderSet> {
        let start = *self.stretch.borrow().start();
        match set {
            Set::Listed(nodes) => {
                let first = nodes
                    .iter()
                    .map(|node| number(node).0 as u64)
                    .min()
                    .map_or(start, |least| Order(least as i64).max(start));
                let mut orders = OrderSet::new(
                    first,
                    nodes.last().map_or(first, |node| node.order.max(first)),
                    nodes.len(),
                );
                nodes.iter().for_each(|node| orders.insert(number(node)));
                Ok(orders)
            }
            Set::Every(source) => {
                let (expected, last) = self.bound(source)?;
                let orders = RefCell::new(OrderSet::new(start, last.max(start), expected));
                self.scan(
                    source,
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
    fn inside(&self, candidates: &Set, ranges: &[(Order, Order)]) -> Result<Set> {
        let (Some(first), Some(last)) = (ranges.first(), ranges.last()) else { return Ok(Vec::new().into()) };
        let candidates = candidates.hinted(|source| source.within(first.0, last.1));
        let mut rest = ranges;
        self.sift(
            &candidates,
            |head| overlaps(ranges, head),
            move |node| {
                while rest.first().is_some_and(|range| range.1 < node.order) {
                    rest = &rest[1..];
                }
                rest.first().is_some_and(|range| node.is_after(range.0))
            },
        )
    }

    /// Of the nodes under one parent, only the first or the last matters.
    fn siblings(&self, candidates: &Set, relation: Relation, mut others: Vec<Entry>) -> Result<Set> {
        others.retain(|node| !node.is_attached() && node.parent != Entry::NO_PARENT);
        let later = relation == Relation::LaterSiblingOf;
        let mut bounds: FxHashMap<Order, Order> = FxHashMap::default();
        for node in &others {
            let bound = bounds.entry(node.parent).or_insert(node.order);
            *bound = if later { *bound } else { node.order };
        }
        let candidates = match candidates {
            Set::Listed(_) => candidates.clone(),
            Set::Every(_) => {
                let containers = Set::Every(self.candidates(Axis::Parent, &NodeTest::Any)?);
                let parents = self.related(&containers, Relation::ParentOf, &others.into())?;
                self.related(candidates, Relation::ChildOf, &parents)?
            }
        };
        self.note("one bound for each parent");
        self.sift(
            &candidates,
            |_| true,
            |node| {
                let is_beyond = |&bound: &Order| if later { node.order > bound } else { node.order < bound };
                !node.is_attached() && bounds.get(&node.parent).is_some_and(is_beyond)
            },
        )
    }

    /// Of the nodes in one document, only the one that ends first, or starts last, matters.
    fn beyond(&self, candidates: &Set, relation: Relation, mut others: &[Entry]) -> Result<Set> {
        self.note("one bound for each document");
        let spans = self.snapshot.document_spans()?;
        let mut ranges = Vec::new();
        while let Some(first) = others.first() {
            let document = Span::holding(&spans, first.order)?;
            let (own, rest) = others.split_at(others.partition_point(|node| node.order <= document.max));
            ranges.push(match relation {
                Relation::After => {
                    (own.iter().fold(document.max, |end, node| end.min(node.max)), document.max)
                }
                _ => (document.order, own[own.len() - 1].order),
            });
            others = rest;
        }
        let within = self.inside(candidates, &ranges)?;
        let mut rest = ranges.as_slice();
        self.sift(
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
}

/// Keeps a source to the numbers that the subtrees of a set's nodes span.
pub(super) fn within_reach(source: Source, set: &Set) -> Source {
    match set {
        Set::Every(own) => source.within(*own.range.start(), *own.range.end()),
        Set::Listed(nodes) => {
            let end = nodes.iter().map(|node| node.max).max().unwrap_or_default();
            source.within(nodes.first().map_or(end, |node| node.order), end)
        }
    }
}

/// Whether the nodes' subtrees hold half of the numbers from the first to the end of the last.
pub(super) fn fill_their_span(nodes: &[Entry]) -> bool {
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

fn overlaps(ranges: &[(Order, Order)], head: &Head) -> bool {
    ranges.get(ranges.partition_point(|range| range.1 < head.first)).is_some_and(|range| range.0 <= head.last)
}

fn has_node_in(nodes: &[Entry], first: Order, last: Order) -> bool {
    nodes.get(nodes.partition_point(|node| node.order < first)).is_some_and(|node| node.order <= last)
}
