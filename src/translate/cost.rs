//! Whether an expression can read much of a document, or only what is next to its context node.

use crate::xpath::plan::{Axis, Bool, Nodes, Number, Operand, Predicate, Property, Step, Text};
use crate::xpath::with_stack;

/// `on_leaf` says that the context node's string value is one row.
pub(super) fn is_costly(test: &Bool, on_leaf: bool) -> bool {
    Cost { on_leaf }.test(test)
}

/// The same for steps from an element. `reads_values` is set if their string values are wanted.
pub(super) fn are_costly(steps: &[Step], reads_values: bool) -> bool {
    Cost { on_leaf: false }.steps(steps, reads_values)
}

#[derive(Clone, Copy)]
struct Cost {
    on_leaf: bool,
}

impl Cost {
    fn steps(mut self, steps: &[Step], reads_values: bool) -> bool {
        for step in steps {
            match step.axis {
                Axis::Itself => {}
                Axis::Parent => self.on_leaf = false,
                Axis::Attribute | Axis::Namespace => self.on_leaf = true,
                _ => return true,
            }
            let is_costly = |predicate: &Predicate| match predicate {
                Predicate::Test(test) | Predicate::Positional(test) => self.test(test),
                Predicate::Window(_) => false,
            };
            if step.predicates.iter().any(is_costly) {
                return true;
            }
        }
        reads_values && !self.on_leaf
    }

    fn nodes(self, nodes: &Nodes, reads_values: bool) -> bool {
        match nodes {
            Nodes::Context => self.steps(&[], reads_values),
            Nodes::Path { start, steps } if **start == Nodes::Context => self.steps(steps, reads_values),
            // These are worked out once anyway.
            _ => !nodes.needs().is_same_in_document(),
        }
    }

    fn test(self, test: &Bool) -> bool {
        with_stack(|| match test {
            Bool::Literal(_) => false,
            Bool::Exists(nodes) => self.nodes(nodes, false),
            Bool::FromText(text) | Bool::Lang(text) => self.text(text),
            Bool::FromNumber(number) => self.number(number),
            Bool::Not(test) => self.test(test),
            Bool::And(tests) | Bool::Or(tests) => tests.iter().any(|test| self.test(test)),
            Bool::CompareNumbers(_, left, right) => self.number(left) || self.number(right),
            Bool::CompareTexts(_, left, right) | Bool::Match(_, left, right) => {
                self.text(left) || self.text(right)
            }
            Bool::CompareNodes(_, nodes, operand) => {
                self.nodes(nodes, true)
                    || match &**operand {
                        Operand::Text(text) => self.text(text),
                        Operand::Number(number) => self.number(number),
                        Operand::Nodes(nodes) => self.nodes(nodes, true),
                    }
            }
        })
    }

    fn text(self, text: &Text) -> bool {
        with_stack(|| match text {
            Text::Literal(_) => false,
            Text::Of(property, nodes) => self.nodes(nodes, *property == Property::StringValue),
            Text::FromNumber(number) => self.number(number),
            Text::FromBool(test) => self.test(test),
            Text::Concat(parts) => parts.iter().any(|part| self.text(part)),
            Text::Before(left, right) | Text::After(left, right) => self.text(left) || self.text(right),
            Text::Substring { text, start, length } => {
                self.text(text)
                    || self.number(start)
                    || length.as_deref().is_some_and(|length| self.number(length))
            }
            Text::NormalizeSpace(text) | Text::LowerCase(text) | Text::UpperCase(text) => self.text(text),
            Text::Translate { text, from, to } => [text, from, to].iter().any(|text| self.text(text)),
            Text::Join { nodes, separator } => self.nodes(nodes, true) || self.text(separator),
        })
    }

    fn number(self, number: &Number) -> bool {
        with_stack(|| match number {
            Number::Literal(_) | Number::Position | Number::Last => false,
            Number::FromText(text) | Number::StringLength(text) => self.text(text),
            Number::FromBool(test) => self.test(test),
            Number::Count(nodes) => self.nodes(nodes, false),
            Number::Aggregate(_, nodes) => self.nodes(nodes, true),
            Number::Negate(number) | Number::Round(_, number) => self.number(number),
            Number::Arithmetic(_, left, right) => self.number(left) || self.number(right),
        })
    }
}
