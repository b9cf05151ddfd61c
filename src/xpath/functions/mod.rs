//! The function library: names, argument counts and types.

mod definitions;
mod patterns;
mod sequences;

use super::error::{Span, XPathError, nearest};
use super::lexer::braced;
use super::plan::*;
use super::planner::{Planned, Planner};
use super::syntax::Syntax;

const FUNCTION_NAMESPACE: &str = "http://www.w3.org/2005/xpath-functions";
const SCHEMA_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema";

const MANY: usize = usize::MAX;

/// A name, the least and the most arguments, and how a call is planned.
type Function = (&'static str, usize, usize, fn(&Call<'_>) -> Planned<Expr>);

const FUNCTIONS: &[Function] = &[
    ("last", 0, 0, |call| Ok(Expr::Number(call.planner.last()))),
    ("position", 0, 0, |call| Ok(Expr::Number(call.planner.position()))),
    ("count", 1, 1, sequences::count),
    ("id", 1, 1, |call| {
        call.planner.require_node(call.span)?;
        let tokens = match call.argument(0)? {
            Expr::Nodes(nodes) => Strings::Each(nodes),
            Expr::Sequence(items) => {
                Strings::One(Text::JoinItems(items.strings(), Text::Literal(" ".into()).into()))
            }
            other => Strings::One(other.into_text()),
        };
        Ok(Expr::Nodes(Nodes::Id(tokens.into())))
    }),
    ("local-name", 0, 1, |call| call.property(Property::LocalName)),
    ("namespace-uri", 0, 1, |call| call.property(Property::NamespaceUri)),
    ("name", 0, 1, |call| call.property(Property::Name)),
    ("string", 0, 1, |call| Ok(Expr::Text(*call.text(0)?))),
    ("concat", 2, MANY, |call| {
        let parts = (0..call.arguments.len()).map(|index| Ok(*call.text(index)?));
        Ok(Expr::Text(Text::Concat(parts.collect::<Planned<_>>()?)))
    }),
    ("starts-with", 2, 2, |call| call.matching(Match::StartsWith)),
    ("contains", 2, 2, |call| call.matching(Match::Contains)),
    ("substring-before", 2, 2, |call| Ok(Expr::Text(Text::Before(call.text(0)?, call.text(1)?)))),
    ("substring-after", 2, 2, |call| Ok(Expr::Text(Text::After(call.text(0)?, call.text(1)?)))),
    ("substring", 2, 3, |call| {
        let (text, start) = (call.text(0)?, call.number(1)?);
        let length = (call.arguments.len() == 3).then(|| call.number(2)).transpose()?;
        Ok(Expr::Text(Text::Substring { text, start, length }))
    }),
    ("string-length", 0, 1, |call| Ok(Expr::Number(Number::StringLength(call.text(0)?)))),
    ("normalize-space", 0, 1, |call| Ok(Expr::Text(Text::NormalizeSpace(call.text(0)?)))),
    ("translate", 3, 3, |call| {
        Ok(Expr::Text(Text::Translate { text: call.text(0)?, from: call.text(1)?, to: call.text(2)? }))
    }),
    ("boolean", 1, 1, |call| Ok(Expr::Bool(call.test()?))),
    ("not", 1, 1, |call| Ok(Expr::Bool(Bool::Not(call.test()?.into())))),
    ("true", 0, 0, |_| Ok(Expr::Bool(Bool::Literal(true)))),
    ("false", 0, 0, |_| Ok(Expr::Bool(Bool::Literal(false)))),
    ("lang", 1, 1, |call| {
        call.planner.require_node(call.span)?;
        Ok(Expr::Bool(Bool::Lang(call.text(0)?)))
    }),
    ("number", 0, 1, |call| Ok(Expr::Number(*call.number(0)?))),
    ("sum", 1, 2, sequences::sum),
    ("floor", 1, 1, |call| call.rounded(Rounding::Floor)),
    ("ceiling", 1, 1, |call| call.rounded(Rounding::Ceiling)),
    ("round", 1, 2, definitions::round),
    // Beyond XPath 1.0.
    ("ends-with", 2, 2, |call| call.matching(Match::EndsWith)),
    ("lower-case", 1, 1, |call| Ok(Expr::Text(Text::LowerCase(call.text(0)?)))),
    ("upper-case", 1, 1, |call| Ok(Expr::Text(Text::UpperCase(call.text(0)?)))),
    ("string-join", 1, 2, sequences::string_join),
    ("min", 1, 1, |call| sequences::aggregate(call, Aggregate::Min)),
    ("max", 1, 1, |call| sequences::aggregate(call, Aggregate::Max)),
    ("avg", 1, 1, |call| sequences::aggregate(call, Aggregate::Avg)),
    ("exists", 1, 1, |call| Ok(Expr::Bool(sequences::exists(call)?))),
    ("empty", 1, 1, |call| Ok(Expr::Bool(Bool::Not(sequences::exists(call)?.into())))),
    ("distinct-values", 1, 1, |call| Ok(sequences::wrapped(call.sequence(0)?.atomized(), Items::Distinct))),
    ("reverse", 1, 1, |call| Ok(sequences::wrapped(call.sequence(0)?, Items::Reverse))),
    ("data", 0, 1, |call| Ok(call.sequence(0)?.atomized().into_expr())),
    ("root", 0, 1, |call| call.defined("$a ! (/)", vec![Expr::Nodes(*call.first_node()?)])),
    ("path", 0, 1, definitions::path),
    ("abs", 1, 1, |call| Ok(Expr::Number(Number::Abs(call.number(0)?)))),
    ("matches", 2, 3, patterns::matches),
    ("replace", 3, 4, patterns::replace),
    ("tokenize", 1, 3, patterns::tokenize),
    ("xs:string", 1, 1, |call| Ok(call.sequence(0)?.at_most_one("xs:string()").strings().into_expr())),
    ("xs:integer", 1, 1, |call| definitions::cast(call, Cast::Integer)),
    ("xs:decimal", 1, 1, |call| definitions::cast(call, Cast::Decimal)),
    ("xs:double", 1, 1, |call| definitions::cast(call, Cast::Double)),
    ("xs:boolean", 1, 1, |call| definitions::cast(call, Cast::Boolean)),
    ("xs:date", 1, 1, |call| definitions::cast(call, Cast::Date)),
    ("xs:dateTime", 1, 1, |call| definitions::cast(call, Cast::DateTime)),
    ("year-from-date", 1, 1, |call| definitions::date_field(call, Cast::Date, definitions::YEAR)),
    ("month-from-date", 1, 1, |call| definitions::date_field(call, Cast::Date, definitions::MONTH)),
    ("day-from-date", 1, 1, |call| definitions::date_field(call, Cast::Date, definitions::DAY)),
    ("year-from-dateTime", 1, 1, |call| definitions::date_field(call, Cast::DateTime, definitions::YEAR)),
    ("month-from-dateTime", 1, 1, |call| definitions::date_field(call, Cast::DateTime, definitions::MONTH)),
    ("day-from-dateTime", 1, 1, |call| definitions::date_field(call, Cast::DateTime, definitions::DAY)),
    // Not in XPath.
    ("current", 0, 0, |call| Ok(call.planner.current())),
    ("doc", 1, 1, |call| Ok(Expr::Nodes(Nodes::Document(call.text(0)?)))),
    ("doc-name", 0, 1, |call| call.property(Property::DocumentName)),
];

/// The functions and kind tests of XPath 3.1 that are left out, and that people are likely to try.
const UNSUPPORTED_FUNCTIONS: &str = "attribute base-uri codepoints-to-string collection compare contains-token \
    current-date current-dateTime current-time deep-equal doc-available document-node document-uri element \
    encode-for-uri exactly-one for-each format-date format-number has-children head index-of innermost \
    insert-before node-name normalize-unicode outermost parse-xml remove round-half-to-even serialize sort \
    string-to-codepoints subsequence tail unordered zero-or-one";

/// A function's name as [`FUNCTIONS`] has it.
fn listed_name(written: &str) -> String {
    match braced(written) {
        Some((uri, local)) if uri == FUNCTION_NAMESPACE => local.to_owned(),
        Some((uri, local)) if uri == SCHEMA_NAMESPACE => format!("xs:{local}"),
        _ => written.strip_prefix("fn:").unwrap_or(written).to_owned(),
    }
}

pub(super) fn call(
    planner: Planner<'_>,
    written: &str,
    arguments: &[Syntax<'_>],
    span: &Span,
) -> Planned<Expr> {
    let name = &listed_name(written);
    let Some(&(_, least, most, plan)) = FUNCTIONS.iter().find(|function| function.0 == name) else {
        return Err(unknown(name, span.start..span.start + written.len()));
    };
    if !(least..=most).contains(&arguments.len()) {
        let wanted = match (least, most) {
            (0, 0) => "no arguments".to_owned(),
            (1, 1) => "1 argument".to_owned(),
            (_, MANY) => format!("at least {least} arguments"),
            _ if least == most => format!("{least} arguments"),
            _ if least + 1 == most => format!("{least} or {most} arguments"),
            _ => format!("{least} to {most} arguments"),
        };
        return Err(XPathError::new(
            span.clone(),
            format!("{name}() takes {wanted}, not {}", arguments.len()),
        ));
    }
    plan(&Call { planner, name, arguments, span })
}

fn unknown(name: &str, span: Span) -> XPathError {
    let family = match name.split_once(':') {
        _ if name.to_ascii_lowercase().contains("duration") => Some("durations, and so "),
        Some(("xs", _)) => Some("the schema type of "),
        Some(("map", _)) => Some("maps, and so "),
        Some(("array", _)) => Some("arrays, and so "),
        _ => UNSUPPORTED_FUNCTIONS.split(' ').any(|listed| listed == name).then_some(""),
    };
    if let Some(family) = family {
        return XPathError::unsupported(span, &format!("{family}{name}()"));
    }
    if ["key", "generate-id", "system-property", "unparsed-entity-uri"].contains(&name) {
        return XPathError::new(span, format!("{name}() belongs to XSLT, not to XPath"));
    }
    let error = XPathError::new(span, format!("unknown function {name}()"));
    let known = FUNCTIONS.iter().map(|function| function.0).chain(["text", "node", "comment"]);
    match if name == "document" { Some("doc") } else { nearest(name, known) } {
        Some(near) => error.with_hint(format!("did you mean {near}()?")),
        None => error,
    }
}

struct Call<'a> {
    planner: Planner<'a>,
    name: &'a str,
    arguments: &'a [Syntax<'a>],
    span: &'a Span,
}

impl Call<'_> {
    /// An argument that is left out is the context item.
    fn argument(&self, index: usize) -> Planned<Expr> {
        self.arguments.get(index).map_or(Ok(self.planner.context_item()), |syntax| self.planner.expr(syntax))
    }

    fn sequence(&self, index: usize) -> Planned<Sequence> {
        self.argument(index).map(Expr::into_sequence)
    }

    fn test(&self) -> Planned<Bool> {
        self.planner.test(&self.arguments[0])
    }

    /// Nodes of which the first in document order is the argument's first.
    fn nodes(&self) -> Planned<Box<Nodes>> {
        let Some(syntax) = self.arguments.first() else {
            return self.planner.require_node(self.span).map(|()| Nodes::Context.into());
        };
        Ok(match self.planner.node_sequence(syntax, &format!("{}()", self.name))?.into_expr() {
            Expr::Nodes(nodes) => nodes,
            listed => listed.into_sequence().first().into_node_set(),
        }
        .into())
    }

    fn first_node(&self) -> Planned<Box<Nodes>> {
        Ok(Expr::Nodes(*self.nodes()?).into_sequence().first().into_node_set().into())
    }

    /// An argument that is the empty string if it is left out.
    fn optional_text(&self, index: usize) -> Planned<Box<Text>> {
        if index < self.arguments.len() { self.text(index) } else { Ok(Text::Literal(String::new()).into()) }
    }

    fn text(&self, index: usize) -> Planned<Box<Text>> {
        Ok(self.argument(index)?.into_text().into())
    }

    fn number(&self, index: usize) -> Planned<Box<Number>> {
        Ok(self.argument(index)?.into_number().into())
    }

    fn property(&self, property: Property) -> Planned<Expr> {
        Ok(Expr::Text(Text::Of(property, self.nodes()?)))
    }

    fn matching(&self, how: Match) -> Planned<Expr> {
        Ok(Expr::Bool(Bool::Match(how, self.text(0)?, self.text(1)?)))
    }

    fn rounded(&self, rounding: Rounding) -> Planned<Expr> {
        Ok(Expr::Number(Number::Round(rounding, self.number(0)?)))
    }
}
