//! An object for each row.

use std::io::{self, Write};

use serde_json::Value as Json;

use crate::Column;
use crate::table::CellRef;

pub(super) struct JsonRows<W> {
    out: W,
    /// Each with its colon.
    keys: Vec<String>,
    /// The objects are the items of one array, instead of lines of their own.
    is_array: bool,
    has_rows: bool,
    line: Vec<u8>,
}

impl<W: Write> JsonRows<W> {
    pub(super) fn new(out: W, columns: &[Column], is_array: bool) -> Self {
        let keys = columns.iter().map(|column| format!("{}:", Json::from(column.name()))).collect();
        Self { out, keys, is_array, has_rows: false, line: Vec::new() }
    }

    pub(super) fn write<'a>(&mut self, row: impl Iterator<Item = CellRef<'a>>) -> io::Result<()> {
        let line = &mut self.line;
        line.clear();
        if self.is_array {
            line.extend(if self.has_rows { b",\n" } else { b"[\n" });
        }
        self.has_rows = true;
        for (at, (key, cell)) in self.keys.iter().zip(row).enumerate() {
            line.push(if at == 0 { b'{' } else { b',' });
            line.extend_from_slice(key.as_bytes());
            cell.write_json(line);
        }
        line.extend_from_slice(if self.is_array { b"}" } else { b"}\n" });
        self.out.write_all(line)
    }

    #[cfg(feature = "cli")]
    pub(super) fn break_off(&mut self) {
        if self.is_array && self.has_rows {
            // The error that follows matters more than this one would.
            let _ = self.out.write_all(b"\n");
        }
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        if self.is_array {
            self.out.write_all(if self.has_rows { b"\n]\n" } else { b"[]\n" })?;
        }
        self.out.flush()
    }
}
