//! A run of nodes in document order, with their text.

use crate::model::{Entry, PathId, Tag};
use crate::{NodeKind, Order};

/// The `maxorder` of an element whose end had not been read when its page was handed on.
pub(crate) const STILL_OPEN: Order = Order(i64::MAX);

const IS_ID: u32 = 1 << 31;

/// An element is followed, on the same page, by its namespace declarations and then its attributes.
#[derive(Default)]
pub(crate) struct Page {
    pub(super) rows: Vec<Row>,
    /// Each row's prefix and value, end to end.
    pub(super) text: String,
}

#[derive(Clone, Copy)]
pub(super) struct Row {
    pub entry: Entry,
    text_start: u32,
    /// The length of the prefix, and the bit [`IS_ID`].
    prefix: u32,
}

impl Page {
    /// An empty page with room for as much as this one has.
    pub(crate) fn successor(&self, most_bytes: usize) -> Self {
        let room = |used: usize, most: usize| (used + used / 4).min(most);
        Self {
            rows: Vec::with_capacity(room(self.rows.len(), most_bytes / size_of::<Row>())),
            text: String::with_capacity(room(self.text.len(), most_bytes)),
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(self.rows.as_slice()) + self.text.len()
    }

    #[inline]
    pub(crate) fn push(&mut self, entry: Entry, prefix: &str, value: &str, is_id: bool) {
        let (text_start, flag) = (self.text.len() as u32, if is_id { IS_ID } else { 0 });
        self.rows.push(Row { entry, text_start, prefix: prefix.len() as u32 | flag });
        for part in [prefix, value] {
            if !part.is_empty() {
                self.text.push_str(part);
            }
        }
    }

    #[inline]
    pub(crate) fn set_max(&mut self, row: usize, max: Order) {
        self.rows[row].entry.max = max;
    }

    #[inline]
    pub(crate) fn truncate(&mut self, rows: usize) {
        if let Some(first_dropped) = self.rows.get(rows) {
            self.text.truncate(first_dropped.text_start as usize);
            self.rows.truncate(rows);
        }
    }

    pub(super) fn copy_row(&mut self, from: &Self, row: usize) {
        self.push(from.rows[row].entry, from.prefix(row), from.value(row), from.rows[row].is_id());
    }

    pub(super) fn prefix(&self, row: usize) -> &str {
        &self.text[self.rows[row].text_start as usize..self.rows[row].value_start()]
    }

    #[inline]
    pub(super) fn value(&self, row: usize) -> &str {
        let end = self.rows.get(row + 1).map_or(self.text.len(), |next| next.text_start as usize);
        &self.text[self.rows[row].value_start()..end]
    }

    /// The index of the first row numbered `order` or later. It is often just after the row at `hint`.
    #[inline]
    pub(super) fn seek(&self, order: Order, hint: usize) -> usize {
        const NEAR: usize = 8;
        let is_before = |row: &Row| row.entry.order < order;
        let start = if self.rows.get(hint).is_some_and(is_before) { hint } else { 0 };
        let (rest, mut end) = (&self.rows[start..], NEAR);
        // Where every node is kept, the distance in numbers is the distance in rows.
        let distance = rest.first().and_then(|row| usize::try_from(order.0 - row.entry.order.0).ok());
        if let Some(distance) = distance
            && rest.get(distance).is_some_and(|row| row.entry.order == order && !row.is_declaration())
        {
            return start + distance;
        }
        while rest.get(end).is_some_and(is_before) {
            end *= NEAR;
        }
        start + rest[..end.min(rest.len())].partition_point(is_before)
    }
}

impl Row {
    pub(super) const BYTES: usize = 40;

    #[inline]
    pub(super) fn is_id(&self) -> bool {
        self.prefix & IS_ID != 0
    }

    #[inline]
    fn value_start(&self) -> usize {
        self.text_start as usize + (self.prefix & !IS_ID) as usize
    }

    pub(super) fn to_words(self) -> [[u8; 8]; Self::BYTES / 8] {
        let Entry { order, max, parent, path, tag } = self.entry;
        let pair = |high: u32, low: u32| i64::from(high) << 32 | i64::from(low);
        [order.0, max.0, parent.0, pair(path.0, tag.bits()), pair(self.text_start, self.prefix)]
            .map(i64::to_ne_bytes)
    }

    #[inline]
    pub(super) fn from_words(words: &[[u8; 8]; Self::BYTES / 8]) -> Self {
        let [order, max, parent, label, text] = words.map(i64::from_ne_bytes);
        let (path, tag) = (PathId((label >> 32) as u32), Tag::from_bits(label as u32));
        let entry = Entry { order: Order(order), max: Order(max), parent: Order(parent), path, tag };
        Self { entry, text_start: (text >> 32) as u32, prefix: text as u32 }
    }

    pub(super) fn is_declaration(&self) -> bool {
        self.entry.is(NodeKind::Namespace)
    }
}
