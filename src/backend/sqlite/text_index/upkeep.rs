//! Building the index, and keeping it current.
//!
//! FTS5 can take a row out of a contentless table only when given its old text, which a write has deleted by
//! the time it commits. (`contentless_delete` needs SQLite 3.43.) So an outdated piece only loses its row of
//! `twigsql_text_piece`, and the index is rebuilt when such pieces are the greater part. On average a write
//! then costs by the text that it changes.

use std::cell::RefCell;

use super::piece::{END, Piece};
use super::{State, Status, define, drop_tables};
use crate::backend::sqlite::schema::Meta;
use crate::backend::sqlite::transaction::Writing;
use crate::model::{Span, merge_spans};
use crate::{Order, Result};

/// The ranges of numbers in which a write has added, changed or deleted nodes.
#[derive(Default)]
pub(crate) struct Changes {
    /// Numbers from here on are new in this write, and need not be noted.
    first_new: Order,
    ranges: RefCell<Vec<Span>>,
}

impl Changes {
    pub(crate) fn since(meta: &Meta) -> Self {
        Self { first_new: Order(meta.next_order), ranges: RefCell::default() }
    }

    /// May be called at any time before the commit.
    pub(crate) fn note(&self, first: Order, last: Order) {
        self.ranges.borrow_mut().push((first, last));
    }
}

/// Brings an index that was current before this write up to date. The new generation must have been stored.
pub(crate) fn update(writing: &Writing<'_>) -> Result<()> {
    let Status::Current(mut state) = Status::read(writing, &writing.meta)? else { return Ok(()) };
    let mut changed = writing.text_changes.ranges.take();
    if writing.text_changes.first_new.0 < writing.meta.next_order {
        changed.push((writing.text_changes.first_new, END));
    }
    let cleared = merge_spans(changed).into_iter().map(|range| delete_pieces(writing, &mut state, range));
    let cleared = merge_spans(cleared.collect::<Result<_>>()?);
    // DROP TABLE fails while one of the caller's statements runs.
    if state.dead_bytes > state.live_bytes && !writing.is_busy() {
        state = rebuild(writing)?;
    } else {
        cleared.into_iter().try_for_each(|range| add_pieces(writing, &mut state, range))?;
    }
    State { generation: Meta::read(writing)?.generation, ..state }.write(writing)
}

/// For `reindex`. Where SQLite has no FTS5, the commit leaves the index outdated.
pub(crate) fn rebuild_if_present(writing: &Writing<'_>) -> Result<()> {
    match Status::read(writing, &writing.meta)? {
        Status::Absent | Status::Unsupported => Ok(()),
        Status::Outdated | Status::Current(_) => rebuild(writing).map(drop),
    }
}

pub(super) fn rebuild(writing: &Writing<'_>) -> Result<State> {
    drop_tables(writing)?;
    define(writing, include_str!("../../../../sql/text-index.sql"))?;
    let mut state = State { generation: writing.meta.generation, ..State::default() };
    add_pieces(writing, &mut state, (Order(0), END))?;
    // A search then reads one list for each trigram.
    writing.execute_batch("INSERT INTO main.twigsql_text (twigsql_text) VALUES ('optimize')")?;
    state.write(writing)?;
    Ok(state)
}

/// Deletes the pieces whose text or overlap meets a range, and returns the range that is left with no piece.
fn delete_pieces(writing: &Writing<'_>, state: &mut State, changed: Span) -> Result<Span> {
    // A later piece never has an earlier reach, so these come in document order.
    let mut next = writing.prepare_cached(
        "SELECT pieceID, first, last, bytes FROM main.twigsql_text_piece WHERE reach >= ?1
         ORDER BY reach, first LIMIT 1",
    )?;
    let mut delete = writing.prepare_cached("DELETE FROM main.twigsql_text_piece WHERE pieceID = ?1")?;
    let mut cleared = changed;
    loop {
        let piece = next.query_map([changed.0], |row| <(i64, Order, Order, i64)>::try_from(row))?.next();
        let Some((id, first, last, bytes)) = piece.transpose()?.filter(|piece| piece.1 <= changed.1) else {
            return Ok(cleared);
        };
        delete.execute([id])?;
        (state.live_bytes, state.dead_bytes) = (state.live_bytes - bytes, state.dead_bytes + bytes);
        cleared = (cleared.0.min(first), cleared.1.max(last));
    }
}

/// Indexes the text of a range that has no piece.
fn add_pieces(writing: &Writing<'_>, state: &mut State, (mut from, to): Span) -> Result<()> {
    let mut place = writing.prepare_cached(
        "INSERT INTO main.twigsql_text_piece (pieceID, first, last, reach, bytes) VALUES (?, ?, ?, ?, ?)",
    )?;
    let mut index = writing.prepare_cached("INSERT INTO main.twigsql_text (rowid, text) VALUES (?, ?)")?;
    while let Some(piece) = Piece::read(writing, (from, to), writing.sizes.text_piece_bytes)? {
        let (id, bytes) = (state.next_piece, piece.text.len() as i64);
        place.execute((id, piece.first, piece.last, piece.reach, bytes))?;
        index.execute((id, &piece.text))?;
        (state.next_piece, state.live_bytes) = (id + 1, state.live_bytes + bytes);
        from = Order(piece.last.0 + 1);
    }
    Ok(())
}
