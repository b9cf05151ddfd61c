//! The data of a run. Each set is loaded once, into a temporary store, when an experiment first wants it.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Seek};
use std::path::PathBuf;
use std::rc::Rc;

use super::measure::Race;
use super::{Reproduction, Treebank, Xmark};
use crate::backend::sqlite::Workbench;
use crate::join::TwigAlgorithm;
use crate::{Input, LoadOptions, Result, Store};

/// The factors that give Table 3's six sizes.
pub(super) const XMARK_FACTORS: [f64; 6] = [0.01, 0.1, 0.3, 0.5, 0.8, 1.0];

pub(super) struct Data {
    pub name: String,
    pub store: Store,
}

impl Data {
    pub fn load(name: String, input: Input<'_>) -> Result<Self> {
        let mut store = Store::temporary()?;
        store.load(input, &LoadOptions::default())?;
        // Room for every page that a join reads, so that all lists are timed warm, wherever they are kept.
        store
            .connection()
            .execute_batch("PRAGMA main.cache_size = -262144; PRAGMA temp.cache_size = -262144")?;
        Ok(Self { name, store })
    }

    pub fn generate(name: String, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<Self> {
        let mut file = tempfile::tempfile()?;
        write(&mut file)?;
        file.rewind()?;
        Self::load(name, Input::reader("generated", file))
    }

    /// Runs `work` in one read transaction.
    pub fn with_workbench<T>(&self, work: impl FnOnce(&mut Workbench<'_>) -> Result<T>) -> Result<T> {
        let outcome = self.store.database.with_workbench(work);
        self.store.connection().execute_batch("PRAGMA shrink_memory")?;
        outcome
    }
}

pub(super) struct DataSets<'a> {
    options: &'a Reproduction,
    progress: &'a mut dyn FnMut(&str),
    /// Starts each line of progress.
    heading: String,
    loaded: HashMap<String, Rc<Data>>,
    /// Figures 8 to 12 are five views of these.
    pub twig_races: Vec<Race<TwigAlgorithm>>,
}

impl<'a> DataSets<'a> {
    pub fn new(options: &'a Reproduction, progress: &'a mut dyn FnMut(&str)) -> Self {
        Self { options, progress, heading: String::new(), loaded: HashMap::new(), twig_races: Vec::new() }
    }

    pub fn begin(&mut self, heading: String) {
        (self.progress)(&heading);
        self.heading = heading;
    }

    pub fn say(&mut self, work: &str) {
        (self.progress)(&format!("{}: {work}", self.heading));
    }

    /// One of the papers' sizes, cut down for a quick run.
    pub fn scaled(&self, size: f64) -> f64 {
        if self.options.is_quick { size / 10.0 } else { size }
    }

    pub fn rounds(&self) -> usize {
        if self.options.is_quick { 3 } else { 5 }
    }

    pub fn xmark(&mut self) -> Result<Rc<Data>> {
        match &self.options.xmark {
            Some(file) => self.file("XMark", file.clone()),
            None => self.generated_xmark(1.0),
        }
    }

    pub fn generated_xmark(&mut self, factor: f64) -> Result<Rc<Data>> {
        let factor = self.scaled(factor);
        self.once(format!("generated XMark {}", factor as f32), |name| {
            Data::generate(name, |out| Xmark::default().factor(factor).write_to(out))
        })
    }

    pub fn treebank(&mut self) -> Result<Rc<Data>> {
        let factor = self.scaled(1.0);
        match &self.options.treebank {
            Some(file) => self.file("treebank", file.clone()),
            None => self.once("generated treebank".to_owned(), |name| {
                Data::generate(name, |out| Treebank::default().factor(factor).write_to(out))
            }),
        }
    }

    fn file(&mut self, role: &str, file: PathBuf) -> Result<Rc<Data>> {
        let shown = file.file_name().unwrap_or_default().to_string_lossy().replace(char::is_control, " ");
        self.once(format!("{role} from {shown}"), |name| Data::load(name, Input::path(file)))
    }

    fn once(&mut self, name: String, load: impl FnOnce(String) -> Result<Data>) -> Result<Rc<Data>> {
        if !self.loaded.contains_key(&name) {
            self.say(&format!("loading {name}"));
            self.loaded.insert(name.clone(), Rc::new(load(name.clone())?));
        }
        Ok(Rc::clone(&self.loaded[&name]))
    }
}
