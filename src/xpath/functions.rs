//! The function library: names, argument counts and types.

use super::error::{Span, XPathError, nearest};
use super::plan::{Aggregate, Bool, Expr, Match, Nodes, Number, Property, Rounding, Strings, Text};
use super::planner::{Planned, Planner};
use super::syntax::Syntax;

const MANY: usize = usize::MAX;

/// A name, the least and the most arguments, and how a call is planned.
type Function = (&'static str, usize, usize, fn(&Call<'_>) -> Planned<Expr>);

const FUNCTIONS: &[Function] = &[
    ("last", 0, 0, |_| Ok(Expr::Number(Number::Last))),
    ("position", 0, 0, |_| Ok(Expr::Number(Number::Position))),
    ("count", 1, 1, |call| Ok(Expr::Number(Number::Count(call.nodes()?)))),
    ("id", 1, 1, |call| {
        let tokens = match call.argument(0)? {
            Expr::Nodes(nodes) => Strings::Each(nodes),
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
    ("boolean", 1, 1, |call| Ok(Expr::Bool(call.argument(0)?.into_bool()))),
    ("not", 1, 1, |call| Ok(Expr::Bool(Bool::Not(call.argument(0)?.into_bool().into())))),
    ("true", 0, 0, |_| Ok(Expr::Bool(Bool::Literal(true)))),
    ("false", 0, 0, |_| Ok(Expr::Bool(Bool::Literal(false)))),
    ("lang", 1, 1, |call| Ok(Expr::Bool(Bool::Lang(call.text(0)?)))),
    ("number", 0, 1, |call| Ok(Expr::Number(*call.number(0)?))),
    ("sum", 1, 1, |call| call.aggregate(Aggregate::Sum)),
    ("floor", 1, 1, |call| call.rounded(Rounding::Floor)),
    ("ceiling", 1, 1, |call| call.rounded(Rounding::Ceiling)),
    ("round", 1, 1, |call| call.rounded(Rounding::Nearest)),
    // Beyond XPath 1.0.
    ("ends-with", 2, 2, |call| call.matching(Match::EndsWith)),
    ("lower-case", 1, 1, |call| Ok(Expr::Text(Text::LowerCase(call.text(0)?)))),
    ("upper-case", 1, 1, |call| Ok(Expr::Text(Text::UpperCase(call.text(0)?)))),
    ("string-join", 1, 2, |call| {
        let nodes = call.nodes()?;
        let separator =
            if call.arguments.len() == 2 { call.text(1)? } else { Text::Literal(String::new()).into() };
        Ok(Expr::Text(Text::Join { nodes, separator }))
    }),
    ("min", 1, 1, |call| call.aggregate(Aggregate::Min)),
    ("max", 1, 1, |call| call.aggregate(Aggregate::Max)),
    ("avg", 1, 1, |call| call.aggregate(Aggregate::Avg)),
    ("doc", 1, 1, |call| Ok(Expr::Nodes(Nodes::Document(call.text(0)?)))),
    ("doc-name", 0, 1, |call| call.property(Property::DocumentName)),
];

/// The functions and kind tests of later versions that people are likely to try.
const LATER_FUNCTIONS: &str = "abs attribute base-uri codepoints-to-string collection compare contains-token \
    current-date current-dateTime current-time data deep-equal distinct-values doc-available document-node \
    document-uri element empty encode-for-uri exactly-one exists for-each format-date format-number has-children \
    head index-of innermost insert-before matches node-name normalize-unicode outermost parse-xml path remove \
    replace reverse root round-half-to-even serialize sort string-to-codepoints subsequence tail tokenize \
    unordered year-from-date zero-or-one";

pub(super) fn call(planner: Planner<'_>, name: &str, arguments: &[Syntax<'_>], span: &Span) -> Planned<Expr> {
    let Some(&(_, least, most, plan)) = FUNCTIONS.iter().find(|function| function.0 == name) else {
        return Err(unknown(name, span.start..span.start + name.len()));
    };
    if !(least..=most).contains(&arguments.len()) {
        let wanted = match (least, most) {
            (0, 0) => "no arguments".to_owned(),
            (1, 1) => "1 argument".to_owned(),
            (_, MANY) => format!("at least {least} arguments"),
            _ if least == most => format!("{least} arguments"),
            _ => format!("{least} or {most} arguments"),
        };
        return Err(XPathError::new(
            span.clone(),
            format!("{name}() takes {wanted}, not {}", arguments.len()),
        ));
    }
    plan(&Call { planner, name, arguments })
}

fn unknown(name: &str, span: Span) -> XPathError {
    let is_later = LATER_FUNCTIONS.split(' ').any(|later| later == name);
    if is_later || name.starts_with("fn:") || name.starts_with("xs:") {
        return XPathError::later_version(span, &format!("{name}()"));
    }
    if ["current", "key", "generate-id", "system-property", "unparsed-entity-uri"].contains(&name) {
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
}

impl Call<'_> {
    /// An argument that is left out is the context node.
    fn argument(&self, index: usize) -> Planned<Expr> {
        self.arguments.get(index).map_or(Ok(Expr::Nodes(Nodes::Context)), |syntax| self.planner.expr(syntax))
    }

    fn nodes(&self) -> Planned<Box<Nodes>> {
        let planned = |syntax| self.planner.nodes(syntax, &format!("{}()", self.name));
        Ok(self.arguments.first().map_or(Ok(Nodes::Context), planned)?.into())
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

    fn aggregate(&self, aggregate: Aggregate) -> Planned<Expr> {
        Ok(Expr::Number(Number::Aggregate(aggregate, self.nodes()?)))
    }

    fn rounded(&self, rounding: Rounding) -> Planned<Expr> {
        Ok(Expr::Number(Number::Round(rounding, self.number(0)?)))
    }
}
