//! Finding nodes by their value in the packed streams, without reading the other nodes' rows.

use super::Scanner;
use super::node_set::NodeSet;
use super::scan::Scan;
use crate::model::{Entry, Kinds};
use crate::packed::{BlockReader, Fields, Label, Stream};
use crate::xpath::plan::{Axis, Bool, Comparison, NodeTest, Nodes, Predicate, Property, Step, Text};
use crate::{NodeKind, Result};

/// A look-up under a wildcard searches at most this many streams.
const MAX_LOOKUP_NAMES: usize = 256;

impl Step {
    /// The test of `text()[. = 'literal']`, on any axis.
    pub(crate) fn text_look_up(&self) -> Option<&Bool> {
        match (&self.test, self.predicates.first()?) {
            (NodeTest::Text, Predicate::Test(test)) => equal_literal(test).and(Some(test)),
            _ => None,
        }
    }
}

/// A superset of the nodes of `set` that pass `test`. Only a test `. = 'literal'` on a lazy set narrows it,
/// by a search of the blocks' inline values. The caller must still apply the test, since hashes can collide.
pub(crate) fn may_pass(scanner: &Scanner<'_>, set: &NodeSet, test: &Bool) -> Result<NodeSet> {
    let narrowed = match (set, equal_literal(test)) {
        (NodeSet::Lazy(scan), Some(literal)) => possibly_equal(scanner, scan, literal)?,
        _ => None,
    };
    Ok(narrowed.unwrap_or_else(|| set.clone()))
}

/// A superset of the nodes of `context` from which `step` finds something.
pub(crate) fn may_lead_on(scanner: &Scanner<'_>, context: &NodeSet, step: &Step) -> Result<NodeSet> {
    test_of_leaves(scanner, context, step)
        .map_or(Ok(context.clone()), |test| may_pass(scanner, context, test))
}

/// The step's test, if it can be tried on the context nodes themselves. A leaf element has a child
/// `text()[. = 'literal']` only if its own string value is that literal, and the streams of a few names are
/// quicker to search than the stream of all text.
pub(crate) fn test_of_leaves<'s>(
    scanner: &Scanner<'_>,
    context: &NodeSet,
    step: &'s Step,
) -> Option<&'s Bool> {
    let (NodeSet::Lazy(scan), Axis::Child, Some(test)) = (context, step.axis, step.text_look_up()) else {
        return None;
    };
    let has_elements = scanner.holds_elements(scan.paths.as_ref()) == Some(true);
    (!has_elements && scanner.storage().has_inline_values() && scanner.is_whole_streams(scan)).then_some(test)
}

/// `None` if the scan's streams hold no values.
fn possibly_equal(scanner: &Scanner<'_>, scan: &Scan, literal: &str) -> Result<Option<NodeSet>> {
    if !scan.kinds.is_within(Kinds::WITH_PATH | Kinds::TEXT) || !scanner.storage().has_inline_values() {
        return Ok(None);
    }
    let mut found = Vec::new();
    for kind in
        [NodeKind::Element, NodeKind::Attribute].into_iter().filter(|&kind| scan.kinds.meets(Kinds::of(kind)))
    {
        let Some(names) = scanner.few_names(scan, kind, MAX_LOOKUP_NAMES) else { return Ok(None) };
        for name in names {
            found.append(&mut look_up(scanner, scan, Stream::named(kind, name), literal)?);
        }
    }
    if scan.kinds.meets(Kinds::of(NodeKind::Text)) {
        found.append(&mut look_up(scanner, scan, Stream::all(NodeKind::Text), literal)?);
    }
    Ok(Some(NodeSet::collect(found)))
}

/// The scan's nodes in one stream, less those that their blocks show not to equal `literal`.
pub(crate) fn look_up(
    scanner: &Scanner<'_>,
    scan: &Scan,
    stream: Stream,
    literal: &str,
) -> Result<Vec<Entry>> {
    scanner.trace.note("search of the packed values");
    let wanted = stream.value(literal);
    let mut reader = BlockReader::new(scanner.storage());
    let mut found = Vec::new();
    scanner.blocks(scan, stream, &|_| true, |header| {
        if scan.paths.is_some() && header.labels.get().is_none() {
            let labels = reader.open(stream, header)?.labels();
            header.labels.get_or_init(|| labels.into());
            if scan.rules_out(header) {
                return Ok(false);
            }
        }
        let hits = reader.texts(header, |texts, _| texts.find(wanted))?;
        if hits.is_empty() {
            return Ok(false);
        }
        let block = reader.nodes(stream, header, Fields::All)?;
        found.extend(hits.into_iter().map(|index| block.entry(index)).filter(|node| {
            scan.range.contains(&node.order) && scan.admits(Label { path: node.path, tag: node.tag })
        }));
        Ok(true)
    })?;
    Ok(found)
}

/// The literal of `. = 'literal'`.
fn equal_literal(test: &Bool) -> Option<&str> {
    let Bool::CompareTexts(Comparison::Equal, left, right) = test else { return None };
    match (&**left, &**right) {
        (Text::Of(Property::StringValue, nodes), Text::Literal(literal)) if **nodes == Nodes::Context => {
            Some(literal)
        }
        _ => None,
    }
}
