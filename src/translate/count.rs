//! `count()`.

use super::boolean::not;
use super::node::{Kinds, Node};
use super::positions::MOST_COPIED;
use super::shared::Anchored;
use super::sql::{Column, Expr, Operator, form, word};
use super::sweep::Sweep;
use super::translator::{Focus, Translator, Type};
use crate::xpath::plan::Nodes;

/// A union's operands that depend on the context node, and those that do not, if it has both.
fn near_and_far(nodes: &Nodes) -> Option<[Nodes; 2]> {
    let Nodes::Union(operands) = nodes else { return None };
    let (far, near) = operands.iter().cloned().partition(|nodes| nodes.needs().is_same_in_document());
    let union = |mut all: Vec<Nodes>| if all.len() > 1 { Some(Nodes::Union(all)) } else { all.pop() };
    Some([union(near)?, union(far)?])
}

impl Translator<'_> {
    pub(super) fn count(&mut self, nodes: &Nodes, focus: &Focus) -> Expr {
        if self.depth <= MOST_COPIED
            && focus.node.as_ref().is_some_and(|node| node.domain.is_some())
            && let Some([near, far]) = near_and_far(nodes)
        {
            return self.count_union(&near, &far, focus);
        }
        self.summarize(nodes, focus, (false, Type::Integer, Expr::Integer(0)), |this, nodes, focus| {
            if let Some(sweep) = Sweep::without_repeats(nodes, focus) {
                return this.count_along(sweep);
            }
            let set = this.nodes(nodes, focus);
            Expr::subquery(this.distinct(set).select_one(word("count(*)")))
        })
    }

    /// The far nodes, which are found once, and the near nodes that are not among them.
    fn count_union(&mut self, near: &Nodes, far: &Nodes, focus: &Focus) -> Expr {
        let set = self.nodes(near, focus);
        let mut set = self.distinct(set);
        let wanted = self.identity(&set.node);
        let is_far = if let Some(Anchored { key, mut anchors, anchor_key, rest, .. }) =
            self.anchored(far, focus, true)
        {
            let found = self.nodes(&rest, &Focus::on(&anchors.node));
            let identity = self.identity(&found.node);
            let identity = self.join_each(&mut anchors.from, found.select_one(identity).into());
            let pairs = anchors.select(vec![Column::new("id", anchor_key), Column::new("value", identity)]);
            self.is_pair_among([key, wanted], pairs, Type::Text)
        } else {
            let found = self.nodes(far, focus);
            let identity = self.identity(&found.node);
            self.is_among(wanted, "far", found.select(vec![Column::new("value", identity)]))
        };
        set.keep(not(is_far));
        self.count(far, focus).binary(Operator::Sum("+"), Expr::subquery(set.select_one(word("count(*)"))))
    }

    /// Text that no other node has. A namespace node shares its number with its element.
    fn identity(&self, node: &Node) -> Expr {
        let order = self.cast(node.order.clone(), Type::Text);
        if node.kinds.meets(Kinds::NAMESPACE) {
            form("({0} || coalesce(':' || {1}, ''))", [order, node.prefix.clone()])
        } else {
            order
        }
    }
}
