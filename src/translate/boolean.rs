//! Boolean expressions. NULL, which a comparison with NaN gives, stands for false.

use super::number::Zero;
use super::shared::relative;
use super::sql::{Expr, Operator, form, phrase, word};
use super::translator::{Focus, Translator};
use crate::xpath::plan::{
    Axis, Bool, Comparison, Match, NameTest, NodeTest, Nodes, Predicate, Step, Text, Window,
};
use crate::xpath::with_stack;

impl Translator<'_> {
    pub(super) fn boolean(&mut self, test: &Bool, focus: &Focus) -> Expr {
        let condition = with_stack(|| match test {
            Bool::Literal(literal) => word(if *literal { "TRUE" } else { "FALSE" }),
            Bool::Exists(nodes) => self.exists(nodes, focus),
            Bool::FromText(text) => self.text(text, focus).compare("<>", word("''")),
            Bool::FromNumber(number) => {
                self.number(number, focus, Zero::Unsigned).sql.compare("<>", Expr::Integer(0))
            }
            Bool::Not(test) => not(self.boolean(test, focus)),
            Bool::And(tests) => self.chain(Operator::And, tests, focus),
            Bool::Or(tests) => self.chain(Operator::Or, tests, focus),
            Bool::CompareNumbers(comparison, left, right) => {
                let [left, right] = [left, right].map(|side| self.number(side, focus, Zero::Unsigned).sql);
                compare_numbers(*comparison, left, right)
            }
            Bool::CompareTexts(comparison, left, right) => {
                // An index by value, ours or an automatic one, would ignore the range of a join.
                let [left, right] = [left, right].map(|side| match self.text(side, focus) {
                    column @ Expr::Column(..) => self.unindexed(column),
                    other => other,
                });
                left.compare(symbol(*comparison), right)
            }
            Bool::CompareNodes(comparison, nodes, operand) => {
                self.compare_nodes(*comparison, nodes, operand, focus)
            }
            Bool::Match(how, text, part) => {
                let arguments = [self.text(text, focus), self.text(part, focus)];
                self.matches(*how, arguments)
            }
            Bool::Lang(language) => self.lang(language, focus),
        });
        self.shallow(condition)
    }

    /// `LIKE` would ignore case and read `_` as a wildcard.
    pub(super) fn matches(&mut self, how: Match, arguments: [Expr; 2]) -> Expr {
        match how {
            Match::Contains => phrase(self.pick("instr({0}, {1}) > 0", "strpos({0}, {1}) > 0"), arguments),
            Match::StartsWith => phrase(self.pick("instr({0}, {1}) = 1", "starts_with({0}, {1})"), arguments),
            Match::EndsWith => self.apply(
                self.pick(
                    "(substr({0}, length({0}) - length({1}) + 1) = {1})",
                    "(right({0}, length({1})) = {1})",
                ),
                arguments,
            ),
        }
    }

    fn lang(&mut self, language: &Text, focus: &Focus) -> Expr {
        let name =
            NameTest { uri: Some("http://www.w3.org/XML/1998/namespace".into()), local: Some("lang".into()) };
        let attribute = Step::new(Axis::Attribute, NodeTest::Name(name));
        let has_it = Bool::Exists(relative(std::slice::from_ref(&attribute)).into());
        let predicates = vec![
            Predicate::Test(has_it),
            Predicate::Window(Window { from_end: false, skip: 0, take: Some(1) }),
        ];
        let nearest =
            Step { predicates, ..Step::new(Axis::AncestorOrSelf, NodeTest::Name(NameTest::default())) };
        let context = self.nodes(&Nodes::Context, focus);
        let declared = self.steps(context, &[nearest, attribute]);
        let value = self.string_value(&declared.node);
        let sides = [Expr::subquery(declared.select_one(value)), self.text(language, focus)];
        let lowered = self.pick("(lower({0}) || '-')", r#"(lower({0} COLLATE "C") || '-')"#);
        self.matches(Match::StartsWith, sides.map(|side| form(lowered, [side])))
    }
}

pub(super) fn not(condition: Expr) -> Expr {
    match condition {
        Expr::Form("EXISTS {0}", _) => phrase("NOT {0}", [condition]),
        _ => phrase("{0} IS NOT TRUE", [condition]),
    }
}

/// NaN differs from everything.
pub(super) fn compare_numbers(comparison: Comparison, left: Expr, right: Expr) -> Expr {
    match comparison {
        Comparison::NotEqual => not(left.equals(right)),
        _ => left.compare(comparison.symbol(), right),
    }
}

pub(super) fn symbol(comparison: Comparison) -> &'static str {
    if comparison == Comparison::NotEqual { "<>" } else { comparison.symbol() }
}
