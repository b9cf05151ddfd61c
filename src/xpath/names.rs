//! The names of elements, attributes and documents that an XPath asks for.

use super::error::Span;
use super::plan::{Axis, Expr, NameTest, Text};
use super::syntax::{Form, Start, StepSyntax, Syntax, TestSyntax};
use super::{Bindings, parser};

#[derive(Default)]
pub(crate) struct NamesUsed {
    /// In the order written.
    pub nodes: Vec<NameUse>,
    /// The arguments of `doc()` that are known beforehand.
    pub documents: Vec<String>,
}

pub(crate) struct NameUse {
    /// `None` where any namespace matches.
    pub uri: Option<String>,
    pub local: String,
    pub is_attribute: bool,
    /// What the node's parent has to be.
    pub parent: Known,
    /// Where the name, with its prefix, stands in the XPath.
    pub span: Span,
}

/// What the XPath alone tells of a node.
#[derive(Clone)]
pub(crate) enum Known {
    Nothing,
    Document,
    /// By its local name.
    Element(String),
}

/// An XPath that does not compile has none.
pub(crate) fn names_used(xpath: &str, bindings: &Bindings, context: Known) -> NamesUsed {
    let mut names = NamesUsed::default();
    let Ok(syntax) = parser::parse(xpath) else { return names };
    let mut unvisited = vec![(&syntax, context)];
    while let Some((syntax, context)) = unvisited.pop() {
        match &syntax.form {
            Form::Literal(_) | Form::Number(_) | Form::Variable(_) => {}
            Form::Call(_, parts) | Form::Operation(_, parts) => {
                names.documents.extend(document_name(syntax, bindings));
                unvisited.extend(parts.iter().map(|part| (part, context.clone())));
            }
            Form::Negate(operand) => unvisited.push((operand, context)),
            Form::Filter(input, predicates) => {
                unvisited.push((input, context));
                unvisited.extend(predicates.iter().map(|predicate| (predicate, Known::Nothing)));
            }
            Form::Path(start, steps) => {
                let mut here = match start {
                    Start::Root => Known::Document,
                    Start::Context => context,
                    Start::From(input) => {
                        unvisited.push((input, context));
                        if matches!(input.form, Form::Call("doc", _)) {
                            Known::Document
                        } else {
                            Known::Nothing
                        }
                    }
                };
                for step in steps {
                    let used = name_used(step, bindings, here);
                    here = match &used {
                        Some(used) if !used.is_attribute => Known::Element(used.local.clone()),
                        _ => Known::Nothing,
                    };
                    names.nodes.extend(used);
                    unvisited.extend(step.predicates.iter().map(|predicate| (predicate, here.clone())));
                }
            }
        }
    }
    names.nodes.sort_by_key(|name| name.span.start);
    names
}

fn name_used(step: &StepSyntax<'_>, bindings: &Bindings, from: Known) -> Option<NameUse> {
    let TestSyntax::Name(name, span) = &step.test else { return None };
    let NameTest { uri, local } =
        bindings.name_test(name, span).ok().filter(|_| step.axis != Axis::Namespace)?;
    let is_attribute = step.axis == Axis::Attribute;
    let parent = if is_attribute || step.axis == Axis::Child { from } else { Known::Nothing };
    Some(NameUse { uri, local: local?, is_attribute, parent, span: span.clone() })
}

fn document_name(call: &Syntax<'_>, bindings: &Bindings) -> Option<String> {
    let Form::Call("doc", arguments) = &call.form else { return None };
    match arguments.first()?.form {
        Form::Literal(name) => Some(name.to_owned()),
        Form::Variable(variable) => match bindings.variables.get(variable)? {
            Expr::Text(Text::Literal(name)) => Some(name.clone()),
            _ => None,
        },
        _ => None,
    }
}
