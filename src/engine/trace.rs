//! Work counters, and the tree of operators that `explain` prints.

use std::fmt;

use super::{Evaluated, Evaluator, Set};
use crate::store::packed::Head;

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
}

/// What a stretch has read, in nodes or in text of the same size.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    pub new: u64,
    /// From blocks that began before the stretch.
    pub reread: u64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Operator {
    label: String,
    algorithms: Vec<&'static str>,
    nodes: Option<u64>,
    /// Its own work and its inputs'.
    nodes_read: u64,
    inputs: Vec<Operator>,
}

impl Evaluator<'_> {
    pub(crate) fn stats(&self) -> Stats {
        self.stats.get()
    }

    pub(super) fn tally(&self, update: impl FnOnce(&mut Stats)) {
        let mut stats = self.stats.get();
        update(&mut stats);
        self.stats.set(stats);
    }

    pub(super) fn tally_block(&self, head: &Head) {
        self.tally(|stats| {
            stats.blocks_read += 1;
            stats.nodes_read += head.count as u64;
        });
        let mut work = self.work.get();
        *if head.first < *self.stretch.borrow().start() { &mut work.reread } else { &mut work.new } +=
            head.count as u64;
        self.work.set(work);
    }

    pub(crate) fn start_trace(&self, label: String) {
        self.trace.borrow_mut().push(Operator { label, ..Operator::default() });
    }

    pub(crate) fn end_trace(&self, nodes: Option<u64>) -> Operator {
        let top = self.trace.borrow_mut().pop().unwrap_or_default();
        Operator { nodes, nodes_read: self.stats().nodes_read, ..top }
    }

    /// Names an algorithm of the running operator.
    pub(super) fn note(&self, algorithm: &'static str) {
        if let Some(running) = self.trace.borrow_mut().last_mut()
            && !running.algorithms.contains(&algorithm)
        {
            running.algorithms.push(algorithm);
        }
    }

    pub(super) fn traced(
        &self,
        label: impl FnOnce() -> String,
        run: impl FnOnce() -> Evaluated<Set>,
    ) -> Evaluated<Set> {
        if self.trace.borrow().is_empty() {
            return run();
        }
        self.start_trace(label());
        let read_before = self.stats().nodes_read;
        let set = run();
        // Counting a set that is not listed yet is no part of the query's work.
        let (stats, work) = (self.stats(), self.work.get());
        let nodes = set.as_ref().ok().and_then(|set| self.untraced(|| self.count(set)).ok());
        self.stats.set(stats);
        self.work.set(work);
        let mut operator = self.end_trace(nodes);
        operator.nodes_read -= read_before;
        if let Some(user) = self.trace.borrow_mut().last_mut() {
            user.inputs.push(operator);
        }
        set
    }

    pub(super) fn untraced<T>(&self, run: impl FnOnce() -> T) -> T {
        let trace = self.trace.take();
        let outcome = run();
        self.trace.replace(trace);
        outcome
    }

    /// How many inputs the running operator has so far.
    pub(super) fn operators_traced(&self) -> usize {
        self.trace.borrow().last().map_or(0, |running| running.inputs.len())
    }

    /// Runs operators that the running one may already have, after its first `earlier` inputs, and
    /// adds up their counts.
    pub(super) fn traced_again<T>(&self, earlier: usize, how: &'static str, run: impl FnOnce() -> T) -> T {
        self.note(how);
        let take_inputs = || {
            let mut trace = self.trace.borrow_mut();
            trace.last_mut().map(|running| running.inputs.split_off(earlier.min(running.inputs.len())))
        };
        let Some(mut all) = take_inputs() else { return run() };
        let outcome = run();
        Operator::add_up(&mut all, take_inputs().unwrap_or_default());
        if let Some(running) = self.trace.borrow_mut().last_mut() {
            running.inputs.append(&mut all);
        }
        outcome
    }
}

impl Operator {
    /// Either run may lack operators, where it had no nodes left for them.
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

impl fmt::Display for Operator {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(out, "")
    }
}
