//! A schema of its own for each test, on the server that `TWIGSQL_TEST_POSTGRES` names.

use std::io::Cursor;
use std::process::Command;

use futures_util::TryStreamExt;
use tokio::runtime::{Builder, Runtime};
use twigsql::postgres::sqlx::postgres::{PgConnectOptions, PgPoolOptions, PgRow};
use twigsql::postgres::sqlx::{self, AssertSqlSafe, PgPool, Row};
use twigsql::postgres::{Store, Value};
use twigsql::{Input, LoadOptions, Query, RunOptions};

/// The schema is dropped with this. It does not exist until something is loaded.
pub struct Schema {
    pub name: String,
    /// For the command line.
    pub url: String,
    /// Its search path is the schema.
    pub pool: PgPool,
    pub store: Store,
    runtime: Runtime,
}

pub fn server_url() -> String {
    std::env::var("TWIGSQL_TEST_POSTGRES")
        .expect("set TWIGSQL_TEST_POSTGRES to the URL from `scripts/postgres start`")
}

/// The test server's user, password, port and database.
pub fn parts() -> [String; 4] {
    let url = server_url();
    let pieces: Vec<_> = url.split([':', '/', '@', '?']).filter(|piece| !piece.is_empty()).collect();
    let ["postgres", user, password, "127.0.0.1", port, database, ..] = pieces[..] else {
        panic!("these tests need the URL that `scripts/postgres start` prints");
    };
    [user, password, port, database].map(str::to_owned)
}

/// What psql prints, in a run that must succeed.
#[track_caller]
pub fn psql(url: &str, arguments: &[&str]) -> String {
    let output =
        Command::new("psql").args(["-XAtqw", "-v", "ON_ERROR_STOP=1", url]).args(arguments).output().unwrap();
    assert!(output.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim_end().to_owned()
}

pub fn text_input(name: &str, xml: &str) -> Input<'static> {
    Input::reader(name, Cursor::new(xml.to_owned()))
}

impl Schema {
    pub fn new() -> Self {
        let (server, name) = (server_url(), format!("test_{:x}", fastrand::Rng::new().u64(..)));
        let url = format!("{server}{}schema={name}", if server.contains('?') { '&' } else { '?' });
        let settings = [("search_path", name.as_str()), ("jit", "off"), ("statement_timeout", "120s")];
        let options = server.parse::<PgConnectOptions>().unwrap().options(settings);
        let runtime = Builder::new_current_thread().enable_all().build().unwrap();
        let pool = runtime.block_on(PgPoolOptions::new().max_connections(4).connect_with(options)).unwrap();
        Self { store: Store::new(pool.clone()).schema(&name), name, url, pool, runtime }
    }

    /// With these documents, named `0.xml`, `1.xml` and so on.
    pub fn of(documents: &[&str]) -> Self {
        let schema = Self::new();
        let inputs =
            documents.iter().enumerate().map(|(index, xml)| text_input(&format!("{index}.xml"), xml));
        schema.wait(schema.store.load_all(inputs, &LoadOptions::default())).unwrap();
        schema
    }

    pub fn wait<T>(&self, future: impl Future<Output = T>) -> T {
        self.runtime.block_on(future)
    }

    /// As `support::answer`: nodes as XML with `|` between them, or else `string()` of the value.
    pub fn answer(&self, query: &Query) -> String {
        let answer = self.wait(async {
            match self.store.evaluate(query).await? {
                Value::Nodes(unread) => drop(unread),
                scalar => return scalar.into_string().await,
            }
            let nodes: Vec<String> =
                self.store.xml(query, &RunOptions::default()).await?.try_collect().await?;
            Ok(nodes.join("|"))
        });
        answer.unwrap_or_else(|error| panic!("{query:?} on PostgreSQL: {error}"))
    }

    /// As `support::rows`: each row of some SQL as text, with `|` between its columns.
    #[track_caller]
    pub fn rows(&self, sql: &str) -> Vec<String> {
        let rows = self.wait(sqlx::raw_sql(AssertSqlSafe(sql)).fetch_all(&self.pool));
        let show = |row: &PgRow| {
            let text = |column| row.get_unchecked::<Option<&str>, _>(column).unwrap_or("NULL");
            (0..row.len()).map(text).collect::<Vec<_>>().join("|")
        };
        rows.unwrap_or_else(|error| panic!("{sql}: {error}")).iter().map(show).collect()
    }
}

impl Drop for Schema {
    fn drop(&mut self) {
        // A failed test may hold locks, and its schema is worth a look.
        if !std::thread::panicking() {
            self.rows(&format!("DROP SCHEMA IF EXISTS {} CASCADE", self.name));
            self.wait(self.pool.close());
        }
    }
}
