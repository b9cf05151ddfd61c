//! Sets of node numbers.
//!
//! Where both sides of a join are dense, a merge's branches are unpredictable, and parents do not
//! even come in document order. A bitmap needs no branch and no order.

use rustc_hash::FxHashSet;

use crate::Order;
use crate::model::Entry;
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

    /// Whether a pass over the words is cheap beside one over this many nodes.
    pub(super) fn is_short_for(&self, nodes: usize) -> bool {
        self.words.len() <= nodes.saturating_mul(8)
    }

    /// The numbers within the subtrees of these nodes. `None` if the nodes are too sparse for a bitmap to
    /// pay.
    pub(super) fn covered_by(nodes: &[Entry]) -> Option<Self> {
        let end = nodes.iter().map(|node| node.max).max()?;
        let mut bits = Self::new(nodes.first()?.order, end, nodes.len() * 8)?;
        // Mark where each outermost range starts and stops; a running parity then fills them in.
        let mut reach = Order(-1);
        let edges = |node: &Entry| {
            let is_outermost = (node.order > reach) & node.is_container();
            reach = std::hint::select_unpredictable(is_outermost, node.max, reach);
            // For any other node, the two marks cancel out.
            [
                node.order,
                std::hint::select_unpredictable(is_outermost, Order(node.max.0.wrapping_add(1)), node.order),
            ]
        };
        scatter(nodes, edges, |[start, stop]| {
            bits.update(start, |word, bit| *word ^= bit);
            bits.update(stop, |word, bit| *word ^= bit);
        });
        let mut inside = 0;
        for word in &mut bits.words {
            *word = [1, 2, 4, 8, 16, 32].iter().fold(*word, |word, shift| word ^ (word << shift)) ^ inside;
            inside = 0_u64.wrapping_sub(*word >> 63);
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

    #[inline]
    fn update(&mut self, order: Order, change: impl FnOnce(&mut u64, u64)) {
        let (word, bit) = self.place(order);
        if let Some(word) = self.words.get_mut(word) {
            change(word, 1 << bit);
        }
    }

    /// Whether a range may have a member.
    pub(super) fn overlaps(&self, from: Order, to: Order) -> bool {
        let word = |order: Order| self.place(order.max(self.first)).0;
        let words = self.words.get(word(from)..self.words.len().min(word(to) + 1)).unwrap_or_default();
        // Several words at a time, which the compiler does with vector instructions.
        to >= self.first && words.chunks(32).any(|words| words.iter().fold(0, |all, word| all | word) != 0)
    }

    /// An exact test of whether a range has a member, in constant time.
    pub(super) fn range_test(&self) -> impl Fn(Order, Order) -> bool {
        // For each word, the first member in any later one.
        let (mut later, mut next) = (vec![0; self.words.len()], u64::MAX);
        for (index, (later, word)) in later.iter_mut().zip(&self.words).enumerate().rev() {
            *later = next;
            next = std::hint::select_unpredictable(
                *word == 0,
                next,
                index as u64 * 64 + u64::from(word.trailing_zeros()),
            );
        }
        move |from, to| {
            let (index, bit) = self.place(from.max(self.first));
            self.words.get(index).zip(later.get(index)).is_some_and(|(word, &later)| {
                let rest = word >> bit;
                let here = index as u64 * 64 + bit + u64::from(rest.trailing_zeros());
                (to >= self.first)
                    & (std::hint::select_unpredictable(rest == 0, later, here) <= to.0.abs_diff(self.first.0))
            })
        }
    }
}

/// A set of node numbers: a bitmap where their range is narrow enough, and otherwise a hash set.
pub(super) enum OrderSet {
    Dense(Bitmap),
    /// For numbers far apart, as wide gaps make them.
    Sparse(FxHashSet<Order>),
}

impl OrderSet {
    /// Room for about `expected` numbers within `first..=last`.
    pub(super) fn new(first: Order, last: Order, expected: usize) -> Self {
        // Clearing 256 words costs about as much as hashing a few candidates.
        let most_words = (expected * 256 + 1024).min(1 << 20).max(expected * 4);
        Bitmap::new(first, last, most_words).map_or_else(|| Self::Sparse(FxHashSet::default()), Self::Dense)
    }

    /// Adds a number for each item. One outside the range may be left out.
    #[inline]
    pub(super) fn extend<T>(&mut self, items: &[T], number: impl Fn(&T) -> Order) {
        match self {
            Self::Dense(bits) => scatter(items, number, |order| bits.update(order, |word, bit| *word |= bit)),
            Self::Sparse(members) => members.extend(items.iter().map(number)),
        }
    }

    /// The members in order.
    pub(super) fn sorted(&self) -> Vec<Order> {
        let mut members = Vec::new();
        match self {
            Self::Dense(bits) => {
                for (index, &word) in bits.words.iter().enumerate() {
                    let (start, mut word) = (bits.first.0 + index as i64 * 64, word);
                    while word != 0 {
                        members.push(Order(start + i64::from(word.trailing_zeros())));
                        word &= word - 1;
                    }
                }
            }
            Self::Sparse(all) => {
                members.extend(all);
                members.sort_unstable();
            }
        }
        members
    }
}
