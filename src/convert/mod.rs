//! Any XML as related, typed tables, with no schema or mapping.
//!
//! There is a table for the root element, and for each element name that repeats under some parent or contains
//! itself. All else becomes a column of the nearest table above it. `_id` is a row's key, and `_parent` is that
//! of the row which holds it.
//!
//! ```
//! use twigsql::convert::{ConvertOptions, Destination};
//! use twigsql::rusqlite::Connection;
//! use twigsql::streaming::Reader;
//! use twigsql::Input;
//!
//! let xml = "<order date='2024-12-31'><line><qty>2</qty></line><line><qty>5</qty></line></order>";
//! # let folder = tempfile::tempdir()?;
//! # let file = folder.path().join("orders.db");
//! let conversion = Reader::new(Input::text("order.xml", xml)).convert(&ConvertOptions::default())?;
//! let schema = conversion.write(&Destination::sqlite(&file))?;
//! assert_eq!(schema.tables[1].name, "line");
//!
//! let sql = r#"SELECT sum(qty) FROM line JOIN "order" ON line._parent = "order"._id WHERE date >= '2024-01-01'"#;
//! assert_eq!(Connection::open(&file)?.query_row(sql, [], |row| row.get::<_, i64>(0))?, 7);
//! # Ok::<(), twigsql::Error>(())
//! ```

// # Terms
//
// - A *top* is an element where a converted subtree starts: a root element, or one that was selected.
// - A *field* is a place relative to a table's element, such as `customer/@zip`. It stands for one path below
//   each path of that element, and has up to two columns.
// - A *part* is one of the tables that a table is split into where it is too wide for its destination.
//
// # The two passes
//
// No table and no type is certain before the last node has been seen. So for the example above:
//
// 1. `survey` notes for each path what its nodes hold, sees that `line` repeats, and spools the nodes.
// 2. `layout` makes the tables `order` and `line`, and gives `@date` and `qty` their columns and types.
// 3. `schema` fits names and widths to the destination.
// 4. `rows` replays the spool on a thread of its own, while `database` or `folder` writes the batches.

mod capture;
mod database;
mod destination;
mod folder;
mod layout;
mod queues;
mod rows;
mod schema;
mod survey;
mod values;

use std::sync::mpsc;
use std::thread;
use std::{fmt, io};

pub use destination::Destination;
pub use schema::{Schema, TableSchema};

use crate::ingest::joined;
use crate::table::Batch;
use crate::table::structure::Structure;
use crate::table::subtrees::SubtreeSink;
use crate::{Error, QueryOptions, Result};
use layout::Layout;
use survey::Survey;

const QUEUED_BATCHES: usize = 4;

/// What to convert, and how.
#[derive(Clone, Debug, Default)]
pub struct ConvertOptions {
    rows: Option<String>,
    query: QueryOptions,
    keeps_text: bool,
    trims: bool,
}

impl ConvertOptions {
    /// Keeps only the elements that this XPath selects, and what is inside them.
    #[must_use]
    pub fn rows(self, xpath: impl Into<String>) -> Self {
        Self { rows: Some(xpath.into()), ..self }
    }

    /// What that XPath's prefixes and variables stand for, and the one document to convert, if any.
    #[must_use]
    pub fn query(self, query: QueryOptions) -> Self {
        Self { query, ..self }
    }

    /// Leaves every value as text, instead of inferring types.
    #[must_use]
    pub fn text(self, keeps_text: bool) -> Self {
        Self { keeps_text, ..self }
    }

    /// Drops the white space around text.
    #[must_use]
    pub fn trim(self, trims: bool) -> Self {
        Self { trims, ..self }
    }
}

/// XML that has been read, and the tables that it will make. [`Reader::convert`](crate::streaming::Reader::convert)
/// and [`Store::convert`](crate::Store::convert) make one.
///
/// Past 16 MB, it keeps the nodes in a temporary file, which is gone when it is dropped.
pub struct Conversion {
    survey: Survey,
    layout: Layout,
}

/// Takes some rows of the table at an index of [`Schema::tables`].
type TakeBatch<'a> = &'a mut dyn FnMut(usize, Batch) -> Result<()>;

/// Produces all the rows of a schema.
type Batches<'a> = &'a dyn Fn(&Schema, TakeBatch<'_>) -> Result<()>;

impl Conversion {
    /// `scan` sends the subtrees of an XPath's nodes, or else all documents, to the sink.
    pub(crate) fn new(
        options: &ConvertOptions,
        scan: impl FnOnce(Option<&str>, &QueryOptions, &mut dyn SubtreeSink) -> Result<Structure>,
    ) -> Result<Self> {
        let mut survey = Survey::new(options.query.bindings().ignore_namespaces);
        let structure = scan(options.rows.as_deref(), &options.query, &mut survey)?;
        survey.finish();
        Ok(Self { layout: Layout::new(&survey, &structure, options)?, survey })
    }

    /// The tables that [`Conversion::write`] would make there. Nothing is written.
    pub fn schema(&self, destination: &Destination) -> Result<Schema> {
        destination.plan(&self.layout)
    }

    /// Writes all the tables or, after an error, none.
    pub fn write(&self, destination: &Destination) -> Result<Schema> {
        self.write_counting(destination, &|_| ())
    }

    /// `progress` is told how many more rows have been written.
    pub(crate) fn write_counting(&self, destination: &Destination, progress: &dyn Fn(u64)) -> Result<Schema> {
        destination.write(&self.layout, &|schema, take| {
            let (sender, batches) = mpsc::sync_channel(QUEUED_BATCHES);
            thread::scope(|scope| {
                // It ends early once the batches are no longer wanted.
                let produce = move || {
                    rows::produce(&self.survey, &self.layout, &mut |table, batch| {
                        sender.send((table, batch)).is_ok()
                    })
                };
                let producer = thread::Builder::new().spawn_scoped(scope, produce)?;
                for (table, batch) in batches {
                    progress((batch.len() / self.layout.tables[table].columns.len()) as u64);
                    schema.deal(table, batch, take)?;
                }
                joined(producer)
            })
        })
    }

    #[cfg(feature = "cli")]
    pub(crate) fn rows(&self) -> u64 {
        self.layout.tables.iter().map(|table| table.rows).sum()
    }

    #[cfg(feature = "cli")]
    pub(crate) fn has_parents(&self) -> bool {
        self.layout.tables.iter().any(|table| !table.parents.is_empty())
    }
}

impl fmt::Debug for Conversion {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tables: Vec<_> = self.layout.tables.iter().map(|table| &table.name).collect();
        formatter.debug_struct("Conversion").field("tables", &tables).finish_non_exhaustive()
    }
}

/// Stops the making of rows. The error that ended the writing is the one that is reported.
fn writing_has_ended() -> Error {
    Error::Io(io::Error::other("the writing has ended"))
}
