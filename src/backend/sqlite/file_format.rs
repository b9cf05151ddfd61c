//! What `bulk` writes and `value_pages` reads by, from SQLite's "Database File Format", section 1.6.

/// The size of a page's number.
pub(super) const POINTER_BYTES: usize = 4;

/// How much of a row stays on its leaf. The file format fixes this, so that a reader can work it out too.
#[inline(always)]
pub(super) fn local_bytes(record_bytes: usize, usable_bytes: usize) -> usize {
    let most = usable_bytes - 35;
    if record_bytes <= most {
        return record_bytes;
    }
    let least = (usable_bytes - 12) * 32 / 255 - 23;
    let leaving_full_pages = least + (record_bytes - least) % (usable_bytes - POINTER_BYTES);
    if leaving_full_pages <= most { leaving_full_pages } else { least }
}
