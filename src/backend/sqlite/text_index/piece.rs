//! Cutting the store's text into pieces.

use rusqlite::Connection;

use crate::backend::sqlite::snapshot::Hot;
use crate::engine::MAX_KEY_CHARS;
use crate::model::Span;
use crate::{Order, Result};

/// With this many characters after it, a piece has the whole of every key that starts in it.
const OVERLAP_CHARS: usize = MAX_KEY_CHARS - 1;

pub(super) const END: Order = Order(i64::MAX);

/// `sql/text-index.sql` explains the numbers.
pub(super) struct Piece {
    pub first: Order,
    pub last: Order,
    pub reach: Order,
    /// With the overlap.
    pub text: String,
}

impl Piece {
    /// The first text nodes of a range: as many as make `bytes`, or else all. `None` if it has none.
    pub(super) fn read(connection: &Connection, range: Span, bytes: usize) -> Result<Option<Self>> {
        let mut statement = connection.prepare_cached(Hot::NumberedText.sql())?;
        let (mut text, mut nodes) = (String::new(), None);
        let mut rows = statement.query(range)?;
        while text.len() < bytes
            && let Some(row) = rows.next()?
        {
            let order: Order = row.get(0)?;
            nodes.get_or_insert((order, order)).1 = order;
            text.push_str(row.get_ref(1)?.as_str()?);
        }
        drop(rows);
        let Some((first, last)) = nodes else { return Ok(None) };

        let (mut missing, mut reach) = (OVERLAP_CHARS, END);
        let mut rows = statement.query((last.0.saturating_add(1), END))?;
        while reach == END
            && let Some(row) = rows.next()?
        {
            text.extend(row.get_ref(1)?.as_str()?.chars().take(missing).inspect(|_| missing -= 1));
            if missing == 0 {
                reach = row.get(0)?;
            }
        }
        Ok(Some(Self { first, last, reach, text }))
    }
}
