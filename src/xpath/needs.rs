//! What an expression reads of its context, which decides how often it must be evaluated.

use std::ops::BitOr;

use super::leaves::Leaf;
use super::plan::{Bool, Expr, Nodes, Number, Strings, Text};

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

    fn of_leaves<'a>(visit_all: impl FnOnce(&mut dyn FnMut(Leaf<'a>))) -> Self {
        let mut all = Self::NOTHING;
        visit_all(&mut |leaf| {
            all = all
                | match leaf {
                    Leaf::Nodes(nodes) | Leaf::Values(nodes) => nodes.needs(),
                    Leaf::Position => Self { position: true, ..Self::NOTHING },
                    Leaf::Last => Self { size: true, ..Self::NOTHING },
                    Leaf::Language => Self::NODE,
                };
        });
        all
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
            Self::Union(operands) => operands.iter().map(Self::needs).fold(Needs::NOTHING, Needs::bitor),
        }
    }
}

impl Text {
    pub(crate) fn needs(&self) -> Needs {
        Needs::of_leaves(|visit| self.visit_leaves(visit))
    }
}

impl Number {
    pub(crate) fn needs(&self) -> Needs {
        Needs::of_leaves(|visit| self.visit_leaves(visit))
    }
}

impl Bool {
    pub(crate) fn needs(&self) -> Needs {
        Needs::of_leaves(|visit| self.visit_leaves(visit))
    }
}
