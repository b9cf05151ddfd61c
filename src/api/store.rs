//! The store in an SQLite database.

use std::borrow::Borrow;
use std::fmt;
use std::io::Write;
use std::path::Path;

use rusqlite::Connection;

use super::node::Node;
use super::results::{Nodes, Value};
use crate::backend::sqlite::{Database, wait_for_lock};
use crate::convert::{Conversion, ConvertOptions};
use crate::join::{self, Axis, JoinAlgorithm, Pattern, TwigAlgorithm};
use crate::table::{Relation, TableRequest, TableSource};
use crate::{
    CheckReport, Column, Document, Edit, EditReport, Explanation, Input, LoadOptions, LoadReport, Order,
    Query, QueryOptions, ReindexReport, Result, Rows, RunOptions, SaveOptions, Table, TableOptions,
    TableReport,
};

/// XML documents in the tables of an SQLite database.
///
/// A store that opened its own connection waits up to a minute for another's lock, and then fails with
/// [`Error::Busy`](crate::Error::Busy).
///
/// `C` is the connection, owned or borrowed: see [`Store::from_connection`].
pub struct Store<C = Connection> {
    pub(crate) database: Database<C>,
}

/// # Opening
impl Store {
    /// Opens the store in an existing file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { database: Database::open(path.as_ref(), wait_for_lock)? })
    }

    /// Opens the store in an existing file, and refuses every change to it.
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { database: Database::open(path.as_ref(), wait_for_lock)?.read_only()? })
    }

    /// Opens the store in a file, and first creates the file or the store's tables if need be.
    /// Tables of your own in the file are left alone.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { database: Database::create(path.as_ref(), wait_for_lock)? })
    }

    /// An empty store in memory.
    pub fn in_memory() -> Result<Self> {
        Ok(Self { database: Database::in_memory()? })
    }

    /// An empty store that spills to a temporary file as it grows, and vanishes when dropped.
    pub fn temporary() -> Result<Self> {
        Ok(Self { database: Database::temporary()? })
    }
}

/// # Your own connection
impl<C: Borrow<Connection>> Store<C> {
    /// The store in the main database of a connection that you already have, owned or borrowed.
    /// Inside a transaction of yours, the store's changes become part of it.
    pub fn from_connection(connection: C) -> Result<Self> {
        Ok(Self { database: Database::from_connection(connection)? })
    }

    /// Like [`Store::from_connection`], but first creates the store's tables if need be.
    pub fn create_in(connection: C) -> Result<Self> {
        Ok(Self { database: Database::create_in(connection)? })
    }

    /// The connection, for SQL of your own.
    pub fn connection(&self) -> &Connection {
        self.database.connection()
    }

    /// Gives the connection back.
    pub fn into_connection(self) -> C {
        self.database.into_connection()
    }
}

/// # Documents
impl<C: Borrow<Connection>> Store<C> {
    /// Loads the documents of one input: a file, a folder, an archive, a stream or a string.
    ///
    /// A load is one transaction: after an error the store is as it was.
    pub fn load(&mut self, input: Input<'_>, options: &LoadOptions) -> Result<LoadReport> {
        self.load_all([input], options)
    }

    /// Loads several inputs in one transaction.
    pub fn load_all<'a>(
        &mut self,
        inputs: impl IntoIterator<Item = Input<'a>>,
        options: &LoadOptions,
    ) -> Result<LoadReport> {
        self.database.load(inputs.into_iter().collect(), options)
    }

    /// The documents, in the order that queries see them.
    pub fn documents(&self) -> Result<Vec<Document>> {
        self.database.documents()
    }

    /// Writes a document as UTF-8 XML, with the same canonical form as what was loaded.
    pub fn export(&self, name: &str, out: impl Write) -> Result<()> {
        self.database.export(name, out)
    }

    /// Removes the named documents: all of them or, after an error, none. Their numbers are never
    /// used again.
    pub fn remove(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        self.database.remove(names)
    }

    /// Makes an edit at every node that `query` selects, in one transaction: after an error nothing has changed.
    ///
    /// To make room, an edit that adds nodes may give others a new [`Order`]. That is rare,
    /// and stays near the edit, in a document that was loaded with a [gap](crate::LoadOptions::gap).
    ///
    /// ```
    /// use twigsql::{Edit, Input, LoadOptions, Position, Query, Store};
    ///
    /// let mut store = Store::in_memory()?;
    /// store.load(Input::text("list.xml", "<list><a/></list>"), &LoadOptions::default().gap(1000))?;
    /// let report = store.edit(&Query::new("//a")?, &Edit::insert("<b>new</b>", Position::After))?;
    /// assert_eq!(report.nodes, 1);
    /// assert_eq!(store.query("/list")?.next().unwrap()?.xml()?, "<list><a/><b>new</b></list>");
    /// # Ok::<(), twigsql::Error>(())
    /// ```
    pub fn edit(&mut self, query: &Query, edit: &Edit) -> Result<EditReport> {
        self.database.edit(query, edit)
    }
}

/// # Queries
impl<C: Borrow<Connection>> Store<C> {
    /// Compiles an XPath. A prefix that `options` leaves open takes the one URI that the stored
    /// documents bind it to, and `_` stands for their default namespace.
    pub fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        self.database.compile(xpath, options)
    }

    /// The nodes that an XPath selects from all documents, in document order.
    pub fn query(&self, xpath: &str) -> Result<Nodes<'_>> {
        self.evaluate(&self.compile(xpath, &QueryOptions::default())?)?.into_nodes()
    }

    /// Runs a query of any type with the merge engine.
    pub fn evaluate(&self, query: &Query) -> Result<Value<'_>> {
        self.evaluate_with(query, &RunOptions::default())
    }

    /// Runs a query of any type.
    pub fn evaluate_with(&self, query: &Query, options: &RunOptions) -> Result<Value<'_>> {
        let engine = self.database.engine()?;
        let (answer, _) = self.database.evaluate(&engine, query, options)?;
        Ok(Value::new(engine, answer))
    }

    /// Runs a query with the merge engine, and tells how.
    pub fn explain(&self, query: &Query, options: &RunOptions) -> Result<Explanation> {
        self.database.engine()?.explain(query, options)
    }

    /// The node with this number.
    pub fn node(&self, order: Order) -> Result<Node<'_>> {
        let engine = self.database.engine()?;
        Ok(Node { entry: engine.nodes.entry(order)?, engine })
    }
}

/// # Tables
impl<C: Borrow<Connection>> Store<C> {
    /// Compiles a table, with the prefixes that [`Store::compile`] knows.
    ///
    /// With no columns, it infers one for each attribute and leaf below the rows, as an array
    /// where a row has several, so that no value is dropped.
    pub fn table(
        &self,
        rows: &str,
        columns: impl IntoIterator<Item = Column>,
        options: &QueryOptions,
    ) -> Result<Table> {
        self.table_with(Some(rows), columns, &TableOptions::of_query(options))
    }

    /// The same with more options. With no `rows`, it takes the element that looks like the record, and
    /// [`Table::notes`] says which.
    pub fn table_with(
        &self,
        rows: Option<&str>,
        columns: impl IntoIterator<Item = Column>,
        options: &TableOptions,
    ) -> Result<Table> {
        let columns = &columns.into_iter().collect::<Vec<_>>();
        Table::compile(&self.database.engine()?, TableRequest { rows, columns, options })
    }

    /// Reads the documents, and plans related tables for all that is in them. See [`convert`](crate::convert).
    pub fn convert(&self, options: &ConvertOptions) -> Result<Conversion> {
        let engine = self.database.engine()?;
        Conversion::new(options, |rows, query, sink| engine.scan(rows, query, sink))
    }

    /// Streams a table's rows.
    pub fn rows<'a>(&'a self, table: &'a Table) -> Result<Rows<'a>> {
        Rows::new(&self.database.engine()?, table)
    }

    /// Writes the rows to a new SQL table: all of them or, after an error, none. Arrays are JSON text.
    pub fn save_table(&mut self, name: &str, table: &Table, options: &SaveOptions) -> Result<TableReport> {
        self.database.save((name, Relation::Table), table, options)
    }

    /// Creates a view of the rows in plain SQL, which any SQLite client can read and which follows
    /// later loads. The present rows are computed once, so that a misfit shows now.
    pub fn save_view(&mut self, name: &str, table: &Table, options: &SaveOptions) -> Result<TableReport> {
        self.database.save((name, Relation::View), table, options)
    }
}

/// # Upkeep
impl<C: Borrow<Connection>> Store<C> {
    /// Verifies the file, the numbering and the derived data. It reads the whole store, and changes nothing.
    ///
    /// ```
    /// # use twigsql::{Input, LoadOptions, Store};
    /// let mut store = Store::in_memory()?;
    /// store.load(Input::text("a.xml", "<a><b/></a>"), &LoadOptions::default())?;
    /// assert!(store.check()?.is_ok());
    /// store.connection().execute("UPDATE element SET depth = 7", [])?;
    /// assert!(!store.check()?.is_ok());
    /// store.reindex()?;
    /// assert!(store.check()?.is_ok());
    /// # Ok::<(), twigsql::Error>(())
    /// ```
    pub fn check(&self) -> Result<CheckReport> {
        self.database.check()
    }

    /// Makes the store whole again after another client has changed its base tables.
    ///
    /// Each node keeps its number, name and value, and the other columns are computed from those.
    /// A deletion is carried through to what was inside the deleted document, element or attribute.
    /// Then the derived data are rebuilt. If a repair would be a guess, nothing is changed, and the
    /// error is [`Error::Unmendable`](crate::Error::Unmendable).
    pub fn reindex(&mut self) -> Result<ReindexReport> {
        self.database.reindex()
    }

    /// Adds the indexes by parent, by value and by `pathexp`, which hand-written SQL may want.
    pub fn index(&mut self) -> Result<()> {
        self.database.index()
    }

    /// Builds the text index, or builds it afresh. The merge engine then finds a rare word for `contains`,
    /// `starts-with`, `ends-with` and `matches` without reading the other text. Every write keeps it current.
    pub fn index_text(&mut self) -> Result<()> {
        self.database.index_text()
    }

    /// Removes the text index, if there is one.
    pub fn drop_text_index(&mut self) -> Result<()> {
        self.database.drop_text_index()
    }
}

/// # The papers' joins
impl<C: Borrow<Connection>> Store<C> {
    /// Hands `emit` every pair of an `upper` node and a `lower` node that lies on `axis` below it, in the
    /// algorithm's own order.
    ///
    /// A tag is a local name, `Q{uri}local`, or either after `@` for an attribute. A local name means the
    /// name in no namespace if the store has it, and otherwise the only name so spelled. A tag that does not
    /// occur gives no pairs. Indexes that the algorithm needs are built in temporary storage, and dropped
    /// afterwards.
    ///
    /// ```
    /// use twigsql::join::{Axis, JoinAlgorithm};
    /// use twigsql::{Input, LoadOptions, Store};
    ///
    /// let mut store = Store::in_memory()?;
    /// store.load(Input::text("nested", "<a><a><b/></a></a>"), &LoadOptions::default())?;
    /// let stats = store.join("a", "b", Axis::Descendant, JoinAlgorithm::CsBpSj, |a, b| {
    ///     println!("{a} {b}");
    ///     Ok(())
    /// })?;
    /// assert_eq!(stats.results, 2);
    /// # Ok::<(), twigsql::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Join`](crate::Error::Join) if a tag is malformed or ambiguous, or the algorithm cannot take
    /// the axis. An error from `emit` ends the join and is returned.
    pub fn join(
        &self,
        upper: &str,
        lower: &str,
        axis: Axis,
        algorithm: JoinAlgorithm,
        emit: impl FnMut(Order, Order) -> Result<()>,
    ) -> Result<join::Stats> {
        self.database.with_workbench(|workbench| workbench.join(upper, lower, axis, algorithm, emit))
    }

    /// Hands `emit` every match of `pattern`: the `order` of each pattern node, in the order written. Matches
    /// come in the algorithm's own order. Tags and indexes are treated as in [`join`](Self::join).
    ///
    /// # Errors
    /// [`Error::Join`](crate::Error::Join) if a tag is ambiguous. An error from `emit` ends the join and is
    /// returned.
    pub fn twig(
        &self,
        pattern: &Pattern,
        algorithm: TwigAlgorithm,
        mut emit: impl FnMut(&[Order]) -> Result<()>,
    ) -> Result<join::Stats> {
        self.database.with_workbench(|workbench| workbench.twig(pattern, algorithm, &mut emit))
    }
}

impl<C: Borrow<Connection>> fmt::Debug for Store<C> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Store").field("path", &self.connection().path()).finish_non_exhaustive()
    }
}
