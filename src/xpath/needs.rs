//! What an expression reads of its context, which decides how often it must be evaluated.

use std::ops::BitOr;

use super::leaves::Leaf;
use super::plan::{Bool, Expr, Items, Nodes, Number, Predicate, Sequence, Step, Strings, Text, VariableId};
use super::with_stack;

/// The parts of the context that an expression depends on. A predicate inside it has a context of
/// its own, so it adds only its variables and its failures.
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
    /// A bit for each variable that is read, and is bound outside the expression.
    variables: u64,
    /// The same for the variables whose position or size is read.
    places: u64,
    /// It can raise an error, so it must be evaluated only for the nodes that the XPath reaches.
    pub can_fail: bool,
}

impl VariableId {
    fn bit(self) -> u64 {
        1 << self.0
    }
}

impl Needs {
    const NOTHING: Self = Self {
        node: false,
        document: false,
        position: false,
        size: false,
        variables: 0,
        places: 0,
        can_fail: false,
    };
    const NODE: Self = Self { node: true, ..Self::NOTHING };
    const DOCUMENT: Self = Self { document: true, ..Self::NOTHING };

    /// The value is the same in every context.
    pub(crate) fn is_constant(self) -> bool {
        !self.reads_context() && self.is_closed()
    }

    pub(crate) fn reads_context(self) -> bool {
        self.node || self.document || self.is_positional()
    }

    /// It reads no variable from outside.
    pub(crate) fn is_closed(self) -> bool {
        self.variables == 0
    }

    /// It can be evaluated ahead, and for more nodes than the XPath reaches.
    pub(crate) fn is_movable(self) -> bool {
        self.is_closed() && !self.can_fail
    }

    pub(crate) fn reads(self, variable: VariableId) -> bool {
        self.variables & variable.bit() != 0
    }

    pub(crate) fn reads_place_of(self, variable: VariableId) -> bool {
        self.places & variable.bit() != 0
    }

    fn of_variable(variable: VariableId, with_place: bool) -> Self {
        Self { variables: variable.bit(), places: variable.bit() * u64::from(with_place), ..Self::NOTHING }
    }

    /// What is left once the expression has been given a context.
    fn in_own_context(self) -> Self {
        Self { node: false, document: false, position: false, size: false, ..self }
    }

    fn at(self, variable: VariableId) -> Self {
        self.in_own_context() | Self::of_variable(variable, self.is_positional())
    }

    fn bound(self, variable: VariableId) -> Self {
        Self { variables: self.variables & !variable.bit(), places: self.places & !variable.bit(), ..self }
    }

    /// What predicates add to the needs of the expression that has them.
    pub(crate) fn of_predicates(predicates: &[Predicate]) -> Self {
        predicates.iter().fold(Self::NOTHING, |all, predicate| match predicate {
            Predicate::Test(test) | Predicate::Positional(test) => all | test.needs().in_own_context(),
            Predicate::Window(_) => all,
        })
    }

    pub(crate) fn of_steps(steps: &[Step]) -> Self {
        steps.iter().fold(Self::NOTHING, |all, step| all | Self::of_predicates(&step.predicates))
    }

    pub(crate) fn is_positional(self) -> bool {
        self.position || self.size
    }

    /// The value is the same for every node of one document.
    pub(crate) fn is_same_in_document(self) -> bool {
        !self.node && !self.is_positional() && self.is_closed()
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
                    Leaf::Sequence(sequence) => sequence.needs(),
                    Leaf::Variable(variable) => Self::of_variable(variable, false),
                    Leaf::Place(variable) => Self::of_variable(variable, true),
                    Leaf::Failure => Self { can_fail: true, ..Self::NOTHING },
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
            variables: self.variables | other.variables,
            places: self.places | other.places,
            can_fail: self.can_fail || other.can_fail,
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
            Self::Sequence(sequence) => sequence.needs(),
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
            Self::Path { start, steps } => start.needs() | Needs::of_steps(steps),
            Self::Filter { input, predicates } => input.needs() | Needs::of_predicates(predicates),
            Self::Intersect(left, right) | Self::Except(left, right) => {
                with_stack(|| left.needs() | right.needs())
            }
            Self::At(variable, nodes) => nodes.needs().at(*variable),
            Self::Sequence(sequence) | Self::Listed(sequence) => sequence.needs(),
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

impl Sequence {
    pub(crate) fn needs(&self) -> Needs {
        with_stack(|| match &*self.items {
            Items::For { variable, input, body } => input.needs() | body.needs().bound(*variable),
            Items::Capture(variable, body) => {
                let inside = body.needs();
                let place = inside.reads_place_of(*variable);
                inside.bound(*variable) | Needs { position: place, size: place, ..Needs::NODE }
            }
            Items::At(variable, body) => body.needs().at(*variable),
            _ => Needs::of_leaves(|visit| self.visit_operands(visit)),
        })
    }
}
