//! Rows as files: CSV, TSV, JSON, Parquet and Arrow.
//!
//! ```
//! use twigsql::output::{Format, RowWriter};
//! use twigsql::streaming::Reader;
//! use twigsql::{Input, QueryOptions};
//!
//! let reader = Reader::new(Input::text("a.xml", "<r><a n='1'/><a n='2'/></r>"));
//! let rows = reader.table("//a", ["n:int=@n".parse()?], &QueryOptions::default())?;
//!
//! let mut bytes = Vec::new(); // or a file
//! let mut writer = RowWriter::new(&mut bytes, Format::JSON_LINES, rows.table().columns())?;
//! for row in rows {
//!     writer.write(&row?.cells)?;
//! }
//! writer.finish()?;
//! assert_eq!(bytes, b"{\"n\":1}\n{\"n\":2}\n");
//! # Ok::<(), twigsql::Error>(())
//! ```

#[cfg(feature = "arrow")]
mod arrays;
#[cfg(feature = "arrow")]
mod columnar;
mod delimited;
mod json;
mod staging;

use std::fmt;
use std::io::Write;

pub(crate) use delimited::Delimited;
pub(crate) use staging::Staging;

use crate::table::{Batch, CellRef};
use crate::{Cell, Column, Error, Result};

/// A kind of file for rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    kind: Kind,
    guards_formulas: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Csv,
    Tsv,
    Json,
    JsonLines,
    #[cfg(feature = "arrow")]
    Parquet,
    #[cfg(feature = "arrow")]
    Arrow,
}

impl Format {
    /// Comma-separated, under a header. NULL is an empty cell, and an array is JSON.
    pub const CSV: Self = Self::of(Kind::Csv);
    /// The same with tabs.
    pub const TSV: Self = Self::of(Kind::Tsv);
    /// An array with an object for each row.
    pub const JSON: Self = Self::of(Kind::Json);
    /// The same objects, one to a line.
    pub const JSON_LINES: Self = Self::of(Kind::JsonLines);
    /// Compressed with Snappy. An array is a list.
    #[cfg(feature = "arrow")]
    pub const PARQUET: Self = Self::of(Kind::Parquet);
    /// Arrow's IPC stream. An array is a list.
    #[cfg(feature = "arrow")]
    pub const ARROW: Self = Self::of(Kind::Arrow);

    const fn of(kind: Kind) -> Self {
        Self { kind, guards_formulas: true }
    }

    /// In CSV and TSV, a cell that a spreadsheet would run as a formula gets a `'` in front. This leaves it as
    /// it is.
    #[must_use]
    pub fn without_formula_guard(self) -> Self {
        Self { guards_formulas: false, ..self }
    }

    pub(crate) fn extension(self) -> &'static str {
        match self.kind {
            Kind::Csv => "csv",
            Kind::Tsv => "tsv",
            Kind::Json => "json",
            Kind::JsonLines => "jsonl",
            #[cfg(feature = "arrow")]
            Kind::Parquet => "parquet",
            #[cfg(feature = "arrow")]
            Kind::Arrow => "arrows",
        }
    }
}

/// Writes rows in some [`Format`]. It makes small writes, so give it a buffered output.
pub struct RowWriter<W: Write> {
    encoder: Encoder<W>,
    width: usize,
}

enum Encoder<W: Write> {
    Delimited(Box<Delimited<W>>),
    Json(json::JsonRows<W>),
    #[cfg(feature = "arrow")]
    Columnar(Box<columnar::Columnar<W>>),
}

impl<W: Write> RowWriter<W> {
    /// Starts the output.
    pub fn new(out: W, format: Format, columns: &[Column]) -> Result<Self> {
        let encoder = match format.kind {
            Kind::Csv | Kind::Tsv => {
                let delimiter = if format.kind == Kind::Csv { b',' } else { b'\t' };
                let mut delimited = Delimited::new(out, delimiter, format.guards_formulas);
                delimited.record(columns.iter().map(Column::name))?;
                Encoder::Delimited(delimited.into())
            }
            Kind::Json | Kind::JsonLines => {
                Encoder::Json(json::JsonRows::new(out, columns, format.kind == Kind::Json))
            }
            #[cfg(feature = "arrow")]
            Kind::Parquet => Encoder::Columnar(columnar::Columnar::parquet(out, columns)?.into()),
            #[cfg(feature = "arrow")]
            Kind::Arrow => Encoder::Columnar(columnar::Columnar::arrow(out, columns)?.into()),
        };
        Ok(Self { encoder, width: columns.len() })
    }

    /// Writes a row, which has a cell for each column.
    pub fn write(&mut self, row: &[Cell]) -> Result<()> {
        if row.len() != self.width {
            return Err(Error::InvalidOption(format!(
                "a row has {} cells for {} columns",
                row.len(),
                self.width
            )));
        }
        self.write_row(row.iter().map(CellRef::from))
    }

    pub(crate) fn write_batch(&mut self, rows: &Batch) -> Result<()> {
        #[cfg(feature = "arrow")]
        if let Encoder::Columnar(columnar) = &mut self.encoder {
            return columnar.write_batch(rows);
        }
        rows.rows(self.width).try_for_each(|row| self.write_row(row))
    }

    fn write_row<'a>(&mut self, row: impl Iterator<Item = CellRef<'a>>) -> Result<()> {
        match &mut self.encoder {
            Encoder::Delimited(delimited) => delimited.record(row.map(CellRef::text)),
            Encoder::Json(json) => Ok(json.write(row)?),
            #[cfg(feature = "arrow")]
            Encoder::Columnar(columnar) => columnar.write_row(row),
        }
    }

    /// Completes and flushes the output. Returns a note if the formula guard changed a cell.
    pub fn finish(self) -> Result<Option<String>> {
        match self.encoder {
            Encoder::Delimited(delimited) => return delimited.finish(),
            Encoder::Json(json) => json.finish()?,
            #[cfg(feature = "arrow")]
            Encoder::Columnar(columnar) => columnar.finish()?,
        }
        Ok(None)
    }

    /// Ends the last line, so that an error can follow on a line of its own.
    #[cfg(feature = "cli")]
    pub(crate) fn break_off(&mut self) {
        if let Encoder::Json(json) = &mut self.encoder {
            json.break_off();
        }
    }

    /// The memory taken by rows that have not been written out.
    pub(crate) fn held_bytes(&self) -> usize {
        match &self.encoder {
            #[cfg(feature = "arrow")]
            Encoder::Columnar(columnar) => columnar.held_bytes(),
            _ => 0,
        }
    }

    /// Writes those rows out.
    pub(crate) fn release(&mut self) -> Result<()> {
        match &mut self.encoder {
            #[cfg(feature = "arrow")]
            Encoder::Columnar(columnar) => columnar.release(),
            _ => Ok(()),
        }
    }
}

impl<W: Write> fmt::Debug for RowWriter<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("RowWriter").finish_non_exhaustive()
    }
}
