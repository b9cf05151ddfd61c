//! A set of node numbers, for joins on `parentorder`.
//!
//! Parents do not come in document order, so merging on them needs a stack, and its branches are
//! unpredictable. A bit for each number needs neither.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use crate::Order;

pub(super) enum OrderSet {
    Dense {
        first: Order,
        words: Vec<u64>,
    },
    /// For numbers far apart, as wide gaps make them.
    Sparse(FxHashSet<Order>),
}

impl OrderSet {
    /// Room for about `expected` numbers within `first..=last`.
    pub(super) fn new(first: Order, last: Order, expected: usize) -> Self {
        let words = usize::try_from(last.0.abs_diff(first.0) / 64 + 1).unwrap_or(usize::MAX);
        // Clearing 256 words costs about as much as hashing a few candidates.
        if words <= (expected * 256 + 1024).min(1 << 20).max(expected * 4) {
            Self::Dense { first, words: vec![0; words] }
        } else {
            Self::Sparse(FxHashSet::default())
        }
    }

    #[inline]
    pub(super) fn insert(&mut self, order: Order) {
        match self {
            Self::Dense { first, words } => {
                let bit = order.0.wrapping_sub(first.0) as u64;
                if let Some(word) = words.get_mut((bit / 64) as usize) {
                    *word |= 1 << (bit % 64);
                }
            }
            Self::Sparse(members) => drop(members.insert(order)),
        }
    }

    #[inline]
    pub(super) fn contains(&self, order: Order) -> bool {
        match self {
            Self::Dense { first, words } => {
                let bit = order.0.wrapping_sub(first.0) as u64;
                words.get((bit / 64) as usize).is_some_and(|word| word >> (bit % 64) & 1 != 0)
            }
            Self::Sparse(members) => members.contains(&order),
        }
    }

    /// A test of whether a range may have a member.
    pub(super) fn overlap_test(&self) -> impl Fn(Order, Order) -> bool {
        let sorted: BTreeSet<Order> = match self {
            Self::Dense { .. } => BTreeSet::new(),
            Self::Sparse(members) => members.iter().copied().collect(),
        };
        move |from, to| match self {
            Self::Dense { first, words } => {
                let word = |order: Order| (order.0.saturating_sub(first.0).max(0) / 64) as usize;
                to >= *first && words.iter().take(word(to) + 1).skip(word(from)).any(|&word| word != 0)
            }
            Self::Sparse(_) => sorted.range(from..=to).next().is_some(),
        }
    }
}
