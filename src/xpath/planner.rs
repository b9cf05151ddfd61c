//! A syntax tree to a typed plan.

use std::cell::Cell;

use super::bindings::Bindings;
use super::error::{Span, XPathError};
use super::plan::*;
use super::scope::Scope;
use super::sequence::MOST_IN_RANGE;
use super::syntax::{Form, Operator, Start, StepSyntax, Syntax, TestSyntax};
use super::{failure, functions, rewrite, with_stack};

pub(super) type Planned<T> = Result<T, XPathError>;

/// Plans a whole XPath.
pub(super) fn plan(syntax: &Syntax<'_>, bindings: &Bindings) -> Planned<Expr> {
    let size = Size::default();
    let planner = Planner { bindings, size: &size, scope: Scope::OUTERMOST };
    Ok(planner.expr(syntax)?.captured(VariableId::CURRENT))
}

/// Counts of syntax nodes, which keep a plan from growing exponentially through copies of its parts.
#[derive(Default)]
pub(super) struct Size {
    /// All that have been planned or copied.
    pub total: Cell<usize>,
    pub copied: Cell<usize>,
}

impl Size {
    const MOST_COPIED: usize = 1500;

    /// Accounts for a copy, or returns false if that would pass the limit.
    pub(super) fn copy(&self, nodes: usize) -> bool {
        let fits = self.copied.get() + nodes <= Self::MOST_COPIED;
        if fits {
            [&self.total, &self.copied].into_iter().for_each(|count| count.update(|count| count + nodes));
        }
        fits
    }
}

#[derive(Clone, Copy)]
pub(super) struct Planner<'a> {
    pub bindings: &'a Bindings,
    pub size: &'a Size,
    pub scope: Scope<'a>,
}

impl Planner<'_> {
    pub(super) fn expr(self, syntax: &Syntax<'_>) -> Planned<Expr> {
        let is_literal = matches!(syntax.form, Form::Literal(_) | Form::Number(_));
        self.size.total.update(|total| total + usize::from(!is_literal));
        with_stack(|| {
            Ok(match &syntax.form {
                Form::Literal(text) => Expr::Text(Text::Literal(text.clone())),
                Form::Number(number) => Expr::Number(Number::Literal(*number)),
                Form::Variable(name) => self.variable(name, &syntax.span)?,
                Form::Call(name, arguments) => functions::call(self, name, arguments, &syntax.span)?,
                Form::Negate(operand) => Expr::Number(rewrite::negate(self.number(operand)?)),
                Form::Operation(operator, operands) => self.operation(*operator, operands, &syntax.span)?,
                Form::Filter(input, predicates) => self.filter(self.expr(input)?, predicates)?,
                Form::Path(start, steps) => self.path(start, steps, &syntax.span)?,
                Form::Bind(binder, name, parts) => self.bind(*binder, name, parts)?,
            })
        })
    }

    /// The plan, and what a copy of it adds to the [`Size`].
    pub(super) fn weighed(self, syntax: &Syntax<'_>) -> Planned<(Expr, usize)> {
        let before = self.size.total.get();
        Ok((self.expr(syntax)?, self.size.total.get() - before))
    }

    pub(super) fn sequence(self, syntax: &Syntax<'_>) -> Planned<Sequence> {
        Ok(self.expr(syntax)?.into_sequence())
    }

    /// Plans an operand that must be nodes, since no other type converts to them. `user` names
    /// the function or operator that needs it, for the error.
    pub(super) fn node_sequence(self, syntax: &Syntax<'_>, user: &str) -> Planned<Sequence> {
        match self.expr(syntax)? {
            Expr::Sequence(sequence) if sequence.is_empty() => Ok(ItemType::Node.of(Items::Empty)),
            nodes if nodes.item_type() == ItemType::Node => Ok(nodes.into_sequence()),
            other => {
                let message = format!("{user} needs a node-set, and this is a {}", other.type_name());
                Err(XPathError::new(syntax.span.clone(), message))
            }
        }
    }

    pub(super) fn nodes(self, syntax: &Syntax<'_>, user: &str) -> Planned<Nodes> {
        Ok(self.node_sequence(syntax, user)?.into_node_set())
    }

    /// An operand of arithmetic.
    fn number(self, syntax: &Syntax<'_>) -> Planned<Number> {
        match self.expr(syntax)? {
            date if date.item_type().is_date() => {
                Err(XPathError::unsupported(syntax.span.clone(), "durations, and so arithmetic on dates")
                    .with_hint(
                        "compare dates with < and >, or take them apart with year-from-date() and its like",
                    ))
            }
            other => Ok(other.into_number()),
        }
    }

    /// An expression whose truth alone matters.
    pub(super) fn test(self, syntax: &Syntax<'_>) -> Planned<Bool> {
        self.for_truth(syntax).map(Expr::into_bool)
    }

    /// As `expr`, but false may stand for no value.
    fn for_truth(self, syntax: &Syntax<'_>) -> Planned<Expr> {
        if let Form::Operation(Operator::CompareValues(comparison), operands) = &syntax.form {
            return with_stack(|| self.test_values(*comparison, operands, &syntax.span)).map(Expr::Bool);
        }
        match self.expr(syntax)? {
            date if date.item_type().is_date() => {
                Err(XPathError::new(syntax.span.clone(), "a date is neither true nor false")
                    .with_hint("compare it, or test it with exists()"))
            }
            other => Ok(other),
        }
    }

    fn operation(self, operator: Operator, operands: &[Syntax<'_>], span: &Span) -> Planned<Expr> {
        let tests = || operands.iter().map(|operand| self.test(operand)).collect::<Planned<_>>();
        let number = |index: usize| self.number(&operands[index]);
        let set = |index: usize, user| self.nodes(&operands[index], user).map(Box::new);
        Ok(match operator {
            Operator::Or => Expr::Bool(Bool::Or(tests()?)),
            Operator::And => Expr::Bool(Bool::And(tests()?)),
            Operator::Union => {
                let sets = operands.iter().map(|operand| self.nodes(operand, "the operator |"));
                Expr::Nodes(Nodes::Union(sets.collect::<Planned<_>>()?))
            }
            Operator::Intersect => Expr::Nodes(Nodes::Intersect(set(0, "intersect")?, set(1, "intersect")?)),
            Operator::Except => Expr::Nodes(Nodes::Except(set(0, "except")?, set(1, "except")?)),
            Operator::Compare(comparison) => Expr::Bool(self.compare(comparison, operands, span)?),
            Operator::CompareValues(comparison) => self.compare_values(comparison, operands, span)?,
            Operator::CompareOrder(comparison) => self.compare_order(comparison, operands)?,
            Operator::Compute(operator) => {
                Expr::Number(rewrite::arithmetic(operator, number(0)?, number(1)?))
            }
            Operator::IntegerDivide => {
                let quotient = rewrite::arithmetic(Arithmetic::Divide, number(0)?, number(1)?);
                Expr::Number(Number::Round(
                    Rounding::Truncate,
                    Number::Finite("idiv", quotient.into()).into(),
                ))
            }
            Operator::Plus => Expr::Number(number(0)?),
            Operator::Concat => {
                let parts = operands.iter().map(|operand| Ok(self.expr(operand)?.into_text()));
                Expr::Text(Text::Concat(parts.collect::<Planned<_>>()?))
            }
            Operator::Range => self.range(operands, span)?.into_expr(),
            Operator::Comma => {
                let (of, mut parts) = self.of_one_type(operands)?;
                parts.retain(|part| !part.is_empty());
                if parts.len() > 1 {
                    of.of(Items::Concat(parts))
                } else {
                    parts.pop().unwrap_or(of.of(Items::Empty))
                }
                .into_expr()
            }
            Operator::If => {
                let (test, (of, mut branches)) =
                    (self.test(&operands[0])?, self.of_one_type(&operands[1..])?);
                let is_empty = branches.iter().all(Sequence::is_empty);
                of.of(if is_empty {
                    Items::Empty
                } else {
                    Items::If(test, branches.remove(0), branches.remove(0))
                })
                .into_expr()
            }
            Operator::Map => self.map(self.sequence(&operands[0])?, &operands[1])?.into_expr(),
            Operator::Step => self.general_step(&operands[0], &operands[1])?,
        })
    }

    /// Plans the parts of one sequence, or the branches of an `if`.
    fn of_one_type(self, parts: &[Syntax<'_>]) -> Planned<(ItemType, Vec<Sequence>)> {
        let (mut common, mut planned) = (None::<ItemType>, Vec::new());
        for part in parts {
            let sequence = self.sequence(part)?;
            if !sequence.is_empty() {
                let so_far = common.unwrap_or(sequence.of);
                common = Some(so_far.common(sequence.of).ok_or_else(|| {
                    let what =
                        format!("a sequence that mixes {}s and {}s", so_far.name(), sequence.of.name());
                    XPathError::unsupported(part.span.clone(), &what)
                        .with_hint("give the items one type, as with string(a), a/string() or number(a)")
                })?);
            }
            planned.push(sequence);
        }
        let of = common.or(planned.first().map(|part| part.of)).unwrap_or(ItemType::Node);
        Ok((of, planned.into_iter().map(|part| Sequence { of, ..part }).collect()))
    }

    fn range(self, operands: &[Syntax<'_>], span: &Span) -> Planned<Sequence> {
        let end = |syntax: &Syntax<'_>| match self.sequence(syntax)?.first() {
            numbers if numbers.of == ItemType::Number => Ok(numbers),
            other => self.cast(Cast::Integer, other, &syntax.span),
        };
        let range = end(&operands[0])?.map_pairs(end(&operands[1])?, |first, last| {
            Expr::Sequence(ItemType::Number.of(Items::Range(first.into_number(), last.into_number())))
        });
        if range.least_length() > MOST_IN_RANGE as f64 {
            return Err(XPathError::new(span.clone(), failure::LONG_RANGE));
        }
        Ok(range)
    }

    pub(super) fn cast(self, to: Cast, input: Sequence, span: &Span) -> Planned<Sequence> {
        let from = input.of.name();
        to.each(input)
            .ok_or_else(|| XPathError::new(span.clone(), format!("{} cannot convert a {from}", to.name())))
    }

    fn path(self, start: &Start<'_>, steps: &[StepSyntax<'_>], span: &Span) -> Planned<Expr> {
        let start = match (start, steps, self.scope.item) {
            (Start::From(input), ..) => self.nodes(input, "a step")?,
            (
                Start::Context,
                [StepSyntax { axis: Axis::Itself, test: TestSyntax::Kind(NodeTest::Any), predicates }],
                Some(_),
            ) => {
                return self.filter(self.context_item(), predicates);
            }
            (Start::Root, ..) => self.require_node(span).map(|()| Nodes::Root)?,
            (Start::Context, ..) => self.require_node(span).map(|()| Nodes::Context)?,
        };
        let path = steps.iter().try_fold(start, |path, step| {
            let test = match &step.test {
                TestSyntax::Name(name, span) => NodeTest::Name(self.bindings.name_test(name, span)?),
                TestSyntax::Kind(test) => test.clone(),
            };
            let predicates = self.predicates(&step.predicates)?;
            Ok(rewrite::step(path, Step { predicates, ..Step::new(step.axis, test) }))
        });
        path.map(Expr::Nodes)
    }

    /// `input/step`, where the step is any expression. Nodes come in document order, and values as they are.
    fn general_step(self, input: &Syntax<'_>, step: &Syntax<'_>) -> Planned<Expr> {
        let before = self.size.total.get();
        let input = self.node_sequence(input, "a step")?;
        let weight = self.size.total.get() - before;
        let found = self.map(input, step)?;
        if found.of != ItemType::Node {
            return Ok(found.into_expr());
        }
        let joined = rewrite::joined_paths(&found).filter(|paths| self.size.copy(weight * (paths.len() - 1)));
        Ok(Expr::Nodes(match joined {
            Some(paths) if paths.len() > 1 => Nodes::Union(paths),
            Some(mut paths) => paths.remove(0),
            None => found.into_node_set(),
        }))
    }

    fn filter(self, input: Expr, predicates: &[Syntax<'_>]) -> Planned<Expr> {
        if let Expr::Nodes(nodes) = input {
            return Ok(Expr::Nodes(self.predicates(predicates)?.into_iter().fold(nodes, rewrite::filter)));
        }
        let filter = |input, predicate| self.filter_items(input, predicate);
        predicates.iter().try_fold(input.into_sequence(), filter).map(Sequence::into_expr)
    }

    fn predicates(self, predicates: &[Syntax<'_>]) -> Planned<Vec<Predicate>> {
        let (inside, mut planned) = (self.on_each_node(), Vec::new());
        for predicate in predicates {
            planned.extend(rewrite::predicates(inside.predicate(predicate)?));
        }
        Ok(planned)
    }

    /// A number is a test of the position.
    pub(super) fn predicate(self, syntax: &Syntax<'_>) -> Planned<Bool> {
        Ok(match self.for_truth(syntax)? {
            position if position.item_type() == ItemType::Number => {
                let position = position.into_sequence().at_most_one("a predicate of numbers").first_number();
                Bool::CompareNumbers(Comparison::Equal, self.position().into(), position.into())
            }
            other => other.into_bool(),
        })
    }
}
