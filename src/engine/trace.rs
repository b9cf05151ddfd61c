//! Work counters, and the tree of operators that `explain` prints.

use std::cell::{Cell, RefCell};
use std::fmt;

use crate::Order;
use crate::model::Entry;
use crate::packed::BlockHeader;

/// The work that the merge engine did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Packed blocks that were read.
    pub blocks_read: u64,
    /// Blocks between the first and the last that a step could need, which it passed over.
    pub blocks_skipped: u64,
    /// Nodes unpacked from blocks.
    pub nodes_read: u64,
    /// Rows read from the `value` table.
    pub value_rows_read: u64,
    /// Pairs of a context node and one of its results that were listed one by one.
    pub pairs_listed: u64,
    /// Pieces of text to which the text index narrowed a search.
    pub text_pieces_found: u64,
}

/// How much a partition has read, in nodes. Text counts as the number of entries that would fill as much
/// memory.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    pub new: u64,
    /// From blocks that began before the partition.
    pub reread: u64,
}

#[derive(Clone, Debug, Default)]
struct Operator {
    label: String,
    algorithms: Vec<&'static str>,
    nodes: Option<u64>,
    /// Its own work and its inputs'.
    nodes_read: u64,
    inputs: Vec<Operator>,
}

/// How the merge engine ran a query. It prints as a tree of operators, in the order they ran.
#[derive(Clone, Debug)]
pub struct Explanation {
    tree: Operator,
    stats: Stats,
}

impl Explanation {
    /// The work that was done.
    pub fn stats(&self) -> Stats {
        self.stats
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.tree.write(formatter, "")
    }
}

/// The record of one query's work.
#[derive(Default)]
pub(crate) struct Trace {
    stats: Cell<Stats>,
    work: Cell<Work>,
    /// The operators that are running, innermost last. Empty unless the query is being explained.
    running: RefCell<Vec<Operator>>,
}

impl Trace {
    pub(crate) fn stats(&self) -> Stats {
        self.stats.get()
    }

    pub(super) fn tally(&self, update: impl FnOnce(&mut Stats)) {
        let mut stats = self.stats.get();
        update(&mut stats);
        self.stats.set(stats);
    }

    /// The work so far, which is then forgotten.
    pub(super) fn take_stats(&self) -> Stats {
        self.stats.take()
    }

    /// Adds another thread's work.
    pub(super) fn add(&self, more: Stats) {
        self.tally(|stats| {
            stats.blocks_read += more.blocks_read;
            stats.blocks_skipped += more.blocks_skipped;
            stats.nodes_read += more.nodes_read;
            stats.value_rows_read += more.value_rows_read;
            stats.pairs_listed += more.pairs_listed;
            stats.text_pieces_found += more.text_pieces_found;
        });
    }

    pub(super) fn is_explaining(&self) -> bool {
        !self.running.borrow().is_empty()
    }

    pub(super) fn tally_block(&self, header: &BlockHeader, partition_start: Order) {
        self.tally(|stats| {
            stats.blocks_read += 1;
            stats.nodes_read += header.count as u64;
        });
        let mut work = self.work.get();
        *if header.first < partition_start { &mut work.reread } else { &mut work.new } += header.count as u64;
        self.work.set(work);
    }

    pub(super) fn tally_text(&self, bytes: usize) {
        self.work.update(|work| Work { new: work.new + (bytes / size_of::<Entry>()) as u64, ..work });
    }

    /// The work since the last call.
    pub(super) fn take_work(&self) -> Work {
        self.work.take()
    }

    /// Opens an operator. The first call turns the tree on.
    pub(crate) fn start(&self, label: String) {
        self.running.borrow_mut().push(Operator { label, ..Operator::default() });
    }

    /// Ends the innermost operator, which yielded so many nodes.
    pub(crate) fn finish(&self, nodes: Option<u64>) -> Explanation {
        let top = self.running.borrow_mut().pop().unwrap_or_default();
        let stats = self.stats();
        Explanation { tree: Operator { nodes, nodes_read: stats.nodes_read, ..top }, stats }
    }

    /// Names an algorithm of the running operator.
    pub(super) fn note(&self, algorithm: &'static str) {
        if let Some(running) = self.running.borrow_mut().last_mut()
            && !running.algorithms.contains(&algorithm)
        {
            running.algorithms.push(algorithm);
        }
    }

    /// Runs an operator. If the query is being explained, it is added to the tree with the `count` of its result.
    pub(super) fn operator<T>(
        &self,
        label: impl FnOnce() -> String,
        run: impl FnOnce() -> T,
        count: impl FnOnce(&T) -> Option<u64>,
    ) -> T {
        if !self.is_explaining() {
            return run();
        }
        self.start(label());
        let read_before = self.stats().nodes_read;
        let result = run();
        // Counting a lazy set is no part of the query's work.
        let (stats, work) = (self.stats(), self.work.get());
        let nodes = self.untraced(|| count(&result));
        self.stats.set(stats);
        self.work.set(work);
        let mut operator = self.finish(nodes).tree;
        operator.nodes_read -= read_before;
        if let Some(user) = self.running.borrow_mut().last_mut() {
            user.inputs.push(operator);
        }
        result
    }

    /// Runs an attempt, and leaves its operators out of the tree if it gives `None`.
    pub(super) fn attempt<T, E>(&self, run: impl FnOnce() -> Result<Option<T>, E>) -> Result<Option<T>, E> {
        let before = self.running.borrow().clone();
        let outcome = run()?;
        if outcome.is_none() {
            self.running.replace(before);
        }
        Ok(outcome)
    }

    pub(super) fn untraced<T>(&self, run: impl FnOnce() -> T) -> T {
        let trace = self.running.take();
        let outcome = run();
        self.running.replace(trace);
        outcome
    }

    /// How many inputs the running operator has so far.
    pub(super) fn operators_traced(&self) -> usize {
        self.running.borrow().last().map_or(0, |running| running.inputs.len())
    }

    /// Runs the same operators again for another partition or batch, and adds their counts to those of the
    /// earlier ones. The running operator's first `earlier` inputs came before any partition.
    pub(crate) fn traced_again<T>(&self, earlier: usize, run: impl FnOnce() -> T) -> T {
        let take_inputs = || {
            let mut trace = self.running.borrow_mut();
            trace.last_mut().map(|running| running.inputs.split_off(earlier.min(running.inputs.len())))
        };
        let Some(mut all) = take_inputs() else { return run() };
        let outcome = run();
        Operator::add_up(&mut all, take_inputs().unwrap_or_default());
        if let Some(running) = self.running.borrow_mut().last_mut() {
            running.inputs.append(&mut all);
        }
        outcome
    }
}

impl Operator {
    /// Merges a run into the totals, by label. Either can lack an operator, for which no nodes were left.
    fn add_up(totals: &mut Vec<Self>, run: Vec<Self>) {
        let mut at = 0;
        for operator in run {
            match totals[at..].iter().position(|total| total.label == operator.label) {
                None => totals.insert(at, operator),
                Some(ahead) => {
                    at += ahead;
                    let total = &mut totals[at];
                    let is_new = |algorithm: &&str| !total.algorithms.contains(algorithm);
                    let mut algorithms = operator.algorithms.into_iter().filter(is_new).collect();
                    total.algorithms.append(&mut algorithms);
                    total.nodes = total.nodes.zip(operator.nodes).map(|(before, more)| before + more);
                    total.nodes_read += operator.nodes_read;
                    Self::add_up(&mut total.inputs, operator.inputs);
                }
            }
            at += 1;
        }
    }

    fn write(&self, out: &mut fmt::Formatter<'_>, indent: &str) -> fmt::Result {
        write!(out, "{}", self.label)?;
        let mut facts: Vec<String> = self.algorithms.iter().map(ToString::to_string).collect();
        facts.extend(self.nodes.map(|nodes| format!("{nodes} node{}", if nodes == 1 { "" } else { "s" })));
        facts.extend((self.nodes_read > 0).then(|| format!("{} read", self.nodes_read)));
        if !facts.is_empty() {
            write!(out, "  -- {}", facts.join(", "))?;
        }
        for (index, input) in self.inputs.iter().enumerate() {
            let (branch, below) =
                if index + 1 == self.inputs.len() { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            write!(out, "\n{indent}{branch}")?;
            input.write(out, &format!("{indent}{below}"))?;
        }
        Ok(())
    }
}
