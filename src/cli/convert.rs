//! `twigsql convert`

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use indicatif::{HumanCount, ProgressBar, ProgressStyle};

use super::advice::Advice;
use super::files::{self, FormatName};
use super::query::XPathArgs;
use super::source::Source;
use super::terminal::{self, Style, counted, tell, tell_notes};
use super::{aligned, binding, interrupt, stores, wrong_usage};
use crate::backend::{Place, address};
use crate::convert::{Conversion, ConvertOptions, Destination, Schema, TableSchema};
use crate::wording::first_few;
use crate::{Cell, Column, ColumnType, Error, Result};

/// A table with more parents shows only these, and their number.
const PARENTS_SHOWN: usize = 5;

/// Extensions that promise something other than an SQLite file.
const OTHER_PROGRAMS: [&str; 8] = ["duckdb", "feather", "gz", "ods", "sql", "xls", "xlsx", "zip"];

/// Turn any XML into related, typed tables
#[derive(Args)]
#[command(after_help = "Examples:
  twigsql convert books.xml tables.db
  twigsql convert dump.zip tables --format parquet
  twigsql convert books.xml postgres://localhost/shop --rows //book
  twigsql convert books.xml --dry-run")]
pub(super) struct ConvertCommand {
    #[command(flatten)]
    pub source: Source,

    /// An SQLite file, a postgres:// URL, or with --format a folder
    #[arg(required_unless_present = "dry_run")]
    out: Option<PathBuf>,

    /// Write a file for each table, in the folder OUT
    #[arg(long, value_parser = file_formats())]
    format: Option<FormatName>,

    /// Keep only these elements, and what is inside them
    #[arg(long, value_name = "XPATH")]
    rows: Option<String>,

    /// Leave every value as text
    #[arg(long)]
    text: bool,

    /// Drop the white space around text
    #[arg(long)]
    trim: bool,

    /// Print the schema as SQL, and write nothing
    #[arg(long)]
    dry_run: bool,

    /// Overwrite the tables or files that are in the way
    #[arg(long)]
    replace: bool,

    /// In CSV and TSV, leave a cell as it is even if a spreadsheet would run it as a formula
    #[arg(long)]
    no_formula_guard: bool,

    #[command(flatten)]
    bindings: XPathArgs,
}

fn file_formats() -> impl TypedValueParser<Value = FormatName> {
    PossibleValuesParser::new(["parquet", "csv", "tsv", "jsonl", "json", "arrow"])
        .try_map(|name| FormatName::from_str(&name, false))
}

impl ConvertCommand {
    pub(super) fn run(&self) -> Result<()> {
        let destination = self.destination()?;
        if !self.dry_run {
            destination.require_usable()?;
        }
        let conversion = self.read()?;
        let mut out = terminal::stdout();
        let (schema, verb) = if self.dry_run {
            let schema = conversion.schema(&destination)?;
            writeln!(out, "{}", schema.to_sql().trim_end())?;
            (schema, "would write")
        } else {
            self.out.iter().filter_map(|out| Place::of(out).file()).for_each(interrupt::guard);
            (write_showing_progress(&conversion, &destination)?, "wrote")
        };
        let shown = self.show_tables(&schema, &mut out);
        tell_notes(&schema.notes);
        binding::send_schema(&schema);
        let (tables, rows) =
            (counted(schema.tables.len() as u64, "table"), counted(conversion.rows(), "row"));
        let joins = if conversion.has_parents() {
            "; a row's _parent is the _id of the row that holds it"
        } else {
            ""
        };
        tell(format_args!("{verb} {tables}, with {rows}{joins}"));
        shown
    }

    fn destination(&self) -> Result<Destination> {
        // With no OUT there is no file to look at, and the schema is that for a new one.
        let out = self.out.as_deref().unwrap_or(Path::new(""));
        let format = self.format.map(|name| name.format(!self.no_formula_guard)).transpose()?.flatten();
        let mut destination = match (Place::of(out), format) {
            (Place::Server(url), None) => Destination::postgres(url),
            (Place::Server(_), Some(_)) => {
                wrong_usage("--format writes files, so OUT must be a folder and not a server")
            }
            (Place::File(path), Some(format)) => {
                address::require_file(path).map(|()| Destination::folder(path, format))?
            }
            (Place::File(path), None) => {
                self.require_database_name(path).map(|()| Destination::sqlite(path))?
            }
        };
        destination.wait = stores::wait_and_say_so;
        Ok(destination.replace(self.replace))
    }

    /// Catches the slips that would put a database where none was meant.
    fn require_database_name(&self, path: &Path) -> Result<()> {
        address::require_file(path)?;
        let refuse = |why: &str| Err(Error::InvalidOption(format!("{}: {why}", path.display())));
        let format = FormatName::of_file(path).and_then(|name| name.to_possible_value());
        if Place::of_existing(path)?.is_some() {
            Ok(())
        } else if files::is_same_file(path, &self.source.path) {
            Err(files::overwrites_source())
        } else if path == Path::new("-") {
            refuse(
                "several tables cannot share standard output; name an SQLite file, or use `twigsql table` for one",
            )
        } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xml")) {
            refuse(
                "OUT is to be an SQLite file, and comes after the one SOURCE; for several files, name their folder",
            )
        } else if path
            .extension()
            .is_some_and(|extension| OTHER_PROGRAMS.iter().any(|other| extension.eq_ignore_ascii_case(other)))
        {
            refuse(
                "twigsql cannot write such a file; name an SQLite file, or a folder with --format parquet or csv",
            )
        } else if let Some(format) = format {
            refuse(&format!(
                "each table needs a file of its own; name a folder, and add --format {}",
                format.get_name()
            ))
        } else if path.is_dir() || path.to_string_lossy().ends_with('/') {
            refuse("that is a folder; add --format parquet, csv or jsonl, or name an SQLite file")
        } else {
            Ok(())
        }
    }

    fn read(&self) -> Result<Conversion> {
        let bindings = self.bindings.options();
        let options = ConvertOptions::default().query(bindings.clone()).text(self.text).trim(self.trim);
        let options = self.rows.iter().fold(options, ConvertOptions::rows);
        self.source.read_once(|reader, _| {
            let mut has_read = false;
            let conversion = Conversion::new(&options, |rows, query, sink| {
                reader.scan(rows, query, sink).inspect(|_| has_read = true)
            });
            if let Some(rows) = self.rows.as_ref().filter(|_| has_read) {
                Advice::on(reader.vocabulary(), &reader.compile(rows, &bindings)?, conversion.is_err(), &[])?
                    .tell_notes();
            }
            conversion
        })
    }

    /// After the SQL of a dry run, they are comments.
    fn show_tables(&self, schema: &Schema, out: &mut terminal::Out) -> Result<()> {
        let number = |name| Column::new(name, "").with_type(ColumnType::Integer);
        let columns =
            [Column::new("table", ""), number("rows"), number("columns"), Column::new("parent", "")];
        let row = |table: &TableSchema| {
            let cells = [
                table.name.clone(),
                HumanCount(table.rows).to_string(),
                table.columns.len().to_string(),
                relations(table),
            ];
            Ok(cells.map(Cell::Text).into())
        };
        let rows = schema.tables.iter().map(row);
        if !self.dry_run {
            out.get_mut().guards = false;
            return aligned::write(&columns, rows, None, Style::of_stdout(), out);
        }
        let mut lines = Vec::new();
        aligned::write(&columns, rows, None, Style::PLAIN, &mut lines)?;
        writeln!(out)?;
        String::from_utf8_lossy(&lines).lines().try_for_each(|line| writeln!(out, "-- {line}"))?;
        Ok(out.flush()?)
    }
}

fn relations(table: &TableSchema) -> String {
    table
        .continues
        .as_ref()
        .map_or_else(|| first_few(&table.parents, PARENTS_SHOWN), |main| format!("(more columns of {main})"))
}

fn write_showing_progress(conversion: &Conversion, destination: &Destination) -> Result<Schema> {
    /// Fewer rows are written too soon for a bar to be read.
    const LEAST_ROWS: u64 = 50_000;
    if conversion.rows() < LEAST_ROWS || !io::stderr().is_terminal() {
        return conversion.write(destination);
    }
    let style = ProgressStyle::with_template("{bar:30} wrote {human_pos} of {human_len} rows");
    let bar = ProgressBar::new(conversion.rows())
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let written = conversion.write_counting(destination, &|rows| bar.inc(rows));
    bar.finish_and_clear();
    written
}
