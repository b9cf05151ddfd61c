//! `twigsql table`

use std::io::{self, IsTerminal, Write};

use clap::{ArgGroup, Args, ValueEnum};
use serde_json::Value as Json;

use super::advice::{Advice, shell_word};
use super::aligned;
use super::delimited::Delimited;
use super::live::LiveOutput;
use super::query::XPathArgs;
use super::source::Source;
use super::terminal::{self, Style, counted, tell};
use crate::backend::{SaveRequest, Saved, SourceReader, Stored, TableRequest};
use crate::table::Relation;
use crate::{Cell, Column, Result, SaveOptions, Table, TableReport};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    /// Aligned columns
    Table,
    /// Comma-separated, under a header
    Csv,
    /// Tab-separated, under a header
    Tsv,
    /// An array with an object for each row
    Json,
    /// The same objects, one to a line
    Jsonl,
}

/// Turn XML into rows and columns
#[derive(Args)]
#[command(group = ArgGroup::new("saved").args(["into", "view"]).conflicts_with_all(["format", "no_formula_guard"]))]
#[command(after_help = "Examples:
  twigsql table books.xml //book --limit 10
  twigsql table books.db //book title=title price:real=price 'tags[]=tag' > books.csv
  twigsql table books.db //book --view books")]
pub(super) struct TableCommand {
    #[command(flatten)]
    pub source: Source,

    /// An XPath to the nodes that become rows
    rows: String,

    /// NAME=XPATH, from each row's node. NAME:int and NAME:real convert the text, and NAME[] takes
    /// all matches as a JSON array. With none, every attribute and leaf gets a column
    #[arg(value_name = "COLUMN=XPATH")]
    columns: Vec<Column>,

    /// How to print the rows [default: table on a terminal, else csv]
    #[arg(long, value_enum)]
    format: Option<Format>,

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

    /// Drop a table or view that has the name
    #[arg(long, requires = "saved")]
    replace: bool,

    #[command(flatten)]
    bindings: XPathArgs,
}

impl TableCommand {
    pub(super) fn run(&self) -> Result<()> {
        let bindings = &self.bindings.options();
        let request = TableRequest { rows: &self.rows, columns: &self.columns, bindings, limit: self.limit };
        let Some(destination) = self.destination() else {
            return self.source.read_once(|reader, out| {
                reader.table(&request, &mut |table, rows| {
                    self.print(table.columns(), (&mut *rows).map(|row| Ok(row?.cells)), out)?;
                    self.tell_report(reader, table, &rows.report())
                })
            });
        };
        let mut store = self.source.open_to_write()?;
        let rows =
            &store.with_reader(|reader| request.limited_rows(&reader.compile(&self.rows, bindings)?))?;
        let options = &SaveOptions::default().replace(self.replace);
        let Saved { table, report, notes } =
            store.save(&SaveRequest { rows, columns: &self.columns, bindings, destination, options })?;
        notes.iter().for_each(|note| tell(format_args!("note: {note}")));
        store.with_reader(|reader| self.tell_report(&Stored(reader), &table, &report))
    }

    fn destination(&self) -> Option<(&str, Relation)> {
        let table = self.into.as_deref().map(|name| (name, Relation::Table));
        table.or(self.view.as_deref().map(|name| (name, Relation::View)))
    }

    fn print(
        &self,
        columns: &[Column],
        rows: impl Iterator<Item = Result<Vec<Cell>>>,
        out: &mut LiveOutput,
    ) -> Result<()> {
        let format =
            self.format.unwrap_or(if io::stdout().is_terminal() { Format::Table } else { Format::Csv });
        if format == Format::Table {
            let screen = terminal::width().filter(|_| self.format.is_none());
            return aligned::write(columns, rows, screen, Style::of_stdout(), out.styled());
        }
        if let Format::Csv | Format::Tsv = format {
            let delimiter = if format == Format::Csv { b',' } else { b'\t' };
            let mut delimited = Delimited::new(&mut *out, delimiter, !self.no_formula_guard);
            delimited.record(columns.iter().map(Column::name))?;
            for row in rows {
                delimited.record(row?.into_iter().map(into_text))?;
            }
            delimited.finish()?;
        } else {
            write_json(columns, rows, format == Format::Json, out)?;
        }
        Ok(out.flush()?)
    }

    fn tell_report(&self, reader: &dyn SourceReader, table: &Table, report: &TableReport) -> Result<()> {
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
            _ => {}
        }
        let compile = |xpath: &str| reader.compile(xpath, &self.bindings.options());
        let columns =
            self.columns.iter().map(|column| compile(column.xpath())).collect::<Result<Vec<_>>>()?;
        let is_taken = self.destination().is_some() && !self.replace;
        Advice::on(reader.vocabulary(), &compile(&self.rows)?, report.rows == 0, &columns)?
            .tell(is_taken.then_some("--replace"));
        Ok(())
    }
}

fn into_text(cell: Cell) -> String {
    match cell {
        Cell::Text(text) => text,
        Cell::Null => String::new(),
        other => other.json_text(),
    }
}

fn write_json(
    columns: &[Column],
    rows: impl Iterator<Item = Result<Vec<Cell>>>,
    as_array: bool,
    out: &mut impl Write,
) -> Result<()> {
    let keys: Vec<_> = columns.iter().map(|column| format!("{}:", Json::from(column.name()))).collect();
    let (mut is_first, mut object) = (true, Vec::new());
    for row in rows {
        // An error is to start on a line of its own.
        let row =
            row.inspect_err(|_| drop(out.write_all(if as_array && !is_first { b"\n" } else { b"" })))?;
        if as_array {
            out.write_all(if is_first { b"[\n" } else { b",\n" })?;
        }
        is_first = false;
        for (at, (key, cell)) in keys.iter().zip(row).enumerate() {
            object.push(if at == 0 { b'{' } else { b',' });
            object.extend_from_slice(key.as_bytes());
            cell.write_json(&mut object);
        }
        out.write_all(&object)?;
        object.clear();
        out.write_all(if as_array { b"}" } else { b"}\n" })?;
    }
    if as_array {
        out.write_all(if is_first { b"[]\n" } else { b"\n]\n" })?;
    }
    Ok(())
}
