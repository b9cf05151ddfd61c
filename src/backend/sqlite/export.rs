//! Stored nodes back to XML text.

use std::borrow::Borrow;
use std::io::{BufWriter, Write};

use rusqlite::Connection;

use super::Database;
use super::documents::require_document;
use crate::Result;
use crate::xml::{Prolog, Sink, Writer};

impl<C: Borrow<Connection>> Database<C> {
    pub(crate) fn export(&self, name: &str, out: impl Write) -> Result<()> {
        let snapshot = self.snapshot()?;
        let document = require_document(&snapshot, name)?;
        let sql = "SELECT standalone, doctype FROM main.document WHERE docID = ?1";
        let prolog = snapshot.query_row(sql, [document.id], |row| {
            Ok(Prolog { standalone: row.get(0)?, doctype: row.get(1)?, ..Prolog::default() })
        })?;
        let mut out = BufWriter::with_capacity(1 << 16, out);
        let mut writer = Writer::new(&mut out);
        writer.prolog(&prolog)?;
        self.engine()?.nodes.replay(&document.entry(), &[], &mut writer)?;
        writer.end_document(prolog)?;
        self.shared.borrow().require_unchanged()?;
        Ok(out.flush()?)
    }
}
