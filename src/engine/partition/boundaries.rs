//! Where a partition may end.
//!
//! From one record, a step down stays inside the record. A step up ends on a node that holds the record,
//! and a step to a sibling stays inside a parent. So those nodes enclose all the work on that record, and
//! a partition must not end inside any of them.

use crate::Result;
use crate::engine::access::{PathSet, Relation, Scan, Scanner};
use crate::model::Kinds;
use crate::xpath::leaves::Leaf;
use crate::xpath::plan::{Axis, Nodes, Predicate, Step};
use crate::xpath::with_stack;

/// The paths that some nodes can be on, where a summary tells.
type Paths = Option<PathSet>;

pub(crate) struct Boundaries {
    /// The nodes that no partition may split.
    pub nodes: Vec<Scan>,
    /// Some predicate reads string values.
    pub reads_values: bool,
}

/// Follows a path's steps and predicates on the summary, and collects the nodes that enclose their work.
struct Survey<'e, 'a> {
    scanner: &'e Scanner<'a>,
    enclosing: Vec<Scan>,
    /// Some step can go anywhere in a document, or to another.
    escapes: bool,
    reads_values: bool,
    /// Some predicate can read the string value of a node with elements inside.
    reads_subtrees: bool,
}

/// The boundaries for the predicates of the step that `reached` the records, and for the `steps` after it.
/// `None` if those can go anywhere, so that the path cannot be partitioned.
pub(crate) fn boundaries(
    scanner: &Scanner<'_>,
    records: &Scan,
    reached: Option<&Step>,
    steps: &[Step],
) -> Result<Option<Boundaries>> {
    let mut survey = Survey::new(scanner);
    survey.enclose(records.clone());
    if let Some(step) = reached {
        if step.is_positional() {
            survey.enclose_parents(&records.paths);
        }
        survey.predicates(&records.paths, &step.predicates)?;
    }
    survey.steps(records.paths.clone(), steps)?;
    Ok((!survey.escapes).then_some(Boundaries { nodes: survey.enclosing, reads_values: survey.reads_values }))
}

/// `None` unless the predicates of the step that reached `records` look only at and below the node that they
/// test. Then it tells whether they can read the string value of a node with elements inside.
pub(crate) fn reads_inside(scanner: &Scanner<'_>, records: &Scan, step: &Step) -> Result<Option<bool>> {
    let mut survey = Survey::new(scanner);
    survey.predicates(&records.paths, &step.predicates)?;
    Ok((!step.is_positional() && !survey.escapes && survey.enclosing.is_empty())
        .then_some(survey.reads_subtrees))
}

impl<'e, 'a> Survey<'e, 'a> {
    fn new(scanner: &'e Scanner<'a>) -> Self {
        Self { scanner, enclosing: Vec::new(), escapes: false, reads_values: false, reads_subtrees: false }
    }

    fn related(&self, paths: &Paths, relation: Relation) -> Paths {
        paths.as_ref()?.related(self.scanner.summary.as_deref()?, relation)
    }

    fn enclose(&mut self, nodes: Scan) {
        let containers = Scan { names: nodes.names, ..Scan::of_kinds(nodes.kinds & Kinds::PARENTS) };
        let containers = self.scanner.on_paths(containers, nodes.paths);
        if !self.enclosing.contains(&containers) {
            self.enclosing.push(containers);
        }
    }

    fn enclose_parents(&mut self, children: &Paths) -> Paths {
        let parents = self.related(children, Relation::ParentOf);
        self.enclose(Scan { paths: parents.clone(), ..Scan::of_kinds(Kinds::PARENTS) });
        parents
    }

    fn steps(&mut self, mut paths: Paths, steps: &[Step]) -> Result<Paths> {
        for step in steps {
            paths = self.step(paths, step)?;
            self.predicates(&paths, &step.predicates)?;
        }
        Ok(paths)
    }

    fn step(&mut self, context: Paths, step: &Step) -> Result<Paths> {
        let relation = Relation::along(step.axis);
        let (axis, paths) = match step.axis {
            Axis::Following | Axis::Preceding => {
                self.escapes = true;
                return Ok(None);
            }
            // These nodes are in no stream.
            Axis::Namespace => return Ok(None),
            Axis::FollowingSibling | Axis::PrecedingSibling => {
                let parents = self.enclose_parents(&context);
                (step.axis, self.related(&parents, Relation::ChildOf))
            }
            Axis::Itself => (Axis::Itself, context),
            Axis::DescendantOrSelf | Axis::AncestorOrSelf => {
                (Axis::Itself, union_of(self.related(&context, relation), context))
            }
            axis => (axis, self.related(&context, relation)),
        };
        let found = self.scanner.on_paths(self.scanner.candidates(axis, &step.test)?, paths);
        if matches!(relation, Relation::ParentOf | Relation::Above) {
            self.enclose(found.clone());
        }
        Ok(found.paths)
    }

    fn predicates(&mut self, context: &Paths, predicates: &[Predicate]) -> Result<()> {
        let mut leaves = Vec::new();
        for predicate in predicates {
            if let Predicate::Test(test) | Predicate::Positional(test) = predicate {
                test.visit_leaves(&mut |leaf| leaves.push(leaf));
            }
        }
        for leaf in leaves {
            match leaf {
                Leaf::Nodes(nodes) => drop(self.nodes(context, nodes)?),
                Leaf::Values(nodes) => {
                    let read = self.nodes(context, nodes)?;
                    self.reads_values = true;
                    self.reads_subtrees |= self.scanner.holds_elements(read.as_ref()).unwrap_or(true);
                }
                // A node that spans partitions would be tested on a part of itself, and could fail for that.
                Leaf::Language | Leaf::Sequence(_) | Leaf::Failure => self.escapes = true,
                Leaf::Position | Leaf::Last | Leaf::Variable(_) | Leaf::Place(_) => {}
            }
        }
        Ok(())
    }

    fn nodes(&mut self, context: &Paths, nodes: &Nodes) -> Result<Paths> {
        with_stack(|| match nodes {
            Nodes::Context => Ok(context.clone()),
            Nodes::Root
            | Nodes::Document(_)
            | Nodes::Id(_)
            | Nodes::At(..)
            | Nodes::Sequence(_)
            | Nodes::Listed(_) => {
                self.escapes = true;
                Ok(None)
            }
            Nodes::Path { start, steps } => {
                let start = self.nodes(context, start)?;
                self.steps(start, steps)
            }
            Nodes::Filter { input, predicates } => {
                let input = self.nodes(context, input)?;
                self.predicates(&input, predicates).map(|()| input)
            }
            Nodes::Intersect(left, right) | Nodes::Except(left, right) => {
                self.nodes(context, right).and_then(|_| self.nodes(context, left))
            }
            Nodes::Union(operands) => {
                let each = operands.iter().map(|operand| self.nodes(context, operand));
                Ok(each.collect::<Result<Vec<_>>>()?.into_iter().reduce(union_of).flatten())
            }
        })
    }
}

fn union_of(left: Paths, right: Paths) -> Paths {
    let mut both = left?;
    both.combine(&right?, |left, right| left | right);
    Some(both)
}
