//! A cheap superset of the nodes that a step can reach: its path without the predicates.
//!
//! What would be slow to work out again and again is worked out once for a whole domain.

use super::node::Kinds;
use crate::xpath::plan::{Axis, NameTest, NodeTest, Step};

#[derive(Clone, Debug)]
pub(super) struct Domain {
    /// `None` for all documents.
    pub document: Option<String>,
    pub steps: Vec<Step>,
}

/// Beyond this a domain starts again from the names alone, so that a statement grows linearly.
const MOST_STEPS: usize = 6;

impl Domain {
    pub(super) fn documents(document: Option<&str>) -> Self {
        Self { document: document.map(str::to_owned), steps: Vec::new() }
    }

    /// The documents that `domain` lies in.
    pub(super) fn roots(domain: Option<&Self>) -> Self {
        Self::documents(domain.and_then(|domain| domain.document.as_deref()))
    }

    /// A domain for the union of sets with these domains and kinds.
    pub(super) fn either<'a>(parts: impl Iterator<Item = (Option<&'a Self>, Kinds)>) -> Option<Self> {
        let mut parts = parts.map(|(domain, kinds)| Some((domain?.document.clone(), kinds)));
        let first = parts.next()??;
        let (document, kinds) = parts.try_fold(first, |(document, kinds), part| {
            part.map(|(other, more)| (document.filter(|name| Some(name) == other.as_ref()), kinds | more))
        })?;
        let step = match kinds {
            Kinds::ELEMENT => Step::new(Axis::Descendant, NodeTest::Name(NameTest::default())),
            Kinds::ATTRIBUTE => Step::new(Axis::DescendantAttribute, NodeTest::Any),
            _ if kinds.meets(Kinds::ATTRIBUTE | Kinds::NAMESPACE) => return None,
            _ => Step::new(Axis::DescendantOrSelf, NodeTest::Any),
        };
        Some(Self { document, steps: vec![step] })
    }

    /// Whether the steps so far are worth keeping before a step to a name.
    fn is_narrowed_by(&self, axis: Axis) -> bool {
        let descends = |axis| matches!(axis, Axis::Descendant | Axis::DescendantOrSelf);
        axis.stays_in_subtree() && !(descends(axis) && self.steps.iter().any(|step| descends(step.axis)))
    }

    /// The domain one step on. `kinds` are those of the nodes that the step yields.
    ///
    /// The caller's context node has no domain, nor have the nodes near it: a statement that
    /// looks only near that node should not read the whole store.
    pub(super) fn after(domain: Option<&Self>, step: &Step, kinds: Kinds) -> Option<Self> {
        use Axis::{Descendant, DescendantAttribute, DescendantOrSelf, Following, Preceding};
        let is_far =
            matches!(step.axis, Descendant | DescendantOrSelf | DescendantAttribute | Following | Preceding);
        let is_named = matches!(&step.test, NodeTest::Name(test) if test.local.is_some());
        let from_anywhere =
            |axis| Some(Self { steps: vec![Step::new(axis, step.test.clone())], ..Self::roots(domain) });
        match domain {
            None if !is_far => None,
            Some(domain) if step.axis == Axis::Itself && step.test == NodeTest::Any => Some(domain.clone()),
            Some(domain)
                if domain.steps.len() < MOST_STEPS && (!is_named || domain.is_narrowed_by(step.axis)) =>
            {
                let mut domain = domain.clone();
                domain.steps.push(Step::new(step.axis, step.test.clone()));
                Some(domain)
            }
            _ if kinds.is_within(Kinds::CHILDREN) => from_anywhere(Descendant),
            _ if kinds.is_within(Kinds::CHILDREN | Kinds::DOCUMENT) => from_anywhere(DescendantOrSelf),
            _ if matches!(step.axis, Axis::Attribute | DescendantAttribute) => {
                from_anywhere(DescendantAttribute)
            }
            _ => None,
        }
    }
}
