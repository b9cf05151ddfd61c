//! Translates the parts of a hoisted subquery. `optimize/hoisting.rs` explains the technique.

use super::Translator;
use crate::translate::optimize::hoisting::{Anchor, Hoisted};
use crate::translate::relation::{Domain, SqlContext, SqlNodes};
use crate::translate::sql::{Expr, SqlType};
use crate::xpath::plan::{Axis, NodeTest, Nodes, Step};

/// Describes one value that is computed from a node-set, such as its count or its first string.
pub(super) struct Reduction {
    /// Whether it reads the nodes' string values.
    pub reads_values: bool,
    pub of: SqlType,
    /// Its value for no nodes.
    pub empty: Expr,
}

impl Reduction {
    pub(super) fn of_values(of: SqlType, empty: Expr) -> Self {
        Self { reads_values: true, of, empty }
    }
}

impl Translator<'_> {
    /// Starts to hoist a node-set, if that pays.
    pub(super) fn hoist(&mut self, nodes: &Nodes, cx: &SqlContext, reads_values: bool) -> Option<Hoisted> {
        let node = cx.node.as_ref()?;
        let Anchor::Ancestor(up, rest) = Anchor::of(nodes, cx, reads_values)? else {
            let anchors = self.domain(&Domain::roots(node.domain.as_ref()));
            return Some(Hoisted { anchors, rest: nodes.clone(), key: node.doc.clone(), by_document: true });
        };
        let anchors = self.domain(&Domain::after_all(node.domain.as_ref(), up)?);
        let key = match up {
            [] => node.order.clone(),
            [step] if *step == Step::new(Axis::Parent, NodeTest::Any) => node.parent.clone(),
            _ => Expr::subquery(self.steps(SqlNodes::outer(node), up).orders()),
        };
        Some(Hoisted { anchors, rest: Nodes::relative(rest), key, by_document: false })
    }

    /// The value that `compute` makes of a node-set, hoisted if that pays.
    pub(super) fn reduce(
        &mut self,
        nodes: &Nodes,
        cx: &SqlContext,
        Reduction { reads_values, of, empty }: Reduction,
        compute: impl FnOnce(&mut Self, &Nodes, &SqlContext) -> Expr,
    ) -> Expr {
        let (nodes, cx) = &self.refocused(nodes, cx);
        let Some(hoisted) = self.hoist(nodes, cx, reads_values) else {
            return compute(self, nodes, cx);
        };
        let value = compute(self, &hoisted.rest, &hoisted.anchors.context());
        hoisted.value(self.sql, value, of, empty)
    }
}
