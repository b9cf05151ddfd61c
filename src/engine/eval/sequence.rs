//! Sequence expressions, with a result for each row.

use std::hash::Hash;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::Evaluator;
use super::focus::Focus;
use super::groups::{Groups, within_budget};
use super::items::{Pool, Sequences};
use super::loops::Body;
use super::slices::aggregate_each;
use super::variables::Frame;
use crate::Result;
use crate::engine::access::{Gather, StringColumn};
use crate::engine::stop::Evaluated;
use crate::xpath::failure::{LONG_LOOP, LONG_RANGE, NOT_WHOLE, failed, several};
use crate::xpath::plan::{Aggregate, Bool, ItemType, Items, Nodes, Pattern, Sequence};
use crate::xpath::regex::Regex;
use crate::xpath::sequence::{MOST_IN_RANGE, MOST_ITERATIONS};
use crate::xpath::{date, strings};

/// A pattern for each row.
pub(super) enum Patterns {
    Literal(Regex),
    Computed { sources: StringColumn, flags: StringColumn, recent: Vec<Regex> },
}

impl Patterns {
    pub(super) fn of(&mut self, row: usize) -> Result<&Regex> {
        match self {
            Self::Literal(regex) => Ok(regex),
            Self::Computed { sources, flags, recent } => {
                Regex::reusing(recent, sources.get(row), flags.get(row)).map_err(failed)
            }
        }
    }
}

impl Evaluator<'_> {
    /// The items for a `focus` of one row.
    pub(crate) fn listed(&self, sequence: &Sequence, focus: Focus<'_>) -> Evaluated<Pool> {
        Ok(self.sequences(sequence, focus)?.unshared().pool)
    }

    /// As `each`, but a whole plan's sequence of nodes keeps its own order.
    pub(crate) fn each_as_listed(&self, nodes: &Nodes, focus: Focus<'_>) -> Evaluated<Groups> {
        match nodes {
            Nodes::Listed(sequence) => Ok(self.sequences(sequence, focus)?.into_groups()),
            _ => self.each(nodes, focus),
        }
    }

    /// A sequence of strings, and each row's slice of them.
    pub(crate) fn strings(
        &self,
        sequence: &Sequence,
        focus: Focus<'_>,
    ) -> Evaluated<(StringColumn, Vec<Range<usize>>)> {
        self.sequences(sequence, focus).map(|Sequences { pool, spans }| (pool.into_texts(), spans))
    }

    pub(super) fn sequences(&self, sequence: &Sequence, focus: Focus<'_>) -> Evaluated<Sequences> {
        self.hoisted(|| sequence.needs(), focus, |focus| self.sequences_by_rows(sequence, focus))
    }

    fn sequences_by_rows(&self, sequence: &Sequence, focus: Focus<'_>) -> Evaluated<Sequences> {
        let (of, rows) = (sequence.of, focus.len());
        Ok(match &*sequence.items {
            Items::Empty => Sequences { pool: Pool::empty(of), spans: vec![0..0; rows] },
            Items::Nodes(nodes) => self.each(nodes, focus)?.into(),
            Items::Text(text) => Sequences::one_each(Pool::Texts(self.texts(text, focus)?)),
            Items::Number(number) => Sequences::one_each(Pool::Numbers(self.numbers(number, focus)?)),
            Items::Concat(parts) => {
                let mut all = Sequences::new(of);
                for part in parts {
                    all.append(self.sequences(part, focus)?);
                }
                self.list_pairs(all.total(), rows)?;
                let of_row = |row| all.spans[row..].iter().step_by(rows).cloned().flatten();
                Sequences::regrouped(all.pool, (0..rows).map(of_row))
            }
            Items::Range(first, last) => {
                self.ranges(self.numbers(first, focus)?, self.numbers(last, focus)?)?
            }
            Items::For { variable, input, body } => {
                let run = &|focus: Focus<'_>| self.sequences(body, focus);
                let body = Body { variable: *variable, needs: body.needs(), of, run };
                self.for_each(self.sequences(input, focus)?, &body, focus)?
            }
            Items::Capture(variable, body) => {
                let mut frame = Frame::of(focus, &Vec::from_iter(0..rows), body.needs());
                frame.capture(*variable);
                self.sequences(body, frame.focus())?
            }
            Items::At(variable, body) => self.sequences(body, focus.at(*variable))?,
            Items::If(test, then, otherwise) => self.branches(test, [then, otherwise], focus)?,
            Items::Distinct(input) => {
                let (of, input) = (input.of, self.sequences(input, focus)?);
                within_budget(input.total(), rows, &self.scanner.sizes)?;
                self.scanner.trace.note("hash of the values");
                distinct(input, of)
            }
            Items::Reverse(input) => {
                let Sequences { pool, spans } = self.sequences(input, focus)?;
                let end = pool.len();
                let spans = spans.into_iter().map(|span| end - span.end..end - span.start).collect();
                Sequences { pool: pool.gather((0..end).rev()), spans }
            }
            Items::AtMostOne(user, input) => Some(self.sequences(input, focus)?)
                .filter(|input| input.spans.iter().all(|span| span.len() <= 1))
                .ok_or_else(|| failed(several(user)))?,
            Items::Words(text) => self.pieces(&self.texts(text, focus)?, |_, text, out| {
                strings::words(text).for_each(|word| out.push(word));
                Ok(())
            })?,
            Items::Tokenize(text, pattern) => {
                let mut patterns = self.patterns(pattern, focus)?;
                self.pieces(&self.texts(text, focus)?, |row, text, out| {
                    patterns.of(row)?.tokenize(text).map_err(failed)?.for_each(|token| out.push(token));
                    Ok(())
                })?
            }
            Items::Aggregate(aggregate, input) => {
                self.aggregates(*aggregate, self.sequences(input, focus)?, input.of)?
            }
        })
    }

    pub(super) fn patterns(&self, pattern: &Pattern, focus: Focus<'_>) -> Evaluated<Patterns> {
        if let Some(regex) = &pattern.compiled {
            return Ok(Patterns::Literal(regex.clone()));
        }
        let (sources, flags) = (self.texts(&pattern.source, focus)?, self.texts(&pattern.flags, focus)?);
        Ok(Patterns::Computed { sources, flags, recent: Vec::new() })
    }

    fn ranges(&self, firsts: Vec<f64>, lasts: Vec<f64>) -> Evaluated<Sequences> {
        let length = |(first, last): (&f64, &f64)| match last - first + 1.0 {
            _ if first.fract() != 0.0 || last.fract() != 0.0 => Err(failed(NOT_WHOLE)),
            length if length > MOST_IN_RANGE as f64 => Err(failed(LONG_RANGE)),
            length => Ok(length as usize),
        };
        let lengths = firsts.iter().zip(&lasts).map(length).collect::<Result<Vec<_>>>()?;
        let total = lengths.iter().sum();
        if total > MOST_ITERATIONS {
            return Err(failed(LONG_LOOP).into());
        }
        self.list_pairs(total, firsts.len())?;
        let (mut numbers, mut spans) = (Vec::with_capacity(total), Vec::new());
        for (first, length) in firsts.into_iter().zip(lengths) {
            spans.push(numbers.len()..numbers.len() + length);
            numbers.extend((0..length).map(|offset| first + offset as f64));
        }
        Ok(Sequences { pool: Pool::Numbers(numbers), spans })
    }

    /// Each branch runs on its own rows only.
    fn branches(&self, test: &Bool, branches: [&Sequence; 2], focus: Focus<'_>) -> Evaluated<Sequences> {
        let passed = self.tests(test, focus)?;
        let (mut all, mut places) = (Sequences::new(branches[0].of), vec![0; focus.len()]);
        for (branch, is_then) in branches.into_iter().zip([true, false]) {
            let rows: Vec<usize> = (0..focus.len()).filter(|&row| passed[row] == is_then).collect();
            if !rows.is_empty() {
                rows.iter().zip(all.spans.len()..).for_each(|(&row, place)| places[row] = place);
                all.append(self.sequences(branch, Frame::of(focus, &rows, branch.needs()).focus())?);
            }
        }
        Ok(all.gather(places.into_iter()))
    }

    /// The strings that `split` makes of each row's text.
    fn pieces(
        &self,
        texts: &StringColumn,
        mut split: impl FnMut(usize, &str, &mut StringColumn) -> Result<()>,
    ) -> Evaluated<Sequences> {
        let (mut pieces, mut spans) = (StringColumn::new(Vec::new()), Vec::new());
        for (row, text) in texts.iter().enumerate() {
            let start = pieces.spans.len();
            split(row, text, &mut pieces)?;
            spans.push(start..pieces.spans.len());
            within_budget(pieces.spans.len(), texts.spans.len(), &self.scanner.sizes)?;
            self.scanner.poll_interrupt(row)?;
        }
        Ok(Sequences { pool: Pool::Texts(pieces), spans })
    }

    fn aggregates(&self, aggregate: Aggregate, input: Sequences, of: ItemType) -> Evaluated<Sequences> {
        let Sequences { pool, spans } = input;
        let texts = match pool {
            Pool::Numbers(numbers) => {
                let totals = aggregate_each(&self.scanner, aggregate, &numbers, &spans)?;
                let has_one = |row: usize| aggregate == Aggregate::Sum || !spans[row].is_empty();
                let spans = (0..spans.len()).map(|row| row..row + usize::from(has_one(row))).collect();
                return Ok(Sequences { pool: Pool::Numbers(totals), spans });
            }
            texts => texts.into_texts(),
        };
        let instants: Vec<String> = texts.iter().filter(|_| of.is_date()).map(date::instant).collect();
        let key = |&index: &usize| instants.get(index).map_or(texts.get(index), String::as_str);
        // Of equal dates, both take the first.
        let extreme = |row: usize| match aggregate {
            Aggregate::Max => spans[row].clone().rev().max_by_key(key),
            _ => spans[row].clone().min_by_key(key),
        };
        let chosen = self.scanner.map_rows(spans.len(), extreme)?;
        Ok(Sequences::regrouped(Pool::Texts(texts), chosen.into_iter().map(Option::into_iter)))
    }
}

/// Equal numbers have equal keys. Adding zero turns -0 into 0, and the rotation suits the hash.
pub(super) fn number_key(number: f64) -> u64 {
    if number.is_nan() { u64::MAX } else { (number + 0.0).to_bits().rotate_left(32) }
}

fn distinct(input: Sequences, of: ItemType) -> Sequences {
    fn firsts<K: Hash + Eq>(input: &Sequences, key: impl Fn(usize) -> K) -> Vec<Vec<usize>> {
        let of_row = |span: &Range<usize>| {
            let mut seen = FxHashSet::default();
            span.clone().filter(|&index| seen.insert(key(index))).collect()
        };
        input.spans.iter().map(of_row).collect()
    }
    let rows = match &input.pool {
        Pool::Texts(dates) if of.is_date() => firsts(&input, |index| date::instant(dates.get(index))),
        Pool::Texts(texts) => firsts(&input, |index| texts.get(index)),
        Pool::Numbers(numbers) => firsts(&input, |index| number_key(numbers[index])),
        Pool::Nodes(nodes) => firsts(&input, |index| nodes[index].key()),
    };
    Sequences::regrouped(input.pool, rows.into_iter().map(Vec::into_iter))
}
