//! Each document's rows make one tree, as XPath's data model has it.

use super::{Audit, Fault};
use crate::backend::sqlite::documents::all_documents;
use crate::backend::sqlite::rows::{self, Columns};
use crate::model::{Ancestry, DocumentRange, NodeRow, PathId};
use crate::xml::content_fault;
use crate::{NodeKind, Order, Result};

const SHARED_NUMBER: Fault = Fault::fatal("nodes that have another node's number", "order");
const MISPLACED: Fault =
    Fault::fatal("second roots, text outside the root, or attributes away from their element", "order");
const BAD_TEXT: Fault = Fault::fatal("values that XML cannot hold", "order");
const ORPHAN: Fault = Fault::repairable("nodes inside a deleted element", "order", "deleted");
const NO_ROOT: Fault = Fault::repairable("documents whose root element was deleted", "docID", "removed");
const EMPTY_TEXT: Fault = Fault::repairable("empty text nodes", "order", "deleted");
const ADJACENT_TEXT: Fault = Fault::repairable("text nodes that follow another", "order", "joined to it");
const WRONG_END: Fault = Fault::repairable("elements with a wrong maxorder", "order", "recomputed");
const WRONG_PARENT: Fault = Fault::repairable("nodes with a wrong parentorder", "order", "recomputed");

/// The document or an element, as stored.
struct Open {
    order: Order,
    max: Order,
    children_depth: i64,
    path: PathId,
    has_children: bool,
}

impl Open {
    /// Whether the row's depth or path says that this is its parent.
    fn suits(&self, row: &NodeRow<'_>) -> bool {
        match row.kind {
            NodeKind::Element | NodeKind::Attribute => i64::from(row.depth) == self.children_depth,
            _ => row.path == self.path,
        }
    }
}

/// Takes one document's rows in order.
pub(super) struct ShapeWalk<'a, 'c> {
    pub audit: &'a mut Audit<'c>,
    document: DocumentRange,
    /// The last node's ancestors, and itself if it is an element.
    chain: Vec<Open>,
    last: Order,
    /// The last node and its parent, if it is text.
    text: Option<(Order, Order)>,
    /// What is to be appended to that text.
    joined: String,
    orphaned_elements: Vec<Order>,
    has_root: bool,
}

impl Audit<'_> {
    pub(super) fn shapes(&mut self) -> Result<()> {
        let connection = self.connection;
        for &document in all_documents(connection)?.iter() {
            let mut walk = ShapeWalk::new(self, document);
            rows::scan(connection, document.order, document.max, Columns::All, |row| walk.visit(row))?;
            walk.finish()?;
        }
        Ok(())
    }
}

impl<'a, 'c> ShapeWalk<'a, 'c> {
    pub(super) fn new(audit: &'a mut Audit<'c>, document: DocumentRange) -> Self {
        let DocumentRange { order, max, .. } = document;
        let chain = vec![Open { order, max, children_depth: 0, path: PathId::DOCUMENT, has_children: true }];
        let (text, joined, orphaned_elements) = Default::default();
        Self { audit, document, chain, last: order, text, joined, orphaned_elements, has_root: false }
    }

    pub(super) fn finish(mut self) -> Result<()> {
        let DocumentRange { id, order, max } = self.document;
        self.end_text()?;
        self.close_above(0, Order(max.0 + 1))?;
        if !self.has_root {
            self.audit.note(NO_ROOT, id.0);
            self.audit.repair(r#"DELETE FROM main.value WHERE "order" BETWEEN ?1 AND ?2"#, (order, max))?;
            self.audit.repair("DELETE FROM main.twigsql_id_declaration WHERE docID = ?1", [id])?;
            self.audit.repair("DELETE FROM main.document WHERE docID = ?1", [id])?;
        }
        Ok(())
    }

    pub(super) fn visit(&mut self, row: &NodeRow<'_>) -> Result<()> {
        if content_fault(row.kind, row.value).is_some() {
            self.audit.note(BAD_TEXT, row.order.0);
        }
        if row.kind == NodeKind::Namespace {
            return Ok(());
        }
        if row.order <= self.last {
            self.audit.note(SHARED_NUMBER, row.order.0);
            return Ok(());
        }
        if row.kind == NodeKind::Text && row.value.is_empty() {
            return self.delete(EMPTY_TEXT, row);
        }
        let Some(level) = self.parent_level(row)? else {
            self.orphaned_elements.extend((row.kind == NodeKind::Element).then_some(row.order));
            return self.delete(ORPHAN, row);
        };
        let parent = self.chain[level].order;
        if row.kind == NodeKind::Text && self.text.is_some_and(|text| text.1 == parent) {
            self.joined.push_str(row.value);
            return self.delete(ADJACENT_TEXT, row);
        }
        self.end_text()?;
        self.close_above(level, row.order)?;
        if row.parentorder != parent {
            self.audit.note(WRONG_PARENT, row.order.0);
            for table in ["element", "attribute", "value"] {
                let sql = format!(r#"UPDATE main.{table} SET parentorder = ?2 WHERE "order" = ?1"#);
                self.audit.repair(&sql, (row.order, parent))?;
            }
        }
        let is_misplaced = match row.kind {
            NodeKind::Attribute => self.chain[level].has_children,
            NodeKind::Element => level == 0 && std::mem::replace(&mut self.has_root, true),
            NodeKind::Text => level == 0,
            _ => false,
        };
        if is_misplaced {
            self.audit.note(MISPLACED, row.order.0);
        }
        self.chain[level].has_children |= row.kind != NodeKind::Attribute;
        (self.last, self.text) = (row.order, (row.kind == NodeKind::Text).then_some((row.order, parent)));
        if row.kind == NodeKind::Element {
            let NodeRow { order, maxorder: max, path, .. } = *row;
            self.chain.push(Open {
                order,
                max,
                children_depth: i64::from(row.depth) + 1,
                path,
                has_children: false,
            });
        }
        Ok(())
    }

    /// Where in the chain the row's parent is, unless that has been deleted.
    ///
    /// The ranges name a parent, and so does `parentorder`. Where they disagree, the row's depth or path
    /// decides, so that damage to one column neither moves nor deletes a node.
    fn parent_level(&self, row: &NodeRow<'_>) -> Result<Option<usize>> {
        let by_range = self.chain.iter().rposition(|open| row.order <= open.max).unwrap_or(0);
        let (around, claimed) = (&self.chain[by_range], row.parentorder);
        if around.order == claimed || around.suits(row) {
            return Ok(Some(by_range));
        }
        if let Ok(level) = self.chain.binary_search_by_key(&claimed, |open| open.order) {
            return Ok(Some(if self.chain[level].suits(row) { level } else { by_range }));
        }
        let is_gone = around.order < claimed
            && claimed < row.order
            && (self.orphaned_elements.binary_search(&claimed).is_ok()
                || match self.audit.connection.entry(claimed) {
                    Err(crate::Error::NoSuchNode(_)) => true,
                    other => other.map(|_| false)?,
                });
        Ok((!is_gone).then_some(by_range))
    }

    /// Ends the elements above `level`, whose ranges must hold the last node and not the `next`.
    fn close_above(&mut self, level: usize, next: Order) -> Result<()> {
        let mut least = self.last;
        for element in self.chain.drain(level + 1..).rev() {
            if (least..next).contains(&element.max) {
                least = element.max;
            } else {
                self.audit.note(WRONG_END, element.order.0);
                self.audit.repair(
                    r#"UPDATE main.element SET maxorder = ?2 WHERE "order" = ?1"#,
                    (element.order, least),
                )?;
            }
        }
        Ok(())
    }

    fn end_text(&mut self) -> Result<()> {
        if let Some((text, _)) = self.text.take().filter(|_| !self.joined.is_empty()) {
            let sql = r#"UPDATE main.value SET value = value || ?2 WHERE "order" = ?1"#;
            self.audit.repair(sql, (text, std::mem::take(&mut self.joined)))?;
        }
        Ok(())
    }

    fn delete(&mut self, fault: Fault, row: &NodeRow<'_>) -> Result<()> {
        self.audit.note(fault, row.order.0);
        let tables: &[&str] = match row.kind {
            NodeKind::Element => &["element", "twigsql_namespace"],
            NodeKind::Attribute => &["attribute", "value"],
            _ => &["value"],
        };
        let delete = |table| {
            self.audit.repair(&format!(r#"DELETE FROM main.{table} WHERE "order" = ?1"#), [row.order])
        };
        tables.iter().try_for_each(delete)
    }
}
