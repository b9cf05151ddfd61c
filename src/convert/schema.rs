//! The tables as a destination can hold them.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::TakeBatch;
use super::layout::{ID, Layout, PARENT, TableLayout};
use crate::table::limits::Limits;
use crate::table::naming::unused_name;
use crate::table::{Batch, declared_type, quoted};
use crate::{Column, Dialect, Result};

/// Past this many, the columns that were renamed for one reason share a note.
const RENAMINGS_NOTED: usize = 3;

/// The tables of a conversion.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Schema {
    /// In the order in which their elements first occur.
    pub tables: Vec<TableSchema>,
    /// What a person should know, such as the names that had to change.
    pub notes: Vec<String>,
    dialect: Dialect,
    /// For each table of the layout, the indexes of its parts.
    parts: Vec<Range<usize>>,
}

/// One table of a conversion.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TableSchema {
    /// Its name, and that of its file without the extension.
    pub name: String,
    /// How many rows it has.
    pub rows: u64,
    /// Each has its XPath from the row's element, apart from `_id`, `_parent`, `_doc` and `_path`.
    pub columns: Vec<Column>,
    /// The tables that `_parent` can refer to.
    pub parents: Vec<String>,
    /// Set if it has more columns of a table that was too wide. It has the same `_id`s as that.
    pub continues: Option<String>,
}

impl Schema {
    pub(super) fn new(layout: &Layout, limits: &Limits, dialect: Dialect) -> Self {
        let mut schema = Self { tables: Vec::new(), notes: layout.notes.clone(), dialect, parts: Vec::new() };
        let mut taken: FxHashSet<_> = layout.tables.iter().map(|table| table.name.to_lowercase()).collect();
        for table in &layout.tables {
            schema.add_parts(table, limits, &mut taken);
        }
        let mut names: Vec<_> = schema.tables.iter().map(|table| table.name.clone()).collect();
        for (index, old, reason) in limits.fit_tables(&mut names) {
            schema.notes.push(format!("the table for {old:?} is named {:?}, since {reason}", names[index]));
        }
        for (table, parts) in layout.tables.iter().zip(&schema.parts) {
            let main = &names[parts.start];
            schema.tables[parts.start].parents =
                table.parents.iter().map(|&parent| names[schema.parts[parent].start].clone()).collect();
            schema.tables[parts.start + 1..parts.end]
                .iter_mut()
                .for_each(|part| part.continues = Some(main.clone()));
            if parts.len() > 1 {
                schema.notes.push(format!(
                    "{main:?} is too wide for one table there, and continues in {} with the same {ID}; join them USING ({ID})",
                    names[parts.start + 1..parts.end].iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ")
                ));
            }
        }
        schema.tables.iter_mut().zip(names).for_each(|(table, name)| table.name = name);
        schema
    }

    fn add_parts(&mut self, table: &TableLayout, limits: &Limits, taken: &mut FxHashSet<String>) {
        let mut columns = table.columns.clone();
        let renamed = limits.fit_columns(&mut columns);
        for (index, old, reason) in renamed.iter().take(RENAMINGS_NOTED) {
            self.notes.push(format!(
                "the column {old:?} of {:?} is named {:?}, since {reason}",
                table.name,
                columns[*index].name()
            ));
        }
        if renamed.len() > RENAMINGS_NOTED {
            self.notes.push(format!(
                "{} more columns of {:?} were renamed",
                renamed.len() - RENAMINGS_NOTED,
                table.name
            ));
        }
        let part = |name| TableSchema {
            name,
            rows: table.rows,
            columns: columns[..1].to_vec(),
            parents: Vec::new(),
            continues: None,
        };
        let size = |at: usize| Limits::bytes_in_row(columns[at].column_type(), table.longest_values[at]);
        let (first, mut open, mut bytes) = (self.tables.len(), part(table.name.clone()), size(0));
        for (at, column) in columns.iter().enumerate().skip(1) {
            // A value of a fixed size starts at a multiple of it.
            let start = if size(at).is_power_of_two() { bytes.next_multiple_of(size(at)) } else { bytes };
            bytes = start + size(at);
            if !limits.holds_row(open.columns.len() + 1, bytes) {
                self.tables.push(std::mem::replace(&mut open, part(unused_name(&table.name, taken))));
                bytes = size(0) + size(at);
            }
            open.columns.push(column.clone());
        }
        self.tables.push(open);
        self.parts.push(first..self.tables.len());
    }

    /// Hands on some rows of a table of the layout, divided among its parts.
    pub(super) fn deal(&self, table: usize, rows: Batch, take: TakeBatch<'_>) -> Result<()> {
        let parts = self.parts[table].clone();
        if parts.len() == 1 {
            return take(parts.start, rows);
        }
        let own_columns = |part: usize| self.tables[part].columns.len() - 1;
        let (width, mut start) = (1 + parts.clone().map(own_columns).sum::<usize>(), 1);
        for part in parts {
            let mut batch = Batch::default();
            for row in rows.rows(width) {
                row.clone()
                    .take(1)
                    .chain(row.skip(start).take(own_columns(part)))
                    .for_each(|cell| batch.push(cell));
            }
            take(part, batch)?;
            start += own_columns(part);
        }
        Ok(())
    }

    /// The statements that create the tables, their keys and their indexes. For a folder, they are SQLite's.
    pub fn to_sql(&self) -> String {
        let statements = self.tables.iter().map(|table| self.creation(table));
        let completions: String =
            self.completions().into_iter().map(|(_, statement)| statement + ";\n").collect();
        statements.map(|statement| statement + ";\n\n").collect::<String>() + &completions
    }

    /// Marks the tables of one conversion, so that a later one can replace them all.
    pub(super) fn comment(&self) -> String {
        format!("twigsql convert: {}", self.tables[0].name)
    }

    pub(super) fn creation(&self, table: &TableSchema) -> String {
        let is_sqlite = self.dialect == Dialect::Sqlite;
        let define = |column: &Column| {
            let mut definition =
                format!("  {} {}", quoted(column.name()), declared_type(column, self.dialect));
            if is_sqlite && column.name() == ID {
                definition += " PRIMARY KEY";
            }
            if let Some((_, other)) =
                table.foreign_key().filter(|&(key, _)| is_sqlite && key == column.name())
            {
                definition += &format!(" REFERENCES {} ({ID})", quoted(other));
            }
            definition
        };
        let (name, comment) = (quoted(&table.name), self.comment());
        let columns = table.columns.iter().map(define).collect::<Vec<_>>().join(",\n");
        match is_sqlite {
            true => format!("CREATE TABLE {name} ( /* {comment} */\n{columns}\n)"),
            false => format!("CREATE TABLE {name} (\n{columns}\n);\nCOMMENT ON TABLE {name} IS '{comment}'"),
        }
    }

    /// The statements that are quicker once the rows are in, each with its table.
    pub(super) fn completions(&self) -> Vec<(&str, String)> {
        let (mut keys, mut others) = (Vec::new(), Vec::new());
        for table in &self.tables {
            let (name, mut statements) = (quoted(&table.name), Vec::new());
            if self.dialect == Dialect::Sqlite {
                // No element has such a name, and so no table.
                let index = quoted(&format!("{}({PARENT})", table.name));
                statements.extend(
                    (!table.parents.is_empty()).then(|| format!("CREATE INDEX {index} ON {name} ({PARENT})")),
                );
            } else {
                keys.push((table.name.as_str(), format!("ALTER TABLE {name} ADD PRIMARY KEY ({ID})")));
                statements.extend(
                    (!table.parents.is_empty()).then(|| format!("CREATE INDEX ON {name} ({PARENT})")),
                );
                let reference = |(key, other)| {
                    format!("ALTER TABLE {name} ADD FOREIGN KEY ({key}) REFERENCES {}", quoted(other))
                };
                statements.extend(table.foreign_key().map(reference));
            }
            others.extend(statements.into_iter().map(|statement| (table.name.as_str(), statement)));
        }
        keys.append(&mut others);
        keys
    }
}

impl TableSchema {
    /// The column and the table that it refers to.
    fn foreign_key(&self) -> Option<(&'static str, &str)> {
        match (&self.continues, self.parents.as_slice()) {
            (Some(main), _) => Some((ID, main)),
            (None, [parent]) => Some((PARENT, parent)),
            _ => None,
        }
    }
}
