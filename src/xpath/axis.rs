//! Axes and node tests, and every property of them that an engine relies on.

use crate::model::Kinds;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Axis {
    Child,
    Descendant,
    DescendantOrSelf,
    Attribute,
    /// `//@name`: the attributes of the context node and of its descendants.
    DescendantAttribute,
    Namespace,
    Itself,
    Parent,
    Ancestor,
    AncestorOrSelf,
    FollowingSibling,
    PrecedingSibling,
    Following,
    Preceding,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum NodeTest {
    /// Nodes of the axis's principal kind. A namespace node's local name is its prefix, and its
    /// URI is empty.
    Name(NameTest),
    /// `node()`
    Any,
    Text,
    Comment,
    /// `processing-instruction()`, with the target if one is given.
    Instruction(Option<String>),
}

/// `None` matches anything, so `*` is two `None`s. No namespace is `Some("")`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct NameTest {
    pub uri: Option<String>,
    pub local: Option<String>,
}

impl Axis {
    /// The axes that an XPath can name, which are all but `DescendantAttribute`.
    pub(super) const NAMED: [(Self, &str); 13] = [
        (Self::Child, "child"),
        (Self::Descendant, "descendant"),
        (Self::DescendantOrSelf, "descendant-or-self"),
        (Self::Attribute, "attribute"),
        (Self::Namespace, "namespace"),
        (Self::Itself, "self"),
        (Self::Parent, "parent"),
        (Self::Ancestor, "ancestor"),
        (Self::AncestorOrSelf, "ancestor-or-self"),
        (Self::FollowingSibling, "following-sibling"),
        (Self::PrecedingSibling, "preceding-sibling"),
        (Self::Following, "following"),
        (Self::Preceding, "preceding"),
    ];

    /// Whether positions count against document order.
    pub(crate) fn is_reverse(self) -> bool {
        matches!(self, Self::Ancestor | Self::AncestorOrSelf | Self::PrecedingSibling | Self::Preceding)
    }

    /// Whether it leads down the tree: to children, descendants, attributes or namespace nodes.
    pub(crate) fn is_downward(self) -> bool {
        self.stays_in_subtree() && self != Self::Itself
    }

    /// Whether it is downward, or `self`.
    pub(crate) fn stays_in_subtree(self) -> bool {
        !self.is_upward() && !self.is_sideways()
    }

    pub(crate) fn is_upward(self) -> bool {
        matches!(self, Self::Parent | Self::Ancestor | Self::AncestorOrSelf)
    }

    pub(crate) fn is_sibling(self) -> bool {
        matches!(self, Self::FollowingSibling | Self::PrecedingSibling)
    }

    /// Whether it is `descendant` or `descendant-or-self`.
    pub(crate) fn is_descendant(self) -> bool {
        matches!(self, Self::Descendant | Self::DescendantOrSelf)
    }

    /// Whether one step on it can cover a whole document.
    pub(crate) fn is_far_reaching(self) -> bool {
        self.is_descendant() || matches!(self, Self::DescendantAttribute | Self::Following | Self::Preceding)
    }

    /// Whether distinct context nodes always lead to nodes with distinct numbers. That leaves out
    /// the namespace axis, whose nodes share their element's number.
    pub(crate) fn never_converges(self) -> bool {
        matches!(self, Self::Child | Self::Attribute | Self::Itself)
    }

    /// Whether the context node is on it.
    pub(crate) fn includes_self(self) -> bool {
        matches!(self, Self::Itself | Self::DescendantOrSelf | Self::AncestorOrSelf)
    }

    /// The kinds of node that can be on it.
    pub(crate) fn kinds(self) -> Kinds {
        match self {
            _ if self.includes_self() => Kinds::ALL,
            Self::Attribute | Self::DescendantAttribute | Self::Namespace => self.principal_kind(),
            Self::Parent | Self::Ancestor => Kinds::PARENTS,
            _ => Kinds::CHILDREN,
        }
    }

    /// The kind of node that a name test on it matches.
    pub(crate) fn principal_kind(self) -> Kinds {
        match self {
            Self::Attribute | Self::DescendantAttribute => Kinds::ATTRIBUTE,
            Self::Namespace => Kinds::NAMESPACE,
            _ => Kinds::ELEMENT,
        }
    }

    /// Whether it leads to siblings, or to anywhere before or after the context node.
    pub(crate) fn is_sideways(self) -> bool {
        matches!(self, Self::FollowingSibling | Self::PrecedingSibling | Self::Following | Self::Preceding)
    }

    pub(crate) fn name(self) -> &'static str {
        Self::NAMED.iter().find(|named| named.0 == self).map_or("descendant-attribute", |named| named.1)
    }
}

impl NameTest {
    /// Whether it has no wildcard, and so matches one name only.
    pub(crate) fn is_exact(&self) -> bool {
        self.uri.is_some() && self.local.is_some()
    }
}

impl NodeTest {
    /// `*`
    pub(crate) const WILDCARD: Self = Self::Name(NameTest { uri: None, local: None });

    /// Whether it is a name test with a local name: `a`, `p:a` or `*:a`.
    pub(crate) fn has_local_name(&self) -> bool {
        matches!(self, Self::Name(test) if test.local.is_some())
    }

    /// The kinds of parent or ancestor worth testing. Only `node()` can match a document node.
    pub(crate) fn ancestor_kinds(&self) -> Kinds {
        if *self == Self::Any { Kinds::PARENTS } else { Kinds::ELEMENT }
    }

    /// The kinds that can pass, on an axis with this principal kind.
    pub(crate) fn kinds(&self, principal: Kinds) -> Kinds {
        match self {
            Self::Name(_) => principal,
            Self::Any => Kinds::ALL,
            Self::Text => Kinds::TEXT,
            Self::Comment => Kinds::COMMENT,
            Self::Instruction(_) => Kinds::INSTRUCTION,
        }
    }

    /// What it asks of the name. An instruction's target is a name in no namespace.
    pub(crate) fn name(&self) -> Option<NameTest> {
        match self {
            Self::Name(test) => Some(test.clone()),
            Self::Instruction(Some(target)) => {
                Some(NameTest { uri: Some(String::new()), local: Some(target.clone()) })
            }
            _ => None,
        }
    }
}
