//! The syntax tree: an XPath as written, with its abbreviations spelled out.

use super::error::Span;
use super::plan::{Arithmetic, Axis, Comparison, NodeTest};

#[derive(Debug)]
pub(super) struct Syntax<'a> {
    pub form: Form<'a>,
    pub span: Span,
    /// The height of this subtree. A leaf has 1.
    pub height: usize,
}

#[derive(Debug)]
pub(super) enum Form<'a> {
    Literal(String),
    Number(f64),
    Variable(&'a str),
    Call(&'a str, Vec<Syntax<'a>>),
    Negate(Box<Syntax<'a>>),
    /// Two operands, or more for `or`, `and`, `|` and `||`. `Comma` has any number, `If` three and `Plus` one.
    Operation(Operator, Vec<Syntax<'a>>),
    Filter(Box<Syntax<'a>>, Vec<Syntax<'a>>),
    Path(Start<'a>, Vec<StepSyntax<'a>>),
    /// A variable's name, what it is bound to, and the expression in which it is.
    Bind(Binder, &'a str, Box<[Syntax<'a>; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Binder {
    For,
    Let,
    Some,
    Every,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Or,
    And,
    Compare(Comparison),
    Compute(Arithmetic),
    Union,
    Intersect,
    Except,
    /// `eq`, `lt` and their like.
    CompareValues(Comparison),
    /// `is`, `<<` and `>>`.
    CompareOrder(Comparison),
    IntegerDivide,
    /// The sign.
    Plus,
    Concat,
    Range,
    Comma,
    If,
    /// `!`
    Map,
    /// `/` before something other than an axis step.
    Step,
}

#[derive(Debug)]
pub(super) enum Start<'a> {
    Root,
    Context,
    From(Box<Syntax<'a>>),
}

#[derive(Debug)]
pub(super) struct StepSyntax<'a> {
    pub axis: Axis,
    pub test: TestSyntax<'a>,
    pub predicates: Vec<Syntax<'a>>,
}

#[derive(Debug)]
pub(super) enum TestSyntax<'a> {
    /// As written, with any prefix and wildcard.
    Name(&'a str, Span),
    /// Any other test, which has no prefix to resolve.
    Kind(NodeTest),
}

impl<'a> Syntax<'a> {
    pub(super) fn new(form: Form<'a>, span: Span) -> Self {
        let tallest = |parts: &[Syntax<'_>]| parts.iter().map(|part| part.height).max().unwrap_or(0);
        let below = match &form {
            Form::Literal(_) | Form::Number(_) | Form::Variable(_) => 0,
            Form::Call(_, parts) | Form::Operation(_, parts) => tallest(parts),
            Form::Negate(operand) => operand.height,
            Form::Bind(_, _, parts) => tallest(&**parts),
            Form::Filter(input, predicates) => input.height.max(tallest(predicates)),
            Form::Path(start, steps) => {
                let start = if let Start::From(input) = start { input.height } else { 0 };
                steps.iter().map(|step| tallest(&step.predicates)).fold(start, usize::max)
            }
        };
        Self { form, span, height: below + 1 }
    }
}
