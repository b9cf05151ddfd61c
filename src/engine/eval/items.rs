//! A sequence for each row, as slices of one shared list.

use std::ops::Range;

use super::groups::Groups;
use crate::engine::access::{Gather, StringColumn};
use crate::model::Entry;
use crate::xpath::plan::ItemType;

/// Items of one type.
pub(crate) enum Pool {
    Nodes(Vec<Entry>),
    Texts(StringColumn),
    Numbers(Vec<f64>),
}

pub(crate) struct Sequences {
    pub pool: Pool,
    /// Each row's slice of the pool. Slices may overlap.
    pub spans: Vec<Range<usize>>,
}

impl Pool {
    pub(super) fn empty(of: ItemType) -> Self {
        match of {
            ItemType::Node => Self::Nodes(Vec::new()),
            _ if of.is_held_as_number() => Self::Numbers(Vec::new()),
            _ => Self::Texts(StringColumn::new(Vec::new())),
        }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Nodes(nodes) => nodes.len(),
            Self::Texts(texts) => texts.spans.len(),
            Self::Numbers(numbers) => numbers.len(),
        }
    }

    fn append(&mut self, more: Self) {
        match (self, more) {
            (this, more) if this.len() == 0 => *this = more,
            (Self::Nodes(nodes), Self::Nodes(mut more)) => nodes.append(&mut more),
            (Self::Texts(texts), Self::Texts(more)) => texts.append(more),
            (Self::Numbers(numbers), Self::Numbers(mut more)) => numbers.append(&mut more),
            _ => unreachable!("a sequence has items of one type"),
        }
    }

    pub(crate) fn into_nodes(self) -> Vec<Entry> {
        if let Self::Nodes(nodes) = self { nodes } else { unreachable!("the plan is for nodes") }
    }

    pub(crate) fn into_texts(self) -> StringColumn {
        if let Self::Texts(texts) = self { texts } else { unreachable!("the plan is for strings") }
    }

    pub(super) fn into_numbers(self) -> Vec<f64> {
        if let Self::Numbers(numbers) = self { numbers } else { unreachable!("the plan is for numbers") }
    }
}

impl Gather for Pool {
    fn gather(self, rows: impl Iterator<Item = usize>) -> Self {
        match self {
            Self::Nodes(nodes) => Self::Nodes(nodes.gather(rows)),
            Self::Texts(texts) => Self::Texts(texts.gather(rows)),
            Self::Numbers(numbers) => Self::Numbers(numbers.gather(rows)),
        }
    }
}

impl Sequences {
    /// With no rows.
    pub(super) fn new(of: ItemType) -> Self {
        Self { pool: Pool::empty(of), spans: Vec::new() }
    }

    pub(super) fn one_each(pool: Pool) -> Self {
        Self { spans: (0..pool.len()).map(|row| row..row + 1).collect(), pool }
    }

    /// How many items the rows have between them.
    pub(super) fn total(&self) -> usize {
        self.spans.iter().map(ExactSizeIterator::len).sum()
    }

    /// Adds the rows of `more` after these.
    pub(super) fn append(&mut self, more: Self) {
        let offset = self.pool.len();
        self.pool.append(more.pool);
        self.spans.extend(more.spans.into_iter().map(|span| span.start + offset..span.end + offset));
    }

    /// New rows, each of the items at some indexes of the pool.
    pub(super) fn regrouped<I: Iterator<Item = usize>>(pool: Pool, rows: impl Iterator<Item = I>) -> Self {
        let (mut indexes, mut spans) = (Vec::new(), Vec::new());
        for row in rows {
            let start = indexes.len();
            indexes.extend(row);
            spans.push(start..indexes.len());
        }
        Self { pool: pool.gather(indexes.into_iter()), spans }
    }

    /// The same rows, with their slices one after another and no other items.
    pub(super) fn unshared(self) -> Self {
        Self::regrouped(self.pool, self.spans.into_iter())
    }

    pub(super) fn into_groups(self) -> Groups {
        Groups { pool: self.pool.into_nodes(), spans: self.spans }
    }
}

impl From<Groups> for Sequences {
    fn from(groups: Groups) -> Self {
        Self { pool: Pool::Nodes(groups.pool), spans: groups.spans }
    }
}

impl Gather for Sequences {
    fn gather(self, rows: impl Iterator<Item = usize>) -> Self {
        Self { spans: self.spans.gather(rows), pool: self.pool }
    }
}
