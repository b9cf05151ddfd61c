//! Keeping a table in the store's database, as rows or as a view.

use super::ddl::SaveOptions;
use super::source::{RowStream, TableSource};
use super::typing::TableReport;
use super::{Batch, Column, Table};
use crate::{Dialect, Error, Result};

/// What rows are saved as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Relation {
    Table,
    View,
}

impl Relation {
    pub(crate) fn keyword(self) -> &'static str {
        match self {
            Self::Table => "TABLE",
            Self::View => "VIEW",
        }
    }
}

/// A database, inside a transaction that the caller commits.
pub(crate) trait SaveTarget {
    fn dialect(&self) -> Dialect;

    /// What has this name now. It fails for a name that can be given to neither kind of relation.
    fn find(&self, name: &str) -> Result<Option<Relation>>;

    /// The names of its indexes and triggers, in order.
    fn indexes_and_triggers(&self, name: &str) -> Result<Vec<String>>;

    /// Fails if dropping them would also delete or break other data of the user's.
    fn drop_relations(&self, relations: &[(&str, Relation)]) -> Result<()>;

    /// The tables that have this comment: in PostgreSQL by `COMMENT`, and in SQLite inside their statement.
    fn tables_with_comment(&self, comment: &str) -> Result<Vec<String>>;

    /// Runs a statement that creates the relation, or something on it.
    fn create(&self, name: &str, statement: &str) -> Result<()>;

    fn insert(&self, name: &str, columns: &[Column], rows: &Batch) -> Result<()>;

    /// To be called after a table's last rows.
    fn analyse(&self, _name: &str) -> Result<()> {
        Ok(())
    }
}

pub(crate) fn save(
    source: &dyn TableSource,
    target: &dyn SaveTarget,
    (name, relation): (&str, Relation),
    table: &Table,
    options: &SaveOptions,
) -> Result<TableReport> {
    let statement = match relation {
        Relation::Table => table.table_sql(name, target.dialect())?,
        Relation::View => table.view_sql(name, target.dialect())?,
    };
    let dropped = target.indexes_and_triggers(name)?;
    match target.find(name)? {
        Some(_) if !options.replace => return Err(Error::TableExists(name.to_owned())),
        Some(old) => target.drop_relations(&[(name, old)])?,
        None => {}
    }
    target.create(name, &statement)?;
    let mut rows = source.rows(table)?;
    match relation {
        Relation::Table => insert_all(target, name, table, &mut *rows)?,
        // A view's rows are computed once, so that a value of the wrong type is reported now.
        Relation::View => rows.try_for_each(|row| row.map(drop))?,
    }
    Ok(TableReport { dropped, ..rows.report() })
}

fn insert_all(target: &dyn SaveTarget, name: &str, table: &Table, rows: &mut dyn RowStream) -> Result<()> {
    let mut batch = Batch::default();
    for row in rows {
        row?.cells.iter().for_each(|cell| batch.push(cell.into()));
        if batch.is_full(table.columns().len()) {
            target.insert(name, table.columns(), &std::mem::take(&mut batch))?;
        }
    }
    target.insert(name, table.columns(), &batch)?;
    target.analyse(name)
}
