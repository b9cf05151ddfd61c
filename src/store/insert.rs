//! Rows into the node tables, many to a statement.

use rusqlite::{Connection, Statement};

use crate::shred::Row;
use crate::{DocId, NodeKind, Result};

/// Rows to a statement. Starting a statement costs about as much as inserting a row.
const BATCH_SIZES: [usize; 3] = [64, 8, 1];

type Bind = fn(&mut Statement<'_>, usize, &Row<'_>) -> rusqlite::Result<()>;

struct Table {
    name: &'static str,
    /// After `docID`, which is bound once for a statement.
    columns: &'static [&'static str],
    holds: fn(NodeKind) -> bool,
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
        holds: |kind| kind == NodeKind::Element,
        bind: |statement, at, row| {
            bind_structure(statement, at, row)?;
            statement.raw_bind_parameter(at + 8, row.maxorder.0)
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
        holds: |kind| kind == NodeKind::Attribute,
        bind: |statement, at, row| {
            bind_structure(statement, at, row)?;
            statement.raw_bind_parameter(at + 8, row.is_id)
        },
    },
    Table {
        name: "value",
        columns: &["\"order\"", "parentorder", "pathID", "kind", "nameID", "value"],
        holds: |kind| !matches!(kind, NodeKind::Element | NodeKind::Namespace),
        bind: |statement, at, row| {
            let target = (row.kind == NodeKind::ProcessingInstruction).then_some(row.name.0);
            statement.raw_bind_parameter(at, row.order.0)?;
            statement.raw_bind_parameter(at + 1, row.parentorder.0)?;
            statement.raw_bind_parameter(at + 2, row.path.0)?;
            statement.raw_bind_parameter(at + 3, row.kind.code())?;
            statement.raw_bind_parameter(at + 4, target)?;
            statement.raw_bind_parameter(at + 5, row.value)
        },
    },
    Table {
        name: "twigsql_namespace",
        columns: &["\"order\"", "prefix", "uri"],
        holds: |kind| kind == NodeKind::Namespace,
        bind: |statement, at, row| {
            statement.raw_bind_parameter(at, row.order.0)?;
            statement.raw_bind_parameter(at + 1, row.prefix)?;
            statement.raw_bind_parameter(at + 2, row.value)
        },
    },
];

fn bind_structure(statement: &mut Statement<'_>, at: usize, row: &Row<'_>) -> rusqlite::Result<()> {
    statement.raw_bind_parameter(at, row.order.0)?;
    statement.raw_bind_parameter(at + 1, row.depth)?;
    statement.raw_bind_parameter(at + 2, row.parentorder.0)?;
    statement.raw_bind_parameter(at + 3, row.parentmax.0)?;
    statement.raw_bind_parameter(at + 4, row.gdorder)?;
    statement.raw_bind_parameter(at + 5, row.path.0)?;
    statement.raw_bind_parameter(at + 6, row.name.0)?;
    statement.raw_bind_parameter(at + 7, Some(row.prefix).filter(|prefix| !prefix.is_empty()))
}

impl Table {
    /// `OR FAIL` spares SQLite a journal for each statement; after a failure we roll back anyway.
    fn sql(&self, rows: usize) -> String {
        let row = format!("(?1{})", ", ?".repeat(self.columns.len()));
        let (name, columns, rows) = (self.name, self.columns.join(", "), vec![row; rows].join(", "));
        format!("INSERT OR FAIL INTO {name} (docID, {columns}) VALUES {rows}")
    }
}

pub(super) struct Inserter<'a> {
    connection: &'a Connection,
    /// By table and batch size, prepared when first needed.
    statements: [[Option<Statement<'a>>; BATCH_SIZES.len()]; TABLES.len()],
}

impl<'a> Inserter<'a> {
    pub(super) fn new(connection: &'a Connection) -> Self {
        Self { connection, statements: Default::default() }
    }

    pub(super) fn insert(&mut self, document: DocId, rows: &[Row<'_>]) -> Result<()> {
        for (table, statements) in TABLES.iter().zip(&mut self.statements) {
            let held: Vec<&Row<'_>> = rows.iter().filter(|row| (table.holds)(row.kind)).collect();
            let mut rest = held.as_slice();
            for (size, statement) in BATCH_SIZES.into_iter().zip(statements) {
                while let Some((batch, after)) = rest.split_at_checked(size) {
                    let statement = match statement {
                        Some(statement) => statement,
                        None => statement.insert(self.connection.prepare(&table.sql(size))?),
                    };
                    statement.raw_bind_parameter(1, document)?;
                    for (index, row) in batch.iter().enumerate() {
                        (table.bind)(statement, 2 + index * table.columns.len(), row)?;
                    }
                    statement.raw_execute()?;
                    rest = after;
                }
            }
        }
        Ok(())
    }
}
