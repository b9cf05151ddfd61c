//! Node-set expressions with a result for each row.

use super::focus::Focus;
use super::groups::{Distinct, Groups, within_budget};
use super::{Evaluated, Evaluator};
use crate::store::{Entry, Span};
use crate::xpath::plan::{Axis, Nodes, Predicate, Step};

impl Evaluator<'_> {
    pub(crate) fn each(&self, nodes: &Nodes, focus: Focus<'_>) -> Evaluated<Groups> {
        self.hoisted(
            || nodes.needs(),
            focus,
            |focus| {
                if focus.len() == 1 {
                    return Ok(Groups::single(std::rc::Rc::unwrap_or_clone(
                        self.list(&self.select(nodes, focus)?)?,
                    )));
                }
                let mut groups = Groups::default();
                match nodes {
                    // The rows of a hoisted `/` are document nodes.
                    Nodes::Context | Nodes::Root => groups = Groups::one_each(focus.nodes.to_vec()),
                    Nodes::Document(names) => {
                        for name in self.texts(names, focus)?.iter() {
                            groups.push(
                                Span::find(&self.snapshot, name)?.map(Span::entry).into_iter().collect(),
                            );
                        }
                    }
                    Nodes::Id(tokens) => groups = self.by_id(tokens, focus)?,
                    Nodes::Path { start, steps } => {
                        groups = self.each(start, focus)?;
                        for step in steps {
                            groups = groups.compact();
                            let context = Distinct::of(&groups.pool);
                            let next = context.spread(self.step_each(&context.nodes, step)?);
                            groups = groups.then(next)?;
                        }
                    }
                    Nodes::Filter { input, predicates } => {
                        groups = self.filter_groups(self.each(input, focus)?, predicates, false)?
                    }
                    Nodes::Union(operands) => {
                        let operands = operands
                            .iter()
                            .map(|nodes| self.each(nodes, focus))
                            .collect::<Evaluated<Vec<_>>>()?;
                        let listed = operands
                            .iter()
                            .flat_map(|groups| &groups.spans)
                            .map(ExactSizeIterator::len)
                            .sum();
                        self.list_pairs(listed, focus.len())?;
                        for row in 0..focus.len() {
                            groups.push(
                                operands.iter().flat_map(|operand| operand.row(row)).copied().collect(),
                            );
                        }
                    }
                }
                Ok(groups)
            },
        )
    }

    /// Each row's first node in document order.
    pub(super) fn first_of_each(&self, nodes: &Nodes, focus: Focus<'_>) -> Evaluated<Groups> {
        if focus.len() == 1 {
            return Ok(Groups::single(
                self.first(&self.select_first(nodes, focus, 1)?)?.into_iter().collect(),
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
            return Ok(vec![self.count(&self.select(nodes, focus)?)? as f64]);
        }
        // `preceding` has holes where the ancestors are, so it is the one axis that is no slice.
        if let Nodes::Path { steps, .. } = nodes
            && let [step @ Step { axis: Axis::Preceding, .. }] = steps.as_slice()
            && nodes.is_relative()
            && !step.is_positional()
        {
            let context = Distinct::of(focus.nodes);
            let found = self.list(&self.step(&context.nodes.to_vec().into(), step)?)?;
            return Ok(context.spread(self.count_preceding(&context.nodes, &found)?));
        }
        Ok(self.each(nodes, focus)?.spans.iter().map(|span| span.len() as f64).collect())
    }

    /// A step's result from each node of a set.
    pub(super) fn step_each(&self, context: &[Entry], step: &Step) -> Evaluated<Groups> {
        let is_test =
            |predicate: &&Predicate| step.has_fixed_positions() || matches!(predicate, Predicate::Test(_));
        let (shared, mut own) = step.predicates.split_at(step.predicates.iter().take_while(is_test).count());
        let found = self.list(&self.step_with(&context.to_vec().into(), step, shared)?)?;
        let mut window = None;
        if let [Predicate::Window(first), rest @ ..] = own {
            (window, own) = (Some(*first), rest);
        }
        let groups = self.arrange(context, step.axis, std::rc::Rc::unwrap_or_clone(found), window)?;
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
                    let passed = self.list(&self.filter(&distinct.nodes.to_vec().into(), test)?)?;
                    let kept = distinct.spread(
                        distinct.nodes.iter().map(super::set::member_of(&passed)).collect::<Vec<_>>(),
                    );
                    groups = groups.retain(&kept);
                }
                Predicate::Positional(test) => {
                    self.list_pairs(
                        groups.spans.iter().map(ExactSizeIterator::len).sum(),
                        groups.spans.len(),
                    )?;
                    let (mut pairs, mut positions, mut sizes) = (Groups::default(), Vec::new(), Vec::new());
                    for row in 0..groups.spans.len() {
                        let size = groups.row(row).len();
                        pairs.spans.push(pairs.pool.len()..pairs.pool.len() + size);
                        pairs.pool.extend_from_slice(groups.row(row));
                        positions
                            .extend((0..size).map(|index| if reverse { size - index } else { index + 1 }));
                        sizes.resize(positions.len(), size);
                    }
                    let kept = self.test_all(test, Focus::positioned(&pairs.pool, &positions, &sizes))?;
                    groups = pairs.retain(&kept);
                }
            }
        }
        Ok(groups)
    }

    /// Accounts for pairs that `rows` rows are about to list.
    fn list_pairs(&self, pairs: usize, rows: usize) -> Evaluated<()> {
        within_budget(pairs, rows)?;
        self.tally(|stats| stats.pairs_listed += pairs as u64);
        Ok(())
    }
}
