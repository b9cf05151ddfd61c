//! Inputs that can be read once, and what is known of them afterwards.

use std::cell::{Cell, Ref, RefCell};
use std::rc::Rc;

use super::batches::Tally;
use super::parcel::Census;
use crate::backend::memory::Catalog;
use crate::engine::Trace;
use crate::model::Sizes;
use crate::table::structure::Structure;
use crate::{DocId, Error, Input, LoadOptions, LoadReport, Progress, Query, QueryOptions, Result};

/// Is told how the reading goes.
pub(crate) trait Watcher {
    /// All that could be answered has been, and more input is needed.
    fn waiting(&self, progress: Progress) -> Result<()>;

    fn finished(&self, report: &LoadReport);
}

struct ProgressOnly(Rc<dyn Watcher>);

impl Watcher for ProgressOnly {
    fn waiting(&self, progress: Progress) -> Result<()> {
        self.0.waiting(progress)
    }

    fn finished(&self, _report: &LoadReport) {}
}

pub(crate) struct Source {
    inputs: Cell<Option<Vec<Input<'static>>>>,
    pub(super) options: LoadOptions,
    pub(super) sizes: Sizes,
    watcher: Option<Rc<dyn Watcher>>,
    /// The engine's work on all batches.
    pub(super) trace: Rc<Trace>,
    /// Which way the query runs, and why.
    pub(super) strategy: RefCell<String>,
    pub(super) tally: Cell<Tally>,
    pub(super) knowledge: RefCell<Option<Knowledge>>,
}

pub(super) struct Knowledge {
    pub catalog: Rc<Catalog>,
    pub census: Census,
    /// The document that the query starts from, if it names one.
    pub start: Option<DocId>,
    /// The reading was not stopped early.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub is_complete: bool,
}

impl Source {
    pub(crate) fn new(
        inputs: Vec<Input<'static>>,
        options: LoadOptions,
        sizes: Sizes,
        watcher: Option<Rc<dyn Watcher>>,
    ) -> Rc<Self> {
        let (trace, strategy, tally, knowledge) = Default::default();
        Rc::new(Self {
            inputs: Some(inputs).into(),
            options,
            sizes,
            watcher,
            trace,
            strategy,
            tally,
            knowledge,
        })
    }

    /// For a first look at the inputs, if they can be read again. Only its progress is shown.
    pub(super) fn scout(&self) -> Option<Rc<Self>> {
        let inputs = self.inputs.take()?;
        let again = inputs.iter().map(Input::again).collect::<Option<_>>();
        self.inputs.set(Some(inputs));
        let watcher = self.watcher.clone().map(|watcher| Rc::new(ProgressOnly(watcher)) as Rc<dyn Watcher>);
        Some(Self::new(again?, self.options.clone(), self.sizes, watcher))
    }

    /// The names and paths that have been met, once the reading is over.
    pub(super) fn catalog(&self) -> Rc<Catalog> {
        self.known().map(|known| known.catalog.clone()).unwrap_or_default()
    }

    pub(super) fn structure(&self) -> Result<Structure> {
        Structure::new(self.catalog().path_rows(), self.catalog().declared_prefixes())
    }

    pub(super) fn take_inputs(&self) -> Result<Vec<Input<'static>>> {
        let message =
            "this reader has read its inputs; make a new one, or load them into a store to ask again";
        self.inputs.take().ok_or_else(|| Error::InvalidOption(message.into()))
    }

    pub(super) fn waiting(&self, progress: Progress) -> Result<()> {
        self.options.report(progress);
        self.watcher.as_ref().map_or(Ok(()), |watcher| watcher.waiting(progress))
    }

    pub(super) fn finished(&self, knowledge: Knowledge) {
        self.watcher.iter().for_each(|watcher| watcher.finished(&knowledge.census.report));
        self.knowledge.replace(Some(knowledge));
    }

    /// `None` until the reading is over.
    pub(super) fn known(&self) -> Option<Ref<'_, Knowledge>> {
        Ref::filter_map(self.knowledge.borrow(), Option::as_ref).ok()
    }

    /// Before the reading, a prefix that `options` leaves open matches any namespace.
    pub(super) fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        let options = match self.known() {
            Some(known) => {
                options.completed(xpath, |prefix| Ok(known.catalog.declared_uris(prefix, known.start)))?
            }
            None => options.provisional(),
        };
        Query::with_options(xpath, &options)
    }
}
