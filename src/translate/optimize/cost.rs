//! A rough cost model. An expression is *costly* if it can read much of a document, and cheap if it
//! reads only a few rows next to its context node. Only a costly one is worth hoisting.

use crate::xpath::leaves::Leaf;
use crate::xpath::plan::{Axis, Bool, Nodes, Predicate, Step};

/// Whether a predicate is costly. `on_leaf` says that the context node's string value is one row.
pub(crate) fn is_costly(test: &Bool, on_leaf: bool) -> bool {
    Cost { on_leaf }.test(test)
}

/// Whether steps from an element are costly. `reads_values` is set if their string values are wanted.
pub(crate) fn are_costly(steps: &[Step], reads_values: bool) -> bool {
    Cost { on_leaf: false }.steps(steps, reads_values)
}

#[derive(Clone, Copy)]
struct Cost {
    on_leaf: bool,
}

impl Cost {
    fn steps(mut self, steps: &[Step], reads_values: bool) -> bool {
        for step in steps {
            match step.axis {
                Axis::Itself => {}
                Axis::Parent => self.on_leaf = false,
                Axis::Attribute | Axis::Namespace => self.on_leaf = true,
                _ => return true,
            }
            let is_costly = |predicate: &Predicate| match predicate {
                Predicate::Test(test) | Predicate::Positional(test) => self.test(test),
                Predicate::Window(_) => false,
            };
            if step.predicates.iter().any(is_costly) {
                return true;
            }
        }
        reads_values && !self.on_leaf
    }

    fn nodes(self, nodes: &Nodes, reads_values: bool) -> bool {
        match nodes {
            Nodes::Context => self.steps(&[], reads_values),
            Nodes::Path { start, steps } if **start == Nodes::Context => self.steps(steps, reads_values),
            // What depends on the document alone is hoisted anyway, and then costs one lookup.
            _ => !nodes.needs().is_same_in_document(),
        }
    }

    fn test(self, test: &Bool) -> bool {
        let mut is_costly = false;
        test.visit_leaves(&mut |leaf| {
            is_costly = is_costly
                || match leaf {
                    Leaf::Nodes(nodes) => self.nodes(nodes, false),
                    Leaf::Values(nodes) => self.nodes(nodes, true),
                    Leaf::Sequence(sequence) => !sequence.needs().is_same_in_document(),
                    Leaf::Position
                    | Leaf::Last
                    | Leaf::Language
                    | Leaf::Variable(_)
                    | Leaf::Place(_)
                    | Leaf::Failure => false,
                };
        });
        is_costly
    }
}
