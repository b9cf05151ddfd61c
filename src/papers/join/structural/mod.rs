//! Joins of two node lists, one algorithm a file.
//!
//! Each takes cursors over the upper and the lower nodes, and emits every pair that lies on the axis. In
//! `<a><a><b/></a></a>`, `a//b` has two pairs and `a/b` has one. Several algorithms keep the upper nodes that
//! contain the current position on a [`Stack`]: both `a` are on it when `b` is read.

pub(super) mod anc_des_bplus;
pub(super) mod broad_tree_children;
pub(super) mod cs_bp_sj;
pub(super) mod mpmgjn;
pub(super) mod queue_children;
pub(super) mod stack_tree_desc;

use super::{Axis, Node, Stats};
use crate::Order;

/// The open ancestors. Each contains the next.
#[derive(Default)]
pub(super) struct Stack(Vec<Node>);

impl Stack {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn push(&mut self, node: Node, stats: &mut Stats) {
        self.0.push(node);
        stats.holding(self.0.len());
    }

    /// Pops the nodes that end before `node`, and returns the outermost of them.
    pub fn close_before(&mut self, node: &Node, stats: &mut Stats) -> Option<Node> {
        let mut outermost = None;
        while let Some(closed) = self.0.pop_if(|top| stats.compared(top.maxorder < node.order)) {
            outermost = Some(closed);
        }
        outermost
    }

    /// The entries that have `node`, which all of them contain, on `axis`. Only the top can be its parent.
    pub fn partners(&self, node: &Node, axis: Axis, stats: &mut Stats) -> &[Node] {
        match self.0.last() {
            _ if axis == Axis::Descendant => &self.0,
            Some(top) if stats.compared(axis.admits(top, node)) => std::slice::from_ref(top),
            _ => &[],
        }
    }

    fn output<E>(
        &self,
        node: &Node,
        axis: Axis,
        stats: &mut Stats,
        emit: &mut impl FnMut(Order, Order) -> Result<(), E>,
    ) -> Result<(), E> {
        let partners = self.partners(node, axis, stats);
        stats.results += partners.len() as u64;
        partners.iter().try_for_each(|ancestor| emit(ancestor.order, node.order))
    }
}
