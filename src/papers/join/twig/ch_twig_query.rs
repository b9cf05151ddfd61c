//! CHTwigQuery (the F-Index paper's algorithm 2): the matches among the elements of one tuple of paths.
//!
//! The elements of a path never nest, and the tuple fixes their depths. So containment tests alone decide
//! both axes, and one cursor a step does without stacks. A wildcard has a path in the tuple like any step,
//! which tests a shared parent on the elements themselves.

use super::Emit;
use super::stitch::{NO_PARENT, Stitcher};
use crate::join::{Node, Stats, Step};
use crate::{Order, Result};

/// `cursors` holds the elements of each step's path.
pub(super) fn ch_twig_query(
    steps: &[Step],
    cursors: &mut [&[Node]],
    stitcher: &mut Stitcher<'_>,
    stats: &mut Stats,
    emit: Emit<'_>,
) -> Result<()> {
    let mut query = Query { steps, cursors, stats };
    while let Some(root) = query.find_solution(0) {
        query.record(0, NO_PARENT, root, stitcher);
        stitcher.flush(query.stats, emit)?;
    }
    Ok(())
}

struct Query<'a, 'nodes> {
    steps: &'a [Step],
    cursors: &'a mut [&'nodes [Node]],
    stats: &'a mut Stats,
}

impl Query<'_, '_> {
    /// `FindSolution`: advances the subtwig's cursors until they are a match, and returns the top one's
    /// element.
    ///
    /// The text does not test containment again after the recursive call, which may move the child out of its
    /// parent. Nor does it return to earlier children when the parent moves. This does both.
    fn find_solution(&mut self, step: usize) -> Option<Node> {
        'parent: loop {
            let parent = *self.cursors[step].first()?;
            for &child in &self.steps[step].children {
                self.advance_while(child, |node| node.order <= parent.order);
                let found = self.find_solution(child)?;
                if self.stats.compared(found.order > parent.maxorder) {
                    self.advance_while(step, |node| node.maxorder < found.order);
                    continue 'parent;
                }
            }
            return Some(parent);
        }
    }

    /// `RecordMatchedResult`: notes the solution at `node` and all others inside it, and steps past them.
    fn record(&mut self, step: usize, parent: Order, node: Node, stitcher: &mut Stitcher<'_>) {
        stitcher.add(step, parent, node.order);
        for &child in &self.steps[step].children {
            while let Some(found) = self.find_solution(child)
                && self.stats.compared(found.order <= node.maxorder)
            {
                self.record(child, node.order, found, stitcher);
            }
        }
        self.cursors[step] = &self.cursors[step][1..];
    }

    /// The text advances one element at a time. But a long path can be in thousands of tuples, each with a
    /// few elements on its other paths, so this doubles its stride and then bisects.
    fn advance_while(&mut self, step: usize, is_passed: impl Fn(&Node) -> bool) {
        let nodes = self.cursors[step];
        let mut is_passed = |node: &Node| self.stats.compared(is_passed(node));
        let mut stride = 1;
        while nodes.get(stride - 1).is_some_and(&mut is_passed) {
            stride *= 2;
        }
        let (low, high) = (stride / 2, nodes.len().min(stride - 1));
        self.cursors[step] = &nodes[low + nodes[low..high].partition_point(is_passed)..];
    }
}
