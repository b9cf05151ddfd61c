//! The numbers that identify rows, each with a type of its own.

use std::fmt;

macro_rules! id {
    ($(#[$doc:meta])* $visibility:vis $name:ident($integer:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[allow(clippy::exhaustive_structs, reason = "it is a number, which callers make")]
        $visibility struct $name(
            /// The number as the tables hold it.
            pub $integer,
        );

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(formatter)
            }
        }
    };
}

id! {
    /// A node's number in document order, unique in its store: the column `"order"`.
    pub Order(i64)
}

id! {
    /// A document's number: the column `docID`.
    pub DocId(i64)
}

id! {
    /// The column `pathID`.
    pub(crate) PathId(u32)
}

id! {
    /// The column `nameID`.
    pub(crate) NameId(u32)
}

impl PathId {
    /// The path of a document node. It has no row.
    pub(crate) const DOCUMENT: Self = Self(0);
}

/// The seven kinds of node in XPath's data model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NodeKind {
    /// An element.
    Element = 1,
    /// An attribute other than a namespace declaration.
    Attribute = 2,
    /// A run of text, CDATA sections and references.
    Text = 3,
    /// A processing instruction.
    ProcessingInstruction = 7,
    /// A comment.
    Comment = 8,
    /// The node above a root element.
    Document = 9,
    /// A namespace in scope on an element.
    Namespace = 13,
}

impl NodeKind {
    /// The kind as a word: `element`, `attribute`, `text`, `processing-instruction`, `comment`,
    /// `document` or `namespace`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Element => "element",
            Self::Attribute => "attribute",
            Self::Text => "text",
            Self::ProcessingInstruction => "processing-instruction",
            Self::Comment => "comment",
            Self::Document => "document",
            Self::Namespace => "namespace",
        }
    }

    /// The DOM's number for the kind, as in the column `kind`.
    pub(crate) fn code(self) -> i64 {
        self as i64
    }

    pub(crate) fn from_code(code: i64) -> Option<Self> {
        Some(match code {
            1 => Self::Element,
            2 => Self::Attribute,
            3 => Self::Text,
            7 => Self::ProcessingInstruction,
            8 => Self::Comment,
            9 => Self::Document,
            13 => Self::Namespace,
            _ => return None,
        })
    }
}

impl fmt::Display for NodeKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.as_str())
    }
}
