//! Sets of node numbers.
//!
//! Where both sides of a join are dense, a merge's branches are unpredictable, and parents do not
//! even come in document order. A bitmap needs no branch and no order.

use rustc_hash::FxHashSet;

use crate::Order;
use crate::model::Entry;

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
        for node in nodes {
            let is_outermost = u64::from((node.order > reach) & node.is_container());
            reach = reach.max(if node.is_container() { node.max } else { reach });
            for edge in [node.order, Order(node.max.0.wrapping_add(1))] {
                let (word, bit) = bits.place(edge);
                if let Some(word) = bits.words.get_mut(word) {
                    *word ^= is_outermost << bit;
                }
            }
        }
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

    /// Whether a range may have a member.
    pub(super) fn overlaps(&self, from: Order, to: Order) -> bool {
        let word = |order: Order| self.place(order.max(self.first)).0;
        to >= self.first && self.words.iter().take(word(to) + 1).skip(word(from)).any(|&word| word != 0)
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

    #[inline]
    pub(super) fn insert(&mut self, order: Order) {
        match self {
            Self::Dense(bits) => {
                let (word, bit) = bits.place(order);
                if let Some(word) = bits.words.get_mut(word) {
                    *word |= 1 << bit;
                }
            }
            Self::Sparse(members) => drop(members.insert(order)),
        }
    }

    /// The members in order.
    pub(super) fn sorted(&self) -> Vec<Order> {
        let mut members = Vec::new();
        match self {
            Self::Dense(bits) => {
                for (start, mut word) in (bits.first.0..).step_by(64).zip(bits.words.iter().copied()) {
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
