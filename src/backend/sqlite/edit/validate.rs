//! The refusals that can be made before anything is changed.

use rusqlite::Connection;

use super::fragment::{Fragment, Piece};
use super::names::split;
use super::request::Action;
use super::{Edit, EditReport, Position};
use crate::model::Entry;
use crate::wording::{LOAD, REMOVE, SET_ATTRIBUTE};
use crate::xml::{content_fault, is_reserved};
use crate::{Error, NodeKind, Result};

pub(super) fn refusal(cause: impl Into<String>) -> Error {
    Error::EditRefused(cause.into())
}

impl Edit {
    /// Checks the edit's own text, and that it suits the kind of each target.
    pub(crate) fn validate(&self, connection: &Connection, targets: &[Entry]) -> Result<EditReport> {
        let mut report = EditReport { nodes: targets.len() as u64, ..EditReport::default() };
        if let Action::Rename(name) | Action::SetAttribute(name, _) = &self.action {
            split(name)?;
        }
        if let Action::Insert(text, _) | Action::Set(text) | Action::SetAttribute(_, text) = &self.action {
            content_fault(NodeKind::Text, text).map_or(Ok(()), |cause| Err(refusal(cause)))?;
        }
        let mut fragment = Fragment::default();
        if let Action::Insert(xml, _) = &self.action {
            fragment = Fragment::read_anywhere(xml, &mut report.notices)?;
            if fragment.pieces.is_empty() {
                return Err(refusal("the fragment is empty"));
            }
        }
        for target in targets {
            if let Some(cause) = self.objection(target, target.is_top_level(connection)?, &fragment) {
                return Err(refusal(format!(
                    "{cause}; the XPath selects the {} node {}",
                    target.kind(),
                    target.order
                )));
            }
        }
        Ok(report)
    }

    fn objection(&self, target: &Entry, is_top_level: bool, fragment: &Fragment) -> Option<String> {
        use NodeKind::{Attribute, Comment, Document, Element, Namespace, ProcessingInstruction, Text};
        use Position::{After, Before, First, Last};
        let cause = match (&self.action, target.kind()) {
            (_, Namespace) => "a namespace node cannot be edited",
            (Action::Insert(_, First | Last), Element) => return None,
            (Action::Insert(_, First | Last), Document) => return top_level_objection(fragment),
            (Action::Insert(_, First | Last), _) => "only an element has children, so insert before or after",
            (Action::Insert(_, Before | After), Attribute) => {
                &format!("an attribute has no siblings; {} adds one", SET_ATTRIBUTE)
            }
            (Action::Insert(_, Before | After), Document) => {
                &format!("a document has no siblings; {LOAD} adds one")
            }
            (Action::Insert(..), _) => return is_top_level.then(|| top_level_objection(fragment))?,
            (Action::Delete, Document) => &format!("a document is deleted by {REMOVE}"),
            (Action::Delete, Element) if is_top_level => {
                &format!("the root element cannot be deleted; {REMOVE} deletes its document")
            }
            (Action::Set(_), Document) => "a document has no value to set",
            (Action::Set(value), Comment | ProcessingInstruction) if value.contains('\r') => {
                "a comment or processing instruction cannot hold a carriage return"
            }
            (Action::Set(value), kind @ (Comment | ProcessingInstruction)) => {
                return content_fault(kind, value);
            }
            (Action::Rename(_), Document | Text | Comment) => "only a node that has a name can be renamed",
            (Action::Rename(name), ProcessingInstruction)
                if name.contains(':') || is_reserved(ProcessingInstruction, "", name) =>
            {
                "a processing instruction's name cannot have a colon, or be `xml`"
            }
            (Action::SetAttribute(..), kind) if kind != Element => "only an element has attributes",
            _ => return None,
        };
        Some(cause.to_owned())
    }
}

fn top_level_objection(fragment: &Fragment) -> Option<String> {
    if fragment.pieces.iter().any(|piece| matches!(piece, Piece::Start(_))) {
        return Some("a document cannot have a second root element".to_owned());
    }
    let is_words = |piece: &Piece| piece.as_text().is_some_and(|text| !text.trim_ascii().is_empty());
    fragment.pieces.iter().any(is_words).then(|| "text cannot stand outside the root element".to_owned())
}
