//! What the values on a path say of their column.

use crate::ColumnType;
use crate::table::{TypeEvidence, is_number};
use crate::xpath::strings::is_blank;

/// Counting stops once the other values outnumber the numbers by so many.
const HOPELESS_LEAD: u64 = 50;
/// A column of text is nearly numeric if it has this many numbers for each other value.
const NUMBERS_PER_MISFIT: u64 = 4;
const QUOTED_CHARACTERS: usize = 24;

#[derive(Clone, Default)]
pub(super) struct Values {
    pub evidence: TypeEvidence,
    numbers: u64,
    others: u64,
    /// The start of the first of the others.
    misfit: Option<Box<str>>,
}

impl Values {
    /// Whether a further value can tell anything.
    #[inline]
    pub(super) fn wants_more(&self) -> bool {
        !self.evidence.is_text() || self.others < self.numbers + HOPELESS_LEAD
    }

    #[inline]
    pub(super) fn add(&mut self, text: &str) {
        if self.wants_more() {
            self.count(text.trim_matches(is_blank));
        }
    }

    fn count(&mut self, text: &str) {
        if text.is_empty() {
            return;
        }
        self.evidence.add(text);
        if self.evidence.column_type().is_numeric() || is_number(text) {
            self.numbers += 1;
        } else {
            self.others += 1;
            self.misfit.get_or_insert_with(|| text.chars().take(QUOTED_CHARACTERS).collect());
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.evidence.merge(other.evidence);
        self.numbers += other.numbers;
        self.others += other.others;
        self.misfit = self.misfit.take().or_else(|| other.misfit.clone());
    }

    /// If most values are numbers, one that keeps the column text.
    pub(super) fn spoiler(&self) -> Option<&str> {
        let is_nearly_numeric = self.numbers >= NUMBERS_PER_MISFIT * self.others;
        self.misfit
            .as_deref()
            .filter(|_| is_nearly_numeric && self.evidence.column_type() == ColumnType::Text)
    }
}
