//! Comparing the index with the text in the base tables.

use std::hash::BuildHasher;

use rusqlite::Connection;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::piece::{END, Piece};
use super::{State, Status, all_trigrams_of, trigrams};
use crate::backend::sqlite::schema::Meta;
use crate::{Error, Order, Result};

/// A checksum of the pieces that have a trigram, which does not depend on their order.
#[derive(Default)]
struct Postings {
    checksum: u64,
    latest: Option<i64>,
}

impl Postings {
    fn add(&mut self, piece: i64) {
        if self.latest.replace(piece) != Some(piece) {
            self.checksum = self.checksum.wrapping_add(FxBuildHasher.hash_one((1, piece)));
        }
    }
}

/// What is wrong, if the index is outdated or could miss a match. One that this SQLite cannot read is passed
/// over, as it is by queries.
pub(crate) fn verify(connection: &Connection) -> Result<Option<String>> {
    let state = match Status::read(connection, &Meta::read(connection)?)? {
        Status::Absent | Status::Unsupported => return Ok(None),
        Status::Outdated => return Ok(Some("the text index is out of date".into())),
        Status::Current(state) => state,
    };
    match compare(connection, state) {
        Err(Error::Damaged(what)) => Ok(Some(format!("the text index is damaged: {what}"))),
        other => other.map(|()| None),
    }
}

fn compare(connection: &Connection, state: State) -> Result<()> {
    let differs = |place: String| Error::Damaged(format!("it differs from the tables {place}"));
    let mut expected: FxHashMap<Box<str>, Postings> = FxHashMap::default();
    let (mut live, mut from) = (FxHashSet::default(), Order(0));

    let sql = "SELECT pieceID, first, last, reach FROM main.twigsql_text_piece ORDER BY reach, first";
    for stored in connection.prepare(sql)?.query_map([], |row| <(i64, Order, Order, Order)>::try_from(row))? {
        let (id, first, last, reach) = stored?;
        let piece = Piece::read(connection, (from, last), usize::MAX)?
            .filter(|piece| {
                (piece.first, piece.last, piece.reach) == (first, last, reach) && id < state.next_piece
            })
            .ok_or_else(|| differs(format!("at node {first}")))?;
        for trigram in trigrams(&piece.text) {
            match expected.get_mut(trigram) {
                Some(postings) => postings.add(id),
                None => expected.entry(trigram.into()).or_default().add(id),
            }
        }
        live.insert(id);
        from = Order(last.0 + 1);
    }
    if let Some(piece) = Piece::read(connection, (from, END), 1)? {
        return Err(differs(format!("at node {}", piece.first)));
    }

    let mut search = connection.prepare("SELECT rowid FROM main.twigsql_text WHERE twigsql_text MATCH ?1")?;
    for (trigram, postings) in expected {
        let mut found = Postings::default();
        for id in search.query_map([all_trigrams_of(&trigram)], |row| row.get(0))? {
            live.get(&id?).into_iter().for_each(|&id| found.add(id));
        }
        if found.checksum != postings.checksum {
            return Err(differs(format!("for the characters {trigram:?}")));
        }
    }
    Ok(())
}
