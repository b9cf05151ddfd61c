//! Boolean expressions.

use std::borrow::Cow;

use super::Translator;
use crate::translate::builder::guarded;
use crate::translate::optimize::grouping::{Group, Subject, against_literals, groups};
use crate::translate::optimize::rewrite::{split_at_turn, with_ancestors_merged, with_children_joined};
use crate::translate::optimize::window::{SidewaysPath, is_unindexed};
use crate::translate::relation::SqlContext;
use crate::translate::relation::properties::string_value;
use crate::translate::scalar::conditions::{compare_numbers, compare_texts, matches, not};
use crate::translate::sql::{Expr, Operator, form, word};
use crate::xml::XML_NAMESPACE;
use crate::xpath::plan::{Axis, Bool, Match, NameTest, NodeTest, Nodes, Predicate, Step, Text, Window};
use crate::xpath::with_stack;

impl Translator<'_> {
    pub(super) fn boolean(&mut self, test: &Bool, cx: &SqlContext) -> Expr {
        let condition = with_stack(|| match test {
            Bool::Literal(literal) => word(if *literal { "TRUE" } else { "FALSE" }),
            Bool::Exists(nodes) => self.exists(nodes, cx),
            Bool::FromText(text) => self.text(text, cx).compare("<>", word("''")),
            Bool::FromNumber(number) => self.number(number, cx).compare("<>", Expr::Integer(0)),
            Bool::Not(test) => not(self.boolean(test, cx)),
            // An operand may guard a later one, and only CASE is evaluated in order.
            Bool::And(tests) | Bool::Or(tests) if tests[1..].iter().any(|test| test.needs().can_fail) => {
                let is_or = matches!(test, Bool::Or(_));
                let case = |test| {
                    let condition = guarded(self.boolean(test, cx));
                    form("WHEN {0} THEN 1", [if is_or { condition } else { not(condition) }])
                };
                let cases = Expr::Chain(Operator::Space, tests.iter().map(case).collect());
                form("CASE {0} ELSE 0 END", [cases]).equals(Expr::Integer(is_or.into()))
            }
            Bool::And(tests) | Bool::Or(tests) => {
                let operator = if let Bool::And(_) = test { Operator::And } else { Operator::Or };
                let groups = groups(operator, tests).into_iter();
                Expr::chain(operator, groups.map(|group| self.group(group, cx)).collect())
            }
            Bool::CompareNumbers(op, left, right) => {
                compare_numbers(*op, self.number(left, cx), self.number(right, cx))
            }
            Bool::CompareTexts(op, left, right) => {
                // An index by value, ours or an automatic one, would ignore the range of a join.
                let [left, right] = [left, right].map(|side| match self.text(side, cx) {
                    column @ Expr::Column(..) => self.sql.unindexed(column),
                    other => other,
                });
                compare_texts(self.sql, *op, left, right)
            }
            Bool::CompareNodes(op, nodes, operand) => self.compare(*op, nodes, operand, cx),
            Bool::Match(how, text, part) => {
                let arguments = [self.text(text, cx), self.text(part, cx)];
                matches(self.sql, *how, arguments)
            }
            Bool::Lang(language) => self.lang(language, cx),
            Bool::Matches(text, pattern) => self.matches(text, pattern, cx),
            Bool::NonEmpty(sequence) => self.non_empty(sequence, cx),
            Bool::CompareItems(op, left, right) => self.compare_items(*op, left, right, cx),
            Bool::CompareOrder(op, left, right) => {
                // An element comes before its namespace nodes, which share its number.
                let [left, right] = [left, right].map(|variable| {
                    let node = self.nodes(&Nodes::Context, &self.at(*variable)).node;
                    let prefix = (self.sql.dialect.bytewise)(form("coalesce(':' || {0}, '')", [node.prefix]));
                    form("({0}, {1})", [node.order, prefix])
                });
                left.compare(op.symbol(), right)
            }
        });
        self.sql.shallow(condition)
    }

    /// Whether a node-set has a node.
    pub(super) fn exists(&mut self, nodes: &Nodes, cx: &SqlContext) -> Expr {
        let (nodes, cx) = &self.refocused(nodes, cx);
        if let Some(merged) = with_ancestors_merged(nodes) {
            return self.exists(&merged, cx);
        }
        if let Nodes::Union(operands) = nodes {
            return Expr::chain(Operator::Or, operands.iter().map(|nodes| self.exists(nodes, cx)).collect());
        }
        let Some(hoisted) = self.hoist(nodes, cx, false) else {
            return self.exists_in_place(nodes, cx);
        };
        let condition = self.exists_in_place(&hoisted.rest, &hoisted.anchors.context());
        hoisted.passes(self.sql, condition)
    }

    /// The same, without hoisting.
    fn exists_in_place(&mut self, nodes: &Nodes, cx: &SqlContext) -> Expr {
        let mut nodes = Cow::Borrowed(nodes);
        if let (Some(steps), Some(node)) = (nodes.relative_steps(), &cx.node)
            && nodes.needs().is_closed()
        {
            let mut steps = with_children_joined(steps);
            if node.domain.is_some() {
                split_at_turn(&mut steps);
            }
            nodes = Cow::Owned(Nodes::Path { start: Nodes::Context.into(), steps });
        }
        if let Some(path @ SidewaysPath { step, rest: [], .. }) = SidewaysPath::of(&nodes, cx)
            && (!step.predicates.is_empty() || is_unindexed(step))
        {
            return self.reaches(path, None);
        }
        match self.nodes(&nodes, cx) {
            set if set.is_outer() => word("TRUE"),
            set if set.from.is_empty() => Expr::chain(Operator::And, set.filter),
            set => set.exists(self.sql),
        }
    }

    /// Operands of `and` or `or` that test one subject, which is read once.
    fn group(&mut self, group: Group<'_>, cx: &SqlContext) -> Expr {
        let Group { subject, negated, operator, tests, first } = group;
        let finish = |condition| if negated { not(condition) } else { condition };
        let value = match subject.filter(|_| tests.len() > 1) {
            None => return self.boolean(first, cx),
            Some(Subject::Text(text)) => self.text(text, cx),
            Some(Subject::Number(number)) => self.number(number, cx),
            Some(Subject::Path(start, mut steps)) => {
                let tests = tests.into_iter().cloned().collect();
                let test = if operator == Operator::And { Bool::And(tests) } else { Bool::Or(tests) };
                if let Some(last) = steps.last_mut() {
                    last.predicates.push(Predicate::Test(test));
                }
                return finish(self.exists(&Nodes::Path { start: start.clone().into(), steps }, cx));
            }
        };
        let literal = |test: &Bool| match test {
            Bool::CompareTexts(_, _, text) | Bool::Match(_, _, text) => self.text(text, cx),
            Bool::CompareNumbers(_, _, number) => self.number(number, cx),
            _ => unreachable!("only comparisons have a value as their subject"),
        };
        let tests = tests.iter().copied().zip(tests.iter().copied().map(literal)).collect();
        finish(against_literals(self.sql, value, operator, tests))
    }

    /// `lang()`: tests `ancestor-or-self::*[@xml:lang][1]/@xml:lang`. With a hyphen after both tags,
    /// one test for a prefix accepts the language itself and its varieties.
    fn lang(&mut self, language: &Text, cx: &SqlContext) -> Expr {
        let name = NameTest { uri: Some(XML_NAMESPACE.into()), local: Some("lang".into()) };
        let attribute = Step::new(Axis::Attribute, NodeTest::Name(name));
        let has_it = Bool::Exists(Nodes::relative(std::slice::from_ref(&attribute)).into());
        let predicates = vec![Predicate::Test(has_it), Predicate::Window(Window::FIRST)];
        let nearest = Step { predicates, ..Step::new(Axis::AncestorOrSelf, NodeTest::WILDCARD) };
        let declared = self.nodes(&Nodes::relative(&[nearest, attribute]), cx);
        let value = string_value(self.sql, &declared.node);
        let tags = [declared.scalar(value), self.text(language, cx)];
        matches(self.sql, Match::StartsWith, tags.map(|tag| form(self.sql.dialect.language_tag, [tag])))
    }
}
