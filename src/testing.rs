//! For this crate's own tests and benchmarks. No part of the API.

use std::fmt;

pub use crate::model::Sizes;

use crate::engine::MergeEngine;
use crate::streaming::Reader;
use crate::table::TableRequest;
use crate::{
    Input, LoadOptions, Query, QueryOptions, Result, Row, Rows, RunOptions, Store, Table, TableOptions, Value,
};

/// The same store, with other sizes from now on.
pub fn with_sizes(mut store: Store, sizes: Sizes) -> Store {
    store.database.sizes = sizes;
    store
}

/// As [`Reader::with_options`], with other sizes.
pub fn reader_with_sizes(inputs: Vec<Input<'static>>, options: &LoadOptions, sizes: Sizes) -> Reader {
    Reader::with_sizes(inputs, options, sizes)
}

/// How many batches a reader has answered, and whether it has used a temporary file.
pub fn batches_and_spill(reader: &Reader) -> (u64, bool) {
    reader.batches_and_spill()
}

/// Documents in the in-memory storage, with no database.
pub struct MemoryStore(MergeEngine<'static>);

impl MemoryStore {
    /// As [`Store::load_all`] into an empty store.
    pub fn load(inputs: Vec<Input<'static>>, options: &LoadOptions, sizes: Sizes) -> Result<Self> {
        Reader::with_sizes(inputs, options, sizes).load().map(Self)
    }

    /// As [`Store::compile`].
    pub fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        self.0.compile(xpath, options)
    }

    /// As [`Store::evaluate_with`], always with the merge engine.
    pub fn evaluate_with(&self, query: &Query, options: &RunOptions) -> Result<Value<'static>> {
        Ok(Value::new(self.0.clone(), self.0.evaluate(query, options)?.0))
    }

    /// The table that [`Store::table`] infers, and its rows.
    pub fn infer_table(&self, rows: &str, options: &QueryOptions) -> Result<(Table, Vec<Row>)> {
        let options = &TableOptions::of_query(options);
        let table = Table::compile(&self.0, TableRequest { rows: Some(rows), columns: &[], options })?;
        let rows = Rows::new(&self.0, &table)?.collect::<Result<_>>()?;
        Ok((table, rows))
    }
}

impl fmt::Debug for MemoryStore {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("MemoryStore").finish_non_exhaustive()
    }
}
