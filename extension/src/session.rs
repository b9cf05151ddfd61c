//! What the extension keeps for one connection from call to call.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use library::{Query, QueryOptions, Result, Store};
use rusqlite::Connection;

/// A second name for the table-valued function, which no table of the user's can hide.
///
/// SQLite refuses to close a connection that has prepared statements, but first disconnects its
/// virtual tables. So this one is connected while the store is open, and closes the store as it goes.
pub(crate) const KEEPER: &str = "twigsql_xpath";

/// Beyond this many, the compiled queries are forgotten.
const MOST_QUERIES: usize = 256;
const CACHED_STATEMENTS: usize = 64;

/// The store, on a connection that belongs to the host.
pub(crate) type HostStore = Store<Rc<Connection>>;

pub(crate) struct Session {
    connection: Rc<Connection>,
    store: RefCell<Option<Rc<HostStore>>>,
    queries: RefCell<HashMap<String, Query>>,
    /// The store's generation when the queries were compiled. A load can change what a prefix means.
    generation: Cell<i64>,
}

impl Session {
    pub(crate) fn new(connection: Connection) -> Self {
        connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
        let (store, queries, generation) = Default::default();
        Self { connection: connection.into(), store, queries, generation }
    }

    /// Runs `call` inside one read transaction, which the host's statement may not have begun.
    pub(crate) fn read<T>(&self, call: impl FnOnce(&Rc<HostStore>) -> Result<T>) -> Result<T> {
        let store = self.open()?;
        let sql = "SELECT value FROM main.twigsql_meta WHERE key = 'generation'";
        let mut statement = self.connection.prepare_cached(sql)?;
        // The transaction lasts while this statement stands on a row.
        let mut rows = statement.query([])?;
        let generation = rows.next()?.map_or(Ok(0), |row| row.get(0))?;
        if self.generation.replace(generation) != generation {
            self.queries.borrow_mut().clear();
        }
        call(&store)
    }

    pub(crate) fn compile(&self, store: &HostStore, xpath: &str) -> Result<Query> {
        if let Some(query) = self.queries.borrow().get(xpath) {
            return Ok(query.clone());
        }
        let query = store.compile(xpath, &QueryOptions::default())?;
        let mut queries = self.queries.borrow_mut();
        if queries.len() == MOST_QUERIES {
            queries.clear();
        }
        queries.insert(xpath.to_owned(), query.clone());
        Ok(query)
    }

    /// Not before the first call, since the database may become a store later.
    fn open(&self) -> Result<Rc<HostStore>> {
        if let Some(store) = &*self.store.borrow() {
            return Ok(store.clone());
        }
        self.connection.prepare(&format!("SELECT 1 FROM {KEEPER}('.')"))?;
        let store = Rc::new(Store::from_connection(self.connection.clone())?);
        self.store.replace(Some(store.clone()));
        Ok(store)
    }

    /// Finalises every statement that is not in use.
    pub(crate) fn close(&self) {
        self.store.take();
        self.connection.flush_prepared_statement_cache();
    }
}
