//! XML as the source of a command.

use std::io::Write;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::analysis::Content;
use super::matches::{Matches, Request};
use super::pass::Pass;
use super::reader::Reader;
use super::rows::Rows;
use super::source::{Source, Watcher};
use super::{subtrees, totals};
use crate::backend::{Answers, NodeRecord, SourceReader, TakeRows, Vocabulary, write_lines};
use crate::model::{PathRow, Sizes};
use crate::table::TableRequest;
use crate::table::structure::Structure;
use crate::table::subtrees::SubtreeSink;
use crate::xpath::Scalar;
use crate::xpath::plan::Expr;
use crate::{Explanation, Input, LoadOptions, Query, QueryOptions, Result, RunOptions, Stats};

impl Reader {
    pub(crate) fn watched(
        inputs: Vec<Input<'static>>,
        options: LoadOptions,
        watcher: impl Watcher + 'static,
    ) -> Self {
        Self(Source::new(inputs, options, Sizes::DEFAULT, Some(Rc::new(watcher))))
    }

    fn matches(&self, query: &Query, options: &RunOptions, content: Content<'_>) -> Result<Matches> {
        Matches::start(&self.0, vec![query.clone()], Request::new(content, options.limit))
    }
}

impl Answers for Reader {
    fn scalar(&self, query: &Query, options: &RunOptions) -> Result<Option<Scalar>> {
        if let Expr::Nodes(_) = query.plan() {
            return Ok(None);
        }
        totals::evaluate(&self.0, query, options.most_items(query), |_| ()).map(Some)
    }

    fn count(&self, query: &Query, options: &RunOptions) -> Result<u64> {
        self.matches(query, options, Content::Nothing)?.total()
    }

    fn records(
        &self,
        query: &Query,
        options: &RunOptions,
    ) -> Result<Box<dyn Iterator<Item = Result<NodeRecord>> + '_>> {
        let matches = self.matches(query, options, Content::Value)?;
        Ok(Box::new(matches.map(|found| found.and_then(|(reader, node)| NodeRecord::of(&reader, &node)))))
    }

    fn write_values(&self, query: &Query, options: &RunOptions, out: &mut dyn Write) -> Result<bool> {
        write_lines(self.matches(query, options, Content::Value)?, false, out)
    }

    fn write_xml(&self, query: &Query, options: &RunOptions, out: &mut dyn Write) -> Result<bool> {
        write_lines(self.matches(query, options, Content::Subtree)?, true, out)
    }

    fn last_work(&self) -> Option<Stats> {
        Some(self.0.trace.stats())
    }

    /// As for nodes that are printed as XML.
    fn explain(&self, query: &Query, options: &RunOptions) -> Result<Explanation> {
        let trace = &self.0.trace;
        let start = |query: &Query| trace.start(query.plan().to_string());
        let Expr::Nodes(_) = query.plan() else {
            return totals::evaluate(&self.0, query, options.most_items(query), start)
                .map(|_| trace.finish(None));
        };
        let mut matches = self.matches(query, options, Content::Subtree)?;
        start(&matches.pass.queries[0]);
        Ok(trace.finish(Some(matches.total()?)))
    }
}

impl SourceReader for Reader {
    fn answers(&self) -> &dyn Answers {
        self
    }

    fn vocabulary(&self) -> &dyn Vocabulary {
        self
    }

    fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        self.0.compile(xpath, options)
    }

    fn table(&self, request: TableRequest<'_>, take: TakeRows<'_>) -> Result<()> {
        let mut rows = Rows::start(&self.0, request)?;
        take(&rows.table().clone(), &mut rows)
    }

    fn scan(
        &self,
        nodes: Option<&str>,
        options: &QueryOptions,
        sink: &mut dyn SubtreeSink,
    ) -> Result<Structure> {
        subtrees::scan(&self.0, nodes, options, sink)
    }

    fn structure(&self) -> Result<Structure> {
        Pass::structure(&self.0, true)
    }

    fn samples(&self, paths: &[&PathRow]) -> Result<Vec<Option<String>>> {
        let known = self.0.known();
        let all = known.iter().flat_map(|known| &known.census.samples);
        let samples: FxHashMap<_, _> = all.map(|(path, sample)| (path, sample)).collect();
        Ok(paths.iter().map(|path| samples.get(&path.id).map(|&sample| sample.clone())).collect())
    }

    fn strategy(&self) -> Option<String> {
        let tally = self.0.tally.get();
        let repeats = if tally.batches > 1 { "; an ancestor counts in each batch that it spans" } else { "" };
        let place = if tally.has_spilled { ", some in a temporary file" } else { "" };
        let [nodes, batches] = [(tally.rows, "s"), (tally.batches, "es")]
            .map(|(count, ending)| if count == 1 { "" } else { ending });
        Some(format!(
            "answered from the XML {}; kept {} node{nodes} in {} batch{batches}{place}{repeats}",
            self.0.strategy.borrow(),
            indicatif::HumanCount(tally.rows),
            indicatif::HumanCount(tally.batches),
        ))
    }
}
