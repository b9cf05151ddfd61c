//! The optional text index: an FTS5 table of trigrams, which tells where in the store a string can occur.
//!
//! An element's string value is one run of the store's text, and a match can straddle text nodes. So the index
//! is of that text as a whole, and not of nodes. `sql/text-index.sql` has the tables.
//!
//! - A *piece* is a run of text nodes. It is indexed with its *overlap*, the characters that follow it, so a
//!   search key that starts in a piece has all its trigrams there.
//! - The index is *current* while it bears the store's generation. Every write draws a new generation, so one
//!   that does not keep the index up, as by an older release, leaves it unused until it is rebuilt.
//!
//! For `contains(., 'gold')`, [`ranges_with`] finds the pieces that have `gol` and `old`, and the engine
//! searches their text. A write notes the ranges that it changes in [`Changes`], and at its commit `upkeep`
//! indexes the pieces there again. `verify` is the index's part of `check`.

mod piece;
mod upkeep;
mod verify;

use std::borrow::Borrow;

use rusqlite::ErrorCode::{DatabaseCorrupt, Unknown};
use rusqlite::{Connection, OptionalExtension};

pub(super) use upkeep::{Changes, rebuild_if_present, update};
pub(super) use verify::verify;

use super::Database;
use super::schema::Meta;
use crate::model::Span;
use crate::{Error, Result};

/// The version of `sql/text-index.sql`, and of the overlap's length.
const FORMAT: i64 = 1;

const TABLES: [&str; 3] = ["twigsql_text", "twigsql_text_piece", "twigsql_text_state"];

/// The row of `twigsql_text_state`.
#[derive(Clone, Copy, Default)]
struct State {
    generation: i64,
    next_piece: i64,
    live_bytes: i64,
    dead_bytes: i64,
}

impl State {
    fn write(self, connection: &Connection) -> Result<()> {
        let sql = "REPLACE INTO main.twigsql_text_state (rowid, format, generation, next_piece, live_bytes, dead_bytes)
                   VALUES (1, ?, ?, ?, ?, ?)";
        let row = (FORMAT, self.generation, self.next_piece, self.live_bytes, self.dead_bytes);
        connection.prepare_cached(sql)?.execute(row)?;
        Ok(())
    }
}

enum Status {
    Absent,
    /// This SQLite has no FTS5, or no trigrams.
    Unsupported,
    /// The store has changed without it, or a part of it is missing.
    Outdated,
    Current(State),
}

impl Status {
    fn read(connection: &Connection, meta: &Meta) -> Result<Self> {
        let mut present = 0;
        for table in TABLES {
            present += usize::from(connection.table_exists(Some("main"), table)?);
        }
        if present == 0 {
            return Ok(Self::Absent);
        }
        match connection.prepare_cached("SELECT rowid FROM main.twigsql_text") {
            Err(error) if lacks_fts5(&error) => return Ok(Self::Unsupported),
            // One of FTS5's own tables is missing or damaged.
            Err(error) if matches!(error.sqlite_error_code(), Some(Unknown | DatabaseCorrupt)) => {
                return Ok(Self::Outdated);
            }
            _ if present < TABLES.len() || !meta.is_fresh() => return Ok(Self::Outdated),
            prepared => drop(prepared?),
        }
        let sql = "SELECT next_piece, live_bytes, dead_bytes FROM main.twigsql_text_state
                   WHERE format = ?1 AND generation = ?2";
        let generation = meta.generation;
        let state = connection.prepare_cached(sql)?.query_row((FORMAT, generation), |row| {
            Ok(State {
                generation,
                next_piece: row.get(0)?,
                live_bytes: row.get(1)?,
                dead_bytes: row.get(2)?,
            })
        });
        Ok(state.optional()?.map_or(Self::Outdated, Self::Current))
    }
}

/// SQLite has no error code for this.
fn lacks_fts5(error: &rusqlite::Error) -> bool {
    let message = error.to_string();
    message.contains("no such module") || message.contains("no such tokenizer")
}

/// Runs statements that create or drop the FTS5 table.
fn define(connection: &Connection, sql: &str) -> Result<()> {
    connection.execute_batch(sql).map_err(|error| match lacks_fts5(&error) {
        true => Error::InvalidOption(
            "the text index needs FTS5 with its trigram tokenizer, which this SQLite lacks; \
             use a twigsql that is built with the feature `bundled`"
                .into(),
        ),
        false => error.into(),
    })
}

fn drop_tables(connection: &Connection) -> Result<()> {
    TABLES.iter().try_for_each(|table| define(connection, &format!("DROP TABLE IF EXISTS main.{table}")))
}

impl<C: Borrow<Connection>> Database<C> {
    pub(crate) fn index_text(&mut self) -> Result<()> {
        let writing = self.write()?;
        if !writing.meta.is_fresh() {
            return Err(Error::Stale);
        }
        upkeep::rebuild(&writing)?;
        writing.commit()
    }

    pub(crate) fn drop_text_index(&mut self) -> Result<()> {
        let writing = self.write()?;
        drop_tables(&writing)?;
        writing.commit()
    }
}

/// See [`NodeStorage::text_ranges_with`](crate::engine::NodeStorage::text_ranges_with).
pub(super) fn ranges_with(
    connection: &Connection,
    meta: &Meta,
    keys: &[String],
    most: usize,
) -> Result<Option<Vec<Span>>> {
    let Some(queries) = keys.iter().map(|key| all_trigrams_of(key)).collect::<Option<Vec<_>>>() else {
        return Ok(None);
    };
    let Status::Current(_) = Status::read(connection, meta)? else { return Ok(None) };
    let mut statement = connection.prepare_cached(
        "SELECT first, reach FROM main.twigsql_text CROSS JOIN main.twigsql_text_piece
         ON pieceID = twigsql_text.rowid WHERE twigsql_text MATCH ?1",
    )?;
    let ranges = statement.query_map([queries.join(" OR ")], |row| row.try_into())?;
    let ranges: Vec<Span> = ranges.take(most.saturating_add(1)).collect::<rusqlite::Result<_>>()?;
    Ok((ranges.len() <= most).then_some(ranges))
}

/// The FTS5 query for the pieces that have every trigram of `key`. `None` if it is too short to have one.
fn all_trigrams_of(key: &str) -> Option<String> {
    let quoted: Vec<String> =
        trigrams(key).map(|trigram| format!("\"{}\"", trigram.replace('"', "\"\""))).collect();
    // A NUL, which no stored text has, would end the query.
    (!quoted.is_empty() && !key.contains('\0')).then(|| format!("({})", quoted.join(" AND ")))
}

fn trigrams(text: &str) -> impl Iterator<Item = &str> {
    let boundaries = text.char_indices().map(|(at, _)| at).chain([text.len()]);
    boundaries.clone().zip(boundaries.skip(3)).map(|(start, end)| &text[start..end])
}
