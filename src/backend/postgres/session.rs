//! The transaction around each piece of work, and the store that it finds.

use sqlx::postgres::{PgArguments, PgRow};
use sqlx::query::Query;
use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection, Postgres, Row, Transaction};

use crate::model::{BASE_TABLES, FORMAT};
use crate::table::limits::Limits;
use crate::wording::{LOAD, SCHEMA};
use crate::{Error, Result};

/// Starts a transaction that sees one state of the store. The planner's estimates for range joins
/// are far too high, so it would spend seconds on compiling a query that takes milliseconds.
pub(super) const BEGIN_READING: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
    SET LOCAL jit = off; SET LOCAL cursor_tuple_fraction = 1; SET LOCAL extra_float_digits = 1";

/// A writer must see what the one that it waited for has committed.
const BEGIN_WRITING: &str =
    "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL jit = off; SET LOCAL extra_float_digits = 1";

pub(super) const INDEXES: &str = include_str!("../../../sql/postgres-indexes.sql");

/// The first half of the advisory lock's key: "twig" in ASCII.
const LOCK_CLASS: i32 = 0x7477_6967;

const MAX_NAME_BYTES: usize = Limits::POSTGRES.name_bytes;

pub(super) type Statement = Query<'static, Postgres, PgArguments>;

/// A statement that is planned for its parameters' values, and that leaves nothing on the connection.
pub(super) fn statement(sql: impl Into<String>) -> Statement {
    sqlx::query(AssertSqlSafe(sql.into())).persistent(false)
}

pub(super) fn quoted(name: &str) -> Result<String> {
    if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains('\0') {
        return Err(Error::InvalidOption(format!(
            "{name:?} cannot be a name in PostgreSQL, which takes 1 to {MAX_NAME_BYTES} bytes and no U+0000; choose another"
        )));
    }
    Ok(format!("\"{}\"", name.replace('"', "\"\"")))
}

/// A transaction whose search path is the store's schema alone. It rolls back unless committed.
pub(crate) struct Session<'c> {
    transaction: Transaction<'c, Postgres>,
    /// How many cursors have been declared.
    pub(super) cursors: u32,
}

/// What a schema holds.
struct Found {
    schema: String,
    schema_exists: bool,
    /// Those of its tables, views and indexes that have a name of ours.
    tables: Vec<String>,
}

impl Found {
    fn has_store(&self) -> bool {
        self.tables.iter().any(|table| table == "twigsql_meta")
    }
}

impl<'c> Session<'c> {
    /// Takes a transaction that began with [`BEGIN_READING`].
    pub(super) async fn read(transaction: Transaction<'c, Postgres>, schema: Option<&str>) -> Result<Self> {
        let mut session = Self { transaction, cursors: 0 };
        let schema = session.choose(schema).await?;
        let found = session.enter(schema).await?;
        session.require_store(&found).await?;
        Ok(session)
    }

    /// Waits until no other session writes to the store.
    pub(super) async fn write(connection: &'c mut PgConnection, schema: Option<&str>) -> Result<Self> {
        let (mut session, found) = Self::lock(connection, schema).await?;
        session.require_store(&found).await?;
        Ok(session)
    }

    /// Like [`Session::write`], but creates the schema and the tables if need be, and says whether
    /// it did. New tables have no indexes yet.
    pub(super) async fn write_or_create(
        connection: &'c mut PgConnection,
        schema: Option<&str>,
    ) -> Result<(Self, bool)> {
        let (mut session, found) = Self::lock(connection, schema).await?;
        if found.has_store() {
            session.require_store(&found).await?;
            return Ok((session, false));
        }
        if let Some(theirs) = found.tables.first() {
            return Err(Error::TableInTheWay(theirs.clone()));
        }
        session.create_schema(&found).await?;
        session.run(include_str!("../../../sql/postgres.sql")).await?;
        session.run(include_str!("../../../sql/postgres-views.sql")).await?;
        Ok((session, true))
    }

    /// For tables of the user's. It creates the schema if need be, and no store.
    #[cfg(feature = "cli")]
    pub(super) async fn write_tables(connection: &'c mut PgConnection, schema: Option<&str>) -> Result<Self> {
        let (mut session, found) = Self::lock(connection, schema).await?;
        session.create_schema(&found).await?;
        Ok(session)
    }

    #[cfg(feature = "cli")]
    pub(super) async fn finds_store(connection: &'c mut PgConnection, schema: Option<&str>) -> Result<bool> {
        let mut session = Self { transaction: connection.begin_with(BEGIN_READING).await?, cursors: 0 };
        let schema = session.choose(schema).await?;
        Ok(session.enter(schema).await?.has_store())
    }

    async fn create_schema(&mut self, found: &Found) -> Result<()> {
        if !found.schema_exists {
            self.run(format!("CREATE SCHEMA {}", quoted(&found.schema)?)).await?;
        }
        Ok(())
    }

    async fn lock(connection: &'c mut PgConnection, schema: Option<&str>) -> Result<(Self, Found)> {
        let mut session = Self { transaction: connection.begin_with(BEGIN_WRITING).await?, cursors: 0 };
        let schema = session.choose(schema).await?;
        // Not a lock on a table, since the first loaders of a schema have none to lock.
        let key = crc32fast::hash(schema.as_bytes()).cast_signed();
        session.execute(statement("SELECT pg_advisory_xact_lock($1, $2)").bind(LOCK_CLASS).bind(key)).await?;
        let found = session.enter(schema).await?;
        Ok((session, found))
    }

    /// Without a name, the first schema on the search path that has a store, or else the first.
    async fn choose(&mut self, schema: Option<&str>) -> Result<String> {
        if let Some(schema) = schema {
            return quoted(schema).map(|_| schema.to_owned());
        }
        let sql =
            "SELECT coalesce((SELECT nspname FROM pg_namespace n JOIN pg_class c ON c.relnamespace = n.oid
                                    WHERE c.oid = to_regclass('twigsql_meta')), current_schema())::text";
        self.one(statement(sql)).await?.try_get::<Option<String>, _>(0)?.ok_or_else(|| {
            Error::InvalidOption(
                "the search path has no schema that this user may use; name one with ?schema=NAME".into(),
            )
        })
    }

    async fn enter(&mut self, schema: String) -> Result<Found> {
        let sql = "SELECT set_config('search_path', $2, true), current_setting('server_encoding'),
                     (SELECT has_schema_privilege(oid, 'USAGE') FROM pg_namespace WHERE nspname = $1::name),
                     ARRAY(SELECT relname::text FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
                           WHERE nspname = $1::name AND relname = ANY ($3::name[]) ORDER BY 1)";
        let ours: Vec<&str> = BASE_TABLES.into_iter().chain(["twigsql_meta"]).collect();
        // Unless it is listed, the schema of temporary tables comes first.
        let path = format!("{}, pg_temp", quoted(&schema)?);
        let row = self.one(statement(sql).bind(&schema).bind(path).bind(ours)).await?;
        let (encoding, may_use): (&str, Option<bool>) = (row.try_get(1)?, row.try_get(2)?);
        if encoding != "UTF8" {
            return Err(Error::InvalidOption(format!(
                "the database's encoding is {encoding}, and XML needs UTF8; use one made with `createdb -E UTF8 -T template0`"
            )));
        }
        if may_use == Some(false) {
            // The search path silently skips a schema that the user may not use. Naming it makes the server
            // report that.
            self.run(format!("SELECT FROM {}.twigsql_meta", quoted(&schema)?)).await?;
        }
        Ok(Found { schema, schema_exists: may_use.is_some(), tables: row.try_get(3)? })
    }

    async fn require_store(&mut self, found: &Found) -> Result<()> {
        if !found.has_store() {
            let reason = match found.schema_exists {
                true => {
                    format!("it has no twigsql tables; {LOAD} adds them, and {SCHEMA} picks another")
                }
                false => format!("it does not exist; {LOAD} creates it"),
            };
            return Err(Error::NotAStore { place: format!("the schema {:?}", found.schema), reason });
        }
        match self.meta("format").await? {
            FORMAT => Ok(()),
            found if found > FORMAT => Err(Error::NewerFormat { found, supported: FORMAT }),
            _ => Err(Error::Damaged("twigsql_meta has no format version".into())),
        }
    }

    pub(super) async fn meta(&mut self, key: &'static str) -> Result<i64> {
        let row = self.optional(statement("SELECT value FROM twigsql_meta WHERE key = $1").bind(key)).await?;
        Ok(row.ok_or_else(|| Error::Damaged(format!("twigsql_meta has no {key}")))?.try_get(0)?)
    }

    pub(super) fn connection(&mut self) -> &mut PgConnection {
        &mut self.transaction
    }

    /// Runs statements that have no parameters. The rows come as text.
    pub(super) async fn run(&mut self, sql: impl Into<String>) -> Result<Vec<PgRow>> {
        Ok(self.connection().fetch_all(AssertSqlSafe(sql.into())).await?)
    }

    /// Returns how many rows it changed.
    pub(super) async fn execute(&mut self, statement: Statement) -> Result<u64> {
        Ok(self.connection().execute(statement).await?.rows_affected())
    }

    pub(super) async fn all(&mut self, statement: Statement) -> Result<Vec<PgRow>> {
        Ok(self.connection().fetch_all(statement).await?)
    }

    pub(super) async fn one(&mut self, statement: Statement) -> Result<PgRow> {
        Ok(self.connection().fetch_one(statement).await?)
    }

    pub(super) async fn optional(&mut self, statement: Statement) -> Result<Option<PgRow>> {
        Ok(self.connection().fetch_optional(statement).await?)
    }

    pub(super) async fn commit(self) -> Result<()> {
        Ok(self.transaction.commit().await?)
    }
}
