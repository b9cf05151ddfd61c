//! `and` and `or`. Operands that test the same thing read it once. Each subquery keeps cursors
//! open, and SQLite walks all of them to open another, so many subqueries cost their number squared.

use super::boolean::{compare_numbers, not, symbol};
use super::number::Zero;
use super::sql::{Expr, Operator, phrase};
use super::translator::{Focus, Translator};
use crate::xpath::plan::{Axis, Bool, Comparison, NameTest, NodeTest, Nodes, Number, Predicate, Step, Text};

/// What an operand tests.
#[derive(Debug, PartialEq)]
enum Subject<'a> {
    /// Against a literal, as is `Number`.
    Text(&'a Text),
    Number(&'a Number),
    /// The start and steps of a path, but for a last predicate that compares values.
    Path(&'a Nodes, Vec<Step>),
}

/// Operands with one subject, without the `not` around each if they are `negated`.
struct Group<'a> {
    subject: Option<Subject<'a>>,
    negated: bool,
    /// For a path, the last predicates.
    tests: Vec<&'a Bool>,
    first: &'a Bool,
}

impl<'a> Group<'a> {
    fn of(operand: &'a Bool, operator: Operator) -> Self {
        let (negated, test) = if let Bool::Not(test) = operand { (true, &**test) } else { (false, operand) };
        let (subject, test) = subject(test, inside(operator, negated)).unzip();
        Self { subject, negated, tests: test.into_iter().collect(), first: operand }
    }

    /// Equality takes 0 and -0 for the same literal, but their spellings differ.
    fn takes(&self, other: &Self) -> bool {
        self.subject.is_some()
            && (self.negated, &self.subject) == (other.negated, &other.subject)
            && format!("{:?}", self.subject) == format!("{:?}", other.subject)
    }
}

/// The operator between operands once their `not` has moved outside.
fn inside(operator: Operator, negated: bool) -> Operator {
    if (operator == Operator::And) == negated { Operator::Or } else { Operator::And }
}

fn subject(test: &Bool, operator: Operator) -> Option<(Subject<'_>, &Bool)> {
    match test {
        Bool::CompareTexts(_, text, other) | Bool::Match(_, text, other) => {
            matches!(**other, Text::Literal(_)).then_some((Subject::Text(text), test))
        }
        Bool::CompareNumbers(_, number, other) => {
            matches!(**other, Number::Literal(_)).then_some((Subject::Number(number), test))
        }
        Bool::Exists(nodes) => {
            let Nodes::Path { start, steps } = &**nodes else { return None };
            let Predicate::Test(last) = steps.last()?.predicates.last()? else { return None };
            let compares =
                matches!(last, Bool::CompareTexts(..) | Bool::CompareNumbers(..) | Bool::Match(..));
            // In `a = 1 and a = 2`, each test may hold of another node.
            if !compares || (operator == Operator::And && !is_one_attribute(start, steps)) {
                return None;
            }
            let mut steps = steps.clone();
            steps.last_mut()?.predicates.pop();
            Some((Subject::Path(start, steps), last))
        }
        _ => None,
    }
}

fn is_one_attribute(start: &Nodes, steps: &[Step]) -> bool {
    let [before @ .., last] = steps else { return false };
    *start == Nodes::Context
        && before.iter().all(|step| step.axis == Axis::Parent)
        && last.axis == Axis::Attribute
        && matches!(last.test, NodeTest::Name(NameTest { uri: Some(_), local: Some(_) }))
}

impl Translator<'_> {
    pub(super) fn chain(&mut self, operator: Operator, operands: &[Bool], focus: &Focus) -> Expr {
        let mut groups: Vec<Group<'_>> = Vec::new();
        for operand in operands {
            let next = Group::of(operand, operator);
            match groups.iter_mut().find(|group| group.takes(&next)) {
                Some(group) => group.tests.extend(next.tests),
                None => groups.push(next),
            }
        }
        Expr::chain(operator, groups.into_iter().map(|group| self.group(group, operator, focus)).collect())
    }

    fn group(&mut self, group: Group<'_>, operator: Operator, focus: &Focus) -> Expr {
        let Group { subject, negated, tests, first } = group;
        let operator = inside(operator, negated);
        let condition = match subject.filter(|_| tests.len() > 1) {
            None => return self.boolean(first, focus),
            Some(Subject::Text(text)) => {
                let value = self.text(text, focus);
                self.against_literals(value, operator, &tests, focus)
            }
            Some(Subject::Number(number)) => {
                let value = self.number(number, focus, Zero::Unsigned).sql;
                self.against_literals(value, operator, &tests, focus)
            }
            Some(Subject::Path(start, mut steps)) => {
                let tests = tests.into_iter().cloned().collect();
                let test = if operator == Operator::And { Bool::And(tests) } else { Bool::Or(tests) };
                if let Some(last) = steps.last_mut() {
                    last.predicates.push(Predicate::Test(test));
                }
                self.exists(&Nodes::Path { start: start.clone().into(), steps }, focus)
            }
        };
        if negated { not(condition) } else { condition }
    }

    /// The tests, with `value` on the left of each. Those that can be a list become one.
    fn against_literals(&mut self, value: Expr, operator: Operator, tests: &[&Bool], focus: &Focus) -> Expr {
        let listed = if operator == Operator::Or { Comparison::Equal } else { Comparison::NotEqual };
        let (mut list, mut others) = (Vec::new(), Vec::new());
        for &test in tests {
            let literal = match test {
                Bool::CompareTexts(_, _, text) | Bool::Match(_, _, text) => self.text(text, focus),
                Bool::CompareNumbers(_, _, number) => self.number(number, focus, Zero::Unsigned).sql,
                _ => unreachable!("only comparisons have a value as their subject"),
            };
            match test {
                Bool::CompareTexts(how, ..) | Bool::CompareNumbers(how, ..) if *how == listed => {
                    list.push(literal);
                }
                _ => others.push((test, literal)),
            }
        }
        let in_list = |this: &Self, value, list| {
            let is_in = phrase("{0} IN ({1})", [this.unindexed(value), Expr::Chain(Operator::Comma, list)]);
            if operator == Operator::Or { is_in } else { not(is_in) }
        };
        if others.is_empty() {
            return in_list(self, value, list);
        }
        self.bind([value], |this, [value]| {
            let mut conditions =
                Vec::from_iter((!list.is_empty()).then(|| in_list(this, value.clone(), list)));
            conditions.extend(others.into_iter().map(|(test, literal)| match *test {
                Bool::Match(how, ..) => this.matches(how, [value.clone(), literal]),
                Bool::CompareTexts(how, ..) => this.unindexed(value.clone()).compare(symbol(how), literal),
                Bool::CompareNumbers(how, ..) => compare_numbers(how, value.clone(), literal),
                _ => unreachable!("only comparisons have a value as their subject"),
            }));
            Expr::chain(operator, conditions)
        })
    }
}
