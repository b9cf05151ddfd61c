//! The second pass: from the spooled nodes to batches of rows.

use std::io;

use super::capture::Captures;
use super::layout::{Extent, Layout, Role};
use super::queues::{Deliver, Queues};
use super::survey::{Step, Survey};
use crate::ingest::Record;
use crate::table::{Batch, CellRef, calendar, nil};
use crate::xml::{Name, Sink};
use crate::xpath::strings::is_blank;
use crate::{Cell, ColumnType, NodeKind, Result};

pub(super) fn produce(survey: &Survey, layout: &Layout, deliver: Deliver<'_>) -> Result<()> {
    let (open, rows, spare_rows, captures, document, path, leaf_text) = Default::default();
    let queues = Queues::new(layout, deliver);
    let mut builder =
        Builder { survey, layout, queues, open, rows, spare_rows, captures, document, path, leaf_text };
    survey.spool.replay(|mut records| records.try_for_each(|(record, text)| builder.take(record, text)))?;
    builder.close_below(0)?;
    builder.queues.deliver_all()
}

struct Builder<'a, 'd> {
    survey: &'a Survey,
    layout: &'a Layout,
    queues: Queues<'d>,
    open: Vec<OpenElement>,
    /// The rows of those that have one.
    rows: Vec<OpenRow>,
    spare_rows: Vec<Batch>,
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
    cells: Batch,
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
            Extent::All => self.captures.start_whole()?,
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
        cells.push(CellRef::Other(&Cell::Integer(id)));
        if !table.parents.is_empty() {
            cells.push(CellRef::Other(
                &self.rows.last().map_or(Cell::Null, |parent| Cell::Integer(parent.id)),
            ));
        }
        for (text, is_wanted) in [(&self.document, table.has_document), (&self.path, table.has_path)] {
            if is_wanted {
                cells.push(CellRef::Text(text));
            }
        }
        cells.pad(table.columns.len());
        self.rows.push(OpenRow { id, cells });
        self.queues.start_row(index);
    }

    fn attribute(&mut self, path: u32, name_index: u32, name: Name<'_>, value: &str) -> Result<()> {
        let role = self.layout.roles[path as usize];
        if let Some(element) =
            self.open.last_mut().filter(|_| self.survey.names[name_index as usize].is_nil_attribute)
        {
            element.is_nil = nil::truth(value) == Some(true);
        }
        if role.text == Extent::Leaf {
            set(&mut self.rows, self.layout, role, value)?;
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
        let (rows, layout) = (&mut self.rows, self.layout);
        match role.text {
            Extent::Leaf if !has_children && !is_null(&self.leaf_text) => {
                set(rows, layout, role, &self.leaf_text)?
            }
            Extent::All => {
                let [text, markup] = self.captures.finish_whole()?;
                if !is_null(text) {
                    set(rows, layout, role, text)?;
                    set(rows, layout, Role { column: role.column + 1, ..role }, markup)?;
                }
            }
            Extent::Own => {
                let text = self.captures.finish_own();
                if !is_null(&text) {
                    set(rows, layout, role, &text)?;
                }
            }
            Extent::Leaf | Extent::Nothing => {}
        }
        if let Some((table, mut row)) = role.table.and_then(|table| Some((table, self.rows.pop()?))) {
            self.queues.end_row(table as usize, row.id, &mut row.cells)?;
            self.spare_rows.push(row.cells);
        }
        Ok(())
    }
}

/// Puts a value in the innermost row.
#[inline]
fn set(
    rows: &mut [OpenRow],
    layout: &Layout,
    Role { column, of, fraction_digits, .. }: Role,
    text: &str,
) -> Result<()> {
    let Some(row) = rows.last_mut() else { return Ok(()) };
    if of == ColumnType::Text {
        row.cells.set_text(column as usize, if layout.trims { text.trim_matches(is_blank) } else { text });
    } else if let Some(timestamp) =
        (fraction_digits > 0).then(|| calendar::timestamp(text.trim_matches(is_blank))).flatten()
    {
        row.cells.set(column as usize, Cell::Timestamp(format!("{timestamp:.*}", fraction_digits.into())));
    } else {
        // The survey chose the type because every value fits it.
        let cell = Cell::from_text(text, of)
            .ok_or_else(|| io::Error::other("a temporary file was changed while in use"))?;
        row.cells.set(column as usize, cell);
    }
    Ok(())
}
