//! The names that a saved table's columns can have on PostgreSQL.

use crate::table::Relation;
use crate::table::limits::Limits;
use crate::{Error, Result, Table};

/// Renames the inferred columns whose names PostgreSQL does not take, and returns a note on each. A name that
/// the user chose, as for the first `given` columns, is never changed.
pub(super) fn fit_names(table: &mut Table, relation: Relation, given: usize) -> Result<Vec<String>> {
    let limits = if relation == Relation::View { Limits::POSTGRES.of_views() } else { Limits::POSTGRES };
    let (mut columns, mut notes) = (table.columns().to_vec(), Vec::new());
    for (index, old, reason) in limits.fit_columns(&mut columns) {
        let new = &columns[index];
        if index < given {
            let example = new.to_string().replace('\'', r"'\''");
            return Err(Error::InvalidOption(format!(
                "a column cannot be named {old:?}, since {reason}; give it another name, as in '{example}'"
            )));
        }
        notes.push(format!("the column {old:?} is named {:?}, since {reason}", new.name()));
        table.rename_column(index, new.clone());
    }
    Ok(notes)
}
