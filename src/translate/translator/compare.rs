//! Comparisons of a node-set with something that is not a constant. XPath defines them over every
//! pair of values, but each is translated to a lookup or an aggregate that avoids trying the pairs.

use super::hoist::Summary;
use super::{MOST_COPIED, Translator};
use crate::translate::builder::Builder;
use crate::translate::optimize::cost::are_costly;
use crate::translate::optimize::hoisting::is_hoistable;
use crate::translate::optimize::window::SidewaysPath;
use crate::translate::relation::properties::string_value;
use crate::translate::relation::{Relation, SqlContext};
use crate::translate::scalar::arithmetic;
use crate::translate::scalar::conditions::{compare_numbers, compare_texts, not};
use crate::translate::scalar::lookup::is_among;
use crate::translate::sql::{Compound, Expr, Operator, SqlQuery, SqlType, form, items, word};
use crate::xpath::plan::{Axis, Comparison, Nodes, Operand, Step};

/// A relative path cut in two. The second part can be hoisted or decorrelated once the first is taken.
type Split<'a> = (&'a [Step], &'a [Step]);

/// The steps of a relative path, if the context node has the domain that both techniques need.
fn splittable<'a>(nodes: &'a Nodes, context: &SqlContext) -> Option<&'a [Step]> {
    context.node.as_ref()?.domain.as_ref().and(nodes.relative_steps())
}

/// Cuts after a first step to ancestors, if the rest is costly, as in `ancestor::b//@k`.
fn after_ancestors<'a>(nodes: &'a Nodes, context: &SqlContext) -> Option<Split<'a>> {
    let (first, rest) = splittable(nodes, context)?.split_at_checked(1)?;
    (first[0].axis.is_upward() && are_costly(rest, true)).then_some((first, rest))
}

/// Cuts before a sideways step that is reached straight up or straight down, as in `../preceding::a`.
fn before_sideways<'a>(nodes: &'a Nodes, context: &SqlContext) -> Option<Split<'a>> {
    let steps = splittable(nodes, context)?;
    let (before, rest) = steps.split_at(steps.iter().position(|step| step.axis.is_sideways())?);
    let all_go = |way: fn(Axis) -> bool| before.iter().all(|step| way(step.axis));
    let is_straight = all_go(Axis::is_upward) || all_go(Axis::stays_in_subtree);
    (!before.is_empty() && is_straight && !rest[0].is_positional()).then_some((before, rest))
}

fn is_decorrelated(nodes: &Nodes, context: &SqlContext) -> bool {
    SidewaysPath::of(nodes, context).is_some() || before_sideways(nodes, context).is_some()
}

/// Whether a value can be looked up in the node-set, without reading the set for each context node.
fn is_searchable(nodes: &Nodes, context: &SqlContext) -> bool {
    is_hoistable(nodes, context)
        || is_decorrelated(nodes, context)
        || after_ancestors(nodes, context).is_some()
        || matches!(nodes, Nodes::Union(operands) if operands.iter().any(|nodes| is_searchable(nodes, context)))
}

/// A string value as the type in which it is compared.
fn convert(sql: &mut Builder, text: Expr, to: SqlType) -> Expr {
    if to == SqlType::Text { text } else { arithmetic::parse(sql, text, None) }
}

/// A comparison that still lacks its left side: the operator, and the value on its right with its type.
#[derive(Clone)]
struct Against(Comparison, Expr, SqlType);

impl Translator<'_> {
    pub(super) fn compare_nodes(
        &mut self,
        comparison: Comparison,
        nodes: &Nodes,
        operand: &Operand,
        context: &SqlContext,
    ) -> Expr {
        let against = match operand {
            Operand::Text(text) => Against(comparison, self.text(text, context), SqlType::Text),
            Operand::Number(number) => Against(comparison, self.number(number, context), SqlType::Real),
            Operand::Nodes(others) => return self.compare_sets(comparison, nodes, others, context),
        };
        self.compare_with_value(nodes, against, context)
    }

    /// Whether the comparison holds for some node of the set.
    fn compare_with_value(
        &mut self,
        nodes: &Nodes,
        Against(comparison, value, of): Against,
        context: &SqlContext,
    ) -> Expr {
        let (sideways, is_hoistable) = (SidewaysPath::of(nodes, context), is_hoistable(nodes, context));
        let is_equal_text = (comparison, of) == (Comparison::Equal, SqlType::Text);
        // Decorrelation comes before hoisting, which would list the whole axis for each anchor.
        if let Some(path) = sideways.filter(|_| is_equal_text) {
            return self.reaches(path, Some(value));
        }
        let split = before_sideways(nodes, context).filter(|_| is_equal_text);
        match comparison {
            Comparison::Equal if is_hoistable && split.is_none() => {
                self.has_hoisted_value(nodes, value, of, context)
            }
            Comparison::NotEqual if is_hoistable && of == SqlType::Text => {
                self.only_text(nodes, context).compare("<>", form("('=' || {0})", [value]))
            }
            // Some node differs unless all have that one number. This writes the node-set twice.
            Comparison::NotEqual if is_hoistable && self.depth <= MOST_COPIED => {
                let only = "CASE WHEN count({0}) = count(*) AND min({0}) = max({0}) THEN min({0}) END";
                let differs = not(self.summary_of_values(nodes, context, only, SqlType::Real).equals(value));
                self.exists(nodes, context).binary(Operator::And, differs)
            }
            _ if !comparison.is_equality() && (is_hoistable || sideways.is_some()) => {
                self.extreme(comparison, nodes, context).compare(comparison.symbol(), value)
            }
            _ => {
                let (binding, [value]) = self.sql.bind([value]);
                let split = split.or_else(|| after_ancestors(nodes, context));
                binding.around(self.compare_each(nodes, split, Against(comparison, value, of), context))
            }
        }
    }

    /// The same by an `EXISTS` over the nodes, or over those that the first part of `split` reaches.
    fn compare_each(
        &mut self,
        nodes: &Nodes,
        split: Option<Split<'_>>,
        against: Against,
        context: &SqlContext,
    ) -> Expr {
        if let Nodes::Union(operands) = nodes {
            let each = |nodes| self.compare_with_value(nodes, against.clone(), context);
            return Expr::chain(Operator::Or, operands.iter().map(each).collect());
        }
        if let Some((first, rest)) = split {
            let mut set = self.nodes(&Nodes::relative(first), context);
            set.keep(self.compare_with_value(&Nodes::relative(rest), against, &set.context()));
            return set.exists(self.sql);
        }
        let Against(comparison, value, of) = against;
        let (mut set, found) = self.values(nodes, context, of);
        set.keep(match of {
            SqlType::Text => compare_texts(comparison, self.sql.unindexed(found), value),
            _ => compare_numbers(comparison, found, value),
        });
        set.exists(self.sql)
    }

    /// The nodes, and each one's string value as the type `of`.
    fn values(&mut self, nodes: &Nodes, context: &SqlContext, of: SqlType) -> (Relation, Expr) {
        let set = self.nodes(nodes, context);
        let text = string_value(self.sql, &set.node);
        (set, convert(self.sql, text, of))
    }

    /// `=` as a hash or index lookup among the values of a hoistable node-set.
    fn has_hoisted_value(&mut self, nodes: &Nodes, wanted: Expr, of: SqlType, context: &SqlContext) -> Expr {
        let Some(mut hoisted) = self.hoist(nodes, context, true) else {
            let (set, value) = self.values(nodes, context, of);
            return is_among(self.sql, wanted, "wanted", set.select(items([("value", value)])));
        };
        let text = self.join_values(&mut hoisted.anchors, &hoisted.rest);
        let value = convert(self.sql, text, of);
        hoisted.has_value(self.sql, value, wanted, of)
    }

    fn compare_sets(
        &mut self,
        comparison: Comparison,
        left: &Nodes,
        right: &Nodes,
        context: &SqlContext,
    ) -> Expr {
        match comparison {
            Comparison::Equal => self.share_a_value(left, right, context),
            Comparison::NotEqual => {
                let sides = [left, right].map(|nodes| self.only_text(nodes, context));
                self.sql.apply("({0} <> {1} OR ({0} = '*' AND {1} = '*'))", sides)
            }
            _ => {
                let left = self.extreme(comparison, left, context);
                left.compare(comparison.symbol(), self.extreme(comparison.mirrored(), right, context))
            }
        }
    }

    /// `=` between node-sets. The cheaper side is scanned, and each of its values is looked up in the other.
    fn share_a_value(&mut self, left: &Nodes, right: &Nodes, context: &SqlContext) -> Expr {
        let cost_of_scan = |nodes| (is_decorrelated(nodes, context), is_searchable(nodes, context));
        let (scanned, searched) =
            if cost_of_scan(left) > cost_of_scan(right) { (right, left) } else { (left, right) };
        // If both sides depend on the document alone, the whole comparison is hoisted.
        if is_searchable(scanned, context)
            && (left.needs() | right.needs()).is_same_in_document()
            && let Some(hoisted) = self.hoist(&Nodes::Root, context, true)
        {
            let condition = self.intersect(left, right, &hoisted.anchors.context());
            return hoisted.passes(self.sql, condition);
        }
        if !is_searchable(searched, context) {
            return self.intersect(left, right, context);
        }
        let (mut set, text) = self.values(scanned, context, SqlType::Text);
        set.keep(self.compare_with_value(searched, Against(Comparison::Equal, text, SqlType::Text), context));
        set.exists(self.sql)
    }

    /// Whether two node-sets have a string value in common, by reading both.
    fn intersect(&mut self, left: &Nodes, right: &Nodes, context: &SqlContext) -> Expr {
        let sides = [left, right].map(|nodes| self.nodes(nodes, context));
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
    fn extreme(&mut self, comparison: Comparison, nodes: &Nodes, context: &SqlContext) -> Expr {
        let is_less = matches!(comparison, Comparison::Less | Comparison::LessOrEqual);
        let (plain, running) =
            if is_less { ("min({0})", "min({0}) {1}") } else { ("max({0})", "max({0}) {1}") };
        let compute =
            |this: &mut Self, nodes: &Nodes, context: &SqlContext| match SidewaysPath::of(nodes, context) {
                Some(path) => this.running_aggregate(path, running, SqlType::Real),
                None => this.aggregate_values(nodes, context, plain, SqlType::Real),
            };
        match SidewaysPath::of(nodes, context) {
            Some(_) => compute(self, nodes, context),
            None => self.summarize(nodes, context, Summary::of_values(SqlType::Real, word("NULL")), compute),
        }
    }

    /// All that `!=` needs to know of a node-set, as one string: `=` followed by the string value if
    /// all nodes have the same, `*` if they differ, and NULL if there are none.
    fn only_text(&mut self, nodes: &Nodes, context: &SqlContext) -> Expr {
        let only = "CASE WHEN min({0}) = max({0}) THEN '=' || min({0}) WHEN count(*) > 0 THEN '*' END";
        self.summary_of_values(nodes, context, only, SqlType::Text)
    }

    /// [`Self::aggregate_values`], hoisted if that pays.
    fn summary_of_values(
        &mut self,
        nodes: &Nodes,
        context: &SqlContext,
        aggregate: &'static str,
        of: SqlType,
    ) -> Expr {
        self.summarize(nodes, context, Summary::of_values(of, word("NULL")), |this, nodes, context| {
            this.aggregate_values(nodes, context, aggregate, of)
        })
    }

    /// An aggregate over the nodes' values. Duplicates are not removed, so it must not depend on them.
    fn aggregate_values(
        &mut self,
        nodes: &Nodes,
        context: &SqlContext,
        aggregate: &'static str,
        of: SqlType,
    ) -> Expr {
        let (set, value) = self.values(nodes, context, of);
        self.sql.aggregate(set.select_one(value).into(), |_, value| form(aggregate, [value]))
    }
}
