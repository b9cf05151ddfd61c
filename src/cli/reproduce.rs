//! `twigsql reproduce`

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use indicatif::ProgressBar;

use super::terminal::{self, tell};
use crate::Result;
use crate::experiment::{Experiment, Reproduction};

/// Rerun the papers' experiments, and set each claim beside its measurement
#[derive(Args)]
#[command(
    after_help = "Writes a CSV file and an SVG chart for each experiment, and index.html with them all.

Examples:
  twigsql reproduce --quick --out report
  twigsql reproduce figure-8 figure-12 --xmark auction.xml --out report"
)]
pub(super) struct Reproduce {
    #[arg(value_name = "EXPERIMENT", help = format!("Any of {}; by default, all", Experiment::names()))]
    experiments: Vec<Experiment>,

    /// The folder for the report
    #[arg(short, long, value_name = "DIR")]
    out: PathBuf,

    /// Generate a tenth of the data, and end within a minute
    #[arg(long)]
    quick: bool,

    /// Take this XMark document instead of a generated one
    #[arg(long, value_name = "FILE")]
    xmark: Option<PathBuf>,

    /// Take this treebank instead of a generated one
    #[arg(long, value_name = "FILE")]
    treebank: Option<PathBuf>,
}

impl Reproduce {
    pub(super) fn run(self) -> Result<()> {
        let mut run = Reproduction::default().quick(self.quick);
        run = self.xmark.into_iter().fold(run, Reproduction::xmark);
        run = self.treebank.into_iter().fold(run, Reproduction::treebank);
        let experiments = if self.experiments.is_empty() { Experiment::ALL } else { &self.experiments };

        // It draws only on a terminal. A log gets a line for each step.
        let spinner = ProgressBar::new_spinner();
        spinner.enable_steady_tick(Duration::from_millis(250));
        let findings = run.run(experiments, &self.out, |line| {
            if spinner.is_hidden() { tell(line) } else { spinner.set_message(line.to_owned()) }
        });
        spinner.finish_and_clear();

        let mut out = terminal::stdout();
        for finding in findings? {
            writeln!(out, "{}, {}: {}", finding.experiment, finding.verdict(), finding.claim)?;
            writeln!(out, "    {}", finding.measured)?;
        }
        out.flush()?;
        tell(format_args!("wrote {}", self.out.join("index.html").display()));
        Ok(())
    }
}
