//! Node-set expressions for one context, a whole set at each step.

use super::Evaluator;
use super::focus::{Focus, in_batches};
use super::groups::Groups;
use super::path::Partitions;
use crate::engine::access::{
    EVERYWHERE, NodeSet, Relation, in_document_order, may_lead_on, on_related_paths, semi_join,
};
use crate::engine::stop::Evaluated;
use crate::model::{DocumentRange, Entry, Kinds};
use crate::xpath::needs::Needs;
use crate::xpath::plan::{Axis, NameTest, NodeTest, Nodes, Predicate, Step, Window};
use crate::xpath::with_stack;
use crate::{NodeKind, Order, Result};

const NO_HORIZON: Order = *EVERYWHERE.end();

impl Nodes {
    /// Whether its own steps or predicates read a variable. They must then be tested with each row.
    pub(super) fn is_correlated(&self) -> bool {
        match self {
            Self::Path { steps, .. } => !Needs::of_steps(steps).is_closed(),
            Self::Filter { predicates, .. } => !Needs::of_predicates(predicates).is_closed(),
            _ => false,
        }
    }
}

impl Evaluator<'_> {
    /// The node-set that an expression gives for a `focus` of one row.
    pub(crate) fn select(&self, nodes: &Nodes, focus: Focus<'_>) -> Evaluated<NodeSet> {
        with_stack(|| match (nodes, focus.start) {
            (Nodes::At(variable, nodes), _) => self.select(nodes, focus.at(*variable)),
            _ if nodes.is_correlated() => Ok(self.each_by_rows(nodes, focus)?.row(0).to_vec().into()),
            (Nodes::Sequence(_) | Nodes::Listed(_), _) => {
                Ok(self.each_by_rows(nodes, focus)?.row(0).to_vec().into())
            }
            (Nodes::Intersect(left, right), _) => Ok(semi_join(
                &self.scanner,
                &self.select(left, focus)?,
                Relation::Same,
                &self.select(right, focus)?,
            )?),
            (Nodes::Except(left, right), _) => {
                Ok(self.scanner.difference(&self.select(left, focus)?, &self.select(right, focus)?)?)
            }
            (Nodes::Context | Nodes::Root, Some(documents)) => Ok(documents.clone()),
            (Nodes::Context, None) => Ok(focus.nodes.to_vec().into()),
            (Nodes::Root, None) => {
                let storage = self.scanner.storage();
                let documents = storage.documents_holding(&focus.nodes[..1])?;
                let document = DocumentRange::holding(&documents, focus.nodes[0].order)?;
                Ok(self.scanner.documents(storage.has_several_documents()?.then_some(document)))
            }
            (Nodes::Document(name), _) => {
                Ok(match self.scanner.storage().find_document(self.texts(name, focus)?.get(0))? {
                    Some(document) => self.scanner.documents(Some(document)),
                    None => Vec::new().into(),
                })
            }
            (Nodes::Id(tokens), _) => Ok(NodeSet::collect(self.by_id(tokens, focus)?.pool)),
            (Nodes::Path { .. }, _) => self.gather(self.select_partitioned(nodes, focus)?, u64::MAX),
            (Nodes::Filter { input, predicates }, _) => {
                let input = match predicates.first() {
                    Some(Predicate::Window(Window { from_end: false, skip, take: Some(take) })) => {
                        self.select_first(input, focus, skip + take)?
                    }
                    Some(Predicate::Window(Window { from_end: true, skip, take: Some(take) })) => {
                        self.select_last(input, focus, (skip + take) as usize)?
                    }
                    _ => self.select(input, focus)?,
                };
                self.scanner.traced(
                    || format!("(...){}", predicates.iter().map(ToString::to_string).collect::<String>()),
                    || {
                        let all = Groups::single(self.scanner.materialise(&input)?.to_vec());
                        Ok(self.filter_groups(all, predicates, false)?.row(0).to_vec().into())
                    },
                )
            }
            (Nodes::Union(operands), _) => self.scanner.traced(
                || "union".to_owned(),
                || {
                    let sets = operands.iter().map(|operand| self.select(operand, focus));
                    Ok(self.scanner.union(sets.collect::<Evaluated<_>>()?)?)
                },
            ),
        })
    }

    /// The expression's first nodes: at least `wanted`, if it has so many.
    ///
    /// On a downward path, the results up to some number depend only on context nodes up to that number. So
    /// the path is run up to such a number, the *horizon*, which is moved further out until enough is found.
    pub(crate) fn select_first(&self, nodes: &Nodes, focus: Focus<'_>, wanted: u64) -> Evaluated<NodeSet> {
        let goes_down = |step: &Step| step.axis.is_downward() && !step.is_positional();
        let (start, steps) = match nodes {
            Nodes::Path { start, steps } if steps.iter().all(goes_down) && !nodes.is_correlated() => {
                (self.select(start, focus)?, steps)
            }
            _ => return self.gather(self.select_partitioned(nodes, focus)?, wanted),
        };
        let Some(first) = self.scanner.first(&start)? else { return Ok(start) };
        let end = match &start {
            NodeSet::Lazy(scan) => scan.range.end().0.min(self.scanner.storage().end().0),
            NodeSet::Materialised(nodes) => nodes.iter().fold(first.max, |end, node| end.max(node.max)).0,
        };
        let mut width = i64::try_from(wanted)
            .unwrap_or(i64::MAX)
            .saturating_mul(self.scanner.sizes.numbers_per_result)
            .max(self.scanner.sizes.first_horizon);
        // This limit keeps the walks that find too little to a small part of the cost of one whole walk.
        while width < (end - first.order.0) / 8 {
            let horizon = Order(first.order.0 + width);
            let found = self.scanner.trace.attempt(|| -> Evaluated<_> {
                let found =
                    self.walk_up_to(start.hinted(|scan| scan.within(first.order, horizon)), steps, horizon)?;
                let found = self.scanner.retain(&found, |_| true, |node| node.order <= horizon)?;
                Ok((self.scanner.count(&found)? >= wanted).then_some(found))
            })?;
            if let Some(found) = found {
                return Ok(found);
            }
            width = width.saturating_mul(4);
        }
        self.gather(self.walk_partitioned(start, steps)?, wanted)
    }

    /// The expression's last nodes: at least `wanted`, if it has so many. Of very many, no others are held.
    fn select_last(&self, nodes: &Nodes, focus: Focus<'_>, wanted: usize) -> Evaluated<NodeSet> {
        const BLOCKS_AT_ONCE: usize = 16;
        let (mut partitions, mut last) = (self.select_partitioned(nodes, focus)?, Vec::new());
        if let Partitions::Whole(Some(set)) = &partitions
            && self.scanner.at_most(set)? <= self.scanner.sizes.batch_entries
        {
            return Ok(set.clone());
        }
        let mut add = |nodes: &[Entry]| {
            last.extend_from_slice(&nodes[nodes.len().saturating_sub(wanted)..]);
            if last.len() / 2 > wanted {
                last.drain(..last.len() - wanted);
            }
        };
        while let Some(set) = self.next_partition(&mut partitions)? {
            match set {
                NodeSet::Materialised(nodes) => add(&nodes),
                NodeSet::Lazy(mut scan) => {
                    while let Some(batch) = self.scanner.next_batch(&mut scan, BLOCKS_AT_ONCE)? {
                        add(&batch);
                    }
                }
            }
        }
        Ok(last.into())
    }

    fn walk_up_to(&self, start: NodeSet, steps: &[Step], horizon: Order) -> Evaluated<NodeSet> {
        steps.iter().try_fold(start, |context, step| {
            let mut found = self
                .scanner
                .traced(|| step.head(), || Ok(self.reach(&context, step.axis, &step.test, horizon)?))?;
            if !step.predicates.is_empty() {
                // A predicate looks past the horizon, so it must not inherit the scan's range.
                found = NodeSet::Materialised(self.scanner.materialise(&found)?);
            }
            self.filter_step(found, step, &step.predicates)
        })
    }

    pub(super) fn step(&self, context: &NodeSet, step: &Step) -> Evaluated<NodeSet> {
        if step.has_fixed_positions() {
            return self.step_with(&may_lead_on(&self.scanner, context, step)?, step, &step.predicates);
        }
        self.scanner.traced(
            || step.to_string(),
            || {
                self.scanner.trace.note("a slice for each context node");
                let context = self.scanner.materialise(context)?;
                // Batches can find mostly the same nodes, so duplicates are removed whenever the list has doubled.
                let (mut found, mut distinct) = (Vec::new(), 0);
                in_batches(context.len(), |rows| {
                    let mut more = self.step_each(&context[rows], step)?.compact().pool;
                    in_document_order(&mut more);
                    if found.is_empty() {
                        (distinct, found) = (more.len(), more);
                    } else {
                        found.append(&mut more);
                    }
                    if found.len() > distinct * 2 {
                        in_document_order(&mut found);
                        distinct = found.len();
                    }
                    Ok(())
                })?;
                Ok(NodeSet::collect(found))
            },
        )
    }

    /// A step with only these of its predicates, whose positions must be fixed.
    pub(super) fn step_with(
        &self,
        context: &NodeSet,
        step: &Step,
        predicates: &[Predicate],
    ) -> Evaluated<NodeSet> {
        let found = self
            .scanner
            .traced(|| step.head(), || Ok(self.reach(context, step.axis, &step.test, NO_HORIZON)?))?;
        self.filter_step(found, step, predicates)
    }

    /// The nodes along an axis that pass a node test, before any predicate. Nodes numbered beyond `horizon`
    /// may be left out.
    fn reach(&self, context: &NodeSet, axis: Axis, test: &NodeTest, horizon: Order) -> Result<NodeSet> {
        let itself = || self.scanner.restrict(context, self.scanner.candidates(Axis::Itself, test)?);
        let or_self = |axis| self.scanner.union(vec![itself()?, self.reach(context, axis, test, horizon)?]);
        match axis {
            Axis::Itself => return itself(),
            Axis::DescendantOrSelf => return or_self(Axis::Descendant),
            Axis::AncestorOrSelf => return or_self(Axis::Ancestor),
            Axis::Namespace => return self.namespaces(context, test),
            _ => {}
        }
        let (relation, candidates) =
            (Relation::along(axis), self.scanner.candidates(axis, test)?.within(Order(0), horizon));
        if let NodeSet::Lazy(scan) = context {
            // The context is every node on its paths, so every node on a path below those is a result.
            let by_paths = scan.paths.is_some() && axis.is_downward();
            if by_paths || scan.kinds == Kinds::DOCUMENT && relation == Relation::Below {
                self.scanner.trace.note(if by_paths { "path summary" } else { "whole stream" });
                let candidates = candidates.within(*scan.range.start(), *scan.range.end());
                return Ok(NodeSet::Lazy(on_related_paths(&self.scanner, candidates, relation, context)));
            }
        }
        semi_join(&self.scanner, &NodeSet::Lazy(candidates), relation, context)
    }

    fn namespaces(&self, context: &NodeSet, test: &NodeTest) -> Result<NodeSet> {
        self.scanner.trace.note("declarations in scope");
        let passes = |prefix: &str| match test {
            NodeTest::Name(NameTest { uri, local }) => {
                uri.as_deref().is_none_or(str::is_empty)
                    && local.as_deref().is_none_or(|local| local == prefix)
            }
            other => *other == NodeTest::Any,
        };
        let mut found: Vec<Entry> = Vec::new();
        for element in self.scanner.materialise(context)?.iter().filter(|node| node.is(NodeKind::Element)) {
            let scope = self.scanner.nodes.in_scope(element.order)?;
            let passing = scope.iter().enumerate().filter(|(_, (prefix, _))| passes(prefix));
            found.extend(passing.map(|(index, _)| element.namespace(index)));
        }
        Ok(found.into())
    }
}
