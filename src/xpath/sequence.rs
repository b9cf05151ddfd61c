//! The plan of a sequence: items of one type, in an order of their own, perhaps with repeats.
//!
//! XPath's many ways to loop are all [`Items::For`]. `a ! f()` is `for $v in a return` `f()` [at](Items::At)
//! `$v`, and `s[p]` is `for $v in s return if (p) then $v else ()`. A value that may be missing, as that of
//! `xs:date(@day)`, is a loop over at most one item.

use super::plan::{
    Aggregate, Axis, Bool, Comparison, Expr, NodeTest, Nodes, Number, Pattern, Property, Text,
};

/// The most numbers in a range.
pub(crate) const MOST_IN_RANGE: usize = 10_000_000;
/// The most times that a loop may run its body, over all the items of the loops around it.
pub(crate) const MOST_ITERATIONS: usize = 100_000_000;

/// A variable that the plan binds to one item at a time. Its number is how many others are in scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct VariableId(pub u8);

impl VariableId {
    /// Bound to the context of the whole XPath, which `current()` gives.
    pub(super) const CURRENT: Self = Self(0);
    /// For loops that the planner makes around bodies of its own. No XPath has these free.
    pub(super) const SCRATCH: [Self; 2] = [Self(61), Self(62)];
    /// For an engine's loop over the anchors of a correlated step.
    pub(crate) const ANCHOR: Self = Self(63);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ItemType {
    Node,
    /// A node's string value, which converts to whatever it is compared with.
    Untyped,
    String,
    Number,
    /// Held as the number 0 or 1.
    Boolean,
    /// Held as its canonical text, as is `DateTime`.
    Date,
    DateTime,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sequence {
    /// A conversion that changes nothing in the items sets only this, so an operand's type can differ.
    pub of: ItemType,
    pub items: Box<Items>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Items {
    Empty,
    /// In document order.
    Nodes(Nodes),
    Text(Text),
    Number(Number),
    /// Two or more operands, one after another.
    Concat(Vec<Sequence>),
    /// `a to b`. It fails unless both are whole.
    Range(Number, Number),
    /// The body's items for each item of the input in turn. The context stays as it is.
    For {
        variable: VariableId,
        input: Sequence,
        body: Sequence,
    },
    /// Binds the variable to the context, so that a predicate inside can go back to it.
    Capture(VariableId, Sequence),
    /// With the variable's node, position and size as the context.
    At(VariableId, Sequence),
    /// Only the branch that is taken can fail.
    If(Bool, Sequence, Sequence),
    /// The first of each set of equal values.
    Distinct(Sequence),
    Reverse(Sequence),
    /// The same items. It fails if there are several, and names the operator or function that needs one.
    AtMostOne(&'static str, Sequence),
    /// The pieces between blanks.
    Words(Text),
    Tokenize(Text, Pattern),
    /// One item. Of no items, `Sum` is 0 and the others give none. `Min` and `Max` also take strings and dates.
    Aggregate(Aggregate, Sequence),
}

impl ItemType {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Node => "node",
            Self::Untyped | Self::String => "string",
            Self::Number => "number",
            Self::Boolean => "boolean",
            Self::Date => "date",
            Self::DateTime => "dateTime",
        }
    }

    pub(crate) fn is_date(self) -> bool {
        matches!(self, Self::Date | Self::DateTime)
    }

    pub(crate) fn is_held_as_number(self) -> bool {
        matches!(self, Self::Number | Self::Boolean)
    }

    /// The type of a sequence with items of both types, if there can be one.
    pub(super) fn common(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Untyped, Self::String) | (Self::String, Self::Untyped) => Some(Self::String),
            _ => (self == other).then_some(self),
        }
    }

    /// A reference to a variable of this type.
    pub(super) fn variable(self, variable: VariableId) -> Expr {
        match self {
            Self::Node => Expr::Nodes(Nodes::At(variable, Nodes::Context.into())),
            Self::Number | Self::Boolean => self.of(Items::Number(Number::Variable(variable))).into_expr(),
            _ => self.of(Items::Text(Text::Variable(variable))).into_expr(),
        }
    }

    pub(crate) fn of(self, items: Items) -> Sequence {
        Sequence { of: self, items: items.into() }
    }
}

impl Sequence {
    pub(crate) fn is_empty(&self) -> bool {
        *self.items == Items::Empty
    }

    /// Whether it always has exactly one item.
    pub(crate) fn is_one(&self) -> bool {
        match &*self.items {
            Items::Text(_) | Items::Number(_) | Items::Aggregate(Aggregate::Sum, _) => true,
            Items::For { input: first, body: second, .. } | Items::If(_, first, second) => {
                first.is_one() && second.is_one()
            }
            Items::Capture(_, inner) | Items::At(_, inner) => inner.is_one(),
            _ => false,
        }
    }

    pub(super) fn has_at_most_one(&self) -> bool {
        match &*self.items {
            Items::Empty
            | Items::Text(_)
            | Items::Number(_)
            | Items::AtMostOne(..)
            | Items::Aggregate(..) => true,
            Items::For { input: first, body: second, .. } | Items::If(_, first, second) => {
                first.has_at_most_one() && second.has_at_most_one()
            }
            Items::Capture(_, inner) | Items::At(_, inner) => inner.has_at_most_one(),
            Items::Nodes(nodes) => nodes.is_one_attribute(),
            _ => false,
        }
    }

    /// Whether it is nodes in document order, each once.
    fn is_node_set(&self) -> bool {
        match &*self.items {
            Items::Nodes(_) => true,
            Items::If(_, then, otherwise) => [then, otherwise].iter().all(|branch| branch.is_node_set()),
            Items::Capture(_, inner) | Items::At(_, inner) => inner.is_node_set(),
            _ => self.of == ItemType::Node && self.has_at_most_one(),
        }
    }

    /// How many items it is known to have before it runs.
    pub(super) fn least_length(&self) -> f64 {
        match &*self.items {
            Items::Range(Number::Literal(first), Number::Literal(last)) => (last - first + 1.0).max(0.0),
            Items::Concat(parts) => parts.iter().map(Self::least_length).sum(),
            Items::For { input, body, .. } => input.least_length() * body.least_length(),
            Items::Reverse(inner) | Items::Capture(_, inner) | Items::At(_, inner) => inner.least_length(),
            _ => self.is_one().into(),
        }
    }

    /// As the type of XPath 1.0 that it amounts to, if there is one.
    pub(super) fn into_expr(self) -> Expr {
        match self.of {
            _ if self.is_empty() => Expr::Sequence(self),
            ItemType::Node if self.is_node_set() => Expr::Nodes(self.into_node_set()),
            ItemType::String if self.is_one() => Expr::Text(self.first_text()),
            ItemType::Number if self.is_one() => Expr::Number(self.first_number()),
            ItemType::Boolean if self.is_one() => Expr::Bool(match self.first_number() {
                Number::FromBool(test) => *test,
                number => Bool::FromNumber(number.into()),
            }),
            _ => Expr::Sequence(self),
        }
    }

    /// Its nodes in document order, each once.
    pub(super) fn into_node_set(self) -> Nodes {
        match *self.items {
            Items::Nodes(nodes) => nodes,
            Items::Empty => Nodes::Sequence(ItemType::Node.of(Items::Empty)),
            Items::At(variable, inner) => Nodes::At(variable, inner.into_node_set().into()),
            items => Nodes::Sequence(self.of.of(items)),
        }
    }

    /// For items that are held as text.
    pub(super) fn first_text(self) -> Text {
        if let Items::Text(text) = *self.items { text } else { Text::First(self) }
    }

    /// For items that are held as numbers.
    pub(super) fn first_number(self) -> Number {
        if let Items::Number(number) = *self.items { number } else { Number::First(self) }
    }

    pub(super) fn for_each(self, variable: VariableId, body: Self) -> Self {
        if self.is_empty() || body.is_empty() {
            return body.of.of(Items::Empty);
        }
        body.of.of(Items::For { variable, input: self, body })
    }

    /// As [`Self::map`], with this variable if the item needs one.
    fn map_as(self, variable: VariableId, body: impl FnOnce(Expr) -> Expr) -> Self {
        if let Items::Text(_) | Items::Number(_) = *self.items {
            return body(self.into_expr()).into_sequence();
        }
        let body = body(self.of.variable(variable));
        self.for_each(variable, body.into_sequence())
    }

    /// What `body` makes of each item. It must use the item once.
    pub(super) fn map(self, body: impl FnOnce(Expr) -> Expr) -> Self {
        self.map_as(VariableId::SCRATCH[0], body)
    }

    /// What `body` makes of each pair of an item of this sequence and one of the other.
    pub(super) fn map_pairs(self, other: Self, body: impl FnOnce(Expr, Expr) -> Expr) -> Self {
        self.map(|left| Expr::Sequence(other.map_as(VariableId::SCRATCH[1], |right| body(left, right))))
    }

    /// Its items if the test holds, and else none.
    pub(super) fn only_if(self, test: Bool) -> Self {
        let none = self.of.of(Items::Empty);
        self.of.of(Items::If(test, self, none))
    }

    /// The items for which a test of `variable` holds.
    pub(super) fn filter(self, variable: VariableId, test: Bool) -> Self {
        let kept = self.of.variable(variable).into_sequence().only_if(test);
        self.for_each(variable, kept)
    }

    /// `[1]`
    pub(super) fn first(self) -> Self {
        if self.has_at_most_one() {
            return self;
        }
        if let Items::Nodes(nodes) = *self.items {
            let first = super::plan::Predicate::Window(super::plan::Window::FIRST);
            return ItemType::Node.of(Items::Nodes(super::rewrite::filter(nodes, first)));
        }
        self.up_to(1.0)
    }

    /// `[position() <= last]`
    pub(crate) fn up_to(self, last: f64) -> Self {
        let variable = VariableId::SCRATCH[0];
        let (position, last) = (Number::PositionOf(variable), Number::Literal(last));
        self.filter(variable, Bool::CompareNumbers(Comparison::LessOrEqual, position.into(), last.into()))
    }

    /// Fails at run time if there are several items, which `user` does not take.
    pub(crate) fn at_most_one(self, user: &'static str) -> Self {
        if self.has_at_most_one() { self } else { self.of.of(Items::AtMostOne(user, self)) }
    }

    /// `data()`
    pub(crate) fn atomized(self) -> Self {
        if self.of != ItemType::Node {
            return self;
        }
        self.map(|node| Expr::Sequence(ItemType::Untyped.of(Items::Text(node.into_text()))))
    }

    /// `string()` of each item.
    pub(crate) fn strings(self) -> Self {
        match self.of {
            ItemType::Node | ItemType::Number | ItemType::Boolean => {
                self.map(|item| Expr::Text(item.into_text()))
            }
            _ => Self { of: ItemType::String, ..self },
        }
    }

    /// For numbers: `string()` of each, but blank for NaN.
    pub(crate) fn strings_or_blanks(self) -> Self {
        let variable = VariableId::SCRATCH[0];
        let number = || Box::new(Number::Variable(variable));
        let [text, blank] = [Text::FromNumber(number()), Text::Literal(String::new())]
            .map(|text| Expr::Text(text).into_sequence());
        self.for_each(
            variable,
            ItemType::String.of(Items::If(
                Bool::CompareNumbers(Comparison::Equal, number(), number()),
                text,
                blank,
            )),
        )
    }

    /// `number()` of each item.
    pub(crate) fn numbers(self) -> Self {
        if self.of.is_held_as_number() {
            return Self { of: ItemType::Number, ..self };
        }
        self.map(|item| Expr::Number(item.into_number()))
    }
}

impl Expr {
    pub(crate) fn into_sequence(self) -> Sequence {
        match self {
            Self::Sequence(sequence) | Self::Nodes(Nodes::Listed(sequence)) => sequence,
            Self::Nodes(Nodes::Sequence(sequence)) if sequence.is_node_set() => sequence,
            Self::Nodes(nodes) => ItemType::Node.of(Items::Nodes(nodes)),
            Self::Text(text) => ItemType::String.of(Items::Text(text)),
            Self::Number(number) => ItemType::Number.of(Items::Number(number)),
            Self::Bool(test) => ItemType::Boolean.of(Items::Number(Number::FromBool(test.into()))),
        }
    }

    /// As a whole plan, where nodes are always [`Expr::Nodes`] and one date is its text.
    pub(super) fn into_answer(self) -> Self {
        match self {
            Self::Sequence(sequence) if sequence.of == ItemType::Node => Self::Nodes(Nodes::Listed(sequence)),
            Self::Sequence(sequence) if sequence.is_one() => Self::Text(Self::Sequence(sequence).into_text()),
            other => other,
        }
    }

    pub(crate) fn item_type(&self) -> ItemType {
        match self {
            Self::Nodes(_) => ItemType::Node,
            Self::Text(_) => ItemType::String,
            Self::Number(_) => ItemType::Number,
            Self::Bool(_) => ItemType::Boolean,
            Self::Sequence(sequence) => sequence.of,
        }
    }
}

impl Nodes {
    /// Whether it is like `@a`, and so has at most one node.
    fn is_one_attribute(&self) -> bool {
        match (self, self.relative_steps()) {
            (Self::At(_, nodes), _) => nodes.is_one_attribute(),
            (_, Some([step])) => {
                step.axis == Axis::Attribute && matches!(&step.test, NodeTest::Name(name) if name.is_exact())
            }
            _ => false,
        }
    }
}

impl Text {
    /// The string value of a variable's node.
    pub(super) fn of_variable(variable: VariableId) -> Self {
        Self::Of(Property::StringValue, Nodes::At(variable, Nodes::Context.into()).into())
    }
}
