//! What a query needs of the documents: which nodes, and how much of them at a time.

use super::analysis::Reached;
use super::pattern::{DOCUMENT, Edge, PatternId, Patterns, Test};
use crate::model::Kinds;
use crate::wording::KEEP_GOING;
use crate::xpath::plan::VariableId;

/// An explanation lists at most this many patterns of records.
const RECORDS_LISTED: usize = 4;

#[derive(Clone, Default)]
pub(super) struct Projection {
    pub patterns: Patterns,
    /// Why all documents must be in one batch, as words after "it".
    pub is_one_batch: Option<&'static str>,
    /// A bad document is left out, so none is answered before its end.
    pub awaits_documents: bool,
    /// A batch may end inside a result. Its answer then waits for a later batch.
    pub awaits_results: bool,
    /// The first nodes may be all that is wanted.
    pub is_limited: bool,
    pub keeps_ids: bool,
    /// The one document to start from.
    pub start: Option<String>,
    /// `doc()` is used, so every document is needed, whichever is the start.
    pub reads_other_documents: bool,
    pub takes_samples: bool,
    /// While a plan is analysed: the nodes that each variable in scope can have, innermost last.
    pub variables: Vec<(VariableId, Vec<Reached>)>,
}

impl Projection {
    /// Keeps every node, in one batch.
    pub(super) fn total() -> Self {
        let mut patterns = Patterns::default();
        let all = patterns.below(DOCUMENT, Kinds::ALL);
        patterns.all[all].keeps = true;
        Self {
            patterns,
            is_one_batch: Some("is to be loaded"),
            reads_other_documents: true,
            ..Self::default()
        }
    }

    /// Whether a batch is likely to end inside a document.
    pub(super) fn is_local(&self) -> bool {
        self.is_one_batch.is_none() && self.reason_for_whole_documents().is_none()
    }

    fn whole(&self) -> impl Iterator<Item = (PatternId, &'static str)> {
        self.patterns.all.iter().enumerate().filter_map(|(id, pattern)| Some((id, pattern.is_whole?)))
    }

    fn pinning(&self) -> impl Iterator<Item = PatternId> {
        (0..self.patterns.all.len()).filter(|&id| self.patterns.all[id].pins_parent)
    }

    /// As words after "it".
    fn reason_for_whole_documents(&self) -> Option<String> {
        let patterns = &self.patterns;
        // The document's own pattern comes first, and says the least.
        if let Some((id, reason)) = self.whole().filter(|&(id, _)| patterns.spans_document(id)).last() {
            let root = if id == DOCUMENT { "" } else { ", which can be the root element" };
            return Some(format!("{reason} {}{root}", patterns.spelled(id)));
        }
        let is_child_of_root = |test: &Test| {
            test.edge == Edge::Child
                && patterns.test(test.parent).edge == Edge::Child
                && patterns.spans_document(test.parent)
        };
        let pinning =
            self.pinning().find(|&id| patterns.spans_document(id) || is_child_of_root(patterns.test(id)))?;
        Some(format!(
            "needs the siblings of {}, which can be all that the root element holds",
            patterns.spelled(pinning)
        ))
    }

    /// Which way the query runs, and why.
    pub(super) fn explanation(&self) -> String {
        const BY_DOCUMENT: &str = "a whole document at a time";
        let patterns = &self.patterns;
        if let Some(reason) = self.is_one_batch {
            return format!("all documents at once, because it {reason}");
        }
        if let Some(reason) = self.reason_for_whole_documents() {
            return format!("{BY_DOCUMENT}, because it {reason}");
        }
        if self.awaits_documents {
            return format!("{BY_DOCUMENT}, because {KEEP_GOING} leaves out one that proves bad");
        }
        let is_outermost = |id: PatternId| {
            let above = std::iter::successors(Some(id), |&id| Some(patterns.test(id).parent));
            above.skip(1).take_while(|&id| id != DOCUMENT).all(|id| patterns.all[id].is_whole.is_none())
        };
        let mut records: Vec<_> =
            self.whole().filter(|&(id, _)| is_outermost(id)).map(|(id, _)| patterns.spelled(id)).collect();
        records.extend(self.pinning().map(|id| format!("the parents of {}", patterns.spelled(id))));
        if records.len() > RECORDS_LISTED {
            records.splice(RECORDS_LISTED.., ["others".to_owned()]);
        }
        records.extend(self.awaits_results.then(|| "each result".to_owned()));
        match records.is_empty() {
            true => "a batch at a time, because it needs no element whole".to_owned(),
            false => format!("a batch at a time, because it needs only these whole: {}", records.join(", ")),
        }
    }
}
