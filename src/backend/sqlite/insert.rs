//! Rows into the node tables, many to a statement.

use rusqlite::{Connection, Statement, ToSql};

use super::Writing;
use crate::model::NodeRow;
use crate::{DocId, NodeKind, Order, Result};

/// Rows to a statement. Starting a statement costs about as much as inserting a row.
const BATCH_SIZES: [usize; 3] = [64, 8, 1];

type Bind = fn(&mut Batch<'_>, usize, &NodeRow<'_>) -> rusqlite::Result<()>;

struct InsertTarget {
    name: &'static str,
    /// After `docID`, which is bound once for a statement, and `"order"`. In the table's own order,
    /// which spares SQLite a copy of each.
    columns: &'static [&'static str],
    /// Binds one row's `columns` to the parameters from the given one on.
    bind: Bind,
}

const TABLES: [InsertTarget; 4] = [
    InsertTarget {
        name: "element",
        columns: &["maxorder", "depth", "parentorder", "parentmax", "gdorder", "pathID", "nameID", "prefix"],
        bind: |batch, at, row| {
            batch.integer(at, Some(row.maxorder.0))?;
            bind_structure(batch, at + 1, row)
        },
    },
    InsertTarget {
        name: "attribute",
        columns: &["depth", "parentorder", "parentmax", "gdorder", "pathID", "nameID", "prefix", "isid"],
        bind: |batch, at, row| {
            bind_structure(batch, at, row)?;
            batch.integer(at + 7, Some(row.is_id.into()))
        },
    },
    InsertTarget {
        name: "value",
        columns: &["parentorder", "pathID", "kind", "nameID", "value"],
        bind: |batch, at, row| {
            let target = (row.kind == NodeKind::ProcessingInstruction).then_some(row.name.0.into());
            batch.integer(at, Some(row.parentorder.0))?;
            batch.integer(at + 1, Some(row.path.0.into()))?;
            batch.integer(at + 2, Some(row.kind.code()))?;
            batch.integer(at + 3, target)?;
            batch.text(at + 4, Some(row.value))
        },
    },
    InsertTarget {
        name: "twigsql_namespace",
        columns: &["prefix", "uri"],
        bind: |batch, at, row| {
            batch.text(at, Some(row.prefix))?;
            batch.text(at + 1, Some(row.value))
        },
    },
];

/// The first tables, whose rowid is `"order"`.
const TABLES_BY_ROWID: usize = 3;

fn bind_structure(batch: &mut Batch<'_>, at: usize, row: &NodeRow<'_>) -> rusqlite::Result<()> {
    batch.integer(at, Some(row.depth.into()))?;
    batch.integer(at + 1, Some(row.parentorder.0))?;
    batch.integer(at + 2, Some(row.parentmax.0))?;
    batch.integer(at + 3, Some(row.gdorder))?;
    batch.integer(at + 4, Some(row.path.0.into()))?;
    batch.integer(at + 5, Some(row.name.0.into()))?;
    batch.text(at + 6, Some(row.prefix).filter(|prefix| !prefix.is_empty()))
}

impl InsertTarget {
    /// `OR FAIL` spares SQLite a journal for each statement; after a failure we roll back anyway. But it
    /// would also override an `OR IGNORE` or `OR REPLACE` inside a user's trigger.
    fn sql(&self, rows: usize, fires_triggers: bool) -> String {
        let insert = if fires_triggers { "INSERT" } else { "INSERT OR FAIL" };
        let row = format!("(?1, ?{})", ", ?".repeat(self.columns.len()));
        let (name, columns, rows) = (self.name, self.columns.join(", "), vec![row; rows].join(", "));
        format!("{insert} INTO main.{name} (docID, \"order\", {columns}) VALUES {rows}")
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
    #[inline(always)]
    fn bind(&mut self, at: usize, summary: Bound, value: impl ToSql) -> rusqlite::Result<()> {
        if std::mem::replace(&mut self.bound[at], summary) == summary && summary != Bound::Other {
            return Ok(());
        }
        self.statement.raw_bind_parameter(at, value)
    }

    #[inline(always)]
    fn integer(&mut self, at: usize, value: Option<i64>) -> rusqlite::Result<()> {
        self.bind(at, value.map_or(Bound::Null, Bound::Integer), value)
    }

    #[inline(always)]
    fn text(&mut self, at: usize, value: Option<&str>) -> rusqlite::Result<()> {
        let summary = match value.map(str::as_bytes) {
            None => Bound::Null,
            Some(&[byte]) => Bound::Byte(byte),
            Some(_) => Bound::Other,
        };
        self.bind(at, summary, value)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tables {
    All,
    Value,
    AllButValue,
}

impl Tables {
    /// Whether a node is stored whole once its rows are in these tables, with `value` written first.
    pub(super) fn completes(self, row: &NodeRow<'_>) -> bool {
        match row.kind {
            NodeKind::Namespace => false,
            NodeKind::Element | NodeKind::Attribute => self != Self::Value,
            _ => self != Self::AllButValue,
        }
    }
}

pub(super) struct Inserter<'a> {
    connection: &'a Connection,
    fires_triggers: bool,
    /// By table and batch size, prepared when first needed.
    batches: [[Option<Batch<'a>>; BATCH_SIZES.len()]; TABLES.len()],
    /// Each table's greatest `"order"`, where that is known.
    ends: [Option<Order>; TABLES.len()],
}

impl<'a> Inserter<'a> {
    pub(super) fn new(writing: &Writing<'a>) -> Self {
        let (connection, fires_triggers) = (writing.connection(), writing.fires_triggers());
        Self { connection, fires_triggers, batches: Default::default(), ends: Default::default() }
    }

    /// Speeds up rows that go at the tables' ends. Call it again after any other change to the tables.
    ///
    /// SQLite searches its tree for each rowid that it is given. Given NULL it takes the next one
    /// after the greatest, with no search, and that is often the row's own number.
    pub(super) fn find_ends(&mut self) -> Result<()> {
        // A BEFORE trigger would see no number.
        if self.fires_triggers {
            return Ok(());
        }
        for (table, end) in TABLES[..TABLES_BY_ROWID].iter().zip(&mut self.ends) {
            let sql = format!(r#"SELECT coalesce(max("order"), 0) FROM main.{}"#, table.name);
            *end = Some(self.connection.prepare_cached(&sql)?.query_row([], |row| row.get(0))?);
        }
        Ok(())
    }

    pub(super) fn insert(&mut self, document: DocId, rows: &[NodeRow<'_>]) -> Result<()> {
        self.insert_into(Tables::All, document, rows)
    }

    pub(super) fn insert_into(
        &mut self,
        tables: Tables,
        document: DocId,
        rows: &[NodeRow<'_>],
    ) -> Result<()> {
        let [mut elements, mut attributes, mut values, mut namespaces] =
            [(); TABLES.len()].map(|()| Vec::with_capacity(rows.len()));
        for row in rows {
            match row.kind {
                _ if tables == Tables::Value => values.push(row),
                NodeKind::Element => elements.push(row),
                NodeKind::Namespace => namespaces.push(row),
                kind => {
                    attributes.extend((kind == NodeKind::Attribute).then_some(row));
                    values.extend((tables == Tables::All).then_some(row));
                }
            }
        }
        let held = [elements, attributes, values, namespaces];
        for (((table, batches), end), held) in
            TABLES.iter().zip(&mut self.batches).zip(&mut self.ends).zip(held)
        {
            let mut rest = held.as_slice();
            for (size, batch) in BATCH_SIZES.into_iter().zip(batches) {
                while let Some((rows, after)) = rest.split_at_checked(size) {
                    let batch = match batch {
                        Some(batch) => batch,
                        None => {
                            let statement = self.connection.prepare(&table.sql(size, self.fires_triggers))?;
                            batch.insert(Batch {
                                bound: vec![Bound::Null; statement.parameter_count() + 1],
                                statement,
                            })
                        }
                    };
                    batch.integer(1, Some(document.0))?;
                    for (index, row) in rows.iter().enumerate() {
                        let at = 2 + index * (1 + table.columns.len());
                        let is_next = *end == Some(Order(row.order.0 - 1));
                        *end = end.map(|end| end.max(row.order));
                        batch.integer(at, (!is_next).then_some(row.order.0))?;
                        (table.bind)(batch, at + 1, row)?;
                    }
                    batch.statement.raw_execute()?;
                    rest = after;
                }
            }
        }
        Ok(())
    }
}
