//! The library's way in.

use std::fmt;
use std::rc::Rc;

use super::analysis::Content;
use super::matches::{Matches, Request};
use super::nodes::Nodes;
use super::pass::Pass;
use super::projection::Projection;
use super::rows::Rows;
use super::source::Source;
use super::{subtrees, totals};
use crate::convert::{Conversion, ConvertOptions};
use crate::engine::MergeEngine;
use crate::model::Sizes;
use crate::table::TableRequest;
use crate::xpath::plan::Expr;
use crate::{Column, Input, LoadOptions, LoadReport, QueryOptions, Result, TableOptions, Value};

/// Answers one question while it reads its inputs, on a thread of its own.
///
/// The inputs must own their data: use [`Input::reader`] with a [`Cursor`](std::io::Cursor) for a `String`.
/// A prefix that the options leave open is bound as the documents first declare it, and it is an error if a
/// later one disagrees.
pub struct Reader(pub(super) Rc<Source>);

impl Reader {
    /// For well-formed XML.
    pub fn new(input: Input<'static>) -> Self {
        Self::with_options([input], &LoadOptions::default())
    }

    /// Reads as [`Store::load_all`](crate::Store::load_all) does into an empty store.
    pub fn with_options(inputs: impl IntoIterator<Item = Input<'static>>, options: &LoadOptions) -> Self {
        Self::with_sizes(inputs.into_iter().collect(), options, Sizes::DEFAULT)
    }

    pub(crate) fn with_sizes(inputs: Vec<Input<'static>>, options: &LoadOptions, sizes: Sizes) -> Self {
        Self(Source::new(inputs, options.clone(), sizes, None))
    }

    /// The nodes that an XPath selects.
    pub fn query(&self, xpath: &str, options: &QueryOptions) -> Result<Nodes> {
        let query = self.0.compile(xpath, options)?;
        Matches::start(&self.0, vec![query], Request::new(Content::Subtree, None)).map(Nodes)
    }

    /// The string, number or boolean that an XPath yields, once all is read. For nodes, use [`Reader::query`].
    pub fn evaluate(&self, xpath: &str, options: &QueryOptions) -> Result<Value<'static>> {
        let query = self.0.compile(xpath, options)?;
        if let Expr::Nodes(_) = query.plan() {
            return Err(totals::yields_nodes());
        }
        totals::evaluate(&self.0, &query, usize::MAX, |_| ()).map(Value::of_scalar)
    }

    /// A row for each node that `rows` selects, as with [`Store::table`](crate::Store::table). With no
    /// columns it infers them, for which it first reads all of the input.
    pub fn table(
        &self,
        rows: &str,
        columns: impl IntoIterator<Item = Column>,
        options: &QueryOptions,
    ) -> Result<Rows> {
        self.table_with(Some(rows), columns, &TableOptions::of_query(options))
    }

    /// As [`Store::table_with`](crate::Store::table_with). To choose the rows, to infer types and to pivot, it
    /// first reads all of the input.
    pub fn table_with(
        &self,
        rows: Option<&str>,
        columns: impl IntoIterator<Item = Column>,
        options: &TableOptions,
    ) -> Result<Rows> {
        Rows::start(
            &self.0,
            TableRequest { rows, columns: &columns.into_iter().collect::<Vec<_>>(), options },
        )
    }

    /// Reads all of the input, and plans related tables for it. See [`convert`](crate::convert).
    pub fn convert(&self, options: &ConvertOptions) -> Result<Conversion> {
        Conversion::new(options, |rows, query, sink| subtrees::scan(&self.0, rows, query, sink))
    }

    /// What was read, with the warnings, and the documents that [`LoadOptions::keep_going`] left out. It is
    /// empty until the nodes or rows have ended or have been dropped, and after it has been taken.
    pub fn take_report(&self) -> LoadReport {
        let mut knowledge = self.0.knowledge.borrow_mut();
        knowledge.as_mut().map(|known| std::mem::take(&mut known.census.report)).unwrap_or_default()
    }

    pub(crate) fn batches_and_spill(&self) -> (u64, bool) {
        let tally = self.0.tally.get();
        (tally.batches, tally.has_spilled)
    }

    /// Keeps every node.
    pub(crate) fn load(&self) -> Result<MergeEngine<'static>> {
        Ok(Pass::start(&self.0, Vec::new(), Projection::total(), true)?.rewind())
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Reader").field("options", &self.0.options).finish_non_exhaustive()
    }
}
