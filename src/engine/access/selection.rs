//! Narrowing a run of nodes by their indexes, so that only those that are kept get built or copied.

pub(super) const MOST_SELECTED: usize = 1024;

pub(super) struct Selection([u16; MOST_SELECTED]);

impl Default for Selection {
    fn default() -> Self {
        Self([0; MOST_SELECTED])
    }
}

impl Selection {
    /// The indexes that pass, of some that are below [`MOST_SELECTED`]. Every one is written, and
    /// the end moves on only past those kept: no branch to mispredict.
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
