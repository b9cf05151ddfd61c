//! Finding nodes by their value in the packed streams, without reading the other nodes' rows.

use super::shape::{ATTRIBUTE, ELEMENT, kinds};
use super::source::Source;
use super::{Evaluator, Set};
use crate::store::Entry;
use crate::store::packed::{BlockReader, Label, Stream};
use crate::xpath::plan::{Axis, Bool, Comparison, NodeTest, Nodes, Predicate, Property, Step, Text};
use crate::{NodeKind, Result};

/// A look-up under a wildcard searches at most this many streams.
const MAX_LOOKUP_NAMES: usize = 256;

impl Step {
    /// The test of `text()[. = 'literal']`, on any axis.
    pub(super) fn text_look_up(&self) -> Option<&Bool> {
        match (&self.test, self.predicates.first()?) {
            (NodeTest::Text, Predicate::Test(test)) => equal_literal(test).and(Some(test)),
            _ => None,
        }
    }
}

impl Evaluator<'_> {
    /// The nodes of `set` that may pass `test`: fewer than all where that is `. = 'literal'`.
    pub(super) fn may_pass(&self, set: &Set, test: &Bool) -> Result<Set> {
        let narrowed = match (set, equal_literal(test)) {
            (Set::Every(source), Some(literal)) => self.possibly_equal(source, literal)?,
            _ => None,
        };
        Ok(narrowed.unwrap_or_else(|| set.clone()))
    }

    /// The nodes of `context` from which `step` may find something.
    pub(super) fn may_lead_on(&self, context: &Set, step: &Step) -> Result<Set> {
        self.test_of_leaves(context, step).map_or(Ok(context.clone()), |test| self.may_pass(context, test))
    }

    /// A leaf has a child `text()[. = 'literal']` only if that is the leaf's own value. For leaves of
    /// a few names, their streams are quicker to search than that of all text.
    pub(super) fn test_of_leaves<'s>(&self, context: &Set, step: &'s Step) -> Option<&'s Bool> {
        let (Set::Every(source), Axis::Child, Some(test)) = (context, step.axis, step.text_look_up()) else {
            return None;
        };
        let has_elements = self.holds_elements(source.shape.as_ref()) == Some(true);
        (!has_elements && self.is_whole_streams(source)).then_some(test)
    }

    /// `None` if the source's streams hold no values.
    fn possibly_equal(&self, source: &Source, literal: &str) -> Result<Option<Set>> {
        if source.kinds & !(ELEMENT | ATTRIBUTE | kinds(NodeKind::Text)) != 0 {
            return Ok(None);
        }
        let mut found = Vec::new();
        for kind in [NodeKind::Element, NodeKind::Attribute]
            .into_iter()
            .filter(|&kind| source.kinds & kinds(kind) != 0)
        {
            let Some(names) = self.few_names(source, kind, MAX_LOOKUP_NAMES) else { return Ok(None) };
            for name in names {
                found.append(&mut self.look_up(source, Stream::named(kind, name), literal)?);
            }
        }
        if source.kinds & kinds(NodeKind::Text) != 0 {
            found.append(&mut self.look_up(source, Stream::all(NodeKind::Text), literal)?);
        }
        Ok(Some(Set::collect(found)))
    }

    /// The source's nodes in one stream, less those that their blocks show not to equal `literal`.
    pub(super) fn look_up(&self, source: &Source, stream: Stream, literal: &str) -> Result<Vec<Entry>> {
        self.note("search of the packed values");
        let wanted = stream.value(literal);
        let mut reader = BlockReader::new(self.snapshot.connection())?;
        let mut found = Vec::new();
        self.blocks(source, stream, |head| {
            if source.shape.is_some() && head.labels.get().is_none() {
                reader.nodes(stream, head, |labels| {
                    head.labels.get_or_init(|| labels.into());
                    false
                })?;
                if source.rules_out(head) {
                    return Ok(false);
                }
            }
            let hits = reader.texts(head, |texts, _| texts.find(wanted))?;
            let Some(block) =
                (!hits.is_empty()).then(|| reader.nodes(stream, head, |_| true)).transpose()?.flatten()
            else {
                return Ok(false);
            };
            found.extend(hits.into_iter().map(|index| block.entry(index)).filter(|node| {
                source.range.contains(&node.order) && source.admits(Label { path: node.path, tag: node.tag })
            }));
            Ok(true)
        })?;
        Ok(found)
    }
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
