//! The same tables and the same XPath on a PostgreSQL server, version 15 or later.
//!
//! Every future and stream here is `Send`, and runs on Tokio.
//!
//! ```no_run
//! use futures_util::TryStreamExt;
//! use twigsql::postgres::{Store, sqlx::PgPool};
//! use twigsql::{Input, LoadOptions};
//!
//! async fn titles(pool: PgPool) -> twigsql::Result<()> {
//!     let store = Store::new(pool).schema("library");
//!     store.load(Input::path("books.xml"), &LoadOptions::default()).await?;
//!     let mut titles = store.query("//book[price < 10]/title").await?;
//!     while let Some(title) = titles.try_next().await? {
//!         println!("{}", title.value);
//!     }
//!     Ok(())
//! }
//! ```

// A *session* is one transaction, whose search path is the store's schema. There are no packed streams here,
// so every query runs as SQL. For `//a[b]/c`, `query` declares a server-side `cursor` for the translator's
// statement, and `results` turns each batch of its rows into nodes, or `xml` into text. `load` sends rows
// with `copy`. `Store` serves the library, and `client` the command line, over the same sessions.

mod catalog;
#[cfg(feature = "cli")]
pub(crate) mod client;
mod copy;
mod cursor;
mod documents;
mod error;
mod load;
mod query;
mod replication;
mod results;
mod session;
mod xml;

use std::fmt;
use std::io::Write;

use futures_util::{StreamExt, stream};
pub use sqlx;
use sqlx::pool::PoolConnection;
use sqlx::{PgPool, Postgres};

pub use error::ServerError;
pub use results::{Node, Nodes, Value};

use crate::{Document, Error, Input, LoadOptions, LoadReport, Query, QueryOptions, Result, RunOptions};
use query::Reading;
use session::{BEGIN_READING, Session};
use xml::XmlCursor;

/// XML documents in the tables of one schema. It is cheap to clone.
///
/// Each call is one transaction on one of the pool's connections, and leaves that connection's
/// settings as they were.
#[derive(Clone)]
pub struct Store {
    pool: PgPool,
    schema: Option<String>,
}

impl Store {
    /// The store on the connections' search path. Nothing is read or created until it is used.
    pub fn new(pool: PgPool) -> Self {
        Self { pool, schema: None }
    }

    /// Uses the schema of exactly this name, whatever the search path.
    #[must_use]
    pub fn schema(self, name: impl Into<String>) -> Self {
        Self { schema: Some(name.into()), ..self }
    }

    /// Loads the documents of one input, and first creates the schema and the tables if need be.
    ///
    /// A load waits for any other writer of the store. After an error, or if the future is dropped
    /// before the commit, the store is as it was. The input is read on a thread of its own, so it
    /// borrows nothing: give a `String` as `Input::reader(name, std::io::Cursor::new(string))`.
    pub async fn load(&self, input: Input<'static>, options: &LoadOptions) -> Result<LoadReport> {
        self.load_all([input], options).await
    }

    /// Loads several inputs in one transaction.
    pub fn load_all(
        &self,
        inputs: impl IntoIterator<Item = Input<'static>>,
        options: &LoadOptions,
    ) -> impl Future<Output = Result<LoadReport>> + Send {
        // Collected outside the future, which is then `Send` whatever the iterator is.
        let inputs = inputs.into_iter().collect();
        async move {
            let mut lease = Lease { connection: self.pool.acquire().await?, is_sound: false };
            let loaded = load::load(&mut lease.connection, self.schema.as_deref(), inputs, options).await;
            lease.is_sound = !matches!(loaded, Err(Error::Postgres(_)));
            loaded
        }
    }

    /// Removes the named documents: all of them or, after an error, none.
    pub fn remove(
        &self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> impl Future<Output = Result<()>> + Send {
        let names: Vec<String> = names.into_iter().map(|name| name.as_ref().to_owned()).collect();
        async move {
            let mut connection = self.pool.acquire().await?;
            Session::write(&mut connection, self.schema.as_deref()).await?.remove(&names).await
        }
    }

    /// The documents, in the order that queries see them.
    pub async fn documents(&self) -> Result<Vec<Document>> {
        self.read().await?.documents().await
    }

    /// Writes a document as UTF-8 XML. `out` is written from this task, so it should not block long.
    pub async fn export(&self, name: &str, out: impl Write + Send) -> Result<()> {
        self.read().await?.export(name, out).await
    }

    /// Compiles an XPath. A prefix that `options` leaves open takes the one URI that the stored
    /// documents bind it to, and `_` stands for their default namespace.
    pub async fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        self.read().await?.compile(xpath, options).await
    }

    /// The nodes that an XPath selects from all documents.
    pub async fn query(&self, xpath: &str) -> Result<Nodes> {
        let mut session = self.read().await?;
        let query = session.compile(xpath, &QueryOptions::default()).await?;
        let cursor = session.select(&query, &RunOptions::default(), Reading::Details).await?;
        Ok(Nodes::new(session, cursor))
    }

    /// Runs a query of any type.
    pub async fn evaluate(&self, query: &Query) -> Result<Value> {
        self.evaluate_with(query, &RunOptions::default()).await
    }

    /// Runs a query with a limit or a context node. The server runs it, whichever engine is chosen.
    pub async fn evaluate_with(&self, query: &Query, options: &RunOptions) -> Result<Value> {
        let mut session = self.read().await?;
        Ok(match session.scalar(query, options).await? {
            Some(scalar) => Value::of_scalar(scalar),
            None => {
                let cursor = session.select(query, options, Reading::Details).await?;
                Value::Nodes(Nodes::new(session, cursor))
            }
        })
    }

    /// Each node that a query selects, as XML. An element declares the namespaces in scope.
    pub async fn xml(&self, query: &Query, options: &RunOptions) -> Result<Nodes<String>> {
        let mut session = self.read().await?;
        let cursor = XmlCursor::new(session.select(query, options, Reading::Places).await?);
        let nodes = stream::try_unfold(Box::new((session, cursor)), |mut state| async move {
            let ((session, cursor), mut bytes) = (&mut *state, Vec::new());
            let any = cursor.write_next(session, &mut bytes).await?;
            let xml = String::from_utf8(bytes).map_err(|error| Error::Damaged(error.to_string()))?;
            Ok(any.then_some((xml, state)))
        });
        Ok(Nodes(nodes.boxed()))
    }

    async fn read(&self) -> Result<Session<'static>> {
        Session::read(self.pool.begin_with(BEGIN_READING).await?, self.schema.as_deref()).await
    }
}

/// Leaves out the pool, whose options can hold a password.
impl fmt::Debug for Store {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Store").field("schema", &self.schema).finish_non_exhaustive()
    }
}

/// A connection that may have been left in the middle of a `COPY` must not go back to the pool.
struct Lease {
    connection: PoolConnection<Postgres>,
    is_sound: bool,
}

impl Drop for Lease {
    fn drop(&mut self) {
        if !self.is_sound {
            self.connection.close_on_drop();
        }
    }
}
