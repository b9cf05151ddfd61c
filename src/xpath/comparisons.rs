//! The comparisons of XPath 3.1 in its XPath 1.0 compatibility mode (section 3.7). Those between the four
//! types of XPath 1.0 are in `convert.rs`.

use super::error::{Span, XPathError};
use super::plan::*;
use super::planner::{Planned, Planner};
use super::syntax::Syntax;
use super::{convert, date, rewrite};

/// Up to this many literals are each compared with a node, which an index can serve. More are hashed.
const MOST_LITERALS: usize = 8;

impl Planner<'_> {
    /// `=`, `<` and their like.
    pub(super) fn compare(
        self,
        comparison: Comparison,
        operands: &[Syntax<'_>],
        span: &Span,
    ) -> Planned<Bool> {
        let [left, right] = [self.expr(&operands[0])?, self.expr(&operands[1])?];
        let is_boolean = matches!(left, Expr::Bool(_)) || matches!(right, Expr::Bool(_));
        let types = [left.item_type(), right.item_type()];
        let [left, right] = [left, right].map(|side| match side {
            Expr::Sequence(_) if is_boolean => Expr::Bool(side.into_bool()),
            other => other,
        });
        if !matches!(left, Expr::Sequence(_)) && !matches!(right, Expr::Sequence(_)) {
            return Ok(convert::compare(comparison, left, right, self.scope.level > 0));
        }
        let sides = [left.into_sequence(), right.into_sequence()];
        let date = types.into_iter().find(|of| of.is_date());
        let [left, right] = match date {
            _ if sides.iter().any(Sequence::is_empty) && !types.contains(&ItemType::Boolean) => {
                return Ok(Bool::Literal(false));
            }
            _ if types.contains(&ItemType::Boolean) => {
                return Err(XPathError::unsupported(
                    span.clone(),
                    "a comparison with a sequence of booleans",
                )
                .with_hint("make it one boolean with boolean(), or test each with 'some'"));
            }
            Some(_) if comparison.is_equality() && types.contains(&ItemType::String) => {
                sides.map(Sequence::strings)
            }
            Some(date) => {
                let [left, right] = sides.map(|side| self.cast(Cast::to_date(date), side, span));
                [left?, right?].map(instants)
            }
            None => return Ok(compare_items(comparison, sides)),
        };
        Ok(compare_alike(comparison, left, right))
    }

    /// The operands of `eq` or its like, as strings or as numbers. A node stands for its string value.
    fn value_operands(self, operands: &[Syntax<'_>], span: &Span) -> Planned<[Sequence; 2]> {
        let operand = |syntax| {
            Ok(match self.expr(syntax)? {
                node @ Expr::Nodes(Nodes::Context) if self.scope.level > 0 => {
                    Expr::Text(node.into_text()).into_sequence()
                }
                other => other.into_sequence().at_most_one("a comparison such as 'eq'"),
            })
        };
        let sides = [operand(&operands[0])?, operand(&operands[1])?];
        let [left, right] = [0, 1].map(|side| match sides[side].of {
            ItemType::Node | ItemType::Untyped => ItemType::String,
            other => other,
        });
        if left != right && !sides.iter().any(Sequence::is_empty) {
            let message =
                format!("'eq' and its like cannot compare a {} with a {}", left.name(), right.name());
            return Err(XPathError::new(span.clone(), message).with_hint(
                "a node counts as a string here; convert it with number() or xs:date(), or compare with = or <",
            ));
        }
        Ok(sides.map(|side| match side.of {
            ItemType::Boolean => side.numbers(),
            ItemType::Date | ItemType::DateTime => instants(side),
            _ => side,
        }))
    }

    /// `eq`, `lt` and their like, which have no value if an operand has none.
    pub(super) fn compare_values(
        self,
        comparison: Comparison,
        operands: &[Syntax<'_>],
        span: &Span,
    ) -> Planned<Expr> {
        let [left, right] = self.value_operands(operands, span)?;
        Ok(left.map_pairs(right, |left, right| Expr::Bool(compare_one(comparison, left, right))).into_expr())
    }

    /// The same where no value counts as false. It is then `=` on at most one item, and can be a join.
    pub(super) fn test_values(
        self,
        comparison: Comparison,
        operands: &[Syntax<'_>],
        span: &Span,
    ) -> Planned<Bool> {
        let sides = self.value_operands(operands, span)?;
        let is_plain = |side: &Sequence| matches!(*side.items, Items::Nodes(_) | Items::Text(_));
        Ok(match sides {
            _ if sides.iter().any(Sequence::is_empty) => Bool::Literal(false),
            [left, right] if left.of == ItemType::Number => compare_alike(comparison, left, right),
            [left, right] if comparison.is_equality() && is_plain(&left) && is_plain(&right) => {
                let [left, right] = [left, right].map(|side| match *side.items {
                    Items::Text(text) => Expr::Text(text),
                    _ => side.into_expr(),
                });
                convert::compare(comparison, left, right, self.scope.level > 0)
            }
            [left, right] => compare_alike(comparison, left.strings(), right.strings()),
        })
    }

    /// `is`, `<<` and `>>`.
    pub(super) fn compare_order(self, comparison: Comparison, operands: &[Syntax<'_>]) -> Planned<Expr> {
        const USER: &str = "a comparison such as 'is'";
        let operand = |index: usize| Ok(self.node_sequence(&operands[index], USER)?.at_most_one(USER));
        let [first, second] = VariableId::SCRATCH;
        let test = Expr::Bool(Bool::CompareOrder(comparison, first, second)).into_sequence();
        Ok(operand(0)?.for_each(first, operand(1)?.for_each(second, test)).into_expr())
    }
}

/// Dates as strings that compare as they do.
fn instants(dates: Sequence) -> Sequence {
    dates.map(|date| {
        Expr::Text(match date.into_text() {
            Text::Literal(literal) => Text::Literal(date::instant(&literal)),
            text => Text::Instant(text.into()),
        })
    })
}

/// A comparison of nodes, strings and numbers.
fn compare_items(comparison: Comparison, [left, right]: [Sequence; 2]) -> Bool {
    let is_literal = |part: &Sequence| {
        matches!(*part.items, Items::Text(Text::Literal(_)) | Items::Number(Number::Literal(_)))
    };
    if let (Items::Nodes(nodes), Items::Concat(parts)) = (&*left.items, &*right.items)
        && parts.len() <= MOST_LITERALS
        && parts.iter().all(is_literal)
    {
        let test = |part: &Sequence| {
            convert::compare(comparison, Expr::Nodes(Nodes::Context), part.clone().into_expr(), true)
        };
        return rewrite::exists(rewrite::keep_where(
            nodes.clone(),
            Bool::Or(parts.iter().map(test).collect()),
        ));
    }
    if comparison.is_equality() && left.of != ItemType::Number && right.of != ItemType::Number {
        compare_alike(comparison, left.strings(), right.strings())
    } else {
        compare_alike(comparison, left.numbers(), right.numbers())
    }
}

/// A comparison of strings with strings, or of numbers with numbers.
fn compare_alike(comparison: Comparison, left: Sequence, right: Sequence) -> Bool {
    if left.is_one() && right.is_one() {
        return compare_one(comparison, left.into_expr(), right.into_expr());
    }
    Bool::CompareItems(comparison, left, right)
}

fn compare_one(comparison: Comparison, left: Expr, right: Expr) -> Bool {
    match left.item_type() {
        ItemType::Number => rewrite::compare_numbers(comparison, left.into_number(), right.into_number()),
        _ => Bool::CompareTexts(comparison, left.into_text().into(), right.into_text().into()),
    }
}
