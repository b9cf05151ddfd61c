//! The bounds that keep a hostile document from exhausting time or memory.

use std::cell::Cell;

use super::error::{Site, XmlError};

/// The most bytes of UTF-8 in one text node, attribute value, comment, instruction or DTD file.
pub(super) const MAX_VALUE: usize = 256 << 20;

/// The most bytes in one piece of markup: a value of the greatest size, and what surrounds it.
pub(super) const MAX_MARKUP: usize = MAX_VALUE + (1 << 20);

/// The most bytes in a namespace name. Every element and attribute in the namespace is compared with it.
pub(super) const MAX_NAMESPACE: usize = 8 << 10;

/// How deep entities, and the groups of a content model, may nest. The reader recurses on them.
pub(super) const MAX_NESTING: usize = 64;

/// Entities and default attributes may add this many bytes to any file,
const FREE_EXPANSION: u64 = 8 << 20;

/// and this many more for each byte of it that has been read.
const EXPANSION_FACTOR: u64 = 50;

/// What opening an external entity again costs, in bytes of expansion, besides its text.
pub(super) const REOPENING_COST: usize = 1024;

/// How many archives may lie one inside the other. A zip can be made to hold itself.
#[cfg(feature = "compression")]
pub(super) const MAX_ARCHIVE_DEPTH: usize = 3;

/// Temporary copies of archives, and hard links, may come to this many bytes in any load,
#[cfg(feature = "compression")]
pub(super) const FREE_COPIES: u64 = 256 << 20;

/// and this many more for each byte of its inputs: about the most that deflate makes of one.
#[cfg(feature = "compression")]
pub(super) const COPY_FACTOR: u64 = 1000;

pub(super) fn too_large(what: &str, site: Site<'_>) -> XmlError {
    site.error(format!("{what} is larger than the limit of {} MiB", MAX_VALUE >> 20))
        .hint("look for a missing quote or end marker here, or split the value")
}

pub(super) fn nested_too_deep(what: &str, site: Site<'_>) -> XmlError {
    site.error(format!("{what} are nested deeper than the limit of {MAX_NESTING}"))
}

/// How many more bytes entities and default attributes may add to a file.
pub(super) struct Budget(Cell<u64>);

impl Default for Budget {
    fn default() -> Self {
        Self(Cell::new(FREE_EXPANSION))
    }
}

impl Budget {
    pub fn earn(&self, bytes_read: usize) {
        self.0.set(self.0.get().saturating_add(bytes_read as u64 * EXPANSION_FACTOR));
    }

    pub fn spend(&self, bytes: usize, site: Site<'_>) -> Result<(), XmlError> {
        let left = self.0.get().checked_sub(bytes as u64).ok_or_else(|| {
            site.error(format!(
                "entity expansion passes the limit of {} MiB plus {EXPANSION_FACTOR} times the file's size",
                FREE_EXPANSION >> 20
            ))
            .hint("if you trust the file, expand its entities and default attributes with another tool first")
        })?;
        self.0.set(left);
        Ok(())
    }
}
