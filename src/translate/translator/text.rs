//! String expressions.

use super::Translator;
use super::hoist::Summary;
use crate::translate::optimize::window::decorrelation_domain;
use crate::translate::relation::positions::{Numbering, keep_window};
use crate::translate::relation::{Relation, SqlContext, properties};
use crate::translate::scalar::{arithmetic, strings};
use crate::translate::sql::{Expr, Operator, SqlType, form, word};
use crate::xpath::plan::{Nodes, Number, Predicate, Property, Rounding, Text, Window};
use crate::xpath::with_stack;

impl Translator<'_> {
    pub(super) fn text(&mut self, text: &Text, context: &SqlContext) -> Expr {
        let dialect = self.sql.dialect;
        let expr = with_stack(|| match text {
            Text::Literal(literal) => self.sql.data(literal),
            Text::Of(property, nodes) => self.property_of_first(*property, nodes, context, Some("''")),
            Text::FromNumber(number) => {
                let number = self.numeric(number, context, None);
                arithmetic::format(self.sql, number)
            }
            Text::FromBool(test) => {
                form("CASE WHEN {0} THEN 'true' ELSE 'false' END", [self.boolean(test, context)])
            }
            Text::Concat(parts) => Expr::chain(
                Operator::Concatenate,
                parts.iter().map(|part| self.text(part, context)).collect(),
            ),
            Text::Before(text, mark) => self.call(dialect.substring_before, [text, mark], context),
            Text::After(text, mark) => self.call(dialect.substring_after, [text, mark], context),
            Text::Substring { text, start, length } => {
                let text = self.text(text, context);
                let start = self.numeric(&rounded(start), context, None);
                let length = length.as_ref().map(|length| self.numeric(&rounded(length), context, None));
                strings::substring(self.sql, text, start, length)
            }
            Text::NormalizeSpace(text) => {
                let text = self.text(text, context);
                strings::normalize_space(self.sql, text)
            }
            Text::Translate { text, from, to } => {
                if let (Text::Literal(from), Text::Literal(to), false) =
                    (&**from, &**to, dialect.has_translate)
                    && let Some(replacements) = strings::replacements(from, to)
                {
                    let text = self.text(text, context);
                    return strings::replace_each(self.sql, text, replacements);
                }
                self.call(dialect.translate, [text, from, to], context)
            }
            Text::LowerCase(text) => self.call(dialect.lower_case, [text], context),
            Text::UpperCase(text) => self.call(dialect.upper_case, [text], context),
            Text::Join { nodes, separator } => self.string_join(nodes, separator, context),
        });
        self.sql.shallow(expr)
    }

    /// A function of strings that is one template.
    fn call<const N: usize>(
        &mut self,
        template: &'static str,
        texts: [&Text; N],
        context: &SqlContext,
    ) -> Expr {
        let arguments = texts.map(|text| self.text(text, context));
        self.sql.apply(template, arguments)
    }

    /// A property of the first node in document order. For no node it is the SQL `default`, or NULL.
    pub(super) fn property_of_first(
        &mut self,
        property: Property,
        nodes: &Nodes,
        context: &SqlContext,
        default: Option<&'static str>,
    ) -> Expr {
        let (reads_values, empty) = (property == Property::StringValue, word(default.unwrap_or("NULL")));
        self.summarize(
            nodes,
            context,
            Summary { reads_values, of: SqlType::Text, empty },
            |this, nodes, context| {
                let set = this.first(nodes, context);
                let value = properties::property(this.sql, property, &set.node);
                match default {
                    _ if set.is_outer() => value,
                    Some(default) => set.scalar(value).or_else(word(default)),
                    None => set.scalar(value),
                }
            },
        )
    }

    /// The first node in document order. On a sideways step it is asked for by a positional
    /// predicate, which can be decorrelated.
    fn first(&mut self, nodes: &Nodes, context: &SqlContext) -> Relation {
        if let (Some([step]), Some(node)) = (nodes.relative_steps(), &context.node)
            && decorrelation_domain(node, step.axis).is_some()
        {
            let mut step = step.clone();
            step.predicates
                .push(Predicate::Window(Window { from_end: step.axis.is_reverse(), ..Window::FIRST }));
            return self.nodes(&Nodes::relative(&[step]), context);
        }
        let set = self.nodes(nodes, context);
        if set.single {
            set
        } else {
            keep_window(self.sql, set, Window::FIRST, Numbering::Whole { reverse: false })
        }
    }

    /// `string-join()`. It is hoisted only with a literal separator, which cannot depend on the context.
    fn string_join(&mut self, nodes: &Nodes, separator: &Text, context: &SqlContext) -> Expr {
        let (is_literal, separator) = (matches!(separator, Text::Literal(_)), self.text(separator, context));
        let (binding, [separator]) = self.sql.bind([separator]);
        let join = |this: &mut Self, nodes: &Nodes, context: &SqlContext| {
            let set = this.nodes(nodes, context);
            let rows = properties::values_in_order(this.sql, set);
            this.sql.aggregate(rows, |sql, text| form(sql.dialect.string_join, [text, separator]))
        };
        binding.around(match is_literal {
            true => self.summarize(nodes, context, Summary::of_values(SqlType::Text, word("''")), join),
            false => join(self, nodes, context),
        })
    }
}

/// `round()` of the number, folded if it is a literal.
fn rounded(number: &Number) -> Number {
    match number {
        Number::Literal(literal) => Number::Literal(Rounding::Nearest.apply(*literal)),
        _ => Number::Round(Rounding::Nearest, number.clone().into()),
    }
}
