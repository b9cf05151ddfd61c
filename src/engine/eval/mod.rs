//! The recursion over a plan.
//!
//! It works a set at a time, in two modes. Where only the union of the results matters, as along a path or in
//! a test for existence, it joins whole sets (`select`, `path`, `filter`). Where each context node needs a
//! result of its own, as in `count(a) > 2`, it computes a column with a row for each (`per_row`, `scalar`).
//! Neither reads a stream once for each node.
//!
//! - A *row* is one context of an expression: a node, with its position and size. A [`Focus`] is a batch of
//!   rows.
//! - `Groups` holds a node-set for each row, as slices (*spans*) of one shared list (the *pool*).
//! - `Sequences` does the same for any sequence. A loop makes a row of each item, and a *variable* is one more
//!   column of the focus (`loops`, `variables`). A step that reads a variable is a hash join (`correlated`).
//! - A step has *fixed positions* if a node's position is the same from every context node, as on the child
//!   axis. Its predicates can then filter the whole set at once.
//! - A batch that needs too much memory stops with `Stop::OverBudget`, and [`in_batches`] retries with fewer
//!   rows.
//!
//! In `//a[count(b) > 2]`, `select` finds the set of `a`, and `filter` makes each of them a row. `per_row`
//! finds the `b` children of all rows with one semi-join, and `arrange` groups them by row. The lengths of
//! the spans are the column of counts, which `scalar` compares with 2. `filter` keeps the rows that pass.

mod arrange;
mod compare;
mod correlated;
mod filter;
mod focus;
mod groups;
mod ids;
mod items;
mod join_order;
mod loops;
mod path;
mod per_row;
mod pipeline;
mod scalar;
mod select;
mod sequence;
mod slices;
mod text_tests;
mod variables;
mod wide;

pub(crate) use focus::{Focus, in_batches};
pub(crate) use groups::Groups;
pub(crate) use items::Pool;
pub(super) use path::Partitions;

use super::access::{Scanner, StringColumn, string_values};
use super::node_reader::NodeReader;
use super::stop::Evaluated;
use super::storage::NodeStorage;
use crate::model::Entry;

pub(crate) struct Evaluator<'a> {
    pub(super) scanner: Scanner<'a>,
    /// The candidates of correlated steps, which last from batch to batch.
    indexes: correlated::Indexes,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(scanner: Scanner<'a>) -> Self {
        Self { scanner, indexes: Default::default() }
    }

    pub(crate) fn storage(&self) -> &dyn NodeStorage {
        self.scanner.storage()
    }

    pub(crate) fn node_reader(&self) -> &NodeReader<'_> {
        &self.scanner.nodes
    }

    /// The string values of nodes in any order.
    pub(crate) fn string_values(&self, nodes: &[Entry]) -> Evaluated<StringColumn> {
        string_values(&self.scanner, nodes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::access::NodeSet;
    use crate::xpath::plan::Expr;
    use crate::{Input, LoadOptions, Query};

    #[test]
    fn batches_that_find_the_same_nodes_share_one_list() {
        let xml = format!("<r>{}</r>", "<a/>".repeat(200));
        let inputs = vec![Input::reader("a", std::io::Cursor::new(xml))];
        let reader =
            crate::streaming::Reader::with_sizes(inputs, &LoadOptions::default(), crate::model::Sizes::TINY);
        let evaluator = reader.load().unwrap().evaluator().unwrap();
        let query = Query::new("//a/following::a[position() mod 2 = 0]").unwrap();
        let Expr::Nodes(path) = query.plan() else { panic!("not a path") };
        let Ok(NodeSet::Materialised(found)) =
            evaluator.select(path, Focus::start(&evaluator.scanner.documents(None)))
        else {
            panic!("not materialised")
        };
        assert!(found.len() == 198 && found.capacity() < 1000, "{} in {}", found.len(), found.capacity());
    }

    #[test]
    fn a_look_up_hashes_its_candidates_once_for_all_batches() {
        let pair = |n| format!("<a ref='{n}'/><b id='{n}'/>");
        let xml = format!("<r>{}</r>", (0..2000).map(pair).collect::<String>());
        let reader = crate::streaming::Reader::new(Input::reader("a", std::io::Cursor::new(xml)));
        let engine = reader.load().unwrap();
        let rows: Vec<_> = engine.select(&Query::new("//a").unwrap()).unwrap().map(Result::unwrap).collect();
        for xpath in ["//b[@id = current()]", "../b[@id = current()]"] {
            let (evaluator, query) = (engine.evaluator().unwrap(), Query::new(xpath).unwrap());
            let Expr::Nodes(column) = query.plan() else { panic!("not nodes") };
            let work_after = |batch: &[Entry]| {
                assert!(evaluator.each(column, Focus::of(batch)).is_ok());
                evaluator.scanner.trace.stats().nodes_read
            };
            let work: Vec<_> = rows.chunks(100).map(work_after).collect();
            assert!(work[0] >= 4000 && work[19] - work[0] < 100, "{xpath}: {work:?}");
        }
    }
}
