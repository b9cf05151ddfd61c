//! String expressions.

use super::Translator;
use super::hoist::Reduction;
use crate::translate::optimize::window::decorrelation_domain;

use crate::translate::relation::{SqlContext, SqlNodes, positions, properties};
use crate::translate::scalar::{arithmetic, casts, strings};
use crate::translate::sql::{Expr, Operator, SqlType, Template, form, word};
use crate::xpath::plan::{Nodes, Number, Predicate, Property, Rounding, Text, Window};
use crate::xpath::with_stack;

impl Translator<'_> {
    pub(super) fn text(&mut self, text: &Text, cx: &SqlContext) -> Expr {
        let dialect = self.sql.dialect;
        let expr = with_stack(|| match text {
            Text::Literal(literal) => self.sql.data(literal),
            Text::Of(property, nodes) => self.property_of_first(*property, nodes, cx, Some("''")),
            Text::FromNumber(number) => {
                let number = self.numeric(number, cx, None);
                arithmetic::format(self.sql, number)
            }
            Text::FromBool(test) => {
                form("CASE WHEN {0} THEN 'true' ELSE 'false' END", [self.boolean(test, cx)])
            }
            Text::Concat(parts) => {
                Expr::chain(Operator::Concatenate, parts.iter().map(|part| self.text(part, cx)).collect())
            }
            Text::Before(text, mark) => self.call(dialect.substring_before, [text, mark], cx),
            Text::After(text, mark) => self.call(dialect.substring_after, [text, mark], cx),
            Text::Substring { text, start, length } => {
                let text = self.text(text, cx);
                let start = self.numeric(&rounded(start), cx, None);
                let length = length.as_ref().map(|length| self.numeric(&rounded(length), cx, None));
                strings::substring(self.sql, text, start, length)
            }
            Text::NormalizeSpace(text) => {
                let text = self.text(text, cx);
                strings::normalize_space(self.sql, text)
            }
            Text::Translate { text, from, to } => {
                if let (Text::Literal(from), Text::Literal(to), false) =
                    (&**from, &**to, dialect.has_translate)
                    && let Some(replacements) = strings::replacements(from, to)
                {
                    let text = self.text(text, cx);
                    return strings::replace_each(self.sql, text, replacements);
                }
                self.call(dialect.translate, [text, from, to], cx)
            }
            Text::LowerCase(text) => self.call(dialect.lower_case, [text], cx),
            Text::UpperCase(text) => self.call(dialect.upper_case, [text], cx),
            Text::Join { nodes, separator } => self.string_join(nodes, separator, cx),
            Text::JoinItems(sequence, separator) => self.join_items(sequence, separator, cx),
            Text::Variable(variable) => self.value_of(*variable),
            Text::First(sequence) if sequence.is_one() => self.first_item(sequence, cx),
            Text::First(sequence) => self.first_item(sequence, cx).or_else(word("''")),
            Text::Replace { text, pattern, replacement } => self.replace(text, pattern, replacement, cx),
            Text::Cast { to, text, node } => {
                let (text, node) = (self.text(text, cx), node.and_then(|node| self.at(node).node));
                casts::cast(self.sql, *to, text, node.map(|node| node.order))
            }
            Text::Instant(date) => {
                let date = self.text(date, cx);
                casts::instant(self.sql, date)
            }
        });
        self.sql.shallow(expr)
    }

    /// A function of strings that is one template.
    fn call<const N: usize>(&mut self, template: Template, texts: [&Text; N], cx: &SqlContext) -> Expr {
        let arguments = texts.map(|text| self.text(text, cx));
        self.sql.apply(template, arguments)
    }

    /// A property of the first node in document order. For no node it is the SQL `default`, or NULL.
    pub(super) fn property_of_first(
        &mut self,
        property: Property,
        nodes: &Nodes,
        cx: &SqlContext,
        default: Option<&'static str>,
    ) -> Expr {
        let (reads_values, empty) = (property == Property::StringValue, word(default.unwrap_or("NULL")));
        self.reduce(nodes, cx, Reduction { reads_values, of: SqlType::Text, empty }, |this, nodes, cx| {
            let set = this.first(nodes, cx);
            let value = properties::property(this.sql, property, &set.node);
            match default {
                _ if set.is_outer() => value,
                Some(default) => set.scalar(value).or_else(word(default)),
                None => set.scalar(value),
            }
        })
    }

    /// The first node in document order. On a sideways step it is asked for by a positional
    /// predicate, which can be decorrelated.
    fn first(&mut self, nodes: &Nodes, cx: &SqlContext) -> SqlNodes {
        if let (Some([step]), Some(node)) = (nodes.relative_steps(), &cx.node)
            && decorrelation_domain(node, step.axis).is_some()
        {
            let mut step = step.clone();
            step.predicates
                .push(Predicate::Window(Window { from_end: step.axis.is_reverse(), ..Window::FIRST }));
            return self.nodes(&Nodes::relative(&[step]), cx);
        }
        let set = self.nodes(nodes, cx);
        positions::first(self.sql, set)
    }

    /// `string-join()`. It is hoisted only with a literal separator, which cannot depend on the context.
    fn string_join(&mut self, nodes: &Nodes, separator: &Text, cx: &SqlContext) -> Expr {
        let (is_literal, separator) = (matches!(separator, Text::Literal(_)), self.text(separator, cx));
        let (binding, [separator]) = self.sql.bind([separator]);
        let join = |this: &mut Self, nodes: &Nodes, cx: &SqlContext| {
            let set = this.nodes(nodes, cx);
            let rows = properties::values_in_order(this.sql, set);
            this.sql.aggregate(rows, |sql, text| form(sql.dialect.string_join, [text, separator]))
        };
        binding.around(match is_literal {
            true => self.reduce(nodes, cx, Reduction::of_values(SqlType::Text, word("''")), join),
            false => join(self, nodes, cx),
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
