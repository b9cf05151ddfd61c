//! Variables and the context item, and the expressions that bind them: `for`, `let`, `some`, `every`, `!` and
//! predicates on values.

use super::error::{Span, XPathError};
use super::plan::*;
use super::planner::{Planned, Planner};
use super::sequence::MOST_ITERATIONS;
use super::syntax::{Binder, Syntax};
use super::{correlation, failure};

/// What is in scope at a place in the XPath.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    names: Option<&'a Named<'a>>,
    /// The number of the next variable.
    next: u8,
    /// How many times the context node has changed since the start of the XPath.
    pub level: usize,
    /// The variable that `.` stands for, where that is not a node.
    pub item: Option<(VariableId, ItemType)>,
    /// How many times this place is known to be reached.
    iterations: f64,
}

/// A variable with a name. Each use of it is replaced by its value.
struct Named<'a> {
    name: &'a str,
    value: Expr,
    /// What a copy of the value adds to the plan's size.
    weight: usize,
    /// The level at which the value is meant, and the variable that holds that level's context.
    context: (usize, VariableId),
    outer: Option<&'a Named<'a>>,
}

impl Scope<'_> {
    pub(super) const OUTERMOST: Self = Self { names: None, next: 1, level: 0, item: None, iterations: 1.0 };
}

impl Expr {
    /// The same expression with the variable bound to its context, if it reads the variable.
    pub(super) fn captured(self, variable: VariableId) -> Self {
        if !self.needs().reads(variable) {
            return self;
        }
        self.item_type().of(Items::Capture(variable, self.into_sequence())).into_expr()
    }

    /// The same expression with the variable's node as its context.
    fn at(self, variable: VariableId) -> Self {
        if !self.needs().reads_context() {
            return self;
        }
        self.item_type().of(Items::At(variable, self.into_sequence())).into_expr()
    }
}

impl<'a> Planner<'a> {
    pub(super) fn variable(self, name: &str, span: &Span) -> Planned<Expr> {
        let mut all = std::iter::successors(self.scope.names, |named| named.outer);
        let Some(Named { value, weight, context, .. }) = all.find(|named| named.name == name) else {
            return self.bindings.variable(name, span);
        };
        if !self.size.copy(*weight) {
            let message = "the XPath is too large once each variable of a let is replaced by its value";
            return Err(XPathError::new(span.clone(), message).with_hint("bind one item with for instead"));
        }
        Ok(if context.0 == self.scope.level { value.clone() } else { value.clone().at(context.1) })
    }

    /// `current()`
    pub(super) fn current(self) -> Expr {
        let context = Expr::Nodes(Nodes::Context);
        if self.scope.level == 0 { context } else { context.at(VariableId::CURRENT) }
    }

    /// `.`
    pub(super) fn context_item(self) -> Expr {
        self.scope.item.map_or(Expr::Nodes(Nodes::Context), |(variable, of)| of.variable(variable))
    }

    pub(super) fn position(self) -> Number {
        self.scope.item.map_or(Number::Position, |(variable, _)| Number::PositionOf(variable))
    }

    pub(super) fn last(self) -> Number {
        self.scope.item.map_or(Number::Last, |(variable, _)| Number::SizeOf(variable))
    }

    /// Fails unless the context item is a node.
    pub(super) fn require_node(self, span: &Span) -> Planned<()> {
        let Some((_, of)) = self.scope.item else { return Ok(()) };
        Err(XPathError::new(
            span.clone(),
            format!("this needs a context node, and here . is a {}", of.name()),
        )
        .with_hint("name the item instead, as in: for $x in (1, 2) return //a[@n = $x]"))
    }

    /// The planner for a predicate on nodes.
    pub(super) fn on_each_node(self) -> Self {
        Self { scope: Scope { level: self.scope.level + 1, item: None, ..self.scope }, ..self }
    }

    /// A new variable that takes so many items, and the planner for where it is in scope.
    fn with_variable(self, items: f64, span: &Span) -> Planned<(VariableId, Self)> {
        let Scope { next, iterations, .. } = self.scope;
        let (variable, iterations) = (VariableId(next), iterations * items.max(1.0));
        if variable == VariableId::SCRATCH[0] {
            let message = format!("more than {} variables and loops nest, which is the limit", next - 1);
            return Err(XPathError::new(span.clone(), message));
        }
        if iterations > MOST_ITERATIONS as f64 {
            return Err(XPathError::new(span.clone(), failure::LONG_LOOP));
        }
        Ok((variable, Self { scope: Scope { next: next + 1, iterations, ..self.scope }, ..self }))
    }

    /// Plans `body` with a name for a value. `weight` is what a copy of that adds to the plan's size.
    pub(super) fn with_let(
        self,
        (name, value, weight): (&str, Expr, usize),
        span: &Span,
        body: &dyn Fn(Planner<'_>) -> Planned<Expr>,
    ) -> Planned<Expr> {
        let (context, inside) = self.with_variable(1.0, span)?;
        let named =
            Named { name, value, weight, context: (self.scope.level, context), outer: self.scope.names };
        Ok(body(inside.knowing(&named))?.captured(context))
    }

    fn knowing(self, named: &'a Named<'a>) -> Self {
        Self { scope: Scope { names: Some(named), ..self.scope }, ..self }
    }

    pub(super) fn bind(self, binder: Binder, name: &str, [value, body]: &[Syntax<'_>; 2]) -> Planned<Expr> {
        let (planned, weight) = self.weighed(value)?;
        if binder == Binder::Let {
            return self.with_let((name, planned, weight), &value.span, &|inside| inside.expr(body));
        }
        let input = planned.into_sequence();
        let (variable, inside) = self.with_variable(input.least_length(), &value.span)?;
        // The empty sequence suits every type.
        let value =
            if input.is_empty() { Expr::Sequence(input.clone()) } else { input.of.variable(variable) };
        let named =
            Named { name, value, weight: 0, context: (self.scope.level, variable), outer: self.scope.names };
        let inside = inside.knowing(&named);
        if binder == Binder::For {
            return Ok(input.for_each(variable, inside.sequence(body)?).into_expr());
        }
        let before = self.size.total.get();
        let test = inside.test(body)?;
        let some = |input: Sequence, test| Bool::NonEmpty(input.filter(variable, test));
        Ok(Expr::Bool(match binder {
            Binder::Every => Bool::Not(some(input, Bool::Not(test.into())).into()),
            _ => {
                let narrowed = correlation::narrowed_by_key(&input, variable, &test);
                some(
                    narrowed
                        .filter(|_| self.size.copy(weight + self.size.total.get() - before))
                        .unwrap_or(input),
                    test,
                )
            }
        }))
    }

    /// Plans an expression with each item of `input` as the context item, and gives that item's variable.
    fn on_each_item(
        self,
        input: &Sequence,
        span: &Span,
        body: impl FnOnce(Self) -> Planned<Expr>,
    ) -> Planned<(VariableId, Expr)> {
        let (variable, mut inside) = self.with_variable(input.least_length(), span)?;
        if input.of == ItemType::Node {
            return Ok((variable, body(inside.on_each_node())?.at(variable)));
        }
        inside.scope.item = Some((variable, input.of));
        Ok((variable, body(inside)?))
    }

    /// `input ! body`
    pub(super) fn map(self, input: Sequence, body: &Syntax<'_>) -> Planned<Sequence> {
        let (variable, body) = self.on_each_item(&input, &body.span, |inside| inside.expr(body))?;
        Ok(input.for_each(variable, body.into_sequence()))
    }

    /// `input[predicate]`, where the input is not a node-set.
    pub(super) fn filter_items(self, input: Sequence, predicate: &Syntax<'_>) -> Planned<Sequence> {
        let plan = |inside: Self| inside.predicate(predicate).map(Expr::Bool);
        let (variable, test) = self.on_each_item(&input, &predicate.span, plan)?;
        Ok(input.filter(variable, test.into_bool()))
    }
}
