//! Node-set expressions for one context, a whole set at each step.

use super::focus::{Focus, in_batches};
use super::groups::Groups;
use super::join::Relation;
use super::set::in_document_order;
use super::shape::DOCUMENT;
use super::source::EVERYWHERE;
use super::{Evaluated, Evaluator, Set};
use crate::store::{Entry, Span};
use crate::xpath::plan::{Axis, NameTest, NodeTest, Nodes, Predicate, Step, Window};
use crate::xpath::with_stack;
use crate::{NodeKind, Order, Result};

const NO_HORIZON: Order = *EVERYWHERE.end();
/// The first horizon is about a block away, or further if many nodes are wanted. Unit tests take a
/// near one.
const FIRST_HORIZON: i64 = if cfg!(test) { 2 } else { 4096 };
const NUMBERS_PER_RESULT: i64 = if cfg!(test) { 2 } else { 16 };

impl Step {
    /// Whether a node's position is the same from every context node that reaches it.
    pub(super) fn has_fixed_positions(&self) -> bool {
        let by_parent = matches!(
            self.axis,
            Axis::Child | Axis::Attribute | Axis::Namespace | Axis::Itself | Axis::Parent
        );
        by_parent || self.among_siblings || !self.is_positional()
    }
}

impl Evaluator<'_> {
    /// `focus` has one row.
    pub(crate) fn select(&self, nodes: &Nodes, focus: Focus<'_>) -> Evaluated<Set> {
        with_stack(|| match (nodes, focus.start) {
            (Nodes::Context | Nodes::Root, Some(documents)) => Ok(documents.clone()),
            (Nodes::Context, None) => Ok(focus.nodes.to_vec().into()),
            (Nodes::Root, None) => {
                let spans = self.snapshot.document_spans()?;
                let document = Span::holding(&spans, focus.nodes[0].order)?;
                Ok(self.documents((spans.len() > 1).then_some(document)))
            }
            (Nodes::Document(name), _) => {
                Ok(match Span::find(&self.snapshot, self.texts(name, focus)?.get(0))? {
                    Some(document) => self.documents(Some(document)),
                    None => Vec::new().into(),
                })
            }
            (Nodes::Id(tokens), _) => Ok(Set::collect(self.by_id(tokens, focus)?.pool)),
            (Nodes::Path { .. }, _) => self.gather(self.select_parts(nodes, focus)?, u64::MAX),
            (Nodes::Filter { input, predicates }, _) => {
                let input = match predicates.first() {
                    Some(Predicate::Window(Window { from_end: false, skip, take: Some(take) })) => {
                        self.select_first(input, focus, skip + take)?
                    }
                    _ => self.select(input, focus)?,
                };
                self.traced(
                    || format!("(...){}", predicates.iter().map(ToString::to_string).collect::<String>()),
                    || {
                        let all = Groups::single(self.list(&input)?.to_vec());
                        Ok(self.filter_groups(all, predicates, false)?.row(0).to_vec().into())
                    },
                )
            }
            (Nodes::Union(operands), _) => self.traced(
                || "union".to_owned(),
                || {
                    let sets = operands.iter().map(|operand| self.select(operand, focus));
                    Ok(self.union(sets.collect::<Evaluated<_>>()?)?)
                },
            ),
        })
    }

    /// A set that starts as the expression's does, for at least `wanted` nodes or to its end.
    ///
    /// Down a path, the nodes up to some number depend only on context nodes up to that number.
    /// So the path is walked to a horizon, which recedes until enough is found.
    pub(crate) fn select_first(&self, nodes: &Nodes, focus: Focus<'_>, wanted: u64) -> Evaluated<Set> {
        let goes_down = |step: &Step| step.axis.is_downward() && !step.is_positional();
        let (start, steps) = match nodes {
            Nodes::Path { start, steps } if steps.iter().all(goes_down) => {
                (self.select(start, focus)?, steps)
            }
            _ => return self.gather(self.select_parts(nodes, focus)?, wanted),
        };
        let Some(first) = self.first(&start)? else { return Ok(start) };
        let end = match &start {
            Set::Every(source) => source.range.end().0.min(self.snapshot.meta().next_order),
            Set::Listed(nodes) => nodes.iter().fold(first.max, |end, node| end.max(node.max)).0,
        };
        let mut width =
            i64::try_from(wanted).unwrap_or(i64::MAX).saturating_mul(NUMBERS_PER_RESULT).max(FIRST_HORIZON);
        // Walks that find too little cost an eighth of the whole at most, and are no part of the plan.
        while width < (end - first.order.0) / 8 {
            let horizon = Order(first.order.0 + width);
            let trace = self.trace.borrow().clone();
            let found =
                self.walk_up_to(start.hinted(|source| source.within(first.order, horizon)), steps, horizon)?;
            let found = self.sift(&found, |_| true, |node| node.order <= horizon)?;
            if self.count(&found)? >= wanted {
                return Ok(found);
            }
            self.trace.replace(trace);
            width = width.saturating_mul(4);
        }
        self.gather(self.walk_in_parts(start, steps)?, wanted)
    }

    fn walk_up_to(&self, start: Set, steps: &[Step], horizon: Order) -> Evaluated<Set> {
        steps.iter().try_fold(start, |context, step| {
            let mut found =
                self.traced(|| step.head(), || Ok(self.reach(&context, step.axis, &step.test, horizon)?))?;
            if !step.predicates.is_empty() {
                // A predicate looks past the horizon, so it must not inherit the source's range.
                found = Set::Listed(self.list(&found)?);
            }
            self.filter_step(found, step, &step.predicates)
        })
    }

    pub(super) fn step(&self, context: &Set, step: &Step) -> Evaluated<Set> {
        if step.has_fixed_positions() {
            return self.step_with(&self.may_lead_on(context, step)?, step, &step.predicates);
        }
        self.traced(
            || step.to_string(),
            || {
                self.note("a slice for each context node");
                let context = self.list(context)?;
                // Batches can each find most of the same nodes, so repeats go as soon as they double the list.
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
                Ok(Set::collect(found))
            },
        )
    }

    /// A step with only these of its predicates, whose positions must be fixed.
    pub(super) fn step_with(&self, context: &Set, step: &Step, predicates: &[Predicate]) -> Evaluated<Set> {
        let found =
            self.traced(|| step.head(), || Ok(self.reach(context, step.axis, &step.test, NO_HORIZON)?))?;
        self.filter_step(found, step, predicates)
    }

    fn reach(&self, context: &Set, axis: Axis, test: &NodeTest, horizon: Order) -> Result<Set> {
        let itself = || self.restrict(context, self.candidates(Axis::Itself, test)?);
        let or_self = |axis| self.union(vec![itself()?, self.reach(context, axis, test, horizon)?]);
        match axis {
            Axis::Itself => return itself(),
            Axis::DescendantOrSelf => return or_self(Axis::Descendant),
            Axis::AncestorOrSelf => return or_self(Axis::Ancestor),
            Axis::Namespace => return self.namespaces(context, test),
            _ => {}
        }
        let (relation, candidates) =
            (Relation::along(axis), self.candidates(axis, test)?.within(Order(0), horizon));
        if let Set::Every(source) = context {
            // A node's path tells what is above it, so every node on a path below is a result.
            let by_paths = source.shape.is_some() && axis.is_downward();
            if by_paths || source.kinds == DOCUMENT && relation == Relation::Below {
                self.note(if by_paths { "path summary" } else { "whole stream" });
                let candidates = candidates.within(*source.range.start(), *source.range.end());
                return Ok(Set::Every(self.on_related_paths(candidates, relation, context)));
            }
        }
        self.related(&Set::Every(candidates), relation, context)
    }

    fn namespaces(&self, context: &Set, test: &NodeTest) -> Result<Set> {
        self.note("declarations in scope");
        let passes = |prefix: &str| match test {
            NodeTest::Name(NameTest { uri, local }) => {
                uri.as_deref().is_none_or(str::is_empty)
                    && local.as_deref().is_none_or(|local| local == prefix)
            }
            other => *other == NodeTest::Any,
        };
        let mut found: Vec<Entry> = Vec::new();
        for element in self.list(context)?.iter().filter(|node| node.is(NodeKind::Element)) {
            let scope = self.scopes.borrow_mut().of(&self.snapshot, element.order)?;
            let passing = scope.iter().enumerate().filter(|(_, (prefix, _))| passes(prefix));
            found.extend(passing.map(|(index, _)| element.namespace(index)));
        }
        Ok(found.into())
    }
}
