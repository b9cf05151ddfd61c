//! The names that a saved table's columns can have on PostgreSQL.

use rustc_hash::FxHashSet;

use crate::postgres::session::MAX_NAME_BYTES;
use crate::table::Relation;
use crate::{Column, Error, Result, Table};

/// Every table has these already. A view does not.
const SYSTEM_COLUMNS: [&str; 6] = ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];

fn objection(relation: Relation, name: &str) -> Option<&'static str> {
    if name.len() > MAX_NAME_BYTES {
        Some("a name in PostgreSQL has at most 63 bytes")
    } else {
        (relation == Relation::Table && SYSTEM_COLUMNS.contains(&name))
            .then_some("every table in PostgreSQL has a system column of that name")
    }
}

/// Renames the inferred columns whose names PostgreSQL does not take, and returns a note on each. A name that
/// the user chose is never changed.
pub(super) fn fit_names(table: &mut Table, relation: Relation, are_inferred: bool) -> Result<Vec<String>> {
    let columns = table.columns().to_vec();
    let mut taken: FxHashSet<_> = columns.iter().map(|column| column.name().to_lowercase()).collect();
    let mut notes = Vec::new();
    for (index, column) in columns.iter().enumerate() {
        let old = column.name();
        let Some(reason) = objection(relation, old) else { continue };
        let suffixes = std::iter::once(String::new()).chain((2..).map(|number| format!("_{number}")));
        let mut names = suffixes.map(|suffix| shortened(&format!("{old}{suffix}")));
        let name = names.find(|name| taken.insert(name.to_lowercase())).unwrap_or_default();
        let new =
            Column::new(name, column.xpath()).with_type(column.column_type()).with_array(column.is_array());
        if !are_inferred {
            let example = new.to_string().replace('\'', r"'\''");
            return Err(Error::InvalidOption(format!(
                "a column cannot be named {old:?}, since {reason}; give it another name, as in '{example}'"
            )));
        }
        notes.push(format!("the column {old:?} is named {:?}, since {reason}", new.name()));
        table.rename_column(index, new);
    }
    Ok(notes)
}

/// Cuts out the middle, since the names of nested elements share their starts.
fn shortened(name: &str) -> String {
    const HALF: usize = (MAX_NAME_BYTES - 1) / 2;
    if name.len() <= MAX_NAME_BYTES {
        return name.to_owned();
    }
    format!(
        "{}_{}",
        &name[..name.floor_char_boundary(HALF)],
        &name[name.ceil_char_boundary(name.len() - HALF)..]
    )
}
