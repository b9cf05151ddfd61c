//! What an expression reads of its context, which decides how often it must be evaluated.

use std::ops::BitOr;

use super::plan::{Bool, Expr, Nodes, Number, Operand, Strings, Text};

/// The parts of the context that an expression depends on. A predicate inside it has a context of
/// its own, so it adds nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Needs {
    /// The context node itself.
    pub node: bool,
    /// The context node's document, as `/` and `id()` do.
    pub document: bool,
    /// `position()`
    pub position: bool,
    /// `last()`
    pub size: bool,
}

impl Needs {
    const NOTHING: Self = Self { node: false, document: false, position: false, size: false };
    const NODE: Self = Self { node: true, ..Self::NOTHING };
    const DOCUMENT: Self = Self { document: true, ..Self::NOTHING };

    /// The value is the same in every context.
    pub(crate) fn is_constant(self) -> bool {
        self == Self::NOTHING
    }

    pub(crate) fn is_positional(self) -> bool {
        self.position || self.size
    }

    /// The value is the same for every node of one document.
    pub(crate) fn is_same_in_document(self) -> bool {
        !self.node && !self.is_positional()
    }

    fn of_all<T>(items: &[T], needs: impl Fn(&T) -> Self) -> Self {
        items.iter().map(needs).fold(Self::NOTHING, Self::bitor)
    }
}

impl BitOr for Needs {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self {
            node: self.node || other.node,
            document: self.document || other.document,
            position: self.position || other.position,
            size: self.size || other.size,
        }
    }
}

impl Expr {
    pub(crate) fn needs(&self) -> Needs {
        match self {
            Self::Nodes(nodes) => nodes.needs(),
            Self::Text(text) => text.needs(),
            Self::Number(number) => number.needs(),
            Self::Bool(test) => test.needs(),
        }
    }
}

impl Nodes {
    pub(crate) fn needs(&self) -> Needs {
        match self {
            Self::Context => Needs::NODE,
            Self::Root => Needs::DOCUMENT,
            Self::Document(name) => name.needs(),
            Self::Id(tokens) => {
                Needs::DOCUMENT
                    | match &**tokens {
                        Strings::One(text) => text.needs(),
                        Strings::Each(nodes) => nodes.needs(),
                    }
            }
            Self::Path { start: input, .. } | Self::Filter { input, .. } => input.needs(),
            Self::Union(operands) => Needs::of_all(operands, Self::needs),
        }
    }
}

impl Text {
    pub(crate) fn needs(&self) -> Needs {
        match self {
            Self::Literal(_) => Needs::NOTHING,
            Self::Of(_, nodes) => nodes.needs(),
            Self::FromNumber(number) => number.needs(),
            Self::FromBool(test) => test.needs(),
            Self::Concat(parts) => Needs::of_all(parts, Self::needs),
            Self::Before(left, right) | Self::After(left, right) => left.needs() | right.needs(),
            Self::Substring { text, start, length } => {
                text.needs() | start.needs() | length.as_deref().map_or(Needs::NOTHING, Number::needs)
            }
            Self::NormalizeSpace(text) | Self::LowerCase(text) | Self::UpperCase(text) => text.needs(),
            Self::Translate { text, from, to } => text.needs() | from.needs() | to.needs(),
            Self::Join { nodes, separator } => nodes.needs() | separator.needs(),
        }
    }
}

impl Number {
    pub(crate) fn needs(&self) -> Needs {
        match self {
            Self::Literal(_) => Needs::NOTHING,
            Self::FromText(text) | Self::StringLength(text) => text.needs(),
            Self::FromBool(test) => test.needs(),
            Self::Position => Needs { position: true, ..Needs::NOTHING },
            Self::Last => Needs { size: true, ..Needs::NOTHING },
            Self::Count(nodes) | Self::Aggregate(_, nodes) => nodes.needs(),
            Self::Negate(number) | Self::Round(_, number) => number.needs(),
            Self::Arithmetic(_, left, right) => left.needs() | right.needs(),
        }
    }
}

impl Bool {
    pub(crate) fn needs(&self) -> Needs {
        match self {
            Self::Literal(_) => Needs::NOTHING,
            Self::Exists(nodes) => nodes.needs(),
            Self::FromText(text) => text.needs(),
            Self::FromNumber(number) => number.needs(),
            Self::Not(test) => test.needs(),
            Self::And(tests) | Self::Or(tests) => Needs::of_all(tests, Self::needs),
            Self::CompareNumbers(_, left, right) => left.needs() | right.needs(),
            Self::CompareTexts(_, left, right) | Self::Match(_, left, right) => left.needs() | right.needs(),
            Self::CompareNodes(_, nodes, operand) => nodes.needs() | operand.needs(),
            Self::Lang(language) => Needs::NODE | language.needs(),
        }
    }
}

impl Operand {
    pub(crate) fn needs(&self) -> Needs {
        match self {
            Self::Text(text) => text.needs(),
            Self::Number(number) => number.needs(),
            Self::Nodes(nodes) => nodes.needs(),
        }
    }
}
