//! The papers' data and experiments. It needs the cargo feature `experiment`.
//!
//! An [`Experiment`] is one table or figure of a paper. It *races* several algorithms: it times them in turn
//! on the same query, and checks that their answers agree. Each [`Finding`] then sets one of the paper's
//! claims beside the measurement.
//!
//! For `figure-4`, [`Reproduction::run`] generates documents with [`Segments`], races the structural joins on
//! each, and writes the times as CSV, a chart as SVG, and the findings in `index.html`.

mod chart;
mod data_sets;
mod f_index;
mod fan;
mod finding;
mod generate;
mod measure;
mod random;
mod report;
mod sizes;
mod wang_xie;

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

pub use finding::Finding;
pub use generate::{Segments, Treebank, Xmark};

use crate::Result;
use data_sets::DataSets;
use report::Outcome;

/// Why an experiment gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExperimentError {
    /// No experiment has this name.
    #[error("unknown experiment {0:?}; the known ones are {known}", known = Experiment::names())]
    Unknown(String),
    /// Two algorithms gave different answers to one query.
    #[error(
        "{first} and {second} disagree on {query}, so no timing is reported; this is a bug in twigsql, \
         please report it with the data"
    )]
    #[non_exhaustive]
    Disagreement {
        /// The join or twig.
        query: String,
        /// One algorithm, and the size of its answer.
        first: String,
        /// The other, and the size of its answer.
        second: String,
    },
    /// An input could not be opened, or the report could not be written.
    #[error("cannot {action} {path:?}: {cause}")]
    #[non_exhaustive]
    File {
        /// What was tried.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
}

pub(crate) fn file_error(
    action: &'static str,
    path: &Path,
) -> impl FnOnce(std::io::Error) -> ExperimentError {
    move |cause| ExperimentError::File { action, path: path.to_owned(), cause }
}

/// A table or figure of one of the three papers. It parses from its name.
#[derive(Clone, Copy)]
pub struct Experiment {
    name: &'static str,
    paper: &'static str,
    title: &'static str,
    run: fn(&mut DataSets<'_>) -> Result<Outcome>,
}

impl Experiment {
    /// Every experiment, in the order of the papers.
    pub const ALL: &[Self] = &[
        Self::new("table-2", wang_xie::PAPER, "Table 2: the encoding of a book", wang_xie::table_2),
        Self::new(
            "parent-child",
            wang_xie::PAPER,
            "Space and time of the parent/child joins",
            wang_xie::joins,
        ),
        Self::new("figure-4", fan::PAPER, "Figure 4: the number of siblings", fan::figure_4),
        Self::new("figure-5", fan::PAPER, "Figure 5: the length of a segment", fan::figure_5),
        Self::new("figure-6", fan::PAPER, "Figure 6: the share of nodes that join", fan::figure_6),
        Self::new("table-1", f_index::PAPER, "Table 1: the two data sets", sizes::table_1),
        Self::new("table-3", f_index::PAPER, "Table 3: the size of the indexes", sizes::table_3),
        Self::new("figure-8", f_index::PAPER, "Figure 8: elements left by filtering", f_index::figure_8),
        Self::new("figure-9", f_index::PAPER, "Figure 9: index nodes visited", f_index::figure_9),
        Self::new("figure-10", f_index::PAPER, "Figure 10: time to filter", f_index::figure_10),
        Self::new(
            "figure-11",
            f_index::PAPER,
            "Figure 11: time to match after filtering",
            f_index::figure_11,
        ),
        Self::new("figure-12", f_index::PAPER, "Figure 12: total time", f_index::figure_12),
        Self::new("figure-13", f_index::PAPER, "Figure 13: time as XMark grows", f_index::figure_13),
    ];

    const fn new(
        name: &'static str,
        paper: &'static str,
        title: &'static str,
        run: fn(&mut DataSets<'_>) -> Result<Outcome>,
    ) -> Self {
        Self { name, paper, title, run }
    }

    /// The name on the command line and of its files, such as `figure-4`.
    pub fn name(self) -> &'static str {
        self.name
    }

    pub(crate) fn names() -> String {
        Self::ALL.iter().map(|experiment| experiment.name).collect::<Vec<_>>().join(", ")
    }
}

impl fmt::Debug for Experiment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

impl FromStr for Experiment {
    type Err = ExperimentError;

    /// Ignores case and the hyphen, and takes `fig` for `figure`.
    fn from_str(name: &str) -> Result<Self, ExperimentError> {
        let plain = |name: &str| name.to_lowercase().replace(['-', ' '], "").replace("figure", "fig");
        let found = Self::ALL.iter().find(|experiment| plain(experiment.name) == plain(name));
        found.copied().ok_or_else(|| ExperimentError::Unknown(name.to_owned()))
    }
}

/// A run of experiments. By default it generates all its data, at the papers' sizes.
#[derive(Clone, Debug, Default)]
pub struct Reproduction {
    is_quick: bool,
    xmark: Option<PathBuf>,
    treebank: Option<PathBuf>,
}

impl Reproduction {
    /// Generates a tenth of the data and times fewer runs. The verdicts are then only a first look.
    #[must_use]
    pub fn quick(self, is_quick: bool) -> Self {
        Self { is_quick, ..self }
    }

    /// Takes this file as the XMark document. The series of growing documents is still generated.
    #[must_use]
    pub fn xmark(self, file: impl Into<PathBuf>) -> Self {
        Self { xmark: Some(file.into()), ..self }
    }

    /// Takes this file as the treebank.
    #[must_use]
    pub fn treebank(self, file: impl Into<PathBuf>) -> Self {
        Self { treebank: Some(file.into()), ..self }
    }

    /// Runs `experiments` in the order of the papers, and writes into `folder` a CSV and an SVG file for
    /// each, and `index.html`. `progress` gets a line on each piece of work as it starts.
    ///
    /// # Errors
    /// Besides those of loading and writing, [`ExperimentError::Disagreement`] if two algorithms' answers
    /// differ.
    pub fn run(
        &self,
        experiments: &[Experiment],
        folder: impl AsRef<Path>,
        mut progress: impl FnMut(&str),
    ) -> Result<Vec<Finding>> {
        let folder = folder.as_ref();
        for input in [&self.xmark, &self.treebank].into_iter().flatten() {
            input.metadata().map_err(file_error("read", input))?;
        }
        std::fs::create_dir_all(folder).map_err(file_error("create the folder", folder))?;
        let write = |name: &str, content: &[u8]| {
            let path = folder.join(name);
            std::fs::write(&path, content).map_err(file_error("write", &path))
        };
        let mut data_sets = DataSets::new(self, &mut progress);
        let mut sections = Vec::new();
        let mut chosen = Experiment::ALL.to_vec();
        chosen.retain(|known| experiments.iter().any(|wanted| wanted.name == known.name));
        for &experiment in &chosen {
            data_sets.begin(format!("[{}/{}] {}", sections.len() + 1, chosen.len(), experiment.name));
            let mut outcome = (experiment.run)(&mut data_sets)?;
            outcome.findings.iter_mut().for_each(|finding| finding.experiment = experiment.name);
            let svg = chart::draw(&outcome.panels)?;
            write(&format!("{}.csv", experiment.name), &outcome.table.to_csv()?)?;
            write(&format!("{}.svg", experiment.name), svg.as_bytes())?;
            sections.push(report::Section { experiment, outcome, svg });
            // Written after each, so that a run that is cut short leaves a report of what it did.
            write("index.html", report::page(self, &sections).as_bytes())?;
        }
        Ok(sections.into_iter().flat_map(|section| section.outcome.findings).collect())
    }
}
