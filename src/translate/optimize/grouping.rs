//! Groups the operands of `and` and `or` that test the same thing, so that it is read once.
//!
//! Each subquery keeps cursors open, and SQLite walks all of them to open another. So without this,
//! a long chain of tests would cost its length squared.

use crate::translate::builder::Builder;
use crate::translate::scalar::conditions::{compare_numbers, compare_texts, matches, not};
use crate::translate::sql::{Expr, Operator, phrase};
use crate::xpath::plan::{Axis, Bool, Comparison, NodeTest, Nodes, Number, Predicate, Step, Text};

/// What an operand tests.
#[derive(Debug, PartialEq)]
pub(crate) enum Subject<'a> {
    /// A string that is compared with a literal.
    Text(&'a Text),
    /// A number that is compared with a literal.
    Number(&'a Number),
    /// The start and steps of a path, without the last predicate, which compares values.
    Path(&'a Nodes, Vec<Step>),
}

/// Operands with one subject. Either each or none is wrapped in `not()`.
pub(crate) struct Group<'a> {
    /// `None` for an operand that cannot be grouped.
    pub subject: Option<Subject<'a>>,
    /// The `not()` around each operand has moved outside the group, by De Morgan's laws.
    pub negated: bool,
    /// The operator between the `tests`.
    pub operator: Operator,
    /// The operands without their `not()`. For a path, their last predicates.
    pub tests: Vec<&'a Bool>,
    /// The first operand as it stands in the plan.
    pub first: &'a Bool,
}

/// The groups, in the order of their first operands.
pub(crate) fn groups(operator: Operator, operands: &[Bool]) -> Vec<Group<'_>> {
    let mut groups: Vec<Group<'_>> = Vec::new();
    for first in operands {
        let (negated, test) = if let Bool::Not(test) = first { (true, &**test) } else { (false, first) };
        let operator = if (operator == Operator::And) == negated { Operator::Or } else { Operator::And };
        let (subject, test) = subject(test, operator).unzip();
        let is_own = |group: &&mut Group<'_>| {
            subject.is_some() && group.negated == negated && is_same(&group.subject, &subject)
        };
        match groups.iter_mut().find(is_own) {
            Some(group) => group.tests.extend(test),
            None => groups.push(Group { subject, negated, operator, tests: Vec::from_iter(test), first }),
        }
    }
    groups
}

/// The literals 0 and -0 are equal but can give different results, so the spellings must match too.
pub(super) fn is_same<T: PartialEq + std::fmt::Debug>(one: &T, other: &T) -> bool {
    one == other && format!("{one:?}") == format!("{other:?}")
}

/// An operand's subject, and the test that is made of it.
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
            // In `a = 1 and a = 2`, each test may hold for a different node.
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

/// Whether the path is like `@a` or `../@a`, and so has at most one node.
fn is_one_attribute(start: &Nodes, steps: &[Step]) -> bool {
    let [before @ .., last] = steps else { return false };
    *start == Nodes::Context
        && before.iter().all(|step| step.axis == Axis::Parent)
        && last.axis == Axis::Attribute
        && matches!(&last.test, NodeTest::Name(name) if name.is_exact())
}

/// Tests against literals, each with its literal in SQL.
type Tests<'a> = Vec<(&'a Bool, Expr)>;

/// A group's tests of `value`. The `=` tests of an `or` become one `IN`
/// list, and so do the `!=` tests of an `and`.
pub(crate) fn against_literals(sql: &mut Builder, value: Expr, operator: Operator, tests: Tests<'_>) -> Expr {
    let listed = if operator == Operator::Or { Comparison::Equal } else { Comparison::NotEqual };
    let (list, others): (Vec<_>, Vec<_>) = tests.into_iter().partition(
        |(test, _)| matches!(test, Bool::CompareTexts(how, ..) | Bool::CompareNumbers(how, ..) if *how == listed),
    );
    let in_list = |sql: &Builder, value, list: Tests<'_>| {
        let list = Expr::Chain(Operator::Comma, list.into_iter().map(|(_, literal)| literal).collect());
        let is_in = phrase("{0} IN ({1})", [sql.unindexed(value), list]);
        if operator == Operator::Or { is_in } else { not(is_in) }
    };
    if others.is_empty() {
        return in_list(sql, value, list);
    }
    let (binding, [value]) = sql.bind([value]);
    let mut conditions = Vec::from_iter((!list.is_empty()).then(|| in_list(sql, value.clone(), list)));
    conditions.extend(others.into_iter().map(|(test, literal)| match *test {
        Bool::Match(how, ..) => matches(sql, how, [value.clone(), literal]),
        Bool::CompareTexts(how, ..) => compare_texts(sql, how, sql.unindexed(value.clone()), literal),
        Bool::CompareNumbers(how, ..) => compare_numbers(how, value.clone(), literal),
        _ => unreachable!("only comparisons have a value as their subject"),
    }));
    binding.around(Expr::chain(operator, conditions))
}
