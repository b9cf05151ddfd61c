//! A large document's rows of `value`, sent ahead while it is still being read.
//!
//! They are most of its rows, and none of their columns depends on what comes later.

use super::Numbering;
use super::shredder::LocalPath;
use crate::model::{NodeRow, PathId, Sizes};
use crate::{NodeKind, Order};

/// The next values of the document that is being read.
#[derive(Default)]
pub(crate) struct EarlyValues {
    pub document: String,
    /// What the document's lists of names and paths have gained since the values before.
    pub names: Vec<(String, String)>,
    pub paths: Vec<LocalPath>,
    nodes: Vec<EarlyValue>,
    text: String,
}

/// A node in the terms of its own document.
#[derive(Clone, Copy)]
pub(super) struct EarlyValue {
    pub kind: NodeKind,
    pub slot: u64,
    pub parent_slot: u64,
    /// An attribute's own, else the parent's.
    pub path: Option<u32>,
    /// The name of an instruction's target.
    pub target: u32,
    pub length: usize,
}

/// Gathers the values of one document.
pub(super) struct Gatherer {
    pub sizes: Sizes,
    values: EarlyValues,
    /// How many names and paths have been sent, once any values have.
    sent: Option<(usize, usize)>,
}

impl Gatherer {
    pub(super) fn new(sizes: Sizes) -> Self {
        Self { sizes, values: EarlyValues::default(), sent: None }
    }

    /// Returns whether there are enough to send.
    #[inline]
    pub(super) fn push(&mut self, value: EarlyValue, text: &str) -> bool {
        self.values.nodes.push(value);
        self.values.text.push_str(text);
        let bytes = size_of_val(self.values.nodes.as_slice()) + self.values.text.len();
        bytes >= if self.has_sent() { self.sizes.later_early_bytes } else { self.sizes.first_early_bytes }
    }

    pub(super) fn has_sent(&self) -> bool {
        self.sent.is_some()
    }

    pub(super) fn take(&mut self, document: &super::Shredded) -> EarlyValues {
        let (names, paths) =
            self.sent.replace((document.names.len(), document.paths.len())).unwrap_or_default();
        EarlyValues {
            document: document.name.clone(),
            names: document.names[names..].to_vec(),
            paths: document.paths[paths..].to_vec(),
            ..std::mem::take(&mut self.values)
        }
    }
}

impl EarlyValues {
    /// With the columns of `value` filled in. `None` if the numbers would run out.
    pub(crate) fn rows(&self, numbering: &Numbering) -> Option<Vec<NodeRow<'_>>> {
        let order = |slot: u64| {
            let distance = i64::try_from(slot).ok()?.checked_mul(numbering.gap.into())?;
            numbering.order.0.checked_add(distance).map(Order)
        };
        let (mut rows, mut rest) = (Vec::with_capacity(self.nodes.len()), self.text.as_str());
        for node in &self.nodes {
            let mut row = NodeRow::blank(node.kind, order(node.slot)?);
            (row.value, rest) = rest.split_at(node.length);
            row.parentorder = order(node.parent_slot)?;
            row.path = node.path.map_or(PathId::DOCUMENT, |path| numbering.paths[path as usize]);
            if node.kind == NodeKind::ProcessingInstruction {
                row.name = numbering.names[node.target as usize];
            }
            rows.push(row);
        }
        Some(rows)
    }
}
