//! What a database or a folder of files can hold, and names that fit it.

use rustc_hash::FxHashSet;

use super::{Column, MOST_COLUMNS};
use crate::ColumnType;
use crate::model::is_ours;

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub columns: usize,
    /// For a table's name.
    pub name_bytes: usize,
    /// What to say of a longer one.
    long_name: &'static str,
    column_name_bytes: usize,
    /// Columns that every table has already.
    system_columns: &'static [&'static str],
    /// Tables' names must differ by more than letter case.
    folds_case: bool,
    /// Why a name, in lower case, cannot be a table's.
    reserves: fn(&str) -> Option<&'static str>,
    /// A row must fit in a page.
    row_bytes: Option<usize>,
    /// The names of a store's tables are taken.
    pub holds_store: bool,
}

impl Limits {
    pub(crate) const SQLITE: Self = Self {
        columns: 2000,
        name_bytes: usize::MAX,
        long_name: "",
        column_name_bytes: usize::MAX,
        system_columns: &[],
        folds_case: true,
        // A table would hide the function `json_each`.
        reserves: |name| {
            (name.starts_with("sqlite_") || name == "json_each").then_some("SQLite reserves the name")
        },
        row_bytes: None,
        holds_store: false,
    };

    /// It cuts a longer name short, without an error.
    pub(crate) const POSTGRES: Self = Self {
        columns: MOST_COLUMNS,
        name_bytes: 63,
        long_name: "a name in PostgreSQL has at most 63 bytes",
        column_name_bytes: 63,
        system_columns: &["tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"],
        folds_case: false,
        reserves: |name| name.starts_with("pg_").then_some("PostgreSQL's own tables would hide it"),
        // 8,160 bytes, less the row's header and its bitmap of NULLs.
        row_bytes: Some(7900),
        holds_store: false,
    };

    /// Files that can be copied to any common file system. Parquet's writers and readers need memory for each column.
    pub(crate) const FILES: Self = Self {
        columns: 10_000,
        name_bytes: 240,
        long_name: "a file's name has at most 255 bytes",
        reserves: |name| is_device(name).then_some("Windows reserves the name for a device"),
        ..Self::SQLITE
    };

    /// Why a table's column cannot have this name.
    pub(crate) fn objection_to_column(&self, name: &str) -> Option<&'static str> {
        if name.len() > self.column_name_bytes {
            return Some(self.long_name);
        }
        self.system_columns
            .contains(&name)
            .then_some("every table in PostgreSQL has a system column of that name")
    }

    /// Renames the columns that there is an objection to. Returns each one's index, old name and objection.
    pub(crate) fn fit_columns(&self, columns: &mut [Column]) -> Vec<(usize, String, &'static str)> {
        let mut taken: FxHashSet<_> = columns.iter().map(|column| column.name().to_lowercase()).collect();
        let mut renamed = Vec::new();
        for (index, column) in columns.iter_mut().enumerate() {
            let old = column.name().to_owned();
            let Some(objection) = self.objection_to_column(&old) else { continue };
            let name = variants(&old, self.column_name_bytes).find(|name| taken.insert(name.to_lowercase()));
            *column = column.clone().renamed(name.unwrap_or_default());
            renamed.push((index, old, objection));
        }
        renamed
    }

    /// The same for views, which have no system columns.
    #[cfg(feature = "cli")]
    pub(crate) fn of_views(self) -> Self {
        Self { system_columns: &[], ..self }
    }

    /// Renames the tables that cannot have their names. Returns each one's index, old name and objection.
    pub(crate) fn fit_tables(&self, names: &mut [String]) -> Vec<(usize, String, &'static str)> {
        let key = |name: &str| if self.folds_case { name.to_lowercase() } else { name.to_owned() };
        let mut taken = FxHashSet::default();
        // A name that can stay is claimed before any other is changed.
        let claim = |(index, name): (usize, &String)| {
            let is_taken = || (!taken.insert(key(name))).then_some("another has the name, letter case aside");
            Some((index, name.clone(), self.objection_to_table(name).or_else(is_taken)?))
        };
        let renamed: Vec<_> = names.iter().enumerate().filter_map(claim).collect();
        for (index, old, _) in &renamed {
            // A number after the name does not help where its start is reserved.
            let stem =
                if self.reserves(&format!("{old}_2")).is_some() { format!("_{old}") } else { old.clone() };
            let is_usable =
                |name: &String| self.objection_to_table(name).is_none() && taken.insert(key(name));
            names[*index] = variants(&stem, self.name_bytes).find(is_usable).unwrap_or_default();
        }
        renamed
    }

    fn objection_to_table(&self, name: &str) -> Option<&'static str> {
        self.reserves(name).or((name.len() > self.name_bytes).then_some(self.long_name))
    }

    fn reserves(&self, name: &str) -> Option<&'static str> {
        let name = name.to_ascii_lowercase();
        (self.reserves)(&name)
            .or((self.holds_store && is_ours(&name)).then_some("the store there needs the name"))
    }

    /// Whether a row of so many columns and [bytes](Self::bytes_in_row) fits.
    pub(crate) fn holds_row(&self, columns: usize, bytes: usize) -> bool {
        columns <= self.columns && self.row_bytes.is_none_or(|most| bytes <= most)
    }

    /// The most room that a value takes in a row of PostgreSQL's, which moves longer text out of the row.
    pub(crate) fn bytes_in_row(of: ColumnType, longest_text: usize) -> usize {
        const LONGEST_INLINE: usize = 27;
        match of {
            ColumnType::Text | ColumnType::Xml => longest_text.saturating_add(1).min(LONGEST_INLINE),
            ColumnType::Boolean => 1,
            ColumnType::Date => 4,
            _ => 8,
        }
    }
}

fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default();
    matches!(
        stem.as_bytes(),
        b"con" | b"prn" | b"aux" | b"nul" | [b'c', b'o', b'm', b'0'..=b'9'] | [b'l', b'p', b't', b'0'..=b'9']
    )
}

/// The name, and then the name with each number. The middle of one that is too long is cut out, since the names
/// of nested elements share their starts.
fn variants(name: &str, most_bytes: usize) -> impl Iterator<Item = String> {
    super::naming::numbered(name).map(move |name| {
        let half = (most_bytes - 1) / 2;
        match name.len() <= most_bytes {
            true => name,
            false => format!(
                "{}_{}",
                &name[..name.floor_char_boundary(half)],
                &name[name.ceil_char_boundary(name.len() - half)..]
            ),
        }
    })
}
