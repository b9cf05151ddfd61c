//! Comparisons of a node-set with something that is not a constant. XPath defines them over every
//! pair of values, but each is translated to a lookup or an aggregate that avoids trying the pairs.

use super::hoist::Reduction;
use super::{MOST_COPIED, Translator};
use crate::translate::builder::Builder;
use crate::translate::optimize::cost::are_costly;
use crate::translate::optimize::hoisting::is_hoistable;
use crate::translate::optimize::rewrite::with_ancestors_merged;
use crate::translate::optimize::window::SidewaysPath;
use crate::translate::relation::properties::string_value;
use crate::translate::relation::{SqlContext, SqlNodes};
use crate::translate::scalar::arithmetic;
use crate::translate::scalar::conditions::{compare_numbers, compare_texts, not};
use crate::translate::scalar::lookup::is_among;
use crate::translate::sql::*;
use crate::xpath::plan::{Axis, Comparison, Nodes, Operand, Step};

/// A relative path cut in two. The second part can be hoisted or decorrelated once the first is taken.
type Split<'a> = (&'a [Step], &'a [Step]);

/// The steps of a relative path, if the context node has the domain that both techniques need.
fn splittable<'a>(nodes: &'a Nodes, cx: &SqlContext) -> Option<&'a [Step]> {
    cx.node.as_ref()?.domain.as_ref().and(nodes.relative_steps()).filter(|_| nodes.needs().is_movable())
}

/// Cuts after a first step to ancestors, if the rest is costly, as in `ancestor::b//@k`.
fn after_ancestors<'a>(nodes: &'a Nodes, cx: &SqlContext) -> Option<Split<'a>> {
    let (first, rest) = splittable(nodes, cx)?.split_at_checked(1)?;
    (first[0].axis.is_upward() && are_costly(rest, true)).then_some((first, rest))
}

/// Cuts before a sideways step that is reached straight up or straight down, as in `../preceding::a`.
fn before_sideways<'a>(nodes: &'a Nodes, cx: &SqlContext) -> Option<Split<'a>> {
    let steps = splittable(nodes, cx)?;
    let (before, rest) = steps.split_at(steps.iter().position(|step| step.axis.is_sideways())?);
    let all_go = |way: fn(Axis) -> bool| before.iter().all(|step| way(step.axis));
    let is_straight = all_go(Axis::is_upward) || all_go(Axis::stays_in_subtree);
    (!before.is_empty() && is_straight && !rest[0].is_positional()).then_some((before, rest))
}

fn is_decorrelated(nodes: &Nodes, cx: &SqlContext) -> bool {
    SidewaysPath::of(nodes, cx).is_some() || before_sideways(nodes, cx).is_some()
}

/// Whether a value can be looked up in the node-set, without reading the set for each context node.
fn is_searchable(nodes: &Nodes, cx: &SqlContext) -> bool {
    is_hoistable(nodes, cx)
        || is_decorrelated(nodes, cx)
        || after_ancestors(nodes, cx).is_some()
        || matches!(nodes, Nodes::Union(operands) if operands.iter().any(|nodes| is_searchable(nodes, cx)))
}

/// A string value as the type in which it is compared.
fn convert(sql: &mut Builder, text: Expr, to: SqlType) -> Expr {
    if to == SqlType::Text { text } else { arithmetic::parse(sql, text, None) }
}

/// A comparison that still lacks its left side: the operator, and the value on its right with its type.
#[derive(Clone)]
struct Against(Comparison, Expr, SqlType);

impl Translator<'_> {
    /// Whether the comparison holds between some node of the set and the other operand.
    pub(super) fn compare(
        &mut self,
        op: Comparison,
        nodes: &Nodes,
        other: &Operand,
        cx: &SqlContext,
    ) -> Expr {
        let against = match other {
            Operand::Text(text) => Against(op, self.text(text, cx), SqlType::Text),
            Operand::Number(number) => Against(op, self.number(number, cx), SqlType::Real),
            Operand::Nodes(others) if op == Comparison::Equal => {
                return self.share_a_value(nodes, others, cx);
            }
            Operand::Nodes(others) if op == Comparison::NotEqual => {
                let sides = [nodes, others].map(|nodes| self.only_text(nodes, cx));
                return self.sql.apply("({0} <> {1} OR ({0} = '*' AND {1} = '*'))", sides);
            }
            Operand::Nodes(others) => {
                let left = self.extreme(op, nodes, cx);
                return left.compare(op.symbol(), self.extreme(op.mirrored(), others, cx));
            }
        };
        self.compare_with_value(nodes, against, cx)
    }

    /// Whether the comparison holds for some node of the set.
    fn compare_with_value(&mut self, nodes: &Nodes, against: Against, cx: &SqlContext) -> Expr {
        let (Against(op, value, of), (nodes, cx)) = (against, &self.refocused(nodes, cx));
        let (sideways, is_hoistable) = (SidewaysPath::of(nodes, cx), is_hoistable(nodes, cx));
        let is_equal_text = (op, of) == (Comparison::Equal, SqlType::Text);
        // Decorrelation comes before hoisting, which would list the whole axis for each anchor.
        if let Some(path) = sideways.filter(|_| is_equal_text) {
            return self.reaches(path, Some(value));
        }
        let is_split = is_equal_text && before_sideways(nodes, cx).is_some();
        match op {
            Comparison::Equal if is_hoistable && !is_split => self.has_hoisted_value(nodes, value, of, cx),
            Comparison::NotEqual if is_hoistable && of == SqlType::Text => {
                self.only_text(nodes, cx).compare("<>", form("('=' || {0})", [value]))
            }
            // Some node differs unless all have that one number. This writes the node-set twice.
            Comparison::NotEqual if is_hoistable && self.depth <= MOST_COPIED => {
                let only = "CASE WHEN count({0}) = count(*) AND min({0}) = max({0}) THEN min({0}) END";
                let differs = not(self.reduce_values(nodes, cx, (only, SqlType::Real)).equals(value));
                self.exists(nodes, cx).binary(Operator::And, differs)
            }
            _ if !op.is_equality() && (is_hoistable || sideways.is_some()) => {
                self.extreme(op, nodes, cx).compare(op.symbol(), value)
            }
            _ => {
                let (binding, [value]) = self.sql.bind([value]);
                binding.around(self.compare_each(nodes, Against(op, value, of), cx))
            }
        }
    }

    /// The same by an `EXISTS` over the nodes, or over those that the first part of a [`Split`] reaches.
    fn compare_each(&mut self, nodes: &Nodes, against: Against, cx: &SqlContext) -> Expr {
        if let Some(merged) = with_ancestors_merged(nodes) {
            return self.compare_with_value(&merged, against, cx);
        }
        if let Nodes::Union(operands) = nodes {
            let each = |nodes| self.compare_with_value(nodes, against.clone(), cx);
            return Expr::chain(Operator::Or, operands.iter().map(each).collect());
        }
        let is_equal_text = matches!(against, Against(Comparison::Equal, _, SqlType::Text));
        let split = before_sideways(nodes, cx).filter(|_| is_equal_text);
        if let Some((first, rest)) = split.or_else(|| after_ancestors(nodes, cx)) {
            let mut set = self.nodes(&Nodes::relative(first), cx);
            set.keep(self.compare_with_value(&Nodes::relative(rest), against, &set.context()));
            return set.exists(self.sql);
        }
        let Against(op, value, of) = against;
        let (mut set, found) = self.values(nodes, cx, of);
        set.keep(match of {
            SqlType::Text => compare_texts(self.sql, op, self.sql.unindexed(found), value),
            _ => compare_numbers(op, found, value),
        });
        set.exists(self.sql)
    }

    /// The nodes, and each one's string value as the type `of`.
    fn values(&mut self, nodes: &Nodes, cx: &SqlContext, of: SqlType) -> (SqlNodes, Expr) {
        let set = self.nodes(nodes, cx);
        let text = string_value(self.sql, &set.node);
        (set, convert(self.sql, text, of))
    }

    /// `=` as a hash or index lookup among the values of a hoistable node-set.
    fn has_hoisted_value(&mut self, nodes: &Nodes, wanted: Expr, of: SqlType, cx: &SqlContext) -> Expr {
        let Some(mut hoisted) = self.hoist(nodes, cx, true) else {
            let (set, value) = self.values(nodes, cx, of);
            return is_among(self.sql, wanted, "wanted", set.select(items([("value", value)])));
        };
        let text = self.join_values(&mut hoisted.anchors, &hoisted.rest);
        let value = convert(self.sql, text, of);
        hoisted.has_value(self.sql, value, wanted, of)
    }

    /// `=` between node-sets. The cheaper side is scanned, and each of its values is looked up in the other.
    fn share_a_value(&mut self, left: &Nodes, right: &Nodes, cx: &SqlContext) -> Expr {
        let cost_of_scan = |nodes| {
            let (nodes, cx) = &self.refocused(nodes, cx);
            (is_decorrelated(nodes, cx), is_searchable(nodes, cx))
        };
        let (scanned, searched) =
            if cost_of_scan(left) > cost_of_scan(right) { (right, left) } else { (left, right) };
        let can_search = cost_of_scan(searched).1;
        // If both sides depend on the document alone, the whole comparison is hoisted.
        if is_searchable(scanned, cx)
            && (left.needs() | right.needs()).is_same_in_document()
            && let Some(hoisted) = self.hoist(&Nodes::Root, cx, true)
        {
            let condition = self.intersect(left, right, &hoisted.anchors.context());
            return hoisted.passes(self.sql, condition);
        }
        if !can_search {
            return self.intersect(left, right, cx);
        }
        let (mut set, text) = self.values(scanned, cx, SqlType::Text);
        set.keep(self.compare_with_value(searched, Against(Comparison::Equal, text, SqlType::Text), cx));
        set.exists(self.sql)
    }

    /// Whether two node-sets have a string value in common, by reading both.
    fn intersect(&mut self, left: &Nodes, right: &Nodes, cx: &SqlContext) -> Expr {
        let sides = [left, right].map(|nodes| self.nodes(nodes, cx));
        let are_single = sides.iter().all(|set| set.single);
        let [left, right] = sides.map(|set| {
            let text = string_value(self.sql, &set.node);
            set.select_one(text)
        });
        if are_single {
            return Expr::subquery(left).equals(Expr::subquery(right));
        }
        form("EXISTS {0}", [Expr::subquery(SqlQuery::compound(Compound::Intersect, vec![left, right]))])
    }

    /// The one number of the node-set that decides an inequality with the set on its left: the least
    /// for `<` and `<=`, else the greatest.
    fn extreme(&mut self, op: Comparison, nodes: &Nodes, cx: &SqlContext) -> Expr {
        let (nodes, cx) = &self.refocused(nodes, cx);
        let is_less = matches!(op, Comparison::Less | Comparison::LessOrEqual);
        let (plain, running) =
            if is_less { ("min({0})", "min({0}) {1}") } else { ("max({0})", "max({0}) {1}") };
        let compute = |this: &mut Self, nodes: &Nodes, cx: &SqlContext| match SidewaysPath::of(nodes, cx) {
            Some(path) => this.running_aggregate(path, (running, SqlType::Real)),
            None => this.aggregate_values(nodes, cx, (plain, SqlType::Real)),
        };
        match SidewaysPath::of(nodes, cx) {
            Some(_) => compute(self, nodes, cx),
            None => self.reduce(nodes, cx, Reduction::of_values(SqlType::Real, word("NULL")), compute),
        }
    }

    /// All that `!=` needs to know of a node-set, as one string: `=` followed by the string value if
    /// all nodes have the same, `*` if they differ, and NULL if there are none.
    fn only_text(&mut self, nodes: &Nodes, cx: &SqlContext) -> Expr {
        let only = "CASE WHEN min({0}) = max({0}) THEN '=' || min({0}) WHEN count(*) > 0 THEN '*' END";
        self.reduce_values(nodes, cx, (only, SqlType::Text))
    }

    /// [`Self::aggregate_values`], hoisted if that pays.
    fn reduce_values(&mut self, nodes: &Nodes, cx: &SqlContext, how: Aggregation) -> Expr {
        let reduction = Reduction::of_values(how.1, word("NULL"));
        self.reduce(nodes, cx, reduction, |this, nodes, cx| this.aggregate_values(nodes, cx, how))
    }

    /// An aggregate over the nodes' values. Duplicates are not removed, so it must not depend on them.
    fn aggregate_values(&mut self, nodes: &Nodes, cx: &SqlContext, (aggregate, of): Aggregation) -> Expr {
        let (set, value) = self.values(nodes, cx, of);
        self.sql.aggregate(set.select_one(value).into(), |_, value| form(aggregate, [value]))
    }
}
