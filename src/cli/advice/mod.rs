//! Notes on an answer that is probably not what was meant, and a command that gives what was.
//!
//! For `query feed.xml //entry` on an Atom feed, [`Usage`] lists the name `entry` and its place in the
//! XPath. `names` finds that it occurs only in a namespace, and proposes `_:entry` for that place. `rerun`
//! then spells the user's own command line with the corrected XPath.

mod names;
mod rerun;

use std::ops::Range;

pub(super) use rerun::shell_word;

use super::terminal::{tell, tell_notes};
use crate::backend::Vocabulary;
use crate::xpath::{Known, NameUse, NanComparison, Usage};
use crate::{Query, Result};

/// New text for a range of an XPath.
type Correction = (Range<usize>, String);

#[derive(Default)]
pub(super) struct Advice {
    notes: Vec<String>,
    /// Each XPath of the command, as given and as corrected.
    xpaths: Vec<(String, String)>,
    corrects_namespace: bool,
    corrects_comparison: bool,
    /// A correction takes in all namespaces, and so may find nodes that were not meant.
    pub widens: bool,
}

impl Advice {
    /// For a command's main XPath, and a table's columns, which start from its nodes. Misspelt and misplaced
    /// names in the main one are worth a note only if its answer `is_in_doubt`, as an empty one is.
    pub(super) fn on(
        vocabulary: &dyn Vocabulary,
        main: &Query,
        is_in_doubt: bool,
        columns: &[Query],
    ) -> Result<Self> {
        let rows = Usage::of(main.as_str(), main.bindings(), Known::Document);
        let usages: Vec<_> = columns
            .iter()
            .map(|column| Usage::of(column.as_str(), column.bindings(), rows.result.clone()))
            .collect();
        let all_names: Vec<_> = [&rows].into_iter().chain(&usages).flat_map(|usage| &usage.names).collect();
        let mut advice = Self::default();
        advice.examine(vocabulary, main, &rows, &all_names, is_in_doubt)?;
        for (column, usage) in columns.iter().zip(&usages) {
            advice.examine(vocabulary, column, usage, &all_names, true)?;
        }
        Ok(advice)
    }

    fn examine(
        &mut self,
        vocabulary: &dyn Vocabulary,
        query: &Query,
        usage: &Usage,
        all_names: &[&NameUse],
        is_in_doubt: bool,
    ) -> Result<()> {
        let (xpath, mut corrections) = (query.as_str(), Vec::new());
        let can_tell_absence = is_in_doubt && vocabulary.is_complete();
        for used in &usage.names {
            if let Some((note, name)) =
                names::in_other_namespaces(vocabulary, query, used, all_names, is_in_doubt)?
            {
                self.note(note);
                self.widens |= name.starts_with("*:");
                corrections.push((used.span.clone(), name));
                self.corrects_namespace = true;
            } else if can_tell_absence
                && let Some(note) = names::never_matches(vocabulary, used, &xpath[used.span.clone()])?
            {
                self.note(note);
            }
        }
        for name in usage.documents.iter().filter(|_| can_tell_absence) {
            names::missing_document(vocabulary, name)?.into_iter().for_each(|note| self.note(note));
        }
        for nan in &usage.nan_comparisons {
            let (written, symbol, string) = (&xpath[nan.whole.clone()], nan.comparison.symbol(), &nan.string);
            self.note(format!(
                "{written} is never true: here {symbol} compares numbers, and {string:?} is not a number"
            ));
            if let Some(as_dates) = compare_as_dates(nan) {
                corrections.extend(as_dates);
                self.corrects_comparison = true;
            }
        }
        if usage.calls_id && vocabulary.is_complete() && !vocabulary.has_ids()? {
            self.note(
                "id() finds nothing, because no attribute is an ID: only xml:id is, and those that a DTD declares; \
                 test the attribute instead, as in //*[@id = 'x'], or load with --dtd FILE"
                    .into(),
            );
        }
        self.xpaths.push((xpath.to_owned(), corrected(xpath, corrections)));
        Ok(())
    }

    fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub(super) fn tell_notes(&self) {
        tell_notes(&self.notes);
    }

    /// The notes, and then the corrected command, with a flag that it needs to run again.
    pub(super) fn tell(&self, flag: Option<&str>) {
        self.tell_notes();
        let lead = match (self.corrects_namespace, self.corrects_comparison) {
            (false, false) => return,
            (true, false) => format!(
                "pass --ignore-namespaces{}, or run",
                flag.map_or(String::new(), |flag| format!(" {flag}"))
            ),
            (_, true) => "to compare the days, run".to_owned(),
        };
        if self.widens {
            tell("hint: the next command is right only if the name means the same in all those namespaces");
        }
        if super::binding::is_active() {
            // The caller never saw this process's command line.
            let changed = self.xpaths.iter().filter(|(given, corrected)| given != corrected);
            let changed: Vec<_> = changed.map(|(_, corrected)| corrected.as_str()).collect();
            return tell(format_args!("hint: {lead} it with:\n  {}", changed.join("\n  ")));
        }
        tell(format_args!("hint: {lead}:\n  {}", rerun::command(&self.xpaths, flag)));
    }
}

/// For a date such as `2024-01-01`, compares the digits of the days instead.
fn compare_as_dates(nan: &NanComparison) -> Option<[Correction; 2]> {
    let is_date = nan.string.split('-').map(str::len).eq([4, 2, 2]);
    let digits = nan.string.replace('-', "");
    if !is_date || !digits.bytes().all(|byte| byte.is_ascii_digit()) || nan.comparison.is_equality() {
        return None;
    }
    let test = format!(", 1, 10), '-', '') {} {digits}", nan.comparison.symbol());
    // A node-set passes if any of its nodes does.
    let (before, after) = match nan.other_is_nodes {
        true => ("boolean((".to_owned(), format!(")[translate(substring(.{test}])")),
        false => ("translate(substring(".to_owned(), test),
    };
    Some([(nan.whole.start..nan.other.start, before), (nan.other.end..nan.whole.end, after)])
}

fn corrected(xpath: &str, mut corrections: Vec<Correction>) -> String {
    corrections.sort_by_key(|(range, _)| (range.start, range.end));
    let mut xpath = xpath.to_owned();
    // From the end, so that a change leaves the earlier places as they were.
    corrections.into_iter().rev().for_each(|(range, text)| xpath.replace_range(range, &text));
    xpath
}
