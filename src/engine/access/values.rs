//! String values: from the blocks where they are short, else by one ordered scan of `value`.

use std::ops::{ControlFlow, Range};

use rustc_hash::FxHashMap;

use super::Scanner;
use super::distinct::Distinct;
use super::strings::StringColumn;
use crate::engine::stop::{Evaluated, Stop};
use crate::model::{Entry, Span};
use crate::packed::{BlockReader, Fields, InlineValue, Stream};
use crate::xpath::plan::Property;
use crate::{NodeKind, Order, Result};

/// Ranges this close are read as one, since a seek costs as much as stepping over several rows.
const NEAR: i64 = 12;

/// The string values of nodes in any order.
pub(crate) fn string_values(scanner: &Scanner<'_>, nodes: &[Entry]) -> Evaluated<StringColumn> {
    values_up_to(scanner, nodes, usize::MAX)
}

/// As [`string_values`], but stops with [`Stop::OverBudget`] if the text is too much for one batch. Use it
/// where each node belongs to one row, so that a retry with fewer rows needs less memory.
pub(crate) fn row_values(scanner: &Scanner<'_>, nodes: &[Entry]) -> Evaluated<StringColumn> {
    values_up_to(scanner, nodes, scanner.sizes.batch_text)
}

/// A property other than the string value. Nodes of one name share its text where they can.
pub(crate) fn name_properties(
    scanner: &Scanner<'_>,
    property: Property,
    nodes: &[Entry],
) -> Evaluated<StringColumn> {
    let mut strings = StringColumn::new(Vec::with_capacity(nodes.len()));
    let mut known: FxHashMap<_, Range<usize>> = FxHashMap::default();
    for node in nodes {
        if let Some(span) = known.get(&node.tag) {
            strings.spans.push(span.clone());
            continue;
        }
        let start = strings.buffer.len();
        if start > scanner.sizes.batch_text {
            return Err(Stop::OverBudget);
        }
        scanner.nodes.append_property(node, property, &mut strings.buffer)?;
        strings.spans.push(start..strings.buffer.len());
        if scanner.nodes.follows_from_tag(node, property)? {
            known.insert(node.tag, start..strings.buffer.len());
        }
    }
    Ok(strings)
}

fn values_up_to(scanner: &Scanner<'_>, nodes: &[Entry], limit: usize) -> Evaluated<StringColumn> {
    let distinct = Distinct::of(nodes);
    let nodes = &*distinct.nodes;
    let mut strings = StringColumn::new(vec![0..0; nodes.len()]);
    let mut by_name: FxHashMap<Stream, Vec<usize>> = FxHashMap::default();
    let (mut unread, mut start) = (Vec::new(), 0);
    let has_inline_values = scanner.storage().has_inline_values();
    for run in nodes.chunk_by(|left, right| {
        left.tag == right.tag && (left.path == right.path || !left.is(NodeKind::Text))
    }) {
        let rows = start..start + run.len();
        start = rows.end;
        match stream_with_value(scanner, &run[0]).filter(|_| has_inline_values) {
            Some(stream) => by_name.entry(stream).or_default().extend(rows),
            None => unread.extend(rows),
        }
    }
    for (stream, rows) in by_name {
        short_values(scanner, stream, nodes, &rows, &mut strings, &mut unread)?;
    }
    // This sort finds the streams' runs and merges them.
    unread.sort();
    let is_made_of_text = |&row: &usize| nodes[row].is_container() || nodes[row].is(NodeKind::Text);
    let (of_text, others): (Vec<usize>, Vec<usize>) = unread.into_iter().partition(is_made_of_text);
    concatenate_text(scanner, nodes, &of_text, &mut strings, limit)?;
    own_values(scanner, nodes, &others, &mut strings, limit)?;
    scanner.trace.tally_text(strings.buffer.len());
    Ok(distinct.spread(strings))
}

/// The stream that may hold a node's value. A leaf's only text node has the leaf's value.
fn stream_with_value(scanner: &Scanner<'_>, node: &Entry) -> Option<Stream> {
    match node.kind() {
        kind @ (NodeKind::Element | NodeKind::Attribute) => Some(Stream::named(kind, node.name())),
        NodeKind::Text => {
            let parent = scanner.summary.as_ref().and_then(|summary| summary.paths.get(node.path.0 as usize));
            let leaf = parent.filter(|parent| !parent.has_elements);
            Some(leaf.map_or(Stream::all(NodeKind::Text), |leaf| Stream::named(NodeKind::Element, leaf.name)))
        }
        _ => None,
    }
}

/// Sets the values that a stream's blocks hold, and adds the other rows to `unread`.
fn short_values(
    scanner: &Scanner<'_>,
    stream: Stream,
    nodes: &[Entry],
    mut rows: &[usize],
    strings: &mut StringColumn,
    unread: &mut Vec<usize>,
) -> Result<()> {
    if rows.len() < scanner.sizes.min_values_per_block {
        unread.extend(rows);
        return Ok(());
    }
    let holder = |row: usize| if nodes[row].is(stream.kind) { nodes[row].order } else { nodes[row].parent };
    let headers = scanner.storage().directory(stream)?;
    let mut reader = BlockReader::new(scanner.storage());
    while let Some(&first) = rows.first() {
        let Some(header) = headers.get(headers.partition_point(|header| header.last < holder(first))) else {
            break;
        };
        let (here, rest) = rows.split_at(rows.partition_point(|&row| holder(row) <= header.last).max(1));
        rows = rest;
        if here.len() < scanner.sizes.min_values_per_block {
            unread.extend(here);
            continue;
        }
        reader.nodes(stream, header, Fields::None)?;
        scanner.trace.tally_block(header, *scanner.partition().start());
        reader.texts(header, |texts, block| {
            texts.unpack(|values| {
                let mut values = block.orders().iter().copied().zip(values).peekable();
                for &row in here {
                    while values.next_if(|(order, _)| *order < holder(row)).is_some() {}
                    match values.peek() {
                        Some((order, InlineValue::Short(text))) if *order == holder(row) => {
                            strings.set(row, &[texts.prefix, text])
                        }
                        _ => unread.push(row),
                    }
                }
            })
        })?;
    }
    unread.extend(rows);
    Ok(())
}

/// Sets the values of nodes that are not made of text nodes.
fn own_values(
    scanner: &Scanner<'_>,
    nodes: &[Entry],
    rows: &[usize],
    strings: &mut StringColumn,
    limit: usize,
) -> Evaluated<()> {
    for &row in rows {
        if strings.buffer.len() > limit {
            return Err(Stop::OverBudget);
        }
        let start = strings.buffer.len();
        scanner.nodes.append_string_value(&nodes[row], &mut strings.buffer)?;
        strings.spans[row] = start..strings.buffer.len();
    }
    scanner.trace.tally(|stats| stats.value_rows_read += rows.len() as u64);
    Ok(())
}

/// Adds ranges to a list. One that starts in or near the last extends it.
#[inline]
pub(super) fn add_ranges(ranges: &mut Vec<Span>, mut more: impl Iterator<Item = Span>) {
    let Some(mut open) = ranges.pop().or_else(|| more.next()) else { return };
    for (first, last) in more {
        if open.0 <= first && first.0 <= open.1.0.saturating_add(NEAR) {
            open.1 = open.1.max(last);
        } else {
            ranges.push(std::mem::replace(&mut open, (first, last)));
        }
    }
    ranges.push(open);
}

/// Sets each row's value to the text within its node's range, reading each text node once.
fn concatenate_text(
    scanner: &Scanner<'_>,
    nodes: &[Entry],
    mut rows: &[usize],
    strings: &mut StringColumn,
    limit: usize,
) -> Evaluated<()> {
    let StringColumn { buffer, spans } = strings;
    let (mut ranges, mut open) = (Vec::new(), Vec::<usize>::new());
    add_ranges(&mut ranges, rows.iter().map(|&row| (nodes[row].order, nodes[row].max)));
    // Closes the nodes that end before a text node, opens those that hold it, and appends it once for all.
    let mut take = |order: Order, text: &str| {
        while let Some(row) = open.pop_if(|row| nodes[*row].max < order) {
            spans[row].end = buffer.len();
        }
        if open.is_empty() && buffer.len() > limit && !rows.is_empty() && rows[0] > 0 {
            return ControlFlow::Break(());
        }
        while let Some((&row, later)) = rows.split_first().filter(|(row, _)| nodes[**row].order <= order) {
            spans[row] = buffer.len()..buffer.len();
            open.extend((nodes[row].max >= order).then_some(row));
            rows = later;
        }
        if !open.is_empty() {
            buffer.push_str(text);
        }
        ControlFlow::Continue(())
    };
    let (mut flow, mut read) = (ControlFlow::Continue(()), 0);
    scanner.storage().scan_strings(&ranges, |order, text| {
        (flow, read) = (take(order, text), read + 1);
        flow
    })?;
    if flow.is_break() || take(Order(i64::MAX), "").is_break() {
        return Err(Stop::OverBudget);
    }
    scanner.trace.tally(|stats| stats.value_rows_read += read);
    Ok(())
}
