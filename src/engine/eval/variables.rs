//! Variables, as columns with an item for each row of a focus.

use std::rc::Rc;

use super::focus::Focus;
use super::items::Pool;
use crate::engine::access::NodeSet;
use crate::model::Entry;
use crate::xpath::needs::Needs;
use crate::xpath::plan::VariableId;

pub(super) struct Binding {
    pub variable: VariableId,
    pub column: Column,
    /// As in a [`Focus`].
    pub positions: Vec<usize>,
    pub sizes: Vec<usize>,
}

pub(super) enum Column {
    /// In every row, the document nodes that the query starts from.
    Start(NodeSet),
    Nodes(Vec<Entry>),
    /// Strings or numbers, and each row's index among them.
    Values(Rc<Pool>, Vec<usize>),
}

impl Column {
    pub(super) fn of(pool: &Rc<Pool>, indexes: Vec<usize>) -> Self {
        match &**pool {
            Pool::Nodes(nodes) => Self::Nodes(picked(nodes, &indexes, 0)),
            _ => Self::Values(pool.clone(), indexes),
        }
    }
}

/// The values at `rows`, counted from `first`. An empty column stays empty.
fn picked<T: Copy>(column: &[T], rows: &[usize], first: usize) -> Vec<T> {
    if column.is_empty() { Vec::new() } else { rows.iter().map(|row| column[first + row]).collect() }
}

/// Rows that were picked from a focus, in any order and with repeats. It owns what its own focus borrows.
pub(super) struct Frame<'a> {
    nodes: Vec<Entry>,
    positions: Vec<usize>,
    sizes: Vec<usize>,
    start: Option<&'a NodeSet>,
    rows: usize,
    pub variables: Vec<Binding>,
}

impl<'a> Frame<'a> {
    /// It has only the variables that `needs` names.
    pub(super) fn of(focus: Focus<'a>, rows: &[usize], needs: Needs) -> Self {
        let first = focus.first_row;
        let pick = |binding: &Binding| Binding {
            variable: binding.variable,
            column: match &binding.column {
                Column::Start(documents) => Column::Start(documents.clone()),
                Column::Nodes(nodes) => Column::Nodes(picked(nodes, rows, first)),
                Column::Values(pool, indexes) => Column::Values(pool.clone(), picked(indexes, rows, first)),
            },
            positions: picked(&binding.positions, rows, first),
            sizes: picked(&binding.sizes, rows, first),
        };
        Self {
            nodes: picked(focus.nodes, rows, 0),
            positions: picked(focus.positions, rows, 0),
            sizes: picked(focus.sizes, rows, 0),
            start: focus.start,
            rows: rows.len(),
            variables: focus
                .variables
                .iter()
                .filter(|binding| needs.reads(binding.variable))
                .map(pick)
                .collect(),
        }
    }

    /// Binds a variable to each row's context.
    pub(super) fn capture(&mut self, variable: VariableId) {
        let column = self.start.cloned().map_or_else(|| Column::Nodes(self.nodes.clone()), Column::Start);
        self.variables.push(Binding {
            variable,
            column,
            positions: self.positions.clone(),
            sizes: self.sizes.clone(),
        });
    }

    pub(super) fn focus(&self) -> Focus<'_> {
        let Self { nodes, positions, sizes, start, rows, variables } = self;
        Focus { nodes, positions, sizes, start: *start, rows: *rows, variables, first_row: 0 }
    }
}

impl<'a> Focus<'a> {
    fn binding(self, variable: VariableId) -> &'a Binding {
        let innermost = self.variables.iter().rfind(|binding| binding.variable == variable);
        innermost.unwrap_or_else(|| unreachable!("the planner binds {variable}"))
    }

    fn own_rows<T>(self, column: &'a [T]) -> &'a [T] {
        column.get(self.first_row..self.first_row + self.rows).unwrap_or_default()
    }

    /// The same rows, with a variable's node, position and size as the context.
    pub(super) fn at(self, variable: VariableId) -> Self {
        let Binding { column, positions, sizes, .. } = self.binding(variable);
        let (nodes, start) = match column {
            Column::Start(documents) => (&[][..], Some(documents)),
            Column::Nodes(nodes) => (self.own_rows(nodes), None),
            Column::Values(..) => (&[][..], None),
        };
        Self { nodes, start, positions: self.own_rows(positions), sizes: self.own_rows(sizes), ..self }
    }

    /// The same rows and variables, with other contexts.
    pub(super) fn with_context(self, other: Self) -> Self {
        Self { variables: self.variables, first_row: self.first_row, ..other }
    }

    /// A variable's strings or numbers.
    pub(super) fn values_of(self, variable: VariableId) -> Pool {
        let Column::Values(pool, indexes) = &self.binding(variable).column else {
            unreachable!("{variable} has values")
        };
        match &**pool {
            Pool::Texts(texts) => Pool::Texts(texts.copied(self.own_rows(indexes))),
            Pool::Numbers(numbers) => Pool::Numbers(picked(numbers, self.own_rows(indexes), 0)),
            Pool::Nodes(nodes) => Pool::Nodes(picked(nodes, self.own_rows(indexes), 0)),
        }
    }
}
