//! Narrowing a run of nodes by their indexes, so that only those that are kept get built or copied.

pub(super) const MOST_SELECTED: usize = 1024;

pub(super) struct Selection([u16; MOST_SELECTED]);

impl Default for Selection {
    fn default() -> Self {
        Self([0; MOST_SELECTED])
    }
}

impl Selection {
    /// The indexes that pass. All must be below [`MOST_SELECTED`]. Each index is written to the output, whose
    /// end advances only if it passes, so the loop has no branch to mispredict.
    #[inline]
    pub(super) fn of(
        &mut self,
        indexes: impl Iterator<Item = usize>,
        mut passes: impl FnMut(usize) -> bool,
    ) -> impl Iterator<Item = usize> {
        let mut kept = 0;
        for index in indexes {
            self.0[kept % MOST_SELECTED] = index as u16;
            kept += usize::from(passes(index));
        }
        self.0[..kept].iter().map(|&index| index.into())
    }
}
