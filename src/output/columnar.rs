//! Parquet, and Arrow's IPC stream. Both take rows a batch at a time.

use std::io::{self, Write};

use arrow_array::RecordBatch;
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{Schema, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

use super::arrays;
use crate::table::{Batch, CellRef};
use crate::{Column, Error, Result};

/// A row group is held in memory until it is complete.
const ROW_GROUP_BYTES: usize = 24 << 20;
/// A column whose distinct values pass this is written plainly from then on.
const DICTIONARY_BYTES: usize = 128 << 10;

/// Even an empty dictionary takes memory, so a table with more columns has none.
const MOST_DICTIONARIES: usize = 256;

pub(super) struct Columnar<W> {
    out: W,
    columns: Vec<Column>,
    schema: SchemaRef,
    /// It writes to memory, because Parquet's writer wants an output that can move between threads.
    encoder: Encoder,
    pending: Batch,
}

enum Encoder {
    Parquet(Box<ArrowWriter<Vec<u8>>>),
    Arrow(Box<StreamWriter<Vec<u8>>>),
}

impl<W: Write> Columnar<W> {
    pub(super) fn parquet(out: W, columns: &[Column]) -> Result<Self> {
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_dictionary_enabled(columns.len() <= MOST_DICTIONARIES)
            .set_dictionary_page_size_limit(DICTIONARY_BYTES)
            .build();
        Self::new(out, columns, |schema| {
            Ok(Encoder::Parquet(
                ArrowWriter::try_new(Vec::new(), schema, Some(properties)).map_err(failed)?.into(),
            ))
        })
    }

    pub(super) fn arrow(out: W, columns: &[Column]) -> Result<Self> {
        Self::new(out, columns, |schema| {
            Ok(Encoder::Arrow(StreamWriter::try_new(Vec::new(), &schema).map_err(failed)?.into()))
        })
    }

    fn new(out: W, columns: &[Column], encoder: impl FnOnce(SchemaRef) -> Result<Encoder>) -> Result<Self> {
        let schema = SchemaRef::new(Schema::new(columns.iter().map(arrays::field).collect::<Vec<_>>()));
        let (encoder, columns) = (encoder(schema.clone())?, columns.to_vec());
        Ok(Self { out, columns, schema, encoder, pending: Batch::default() })
    }

    pub(super) fn write_row<'a>(&mut self, row: impl Iterator<Item = CellRef<'a>>) -> Result<()> {
        row.for_each(|cell| self.pending.push(cell));
        if self.pending.is_full(self.columns.len()) { self.write_batch(&Batch::default()) } else { Ok(()) }
    }

    pub(super) fn write_batch(&mut self, rows: &Batch) -> Result<()> {
        self.encode_pending()?;
        self.encode(rows)?;
        if self.held_bytes() >= ROW_GROUP_BYTES { self.release() } else { self.hand_on() }
    }

    pub(super) fn held_bytes(&self) -> usize {
        self.pending.bytes()
            + if let Encoder::Parquet(writer) = &self.encoder { writer.memory_size() } else { 0 }
    }

    /// Ends the row group.
    pub(super) fn release(&mut self) -> Result<()> {
        self.encode_pending()?;
        if let Encoder::Parquet(writer) = &mut self.encoder {
            writer.flush().map_err(failed)?;
        }
        self.hand_on()
    }

    pub(super) fn finish(mut self) -> Result<()> {
        self.encode_pending()?;
        let rest = match self.encoder {
            Encoder::Parquet(writer) => writer.into_inner().map_err(failed)?,
            Encoder::Arrow(writer) => writer.into_inner().map_err(failed)?,
        };
        self.out.write_all(&rest)?;
        Ok(self.out.flush()?)
    }

    fn encode_pending(&mut self) -> Result<()> {
        let successor = self.pending.successor();
        let rows = std::mem::replace(&mut self.pending, successor);
        self.encode(&rows)
    }

    fn encode(&mut self, rows: &Batch) -> Result<()> {
        if rows.len() == 0 {
            return Ok(());
        }
        let array = |(at, column)| arrays::array(column, rows.column(at, self.columns.len()));
        let arrays = self.columns.iter().enumerate().map(array).collect::<Result<_>>()?;
        let batch = RecordBatch::try_new(self.schema.clone(), arrays).map_err(failed)?;
        match &mut self.encoder {
            Encoder::Parquet(writer) => writer.write(&batch).map_err(failed),
            Encoder::Arrow(writer) => writer.write(&batch).map_err(failed),
        }
    }

    /// Moves what has been encoded to the output.
    fn hand_on(&mut self) -> Result<()> {
        let encoded = match &mut self.encoder {
            Encoder::Parquet(writer) => writer.inner_mut(),
            Encoder::Arrow(writer) => writer.get_mut(),
        };
        Ok(self.out.write_all(&std::mem::take(encoded))?)
    }
}

fn failed(error: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::Io(io::Error::other(error))
}
