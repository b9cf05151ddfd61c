//! Predicates such as `contains(., 'gold')` and `contains(description, 'gold')`, by a search of the text.

use super::Evaluator;
use super::filter::passing;
use super::focus::{Focus, in_batches};
use crate::Result;
use crate::engine::access::{
    Needle, NodeSet, Searched, is_narrowed_by_index, may_pass, search, suits_look_up,
};
use crate::engine::stop::Evaluated;
use crate::model::{Entry, Kinds};
use crate::xpath::plan::{Bool, Nodes, Predicate, Step};

impl Evaluator<'_> {
    /// The nodes that pass a test. `None` if it is no search, or if its path is cheaper to follow from each node.
    pub(super) fn filter_by_search(&self, set: &NodeSet, test: &Bool) -> Evaluated<Option<NodeSet>> {
        let Some(needle) = Needle::of(test) else { return Ok(None) };
        if *needle.subject != Nodes::Context {
            return self.filter_by_first_of(set, needle.subject, test);
        }
        let set = &if suits_look_up(&self.scanner, set, &needle) {
            may_pass(&self.scanner, set, test)?
        } else if self.scanner.at_most(set)? < self.scanner.sizes.min_searched_nodes {
            // The choice of a method looks at so few nodes, which should be read only once.
            NodeSet::Materialised(self.scanner.materialise(set)?)
        } else {
            set.clone()
        };
        let Some(Searched { passing, undecided }) = search(&self.scanner, set, &needle)? else {
            return self.filter_by_column(set, test).map(Some);
        };
        if undecided.is_plainly_empty() {
            return Ok(Some(passing));
        }
        Ok(Some(self.scanner.union(vec![passing, self.filter_by_column(&undecided, test)?])?))
    }

    /// For a test of the first node of a path. It is tried on all that the path finds, so that the first need
    /// be determined only for the context nodes that lead to one that passes.
    fn filter_by_first_of(&self, set: &NodeSet, path: &Nodes, test: &Bool) -> Evaluated<Option<NodeSet>> {
        let Some(steps) = steps_to_text(path) else { return Ok(None) };
        if !self.storage().has_inline_values()
            || self.scanner.at_most(set)? < self.scanner.sizes.min_searched_nodes
        {
            return Ok(None);
        }
        let (contexts, found) = self.walk_out(set, steps)?;
        let found = self.scanner.materialise(&self.filter(&found, &Needle::retargeted(test))?)?;
        let leading = self.scanner.materialise(&self.walk_back(
            &contexts,
            steps,
            NodeSet::Materialised(found.clone()),
        )?)?;
        let is_found = |node: &Entry| found.binary_search_by_key(&node.key(), Entry::key).is_ok();
        let passed = in_batches(leading.len(), |rows| {
            let firsts = self.first_of_each(path, Focus::of(&leading[rows]))?;
            Ok((0..firsts.spans.len()).map(|row| firsts.row(row).iter().any(is_found)).collect::<Vec<_>>())
        })?;
        Ok(Some(passing(&leading, &passed.concat()).into()))
    }

    /// Whether the text index leaves few of a step's nodes to test by its first predicate.
    pub(super) fn starts_from_text_index(&self, set: &NodeSet, step: &Step) -> Result<bool> {
        let test = match step.predicates.first() {
            Some(Predicate::Test(Bool::And(tests))) => &tests[0],
            Some(Predicate::Test(test)) => test,
            _ => return Ok(false),
        };
        Needle::of(test)
            .filter(|needle| *needle.subject == Nodes::Context || steps_to_text(needle.subject).is_some())
            .filter(|needle| !suits_look_up(&self.scanner, set, needle))
            .map_or(Ok(false), |needle| is_narrowed_by_index(&self.scanner, set, &needle))
    }
}

/// The steps of a relative path that goes down to elements or text.
fn steps_to_text(path: &Nodes) -> Option<&[Step]> {
    let goes_down = |step: &Step| step.axis.is_downward() && step.axis.principal_kind() == Kinds::ELEMENT;
    path.relative_steps().filter(|steps| path.is_relative() && steps.iter().all(goes_down))
}
