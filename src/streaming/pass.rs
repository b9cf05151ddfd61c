//! One pass over the inputs, a batch at a time, with the queries' prefixes bound as the documents declare them.

use std::rc::Rc;

use super::batches::Batches;
use super::projection::Projection;
use super::source::Source;
use crate::engine::{Answer, MergeEngine};
use crate::table::structure::Structure;
use crate::wording::BIND_PREFIX;
use crate::xpath::DEFAULT_PREFIX;
use crate::xpath::plan::Expr;
use crate::{Error, Order, Query, Result};

pub(super) struct Pass {
    pub source: Rc<Source>,
    batches: Batches,
    /// In the order given. From the first batch on, their prefixes are bound.
    pub queries: Vec<Query>,
    /// The prefixes that the caller left open, and the URIs that they have been given.
    open_prefixes: Vec<String>,
    bound_uris: Option<Vec<Vec<String>>>,
    /// `None` after the last batch.
    engine: Option<MergeEngine<'static>>,
}

impl Pass {
    /// Reads the first batch, so that a fault in a small input comes before any output.
    pub(super) fn start(
        source: &Rc<Source>,
        queries: Vec<Query>,
        projection: Projection,
        retains: bool,
    ) -> Result<Self> {
        let open = queries.iter().flat_map(|query| query.bindings().unbound_prefixes(query.as_str()));
        let mut open_prefixes: Vec<_> = open.map(str::to_owned).collect();
        open_prefixes.sort_unstable();
        open_prefixes.dedup();
        let batches = Batches::start(source.clone(), projection, retains)?;
        let mut pass =
            Self { source: source.clone(), batches, queries, open_prefixes, bound_uris: None, engine: None };
        pass.read_batch(None)?;
        Ok(pass)
    }

    /// Reads all of the inputs, and keeps no node.
    pub(super) fn structure(source: &Rc<Source>, takes_samples: bool) -> Result<Structure> {
        let mut pass =
            Self::start(source, Vec::new(), Projection { takes_samples, ..Projection::default() }, false)?;
        while pass.advance(None)? {}
        source.structure()
    }

    pub(super) fn engine(&self) -> Option<&MergeEngine<'static>> {
        self.engine.as_ref()
    }

    pub(super) fn is_last(&self) -> bool {
        self.batches.has_ended()
    }

    /// The last number that the batch answers for.
    pub(super) fn end(&self) -> Order {
        self.batches.cut().settled.unwrap_or(self.batches.cut().end)
    }

    /// Whether the batch has nodes beyond its [end](Self::end).
    pub(super) fn is_unsettled(&self) -> bool {
        self.batches.cut().settled.is_some()
    }

    /// The elements that go on in the next batch, outermost first.
    pub(super) fn open_elements(&self) -> &[Order] {
        &self.batches.cut().open
    }

    /// Whether an element goes on in the next batch.
    pub(super) fn is_open(&self, element: Order) -> bool {
        self.open_elements().binary_search(&element).is_ok()
    }

    /// Runs a plan on the batch. `None` if that lacks the document to start from.
    pub(super) fn evaluate(&self, plan: &Expr) -> Result<Option<Answer<'static>>> {
        let Some(engine) = &self.engine else { return Ok(None) };
        let start = match self.queries[0].document() {
            Some(name) => match engine.storage().find_document(name)? {
                None => return Ok(None),
                found => found,
            },
            None => None,
        };
        engine.evaluate_plan(plan, start, self.source.trace.clone()).map(Some)
    }

    /// Moves to the next batch, if there is one. It holds all of an `awaited` element of this one.
    pub(super) fn advance(&mut self, awaited: Option<Order>) -> Result<bool> {
        self.engine = None;
        if self.batches.has_ended() {
            return Ok(false);
        }
        self.batches.release_before(awaited.unwrap_or(Order(i64::MAX)))?;
        self.read_batch(awaited).map(|()| true)
    }

    pub(super) fn stop(&mut self) {
        self.engine = None;
        self.batches.stop();
    }

    /// Makes one batch of all that has been read and retained.
    pub(super) fn rewind(&mut self) -> MergeEngine<'static> {
        self.engine.insert(self.batches.all()).clone()
    }

    fn read_batch(&mut self, awaited: Option<Order>) -> Result<()> {
        loop {
            self.batches.read_on()?;
            if self.batches.has_ended()
                && self.batches.start.is_none()
                && let Some(name) = self.queries.first().and_then(Query::document)
            {
                return Err(Error::NoSuchDocument(name.to_owned()));
            }
            if !awaited.is_some_and(|element| self.is_open(element)) && self.bind()? {
                self.engine = Some(self.batches.engine());
                self.source.tally.set(self.batches.tally);
                return Ok(());
            }
        }
    }

    /// Binds the open prefixes at first sight, and fails if later documents disagree. Returns false while one
    /// is still to be declared: nodes that came before may be in its namespace.
    fn bind(&mut self) -> Result<bool> {
        let Batches { catalog, start, .. } = &self.batches;
        let declared = |prefix: &str| catalog.declared_uris(prefix, *start);
        let of = |prefix: &String| declared(if prefix == DEFAULT_PREFIX { "" } else { prefix });
        let uris: Vec<_> = self.open_prefixes.iter().map(of).collect();
        if uris.is_empty() || self.bound_uris.as_ref() == Some(&uris) {
            return Ok(true);
        }
        // The last declarations may be those of a document that will prove bad.
        if self.is_unsettled() && self.source.options.keep_going {
            return Ok(self.bound_uris.is_some());
        }
        if self.bound_uris.is_none() && !self.batches.has_ended() {
            // A root element that is still to come can settle which is the default namespace.
            let may_settle = |(prefix, uris): (&String, &Vec<_>)| {
                uris.is_empty() || uris.len() > 1 && prefix == DEFAULT_PREFIX
            };
            let lacks_start = start.is_none() && self.queries[0].document().is_some();
            if lacks_start || self.open_prefixes.iter().zip(&uris).any(may_settle) {
                return Ok(false);
            }
        }
        for query in &mut self.queries {
            let mut options = query.options().clone();
            self.open_prefixes.iter().for_each(|prefix| options.unbind(prefix));
            *query = Query::with_options(
                query.as_str(),
                &options.completed(query.as_str(), |prefix| Ok(declared(prefix)))?,
            )?;
        }
        match self.bound_uris.replace(uris) {
            None => Ok(true),
            // Any other prefix has become ambiguous, and so has failed to compile.
            Some(_) => Err(Error::InvalidOption(format!(
                "the answer so far took '_' for the default namespace of an inner element, but a later \
                 document's root element has another; bind it with {}",
                BIND_PREFIX.with(DEFAULT_PREFIX)
            ))),
        }
    }
}
