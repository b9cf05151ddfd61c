//! Rows into the node tables, many to a statement.

use rusqlite::{Connection, Statement, ToSql};

use crate::shred::Row;
use crate::{DocId, NodeKind, Result};

/// Rows to a statement. Starting a statement costs about as much as inserting a row.
const BATCH_SIZES: [usize; 3] = [64, 8, 1];

type Bind = fn(&mut Batch<'_>, usize, &Row<'_>) -> rusqlite::Result<()>;

struct Table {
    name: &'static str,
    /// After `docID`, which is bound once for a statement.
    columns: &'static [&'static str],
    /// Binds one row's columns to the parameters from the given one on.
    bind: Bind,
}

const TABLES: [Table; 4] = [
    Table {
        name: "element",
        columns: &[
            "\"order\"",
            "depth",
            "parentorder",
            "parentmax",
            "gdorder",
            "pathID",
            "nameID",
            "prefix",
            "maxorder",
        ],
        bind: |batch, at, row| {
            bind_structure(batch, at, row)?;
            batch.integer(at + 8, Some(row.maxorder.0))
        },
    },
    Table {
        name: "attribute",
        columns: &[
            "\"order\"",
            "depth",
            "parentorder",
            "parentmax",
            "gdorder",
            "pathID",
            "nameID",
            "prefix",
            "isid",
        ],
        bind: |batch, at, row| {
            bind_structure(batch, at, row)?;
            batch.integer(at + 8, Some(row.is_id.into()))
        },
    },
    Table {
        name: "value",
        columns: &["\"order\"", "parentorder", "pathID", "kind", "nameID", "value"],
        bind: |batch, at, row| {
            let target = (row.kind == NodeKind::ProcessingInstruction).then_some(row.name.0.into());
            batch.integer(at, Some(row.order.0))?;
            batch.integer(at + 1, Some(row.parentorder.0))?;
            batch.integer(at + 2, Some(row.path.0.into()))?;
            batch.integer(at + 3, Some(row.kind.code()))?;
            batch.integer(at + 4, target)?;
            batch.text(at + 5, Some(row.value))
        },
    },
    Table {
        name: "twigsql_namespace",
        columns: &["\"order\"", "prefix", "uri"],
        bind: |batch, at, row| {
            batch.integer(at, Some(row.order.0))?;
            batch.text(at + 1, Some(row.prefix))?;
            batch.text(at + 2, Some(row.value))
        },
    },
];

fn bind_structure(batch: &mut Batch<'_>, at: usize, row: &Row<'_>) -> rusqlite::Result<()> {
    batch.integer(at, Some(row.order.0))?;
    batch.integer(at + 1, Some(row.depth.into()))?;
    batch.integer(at + 2, Some(row.parentorder.0))?;
    batch.integer(at + 3, Some(row.parentmax.0))?;
    batch.integer(at + 4, Some(row.gdorder))?;
    batch.integer(at + 5, Some(row.path.0.into()))?;
    batch.integer(at + 6, Some(row.name.0.into()))?;
    batch.text(at + 7, Some(row.prefix).filter(|prefix| !prefix.is_empty()))
}

impl Table {
    /// `OR FAIL` spares SQLite a journal for each statement; after a failure we roll back anyway.
    fn sql(&self, rows: usize) -> String {
        let row = format!("(?1{})", ", ?".repeat(self.columns.len()));
        let (name, columns, rows) = (self.name, self.columns.join(", "), vec![row; rows].join(", "));
        format!("INSERT OR FAIL INTO {name} (docID, {columns}) VALUES {rows}")
    }
}

/// A statement for a fixed number of rows. A parameter keeps its value from one run to the next, and
/// many values repeat (a NULL, a kind, the line end between tags), so those are not bound again.
struct Batch<'a> {
    statement: Statement<'a>,
    bound: Vec<Bound>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bound {
    Null,
    Integer(i64),
    Byte(u8),
    Other,
}

impl Batch<'_> {
    #[inline]
    fn bind(&mut self, at: usize, summary: Bound, value: impl ToSql) -> rusqlite::Result<()> {
        if std::mem::replace(&mut self.bound[at], summary) == summary && summary != Bound::Other {
            return Ok(());
        }
        self.statement.raw_bind_parameter(at, value)
    }

    #[inline]
    fn integer(&mut self, at: usize, value: Option<i64>) -> rusqlite::Result<()> {
        self.bind(at, value.map_or(Bound::Null, Bound::Integer), value)
    }

    #[inline]
    fn text(&mut self, at: usize, value: Option<&str>) -> rusqlite::Result<()> {
        let summary = match value.map(str::as_bytes) {
            None => Bound::Null,
            Some(&[byte]) => Bound::Byte(byte),
            Some(_) => Bound::Other,
        };
        self.bind(at, summary, value)
    }
}

pub(super) struct Inserter<'a> {
    connection: &'a Connection,
    /// By table and batch size, prepared when first needed.
    batches: [[Option<Batch<'a>>; BATCH_SIZES.len()]; TABLES.len()],
}

impl<'a> Inserter<'a> {
    pub(super) fn new(connection: &'a Connection) -> Self {
        Self { connection, batches: Default::default() }
    }

    pub(super) fn insert(&mut self, document: DocId, rows: &[Row<'_>]) -> Result<()> {
        let [mut elements, mut attributes, mut values, mut namespaces] =
            [(); TABLES.len()].map(|()| Vec::with_capacity(rows.len()));
        for row in rows {
            match row.kind {
                NodeKind::Element => elements.push(row),
                NodeKind::Namespace => namespaces.push(row),
                NodeKind::Attribute => {
                    attributes.push(row);
                    values.push(row);
                }
                _ => values.push(row),
            }
        }
        let held = [elements, attributes, values, namespaces];
        for ((table, batches), held) in TABLES.iter().zip(&mut self.batches).zip(held) {
            let mut rest = held.as_slice();
            for (size, batch) in BATCH_SIZES.into_iter().zip(batches) {
                while let Some((rows, after)) = rest.split_at_checked(size) {
                    let batch = match batch {
                        Some(batch) => batch,
                        None => {
                            let statement = self.connection.prepare(&table.sql(size))?;
                            batch.insert(Batch {
                                bound: vec![Bound::Null; statement.parameter_count() + 1],
                                statement,
                            })
                        }
                    };
                    batch.integer(1, Some(document.0))?;
                    for (index, row) in rows.iter().enumerate() {
                        (table.bind)(batch, 2 + index * table.columns.len(), row)?;
                    }
                    batch.statement.raw_execute()?;
                    rest = after;
                }
            }
        }
        Ok(())
    }
}
