//! Testing string values by a search of the stored text, instead of putting each node's value together.
//!
//! - A *needle* is what a test such as `contains(., 'gold')` requires of a value: one of a few *keys*.
//! - An *occurrence* of a key is the range from the text node where it starts to the one where it ends. A
//!   node's value has the key exactly if the node's range holds an occurrence, so the rest is a semi-join.
//!
//! For `//item[contains(., 'gold')]`, [`search`] reads the text inside the items once, finds the occurrences
//! of `gold`, and keeps the items that hold one. With a text index, it reads only the pieces that the index
//! names. Where a key does not settle the test, as in `starts-with`, the caller tests the nodes that are left.

mod needle;
mod occurrences;

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;

pub(crate) use needle::Needle;

use self::needle::Proof;
use self::occurrences::Occurrences;
use super::Scanner;
use super::node_set::NodeSet;
use super::path_set::PathSet;
use super::scan::Scan;
use super::values::add_ranges;
use crate::model::{Entry, Kinds, PathSummary, Span, common_spans, merge_spans};
use crate::packed::{BlockHeader, Fields};
use crate::xpath::regex::Anchor;
use crate::{NodeKind, Order, Result};

/// The kinds whose string value is made of text nodes.
const MADE_OF_TEXT: Kinds = Kinds::PARENTS.union(Kinds::TEXT);

/// Searching one piece of the index costs about as much as testing this many inline values.
const VALUES_PER_PIECE: usize = 32;

/// The nodes of a set that a search has not ruled out.
pub(crate) struct Searched {
    pub passing: NodeSet,
    /// These must still be tested.
    pub undecided: NodeSet,
}

/// The text index's answers to one query, which asks again for each partition.
#[derive(Default)]
pub(super) struct IndexAnswers(RefCell<Vec<IndexAnswer>>);

struct IndexAnswer {
    keys: Vec<String>,
    /// `None` if the index did not narrow the search to `most` pieces.
    ranges: Option<Rc<[Span]>>,
    most: usize,
}

/// How to search a set.
enum Method {
    Scan,
    /// Only in these ranges.
    Index(Rc<[Span]>),
}

/// Applies a needle to the values of the set's own nodes. `None` if it is cheaper to read them.
pub(crate) fn search(scanner: &Scanner<'_>, set: &NodeSet, needle: &Needle<'_>) -> Result<Option<Searched>> {
    let Some(method) = choose_method(scanner, set, needle)? else { return Ok(None) };
    let (mut nodes, others) = split_by_kind(scanner, set)?;
    let ranges = match method {
        Method::Scan => {
            scanner.trace.note("search of the text");
            ranges_of(scanner, &nodes)?
        }
        Method::Index(indexed) => {
            scanner.trace.note("text index");
            nodes = meeting(scanner, &nodes, &indexed)?;
            common_spans(&ranges_of(scanner, &nodes)?, &indexed)
        }
    };
    let found = Occurrences::find(scanner, needle, &ranges)?;
    let with_key = holding(scanner, &nodes, &found.all)?;
    let (passing, undecided) = match needle.proof {
        Proof::Key => (with_key, Vec::new().into()),
        Proof::Match(_) => {
            let passing = holding(scanner, &with_key, &found.matching)?;
            let undecided = scanner.difference(&with_key, &passing)?;
            (passing, undecided)
        }
        Proof::Nothing => (Vec::new().into(), with_key_in_place(scanner, &with_key, needle, &found.all)?),
    };
    Ok(Some(Searched { passing, undecided: scanner.union(vec![undecided, others])? }))
}

/// Whether an equality is best narrowed by the blocks' inline values first. They do not help with nodes that hold
/// one another, as those of `//*` do, since the outer ones have none and hold all the text.
pub(crate) fn suits_look_up(scanner: &Scanner<'_>, set: &NodeSet, needle: &Needle<'_>) -> bool {
    let (NodeSet::Lazy(scan), true) = (set, needle.is_equality) else { return false };
    let has_parent_in_set = |(summary, paths): (&PathSummary, &PathSet)| {
        paths.iter().any(|(path, _)| paths.on(summary.paths[path].parent).meets(Kinds::ELEMENT))
    };
    scan.names.is_some()
        || !scan.kinds.meets(Kinds::ELEMENT)
        || scanner.summary.as_deref().zip(scan.paths.as_ref()).is_some_and(|both| !has_parent_in_set(both))
}

/// Whether the text index leaves so little of a set to search that partitions would gain nothing.
pub(crate) fn is_narrowed_by_index(
    scanner: &Scanner<'_>,
    set: &NodeSet,
    needle: &Needle<'_>,
) -> Result<bool> {
    let is_few = |ranges: &[Span]| ranges.len() * VALUES_PER_PIECE <= scanner.sizes.partition_nodes as usize;
    Ok(matches!(choose_method(scanner, set, needle)?, Some(Method::Index(ranges)) if is_few(&ranges)))
}

fn choose_method(scanner: &Scanner<'_>, set: &NodeSet, needle: &Needle<'_>) -> Result<Option<Method>> {
    let is_of_text = !matches!(set, NodeSet::Lazy(scan) if !scan.kinds.meets(MADE_OF_TEXT));
    // Where the blocks have no values, the rows are in memory, and each value is cheap to read.
    if !is_of_text || !scanner.storage().has_inline_values() {
        return Ok(None);
    }
    let (count, many) = (scanner.at_most(set)?, scanner.sizes.min_searched_nodes);
    let indexed = |most: usize| Ok::<_, crate::Error>(ask_index(scanner, needle, most)?.map(Method::Index));
    if count < many {
        // A scan of a few nodes is no quicker than testing them, which can stop at the first match.
        let widest = scanner.materialise(set)?.iter().map(width).max().unwrap_or(0);
        return if widest > many * many { indexed(widest / many) } else { Ok(None) };
    }
    if has_only_leaves(scanner, set)? {
        let most = count / VALUES_PER_PIECE.min(many);
        return if most * 2 >= many { indexed(most) } else { Ok(None) };
    }
    Ok(Some(indexed(count.max(many * many / 16))?.unwrap_or(Method::Scan)))
}

/// Whether the nodes are elements with no child element, or the text of such. The blocks have many of their values.
fn has_only_leaves(scanner: &Scanner<'_>, set: &NodeSet) -> Result<bool> {
    if let Some((summary, paths)) = scanner.summary.as_ref().zip(scanner.paths(set)) {
        return Ok(paths
            .iter()
            .all(|(path, kinds)| !(kinds.meets(MADE_OF_TEXT) && summary.paths[path].has_elements)));
    }
    // Without a summary, the first nodes stand for all.
    let looks_like_leaves =
        |nodes: &[Entry]| nodes.iter().all(|node| node.is(NodeKind::Element) && width(node) < 4);
    Ok(match set {
        NodeSet::Materialised(nodes) => looks_like_leaves(nodes),
        NodeSet::Lazy(scan) if scan.kinds != Kinds::ELEMENT => false,
        NodeSet::Lazy(scan) => {
            scanner.next_batch(&mut scan.clone(), 1)?.is_some_and(|nodes| looks_like_leaves(&nodes))
        }
    })
}

fn width(node: &Entry) -> usize {
    usize::try_from(node.max.0.abs_diff(node.order.0)).unwrap_or(usize::MAX)
}

/// The ranges outside which no key occurs, unless there is no index or it names more than `most` pieces.
fn ask_index(scanner: &Scanner<'_>, needle: &Needle<'_>, most: usize) -> Result<Option<Rc<[Span]>>> {
    let mut answers = scanner.index_answers.0.borrow_mut();
    let is_known = |answer: &&IndexAnswer| {
        answer.keys == needle.keys && (answer.ranges.is_some() || most / 4 <= answer.most)
    };
    if let Some(answer) = answers.iter().find(is_known) {
        return Ok(answer.ranges.clone());
    }
    let pieces = scanner.storage().text_ranges_with(&needle.keys, most)?;
    scanner.trace.tally(|stats| stats.text_pieces_found += pieces.as_ref().map_or(0, Vec::len) as u64);
    let ranges: Option<Rc<[Span]>> = pieces.map(|pieces| merge_spans(pieces).into());
    answers.push(IndexAnswer { keys: needle.keys.clone(), ranges: ranges.clone(), most });
    Ok(ranges)
}

/// The nodes whose values are made of text nodes, and the others.
fn split_by_kind(scanner: &Scanner<'_>, set: &NodeSet) -> Result<(NodeSet, NodeSet)> {
    let of_kinds = |kinds| scanner.restrict(set, Scan::of_kinds(kinds));
    let others = of_kinds(Kinds::ALL - MADE_OF_TEXT)?;
    Ok((if others.is_plainly_empty() { set.clone() } else { of_kinds(MADE_OF_TEXT)? }, others))
}

/// Ranges that cover the nodes, as far as they lie in the partition.
fn ranges_of(scanner: &Scanner<'_>, set: &NodeSet) -> Result<Vec<Span>> {
    let (mut ranges, range) = (Vec::new(), |node: &Entry| (node.order, node.max));
    match set {
        NodeSet::Lazy(scan) => {
            scanner.visit(scan, Fields::Max, range, |more| add_ranges(&mut ranges, more.iter().copied()))?
        }
        NodeSet::Materialised(nodes) => add_ranges(&mut ranges, nodes.iter().map(range)),
    }
    Ok(common_spans(&merge_spans(ranges), &[scanner.partition().into_inner()]))
}

/// The nodes whose range meets one of `ranges`, which ascend and are disjoint.
fn meeting(scanner: &Scanner<'_>, set: &NodeSet, ranges: &[Span]) -> Result<NodeSet> {
    let may_match = |header: &BlockHeader| {
        ranges
            .get(ranges.partition_point(|range| range.1 < header.first))
            .is_some_and(|range| range.0 <= header.reach)
    };
    let mut rest = ranges;
    scanner.retain_by(set, Fields::Max, may_match, move |node| {
        while rest.first().is_some_and(|range| range.1 < node.order) {
            rest = &rest[1..];
        }
        rest.first().is_some_and(|range| range.0 <= node.max)
    })
}

/// The nodes whose range holds the whole of one of the occurrences.
fn holding(scanner: &Scanner<'_>, set: &NodeSet, occurrences: &[Span]) -> Result<NodeSet> {
    let may_match = |header: &BlockHeader| {
        starting_from(occurrences, header.first).first().is_some_and(|found| found.0 <= header.reach)
    };
    let mut rest = occurrences;
    scanner.retain_by(set, Fields::Max, may_match, move |node| {
        if rest.first().is_some_and(|found| found.0 < node.order) {
            rest = starting_from(rest, node.order);
        }
        rest.iter().take_while(|found| found.0 <= node.max).any(|found| found.1 <= node.max)
    })
}

fn starting_from(occurrences: &[Span], order: Order) -> &[Span] {
    &occurrences[occurrences.partition_point(|found| found.0 < order)..]
}

/// Drops the large nodes that have other text between their anchored end and the occurrence nearest to it. A
/// look at that text spares reading all of, say, the root.
fn with_key_in_place(
    scanner: &Scanner<'_>,
    with_key: &NodeSet,
    needle: &Needle<'_>,
    occurrences: &[Span],
) -> Result<NodeSet> {
    let Some(anchor) = needle.anchor else { return Ok(with_key.clone()) };
    let mut ends: Vec<Order> = occurrences.iter().map(|found| found.1).collect();
    ends.sort();
    let mut kept = Vec::new();
    for node in scanner.materialise(with_key)?.iter() {
        let between = match anchor {
            _ if width(node) <= scanner.sizes.min_searched_nodes / 8 => None,
            Anchor::Start => {
                starting_from(occurrences, node.order).first().map(|found| (node.order, Order(found.0.0 - 1)))
            }
            Anchor::End => ends[..ends.partition_point(|&end| end <= node.max)]
                .last()
                .map(|end| (Order(end.0 + 1), node.max)),
        };
        let mut is_in_place = true;
        scanner.storage().scan_text(
            between.filter(|(first, last)| first <= last).as_slice(),
            &mut |_, text| {
                scanner.trace.tally(|stats| stats.value_rows_read += 1);
                is_in_place = needle.can_skip(text);
                if is_in_place { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            },
        )?;
        kept.extend(is_in_place.then_some(*node));
    }
    Ok(kept.into())
}
