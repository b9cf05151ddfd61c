//! The element and attribute names that an XPath tests for.

use super::error::Span;
use super::plan::{Axis, NameTest};
use super::syntax::{Form, Start, Syntax, TestSyntax};
use super::{Bindings, parser};

pub(crate) struct NameUse {
    /// `None` where any namespace matches.
    pub uri: Option<String>,
    pub local: String,
    pub is_attribute: bool,
    /// Where the name, with its prefix, stands in the XPath.
    pub span: Span,
}

/// In the order written. An XPath that does not compile has none.
pub(crate) fn names_used(xpath: &str, bindings: &Bindings) -> Vec<NameUse> {
    let Ok(syntax) = parser::parse(xpath) else { return Vec::new() };
    let (mut names, mut unvisited): (_, Vec<&Syntax<'_>>) = (Vec::new(), vec![&syntax]);
    while let Some(syntax) = unvisited.pop() {
        match &syntax.form {
            Form::Literal(_) | Form::Number(_) | Form::Variable(_) => {}
            Form::Call(_, parts) | Form::Operation(_, parts) => unvisited.extend(parts),
            Form::Negate(operand) => unvisited.push(operand),
            Form::Filter(input, predicates) => unvisited.extend(predicates.iter().chain([&**input])),
            Form::Path(start, steps) => {
                if let Start::From(input) = start {
                    unvisited.push(input);
                }
                for step in steps {
                    unvisited.extend(&step.predicates);
                    if let TestSyntax::Name(name, span) = &step.test
                        && step.axis != Axis::Namespace
                        && let Ok(NameTest { uri, local: Some(local) }) = bindings.name_test(name, span)
                    {
                        names.push(NameUse {
                            uri,
                            local,
                            is_attribute: step.axis == Axis::Attribute,
                            span: span.clone(),
                        });
                    }
                }
            }
        }
    }
    names.sort_by_key(|name| name.span.start);
    names
}
