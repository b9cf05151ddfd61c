//! Times algorithms side by side, and only if their answers agree.

use std::fmt::Display;
use std::hash::BuildHasher;
use std::time::{Duration, Instant};

use rustc_hash::FxBuildHasher;

use super::ExperimentError;
use super::random::Random;
use crate::backend::sqlite::Workbench;
use crate::join::{Axis, JoinAlgorithm, Stats, TwigAlgorithm};
use crate::{Order, Result};

/// Short joins get more rounds than asked for, to fill this time.
const LEAST_TIME: Duration = Duration::from_millis(200);
const MOST_ROUNDS: usize = 25;

/// A digest of a set of matches that does not depend on their order.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Answer {
    count: u64,
    sum: u64,
}

impl Answer {
    /// Never fails, so it serves as any join's callback.
    pub fn add<E>(&mut self, matched: &[Order]) -> Result<(), E> {
        let hash = FxBuildHasher.hash_one(matched);
        self.count += 1;
        // The hash is nearly linear, so a plain sum would miss two matches that swap nodes.
        self.sum = self.sum.wrapping_add(hash.wrapping_mul(hash ^ (hash >> 32)));
        Ok(())
    }
}

/// One algorithm on one query. Times are medians, in milliseconds.
#[derive(Clone)]
pub(super) struct Measurement<A> {
    pub algorithm: A,
    /// The counters of the first run, which is not timed. Its build time covers the indexes that no earlier
    /// run had built.
    pub stats: Stats,
    pub filter_ms: f64,
    pub join_ms: f64,
    pub total_ms: f64,
    pub runs: usize,
}

/// Several algorithms on one query.
#[derive(Clone)]
pub(super) struct Race<A> {
    pub label: String,
    pub measurements: Vec<Measurement<A>>,
}

impl<A: Copy + PartialEq + Display> Race<A> {
    /// Algorithms take turns within each round, so that a change in the machine's load falls on them all.
    /// The turns are shuffled, because an algorithm gains from following one that read the same rows.
    pub fn run(
        label: &str,
        algorithms: &[A],
        rounds: usize,
        mut run: impl FnMut(A, &mut Answer) -> Result<Stats>,
    ) -> Result<Self> {
        let mut agreed: Option<(A, Answer)> = None;
        let mut random = Random::new(0);
        let mut round = || -> Result<Vec<Stats>> {
            let mut turns: Vec<usize> = (0..algorithms.len()).collect();
            turns.sort_by_cached_key(|_| random.below(u64::MAX));
            let mut figures = vec![Stats::default(); algorithms.len()];
            for turn in turns {
                let (algorithm, mut answer) = (algorithms[turn], Answer::default());
                figures[turn] = run(algorithm, &mut answer)?;
                let (first, expected) = *agreed.get_or_insert((algorithm, answer));
                if answer != expected {
                    let [first, second] = [(first, expected), (algorithm, answer)]
                        .map(|(algorithm, answer)| format!("{algorithm} ({} results)", answer.count));
                    return Err(
                        ExperimentError::Disagreement { query: label.to_owned(), first, second }.into()
                    );
                }
            }
            Ok(figures)
        };
        let warm_up = round()?;
        let (mut timed, started) = (Vec::new(), Instant::now());
        while timed.len() < rounds || (started.elapsed() < LEAST_TIME && timed.len() < MOST_ROUNDS) {
            timed.push(round()?);
        }
        let median = |place: usize, time: fn(&Stats) -> Duration| {
            let mut times: Vec<Duration> = timed.iter().map(|round| time(&round[place])).collect();
            times.sort();
            milliseconds((times[(times.len() - 1) / 2] + times[times.len() / 2]) / 2)
        };
        let measurements = warm_up.into_iter().enumerate().map(|(place, stats)| Measurement {
            algorithm: algorithms[place],
            stats,
            filter_ms: median(place, |stats| stats.filter_time),
            join_ms: median(place, |stats| stats.join_time),
            total_ms: median(place, |stats| stats.filter_time + stats.join_time),
            runs: timed.len(),
        });
        Ok(Self { label: label.to_owned(), measurements: measurements.collect() })
    }

    pub fn of(&self, algorithm: A) -> &Measurement<A> {
        let found = self.measurements.iter().find(|measurement| measurement.algorithm == algorithm);
        found.expect("an experiment looks only at the algorithms that it ran")
    }

    /// The best of the `rivals`' figures divided by `algorithm`'s: above 1 where its own is the lowest.
    pub fn lead(&self, algorithm: A, rivals: &[A], figure: fn(&Measurement<A>) -> f64) -> f64 {
        let best = rivals.iter().map(|&rival| figure(self.of(rival))).fold(f64::INFINITY, f64::min);
        let own = figure(self.of(algorithm));
        if best == own { 1.0 } else { best / own }
    }
}

pub(super) fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

pub(super) fn race_joins(
    workbench: &mut Workbench<'_>,
    label: &str,
    (upper, axis, lower): (&str, Axis, &str),
    algorithms: &[JoinAlgorithm],
    rounds: usize,
) -> Result<Race<JoinAlgorithm>> {
    Race::run(label, algorithms, rounds, |algorithm, answer| {
        workbench.join(upper, lower, axis, algorithm, |upper, lower| answer.add(&[upper, lower]))
    })
}

pub(super) fn race_twigs(
    workbench: &mut Workbench<'_>,
    (label, pattern): (&str, &str),
    algorithms: &[TwigAlgorithm],
    rounds: usize,
) -> Result<Race<TwigAlgorithm>> {
    let pattern = pattern.parse()?;
    Race::run(label, algorithms, rounds, |algorithm, answer| {
        workbench.twig(&pattern, algorithm, &mut |matched| answer.add(matched))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn race(second_answer: &[[i64; 2]]) -> Result<Race<&'static str>> {
        Race::run("a//b", &["first", "second"], 3, |algorithm, answer| {
            let pairs = if algorithm == "first" { &[[1, 3], [2, 4]] } else { second_answer };
            pairs.iter().try_for_each(|pair| answer.add::<crate::Error>(&pair.map(Order)))?;
            Ok(Stats::default())
        })
    }

    #[test]
    fn answers_that_disagree_get_no_timing() {
        assert!(race(&[[2, 4], [1, 3]]).is_ok());
        for wrong in [&[[1, 3]][..], &[[1, 4], [2, 3]], &[[3, 1], [4, 2]]] {
            let message = race(wrong).err().expect("the answers differ").to_string();
            assert!(message.contains("disagree on a//b, so no timing is reported"), "{message}");
        }
    }
}
