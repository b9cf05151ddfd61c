//! Finished rows, put in document order and gathered into a batch for each table.

use super::layout::Layout;
use super::writing_has_ended;
use crate::Result;
use crate::table::Batch;

/// When the batches of all tables together have this much, all are handed on.
const PENDING_BYTES: usize = 16 << 20;
/// A row inside another of its table ends first, and waits for that one. Past this much, the rows of all tables
/// stop waiting.
const WAITING_BYTES: usize = 16 << 20;

/// Takes a table's index and some of its rows, and returns whether more are wanted.
pub(super) type Deliver<'a> = &'a mut dyn FnMut(usize, Batch) -> bool;

pub(super) struct Queues<'a> {
    tables: Vec<Queue>,
    pending_bytes: usize,
    waiting_bytes: usize,
    deliver: Deliver<'a>,
}

#[derive(Default)]
struct Queue {
    width: usize,
    open_rows: usize,
    /// Each with its `_id`.
    waiting: Vec<(i64, Batch)>,
    batch: Batch,
}

impl<'a> Queues<'a> {
    pub(super) fn new(layout: &Layout, deliver: Deliver<'a>) -> Self {
        let tables =
            layout.tables.iter().map(|table| Queue { width: table.columns.len(), ..Queue::default() });
        Self { tables: tables.collect(), pending_bytes: 0, waiting_bytes: 0, deliver }
    }

    pub(super) fn start_row(&mut self, table: usize) {
        self.tables[table].open_rows += 1;
    }

    /// Takes the cells out of `row`.
    pub(super) fn end_row(&mut self, table: usize, id: i64, row: &mut Batch) -> Result<()> {
        let queue = &mut self.tables[table];
        queue.open_rows -= 1;
        if queue.open_rows == 0 {
            self.append(table, row)?;
            return self.end_wait(table);
        }
        // The row's own buffers may have room for a far larger one.
        let mut copy = Batch::default();
        copy.append(row);
        self.waiting_bytes += copy.bytes();
        queue.waiting.push((id, copy));
        if self.waiting_bytes > WAITING_BYTES {
            (0..self.tables.len()).try_for_each(|table| self.end_wait(table))?;
        }
        Ok(())
    }

    pub(super) fn deliver_all(&mut self) -> Result<()> {
        (0..self.tables.len()).try_for_each(|table| self.deliver(table, Batch::default()))
    }

    fn end_wait(&mut self, table: usize) -> Result<()> {
        let mut waiting = std::mem::take(&mut self.tables[table].waiting);
        waiting.sort_unstable_by_key(|&(id, _)| id);
        waiting.into_iter().try_for_each(|(_, mut row)| {
            self.waiting_bytes -= row.bytes();
            self.append(table, &mut row)
        })
    }

    fn append(&mut self, table: usize, row: &mut Batch) -> Result<()> {
        let queue = &mut self.tables[table];
        self.pending_bytes += row.bytes();
        queue.batch.append(row);
        if queue.batch.is_full(queue.width) {
            let successor = queue.batch.successor();
            self.deliver(table, successor)?;
        }
        if self.pending_bytes >= PENDING_BYTES { self.deliver_all() } else { Ok(()) }
    }

    fn deliver(&mut self, table: usize, successor: Batch) -> Result<()> {
        let batch = std::mem::replace(&mut self.tables[table].batch, successor);
        self.pending_bytes -= batch.bytes();
        if batch.len() == 0 || (self.deliver)(table, batch) { Ok(()) } else { Err(writing_has_ended()) }
    }
}
