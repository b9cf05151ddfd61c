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
            Self::Sequence(sequence) => sequence.fmt(out),
        }
    }
}

impl Display for VariableId {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match Self::SCRATCH.iter().position(|scratch| scratch == self) {
            Some(index) => write!(out, "${}", ["x", "y"][index]),
            None => write!(out, "$v{}", self.0),
        }
    }
}

impl Display for Pattern {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        write!(out, "{}", self.source)?;
        if self.flags.literal() == Some("") { Ok(()) } else { write!(out, ", {}", self.flags) }
    }
}

impl Aggregate {
    fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Min => "min",
            Self::Max => "max",
            Self::Avg => "avg",
        }
    }
}

impl Display for Sequence {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        with_stack(|| match &*self.items {
            Items::Empty => write!(out, "()"),
            Items::Nodes(nodes) => nodes.fmt(out),
            Items::Text(text) => text.fmt(out),
            Items::Number(number) => number.fmt(out),
            Items::Concat(parts) => list(out, parts, ", "),
            Items::Range(first, last) => infix(out, first, "to", last),
            Items::For { variable, input, body } => write!(out, "(for {variable} in {input} return {body})"),
            Items::Capture(variable, body) => write!(out, "(let {variable} := . return {body})"),
            Items::At(variable, body) => infix(out, variable, "!", body),
            Items::If(test, then, otherwise) => write!(out, "(if ({test}) then {then} else {otherwise})"),
            Items::Distinct(input) => call(out, "distinct-values", &[input]),
            Items::Reverse(input) => call(out, "reverse", &[input]),
            Items::AtMostOne(_, input) => call(out, "zero-or-one", &[input]),
            Items::Words(text) => call(out, "tokenize", &[text]),
            Items::Tokenize(text, pattern) => call(out, "tokenize", &[text, pattern]),
            Items::Aggregate(aggregate, input) => call(out, aggregate.name(), &[input]),
        })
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
            Self::Intersect(left, right) => infix(out, left, "intersect", right),
            Self::Except(left, right) => infix(out, left, "except", right),
            Self::At(variable, nodes) if **nodes == Self::Context => variable.fmt(out),
            Self::At(variable, nodes) if nodes.relative_steps().is_some() => {
                write!(out, "{variable}/{nodes}")
            }
            Self::At(variable, nodes) => infix(out, variable, "!", nodes),
            Self::Sequence(sequence) | Self::Listed(sequence) => sequence.fmt(out),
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
            Self::JoinItems(sequence, separator) => call(out, "string-join", &[sequence, separator]),
            Self::Variable(variable) => variable.fmt(out),
            Self::First(sequence) => call(out, "string", &[sequence]),
            Self::Replace { text, pattern, replacement } => {
                call(out, "replace", &[text, pattern, replacement])
            }
            Self::Cast { to, text, .. } => call(out, to.name().trim_end_matches("()"), &[text]),
            Self::Instant(text) => call(out, "instant", &[text]),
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
            Self::Aggregate(aggregate, nodes) => call(out, aggregate.name(), &[nodes]),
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
            Self::Round(Rounding::Truncate, number) => call(out, "truncate", &[number]),
            Self::Abs(number) => call(out, "abs", &[number]),
            Self::Finite(_, number) => call(out, "finite", &[number]),
            Self::Variable(variable) => variable.fmt(out),
            Self::PositionOf(variable) => call(out, "position", &[variable]),
            Self::SizeOf(variable) => call(out, "last", &[variable]),
            Self::First(sequence) => call(out, "number", &[sequence]),
            Self::Length(sequence) => call(out, "count", &[sequence]),
            Self::Namesakes(nodes) => call(out, "count-namesakes", &[nodes]),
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
            Self::Matches(text, pattern) => call(out, "matches", &[text, pattern]),
            Self::NonEmpty(sequence) => call(out, "exists", &[sequence]),
            Self::CompareItems(comparison, left, right) => infix(out, left, comparison.symbol(), right),
            Self::CompareOrder(Comparison::Equal, left, right) => infix(out, left, "is", right),
            Self::CompareOrder(comparison, left, right) => {
                infix(out, left, &comparison.symbol().repeat(2), right)
            }
        }
    }
}
