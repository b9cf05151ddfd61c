//! What tables need of a store.

use super::Table;
use super::structure::Structure;
use super::subtrees::SubtreeSink;
use super::typing::{Row, TableReport};
use crate::model::PathId;
use crate::{NodeKind, Query, QueryOptions, Result};

/// A table's rows, in document order. It ends after an error.
pub(crate) trait RowStream: Iterator<Item = Result<Row>> {
    /// What was met in the rows taken so far.
    fn report(&self) -> TableReport;
}

pub(crate) trait TableSource {
    /// Binds the prefixes that `options` leaves open as the stored documents do.
    fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query>;

    fn structure(&self) -> Result<Structure>;

    /// Each distinct path and kind of a query's nodes, and how many nodes have them.
    fn paths_of(&self, nodes: &Query) -> Result<Vec<((PathId, NodeKind), u64)>>;

    /// For each XPath, whether it selects a node from any of the rows.
    fn any_selects(&self, rows: &Query, xpaths: &[String], options: &QueryOptions) -> Result<Vec<bool>>;

    /// Sends the subtrees of a query's nodes to `sink`.
    fn scan_subtrees(&self, nodes: &Query, sink: &mut dyn SubtreeSink) -> Result<()>;

    /// The same for an XPath, or else for all documents. Returns the structure that they are in.
    fn scan(
        &self,
        nodes: Option<&str>,
        options: &QueryOptions,
        sink: &mut dyn SubtreeSink,
    ) -> Result<Structure> {
        self.scan_subtrees(&self.compile(nodes.unwrap_or("/"), options)?, sink)?;
        self.structure()
    }

    fn rows<'a>(&'a self, table: &'a Table) -> Result<Box<dyn RowStream + 'a>>;
}
