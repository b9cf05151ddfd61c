//! The second pass: from the spooled nodes to batches of rows.

use std::io;

use super::capture::Captures;
use super::layout::{Extent, Layout, Role};
use super::survey::{Step, Survey};
use crate::ingest::Record;
use crate::table::nil;
use crate::xml::{Name, Sink};
use crate::xpath::strings::is_blank;
use crate::{Cell, Error, NodeKind, Result};

const BATCH_BYTES: usize = 1 << 20;
/// When the batches of all tables together have this much, all are handed on.
const PENDING_BYTES: usize = 24 << 20;
/// A row inside another of its table ends first, and waits for that one, to come in document order. Past this
/// much, the rows of all tables stop waiting.
const WAITING_BYTES: usize = 16 << 20;
/// The most room that is reserved for a mixed element's text before its size is known.
const RESERVED_BYTES: u64 = 1024;

/// Takes a table's index and some of its rows, and returns whether more are wanted.
pub(super) type Deliver<'a> = &'a mut dyn FnMut(usize, Vec<Cell>) -> bool;

pub(super) fn produce(survey: &Survey, layout: &Layout, deliver: Deliver<'_>) -> Result<()> {
    let queues = layout.tables.iter().map(|_| Queue::default()).collect();
    let (open, rows, spare_rows, captures, document, path, leaf_text) = Default::default();
    let batches = Batches { queues, pending_bytes: 0, waiting_bytes: 0, deliver };
    let mut builder =
        Builder { survey, layout, batches, open, rows, spare_rows, captures, document, path, leaf_text };
    survey.spool.replay(|mut records| records.try_for_each(|(record, text)| builder.take(record, text)))?;
    builder.close_below(0)?;
    builder.batches.deliver_all()
}

struct Builder<'a, 'd> {
    survey: &'a Survey,
    layout: &'a Layout,
    batches: Batches<'d>,
    open: Vec<OpenElement>,
    /// The rows of those that have one.
    rows: Vec<OpenRow>,
    spare_rows: Vec<Vec<Cell>>,
    captures: Captures,
    document: String,
    /// The innermost open element's `_path`.
    path: String,
    /// Its text, if that is to be a value.
    leaf_text: String,
}

struct OpenElement {
    role: Role,
    /// The length of its parent's `_path`.
    path_start: usize,
    has_children: bool,
    is_nil: bool,
}

struct OpenRow {
    id: i64,
    cells: Vec<Cell>,
}

impl<'a> Builder<'a, '_> {
    #[inline]
    fn take(&mut self, record: Record, text: &str) -> Result<()> {
        let survey = self.survey;
        let (path, prefix) = (&survey.paths[record.label as usize], record.prefix as usize);
        let name = |name: u32| Name {
            prefix: &survey.prefixes[prefix],
            local: &survey.names[name as usize].name.local,
            uri: "",
        };
        match (record.kind, path.step) {
            (NodeKind::Element, Step::Element { name: index, .. }) => {
                self.close_below(path.depth - 1)?;
                return self.start_element(record, index, name(index));
            }
            (NodeKind::Attribute, Step::Attribute { name: index, .. }) => {
                return self.attribute(record.label, index, name(index), text);
            }
            _ => self.close_below(path.depth)?,
        }
        match record.kind {
            NodeKind::Text => {
                if self
                    .open
                    .last()
                    .is_some_and(|element| element.role.text == Extent::Leaf && !element.has_children)
                {
                    self.leaf_text.push_str(text);
                }
                self.captures.text(path.depth, text)?;
            }
            NodeKind::Comment => self.captures.write(|markup| markup.comment(text))?,
            NodeKind::ProcessingInstruction => {
                self.captures.write(|markup| markup.instruction(&survey.names[prefix].name.local, text))?
            }
            NodeKind::Namespace => self.captures.namespace(path.depth, &survey.prefixes[prefix], text)?,
            _ => {
                self.captures.leave_scope(0);
                self.layout.anchors.get(&record.label).map_or("", String::as_str).clone_into(&mut self.path);
                if prefix != 0 {
                    text.clone_into(&mut self.document);
                }
            }
        }
        Ok(())
    }

    fn start_element(&mut self, record: Record, name_index: u32, name: Name<'_>) -> Result<()> {
        let role = self.layout.roles[record.label as usize];
        if let Some(parent) = self.open.last_mut() {
            parent.has_children = true;
        }
        self.open.push(OpenElement { role, path_start: self.path.len(), has_children: false, is_nil: false });
        self.path.push('/');
        self.path.push_str(&self.layout.steps[name_index as usize]);
        self.leaf_text.clear();
        if let Some(table) = role.table {
            self.start_row(table as usize, record.extent as i64);
        }
        match role.text {
            Extent::All => {
                let content = &self.survey.paths[record.label as usize].content;
                self.captures
                    .start_whole((content.total_bytes / content.nodes).min(RESERVED_BYTES) as usize)?
            }
            Extent::Own => self.captures.start_own(self.open.len() as u32),
            Extent::Nothing | Extent::Leaf => {}
        }
        self.captures.write(|markup| markup.start_element(name))?;
        if role.text == Extent::All {
            self.captures.await_declarations();
        }
        Ok(())
    }

    fn start_row(&mut self, index: usize, id: i64) {
        let (table, mut cells) = (&self.layout.tables[index], self.spare_rows.pop().unwrap_or_default());
        cells.push(Cell::Integer(id));
        if !table.parents.is_empty() {
            cells.push(self.rows.last().map_or(Cell::Null, |parent| Cell::Integer(parent.id)));
        }
        cells.extend(table.has_document.then(|| Cell::Text(self.document.clone())));
        cells.extend(table.has_path.then(|| Cell::Text(self.path.clone())));
        cells.resize_with(table.columns.len(), || Cell::Null);
        self.rows.push(OpenRow { id, cells });
        self.batches.queues[index].open_rows += 1;
    }

    fn attribute(&mut self, path: u32, name_index: u32, name: Name<'_>, value: &str) -> Result<()> {
        let role = self.layout.roles[path as usize];
        if let Some(element) =
            self.open.last_mut().filter(|_| self.survey.names[name_index as usize].is_nil_attribute)
        {
            element.is_nil = nil::truth(value) == Some(true);
        }
        if role.text == Extent::Leaf {
            self.set(role.column, self.typed(role, value)?);
        }
        Ok(self.captures.write(|markup| markup.attribute(name, value, false))?)
    }

    /// Ends the elements that are deeper than `depth`.
    #[inline]
    fn close_below(&mut self, depth: u32) -> Result<()> {
        while self.open.len() > depth as usize
            && let Some(element) = self.open.pop()
        {
            self.end_element(element)?;
        }
        Ok(())
    }

    fn end_element(
        &mut self,
        OpenElement { role, path_start, has_children, is_nil }: OpenElement,
    ) -> Result<()> {
        self.captures.write(Sink::end_element)?;
        self.captures.leave_scope(self.open.len() as u32 + 1);
        self.path.truncate(path_start);
        let is_null = |text: &str| is_nil && !has_children && text.chars().all(is_blank);
        match role.text {
            Extent::Leaf if !has_children && !is_null(&self.leaf_text) => {
                self.set(role.column, self.typed(role, &self.leaf_text)?)
            }
            Extent::All => {
                let [text, markup] = self.captures.finish_whole()?;
                if !is_null(&text) {
                    self.set(
                        role.column,
                        if self.layout.trims { self.typed(role, &text)? } else { Cell::Text(text) },
                    );
                    self.set(role.column + 1, Cell::Text(markup));
                }
            }
            Extent::Own => {
                let text = self.captures.finish_own();
                if !is_null(&text) {
                    self.set(role.column, self.typed(role, &text)?);
                }
            }
            Extent::Leaf | Extent::Nothing => {}
        }
        if let Some((table, mut row)) = role.table.and_then(|table| Some((table, self.rows.pop()?))) {
            self.batches.add(table as usize, &mut row)?;
            self.spare_rows.push(row.cells);
        }
        Ok(())
    }

    #[inline]
    fn typed(&self, role: Role, text: &str) -> Result<Cell> {
        let text = if self.layout.trims { text.trim_matches(is_blank) } else { text };
        // The survey chose the type because every value fits it.
        Cell::from_text(text, role.of)
            .ok_or_else(|| io::Error::other("a temporary file was changed while in use").into())
    }

    #[inline]
    fn set(&mut self, column: u32, cell: Cell) {
        if let Some(row) = self.rows.last_mut() {
            row.cells[column as usize] = cell;
        }
    }
}

struct Batches<'a> {
    /// For each table.
    queues: Vec<Queue>,
    pending_bytes: usize,
    waiting_bytes: usize,
    deliver: Deliver<'a>,
}

#[derive(Default)]
struct Queue {
    open_rows: usize,
    /// Rows that have ended inside an open one, each with its size.
    waiting: Vec<(OpenRow, usize)>,
    batch: Vec<Cell>,
    batch_bytes: usize,
}

impl Batches<'_> {
    /// Takes the cells out of a row that has ended.
    fn add(&mut self, table: usize, row: &mut OpenRow) -> Result<()> {
        let (queue, bytes) = (&mut self.queues[table], row.cells.iter().map(Cell::bytes).sum());
        queue.open_rows -= 1;
        if queue.open_rows == 0 {
            self.append(table, &mut row.cells, bytes)?;
            return self.end_wait(table);
        }
        // The row's own buffer may have room for a far wider table's.
        queue.waiting.push((OpenRow { id: row.id, cells: row.cells.drain(..).collect() }, bytes));
        self.waiting_bytes += bytes;
        if self.waiting_bytes > WAITING_BYTES {
            (0..self.queues.len()).try_for_each(|table| self.end_wait(table))?;
        }
        Ok(())
    }

    fn end_wait(&mut self, table: usize) -> Result<()> {
        let mut waiting = std::mem::take(&mut self.queues[table].waiting);
        waiting.sort_unstable_by_key(|(row, _)| row.id);
        waiting.into_iter().try_for_each(|(mut row, bytes)| {
            self.waiting_bytes -= bytes;
            self.append(table, &mut row.cells, bytes)
        })
    }

    fn append(&mut self, table: usize, cells: &mut Vec<Cell>, bytes: usize) -> Result<()> {
        let queue = &mut self.queues[table];
        queue.batch.append(cells);
        queue.batch_bytes += bytes;
        self.pending_bytes += bytes;
        if queue.batch_bytes >= BATCH_BYTES {
            self.deliver(table)?;
        }
        if self.pending_bytes >= PENDING_BYTES { self.deliver_all() } else { Ok(()) }
    }

    fn deliver(&mut self, table: usize) -> Result<()> {
        let queue = &mut self.queues[table];
        self.pending_bytes -= std::mem::take(&mut queue.batch_bytes);
        match queue.batch.is_empty() || (self.deliver)(table, std::mem::take(&mut queue.batch)) {
            true => Ok(()),
            false => Err(Error::Io(io::Error::other("the writing has ended"))),
        }
    }

    fn deliver_all(&mut self) -> Result<()> {
        (0..self.queues.len()).try_for_each(|table| self.deliver(table))
    }
}
