//! Node-set expressions with a result for each row.

use super::Evaluator;
use super::arrange::{arrange, arrange_by_end, count_ancestors};
use super::correlated::Numbering;
use super::focus::Focus;
use super::groups::{Groups, within_budget};
use crate::engine::access::{Distinct, member_of, nearest};
use crate::engine::stop::Evaluated;
use crate::model::{DocumentRange, Entry};
use crate::xpath::correlation::CorrelatedStep;
use crate::xpath::plan::{Axis, Nodes, Predicate, Step, Window};

impl Evaluator<'_> {
    /// The node-set that an expression gives for each row, in document order.
    pub(crate) fn each(&self, nodes: &Nodes, focus: Focus<'_>) -> Evaluated<Groups> {
        self.hoisted(
            || nodes.needs(),
            focus,
            |focus| {
                if focus.len() == 1 {
                    return Ok(Groups::single(self.scanner.owned_list(self.select(nodes, focus)?)?));
                }
                self.each_by_rows(nodes, focus)
            },
        )
    }

    /// As `each`, with no hoisting and no other way for a single row.
    pub(super) fn each_by_rows(&self, nodes: &Nodes, focus: Focus<'_>) -> Evaluated<Groups> {
        let mut groups = Groups::default();
        match nodes {
            // The rows of a hoisted `/` are document nodes.
            Nodes::Context | Nodes::Root => groups = Groups::one_each(focus.nodes.to_vec()),
            Nodes::Document(names) => {
                for name in self.texts(names, focus)?.iter() {
                    groups.push(
                        self.scanner
                            .storage()
                            .find_document(name)?
                            .map(DocumentRange::entry)
                            .into_iter()
                            .collect(),
                    );
                }
            }
            Nodes::Id(tokens) => groups = self.by_id(tokens, focus)?,
            Nodes::Path { start, steps } => {
                groups = match CorrelatedStep::of(nodes, focus.start.is_some()) {
                    Some(correlated) => {
                        self.walk_each(self.correlated(&correlated, focus)?, correlated.rest)?
                    }
                    None => self.walk_each(self.each(start, focus)?, steps)?,
                }
            }
            Nodes::At(variable, nodes) => groups = self.each(nodes, focus.at(*variable))?,
            Nodes::Sequence(sequence) | Nodes::Listed(sequence) => {
                groups =
                    self.sequences(sequence, focus)?.into_groups().in_document_order(&self.scanner.sizes)?;
            }
            Nodes::Intersect(left, right) | Nodes::Except(left, right) => {
                let (left, right) = (self.each(left, focus)?, self.each(right, focus)?);
                let keeps_common = matches!(nodes, Nodes::Intersect(..));
                for row in 0..focus.len() {
                    let mut sides = [left.row(row), right.row(row)];
                    if keeps_common {
                        sides.sort_by_key(|side| side.len());
                    }
                    let is_common =
                        |node: &Entry| sides[1].binary_search_by_key(&node.key(), Entry::key).is_ok();
                    groups.push(
                        sides[0].iter().copied().filter(|node| is_common(node) == keeps_common).collect(),
                    );
                    within_budget(groups.pool.len(), focus.len(), &self.scanner.sizes)?;
                    self.scanner.poll_interrupt(row)?;
                }
            }
            Nodes::Filter { input, predicates } => {
                groups = self.filter_rows(self.each(input, focus)?, predicates, Numbering::Forward, focus)?
            }
            Nodes::Union(operands) => {
                let operands =
                    operands.iter().map(|nodes| self.each(nodes, focus)).collect::<Evaluated<Vec<_>>>()?;
                let listed =
                    operands.iter().flat_map(|groups| &groups.spans).map(ExactSizeIterator::len).sum();
                self.list_pairs(listed, focus.len())?;
                for row in 0..focus.len() {
                    groups.push(operands.iter().flat_map(|operand| operand.row(row)).copied().collect());
                }
            }
        }
        Ok(groups)
    }

    /// Each row's first node in document order.
    pub(super) fn first_of_each(&self, nodes: &Nodes, focus: Focus<'_>) -> Evaluated<Groups> {
        if focus.len() == 1 {
            return Ok(Groups::single(
                self.scanner.first(&self.select_first(nodes, focus, 1)?)?.into_iter().collect(),
            ));
        }
        let mut groups = self.each(nodes, focus)?;
        for span in &mut groups.spans {
            span.end = span.end.min(span.start + 1);
        }
        Ok(groups.compact())
    }

    pub(super) fn count_each(&self, nodes: &Nodes, focus: Focus<'_>) -> Evaluated<Vec<f64>> {
        if focus.len() == 1 {
            return Ok(vec![self.count_partitions(self.select_partitioned(nodes, focus)?)? as f64]);
        }
        // One step from one node yields no duplicates, so its result can be counted without sorting.
        let groups = match nodes {
            Nodes::At(variable, nodes) => return self.count_each(nodes, focus.at(*variable)),
            Nodes::Path { steps, .. } if steps.len() == 1 && nodes.is_relative() => {
                let step = &steps[0];
                if matches!(step.axis, Axis::Ancestor | Axis::AncestorOrSelf)
                    && !step.is_positional()
                    && focus.start.is_none()
                {
                    return self.count_ancestors_of(focus.nodes, step);
                }
                self.each_unordered(nodes, focus)?
            }
            Nodes::Union(operands) if operands.len() == 2 => {
                return Ok(count_unions(&self.each(&operands[0], focus)?, &self.each(&operands[1], focus)?));
            }
            _ => self.each(nodes, focus)?,
        };
        Ok(groups.spans.iter().map(|span| span.len() as f64).collect())
    }

    /// How many nodes a step up finds from each of these, if it has no positions.
    fn count_ancestors_of(&self, nodes: &[Entry], step: &Step) -> Evaluated<Vec<f64>> {
        let (context, mut counts) = (Distinct::of(nodes), Vec::with_capacity(nodes.len()));
        // The lists of a batch stay in the processor's cache. But a predicate would be tested again, on the same
        // ancestors, for each batch.
        let batch =
            if step.predicates.is_empty() { self.scanner.sizes.partition_nodes as usize } else { usize::MAX };
        let traced = self.scanner.trace.operators_traced();
        for context in context.nodes.chunks(batch) {
            let found =
                self.scanner.trace.traced_again(traced, || self.step(&context.to_vec().into(), step))?;
            let found = self.scanner.materialise(&found)?;
            counts.append(&mut count_ancestors(context, step.axis, &found));
        }
        Ok(context.spread(counts))
    }

    /// As `each`, for a caller that needs neither document order nor distinct nodes. The rows of a path along
    /// the sibling, `following` or `preceding` axes can then share one list, even where their nodes nest.
    pub(super) fn each_unordered(&self, nodes: &Nodes, focus: Focus<'_>) -> Evaluated<Groups> {
        let is_sideways = |step: &Step| step.axis.is_sideways();
        let (start, steps) = match nodes {
            Nodes::Path { start, steps }
                if focus.len() > 1
                    && focus.start.is_none()
                    && nodes.needs().node
                    && !nodes.is_correlated()
                    && steps.iter().any(is_sideways) =>
            {
                (start, steps)
            }
            Nodes::At(variable, nodes) => return self.each_unordered(nodes, focus.at(*variable)),
            _ => return self.each(nodes, focus),
        };
        let (before, after) = steps.split_at(steps.iter().position(is_sideways).unwrap_or(0));
        after.iter().try_fold(self.walk_each(self.each(start, focus)?, before)?, |groups, step| {
            let groups = groups.compact();
            let context = Distinct::of(&groups.pool);
            let next = if step.axis == Axis::Preceding && !step.is_positional() {
                let found = self.scanner.materialise(&self.step(&context.nodes.to_vec().into(), step)?)?;
                arrange_by_end(&self.scanner, &context.nodes, found.to_vec())?
            } else {
                self.step_each(&context.nodes, step)?
            };
            let next = context.spread(next);
            groups.then_unordered(next, &self.scanner.sizes)
        })
    }

    fn walk_each(&self, start: Groups, steps: &[Step]) -> Evaluated<Groups> {
        steps.iter().try_fold(start, |groups, step| {
            let groups = groups.compact();
            let context = Distinct::of(&groups.pool);
            let next = context.spread(self.step_each(&context.nodes, step)?);
            groups.then(next, &self.scanner.sizes)
        })
    }

    /// A step's result from each node of a set.
    pub(super) fn step_each(&self, context: &[Entry], step: &Step) -> Evaluated<Groups> {
        let is_test =
            |predicate: &&Predicate| step.has_fixed_positions() || matches!(predicate, Predicate::Test(_));
        let (shared, mut own) = step.predicates.split_at(step.predicates.iter().take_while(is_test).count());
        let mut window = None;
        if let [Predicate::Window(first), rest @ ..] = own {
            (window, own) = (Some(*first), rest);
        }
        let found = match (step.axis, shared, window.and_then(Window::few_nearest)) {
            (Axis::Following | Axis::Preceding, [], Some(wanted)) => {
                let candidates = self.scanner.candidates(step.axis, &step.test)?;
                let find = || Ok(nearest(&self.scanner, context, step.axis, &candidates, wanted)?.into());
                self.scanner.traced(|| step.head(), find)?
            }
            _ => self.step_with(&context.to_vec().into(), step, shared)?,
        };
        let found = self.scanner.owned_list(found)?;
        let groups = arrange(&self.scanner, context, step.axis, found, window)?;
        self.filter_groups(groups, own, step.axis.is_reverse())
    }

    pub(super) fn filter_groups(
        &self,
        mut groups: Groups,
        predicates: &[Predicate],
        reverse: bool,
    ) -> Evaluated<Groups> {
        for predicate in predicates {
            match predicate {
                Predicate::Window(window) => {
                    groups.spans.iter_mut().for_each(|span| *span = window.of(span.clone(), reverse))
                }
                Predicate::Test(test) => {
                    groups = groups.compact();
                    let distinct = Distinct::of(&groups.pool);
                    let passed =
                        self.scanner.materialise(&self.filter(&distinct.nodes.to_vec().into(), test)?)?;
                    let kept =
                        distinct.spread(distinct.nodes.iter().map(member_of(&passed)).collect::<Vec<_>>());
                    groups = groups.retain(&kept);
                }
                Predicate::Positional(test) => {
                    let numbering = if reverse { Numbering::Reverse } else { Numbering::Forward };
                    groups = self.filter_pairs(groups, numbering, |pairs, _| self.test_all(test, pairs))?;
                }
            }
        }
        Ok(groups)
    }

    /// Accounts for pairs that `rows` rows are about to list.
    pub(super) fn list_pairs(&self, pairs: usize, rows: usize) -> Evaluated<()> {
        within_budget(pairs, rows, &self.scanner.sizes)?;
        self.scanner.trace.tally(|stats| stats.pairs_listed += pairs as u64);
        Ok(())
    }
}

/// Looks the smaller set up in the larger, so `count(. | //a)` does not list `//a` for each row.
fn count_unions(left: &Groups, right: &Groups) -> Vec<f64> {
    let count = |row: usize| {
        let mut sides = [left.row(row), right.row(row)];
        sides.sort_by_key(|side| side.len());
        let [smaller, larger] = sides;
        let is_new = |node: &&Entry| larger.binary_search_by_key(&node.key(), Entry::key).is_err();
        (larger.len() + smaller.iter().filter(is_new).count()) as f64
    };
    (0..left.spans.len()).map(count).collect()
}
