//! Results that come from the server a batch at a time, so that several can be read side by side.

use sqlx::postgres::PgRow;
use sqlx::{Decode, Postgres, Row};

use super::session::{Session, Statement, statement};
use crate::{Error, NodeKind, Result};

/// Batches start small, so that the first rows come soon, and grow while they are light.
const FIRST_ROWS: usize = 32;
const MOST_ROWS: usize = 8192;
const BATCH_BYTES: usize = 1 << 20;

/// A cursor on the server. It lasts until its last row is fetched, or its session ends.
pub(crate) struct Cursor {
    name: String,
    batch: std::vec::IntoIter<PgRow>,
    /// The size of the next batch, or 0 after the last.
    wanted: usize,
}

impl Session<'_> {
    pub(super) async fn declare_with(&mut self, query: &str, parameters: &[String]) -> Result<Cursor> {
        self.declare(query, |declare| parameters.iter().fold(declare, Statement::bind)).await
    }

    /// `bind` gives the query its parameters.
    pub(super) async fn declare(
        &mut self,
        query: &str,
        bind: impl FnOnce(Statement) -> Statement,
    ) -> Result<Cursor> {
        self.cursors += 1;
        let name = format!("twigsql_{}", self.cursors);
        self.execute(bind(statement(format!("DECLARE {name} NO SCROLL CURSOR FOR {query}")))).await?;
        Ok(Cursor { name, batch: Vec::new().into_iter(), wanted: FIRST_ROWS })
    }
}

impl Cursor {
    pub(super) async fn next(&mut self, session: &mut Session<'_>) -> Result<Option<PgRow>> {
        if self.batch.len() == 0 {
            self.batch = self.next_batch(session).await?.into_iter();
        }
        Ok(self.batch.next())
    }

    /// Empty only at the end.
    pub(super) async fn next_batch(&mut self, session: &mut Session<'_>) -> Result<Vec<PgRow>> {
        if self.batch.len() > 0 || self.wanted == 0 {
            return Ok(self.batch.by_ref().collect());
        }
        let rows = session.run(format!("FETCH {} FROM {}", self.wanted, self.name)).await?;
        if rows.len() < self.wanted {
            self.close(session).await?;
        } else {
            let fitting = BATCH_BYTES * rows.len() / rows.iter().map(bytes).sum::<usize>().max(1);
            self.wanted = fitting.clamp(1, MOST_ROWS.min(self.wanted * 16));
        }
        Ok(rows)
    }

    pub(super) async fn close(&mut self, session: &mut Session<'_>) -> Result<()> {
        if std::mem::take(&mut self.wanted) > 0 {
            session.run(format!("CLOSE {}", self.name)).await?;
        }
        Ok(())
    }
}

fn bytes(row: &PgRow) -> usize {
    (0..row.len()).filter_map(|column| Some(row.try_get_raw(column).ok()?.as_bytes().ok()?.len())).sum()
}

/// A column of a row. A cursor's rows come as text, so any integer type reads as any other.
pub(super) fn get<'r, T: Decode<'r, Postgres>>(row: &'r PgRow, column: usize) -> Result<T> {
    row.try_get_unchecked(column).map_err(|error| Error::Damaged(error.to_string()))
}

/// The empty string for NULL.
pub(super) fn text(row: &PgRow, column: usize) -> Result<&str> {
    Ok(get::<Option<&str>>(row, column)?.unwrap_or_default())
}

/// A depth, a `pathID` or a `nameID`, and 0 for NULL.
pub(super) fn small(row: &PgRow, column: usize) -> Result<u32> {
    let number = get::<Option<i64>>(row, column)?.unwrap_or_default();
    number.try_into().map_err(|_| Error::Damaged(format!("{number} cannot be a depth, a pathID or a nameID")))
}

pub(super) fn kind(row: &PgRow, column: usize) -> Result<NodeKind> {
    let code = get(row, column)?;
    NodeKind::from_code(code).ok_or_else(|| Error::Damaged(format!("{code} is no kind of node")))
}
