//! Translates the parts of a decorrelated sideways path. `optimize/window.rs` explains the technique.

use super::Translator;
use crate::model::Kinds;
use crate::translate::optimize::window::{AxisWindow, FirstMatch, SidewaysPath};
use crate::translate::relation::positions::Numbering;
use crate::translate::relation::{Domain, REVISITED, SqlNodes};
use crate::translate::scalar::arithmetic;
use crate::translate::scalar::lookup::look_up;
use crate::translate::sql::{Aggregation, Expr, SqlType, form};
use crate::xpath::plan::{Nodes, Step};

impl Translator<'_> {
    /// The nodes that a step with no positions reaches from a whole domain.
    fn targets(&mut self, domain: &Domain, step: &Step) -> SqlNodes {
        let contexts = self.domain(domain);
        self.steps(contexts, std::slice::from_ref(step))
    }

    fn window(&mut self, domain: &Domain, step: &Step) -> AxisWindow {
        AxisWindow { axis: step.axis, contexts: self.domain(domain), targets: self.targets(domain, step) }
    }

    /// Whether the first step reaches any node. With `equal`, whether the whole path reaches a node
    /// with that string value.
    pub(super) fn reaches(&mut self, path: SidewaysPath<'_>, equal: Option<Expr>) -> Expr {
        let mut targets = self.targets(path.domain, path.step);
        let equal = equal.map(|value| [self.join_values(&mut targets, &Nodes::relative(path.rest)), value]);
        path.reaches(self.sql, targets, equal)
    }

    /// `count()` of a path that is [`SidewaysPath::without_duplicates`].
    pub(super) fn running_count(&mut self, path: SidewaysPath<'_>) -> Expr {
        let mut window = self.window(path.domain, path.step);
        self.join_values(&mut window.targets, &Nodes::relative(path.rest));
        let counts = window.table(self.sql, "count({0}) {1}", Expr::Integer(1), SqlType::Integer);
        look_up(self.sql, path.node.order.clone(), "counts", counts, SqlType::Integer)
            .or_else(Expr::Integer(0))
    }

    /// `sum()` of a path that is [`SidewaysPath::without_duplicates`].
    pub(super) fn running_sum(&mut self, path: SidewaysPath<'_>) -> Expr {
        let aggregation @ (_, of) = self.sql.dialect.running_sum;
        let sum = self.running_aggregate(path, aggregation);
        let sum = if of == SqlType::Text { arithmetic::parse(self.sql, sum, None) } else { sum };
        match path.has_siblings() {
            Some(test) => form("CASE WHEN {0} THEN {1} ELSE 0.0 END", [test, sum]),
            None => sum,
        }
    }

    /// An aggregate, as [`AxisWindow::table`] takes it, of `number()` of each node that the path
    /// reaches.
    pub(super) fn running_aggregate(&mut self, path: SidewaysPath<'_>, aggregation: Aggregation) -> Expr {
        let (aggregate, of) = aggregation;
        let mut window = self.window(path.domain, path.step);
        let text = self.join_values(&mut window.targets, &Nodes::relative(path.rest));
        let number = arithmetic::parse(self.sql, text, None);
        let answers = window.table(self.sql, aggregate, number, SqlType::Real);
        look_up(self.sql, path.node.order.clone(), "answers", answers, of)
    }

    /// Takes the step from each node of the set.
    pub(super) fn first_match(&mut self, set: SqlNodes, first: &FirstMatch<'_>) -> SqlNodes {
        let window = self.window(&first.domain, &first.tested);
        let target = window.targets.node.order.clone();
        let table = window.table(self.sql, first.pick, target, SqlType::Integer);
        let order = look_up(self.sql, set.node.order.clone(), "nearest", table, SqlType::Integer);
        let kinds = first.tested.test.kinds(Kinds::ELEMENT) & Kinds::CHILDREN;
        let mut set = set.go_to(self.sql, order, kinds);
        set.node.domain = Domain::after(Some(&first.domain), &first.tested, kinds);
        set.node.revisits = if set.correlated { REVISITED } else { 0 };
        (set.distinct, set.flat) = (set.single, set.single);
        self.predicates(set, first.rest, Numbering::Alone)
    }
}
