//! A node's *domain* is an uncorrelated superset of the nodes that it can be: the path that led to it,
//! without the predicates. In `/r/a[@k]/b[...]`, the domain of `b` is `/r/a/b`.
//!
//! Subquery hoisting and window decorrelation compute their answers once for a whole domain.

use crate::model::Kinds;
use crate::xpath::plan::{Axis, NodeTest, Step};

#[derive(Clone, Debug)]
pub(crate) struct Domain {
    /// `None` for all documents.
    pub document: Option<String>,
    pub steps: Vec<Step>,
}

/// A longer domain is replaced by `//` and its last node test. Each use of a domain repeats its steps,
/// so without a limit the statement would grow quadratically.
const MOST_STEPS: usize = 6;

impl Domain {
    pub(crate) fn documents(document: Option<&str>) -> Self {
        Self { document: document.map(str::to_owned), steps: Vec::new() }
    }

    /// The documents that `domain` lies in.
    pub(crate) fn roots(domain: Option<&Self>) -> Self {
        Self::documents(domain.and_then(|domain| domain.document.as_deref()))
    }

    /// A domain for the union of sets with these domains and kinds.
    pub(crate) fn either<'a>(parts: impl Iterator<Item = (Option<&'a Self>, Kinds)>) -> Option<Self> {
        let mut parts = parts.map(|(domain, kinds)| Some((domain?.document.clone(), kinds)));
        let first = parts.next()??;
        let (document, kinds) = parts.try_fold(first, |(document, kinds), part| {
            part.map(|(other, more)| (document.filter(|name| Some(name) == other.as_ref()), kinds | more))
        })?;
        let step = match kinds {
            Kinds::ELEMENT => Step::new(Axis::Descendant, NodeTest::WILDCARD),
            Kinds::ATTRIBUTE => Step::new(Axis::DescendantAttribute, NodeTest::Any),
            _ if kinds.meets(Kinds::ATTRIBUTE | Kinds::NAMESPACE) => return None,
            _ => Step::new(Axis::DescendantOrSelf, NodeTest::Any),
        };
        Some(Self { document, steps: vec![step] })
    }

    /// Whether a step along this axis to a name should extend the domain. If not, `//name` is cheaper.
    fn is_narrowed_by(&self, axis: Axis) -> bool {
        axis.stays_in_subtree()
            && !(axis.is_descendant() && self.steps.iter().any(|step| step.axis.is_descendant()))
    }

    /// The domain after steps that yield only elements or document nodes.
    pub(crate) fn after_all(domain: Option<&Self>, steps: &[Step]) -> Option<Self> {
        let next =
            |so_far: Option<Self>, step| Self::after(so_far.as_ref(), step, step.test.ancestor_kinds());
        steps.iter().fold(domain.cloned(), next)
    }

    /// The domain one step on. `kinds` are those of the nodes that the step yields.
    ///
    /// The caller's context node has no domain, nor have the nodes near it: a statement that
    /// looks only near that node should not read the whole store.
    pub(crate) fn after(domain: Option<&Self>, step: &Step, kinds: Kinds) -> Option<Self> {
        let is_named = step.test.has_local_name();
        let from_anywhere =
            |axis| Some(Self { steps: vec![Step::new(axis, step.test.clone())], ..Self::roots(domain) });
        match domain {
            None if !step.axis.is_far_reaching() => None,
            Some(domain) if step.axis == Axis::Itself && step.test == NodeTest::Any => Some(domain.clone()),
            Some(domain)
                if domain.steps.len() < MOST_STEPS && (!is_named || domain.is_narrowed_by(step.axis)) =>
            {
                let mut domain = domain.clone();
                domain.steps.push(Step::new(step.axis, step.test.clone()));
                Some(domain)
            }
            _ if kinds.is_within(Kinds::CHILDREN) => from_anywhere(Axis::Descendant),
            _ if kinds.is_within(Kinds::CHILDREN | Kinds::DOCUMENT) => from_anywhere(Axis::DescendantOrSelf),
            _ if step.axis.principal_kind() == Kinds::ATTRIBUTE => from_anywhere(Axis::DescendantAttribute),
            _ => None,
        }
    }
}
