//! The typed plan that both engines run.
//!
//! Every conversion is explicit, and prefixes are replaced by URIs. The caller's variables and those of `let`
//! are replaced by their values, so a variable in the plan stands for one item of a loop, or for a context.
//!
//! A query's outermost expression starts from a *set* of nodes: the document nodes of all
//! documents, unless the caller gives a context node. There [`Nodes::Context`] is that whole set,
//! [`Nodes::Root`] is its documents, and the position and size are 1. Inside a predicate the
//! context is one node.

pub(crate) use super::axis::{Axis, NameTest, NodeTest};
pub(crate) use super::cast::Cast;
pub(crate) use super::sequence::{ItemType, Items, Sequence, VariableId};

/// An expression of one of the four types of XPath 1.0, or any other sequence.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Expr {
    Nodes(Nodes),
    Text(Text),
    Number(Number),
    Bool(Bool),
    /// As a whole plan, it has no nodes: those are [`Nodes::Listed`].
    Sequence(Sequence),
}

/// An expression that yields a node-set.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Nodes {
    /// `.`
    Context,
    /// `/`: the context's document node.
    Root,
    /// `doc(name)`: that document's node, or nothing.
    Document(Box<Text>),
    /// `id(x)`: in the context's document, the elements with an ID among the blank-separated
    /// tokens. Of several elements with one ID, the first.
    Id(Box<Strings>),
    /// At least one step from `start`.
    Path {
        start: Box<Nodes>,
        steps: Vec<Step>,
    },
    /// `(input)[p]`: positions count over the whole set, in document order.
    Filter {
        input: Box<Nodes>,
        predicates: Vec<Predicate>,
    },
    /// Two or more operands.
    Union(Vec<Nodes>),
    Intersect(Box<Nodes>, Box<Nodes>),
    Except(Box<Nodes>, Box<Nodes>),
    /// With the variable's node as the context, so `$v/a` is `a` at `$v`.
    At(VariableId, Box<Nodes>),
    /// The nodes of a sequence, in document order and each once.
    Sequence(Sequence),
    /// Only as a whole plan: the nodes of a sequence in its own order, with any repeats.
    Listed(Sequence),
}

/// A regular expression and its flags.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pattern {
    pub source: Box<Text>,
    pub flags: Box<Text>,
    /// Set if both are literals.
    pub compiled: Option<super::regex::Regex>,
}

/// An argument that is either one string or the string value of each node.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Strings {
    One(Text),
    Each(Nodes),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: Vec<Predicate>,
    /// Positions count among the nodes that share a parent, not along the axis from a context
    /// node. Set only on the two descendant axes that stand for `//name[1]` and `//@*[1]`.
    pub among_siblings: bool,
}

/// A predicate, classified by how it uses positions. In a list of predicates, each counts positions
/// among the nodes that passed the one before it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Predicate {
    /// Uses neither `position()` nor `last()`, so it can be tested on each node once.
    Test(Bool),
    /// Keeps a fixed run of positions: `[3]`, `[last()]`, `[position() < 5]`.
    Window(Window),
    /// Any other use of `position()` or `last()`.
    Positional(Bool),
}

/// A fixed range of positions, like SQL's `OFFSET skip LIMIT take`, counted from one end of the axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    /// Count from `last()` down, instead of from position 1 up.
    pub from_end: bool,
    /// At most `u32::MAX`, as is `take`.
    pub skip: u64,
    /// `None` takes all the rest.
    pub take: Option<u64>,
}

/// An expression that yields a string.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Text {
    Literal(String),
    /// A property of the first node in document order; empty for no node.
    Of(Property, Box<Nodes>),
    FromNumber(Box<Number>),
    FromBool(Box<Bool>),
    /// Two or more operands.
    Concat(Vec<Text>),
    Before(Box<Text>, Box<Text>),
    After(Box<Text>, Box<Text>),
    Substring {
        text: Box<Text>,
        start: Box<Number>,
        length: Option<Box<Number>>,
    },
    NormalizeSpace(Box<Text>),
    Translate {
        text: Box<Text>,
        from: Box<Text>,
        to: Box<Text>,
    },
    LowerCase(Box<Text>),
    UpperCase(Box<Text>),
    /// `string-join`: the string values in document order.
    Join {
        nodes: Box<Nodes>,
        separator: Box<Text>,
    },
    /// `string-join` of strings.
    JoinItems(Sequence, Box<Text>),
    Variable(VariableId),
    /// The first item, or the empty string.
    First(Sequence),
    Replace {
        text: Box<Text>,
        pattern: Pattern,
        replacement: Box<Text>,
    },
    /// Fails unless the text spells a value of the type. Gives a date's canonical text, and else text that
    /// `number()` reads as the value. `node` has the node that the text came from, for the error.
    Cast {
        to: Cast,
        text: Box<Text>,
        node: Option<VariableId>,
    },
    /// For the text of a date or a dateTime, text that compares as its instant does.
    Instant(Box<Text>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Property {
    StringValue,
    /// With the prefix as written.
    Name,
    LocalName,
    NamespaceUri,
    DocumentName,
}

/// An expression that yields a double.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Number {
    /// Any double: a variable can be negative, infinite or NaN.
    Literal(f64),
    FromText(Box<Text>),
    FromBool(Box<Bool>),
    Position,
    Last,
    Count(Box<Nodes>),
    /// Over `number()` of each node's string value.
    Aggregate(Aggregate, Box<Nodes>),
    StringLength(Box<Text>),
    Negate(Box<Number>),
    Arithmetic(Arithmetic, Box<Number>, Box<Number>),
    Round(Rounding, Box<Number>),
    Abs(Box<Number>),
    /// The same number. It fails for NaN and the infinities, and names the operator or function.
    Finite(&'static str, Box<Number>),
    Variable(VariableId),
    /// The position of a variable's item in its loop's input, and in `SizeOf` the length of that.
    PositionOf(VariableId),
    SizeOf(VariableId),
    /// The first item, or NaN.
    First(Sequence),
    Length(Sequence),
    /// How many of the nodes have the kind and the name of the context node.
    Namesakes(Box<Nodes>),
}

/// One NaN makes each of these NaN. Over no node, `Sum` is 0 and the others are NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Aggregate {
    Sum,
    Min,
    Max,
    Avg,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rounding {
    Floor,
    Ceiling,
    Nearest,
    /// Towards zero.
    Truncate,
}

/// An expression that yields true or false.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Bool {
    Literal(bool),
    Exists(Box<Nodes>),
    /// The string is not empty.
    FromText(Box<Text>),
    /// The number is neither zero nor NaN.
    FromNumber(Box<Number>),
    Not(Box<Bool>),
    /// Two or more operands.
    And(Vec<Bool>),
    /// Two or more operands.
    Or(Vec<Bool>),
    CompareNumbers(Comparison, Box<Number>, Box<Number>),
    /// By code points. Booleans are compared as numbers.
    CompareTexts(Comparison, Box<Text>, Box<Text>),
    /// The comparison holds between some node's value and the operand.
    /// A comparison with a constant never takes
    /// this form: `a = 'x'` is rewritten to `a[. = 'x']`.
    CompareNodes(Comparison, Box<Nodes>, Box<Operand>),
    Match(Match, Box<Text>, Box<Text>),
    /// `lang(x)`, of the first context node.
    Lang(Box<Text>),
    Matches(Box<Text>, Pattern),
    NonEmpty(Sequence),
    /// The comparison holds for some pair of items. Both sides have strings, or both have numbers.
    CompareItems(Comparison, Sequence, Sequence),
    /// Compares the nodes of two variables in document order.
    CompareOrder(Comparison, VariableId, VariableId),
}

/// The right side of [`Bool::CompareNodes`].
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Operand {
    /// Compared as strings, by `=` or `!=` only.
    Text(Text),
    Number(Number),
    /// Some pair of nodes: as strings by `=` and `!=`, else as numbers.
    Nodes(Nodes),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// How the second string must occur in the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Match {
    Contains,
    StartsWith,
    EndsWith,
}

impl Nodes {
    /// The path that takes these steps from the context node. With no steps, that is `.`.
    pub(crate) fn relative(steps: &[Step]) -> Self {
        if steps.is_empty() {
            Self::Context
        } else {
            Self::Path { start: Self::Context.into(), steps: steps.to_vec() }
        }
    }

    /// The steps, if this is a path that starts at the context node.
    pub(crate) fn relative_steps(&self) -> Option<&[Step]> {
        match self {
            Self::Path { start, steps } if **start == Self::Context => Some(steps),
            _ => None,
        }
    }
}

impl Text {
    /// The string, if it is known before the plan runs.
    pub(crate) fn literal(&self) -> Option<&str> {
        if let Self::Literal(literal) = self { Some(literal) } else { None }
    }
}

impl Predicate {
    pub(crate) fn is_positional(&self) -> bool {
        !matches!(self, Self::Test(_))
    }
}

impl Window {
    /// `[1]`
    pub(crate) const FIRST: Self = Self { from_end: false, skip: 0, take: Some(1) };
}

impl Step {
    pub(crate) fn new(axis: Axis, test: NodeTest) -> Self {
        Self { axis, test, predicates: Vec::new(), among_siblings: false }
    }

    /// The predicates before the first one that depends on a node's position, and the rest.
    pub(crate) fn split_at_position(&self) -> (&[Predicate], &[Predicate]) {
        self.predicates.split_at(self.predicates.iter().take_while(|test| !test.is_positional()).count())
    }

    /// Whether a predicate depends on a node's position.
    pub(crate) fn is_positional(&self) -> bool {
        self.predicates.iter().any(Predicate::is_positional)
    }
}

impl Aggregate {
    /// What the first value is folded into, if anything.
    pub(crate) fn start(self) -> Option<f64> {
        matches!(self, Self::Sum | Self::Avg).then_some(0.0)
    }

    /// An average is folded as a sum.
    #[inline]
    pub(crate) fn fold(self, so_far: f64, value: f64) -> f64 {
        match self {
            Self::Sum | Self::Avg => so_far + value,
            Self::Min if so_far < value => so_far,
            Self::Max if so_far > value => so_far,
            _ if so_far.is_nan() => so_far,
            _ => value,
        }
    }
}

impl Comparison {
    pub(crate) fn is_equality(self) -> bool {
        matches!(self, Self::Equal | Self::NotEqual)
    }

    /// The comparison that holds with the operands swapped.
    pub(crate) fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            same => same,
        }
    }

    #[inline]
    pub(crate) fn holds<T: PartialOrd + ?Sized>(self, left: &T, right: &T) -> bool {
        match self {
            Self::Equal => left == right,
            Self::NotEqual => left != right,
            Self::Less => left < right,
            Self::LessOrEqual => left <= right,
            Self::Greater => left > right,
            Self::GreaterOrEqual => left >= right,
        }
    }

    /// As XPath spells it.
    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Self::Equal => "=",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
        }
    }
}
