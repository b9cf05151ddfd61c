//! `twigsql query`, `sql` and `explain`

use std::io::{self, Write};
use std::time::Instant;

use clap::{Args, ValueEnum, value_parser};

use super::advice::Advice;
use super::live::LiveOutput;
use super::output::{self, Format};
use super::source::Source;
use super::terminal::{self, counted, tell};
use crate::backend::{SourceReader, Workload};
use crate::xpath::Scalar;
use crate::xpath::plan::Expr;
use crate::{Dialect, Engine, Query, QueryOptions, Result, RunOptions, SqlOptions, Stats};

/// What an XPath's prefixes and variables stand for, and where it starts.
#[derive(Args)]
pub(super) struct XPathArgs {
    /// Start from this document only
    #[arg(long, value_name = "NAME")]
    doc: Option<String>,

    /// Bind a prefix to a namespace
    #[arg(short = 'N', long = "namespace", value_name = "PREFIX=URI", value_parser = pair)]
    namespaces: Vec<(String, String)>,

    /// Match names by their local part alone
    #[arg(long)]
    ignore_namespaces: bool,

    /// Give $NAME a string value
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = pair)]
    variables: Vec<(String, String)>,
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.is_empty()).ok_or("expected a name, = and a value")?;
    Ok((name.to_owned(), value.to_owned()))
}

impl XPathArgs {
    pub(super) fn options(&self) -> QueryOptions {
        let mut options = QueryOptions::default().ignore_namespaces(self.ignore_namespaces);
        for (prefix, uri) in &self.namespaces {
            options = options.namespace(prefix, uri);
        }
        for (name, value) in &self.variables {
            options = options.variable(name, value.as_str());
        }
        self.doc.iter().fold(options, QueryOptions::document)
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum EngineName {
    /// Structural joins in this process
    Merge,
    /// The statement that `twigsql sql` prints
    Sql,
}

/// Answer an XPath
#[derive(Args)]
#[command(after_help = "Examples:
  twigsql query books.db '//book[price < 10]/title'
  twigsql query feed.xml '//_:entry/_:title' --format text
  twigsql query books.db '//book[author = $who]' --var who=Austen --count")]
pub(super) struct QueryCommand {
    #[command(flatten)]
    pub source: Source,

    /// The XPath, from the document nodes of all documents
    #[arg(allow_hyphen_values = true)]
    xpath: String,

    /// What runs the query [default: merge, or sql on PostgreSQL]
    #[arg(long, value_enum)]
    engine: Option<EngineName>,

    /// How to print the answer
    #[arg(long, value_enum, default_value_t)]
    format: Format,

    /// In CSV, leave a cell as it is even if a spreadsheet would run it as a formula
    #[arg(long)]
    no_formula_guard: bool,

    /// Print only how many nodes or items there are
    #[arg(long)]
    count: bool,

    /// Stop after N nodes or items
    #[arg(long, value_name = "N")]
    limit: Option<u64>,

    /// Tell the time taken and the work done
    #[arg(long)]
    stats: bool,

    /// Compile and run the query N times, and print once
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
    repeat: u32,

    #[command(flatten)]
    bindings: XPathArgs,
}

impl QueryCommand {
    pub(super) fn run(&self) -> Result<()> {
        let engine = match self.engine {
            Some(EngineName::Merge) => self.source.require_merge_engine().map(|()| Engine::Merge)?,
            Some(EngineName::Sql) => Engine::Sql,
            None => Engine::Merge,
        };
        let options = self.limit.into_iter().fold(RunOptions::default().engine(engine), RunOptions::limit);
        let work = |reader: &dyn SourceReader, out: &mut LiveOutput| {
            if engine == Engine::Merge && self.repeat == 1 {
                reader.expect(Workload::OnePass)?;
            }
            let started = Instant::now();
            for _ in 1..self.repeat {
                self.answer(reader, &options, &mut io::sink())?;
            }
            let found_any = self.answer(reader, &options, out)?;
            out.flush()?;
            if self.stats {
                self.tell_stats(started, reader.answers().last_work());
            }
            // Only now are the prefixes of XML known.
            let query = reader.compile(&self.xpath, &self.bindings.options())?;
            Advice::on(reader.vocabulary(), &query, !found_any && self.limit != Some(0), &[])?.tell(None);
            Ok(())
        };
        if engine == Engine::Merge && self.repeat == 1 {
            self.source.read_once(work)
        } else {
            self.source.read_stored(work)
        }
    }

    /// Compiles the query and writes its answer. Returns whether that is other than empty.
    fn answer(&self, reader: &dyn SourceReader, options: &RunOptions, out: &mut impl Write) -> Result<bool> {
        let (query, answers) = (reader.compile(&self.xpath, &self.bindings.options())?, reader.answers());
        if !self.count {
            return output::write(answers, (&query, options), self.format, !self.no_formula_guard, out);
        }
        let values = matches!(query.plan(), Expr::Sequence(_)).then(|| answers.scalar(&query, options));
        let count = match values.transpose()?.flatten() {
            Some(Scalar::Sequence(items)) => items.len() as u64,
            _ => answers.count(&query, options)?,
        };
        writeln!(out, "{count}")?;
        Ok(count > 0)
    }

    fn tell_stats(&self, started: Instant, stats: Option<Stats>) {
        let each = started.elapsed().as_secs_f64() * 1000.0 / f64::from(self.repeat);
        let mean = if self.repeat > 1 { format!(" (mean of {} runs)", self.repeat) } else { String::new() };
        tell(format_args!("time: {each:.3} ms{mean}"));
        if let Some(stats) = stats {
            tell(describe(stats));
        }
    }
}

fn describe(stats: Stats) -> String {
    format!(
        "read {} in {} and {}; skipped {}",
        counted(stats.nodes_read, "node"),
        counted(stats.blocks_read, "block"),
        counted(stats.value_rows_read, "value row"),
        counted(stats.blocks_skipped, "block"),
    )
}

#[derive(Clone, Copy, ValueEnum)]
enum DialectName {
    /// SQLite 3.40 or later
    Sqlite,
    /// PostgreSQL
    Postgres,
}

/// Translate an XPath to one SQL statement. No store is needed
#[derive(Args)]
#[command(after_help = r#"Examples:
  twigsql sql '//book[price < 10]/title' | sqlite3 books.db
  twigsql sql 'string(title)' --context 'mine."order"'"#)]
pub(super) struct Sql {
    /// The XPath
    #[arg(allow_hyphen_values = true)]
    xpath: String,

    /// Yield only docID and "order", without the string value
    #[arg(long)]
    ids: bool,

    /// The database that is to run it
    #[arg(long, value_enum, default_value = "sqlite")]
    dialect: DialectName,

    /// An SQL expression for the context node's "order", to make a subquery of your own SQL
    #[arg(long, value_name = "SQL")]
    context: Option<String>,

    #[command(flatten)]
    bindings: XPathArgs,
}

impl Sql {
    pub(super) fn run(self) -> Result<()> {
        let dialect = match self.dialect {
            DialectName::Sqlite => Dialect::Sqlite,
            DialectName::Postgres => Dialect::Postgres,
        };
        let options = SqlOptions::default().dialect(dialect).ids_only(self.ids);
        let options = self.context.into_iter().fold(options, SqlOptions::context);
        let statement = Query::with_options(&self.xpath, &self.bindings.options())?.to_sql(&options)?;
        if statement.needs_functions() {
            tell(
                "note: stock SQLite has no regular expressions, so this statement calls functions of twigsql's; \
                 load its extension first, or use `twigsql query --engine sql`",
            );
        }
        // No semicolon, so that the statement can go in parentheses. The shells run it without.
        terminal::print(statement)
    }
}

/// Run an XPath with the merge engine, and show each operator's algorithm and node counts
#[derive(Args)]
#[command(after_help = "Example:\n  twigsql explain books.db '//book[.//note]/title'")]
pub(super) struct Explain {
    #[command(flatten)]
    pub source: Source,

    /// The XPath
    #[arg(allow_hyphen_values = true)]
    xpath: String,

    /// Stop after N nodes
    #[arg(long, value_name = "N")]
    limit: Option<u64>,

    #[command(flatten)]
    bindings: XPathArgs,
}

impl Explain {
    pub(super) fn run(&self) -> Result<()> {
        self.source.require_merge_engine()?;
        self.source.read_once(|reader, out| {
            let compile = || reader.compile(&self.xpath, &self.bindings.options());
            let options = self.limit.into_iter().fold(RunOptions::default(), RunOptions::limit);
            let explanation = reader.answers().explain(&compile()?, &options)?;
            writeln!(out, "{explanation}\n{}", describe(explanation.stats()))?;
            out.flush()?;
            reader.strategy().into_iter().for_each(|strategy| tell(format_args!("note: {strategy}")));
            Advice::on(reader.vocabulary(), &compile()?, true, &[])?.tell(None);
            Ok(())
        })
    }
}
