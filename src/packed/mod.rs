//! The packed streams: a compact copy of the nodes, which the merge engine reads because stepping through a
//! database's rows costs far more than joining them. This is only the codec. A backend stores the blocks.
//!
//! - A *stream* is the nodes of one kind and name, or of one kind, in document order.
//! - A *block* is up to 1,024 of a stream's nodes, bit-packed. Its *header* has its range of numbers.
//! - A *label* is a distinct pair of path and name in a block. Labels come first, so a scan can skip the rest.
//! - An *inline value* is a short string value, or the hash of a long one, kept beside its node.
//!
//! For `<a><b>x</b><b>y</b></a>`, the [`Packer`] makes a block each for the streams of `a`, of `b`, of all
//! elements and of all text. That of `b` has one label, two nodes, and the inline values `x` and `y`. A
//! [`BlockReader`] answers `//b[. = 'y']` from that block alone.

mod block;
mod column;
mod decoder;
mod packer;
mod reader;
mod texts;

pub(crate) use block::{Block, Encoded, Label, encode_nodes};
pub(crate) use column::scatter;
pub(crate) use decoder::{Decoder, Fields, MAX_BLOCK_NODES};
pub(crate) use packer::Packer;
pub(crate) use reader::{Blob, BlockHeader, BlockReader, BlockSource};
pub(crate) use texts::{InlineValue, Texts};

use crate::NodeKind;
use crate::model::NameId;

/// The nodes of one kind, and of one name or of all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stream {
    pub kind: NodeKind,
    /// The column `stream`: `nameID * 16` plus the kind's code. No kind has the code 15, which
    /// [`Stream::IDS`] takes.
    pub key: i64,
}

impl Stream {
    /// The attributes that are IDs.
    pub(crate) const IDS: Self = Self { kind: NodeKind::Attribute, key: 15 };

    pub(crate) fn all(kind: NodeKind) -> Self {
        Self::named(kind, NameId(0))
    }

    /// Only elements and attributes have streams by name.
    pub(crate) fn named(kind: NodeKind, name: NameId) -> Self {
        Self { kind, key: i64::from(name.0) * 16 + kind.code() }
    }

    /// 0 for a stream of many names.
    #[inline]
    pub(crate) fn name(self) -> NameId {
        NameId((self.key / 16) as u32)
    }

    pub(crate) fn is_by_name(self) -> bool {
        self.name() != NameId(0)
    }

    /// Whether the blocks hold what [`Stream::value`] makes of their nodes' values.
    fn has_values(self) -> bool {
        self.key >= Self::IDS.key || self.kind == NodeKind::Text
    }

    /// What this stream's blocks keep of a value. A leaf element's text is already kept with the element, so
    /// the stream of text nodes keeps only white space, which repeats and packs well, and hashes the rest.
    #[inline]
    pub(crate) fn value(self, text: &str) -> InlineValue<'_> {
        let is_kept = self.kind != NodeKind::Text || text.bytes().all(|byte| byte.is_ascii_whitespace());
        if is_kept { InlineValue::of(text) } else { InlineValue::hashed(text) }
    }
}
