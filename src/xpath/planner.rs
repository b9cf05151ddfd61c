//! A syntax tree to a typed plan.

use super::bindings::Bindings;
use super::error::XPathError;
use super::plan::{Bool, Expr, NodeTest, Nodes, Number, Predicate, Step, Text};
use super::syntax::{Form, Operator, Start, StepSyntax, Syntax, TestSyntax};
use super::{convert, functions, rewrite, with_stack};

pub(super) type Planned<T> = Result<T, XPathError>;

#[derive(Clone, Copy)]
pub(super) struct Planner<'a> {
    bindings: &'a Bindings,
    in_predicate: bool,
}

impl<'a> Planner<'a> {
    pub(super) fn new(bindings: &'a Bindings) -> Self {
        Self { bindings, in_predicate: false }
    }

    pub(super) fn expr(self, syntax: &Syntax<'_>) -> Planned<Expr> {
        with_stack(|| {
            Ok(match &syntax.form {
                Form::Literal(text) => Expr::Text(Text::Literal((*text).to_owned())),
                Form::Number(number) => Expr::Number(Number::Literal(*number)),
                Form::Variable(name) => self.bindings.variable(name, &syntax.span)?,
                Form::Call(name, arguments) => functions::call(self, name, arguments, &syntax.span)?,
                Form::Negate(operand) => Expr::Number(rewrite::negate(self.expr(operand)?.into_number())),
                Form::Operation(operator, operands) => self.operation(*operator, operands)?,
                Form::Filter(input, predicates) => {
                    let input = self.nodes(input, "a predicate")?;
                    Expr::Nodes(self.predicates(predicates)?.into_iter().fold(input, rewrite::filter))
                }
                Form::Path(start, steps) => Expr::Nodes(self.path(start, steps)?),
            })
        })
    }

    /// Plans an operand that must be a node-set, since no other type converts to one. `user` names
    /// the function or operator that needs it, for the error.
    pub(super) fn nodes(self, syntax: &Syntax<'_>, user: &str) -> Planned<Nodes> {
        match self.expr(syntax)? {
            Expr::Nodes(nodes) => Ok(nodes),
            other => {
                let message = format!("{user} needs a node-set, and this is a {}", other.type_name());
                Err(XPathError::new(syntax.span.clone(), message))
            }
        }
    }

    fn operation(self, operator: Operator, operands: &[Syntax<'_>]) -> Planned<Expr> {
        let tests =
            || operands.iter().map(|operand| Ok(self.expr(operand)?.into_bool())).collect::<Planned<_>>();
        let side = |index: usize| self.expr(&operands[index]);
        Ok(match operator {
            Operator::Or => Expr::Bool(Bool::Or(tests()?)),
            Operator::And => Expr::Bool(Bool::And(tests()?)),
            Operator::Union => {
                let sets = operands.iter().map(|operand| self.nodes(operand, "the operator |"));
                Expr::Nodes(Nodes::Union(sets.collect::<Planned<_>>()?))
            }
            Operator::Compare(comparison) => {
                Expr::Bool(convert::compare(comparison, side(0)?, side(1)?, self.in_predicate))
            }
            Operator::Compute(operator) => {
                Expr::Number(rewrite::arithmetic(operator, side(0)?.into_number(), side(1)?.into_number()))
            }
        })
    }

    fn path(self, start: &Start<'_>, steps: &[StepSyntax<'_>]) -> Planned<Nodes> {
        let start = match start {
            Start::Root => Nodes::Root,
            Start::Context => Nodes::Context,
            Start::From(input) => self.nodes(input, "a step")?,
        };
        steps.iter().try_fold(start, |path, step| {
            let test = match &step.test {
                TestSyntax::Name(name, span) => NodeTest::Name(self.bindings.name_test(name, span)?),
                TestSyntax::Kind(test) => test.clone(),
            };
            let predicates = self.predicates(&step.predicates)?;
            Ok(rewrite::step(path, Step { predicates, ..Step::new(step.axis, test) }))
        })
    }

    fn predicates(self, predicates: &[Syntax<'_>]) -> Planned<Vec<Predicate>> {
        let inside = Self { in_predicate: true, ..self };
        let mut planned = Vec::new();
        for predicate in predicates {
            planned.extend(rewrite::predicates(inside.expr(predicate)?));
        }
        Ok(planned)
    }
}
