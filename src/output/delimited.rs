//! CSV and TSV, with cells that a spreadsheet would run as formulas guarded.

use std::io::{self, Write};

use crate::Result;
use crate::wording::NO_FORMULA_GUARD;
use crate::xpath::number;

pub(crate) struct Delimited<W: Write> {
    writer: csv::Writer<Unflushed<W>>,
    guards: bool,
    has_guarded: bool,
}

impl<W: Write> Delimited<W> {
    pub(crate) fn new(out: W, delimiter: u8, guards: bool) -> Self {
        Self {
            writer: csv::WriterBuilder::new().delimiter(delimiter).from_writer(Unflushed(out)),
            guards,
            has_guarded: false,
        }
    }

    pub(crate) fn record(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        for cell in cells {
            let cell = cell.as_ref();
            if self.guards && is_formula(cell) {
                self.has_guarded = true;
                self.writer.write_field(format!("'{cell}"))
            } else {
                self.writer.write_field(cell)
            }
            .map_err(into_io)?;
        }
        self.writer.write_record(None::<&[u8]>).map_err(into_io)?;
        Ok(self.writer.flush()?)
    }

    /// Returns a note if any cell was guarded.
    pub(crate) fn finish(self) -> Result<Option<String>> {
        self.writer.into_inner().map_err(csv::IntoInnerError::into_error)?.0.flush()?;
        Ok(self.has_guarded.then(|| {
            format!("cells that a spreadsheet would run as formulas start with '; {NO_FORMULA_GUARD} leaves them as they are")
        }))
    }
}

/// Takes each record out of the CSV writer's buffer, and leaves the flushing to whoever owns the output.
struct Unflushed<W>(W);

impl<W: Write> Write for Unflushed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn is_formula(cell: &str) -> bool {
    let is_number =
        |text: &str| text == "-Infinity" || !number::parse(text.strip_prefix('+').unwrap_or(text)).is_nan();
    // Some spreadsheets trim a cell before they look at it.
    let trimmed = cell.trim_start();
    (cell.starts_with(['\t', '\r']) || trimmed.starts_with(['=', '+', '-', '@'])) && !is_number(trimmed)
}

/// Keeps the error's kind, by which a closed pipe is told.
fn into_io(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}
