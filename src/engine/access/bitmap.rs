//! Sets of node numbers.
//!
//! Where both sides of a join are dense, a merge's branches are unpredictable, and parents do not
//! even come in document order. A bitmap needs no branch and no order.

use std::hint::select_unpredictable;

use crate::Order;
use crate::model::{Entry, Span};
use crate::packed::scatter;

/// A set of the numbers in a range, one bit each.
pub(super) struct Bitmap {
    first: Order,
    words: Vec<u64>,
}

impl Bitmap {
    /// `None` if the range takes more than `most_words`.
    pub(super) fn new(first: Order, last: Order, most_words: usize) -> Option<Self> {
        let words = usize::try_from(last.0.abs_diff(first.0) / 64 + 1).ok()?;
        (words <= most_words).then(|| Self { first, words: vec![0; words] })
    }

    /// The numbers within the subtrees of these nodes. `None` if the nodes are too sparse for a bitmap to
    /// pay.
    pub(super) fn covered_by(nodes: &[Entry]) -> Option<Self> {
        let end = nodes.iter().map(|node| node.max).max()?;
        let mut bits = Self::new(nodes.first()?.order, end, nodes.len() * 8)?;
        let mut reach = Order(-1);
        for node in nodes.iter().filter(|node| node.is_container()) {
            let ((first, from), (last, to)) = (bits.place(node.order), bits.place(node.max));
            let (head, tail) = (u64::MAX << from, u64::MAX >> (63 - to));
            let whole = select_unpredictable(first == last, 0, u64::MAX);
            // Only a damaged store has a range that ends before it starts.
            let words = bits.words.get_mut(first..=last).filter(|words| !words.is_empty())?;
            words[0] |= head & (tail | whole);
            words[last - first] |= tail & (head | whole);
            // The words between are already full if the node is inside another.
            if (last - first > 1) & (node.order > reach) {
                words[1..last - first].fill(u64::MAX);
            }
            reach = reach.max(node.max);
        }
        Some(bits)
    }

    #[inline]
    fn place(&self, order: Order) -> (usize, u64) {
        let bit = order.0.wrapping_sub(self.first.0) as u64;
        ((bit / 64) as usize, bit % 64)
    }

    #[inline]
    pub(super) fn contains(&self, order: Order) -> bool {
        let (word, bit) = self.place(order);
        self.words.get(word).is_some_and(|word| word >> bit & 1 != 0)
    }

    /// A number outside the range is left out.
    #[inline]
    fn insert(&mut self, order: Order) {
        let (word, bit) = self.place(order);
        if let Some(word) = self.words.get_mut(word) {
            *word |= 1 << bit;
        }
    }

    /// Whether a range may have a member.
    pub(super) fn overlaps(&self, from: Order, to: Order) -> bool {
        let word = |order: Order| self.place(order.max(self.first)).0;
        let words = self.words.get(word(from)..self.words.len().min(word(to) + 1)).unwrap_or_default();
        // Several words at a time, which the compiler does with vector instructions.
        to >= self.first && words.chunks(32).any(|words| words.iter().fold(0, |all, word| all | word) != 0)
    }

    /// An exact test of whether a range has a member. The ranges must come in the order of their starts, and
    /// then all the tests together pass over each word at most once.
    pub(super) fn range_test(&self) -> impl FnMut(Order, Order) -> bool + Clone {
        // The member that the last long search found.
        let mut next = Order(-1);
        move |from, to| {
            let from = from.max(self.first);
            let (index, bit) = self.place(from);
            let word = |index: usize| u128::from(self.words.get(index).copied().unwrap_or(0));
            let (near, width) = (((word(index + 1) << 64 | word(index)) >> bit) as u64, to.0 - from.0);
            if (near != 0) | (width < 64) {
                return i64::from(near.trailing_zeros()) <= width;
            }
            if next < from {
                next = self.first_member_from(index + 1);
            }
            next <= to
        }
    }

    /// The least member in this word or a later one, or else a number beyond all.
    fn first_member_from(&self, word: usize) -> Order {
        let found = self.words.iter().enumerate().skip(word).find(|(_, word)| **word != 0);
        Order(
            found.map_or(i64::MAX, |(at, word)| {
                self.first.0 + at as i64 * 64 + i64::from(word.trailing_zeros())
            }),
        )
    }
}

/// A set of node numbers that is being gathered. It is a list while they are few, and then a bitmap.
pub(super) struct Gathering {
    range: Span,
    expected: usize,
    few: usize,
    set: OrderSet,
}

/// A set of node numbers.
pub(super) enum OrderSet {
    Dense(Bitmap),
    /// In order. For numbers that are few, or far apart as wide gaps make them.
    Sparse(Vec<Order>),
}

impl Gathering {
    /// For about `expected` numbers, of which those outside `range` may be left out. Up to `few` stay a list.
    pub(super) fn new(range: Span, expected: usize, few: usize) -> Self {
        Self { range, expected, few, set: OrderSet::Sparse(Vec::new()) }
    }

    /// Adds a number for each item.
    #[inline]
    pub(super) fn extend<T>(&mut self, items: &[T], number: impl Fn(&T) -> Order) {
        if let OrderSet::Sparse(list) = &self.set
            && list.len() + items.len() > self.few
        {
            // Clearing 256 words costs about as much as searching a list for a few candidates.
            let most_words = (self.expected * 256 + 1024).min(1 << 20).max(self.expected * 4);
            if let Some(mut bits) = Bitmap::new(self.range.0, self.range.1, most_words) {
                list.iter().for_each(|&order| bits.insert(order));
                self.set = OrderSet::Dense(bits);
            }
        }
        match &mut self.set {
            OrderSet::Dense(bits) => scatter(items, number, |order| bits.insert(order)),
            OrderSet::Sparse(list) => list.extend(items.iter().map(number)),
        }
    }

    pub(super) fn finish(mut self) -> OrderSet {
        if let OrderSet::Sparse(list) = &mut self.set {
            list.sort();
            list.dedup();
        }
        self.set
    }
}
