//! `twigsql table`

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};

use super::advice::{Advice, shell_word};
use super::files::{self, FormatName};
use super::query::XPathArgs;
use super::source::Source;
use super::terminal::{self, Style, counted, tell, tell_notes};
use super::{aligned, wrong_usage};
use crate::backend::{SaveRequest, Saved, SourceReader, Stored};
use crate::output::{Format, RowWriter};
use crate::table::{Relation, RowStream, TableRequest};
use crate::xml::is_name_char;
use crate::{Column, Result, SaveOptions, Table, TableOptions, TableReport};

/// Turn XML into rows and columns
#[derive(Args)]
#[command(group = ArgGroup::new("saved").args(["into", "view"]).conflicts_with_all(["format", "no_formula_guard", "out"]))]
#[command(group = ArgGroup::new("written").args(["into", "view", "out"]))]
#[command(after_help = "Examples:
  twigsql table books.xml --limit 10
  twigsql table books.xml //book --types --out books.parquet
  twigsql table map.osm //node --pivot tag @k @v
  twigsql table books.db //book title=title price:real=price 'tags[]=tag' > books.csv
  twigsql table books.db //book --view books")]
pub(super) struct TableCommand {
    #[command(flatten)]
    pub source: Source,

    /// An XPath to the nodes that become rows [default: the element that looks like the record]
    rows: Option<String>,

    /// NAME=XPATH, from each row's node, which is also current(). NAME:TYPE converts the text to an int, real,
    /// bool, date, timestamp or timestamptz, or takes the node's xml. NAME[] takes all matches as an array. With
    /// none, every attribute and leaf gets a column
    #[arg(value_name = "COLUMN=XPATH")]
    columns: Vec<Column>,

    /// For bindings: a column that can be given without the rows
    #[arg(long = "column", value_name = "COLUMN=XPATH", hide = true)]
    more_columns: Vec<Column>,

    /// Give each column without a type the one that all its values fit, and read xsi:nil as NULL
    #[arg(long)]
    types: bool,

    /// Drop the white space around text
    #[arg(long)]
    trim: bool,

    /// Add a column for each key. NODES is an XPath from the row, and KEY and VALUE are from each of those
    #[arg(long, num_args = 3, value_names = ["NODES", "KEY", "VALUE"], action = clap::ArgAction::Set)]
    pivot: Vec<String>,

    /// How to write the rows [default: by the name of --out; table on a terminal; else csv]
    #[arg(long, value_enum)]
    format: Option<FormatName>,

    /// Write the rows to a new file, which appears only once it is complete
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// In CSV and TSV, leave a cell as it is even if a spreadsheet would run it as a formula
    #[arg(long)]
    no_formula_guard: bool,

    /// Take only the first N rows, and infer the columns from those
    #[arg(long, value_name = "N")]
    limit: Option<u64>,

    /// Write the rows to a new table in the store
    #[arg(long, value_name = "TABLE")]
    into: Option<String>,

    /// Create a view in the store, in plain SQL, that follows later loads
    #[arg(long, value_name = "NAME")]
    view: Option<String>,

    /// Overwrite a table, view or file that has the name
    #[arg(long, requires = "written")]
    replace: bool,

    #[command(flatten)]
    bindings: XPathArgs,
}

impl TableCommand {
    pub(super) fn run(&self) -> Result<()> {
        let (rows, columns) = self.rows_and_columns()?;
        let request = TableRequest { rows, columns: &columns, options: &self.options() };
        let Some(destination) = self.destination() else { return self.write(request) };
        let mut store = self.source.open_to_write()?;
        let options = &SaveOptions::default().replace(self.replace);
        let Saved { table, report, notes } =
            store.save(&SaveRequest { table: request, destination, options })?;
        tell_notes(table.notes().iter().chain(&notes));
        store.with_reader(|reader| self.tell_report(&Stored(reader), &table, &report))
    }

    /// A first operand such as `title=title` could never select rows, and so is a column.
    pub(super) fn rows_and_columns(&self) -> Result<(Option<&str>, Vec<Column>)> {
        let is_name = |head: &str| head.replacen("[]", "", 1).chars().all(is_name_char);
        let columns = self.columns.iter().chain(&self.more_columns).cloned();
        match self.rows.as_deref() {
            Some(first) if first.split_once('=').is_some_and(|(head, _)| is_name(head)) => {
                Ok((None, [first.parse()?].into_iter().chain(columns).collect()))
            }
            rows => Ok((rows, columns.collect())),
        }
    }

    pub(super) fn options(&self) -> TableOptions {
        let options =
            TableOptions::default().query(self.bindings.options()).types(self.types).trim(self.trim);
        let options = self.limit.into_iter().fold(options, TableOptions::limit);
        if let [nodes, key, value] = self.pivot.as_slice() {
            options.pivot(nodes, key, value)
        } else {
            options
        }
    }

    fn file(&self) -> Option<&Path> {
        self.out.as_deref().filter(|&path| path != Path::new("-"))
    }

    fn destination(&self) -> Option<(&str, Relation)> {
        let table = self.into.as_deref().map(|name| (name, Relation::Table));
        table.or(self.view.as_deref().map(|name| (name, Relation::View)))
    }

    fn write(&self, request: TableRequest<'_>) -> Result<()> {
        let is_terminal = self.file().is_none() && io::stdout().is_terminal();
        let usual = if is_terminal { FormatName::Table } else { FormatName::Csv };
        let chosen = self.format.or(self.file().and_then(FormatName::of_file));
        let name = chosen.unwrap_or(usual);
        let extension = self.file().and_then(Path::extension).filter(|&extension| extension != "txt");
        if chosen.is_none() && extension.is_some() {
            wrong_usage(
                "the extension of --out names no format that `table` writes; add --format, or for a database use `twigsql convert`",
            );
        }
        if is_terminal && name.is_binary() {
            wrong_usage("this format is not text; write it to a file with --out FILE, or to a pipe");
        }
        let format = name.format(!self.no_formula_guard)?;
        self.file()
            .iter()
            .try_for_each(|file| files::require_usable(file, &self.source.path, self.replace))?;
        self.source.read_once(|reader, out| {
            reader.table(request, &mut |table, rows| {
                match self.file() {
                    Some(file) => files::write_whole(file, self.replace, |out| {
                        write_rows(table, rows, format, (None, Style::PLAIN), out)
                    })?,
                    None => {
                        let screen = terminal::width().filter(|_| self.format.is_none());
                        let out = if format.is_none() { out.styled() } else { &mut *out };
                        write_rows(table, rows, format, (screen, Style::of_stdout()), out)?
                    }
                }
                self.tell_report(reader, table, &rows.report())
            })
        })
    }

    fn tell_report(&self, reader: &dyn SourceReader, table: &Table, report: &TableReport) -> Result<()> {
        warn_of_several_matches(table, report);
        if !report.dropped.is_empty() {
            let names = report.dropped.join(", ");
            tell(format_args!(
                "note: --replace also dropped these indexes or triggers; create them again: {names}"
            ));
        }
        let size = format!(
            "{} and {}",
            counted(report.rows, "row"),
            counted(table.columns().len() as u64, "column")
        );
        match (&self.into, &self.view) {
            (Some(name), _) => tell(format_args!("wrote the table {name}, with {size}")),
            (_, Some(name)) => tell(format_args!("created the view {name}, with {size}")),
            _ => self
                .file()
                .iter()
                .for_each(|file| tell(format_args!("wrote {}, with {size}", file.display()))),
        }
        let (rows, columns) = self.rows_and_columns()?;
        let compile = |xpath: &str| reader.compile(xpath, &self.bindings.options());
        let columns = columns.iter().map(|column| compile(column.xpath())).collect::<Result<Vec<_>>>()?;
        let Some(rows) = rows else {
            return Advice::on(reader.vocabulary(), &table.rows, false, &columns)
                .map(|advice| advice.tell_notes());
        };
        let is_taken = (self.destination().is_some() || self.file().is_some()) && !self.replace;
        Advice::on(reader.vocabulary(), &compile(rows)?, report.rows == 0, &columns)?
            .tell(is_taken.then_some("--replace"));
        Ok(())
    }
}

pub(super) fn warn_of_several_matches(table: &Table, report: &TableReport) {
    for column in table
        .columns()
        .iter()
        .filter(|column| report.several_matches.iter().any(|name| name == column.name()))
    {
        tell(format_args!(
            "warning: in some rows the column {:?} matches several nodes, and has only the first; {} keeps all",
            column.name(),
            shell_word(&column.clone().with_array(true).to_string())
        ));
    }
}

/// With no format, it aligns the columns, for a screen of some width and in some style. The table's notes come
/// last, where they stay in sight, and come even if the reader of a pipe has left.
pub(super) fn write_rows(
    table: &Table,
    rows: &mut dyn RowStream,
    format: Option<Format>,
    (screen, style): (Option<usize>, Style),
    out: &mut impl Write,
) -> Result<()> {
    let mut rows = rows.map(|row| Ok(row?.cells));
    let outcome = match format {
        None => aligned::write(table.columns(), rows, screen, style, out),
        Some(format) => RowWriter::new(out, format, table.columns()).and_then(|mut writer| {
            rows.try_for_each(|row| {
                let row = row.inspect_err(|_| writer.break_off())?;
                writer.write(&row)
            })?;
            writer.finish().map(tell_notes)
        }),
    };
    tell_notes(table.notes());
    outcome
}
