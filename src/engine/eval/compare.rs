//! Comparing node-sets without trying every pair: a hash join for `=`, and extremes for the rest.

use std::hash::Hash;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Evaluator;
use super::focus::Focus;
use super::items::{Pool, Sequences};
use super::sequence::number_key;
use super::slices::{Fold, fold_each};
use crate::Result;
use crate::engine::access::{Scanner, StringColumn, string_values};
use crate::engine::stop::Evaluated;
use crate::xpath::number;
use crate::xpath::plan::{Comparison, Nodes, Operand, Sequence};

/// One side of a comparison: values, and each row's slice of them.
struct Side<T> {
    values: Vec<T>,
    spans: Vec<Range<usize>>,
}

impl Evaluator<'_> {
    pub(super) fn compare_nodes(
        &self,
        comparison: Comparison,
        nodes: &Nodes,
        operand: &Operand,
        focus: Focus<'_>,
    ) -> Evaluated<Vec<bool>> {
        let values_of = |nodes: &Nodes| -> Evaluated<(StringColumn, Vec<Range<usize>>)> {
            let groups = self.each_unordered(nodes, focus)?.compact();
            Ok((string_values(&self.scanner, &groups.pool)?, groups.spans))
        };
        let numeric = |(strings, spans): (StringColumn, _)| Side {
            values: strings.iter().map(number::parse).collect(),
            spans,
        };
        let one_each = || (0..focus.len()).map(|row| row..row + 1).collect();
        let left = values_of(nodes)?;
        self.scanner.trace.note(if comparison == Comparison::Equal {
            "hash join"
        } else {
            "least and greatest values"
        });
        let right = match operand {
            Operand::Number(number) => {
                let right = Side { values: self.numbers(number, focus)?, spans: one_each() };
                return Ok(compare_numbers(&self.scanner, comparison, numeric(left), right)?);
            }
            Operand::Text(text) => (self.texts(text, focus)?, one_each()),
            Operand::Nodes(nodes) => values_of(nodes)?,
        };
        if !comparison.is_equality() {
            return Ok(compare_numbers(&self.scanner, comparison, numeric(left), numeric(right))?);
        }
        Ok(compare_texts(&self.scanner, comparison, left, right)?)
    }

    pub(super) fn compare_items(
        &self,
        comparison: Comparison,
        sides: [&Sequence; 2],
        focus: Focus<'_>,
    ) -> Evaluated<Vec<bool>> {
        let (left, Sequences { pool, spans }) =
            (self.sequences(sides[0], focus)?, self.sequences(sides[1], focus)?);
        Ok(match left.pool {
            Pool::Numbers(values) => {
                let right = Side { values: pool.into_numbers(), spans };
                compare_numbers(&self.scanner, comparison, Side { values, spans: left.spans }, right)?
            }
            texts => compare_texts(
                &self.scanner,
                comparison,
                (texts.into_texts(), left.spans),
                (pool.into_texts(), spans),
            )?,
        })
    }
}

/// Strings, and each row's slice of them.
type Texts = (StringColumn, Vec<Range<usize>>);

fn compare_texts(
    scanner: &Scanner<'_>,
    comparison: Comparison,
    left: Texts,
    right: Texts,
) -> Result<Vec<bool>> {
    if !comparison.is_equality() {
        let mut sorted: Vec<&str> = left.0.iter().chain(right.0.iter()).collect();
        sorted.sort_unstable();
        let ranks = |(texts, spans): &Texts| Side {
            values: texts.iter().map(|text| sorted.partition_point(|other| *other < text) as f64).collect(),
            spans: spans.clone(),
        };
        return compare_numbers(scanner, comparison, ranks(&left), ranks(&right));
    }
    let mut codes = Codes::default();
    let left_codes = Side { values: left.0.iter().map(|text| codes.of(text)).collect(), spans: left.1 };
    let right_codes = Side { values: right.0.iter().map(|text| codes.of(text)).collect(), spans: right.1 };
    compare_codes(scanner, comparison, &left_codes, &right_codes)
}

/// Small numbers that are equal where the values are.
struct Codes<T>(FxHashMap<T, usize>);

impl<T> Default for Codes<T> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<T: Hash + Eq> Codes<T> {
    fn of(&mut self, value: T) -> usize {
        let next = self.0.len();
        *self.0.entry(value).or_insert(next)
    }
}

fn compare_numbers(
    scanner: &Scanner<'_>,
    comparison: Comparison,
    left: Side<f64>,
    right: Side<f64>,
) -> Result<Vec<bool>> {
    if comparison.is_equality() {
        let mut codes = Codes::default();
        // A NaN on the left equals nothing on the right.
        let mut coded = |side: Side<f64>, nan: u64| {
            let bits = |number: &f64| {
                if number.is_nan() { nan } else { number_key(*number) }
            };
            Side {
                values: side.values.iter().map(|number| codes.of(bits(number))).collect(),
                spans: side.spans,
            }
        };
        return compare_codes(scanner, comparison, &coded(left, u64::MAX), &coded(right, u64::MAX - 1));
    }
    // f64::min and f64::max pass over a NaN, which compares with nothing.
    let (least, greatest): (Fold, Fold) = (f64::min, f64::max);
    let is_less = matches!(comparison, Comparison::Less | Comparison::LessOrEqual);
    let left = fold_each(&left.values, &left.spans, if is_less { least } else { greatest });
    let right = fold_each(&right.values, &right.spans, if is_less { greatest } else { least });
    Ok(left.iter().zip(&right).map(|(left, right)| comparison.holds(left, right)).collect())
}

fn compare_codes(
    scanner: &Scanner<'_>,
    comparison: Comparison,
    left: &Side<usize>,
    right: &Side<usize>,
) -> Result<Vec<bool>> {
    if comparison == Comparison::NotEqual {
        // Two sets have a differing pair exactly when one's least is below the other's greatest.
        let as_numbers = |side: &Side<usize>| Side {
            values: side.values.iter().map(|&code| code as f64).collect(),
            spans: side.spans.clone(),
        };
        let differs = |comparison| compare_numbers(scanner, comparison, as_numbers(left), as_numbers(right));
        let (less, greater) = (differs(Comparison::Less)?, differs(Comparison::Greater)?);
        return Ok(less.iter().zip(greater).map(|(less, greater)| less | greater).collect());
    }
    let (left_places, right_places) =
        (std::cell::LazyCell::new(|| Places::of(left)), std::cell::LazyCell::new(|| Places::of(right)));
    let mut last = None;
    let mut shares_a_value = |spans @ (left_span, right_span): (&Range<usize>, &Range<usize>)| {
        if let Some((_, shares)) =
            last.clone().filter(|(before, _)| *before == (spans.0.clone(), spans.1.clone()))
        {
            return shares;
        }
        let (lefts, rights) = (&left.values[left_span.clone()], &right.values[right_span.clone()]);
        let shares = if lefts.len().max(rights.len()) <= 8 {
            lefts.iter().any(|code| rights.contains(code))
        } else if lefts.len() <= rights.len() {
            lefts.iter().any(|&code| right_places.has(code, right_span))
        } else {
            rights.iter().any(|&code| left_places.has(code, left_span))
        };
        last = Some(((left_span.clone(), right_span.clone()), shares));
        shares
    };
    scanner.map_rows(left.spans.len(), |row| shares_a_value((&left.spans[row], &right.spans[row])))
}

/// Where each code occurs among a side's values.
struct Places {
    /// Code `c` has the indexes `indexes[starts[c]..starts[c + 1]]`, in order.
    starts: Vec<usize>,
    indexes: Vec<usize>,
}

impl Places {
    fn of(side: &Side<usize>) -> Self {
        let mut starts = vec![0; side.values.iter().max().map_or(0, |code| code + 2)];
        side.values.iter().for_each(|&code| starts[code] += 1);
        (1..starts.len()).for_each(|code| starts[code] += starts[code - 1]);
        let mut indexes = vec![0; side.values.len()];
        for (index, &code) in side.values.iter().enumerate().rev() {
            starts[code] -= 1;
            indexes[starts[code]] = index;
        }
        Self { starts, indexes }
    }

    fn has(&self, code: usize, span: &Range<usize>) -> bool {
        let Some(&[start, end]) = self.starts.get(code..code + 2) else { return false };
        let indexes = &self.indexes[start..end];
        indexes
            .get(indexes.partition_point(|&index| index < span.start))
            .is_some_and(|&index| index < span.end)
    }
}
