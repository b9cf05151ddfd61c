//! The F-Index paper's rules for `*` (its section 6), which turn wildcards into conditions on levels and
//! parents.

use super::Twig;
use crate::join::Axis;

/// A condition on the levels of two nodes, of which one contains the other.
#[derive(Clone, Copy)]
pub(super) struct Distance {
    pub levels: u32,
    pub is_exact: bool,
}

impl Distance {
    pub fn allows(self, upper_level: u32, lower_level: u32) -> bool {
        let least = upper_level + self.levels;
        lower_level == least || (lower_level > least && !self.is_exact)
    }
}

/// How a step finds its index nodes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// Through the F-Index.
    Named,
    /// A wildcard with one step below it (rules 1, 2 and 5). It leaves the twig, and lengthens the distance
    /// from the step above to the step below.
    Removed,
    /// A branching wildcard (rules 3, 4 and 6). It is the `parentStart` of this `/` child's nodes, which its
    /// other `/` children must share.
    ParentOf(usize),
    /// A wildcard that no rule covers. Every index node is tried.
    Enumerated,
}

/// A step of the rewritten twig.
pub(super) struct Rewritten {
    pub role: Role,
    /// The nearest step above that is not removed; `None` for the document node.
    pub upper: Option<usize>,
    pub distance: Distance,
}

/// For n wildcards in a row the paper asks only `A.level + n + 1 <= B.level`. With no `//` among them it must
/// be equality, or `a/*/*/b` would match a `b` four levels down.
pub(super) fn rewrite(twig: &Twig<'_>) -> Vec<Rewritten> {
    let mut rewritten: Vec<Rewritten> = Vec::new();
    for (step, tag) in twig.steps.iter().zip(&twig.tags) {
        let direct_child = step.children.iter().find(|&&child| twig.steps[child].axis == Axis::Child);
        let role = match (tag, step.children.len(), direct_child) {
            (Some(_), ..) => Role::Named,
            (None, 1, _) => Role::Removed,
            (None, _, Some(&child)) => Role::ParentOf(child),
            (None, _, None) => Role::Enumerated,
        };
        let is_exact = step.axis == Axis::Child;
        let (upper, distance) = match step.parent.map(|parent| &rewritten[parent]) {
            Some(&Rewritten { role: Role::Removed, upper, distance }) => {
                (upper, Distance { levels: distance.levels + 1, is_exact: is_exact && distance.is_exact })
            }
            _ => (step.parent, Distance { levels: 1, is_exact }),
        };
        rewritten.push(Rewritten { role, upper, distance });
    }
    rewritten
}
