//! Rows back to XML events.

use crate::model::{NameId, NodeRow};
use crate::xml::{Name, Sink};
use crate::{NodeKind, Order, Result};

/// Turns a subtree's rows, which come in document order, into events.
pub(crate) struct Replay<'a> {
    top: Order,
    /// Declared on the top element, instead of its own declarations.
    in_scope: &'a [(String, String)],
    /// The `maxorder` of each open element.
    open: Vec<Order>,
}

impl<'a> Replay<'a> {
    pub(crate) fn new(top: Order, in_scope: &'a [(String, String)]) -> Self {
        Self { top, in_scope, open: Vec::new() }
    }

    /// `expand` gives a name's URI and local part.
    #[inline]
    pub(crate) fn row<'n>(
        &mut self,
        row: &NodeRow<'_>,
        sink: &mut impl Sink,
        expand: impl FnOnce(NameId) -> Result<(&'n str, &'n str)>,
    ) -> Result<()> {
        while self.open.pop_if(|end| *end < row.order).is_some() {
            sink.end_element()?;
        }
        match row.kind {
            NodeKind::Text => return Ok(sink.text(row.value)?),
            NodeKind::Comment => return Ok(sink.comment(row.value)?),
            NodeKind::Namespace if row.order == self.top => return Ok(()),
            NodeKind::Namespace => return Ok(sink.namespace(row.prefix, row.value)?),
            _ => {}
        }
        let (uri, local) = expand(row.name)?;
        let name = Name { prefix: row.prefix, local, uri };
        match row.kind {
            NodeKind::Attribute => sink.attribute(name, row.value, row.is_id)?,
            NodeKind::ProcessingInstruction => sink.instruction(name.local, row.value)?,
            _ => {
                self.open.push(row.maxorder);
                sink.start_element(name)?;
                if row.order == self.top {
                    let mut declared = self.in_scope.iter().filter(|(prefix, _)| prefix != "xml");
                    declared.try_for_each(|(prefix, uri)| sink.namespace(prefix, uri))?;
                }
            }
        }
        Ok(())
    }

    pub(crate) fn finish(self, sink: &mut impl Sink) -> Result<()> {
        Ok(self.open.iter().try_for_each(|_| sink.end_element())?)
    }
}
