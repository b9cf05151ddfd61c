//! The names, documents and comparisons that an XPath uses, each with its place in the text. The
//! command line checks them against the store to explain an empty or surprising answer.

use super::error::Span;
use super::plan::{Axis, Comparison, Expr, NameTest, Text};
use super::syntax::{Form, Operator, Start, StepSyntax, Syntax, TestSyntax};
use super::{Bindings, number, parser, planner};

#[derive(Default)]
pub(crate) struct Usage {
    /// In the order written.
    pub names: Vec<NameUse>,
    /// The arguments of `doc()` that are literals or variables.
    pub documents: Vec<String>,
    pub nan_comparisons: Vec<NanComparison>,
    pub calls_id: bool,
    /// What is known of the nodes that the whole XPath selects.
    pub result: Known,
}

/// A comparison of numbers with a string that is not one, such as `@day >= '2024-01-01'`. It is never true.
pub(crate) struct NanComparison {
    /// The operator, mirrored if need be so that the string is its right operand.
    pub comparison: Comparison,
    pub string: String,
    pub whole: Span,
    /// The operand that is not the string.
    pub other: Span,
    pub other_is_nodes: bool,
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

/// What can be inferred about a node from the XPath alone, without the data.
#[derive(Clone, Default)]
pub(crate) enum Known {
    #[default]
    Nothing,
    Document,
    /// An element with this local name.
    Element(String),
}

impl Usage {
    /// Empty for an XPath that does not compile.
    pub(crate) fn of(xpath: &str, bindings: &Bindings, context: Known) -> Self {
        let mut usage = Self::default();
        let Ok(whole) = parser::parse(xpath) else { return usage };
        let mut unvisited = vec![(&whole, context)];
        while let Some((syntax, context)) = unvisited.pop() {
            match &syntax.form {
                Form::Literal(_) | Form::Number(_) | Form::Variable(_) => {}
                Form::Operation(Operator::Map | Operator::Step, parts) => {
                    unvisited.extend(parts.iter().zip([context, Known::Nothing]));
                }
                Form::Bind(_, _, parts) => unvisited.extend(parts.iter().map(|part| (part, context.clone()))),
                Form::Call(_, parts) | Form::Operation(_, parts) => {
                    usage.documents.extend(document_name(syntax, bindings));
                    usage.nan_comparisons.extend(nan_comparison(syntax, bindings));
                    usage.calls_id |= matches!(syntax.form, Form::Call("id", _));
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
                        usage.names.extend(used);
                        unvisited.extend(step.predicates.iter().map(|predicate| (predicate, here.clone())));
                    }
                    if std::ptr::eq(syntax, &whole) {
                        usage.result = here;
                    }
                }
            }
        }
        usage.names.sort_by_key(|name| name.span.start);
        usage
    }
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
    string_constant(arguments.first()?, bindings)
}

fn nan_comparison(syntax: &Syntax<'_>, bindings: &Bindings) -> Option<NanComparison> {
    let Form::Operation(Operator::Compare(comparison), operands) = &syntax.form else { return None };
    let sides =
        [(*comparison, &operands[0], &operands[1]), (comparison.mirrored(), &operands[1], &operands[0])];
    sides.into_iter().find_map(|(comparison, other, string)| {
        let string = string_constant(string, bindings).filter(|string| number::parse(string).is_nan())?;
        let planned = planner::plan(other, bindings).ok().filter(|planned| !planned.item_type().is_date())?;
        let is_never_true = match comparison {
            Comparison::Equal => matches!(planned, Expr::Number(_)),
            Comparison::NotEqual => false,
            _ => true,
        };
        let (whole, other_is_nodes) = (syntax.span.clone(), matches!(planned, Expr::Nodes(_)));
        is_never_true.then(|| NanComparison {
            comparison,
            string,
            whole,
            other: other.span.clone(),
            other_is_nodes,
        })
    })
}

fn string_constant(syntax: &Syntax<'_>, bindings: &Bindings) -> Option<String> {
    match &syntax.form {
        Form::Literal(string) => Some(string.clone()),
        Form::Variable(variable) => match bindings.variables.get(*variable)? {
            Expr::Text(Text::Literal(string)) => Some(string.clone()),
            _ => None,
        },
        _ => None,
    }
}
