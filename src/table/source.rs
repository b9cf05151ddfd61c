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

/// What a look at the rows has found, in a form that adds up over partitions.
#[derive(Clone, Default)]
pub(crate) struct Observations {
    /// Sets of bits, each of which some row has set.
    pub flags: Vec<u8>,
    /// A pivot's keys in order of first appearance, and whether each repeats in some row.
    pub keys: Vec<(String, bool)>,
}

impl Observations {
    pub(super) fn of_flags(flags: impl IntoIterator<Item = impl Into<u8>>) -> Self {
        Self { flags: flags.into_iter().map(Into::into).collect(), keys: Vec::new() }
    }

    pub(super) fn is_set(&self, flag: usize) -> bool {
        self.flags.get(flag).is_some_and(|&bits| bits != 0)
    }

    #[cfg(feature = "cli")]
    pub(super) fn merge(&mut self, later: Self) {
        self.flags.resize(self.flags.len().max(later.flags.len()), 0);
        self.flags.iter_mut().zip(later.flags).for_each(|(bits, more)| *bits |= more);
        let known: rustc_hash::FxHashMap<_, usize> =
            self.keys.iter().map(|(key, _)| key.clone()).zip(0..).collect();
        for (key, repeats) in later.keys {
            match known.get(&key) {
                Some(&index) => self.keys[index].1 |= repeats,
                None => self.keys.push((key, repeats)),
            }
        }
    }
}

pub(crate) trait TableSource {
    /// Binds the prefixes that `options` leaves open as the stored documents do.
    fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query>;

    fn structure(&self) -> Result<Structure>;

    /// Each distinct path and kind of a query's nodes, and how many nodes have them.
    fn paths_of(&self, nodes: &Query) -> Result<Vec<((PathId, NodeKind), u64)>>;

    /// For each XPath, whether it selects a node from any of the rows.
    fn any_selects(&self, rows: &Query, xpaths: &[String], options: &QueryOptions) -> Result<Vec<bool>>;

    /// What `look` finds in the rows of some probes. A compilation asks about each topic once.
    fn observe(&self, _topic: &str, look: &dyn Fn() -> Result<Observations>) -> Result<Observations> {
        look()
    }

    /// Whether each further question costs a pass over the documents of many processes.
    fn is_distributed(&self) -> bool {
        false
    }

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
