//! XML as rows and columns, as with SQL's `XMLTABLE`, on any backend.
//!
//! - A [`Table`] is a description: an XPath for the rows, and one for each column.
//! - The *structure* is a store's paths as a tree. *Inference* chooses columns from it, and asks *questions*,
//!   which are XPaths, where paths cannot tell.
//! - A *probe* is a table with the same rows, which is computed only to learn a pivot's keys or the types.
//! - A [`TableSource`] answers those and computes the rows. A [`SaveTarget`] keeps rows in a database.
//!
//! For the rows `//book` and no columns, [`Table::compile`] finds the paths `title` and `tag` below the books.
//! It asks whether any book has `title[2]` or `tag[2]`, and so makes the columns `title` and `tag[]`. Each
//! cell comes from the source as text, and gets its type in `typing`.

mod batch;
pub(crate) mod calendar;
mod cell;
mod column;
mod compile;
mod ddl;
mod evidence;
mod infer;
pub(crate) mod limits;
pub(crate) mod naming;
pub(crate) mod nil;
mod options;
mod pivot;
mod record;
mod rows;
mod save;
mod source;
pub(crate) mod structure;
pub(crate) mod subtrees;
#[cfg(feature = "cli")]
pub(crate) mod survey;
mod typing;

use std::fmt;

use rustc_hash::FxHashSet;

pub(crate) use batch::{Batch, CellRef};
pub use cell::Cell;
pub use column::Column;
pub use ddl::SaveOptions;
pub(crate) use ddl::{declared_type, quoted};
pub(crate) use evidence::{TypeEvidence, is_number};
pub use options::TableOptions;
pub(crate) use options::TableRequest;
pub(crate) use pivot::Pivot;
pub(crate) use record::{ChosenRows, choose_rows};
pub(crate) use rows::RowComputer;
pub use rows::Rows;
pub(crate) use save::{Relation, SaveTarget, save};
pub(crate) use source::{RowStream, TableSource};
#[cfg(feature = "cli")]
pub(crate) use typing::Untyped;
pub use typing::{Row, TableReport};

use crate::translate::ColumnPlan;
use crate::xpath::plan::Nodes;
use crate::{Error, Query, QueryOptions, Result};

/// The most columns that are made unasked. It is PostgreSQL's limit for a table, and SQLite's is 2,000.
const MOST_COLUMNS: usize = 1600;

/// A row for each node that one XPath selects, with columns that are relative to it.
///
/// Like a [`Query`] it is only a compiled description: it belongs to no store, and can be shared
/// between threads. [`Store::table`](crate::Store::table) makes one, and can infer the columns.
///
/// ```
/// use twigsql::{Cell, Column, Input, LoadOptions, QueryOptions, Store};
///
/// let mut store = Store::in_memory()?;
/// let xml = r#"<towns><town zip="01067">Dresden</town></towns>"#;
/// store.load_all([Input::text("towns.xml", xml)], &LoadOptions::default())?;
///
/// let columns = [Column::new("zip", "@zip"), "letters:int=string-length()".parse()?];
/// let table = store.table("//town", columns, &QueryOptions::default())?;
/// for row in store.rows(&table)? {
///     assert_eq!(row?.cells, [Cell::Text("01067".into()), Cell::Integer(7)]);
/// }
/// # Ok::<(), twigsql::Error>(())
/// ```
#[derive(Clone)]
pub struct Table {
    pub(crate) rows: Query,
    pub(crate) row_plan: Nodes,
    columns: Vec<Column>,
    pub(crate) plans: Vec<ColumnPlan>,
    /// What the columns with a key have in common.
    pub(crate) pivot: Option<Pivot>,
    pub(crate) notes: Vec<String>,
}

impl Table {
    /// Compiles a table without a store, so it needs at least one column, and `options` must bind
    /// every prefix.
    pub fn new(
        rows: &str,
        columns: impl IntoIterator<Item = Column>,
        options: &QueryOptions,
    ) -> Result<Self> {
        let rows = Query::with_options(rows, options)?;
        let compile =
            |column: Column| Query::with_options(column.xpath(), options).map(|query| (column, query));
        Self::from_queries(rows, columns.into_iter().map(compile).collect::<Result<_>>()?)
    }

    /// Each column comes with its XPath compiled.
    pub(crate) fn from_queries(rows: Query, columns: Vec<(Column, Query)>) -> Result<Self> {
        let row_plan = rows.node_set()?.clone();
        if columns.is_empty() {
            return Err(Error::InvalidOption("a table needs at least one column".into()));
        }
        let mut names = FxHashSet::default();
        for name in columns.iter().map(|(column, _)| column.name()) {
            ddl::require_usable("column", name)?;
            if !names.insert(name.to_ascii_lowercase()) {
                return Err(Error::InvalidOption(format!("two columns are named {name:?}; rename one")));
            }
        }
        let plans = columns.iter().map(|(column, query)| column.plan(query)).collect::<Result<_>>()?;
        let columns = columns.into_iter().map(|(column, _)| column).collect();
        Ok(Self { rows, row_plan, columns, plans, pivot: None, notes: Vec::new() })
    }

    /// The same rows with other columns, to learn something of the data.
    fn probe(&self, plans: impl IntoIterator<Item = ColumnPlan>) -> Self {
        let plans: Vec<_> = plans.into_iter().collect();
        let (columns, notes) = (vec![Column::new("", ""); plans.len()], Vec::new());
        Self {
            rows: self.rows.clone(),
            row_plan: self.row_plan.clone(),
            columns,
            plans,
            pivot: self.pivot.clone(),
            notes,
        }
    }

    pub(crate) fn set_trimming(&mut self, trims: bool) {
        self.plans.iter_mut().for_each(|plan| plan.trims = trims);
    }

    #[cfg(feature = "cli")]
    pub(crate) fn rename_column(&mut self, index: usize, new: Column) {
        new.name().clone_into(&mut self.plans[index].name);
        self.columns[index] = new;
    }

    /// The columns, in order.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// What a person should know of how the rows and the columns were chosen.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Table").field("rows", &self.rows).field("columns", &self.columns).finish()
    }
}
