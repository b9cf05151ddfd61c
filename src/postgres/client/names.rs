//! The names that a saved table's columns can have on PostgreSQL.

use rustc_hash::FxHashSet;

use crate::postgres::session::MAX_NAME_BYTES;
use crate::{Column, Error, Result};

/// Every table has these already. A view does not.
const SYSTEM_COLUMNS: [&str; 6] = ["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];

/// What rows are saved as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Relation {
    Table,
    View,
}

/// A column whose name PostgreSQL does not take.
pub(crate) struct Renaming {
    pub old: String,
    pub reason: &'static str,
    /// The same column under a name that it takes.
    pub new: Column,
}

impl Relation {
    fn objection(self, name: &str) -> Option<&'static str> {
        if name.len() > MAX_NAME_BYTES {
            Some("a name in PostgreSQL has at most 63 bytes")
        } else {
            (self == Self::Table && SYSTEM_COLUMNS.contains(&name))
                .then_some("every table in PostgreSQL has a system column of that name")
        }
    }

    /// A new name gets a number wherever it would otherwise be taken, as inferred names do.
    pub(super) fn renamings(self, columns: &[Column]) -> Vec<Renaming> {
        let mut taken: FxHashSet<_> = columns.iter().map(|column| column.name().to_lowercase()).collect();
        let renaming = |column: &Column| {
            let (old, reason) = (column.name(), self.objection(column.name())?);
            let suffixes = std::iter::once(String::new()).chain((2..).map(|number| format!("_{number}")));
            let mut names = suffixes.map(|suffix| shortened(&format!("{old}{suffix}")));
            let name = names.find(|name| taken.insert(name.to_lowercase()))?;
            let new = Column::new(name, column.xpath()).with_type(column.column_type());
            Some(Renaming { old: old.to_owned(), reason, new: new.with_array(column.is_array()) })
        };
        columns.iter().filter_map(renaming).collect()
    }

    /// A name that the user chose is never changed.
    pub(super) fn require_names(self, columns: &[Column]) -> Result<()> {
        self.renamings(columns).first().map_or(Ok(()), |Renaming { old, reason, new }| {
            let example = new.to_string().replace('\'', r"'\''");
            Err(Error::InvalidOption(format!(
                "a column cannot be named {old:?}, since {reason}; give it another name, as in '{example}'"
            )))
        })
    }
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
