//! From a plan to its projection, after Marian and Siméon, "Projecting XML Documents".
//!
//! The plan is run on patterns instead of nodes. Each step gives patterns that match at least the nodes that
//! it can reach. Those are kept, and a node is marked whole wherever an answer depends on all that is in it.
//!
//! A batch holds the start tags of its open ancestors. So a step up or to an attribute sees the same in a
//! batch as in the whole document, and a step down sees only a part.

use super::pattern::{DOCUMENT, Edge, PatternId, Test};
use super::projection::Projection;
use crate::QueryOptions;
use crate::model::Kinds;
use crate::translate::{Cells, ColumnPlan};
use crate::xpath::leaves::Leaf;
use crate::xpath::plan::{
    Axis, Expr, Items, NodeTest, Nodes, Predicate, Sequence, Step, Strings, VariableId,
};
use crate::xpath::with_stack;

/// Steps such as `ancestor-or-self` multiply the patterns. More than this are replaced by `//node()`.
const MOST_PATTERNS: usize = 32;

/// What is wanted of each node that a query selects.
#[derive(Clone, Copy)]
pub(super) enum Content<'a> {
    /// Its number and its name.
    Nothing,
    Value,
    Subtree,
    Columns(&'a [ColumnPlan]),
}

/// A pattern that an expression has reached.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Reached {
    pattern: PatternId,
    /// The nodes that matter are kept for another reason, as ancestors are.
    is_kept: bool,
    /// They are in a result that is awaited, and so are whole when they are used.
    is_in_result: bool,
}

const START: [Reached; 1] = [Reached { pattern: DOCUMENT, is_kept: true, is_in_result: false }];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    /// The query's own path, whose nodes may come from batch after batch.
    Outer,
    /// A predicate or a column, which must have all its nodes at once.
    Inner,
}

impl Projection {
    pub(super) fn new(options: &QueryOptions) -> Self {
        Self { start: options.document_name().map(str::to_owned), ..Self::default() }
    }

    /// Adds what a query for nodes needs. A result that any element could be, as in `//*[@id = 'x']`, would
    /// make the root whole. If the caller `can_wait`, batches may end inside such a result instead.
    pub(super) fn add_selection(&mut self, nodes: &Nodes, content: Content<'_>, can_wait: bool) {
        let mut results = self.nodes(nodes, &START, Scope::Outer);
        self.keep(&mut results);
        for result in &mut results {
            let test = self.patterns.test(result.pattern);
            result.is_in_result = can_wait && test.edge == Edge::Descendant && test.local.is_none();
        }
        match content {
            Content::Nothing => {}
            Content::Value => self.keep_inside(&results, Kinds::TEXT, "reads the text of"),
            Content::Subtree => self.keep_inside(&results, Kinds::ALL, "gives all that is in"),
            Content::Columns(columns) => columns.iter().for_each(|column| self.column(column, &results)),
        }
    }

    /// Adds what an expression needs that cannot be put together from batches.
    pub(super) fn add_indivisible(&mut self, expression: &Expr) {
        self.is_one_batch = Some("compares or joins the nodes of all of them");
        let mut visit = |leaf| self.leaf(leaf, &START);
        match expression {
            Expr::Nodes(nodes) => visit(Leaf::Nodes(nodes)),
            Expr::Text(text) => text.visit_leaves(&mut visit),
            Expr::Number(number) => number.visit_leaves(&mut visit),
            Expr::Bool(test) => test.visit_leaves(&mut visit),
            Expr::Sequence(sequence) => visit(Leaf::Sequence(sequence)),
        }
    }

    /// Whether a loop's body reaches no node, unless a variable holds it.
    pub(super) fn is_empty_for(body: &Sequence) -> bool {
        let mut projection = Self::default();
        projection.sequence(body, &[]);
        !body.needs().reads_context() && !projection.reads_other_documents
    }

    fn column(&mut self, column: &ColumnPlan, rows: &[Reached]) {
        if column.needs().size {
            self.is_one_batch = Some("has a column that uses last()");
        }
        let mut visit = |leaf| self.leaf(leaf, rows);
        match &column.cells {
            Cells::First(nodes) | Cells::All(nodes) => visit(Leaf::Values(nodes)),
            Cells::Text(text) => text.visit_leaves(&mut visit),
            Cells::Number(number) => number.visit_leaves(&mut visit),
            Cells::Strings { items, .. } => visit(Leaf::Sequence(items)),
        }
    }

    fn leaf(&mut self, leaf: Leaf<'_>, context: &[Reached]) {
        match leaf {
            Leaf::Nodes(nodes) | Leaf::Values(nodes) => {
                let mut reached = self.nodes(nodes, context, Scope::Inner);
                self.keep(&mut reached);
                if let Leaf::Values(_) = leaf {
                    self.keep_inside(&reached, Kinds::TEXT, "reads the text of");
                }
            }
            Leaf::Language => {
                let local = Some("lang".to_owned());
                let test = Test { parent: DOCUMENT, edge: Edge::Descendant, kinds: Kinds::ATTRIBUTE, local };
                let languages = self.patterns.add(test);
                self.patterns.all[languages].keeps = true;
            }
            Leaf::Sequence(sequence) => drop(self.sequence(sequence, context)),
            Leaf::Position | Leaf::Last | Leaf::Variable(_) | Leaf::Place(_) | Leaf::Failure => {}
        }
    }

    /// The patterns of a sequence's nodes, if it has nodes. They are kept, since each one counts.
    fn sequence(&mut self, sequence: &Sequence, context: &[Reached]) -> Vec<Reached> {
        let mut reached = with_stack(|| match &*sequence.items {
            Items::Nodes(nodes) => self.nodes(nodes, context, Scope::Inner),
            Items::For { variable, input, body } => {
                let input = self.sequence(input, context);
                self.with_variable(*variable, input, body, context)
            }
            Items::Capture(variable, body) => self.with_variable(*variable, context.to_vec(), body, context),
            Items::At(variable, body) => self.sequence(body, &self.reached_by(*variable)),
            Items::Concat(parts) => parts.iter().flat_map(|part| self.sequence(part, context)).collect(),
            Items::If(test, then, otherwise) => {
                test.visit_leaves(&mut |leaf| self.leaf(leaf, context));
                [then, otherwise].into_iter().flat_map(|branch| self.sequence(branch, context)).collect()
            }
            Items::Reverse(input) | Items::AtMostOne(_, input) => self.sequence(input, context),
            _ => {
                sequence.visit_operands(&mut |leaf| self.leaf(leaf, context));
                Vec::new()
            }
        });
        reached = self.few(reached);
        self.keep(&mut reached);
        reached
    }

    fn with_variable(
        &mut self,
        variable: VariableId,
        value: Vec<Reached>,
        body: &Sequence,
        context: &[Reached],
    ) -> Vec<Reached> {
        self.variables.push((variable, value));
        let reached = self.sequence(body, context);
        self.variables.pop();
        reached
    }

    fn reached_by(&self, variable: VariableId) -> Vec<Reached> {
        self.variables
            .iter()
            .rfind(|bound| bound.0 == variable)
            .map(|bound| bound.1.clone())
            .unwrap_or_default()
    }

    fn nodes(&mut self, nodes: &Nodes, context: &[Reached], scope: Scope) -> Vec<Reached> {
        let reached = with_stack(|| match nodes {
            Nodes::Context => context.to_vec(),
            Nodes::Root => START.to_vec(),
            Nodes::Document(name) => {
                (self.is_one_batch, self.reads_other_documents) = (Some("uses doc()"), true);
                name.visit_leaves(&mut |leaf| self.leaf(leaf, context));
                START.to_vec()
            }
            Nodes::Id(tokens) => self.id(tokens, context, scope),
            Nodes::Path { start, steps } => {
                let start = self.nodes(start, context, scope);
                steps.iter().fold(start, |context, step| self.step(context, step, scope))
            }
            Nodes::Filter { input, predicates } => {
                if scope == Scope::Outer {
                    self.is_one_batch = Some("counts positions over a whole node-set");
                }
                let mut input = self.nodes(input, context, scope);
                self.keep(&mut input);
                self.predicates(predicates, &input);
                input
            }
            Nodes::Intersect(left, right) | Nodes::Except(left, right) => {
                let [mut left, mut right] = [left, right].map(|side| self.nodes(side, context, scope));
                [&mut left, &mut right].into_iter().for_each(|side| self.keep(side));
                left
            }
            Nodes::At(variable, nodes) => self.nodes(nodes, &self.reached_by(*variable), Scope::Inner),
            Nodes::Sequence(sequence) | Nodes::Listed(sequence) => {
                if scope == Scope::Outer {
                    self.is_one_batch = Some("makes a sequence of the nodes of all of them");
                }
                self.sequence(sequence, context)
            }
            Nodes::Union(operands) => {
                operands.iter().flat_map(|operand| self.nodes(operand, context, scope)).collect()
            }
        });
        self.few(reached)
    }

    fn id(&mut self, tokens: &Strings, context: &[Reached], scope: Scope) -> Vec<Reached> {
        match tokens {
            Strings::One(text) => text.visit_leaves(&mut |leaf| self.leaf(leaf, context)),
            Strings::Each(nodes) => self.leaf(Leaf::Values(nodes), context),
        }
        match scope {
            Scope::Outer => self.is_one_batch = Some("looks up IDs in all of them"),
            Scope::Inner => self.make_whole(&START, "looks up IDs in"),
        }
        self.keeps_ids = true;
        vec![Reached { pattern: self.patterns.below(DOCUMENT, Kinds::ELEMENT), ..START[0] }]
    }

    fn predicates(&mut self, predicates: &[Predicate], candidates: &[Reached]) {
        // A candidate that is not kept leads to no result, so its test does not matter.
        let context: Vec<_> = candidates.iter().map(|&each| Reached { is_kept: true, ..each }).collect();
        for predicate in predicates {
            if let Predicate::Test(test) | Predicate::Positional(test) = predicate {
                test.visit_leaves(&mut |leaf| self.leaf(leaf, &context));
            }
        }
    }

    fn step(&mut self, mut context: Vec<Reached>, step: &Step, scope: Scope) -> Vec<Reached> {
        let axis = step.axis;
        let kinds = axis.kinds() & step.test.kinds(axis.principal_kind());
        let local = step.test.name().and_then(|name| name.local);
        let local = local.as_deref();
        // A node that is found below the context brings the context with it.
        if !matches!(
            axis,
            Axis::Child | Axis::Descendant | Axis::Attribute | Axis::DescendantAttribute | Axis::Itself
        ) {
            self.keep(&mut context);
        }
        let mut reached = match axis {
            Axis::Itself => Vec::new(),
            Axis::Attribute | Axis::Namespace => self.down(&context, Edge::Child, kinds, local),
            Axis::Child | Axis::Descendant | Axis::DescendantOrSelf | Axis::DescendantAttribute => {
                let edge = if axis == Axis::Child { Edge::Child } else { Edge::Descendant };
                let inside = if axis == Axis::DescendantAttribute { kinds } else { kinds & Kinds::CHILDREN };
                let found = self.down(&context, edge, inside, local);
                self.guard_step_down(&context, &found, step, scope);
                found
            }
            Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf => {
                self.step_up(&context, axis, kinds, local, scope)
            }
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                // The root element has no element beside it.
                let is_element = |each: &Reached| self.patterns.test(each.pattern).kinds == Kinds::ELEMENT;
                let are_elements = kinds == Kinds::ELEMENT && context.iter().all(is_element);
                let above = if are_elements { Kinds::ELEMENT } else { Kinds::PARENTS };
                let parents = self.step_up(&context, Axis::Parent, above, None, Scope::Inner);
                let siblings = self.down(&parents, Edge::Child, kinds, local);
                self.pin_parents(&context);
                self.pin_parents(&siblings);
                siblings
            }
            Axis::Following | Axis::Preceding => {
                self.make_whole(&START, "steps forward or back through");
                self.down(&START, Edge::Descendant, kinds, local)
            }
        };
        if axis.includes_self() {
            let narrowed = |&each: &Reached| {
                Some(Reached { pattern: self.patterns.narrowed(each.pattern, kinds, local)?, ..each })
            };
            reached.extend(context.iter().filter_map(narrowed));
        }
        let mut reached = self.few(reached);
        if step.is_positional() {
            self.keep(&mut reached);
        }
        self.predicates(&step.predicates, &reached);
        reached
    }

    /// Keeps cuts out of the nodes in which a step down must find all its nodes at once.
    fn guard_step_down(&mut self, context: &[Reached], found: &[Reached], step: &Step, scope: Scope) {
        // The root element is in every batch of its document, and has no element beside it.
        let is_for_children = step.axis == Axis::Child && matches!(step.test, NodeTest::Name(_));
        let apart_from_root = |each: &Reached| each.pattern != DOCUMENT || !is_for_children;
        let context: Vec<_> = context.iter().copied().filter(apart_from_root).collect();
        match scope {
            Scope::Inner => self.make_whole(&context, "looks inside"),
            Scope::Outer if !step.is_positional() || context.is_empty() => {}
            Scope::Outer if step.axis == Axis::Child || step.among_siblings => self.pin_parents(found),
            Scope::Outer => self.make_whole(&context, "counts positions in"),
        }
    }

    fn pin_parents(&mut self, children: &[Reached]) {
        for child in children {
            let pattern = &mut self.patterns.all[child.pattern];
            pattern.pins_parent |= pattern.test.kinds.meets(Kinds::CHILDREN);
        }
    }

    fn step_up(
        &mut self,
        context: &[Reached],
        axis: Axis,
        kinds: Kinds,
        local: Option<&str>,
        scope: Scope,
    ) -> Vec<Reached> {
        let mut reached = Vec::new();
        for each in context {
            let is_attached =
                self.patterns.test(each.pattern).kinds.is_within(Kinds::ATTRIBUTE | Kinds::NAMESPACE);
            let above = match axis {
                Axis::Parent => self.patterns.parents(each.pattern),
                _ => self.patterns.ancestors(each.pattern),
            };
            // An attribute's parent is an element, which comes with all its attributes.
            let stays_in_tag = is_attached && axis == Axis::Parent;
            let kinds = if stays_in_tag { kinds & Kinds::ELEMENT } else { kinds };
            let above = above.into_iter().filter_map(|pattern| self.patterns.narrowed(pattern, kinds, local));
            let above: Vec<_> = above.map(|pattern| Reached { pattern, ..START[0] }).collect();
            // Otherwise a node could prove to be a result after its batch.
            if scope == Scope::Outer && !stays_in_tag {
                self.make_whole(&above, "steps up to");
            }
            reached.extend(above);
        }
        reached
    }

    fn down(&mut self, context: &[Reached], edge: Edge, kinds: Kinds, local: Option<&str>) -> Vec<Reached> {
        let containers = self.containers(context).into_iter().filter(|_| !kinds.is_empty());
        let reach = |Reached { pattern: parent, is_in_result, .. }| {
            let pattern = self.patterns.add(Test { parent, edge, kinds, local: local.map(str::to_owned) });
            Reached { pattern, is_kept: false, is_in_result }
        };
        containers.map(reach).collect()
    }

    fn containers(&self, reached: &[Reached]) -> Vec<Reached> {
        reached
            .iter()
            .copied()
            .filter(|each| self.patterns.test(each.pattern).kinds.meets(Kinds::PARENTS))
            .collect()
    }

    fn few(&mut self, mut reached: Vec<Reached>) -> Vec<Reached> {
        reached.sort_unstable();
        reached.dedup();
        if reached.len() <= MOST_PATTERNS {
            return reached;
        }
        let pattern = self.patterns.below(DOCUMENT, Kinds::ALL - Kinds::DOCUMENT);
        vec![START[0], Reached { pattern, is_kept: false, is_in_result: false }]
    }

    fn keep(&mut self, reached: &mut [Reached]) {
        for each in reached.iter_mut().filter(|each| !each.is_kept) {
            (self.patterns.all[each.pattern].keeps, each.is_kept) = (true, true);
        }
    }

    fn keep_inside(&mut self, reached: &[Reached], kinds: Kinds, reason: &'static str) {
        self.make_whole(reached, reason);
        let mut inside = self.down(reached, Edge::Descendant, kinds, None);
        self.keep(&mut inside);
    }

    fn make_whole(&mut self, reached: &[Reached], reason: &'static str) {
        for each in self.containers(reached) {
            if each.is_in_result {
                self.awaits_results = true;
            } else {
                self.patterns.all[each.pattern].is_whole.get_or_insert(reason);
            }
        }
    }
}
