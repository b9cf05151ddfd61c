//! Creating a store's tables, and recognising them.

use rusqlite::{Connection, ErrorCode, OptionalExtension};

use crate::model::{BASE_TABLES, FORMAT, is_ours};
use crate::wording::CREATE;
use crate::{Error, NodeKind, Result};

/// The version of `sql/derived.sql` and of its blobs. Any other is rebuilt, never migrated.
pub(super) const DERIVED_FORMAT: i64 = 1;

/// The indexes that are quicker to build once, after a large load, than to keep up during it.
pub(super) const NODE_INDEXES: [&str; 3] =
    ["twigsql_element_by_name", "twigsql_element_by_path", "twigsql_attribute_by_name"];

pub(super) const PATH_INDEXES: [&str; 2] = ["twigsql_path_by_parent", "twigsql_path_by_name"];

/// The index that `sql/declared.sql` needs, and that a store may lack.
pub(super) const PREFIX_INDEX: &str = "twigsql_namespace_by_prefix";

/// The table that has the name and the place of a node of this kind.
pub(super) fn table_of(kind: NodeKind) -> &'static str {
    match kind {
        NodeKind::Element => "element",
        NodeKind::Attribute => "attribute",
        _ => "value",
    }
}

/// The function through which generated SQL joins a row with a subquery's rows. A table can hide it.
pub(crate) const ROW_FUNCTION: &str = "json_each";

/// Qualifies our tables with `main`, so that no TEMP table of the same name hides them. This is for SQL
/// that is shared with PostgreSQL or generated, and that has no text of the user's in it.
pub(crate) fn in_main(sql: &str) -> String {
    let (mut qualified, mut names_table) = (String::with_capacity(sql.len()), false);
    for piece in sql.split_inclusive(char::is_whitespace) {
        let word = piece.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').next().unwrap_or_default();
        if names_table && (is_ours(word) || word == ROW_FUNCTION) {
            qualified.push_str("main.");
        }
        qualified.push_str(piece);
        names_table = matches!(word, "FROM" | "JOIN") || names_table && piece.trim().is_empty();
    }
    qualified
}

/// The rows of `twigsql_meta`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Meta {
    pub format: i64,
    pub derived_format: i64,
    pub stale: bool,
    pub generation: i64,
    pub next_order: i64,
    pub next_document: i64,
}

impl Meta {
    pub(super) fn read(connection: &Connection) -> Result<Self> {
        let mut meta = Self::default();
        let mut statement = connection.prepare_cached("SELECT key, value FROM main.twigsql_meta")?;
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            match row.get_ref(0)?.as_str()? {
                "format" => meta.format = row.get(1)?,
                "derived_format" => meta.derived_format = row.get(1)?,
                "stale" => meta.stale = row.get(1)?,
                "generation" => meta.generation = row.get(1)?,
                "next_order" => meta.next_order = row.get(1)?,
                "next_document" => meta.next_document = row.get(1)?,
                _ => {}
            }
        }
        match meta.format {
            FORMAT => Ok(meta),
            found if found > FORMAT => Err(Error::NewerFormat { found, supported: FORMAT }),
            _ => Err(Error::Damaged("twigsql_meta has no format version".into())),
        }
    }

    /// Stores these values under a new generation.
    pub(super) fn write(&self, connection: &Connection) -> Result<()> {
        connection
            .prepare_cached(
                "INSERT INTO main.twigsql_meta (key, value) VALUES ('format', ?1), ('derived_format', ?2),
                 ('stale', ?3), ('next_order', ?4), ('next_document', ?5), ('generation', random())
                 ON CONFLICT (key) DO UPDATE SET value = excluded.value",
            )?
            .execute((self.format, self.derived_format, self.stale, self.next_order, self.next_document))?;
        Ok(())
    }

    /// Whether the derived data reflect the base tables, in a form that this version reads.
    pub(crate) fn is_fresh(&self) -> bool {
        !self.stale && self.derived_format == DERIVED_FORMAT
    }
}

/// The name, as the database spells it, of a table, view or index.
pub(crate) fn find(connection: &Connection, name: &str) -> Result<Option<String>> {
    let sql = "SELECT name FROM sqlite_schema WHERE name = ?1 COLLATE NOCASE AND type <> 'trigger'";
    Ok(connection.prepare_cached(sql)?.query_row([name], |row| row.get(0)).optional()?)
}

pub(super) fn exists(connection: &Connection) -> Result<bool> {
    Ok(find(connection, "twigsql_meta")?.is_some())
}

/// Whether the database is a file with anything in it.
pub(super) fn may_have_readers(connection: &Connection) -> Result<bool> {
    let is_file = connection.path().is_some_and(|path| !path.is_empty());
    Ok(is_file && connection.prepare_cached("SELECT 1 FROM sqlite_schema")?.exists([])?)
}

pub(super) fn has_index(connection: &Connection, table: &str) -> Result<bool> {
    let sql = "SELECT 1 FROM sqlite_schema WHERE type = 'index' AND tbl_name = ?1";
    Ok(connection.prepare_cached(sql)?.exists([table])?)
}

pub(super) fn require(connection: &Connection) -> Result<()> {
    if !exists(connection)? {
        let place = connection.path().filter(|path| !path.is_empty()).unwrap_or("the database").to_owned();
        return Err(Error::NotAStore {
            place,
            reason: format!("it has no twigsql tables; {CREATE} adds them"),
        });
    }
    Meta::read(connection).map(drop)
}

pub(super) fn create(connection: &Connection) -> Result<()> {
    for table in BASE_TABLES {
        if let Some(theirs) = find(connection, table)? {
            return Err(Error::TableInTheWay(theirs));
        }
    }
    connection.execute_batch(include_str!("../../../sql/schema.sql"))?;
    connection.execute_batch(include_str!("../../../sql/views.sql"))?;
    create_indexes(connection)?;
    recreate_derived(connection)?;
    Meta { format: FORMAT, derived_format: DERIVED_FORMAT, next_document: 1, ..Meta::default() }
        .write(connection)
}

pub(super) fn create_indexes(connection: &Connection) -> Result<()> {
    Ok(connection.execute_batch(include_str!("../../../sql/indexes.sql"))?)
}

pub(super) fn drop_indexes(connection: &Connection, indexes: &[&str]) -> Result<()> {
    Ok(indexes
        .iter()
        .try_for_each(|index| connection.execute_batch(&format!("DROP INDEX IF EXISTS main.{index}")))?)
}

/// Drops the indexes of `sql/indexes.sql`, and rebuilds our others.
pub(super) fn reset_indexes(connection: &Connection) -> Result<()> {
    let definitions = include_str!("../../../sql/indexes.sql");
    for index in definitions.split_whitespace().filter(|word| word.starts_with("main.")) {
        connection.execute_batch(&format!("DROP INDEX IF EXISTS {index}"))?;
    }
    for table in BASE_TABLES {
        connection.execute_batch(&format!("REINDEX main.{table}"))?;
    }
    // A user's foreign key can rest on these, and SQLite changes no row of `document` without them.
    for definition in definitions.lines().filter(|line| line.contains(" ON document ")) {
        match connection.execute_batch(definition) {
            // The audit reports such rows.
            Err(error) if error.sqlite_error_code() == Some(ErrorCode::ConstraintViolation) => {}
            other => other?,
        }
    }
    Ok(())
}

/// Leaves the derived tables empty, and the triggers that watch the base tables in place.
pub(super) fn recreate_derived(connection: &Connection) -> Result<()> {
    connection
        .execute_batch("DROP TABLE IF EXISTS main.twigsql_block; DROP TABLE IF EXISTS main.twigsql_level")?;
    connection.execute_batch(include_str!("../../../sql/derived.sql"))?;
    for table in BASE_TABLES {
        for change in ["insert", "update", "delete"] {
            connection.execute_batch(&format!(
                "DROP TRIGGER IF EXISTS main.twigsql_stale_{table}_{change};
                 CREATE TRIGGER main.twigsql_stale_{table}_{change} AFTER {change} ON {table}
                 BEGIN UPDATE twigsql_meta SET value = 1 WHERE key = 'stale' AND value = 0; END"
            ))?;
        }
    }
    Ok(())
}
