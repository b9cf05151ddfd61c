//! Comparisons of a node-set with something that is not a constant. None tries every pair.

use super::boolean::{compare_numbers, not, symbol};
use super::cost::are_costly;
use super::node::Node;
use super::number::Zero;
use super::positions::MOST_COPIED;
use super::set::Set;
use super::shared::{Anchored, relative, relative_steps, steps_to_anchor};
use super::sql::{Column, Compound, Expr, Operator, Query, Select, form, word};
use super::sweep::Sweep;
use super::translator::{Focus, Translator, Type};
use crate::xpath::plan::{Axis, Comparison, Nodes, Operand, Step};

/// Whether the node-set is worked out once for many context nodes.
fn is_shared(nodes: &Nodes, focus: &Focus) -> bool {
    focus.node.is_some() && (nodes.needs().is_constant() || steps_to_anchor(nodes, focus, true).is_some())
}

/// A step to several ancestors and the costly rest of the path, which each of them can share.
fn through_ancestors<'a>(nodes: &'a Nodes, focus: &'a Focus) -> Option<(&'a Node, &'a Step, &'a [Step])> {
    let (node, (step, rest)) = (focus.node.as_ref()?, relative_steps(nodes)?.split_first()?);
    let pays = step.axis.is_upward() && node.domain.is_some() && are_costly(rest, true);
    pays.then_some((node, step, rest))
}

/// The steps that lead straight up or down to a sweep, and the path from there, as in `../preceding::a`.
fn before_sweep<'a>(nodes: &'a Nodes, focus: &'a Focus) -> Option<(&'a Node, &'a [Step], &'a [Step])> {
    let (node, steps) = (focus.node.as_ref()?, relative_steps(nodes)?);
    let (before, rest) = steps.split_at(steps.iter().position(|step| step.axis.is_sideways())?);
    let is_straight =
        [Axis::is_upward, Axis::stays_in_subtree].iter().any(|way| before.iter().all(|step| way(step.axis)));
    let pays = !before.is_empty() && is_straight && node.domain.is_some() && !rest[0].is_positional();
    pays.then_some((node, before, rest))
}

fn is_swept(nodes: &Nodes, focus: &Focus) -> bool {
    Sweep::of(nodes, focus).is_some() || before_sweep(nodes, focus).is_some()
}

/// Whether one value can be compared with the node-set without reading it.
fn is_searchable(nodes: &Nodes, focus: &Focus) -> bool {
    is_shared(nodes, focus)
        || is_swept(nodes, focus)
        || through_ancestors(nodes, focus).is_some()
        || matches!(nodes, Nodes::Union(operands) if operands.iter().any(|nodes| is_searchable(nodes, focus)))
}

impl Translator<'_> {
    pub(super) fn compare_nodes(
        &mut self,
        comparison: Comparison,
        nodes: &Nodes,
        operand: &Operand,
        focus: &Focus,
    ) -> Expr {
        let (value, of) = match operand {
            Operand::Text(text) => (self.text(text, focus), Type::Text),
            Operand::Number(number) => (self.number(number, focus, Zero::Unsigned).sql, Type::Real),
            Operand::Nodes(others) => return self.compare_sets(comparison, nodes, others, focus),
        };
        self.compare_with_value(comparison, nodes, (value, of), focus)
    }

    fn compare_with_value(
        &mut self,
        comparison: Comparison,
        nodes: &Nodes,
        (value, of): (Expr, Type),
        focus: &Focus,
    ) -> Expr {
        // A sweep comes before sharing, which would list the whole axis for each anchor.
        if (comparison, of) == (Comparison::Equal, Type::Text) {
            if let Some(sweep) = Sweep::of(nodes, focus) {
                return self.reaches(sweep, Some(value));
            }
            if let Some(path) = before_sweep(nodes, focus) {
                return self
                    .bind([value], |this, [value]| this.compare_beyond(comparison, path, (value, of)));
            }
        }
        if is_shared(nodes, focus) {
            match (comparison, of) {
                (Comparison::Equal, _) => return self.is_shared_value(nodes, value, of, focus),
                (Comparison::NotEqual, Type::Text) => {
                    return self.only_text(nodes, focus).compare("<>", form("('=' || {0})", [value]));
                }
                // The next arm writes the node-set twice.
                (Comparison::NotEqual, _) if self.depth > MOST_COPIED => {}
                (Comparison::NotEqual, _) => {
                    let only = "CASE WHEN count({0}) = count(*) AND min({0}) = max({0}) THEN min({0}) END";
                    let differs = not(self.summary_of_values(nodes, focus, only, Type::Real).equals(value));
                    return self.exists(nodes, focus).binary(Operator::And, differs);
                }
                _ => return self.likeliest(comparison, nodes, focus).compare(comparison.symbol(), value),
            }
        }
        if !comparison.is_equality() && Sweep::of(nodes, focus).is_some() {
            return self.likeliest(comparison, nodes, focus).compare(comparison.symbol(), value);
        }
        self.bind([value], |this, [value]| {
            if let Nodes::Union(operands) = nodes {
                let each = |nodes| this.compare_with_value(comparison, nodes, (value.clone(), of), focus);
                return Expr::chain(Operator::Or, operands.iter().map(each).collect());
            }
            if let Some((node, step, rest)) = through_ancestors(nodes, focus) {
                return this.compare_beyond(
                    comparison,
                    (node, std::slice::from_ref(step), rest),
                    (value, of),
                );
            }
            let mut set = this.nodes(nodes, focus);
            let text = this.string_value(&set.node);
            set.keep(match of {
                Type::Text => this.unindexed(text).compare(symbol(comparison), value),
                _ => compare_numbers(comparison, this.parse_number(text, Zero::Unsigned), value),
            });
            this.any_row(set.select_one(Expr::Integer(1)))
        })
    }

    /// Takes the first steps from the node, and compares the rest of the path from each node reached.
    fn compare_beyond(
        &mut self,
        comparison: Comparison,
        (node, first, rest): (&Node, &[Step], &[Step]),
        value: (Expr, Type),
    ) -> Expr {
        let mut set = self.steps(Set::outer(node), first);
        set.keep(self.compare_with_value(comparison, &relative(rest), value, &Focus::on(&set.node)));
        self.any_row(set.select_one(Expr::Integer(1)))
    }

    /// A hash or index join with the values of a shared node-set.
    fn is_shared_value(&mut self, nodes: &Nodes, value: Expr, of: Type, focus: &Focus) -> Expr {
        let convert = |this: &mut Self, text| {
            if of == Type::Text { text } else { this.parse_number(text, Zero::Unsigned) }
        };
        let Some(Anchored { key, mut anchors, anchor_key, rest, .. }) = self.anchored(nodes, focus, true)
        else {
            let set = self.nodes(nodes, focus);
            let text = self.string_value(&set.node);
            let values = set.select(vec![Column::new("value", convert(self, text))]);
            return self.is_among(value, "wanted", values);
        };
        let text = self.join_values(&mut anchors, &rest);
        let pairs =
            anchors.select(vec![Column::new("id", anchor_key), Column::new("value", convert(self, text))]);
        self.is_pair_among([key, value], pairs, of)
    }

    fn compare_sets(&mut self, comparison: Comparison, left: &Nodes, right: &Nodes, focus: &Focus) -> Expr {
        match comparison {
            Comparison::Equal => self.share_a_value(left, right, focus),
            Comparison::NotEqual => {
                let sides = [left, right].map(|nodes| self.only_text(nodes, focus));
                self.apply("({0} <> {1} OR ({0} = '*' AND {1} = '*'))", sides)
            }
            _ => {
                let left = self.likeliest(comparison, left, focus);
                left.compare(comparison.symbol(), self.likeliest(comparison.mirrored(), right, focus))
            }
        }
    }

    fn share_a_value(&mut self, left: &Nodes, right: &Nodes, focus: &Focus) -> Expr {
        let is_searched = |nodes| is_searchable(nodes, focus);
        let cost_of_walk = |nodes| (is_swept(nodes, focus), is_searched(nodes));
        let (walked, searched) =
            if cost_of_walk(left) > cost_of_walk(right) { (right, left) } else { (left, right) };
        if is_searched(walked)
            && walked.needs().is_same_in_document()
            && searched.needs().is_same_in_document()
            && let Some(Anchored { key, mut anchors, anchor_key, .. }) =
                self.anchored(&Nodes::Root, focus, true)
        {
            let anchor = Focus::on(&anchors.node);
            anchors.keep(self.intersect(left, right, &anchor));
            return self.is_among(key, "passing", anchors.select(vec![Column::new("id", anchor_key)]));
        }
        if !is_searched(searched) {
            return self.intersect(left, right, focus);
        }
        let mut set = self.nodes(walked, focus);
        let text = self.string_value(&set.node);
        set.keep(self.compare_with_value(Comparison::Equal, searched, (text, Type::Text), focus));
        self.any_row(set.select_one(Expr::Integer(1)))
    }

    fn intersect(&mut self, left: &Nodes, right: &Nodes, focus: &Focus) -> Expr {
        let sides = [left, right].map(|nodes| self.nodes(nodes, focus));
        let are_single = sides.iter().all(|set| set.single);
        let values: [Select; 2] = sides.map(|set| {
            let text = self.string_value(&set.node);
            set.select_one(text)
        });
        if are_single {
            let [left, right] = values.map(Expr::subquery);
            return left.equals(right);
        }
        form("EXISTS {0}", [Expr::subquery(Query::compound(Compound::Intersect, values.into()))])
    }

    /// The number in the node-set that is the likeliest to be on the left of the comparison.
    fn likeliest(&mut self, comparison: Comparison, nodes: &Nodes, focus: &Focus) -> Expr {
        let is_less = matches!(comparison, Comparison::Less | Comparison::LessOrEqual);
        let along = if is_less { "min({0}) {1}" } else { "max({0}) {1}" };
        if let Some(sweep) = Sweep::of(nodes, focus) {
            return self.numbers_along(sweep, along, Type::Real);
        }
        self.summarize(nodes, focus, (true, Type::Real, word("NULL")), |this, nodes, focus| {
            if let Some(sweep) = Sweep::of(nodes, focus) {
                return this.numbers_along(sweep, along, Type::Real);
            }
            this.aggregate_values(nodes, focus, if is_less { "min({0})" } else { "max({0})" }, Type::Real)
        })
    }

    /// `=` and the string value that all the nodes have, or `*` if they differ, or NULL for no nodes.
    fn only_text(&mut self, nodes: &Nodes, focus: &Focus) -> Expr {
        let only = "CASE WHEN min({0}) = max({0}) THEN '=' || min({0}) WHEN count(*) > 0 THEN '*' END";
        self.summary_of_values(nodes, focus, only, Type::Text)
    }

    fn summary_of_values(&mut self, nodes: &Nodes, focus: &Focus, aggregate: &'static str, of: Type) -> Expr {
        self.summarize(nodes, focus, (true, of, word("NULL")), |this, nodes, focus| {
            this.aggregate_values(nodes, focus, aggregate, of)
        })
    }

    fn aggregate_values(&mut self, nodes: &Nodes, focus: &Focus, aggregate: &'static str, of: Type) -> Expr {
        let set = self.nodes(nodes, focus);
        let text = self.string_value(&set.node);
        let value = if of == Type::Text { text } else { self.parse_number(text, Zero::Unsigned) };
        self.aggregate(set.select_one(value).into(), |_, value| form(aggregate, [value]))
    }
}
