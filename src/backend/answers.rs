//! What `query`, `explain`, `table` and `paths` need of their source, which is a store or XML being read.

use std::io::Write;
use std::ops::Deref;

use super::samples::samples;
use super::traits::{StoreReader, Workload};
use super::vocabulary::Vocabulary;
use crate::engine::NodeReader;
use crate::model::{Entry, PathRow};
use crate::table::structure::Structure;
use crate::table::subtrees::SubtreeSink;
use crate::table::{RowStream, TableRequest};
use crate::xpath::Scalar;
use crate::xpath::plan::Property;
use crate::{Error, Explanation, NodeKind, Order, Query, QueryOptions, Result, RunOptions, Stats, Table};

/// Running a query, for each form of its answer.
pub(crate) trait Answers {
    /// The answer, unless the query is for nodes. Then it is not run.
    fn scalar(&self, query: &Query, options: &RunOptions) -> Result<Option<Scalar>>;

    fn count(&self, query: &Query, options: &RunOptions) -> Result<u64>;

    fn records(
        &self,
        query: &Query,
        options: &RunOptions,
    ) -> Result<Box<dyn Iterator<Item = Result<NodeRecord>> + '_>>;

    /// Writes each node's string value and a newline, and returns whether there was any node.
    fn write_values(&self, query: &Query, options: &RunOptions, out: &mut dyn Write) -> Result<bool>;

    /// The same with each node as XML.
    fn write_xml(&self, query: &Query, options: &RunOptions, out: &mut dyn Write) -> Result<bool>;

    /// The merge engine's work on the last query, if it ran that.
    fn last_work(&self) -> Option<Stats> {
        None
    }

    fn explain(&self, _query: &Query, _options: &RunOptions) -> Result<Explanation> {
        Err(Error::NeedsSqlite)
    }
}

/// XML is read once. So a command asks for one answer, table or structure, and only then for the rest.
pub(crate) trait SourceReader {
    fn answers(&self) -> &dyn Answers;

    fn vocabulary(&self) -> &dyn Vocabulary;

    /// Binds the prefixes that `options` leaves open as the documents do, as far as those are known.
    fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query>;

    fn table(&self, request: TableRequest<'_>, take: TakeRows<'_>) -> Result<()>;

    /// Sends the subtrees of some nodes, or else all documents, to `sink`. Returns the structure that they are in.
    fn scan(
        &self,
        nodes: Option<&str>,
        options: &QueryOptions,
        sink: &mut dyn SubtreeSink,
    ) -> Result<Structure>;

    fn structure(&self) -> Result<Structure>;

    /// For each path, the start of a value that is not blank, from among its first nodes.
    fn samples(&self, paths: &[&PathRow]) -> Result<Vec<Option<String>>>;

    /// Tunes the reading.
    fn expect(&self, _workload: Workload) -> Result<()> {
        Ok(())
    }

    /// How the last query was run on XML, and why.
    fn strategy(&self) -> Option<String> {
        None
    }
}

pub(crate) type TakeRows<'a> = &'a mut dyn FnMut(&Table, &mut dyn RowStream) -> Result<()>;

/// A store as a command's source.
pub(crate) struct Stored<'a>(pub &'a dyn StoreReader);

impl SourceReader for Stored<'_> {
    fn answers(&self) -> &dyn Answers {
        self.0
    }

    fn vocabulary(&self) -> &dyn Vocabulary {
        self
    }

    fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        self.0.compile(xpath, options)
    }

    fn table(&self, request: TableRequest<'_>, take: TakeRows<'_>) -> Result<()> {
        let table = Table::compile(self.0, request)?;
        take(&table, &mut *self.0.rows(&table)?)
    }

    fn scan(
        &self,
        nodes: Option<&str>,
        options: &QueryOptions,
        sink: &mut dyn SubtreeSink,
    ) -> Result<Structure> {
        self.0.scan(nodes, options, sink)
    }

    fn structure(&self) -> Result<Structure> {
        self.0.structure()
    }

    fn samples(&self, paths: &[&PathRow]) -> Result<Vec<Option<String>>> {
        samples(self.0, paths)
    }

    fn expect(&self, workload: Workload) -> Result<()> {
        self.0.expect(workload)
    }
}

pub(crate) struct NodeRecord {
    pub document: String,
    pub order: Order,
    pub kind: NodeKind,
    pub name: String,
    pub value: String,
}

impl NodeRecord {
    pub(crate) fn of(nodes: &NodeReader<'_>, node: &Entry) -> Result<Self> {
        let [document, name, value] = [Property::DocumentName, Property::Name, Property::StringValue]
            .map(|property| nodes.property(node, property));
        Ok(Self { document: document?, order: node.order, kind: node.kind(), name: name?, value: value? })
    }
}

/// Writes each node as XML or as its string value, and a newline. Returns whether there was any.
pub(crate) fn write_lines<'a, R: Deref<Target = NodeReader<'a>>>(
    mut nodes: impl Iterator<Item = Result<(R, Entry)>>,
    as_xml: bool,
    out: &mut dyn Write,
) -> Result<bool> {
    let mut value = String::new();
    nodes.try_fold(false, |_, found| {
        let (reader, node) = found?;
        value.clear();
        if as_xml {
            reader.write_xml(&node, &mut *out)?
        } else {
            reader.append_string_value(&node, &mut value)?
        }
        value.push('\n');
        out.write_all(value.as_bytes())?;
        Ok(true)
    })
}
