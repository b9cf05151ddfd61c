//! `twigsql join`, and the output that it shares with `twig`.

use std::io::Write;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};

use super::source::Source;
use super::terminal::{self, tell};
use super::wrong_usage;
use crate::join::{Axis, JoinAlgorithm, JoinError, Stats};
use crate::{Order, Result};

/// Pair the nodes of two tags with one of the papers' structural joins
#[derive(Args)]
#[command(after_help = "Prints one pair of order numbers a line.

Example:
  twigsql join books.db book author --axis child --algorithm broad-tree-children --stats")]
pub(super) struct Join {
    #[command(flatten)]
    pub source: Source,

    /// The ancestors' tag: a local name, or Q{uri}local
    #[arg(value_name = "A")]
    upper: String,

    /// The descendants' tag; @name for an attribute
    #[arg(value_name = "B")]
    lower: String,

    /// How B lies below A
    #[arg(help_heading = JOINING, long, value_enum, default_value = "descendant")]
    axis: AxisArg,

    /// queue-children and broad-tree-children take only the child axis
    #[arg(help_heading = JOINING, long, value_name = "NAME", default_value = "stack-tree-desc")]
    #[arg(value_parser = PossibleValuesParser::new(JoinAlgorithm::ALL.iter().map(|known| known.name()))
        .try_map(|name| name.parse::<JoinAlgorithm>()))]
    algorithm: JoinAlgorithm,

    #[command(flatten)]
    output: Output,
}

pub(super) const JOINING: &str = "Joining";

#[derive(Clone, Copy, ValueEnum)]
enum AxisArg {
    Child,
    Descendant,
}

impl Join {
    pub(super) fn run(&self) -> Result<()> {
        let axis = match self.axis {
            AxisArg::Child => Axis::Child,
            AxisArg::Descendant => Axis::Descendant,
        };
        if !self.algorithm.supports(axis) {
            wrong_usage(&format!("{}, or pass --axis child", JoinError::ChildAxisOnly(self.algorithm)));
        }
        let tags = (self.upper.as_str(), self.lower.as_str());
        let stats = self
            .source
            .read(|reader| self.output.print(|emit| reader.join(tags, axis, self.algorithm, emit)))?;
        self.output.tell_stats(
            self.algorithm.name(),
            &stats,
            self.algorithm != JoinAlgorithm::Sql,
            &[],
            None,
        );
        Ok(())
    }
}

#[derive(Args)]
pub(super) struct Output {
    /// Print only the number of results
    #[arg(help_heading = JOINING, long)]
    count: bool,

    /// Report the work done and the times on standard error
    #[arg(help_heading = JOINING, long)]
    stats: bool,
}

impl Output {
    /// Prints what `join` finds, or its count.
    pub(super) fn print(
        &self,
        join: impl FnOnce(&mut dyn FnMut(&[Order]) -> Result<()>) -> Result<Stats>,
    ) -> Result<Stats> {
        if self.count {
            let stats = join(&mut |_| Ok(()))?;
            terminal::print(stats.results)?;
            return Ok(stats);
        }
        let mut out = terminal::stdout();
        let stats = join(&mut |orders| {
            for (place, order) in orders.iter().enumerate() {
                write!(out, "{order}{}", if place + 1 < orders.len() { ' ' } else { '\n' })?;
            }
            Ok(())
        })?;
        out.flush()?;
        Ok(stats)
    }

    /// Only a join that runs in process has counters. `more` adds to them.
    pub(super) fn tell_stats(
        &self,
        algorithm: &str,
        stats: &Stats,
        is_in_process: bool,
        more: &[(&str, u64)],
        filter_time: Option<Duration>,
    ) {
        if !self.stats {
            return;
        }
        tell(format_args!("algorithm: {algorithm}\nresults: {}", stats.results));
        let counters = [
            ("rows read", stats.rows_read),
            ("seeks", stats.seeks),
            ("comparisons", stats.comparisons),
            ("peak stack or queue length", stats.peak_length),
        ];
        for (name, count) in counters.iter().chain(more).filter(|_| is_in_process) {
            tell(format_args!("{name}: {count}"));
        }
        for (phase, time) in
            [("build", Some(stats.build_time)), ("filter", filter_time), ("join", Some(stats.join_time))]
        {
            if let Some(time) = time {
                tell(format_args!("{phase} time: {:.3} ms", time.as_secs_f64() * 1e3));
            }
        }
    }
}
