//! Computing a value once for each distinct node, and handing it to every row that has that node.

use std::borrow::Cow;

use crate::model::Entry;

/// A column of values, one to a row, that can be rearranged.
pub(crate) trait Gather {
    /// The column whose row `i` is this one's row `rows[i]`.
    fn gather(self, rows: impl Iterator<Item = usize>) -> Self;
}

impl<T: Clone> Gather for Vec<T> {
    fn gather(self, rows: impl Iterator<Item = usize>) -> Self {
        rows.map(|row| self[row].clone()).collect()
    }
}

/// The distinct nodes of some rows, in document order, and the mapping back to the rows.
pub(crate) struct Distinct<'a> {
    pub nodes: Cow<'a, [Entry]>,
    /// Each row's index in `nodes`, unless the rows were a set already.
    indexes: Option<Vec<usize>>,
}

impl<'a> Distinct<'a> {
    pub(crate) fn of(rows: &'a [Entry]) -> Self {
        if rows.is_sorted_by(|left, right| left.key() < right.key()) {
            return Self { nodes: rows.into(), indexes: None };
        }
        let mut by_node: Vec<usize> = (0..rows.len()).collect();
        by_node.sort_by_key(|&row| rows[row].key());
        let (mut nodes, mut indexes) = (Vec::<Entry>::new(), vec![0; rows.len()]);
        for row in by_node {
            if nodes.last().is_none_or(|last| last.key() != rows[row].key()) {
                nodes.push(rows[row]);
            }
            indexes[row] = nodes.len() - 1;
        }
        Self { nodes: nodes.into(), indexes: Some(indexes) }
    }

    /// From a value for each of `nodes` to one for each row.
    pub(crate) fn spread<C: Gather>(&self, column: C) -> C {
        match &self.indexes {
            Some(indexes) => column.gather(indexes.iter().copied()),
            None => column,
        }
    }
}
