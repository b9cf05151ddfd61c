//! The names of the documents that have been read.

use std::ops::RangeInclusive;
use std::sync::Arc;

use rustc_hash::FxHashMap;

/// A log can have many millions of documents, named `log`, `log#2` and so on. Such a run takes one entry.
#[derive(Default)]
pub(super) struct DocumentNames {
    runs: Vec<Run>,
    last_runs: FxHashMap<Arc<str>, usize>,
}

struct Run {
    file: Arc<str>,
    numbers: RangeInclusive<u64>,
    /// The run before this one of the same file.
    earlier: Option<usize>,
}

impl DocumentNames {
    pub(super) fn contains(&self, name: &str) -> bool {
        let (file, number) = split(name);
        let runs = std::iter::successors(self.last_runs.get(file).copied(), |&run| self.runs[run].earlier);
        runs.map(|run| &self.runs[run].numbers).any(|numbers| numbers.contains(&number))
    }

    pub(super) fn push(&mut self, name: &str) {
        let (file, number) = split(name);
        match self.runs.last_mut() {
            Some(run) if *run.file == *file && *run.numbers.end() == number - 1 => {
                run.numbers = *run.numbers.start()..=number;
            }
            _ => {
                let file: Arc<str> = file.into();
                let earlier = self.last_runs.insert(file.clone(), self.runs.len());
                self.runs.push(Run { file, numbers: number..=number, earlier });
            }
        }
    }

    /// In the order read.
    #[cfg(feature = "cli")]
    pub(super) fn all(&self) -> impl Iterator<Item = String> {
        self.runs.iter().flat_map(|Run { file, numbers, .. }| {
            numbers
                .clone()
                .map(move |number| if number == 1 { file.to_string() } else { format!("{file}#{number}") })
        })
    }
}

/// A file's name, and the document's number in it.
fn split(name: &str) -> (&str, u64) {
    let numbered = name.rsplit_once('#').filter(|(_, digits)| !digits.starts_with(['0', '+']));
    let numbered = numbered.and_then(|(file, digits)| Some((file, digits.parse().ok()?)));
    numbered.filter(|&(_, number)| number > 1).unwrap_or((name, 1))
}
