//! The packed streams: each name's nodes in document order, in compressed blocks.
//!
//! Stepping through rows costs SQLite far more than a join costs, so the merge engine reads these.

mod block;
mod column;
mod decoder;
mod directory;
mod packer;
mod paging;
mod splice;
mod texts;
mod verify;

pub(crate) use block::{Block, Label};
pub(crate) use decoder::Decoder;
pub(crate) use directory::{BlockReader, Head};
pub(crate) use packer::Packer;
pub(crate) use paging::Pager;
pub(crate) use splice::{forget, learn, read, store};
pub(crate) use texts::{Texts, Value};
pub(crate) use verify::verify;

use crate::NodeKind;
use crate::ids::NameId;

/// The nodes of one kind, and of one name or of all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Stream {
    pub kind: NodeKind,
    key: i64,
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
    fn name(self) -> NameId {
        NameId((self.key / 16) as u32)
    }

    pub(crate) fn is_by_name(self) -> bool {
        self.name() != NameId(0)
    }

    /// Whether the blocks hold what [`Stream::value`] makes of their nodes' values.
    fn has_values(self) -> bool {
        self.key >= Self::IDS.key || self.kind == NodeKind::Text
    }

    /// A leaf's text is kept with its element. So of text nodes, only the few distinct ones between
    /// tags are worth their room.
    #[inline]
    pub(crate) fn value(self, text: &str) -> Value<'_> {
        let is_kept = self.kind != NodeKind::Text || text.bytes().all(|byte| byte.is_ascii_whitespace());
        if is_kept { Value::of(text) } else { Value::hashed(text) }
    }
}
