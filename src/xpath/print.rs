//! A plan as XPath-like text, for `explain`.

use std::fmt::{Display, Formatter, Result};

use super::plan::*;
use super::{number, with_stack};

fn call(out: &mut Formatter<'_>, name: &str, arguments: &[&dyn Display]) -> Result {
    write!(out, "{name}")?;
    list(out, arguments, ", ")
}

fn list(out: &mut Formatter<'_>, items: &[impl Display], separator: &str) -> Result {
    with_stack(|| {
        write!(out, "(")?;
        for (index, item) in items.iter().enumerate() {
            write!(out, "{}{item}", if index == 0 { "" } else { separator })?;
        }
        write!(out, ")")
    })
}

fn infix(out: &mut Formatter<'_>, left: &dyn Display, operator: &str, right: &dyn Display) -> Result {
    list(out, &[left, right], &format!(" {operator} "))
}

impl Display for Expr {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::Nodes(nodes) => nodes.fmt(out),
            Self::Text(text) => text.fmt(out),
            Self::Number(number) => number.fmt(out),
            Self::Bool(test) => test.fmt(out),
        }
    }
}

impl Display for Nodes {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::Context => write!(out, "."),
            Self::Root => write!(out, "/"),
            Self::Document(name) => call(out, "doc", &[name]),
            Self::Id(tokens) => match &**tokens {
                Strings::One(text) => call(out, "id", &[text]),
                Strings::Each(nodes) => call(out, "id", &[nodes]),
            },
            Self::Path { start, steps } => {
                if !matches!(**start, Self::Context | Self::Root) {
                    start.fmt(out)?;
                }
                steps.iter().enumerate().try_for_each(|(index, step)| {
                    write!(out, "{}{step}", if index == 0 && **start == Self::Context { "" } else { "/" })
                })
            }
            Self::Filter { input, predicates } => {
                call(out, "", &[input])?;
                predicates.iter().try_for_each(|predicate| predicate.fmt(out))
            }
            Self::Union(operands) => list(out, operands, " | "),
        }
    }
}

impl Step {
    /// The axis and the test, without the predicates.
    pub(crate) fn head(&self) -> String {
        match self.axis {
            Axis::Child => self.test.to_string(),
            Axis::Attribute => format!("@{}", self.test),
            Axis::Descendant if self.among_siblings => format!(".//{}", self.test),
            Axis::DescendantAttribute => format!(".//@{}", self.test),
            axis => format!("{}::{}", axis.name(), self.test),
        }
    }
}

impl Display for Step {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "{}", self.head())?;
        self.predicates.iter().try_for_each(|predicate| predicate.fmt(out))
    }
}

impl Display for NodeTest {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::Name(NameTest { uri: None, local: None }) => write!(out, "*"),
            Self::Name(NameTest { uri, local }) => {
                let local = local.as_deref().unwrap_or("*");
                match uri.as_deref() {
                    None => write!(out, "*:{local}"),
                    Some("") => write!(out, "{local}"),
                    Some(uri) => write!(out, "{{{uri}}}{local}"),
                }
            }
            Self::Any => write!(out, "node()"),
            Self::Text => write!(out, "text()"),
            Self::Comment => write!(out, "comment()"),
            Self::Instruction(None) => write!(out, "processing-instruction()"),
            Self::Instruction(Some(target)) => write!(out, "processing-instruction({target:?})"),
        }
    }
}

impl Display for Predicate {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let Window { from_end, skip, take } = match self {
            Self::Test(test) | Self::Positional(test) => return with_stack(|| write!(out, "[{test}]")),
            Self::Window(window) => *window,
        };
        let position = |offset: u64| match offset {
            0 if from_end => "last()".to_owned(),
            _ if from_end => format!("last() - {offset}"),
            _ => (offset + 1).to_string(),
        };
        match take {
            Some(0) => write!(out, "[false()]"),
            Some(1) => write!(out, "[{}]", position(skip)),
            Some(take) => write!(out, "[{} to {}]", position(skip), position(skip + take - 1)),
            None => write!(out, "[{} to {}]", position(skip), if from_end { "1" } else { "last()" }),
        }
    }
}

impl Display for Text {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::Literal(text) => write!(out, "{text:?}"),
            Self::Of(Property::StringValue, nodes) => call(out, "string", &[nodes]),
            Self::Of(Property::Name, nodes) => call(out, "name", &[nodes]),
            Self::Of(Property::LocalName, nodes) => call(out, "local-name", &[nodes]),
            Self::Of(Property::NamespaceUri, nodes) => call(out, "namespace-uri", &[nodes]),
            Self::Of(Property::DocumentName, nodes) => call(out, "doc-name", &[nodes]),
            Self::FromNumber(number) => call(out, "string", &[number]),
            Self::FromBool(test) => call(out, "string", &[test]),
            Self::Concat(parts) => write!(out, "concat").and_then(|()| list(out, parts, ", ")),
            Self::Before(text, part) => call(out, "substring-before", &[text, part]),
            Self::After(text, part) => call(out, "substring-after", &[text, part]),
            Self::Substring { text, start, length: None } => call(out, "substring", &[text, start]),
            Self::Substring { text, start, length: Some(length) } => {
                call(out, "substring", &[text, start, length])
            }
            Self::NormalizeSpace(text) => call(out, "normalize-space", &[text]),
            Self::Translate { text, from, to } => call(out, "translate", &[text, from, to]),
            Self::LowerCase(text) => call(out, "lower-case", &[text]),
            Self::UpperCase(text) => call(out, "upper-case", &[text]),
            Self::Join { nodes, separator } => call(out, "string-join", &[nodes, separator]),
        }
    }
}

impl Display for Number {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::Literal(literal) => write!(out, "{}", number::format(*literal)),
            Self::FromText(text) => call(out, "number", &[text]),
            Self::FromBool(test) => call(out, "number", &[test]),
            Self::Position => write!(out, "position()"),
            Self::Last => write!(out, "last()"),
            Self::Count(nodes) => call(out, "count", &[nodes]),
            Self::Aggregate(Aggregate::Sum, nodes) => call(out, "sum", &[nodes]),
            Self::Aggregate(Aggregate::Min, nodes) => call(out, "min", &[nodes]),
            Self::Aggregate(Aggregate::Max, nodes) => call(out, "max", &[nodes]),
            Self::Aggregate(Aggregate::Avg, nodes) => call(out, "avg", &[nodes]),
            Self::StringLength(text) => call(out, "string-length", &[text]),
            Self::Negate(number) => call(out, "-", &[number]),
            Self::Arithmetic(Arithmetic::Add, left, right) => infix(out, left, "+", right),
            Self::Arithmetic(Arithmetic::Subtract, left, right) => infix(out, left, "-", right),
            Self::Arithmetic(Arithmetic::Multiply, left, right) => infix(out, left, "*", right),
            Self::Arithmetic(Arithmetic::Divide, left, right) => infix(out, left, "div", right),
            Self::Arithmetic(Arithmetic::Modulo, left, right) => infix(out, left, "mod", right),
            Self::Round(Rounding::Floor, number) => call(out, "floor", &[number]),
            Self::Round(Rounding::Ceiling, number) => call(out, "ceiling", &[number]),
            Self::Round(Rounding::Nearest, number) => call(out, "round", &[number]),
        }
    }
}

impl Display for Bool {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::Literal(literal) => write!(out, "{literal}()"),
            Self::Exists(nodes) => nodes.fmt(out),
            Self::FromText(text) => call(out, "boolean", &[text]),
            Self::FromNumber(number) => call(out, "boolean", &[number]),
            Self::Not(test) => call(out, "not", &[test]),
            Self::And(tests) => list(out, tests, " and "),
            Self::Or(tests) => list(out, tests, " or "),
            Self::CompareNumbers(comparison, left, right) => infix(out, left, comparison.symbol(), right),
            Self::CompareTexts(comparison, left, right) => infix(out, left, comparison.symbol(), right),
            Self::CompareNodes(comparison, nodes, operand) => {
                let right: &dyn Display = match &**operand {
                    Operand::Text(text) => text,
                    Operand::Number(number) => number,
                    Operand::Nodes(nodes) => nodes,
                };
                infix(out, nodes, comparison.symbol(), right)
            }
            Self::Match(Match::Contains, text, part) => call(out, "contains", &[text, part]),
            Self::Match(Match::StartsWith, text, part) => call(out, "starts-with", &[text, part]),
            Self::Match(Match::EndsWith, text, part) => call(out, "ends-with", &[text, part]),
            Self::Lang(language) => call(out, "lang", &[language]),
        }
    }
}
