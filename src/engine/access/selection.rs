//! Narrowing a run of nodes by their indexes, so that only those that are kept get built or copied.

use std::ops::Range;

use crate::packed::MAX_BLOCK_NODES;

pub(super) const MOST_SELECTED: usize = MAX_BLOCK_NODES;

/// Ascending indexes below [`MOST_SELECTED`].
///
/// The outcomes of 64 tests are gathered in a register before any index is stored. A branch on each outcome
/// would be unpredictable. And a store whose address depends on it holds up the next test's loads wherever
/// speculative store bypass is disabled, as it is on many virtual machines.
pub(super) struct Selection {
    indexes: [u16; MOST_SELECTED],
    count: usize,
}

impl Default for Selection {
    fn default() -> Self {
        Self { indexes: [0; MOST_SELECTED], count: 0 }
    }
}

impl Selection {
    #[inline]
    pub(super) fn indexes(&self) -> &[u16] {
        &self.indexes[..self.count]
    }

    pub(super) fn select_all(&mut self, indexes: Range<usize>) {
        self.count = indexes.len();
        self.indexes.iter_mut().zip(indexes).for_each(|(slot, index)| *slot = index as u16);
    }

    /// Becomes those of `indexes` that pass.
    #[inline]
    pub(super) fn select(&mut self, indexes: Range<usize>, passes: impl FnMut(usize) -> bool) {
        self.clear();
        self.add(indexes, passes);
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.count = 0;
    }

    /// Adds those of `indexes` that pass. They come after all that it has.
    #[inline]
    pub(super) fn add(&mut self, indexes: Range<usize>, mut passes: impl FnMut(usize) -> bool) {
        let (mut start, end, mut kept) = (indexes.start, indexes.end.min(MOST_SELECTED), self.count);
        while start < end {
            let mut passed = outcomes(start..end.min(start + 64), &mut passes);
            while passed != 0 {
                self.indexes[kept % MOST_SELECTED] = start as u16 + passed.trailing_zeros() as u16;
                (passed, kept) = (passed & (passed - 1), kept + 1);
            }
            start += 64;
        }
        self.count = kept;
    }

    /// Keeps those that pass.
    #[inline]
    pub(super) fn narrow(&mut self, mut passes: impl FnMut(usize) -> bool) {
        let (mut start, end, mut kept) = (0, self.count.min(MOST_SELECTED), 0);
        while start < end {
            let passes = &mut |at: usize| passes(self.indexes[at % MOST_SELECTED].into());
            let mut passed = outcomes(start..end.min(start + 64), passes);
            while passed != 0 {
                let at = start + passed.trailing_zeros() as usize;
                self.indexes[kept % MOST_SELECTED] = self.indexes[at % MOST_SELECTED];
                (passed, kept) = (passed & (passed - 1), kept + 1);
            }
            start += 64;
        }
        self.count = kept;
    }
}

/// A bit for each of 1 to 64 indexes, from the lowest, that is set if it passes.
#[inline(always)]
fn outcomes(indexes: Range<usize>, passes: &mut impl FnMut(usize) -> bool) -> u64 {
    let (count, mut bits, mut index) = (indexes.len(), 0_u64, indexes.start);
    let mut test = |index: usize| u64::from((*passes)(index));
    while index + 4 <= indexes.end {
        bits =
            bits * 16 + (((test(index) * 2 + test(index + 1)) * 2 + test(index + 2)) * 2 + test(index + 3));
        index += 4;
    }
    for index in index..indexes.end {
        bits = bits * 2 + test(index);
    }
    bits.reverse_bits() >> (64 - count)
}
