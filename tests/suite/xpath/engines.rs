//! Runs the same queries on each engine, and compares the answers.

use std::io::Write;
use std::process::{Command, Stdio};

use twigsql::rusqlite::types::Value as SqlValue;
use twigsql::testing::{MemoryStore, Sizes};
use twigsql::{
    Dialect, Engine, Error, Input, LoadOptions, Order, Query, RunOptions, SqlOptions, Store, Value,
};

use crate::support::store_with;

/// A way to answer a query, other than the merge engine on SQLite.
#[derive(Clone, Copy, Debug)]
pub enum Runner {
    /// The merge engine, on the in-memory storage.
    Memory,
    /// The library's SQL engine, which binds parameters.
    Bound,
    /// The printed statement, on the library's SQLite.
    Inlined,
    /// The printed statement, in the `sqlite3` shell.
    Shell,
    /// The library's PostgreSQL store, which binds parameters.
    #[cfg(feature = "cli")]
    Postgres,
    /// The printed statement, in `psql`.
    #[cfg(feature = "cli")]
    Psql,
}

impl Runner {
    /// A script ends at an error, the shell has no patterns, and PostgreSQL is refused some.
    fn takes(self, case: &Case, merged: &Answer) -> bool {
        let (fails, sql) = (matches!(merged, Answer::Failed(_)), SqlOptions::default());
        match self {
            Self::Memory | Self::Bound => true,
            Self::Inlined => !fails,
            Self::Shell => !fails && !case.query.to_sql(&sql).unwrap().needs_functions(),
            #[cfg(feature = "cli")]
            Self::Postgres | Self::Psql => {
                let refusal = case.query.to_sql(&sql.dialect(Dialect::Postgres)).err();
                !refusal.is_some_and(|why| why.to_string().contains("pattern"))
                    && (!fails || matches!(self, Self::Postgres))
            }
        }
    }
}

pub const BUILT_IN: &[Runner] = &[Runner::Memory, Runner::Bound, Runner::Inlined];

#[derive(Clone, Debug)]
pub enum Answer {
    /// Each node's number and string value.
    Nodes(Vec<(i64, String)>),
    Text(String),
    /// A boolean is 0 or 1.
    Number(f64),
    Sequence(Vec<Answer>),
    /// The message of an error that the XPath met as it ran.
    Failed(String),
}

impl PartialEq for Answer {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Nodes(left), Self::Nodes(right)) => left == right,
            (Self::Text(left), Self::Text(right)) | (Self::Failed(left), Self::Failed(right)) => {
                left == right
            }
            (Self::Sequence(left), Self::Sequence(right)) => left == right,
            // The engines may differ in the last digits.
            (Self::Number(left), Self::Number(right)) => {
                left == right || (left / right - 1.0).abs() < 1e-12 || (left.is_nan() && right.is_nan())
            }
            _ => false,
        }
    }
}

impl Answer {
    fn of(value: Value<'_>) -> twigsql::Result<Self> {
        Ok(match value {
            Value::Nodes(nodes) => Self::Nodes(
                nodes
                    .map(|node| node.map(|node| (node.order().0, node.value().unwrap())))
                    .collect::<Result<_, _>>()?,
            ),
            Value::Number(number) => Self::Number(number),
            Value::Boolean(truth) => Self::Number(truth.into()),
            Value::Sequence(items) => {
                Self::Sequence(items.into_iter().map(Self::of).collect::<Result<_, _>>()?)
            }
            text => Self::Text(text.into_string()?),
        })
    }

    /// Panics at any error but one of the XPath's own.
    pub fn or_failure(outcome: twigsql::Result<Self>, case: &Case) -> Self {
        match outcome {
            Err(Error::Evaluation(message)) => Self::Failed(message),
            other => other.unwrap_or_else(|error| panic!("{case:?}: {:.300}", error.to_string())),
        }
    }

    /// An answer of the same type as this one, from a statement's rows. NULL is the empty string.
    fn read(&self, rows: Vec<Vec<String>>) -> Self {
        match (self, rows.as_slice()) {
            (Self::Nodes(_), _) => {
                Self::Nodes(rows.iter().map(|row| (row[1].parse().unwrap(), row[2].clone())).collect())
            }
            (Self::Sequence(items), _) if items.len() == rows.len() => {
                Self::Sequence(items.iter().zip(rows).map(|(like, row)| like.read(vec![row])).collect())
            }
            (Self::Text(_), [row]) => Self::Text(row.concat()),
            (Self::Number(_), [row]) if row.concat().is_empty() => Self::Number(f64::NAN),
            (Self::Number(_), [row]) if row[0] != "NaN" => Self::Number(row[0].parse().unwrap()),
            _ => Self::Text(format!("the rows {rows:?}")),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Case {
    pub query: Query,
    pub context: Option<Order>,
}

impl Case {
    pub fn new(xpath: &str) -> Self {
        Self { query: Query::new(xpath).unwrap(), context: None }
    }

    pub fn options(&self) -> RunOptions {
        self.context.map_or_else(RunOptions::default, |order| RunOptions::default().context(order))
    }

    fn sql(&self, dialect: Dialect) -> String {
        let mut options = SqlOptions::default().dialect(dialect);
        if let Some(order) = self.context {
            options = options.context(order.to_string());
        }
        self.query.to_sql(&options).unwrap_or_else(|error| panic!("{self:?}: {error}")).to_string()
    }
}

/// Documents, and a store that holds them under the names `0.xml`, `1.xml` and so on.
pub struct Corpus {
    pub documents: Vec<String>,
    pub gap: u32,
    pub store: Store,
}

impl Corpus {
    pub fn new(documents: Vec<String>, gap: u32) -> Self {
        let texts: Vec<_> = documents.iter().map(String::as_str).collect();
        Self { store: store_with(&texts, &LoadOptions::default().gap(gap)), documents, gap }
    }

    pub fn of(xml: &str) -> Self {
        Self::new(vec![xml.to_owned()], 1)
    }

    pub fn answer(&self, case: &Case, engine: Engine) -> Answer {
        let value = self.store.evaluate_with(&case.query, &case.options().engine(engine));
        Answer::or_failure(value.and_then(Answer::of), case)
    }

    /// The same documents with the same numbers, and no database.
    pub fn in_memory(&self, sizes: Sizes) -> MemoryStore {
        let inputs =
            self.documents.iter().enumerate().map(|(index, xml)| {
                Input::reader(format!("{index}.xml"), std::io::Cursor::new(xml.to_string()))
            });
        MemoryStore::load(inputs.collect(), &LoadOptions::default().gap(self.gap), sizes).unwrap()
    }

    /// Asserts that each runner agrees with the merge engine, and returns the answers.
    pub fn agreed(&self, cases: &[Case], runners: &[Runner]) -> Vec<Answer> {
        let merged: Vec<_> = cases.iter().map(|case| self.answer(case, Engine::Merge)).collect();
        for &runner in runners {
            let taken =
                cases.iter().cloned().zip(merged.clone()).filter(|(case, merged)| runner.takes(case, merged));
            let (cases, merged): &(Vec<_>, Vec<_>) = &taken.unzip();
            let typed =
                |tables: Vec<_>| merged.iter().zip(tables).map(|(like, rows)| like.read(rows)).collect();
            let answers: Vec<_> = match runner {
                Runner::Memory => {
                    let memory = self.in_memory(Sizes::DEFAULT);
                    cases
                        .iter()
                        .map(|case| {
                            Answer::or_failure(
                                memory.evaluate_with(&case.query, &case.options()).and_then(Answer::of),
                                case,
                            )
                        })
                        .collect()
                }
                Runner::Bound => cases.iter().map(|case| self.answer(case, Engine::Sql)).collect(),
                Runner::Inlined => typed(cases.iter().map(|case| self.rows(case)).collect()),
                Runner::Shell => typed(self.rows_from_shell(cases)),
                #[cfg(feature = "cli")]
                Runner::Postgres => super::server::answers(self, cases),
                #[cfg(feature = "cli")]
                Runner::Psql => typed(super::server::rows_from_psql(self, cases)),
            };
            let faults =
                cases.iter().zip(merged).zip(answers).filter(|((_, merged), answer)| *merged != answer);
            if let Some(((case, merged), answer)) =
                faults.min_by_key(|((case, _), _)| case.query.as_str().len())
            {
                let documents = format!("{:?}", self.documents);
                panic!(
                    "{case:?}\nmerge: {merged:?}\n{runner:?}: {answer:?}\ngap {}: {documents:.4000}",
                    self.gap
                );
            }
        }
        merged
    }

    fn rows(&self, case: &Case) -> Vec<Vec<String>> {
        twigsql::register_functions(self.store.connection()).unwrap();
        let prepared = self.store.connection().prepare(&case.sql(Dialect::Sqlite));
        let mut statement = prepared.unwrap_or_else(|error| panic!("{case:?}: {:.300}", error.to_string()));
        let columns = statement.column_count();
        let show = |value| match value {
            SqlValue::Integer(number) => number.to_string(),
            SqlValue::Real(number) => number.to_string(),
            SqlValue::Text(text) => text,
            SqlValue::Null | SqlValue::Blob(_) => String::new(),
        };
        let rows = statement
            .query_map([], |row| Ok((0..columns).map(|column| show(row.get_unwrap(column))).collect()));
        rows.unwrap().map(|row| row.unwrap_or_else(|error| panic!("{case:?}: {error}"))).collect()
    }

    fn rows_from_shell(&self, cases: &[Case]) -> Vec<Vec<Vec<String>>> {
        let (_folder, mut shell) = sqlite3_on(&self.store);
        run_script(shell.arg("-ascii"), cases, Dialect::Sqlite, '\u{1e}')
    }
}

/// The `sqlite3` shell on a copy of the store, and the folder that holds the copy.
pub fn sqlite3_on(store: &Store) -> (tempfile::TempDir, Command) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("store.db");
    store.connection().execute("VACUUM INTO ?1", [file.to_str()]).unwrap();
    let mut shell = Command::new("sqlite3");
    shell.arg("-bail").arg(file);
    (folder, shell)
}

/// Runs each case's statement in a client that puts U+001F between fields and `end` after rows.
pub fn run_script(
    client: &mut Command,
    cases: &[Case],
    dialect: Dialect,
    end: char,
) -> Vec<Vec<Vec<String>>> {
    const NEXT: &str = "the next statement";
    let script: String =
        cases.iter().map(|case| format!("{};\nSELECT '{NEXT}';\n", case.sql(dialect))).collect();
    let (output, errors) = pipe(client, &script);
    let tables: Vec<Vec<Vec<String>>> = output
        .split_terminator(&format!("{NEXT}{end}"))
        .map(|table| {
            table.split_terminator(end).map(|row| row.split('\u{1f}').map(str::to_owned).collect()).collect()
        })
        .collect();
    assert!(
        tables.len() == cases.len() && errors.is_empty(),
        "{:?}: {errors:.1000}",
        cases.get(tables.len())
    );
    tables
}

/// A program's standard output and standard error for this input.
pub fn pipe(program: &mut Command, input: &str) -> (String, String) {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(input.as_bytes()).unwrap();
    let output = program.stdin(Stdio::from(file.reopen().unwrap())).output();
    let output = output.unwrap_or_else(|error| panic!("{program:?}: {error}"));
    (String::from_utf8(output.stdout).unwrap(), String::from_utf8_lossy(&output.stderr).into_owned())
}
