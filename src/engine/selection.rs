//! Narrowing a run of nodes by their indexes, so that only those that are kept get built or copied.

use std::ops::Range;

pub(super) const MOST_SELECTED: usize = 1024;

pub(super) struct Selection {
    indexes: [u16; MOST_SELECTED],
    len: usize,
}

impl Default for Selection {
    fn default() -> Self {
        Self { indexes: [0; MOST_SELECTED], len: 0 }
    }
}

impl Selection {
    /// Selects a range of indexes below [`MOST_SELECTED`].
    pub(super) fn start(&mut self, range: Range<usize>) {
        self.len = range.len().min(MOST_SELECTED);
        self.indexes.iter_mut().zip(range).for_each(|(selected, index)| *selected = index as u16);
    }

    /// Every index is written, and the end moves on only past those kept: no branch to mispredict.
    #[inline]
    pub(super) fn keep(&mut self, mut passes: impl FnMut(usize) -> bool) {
        let mut kept = 0;
        for at in 0..self.len.min(MOST_SELECTED) {
            let index = self.indexes[at];
            self.indexes[kept % MOST_SELECTED] = index;
            kept += usize::from(passes(index.into()));
        }
        self.len = kept;
    }

    #[inline]
    pub(super) fn indexes(&self) -> impl Iterator<Item = usize> {
        self.indexes[..self.len].iter().map(|&index| index.into())
    }
}
