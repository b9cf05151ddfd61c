//! The axes, and the algorithms by name.

use std::fmt;
use std::str::FromStr;

use super::{JoinError, Node};

/// How the second node of a pair lies below the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Axis {
    /// One level down.
    Child,
    /// Any number of levels down.
    Descendant,
}

impl Axis {
    /// Whether `lower`, which is known to be inside `upper`, is on this axis.
    pub(crate) fn admits(self, upper: &Node, lower: &Node) -> bool {
        self == Self::Descendant || lower.depth.checked_sub(1) == Some(upper.depth)
    }
}

macro_rules! algorithms {
    ($(#[$doc:meta])* $kind:ident { $($(#[$about:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $kind {
            $($(#[$about])* $variant,)*
        }

        impl $kind {
            /// Every algorithm.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name on the command line, which `parse` accepts.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        impl fmt::Display for $kind {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.pad(self.name())
            }
        }

        impl FromStr for $kind {
            type Err = JoinError;

            fn from_str(name: &str) -> Result<Self, JoinError> {
                match name {
                    $($name => Ok(Self::$variant),)*
                    _ => Err(JoinError::UnknownAlgorithm { name: name.to_owned(), known: vec![$($name),*] }),
                }
            }
        }
    };
}

algorithms! {
    /// A way to pair the nodes of two tags.
    JoinAlgorithm {
        /// See [`mpmgjn`](super::mpmgjn).
        Mpmgjn = "mpmgjn",
        /// See [`stack_tree_desc`](super::stack_tree_desc).
        StackTreeDesc = "stack-tree-desc",
        /// See [`anc_des_bplus`](super::anc_des_bplus).
        AncDesBplus = "anc-des-bplus",
        /// See [`cs_bp_sj`](super::cs_bp_sj).
        CsBpSj = "cs-bp-sj",
        /// See [`queue_children`](super::queue_children).
        QueueChildren = "queue-children",
        /// See [`broad_tree_children`](super::broad_tree_children).
        BroadTreeChildren = "broad-tree-children",
        /// The same join as one SQL statement, left to the database.
        Sql = "sql",
    }
}

algorithms! {
    /// A way to find all matches of a twig pattern.
    TwigAlgorithm {
        /// Filters paths with the F-Index, then matches each tuple of paths with CHTwigQuery.
        FIndex = "f-index",
        /// TwigStack over each tag's whole list.
        TwigStack = "twigstack",
        /// Filters paths by navigating the 1-index, then runs TwigStack over their merged lists.
        ITwigStack = "itwigstack",
        /// Filters on the 1-index and then on the F&B index, then runs TwigStack.
        SegSj = "segsj",
        /// Runs a structural join for each edge, then stitches the pairs together.
        Binary = "binary",
        /// The same twig as one SQL statement, left to the database.
        Sql = "sql",
    }
}

impl TwigAlgorithm {
    /// Whether it filters on a structural index before it matches.
    pub(crate) fn filters(self) -> bool {
        matches!(self, Self::FIndex | Self::ITwigStack | Self::SegSj)
    }
}

impl JoinAlgorithm {
    /// Whether the algorithm can join along `axis`.
    pub fn supports(self, axis: Axis) -> bool {
        axis == Axis::Child || !matches!(self, Self::QueueChildren | Self::BroadTreeChildren)
    }
}
