//! Comparing a literal with the string value of a node that holds much of a document, as `//*[. = 'x']` does
//! at the root. That value is searched as it is read, and is never put together.

use std::ops::ControlFlow;

use super::Evaluator;
use super::focus::Focus;
use crate::Result;
use crate::engine::stop::Evaluated;
use crate::model::Entry;
use crate::xpath::plan::{Bool, Comparison, Match, Nodes, Property, Text};

/// Text is searched whenever it has grown by this part of a batch's budget.
const CHUNKS_PER_BATCH: usize = 1024;

impl Evaluator<'_> {
    /// `None` unless the test compares `.` with a literal, and some row's node is wide.
    pub(super) fn test_with_wide_nodes(&self, test: &Bool, focus: Focus<'_>) -> Evaluated<Option<Vec<bool>>> {
        let (Bool::CompareTexts(Comparison::Equal | Comparison::NotEqual, value, literal)
        | Bool::Match(_, value, literal)) = test
        else {
            return Ok(None);
        };
        let (Text::Of(Property::StringValue, nodes), Text::Literal(literal)) = (&**value, &**literal) else {
            return Ok(None);
        };
        let is_wide =
            |node: &Entry| node.max.0.abs_diff(node.order.0) > self.scanner.sizes.batch_entries as u64;
        if **nodes != Nodes::Context || !focus.nodes.iter().any(is_wide) {
            return Ok(None);
        }
        let others: Vec<_> = focus.nodes.iter().copied().filter(|node| !is_wide(node)).collect();
        let mut others = self.test_all(test, Focus::of(&others))?.into_iter();
        let passes = |node: &Entry| match is_wide(node) {
            true => self.test_wide_node(test, node, literal),
            false => Ok(others.next() == Some(true)),
        };
        Ok(Some(focus.nodes.iter().map(passes).collect::<Result<_>>()?))
    }

    fn test_wide_node(&self, test: &Bool, node: &Entry, literal: &str) -> Result<bool> {
        let searched_from = 2 * literal.len() + self.scanner.sizes.batch_text / CHUNKS_PER_BATCH;
        // The start of the value, or for a search its latest part.
        let (mut part, mut rows) = (String::new(), 0);
        self.scanner.storage().scan_strings(&[(node.order, node.max)], |_, text| {
            part.push_str(text);
            rows += 1;
            match test {
                Bool::Match(Match::Contains | Match::EndsWith, ..) if part.len() < searched_from => {}
                Bool::Match(Match::Contains, ..) if part.contains(literal) => return ControlFlow::Break(()),
                Bool::Match(Match::Contains | Match::EndsWith, ..) => {
                    part.drain(..part.floor_char_boundary(part.len() - literal.len()));
                }
                _ if part.len() > literal.len() => return ControlFlow::Break(()),
                _ => {}
            }
            ControlFlow::Continue(())
        })?;
        self.scanner.trace.tally(|stats| stats.value_rows_read += rows);
        Ok(match test {
            Bool::Match(how, ..) => how.holds(&part, literal),
            _ => (part == literal) == matches!(test, Bool::CompareTexts(Comparison::Equal, ..)),
        })
    }
}
