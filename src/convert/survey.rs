//! The first pass: what the nodes on each path hold, and which names repeat or nest.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::values::Values;
use crate::ingest::{Record, Spool};
use crate::model::{ExpandedName, NameId, NodeRow, PathId};
use crate::table::nil;
use crate::table::subtrees::{Names, SubtreeSink, Surroundings};
use crate::xpath::strings::is_blank;
use crate::{NodeKind, Order, Result};

/// What an element or an attribute counts for in a subtree's size, besides its text.
const MARKUP_BYTES: u64 = 16;

/// Names, paths and prefixes are known by their indexes here.
///
/// In the spool, a record's `label` is its path, or for a leaf its parent's. An element's `extent` is its
/// number, and an instruction's `prefix` is its name. A subtree starts with a document's record, whose text is
/// the document's name unless that is the same as before, and then the declarations that it inherits.
pub(super) struct Survey {
    pub names: Vec<NameFacts>,
    /// Each comes after its parent.
    pub paths: Vec<Path>,
    /// The first is the empty one.
    pub prefixes: Vec<String>,
    pub spool: Spool,
    /// The size of all the subtrees.
    pub bytes: u64,

    ignores_namespaces: bool,
    name_indexes: FxHashMap<NameId, u32>,
    /// The first element name with each local part, where namespaces are ignored.
    local_indexes: FxHashMap<String, u32>,
    path_indexes: FxHashMap<(u32, NameId, NodeKind), u32>,
    anchor_indexes: FxHashMap<Option<PathId>, u32>,
    prefix_indexes: FxHashMap<String, u32>,
    anchor: u32,
    document: Option<String>,
    open: Vec<OpenElement>,
    /// The text of the innermost open element, while it has no child and may yet have a type.
    leaf_text: String,
}

pub(super) struct NameFacts {
    pub name: Arc<ExpandedName>,
    /// The name that it counts as on an element. Where namespaces are ignored, that may be another.
    pub counts_as: u32,
    /// As an element, it is a top, repeats under some parent, or contains itself.
    pub has_table: bool,
    pub is_nil_attribute: bool,
    open_elements: u32,
    /// For each open element that has a child of this name, its number, outermost first.
    open_parents: Vec<Order>,
}

pub(super) struct Path {
    pub step: Step,
    /// 1 for a top's, and 0 for an anchor.
    pub depth: u32,
    pub content: Content,
}

#[derive(Clone, Copy)]
pub(super) enum Step {
    /// Stands for all that is above the tops on one of the source's paths. `None` is for root elements.
    Anchor(Option<PathId>),
    Element {
        parent: u32,
        name: u32,
    },
    Attribute {
        parent: u32,
        name: u32,
    },
}

/// What some nodes hold.
#[derive(Default)]
pub(super) struct Content {
    pub nodes: u64,
    pub has_children: bool,
    /// Some element has text and no child element. For `xsi:nil`: it says something that NULL does not.
    pub has_leaf_text: bool,
    /// The same, and that text is not blank.
    pub has_leaf_words: bool,
    /// Some element has both a child element and text that is not blank.
    pub is_mixed: bool,
    /// Some element has no attribute, unless that is `xsi:nil`.
    pub is_ever_bare: bool,
    pub values: Values,
    pub longest_value: usize,
    /// The sizes of the elements' subtrees.
    pub largest_bytes: u64,
    pub total_bytes: u64,
}

struct OpenElement {
    order: Order,
    max: Order,
    path: u32,
    name: u32,
    bytes_before: u64,
    text_bytes: usize,
    has_attributes: bool,
    has_children: bool,
    has_words: bool,
    /// The path of its attribute `xsi:nil`, if that is true.
    nil: Option<u32>,
}

impl Survey {
    pub(super) fn new(ignores_namespaces: bool) -> Self {
        let (names, paths, name_indexes, local_indexes, path_indexes, anchor_indexes) = Default::default();
        let (prefix_indexes, document, open, leaf_text) = Default::default();
        Self {
            names,
            paths,
            prefixes: vec![String::new()],
            spool: Spool::new(None),
            bytes: 0,
            ignores_namespaces,
            name_indexes,
            local_indexes,
            path_indexes,
            anchor_indexes,
            prefix_indexes,
            anchor: 0,
            document,
            open,
            leaf_text,
        }
    }

    pub(super) fn finish(&mut self) {
        self.close_before(Order(i64::MAX));
    }

    fn name(&mut self, id: NameId, names: Names<'_>) -> Result<u32> {
        if let Some(&index) = self.name_indexes.get(&id) {
            return Ok(index);
        }
        let (name, index) = (names(id)?, self.names.len() as u32);
        let counts_as = match self.ignores_namespaces {
            true => *self.local_indexes.entry(name.local.clone()).or_insert(index),
            false => index,
        };
        let is_nil_attribute = nil::is_attribute(&name.uri, &name.local);
        let (has_table, open_elements, open_parents) = Default::default();
        self.names.push(NameFacts {
            name,
            counts_as,
            has_table,
            is_nil_attribute,
            open_elements,
            open_parents,
        });
        self.name_indexes.insert(id, index);
        Ok(index)
    }

    /// The path and the name of an element or an attribute.
    #[inline]
    fn path(&mut self, row: &NodeRow<'_>, names: Names<'_>) -> Result<(u32, u32)> {
        let parent = self.open.last().map_or(self.anchor, |parent| parent.path);
        let key = (parent, row.name, row.kind);
        if let Some(&path) = self.path_indexes.get(&key)
            && let Step::Element { name, .. } | Step::Attribute { name, .. } = self.paths[path as usize].step
        {
            return Ok((path, name));
        }
        let name = self.name(row.name, names)?;
        let step = if row.kind == NodeKind::Element {
            Step::Element { parent, name }
        } else {
            Step::Attribute { parent, name }
        };
        let path = self.add_path(step, self.open.len() as u32 + 1);
        self.path_indexes.insert(key, path);
        Ok((path, name))
    }

    fn add_path(&mut self, step: Step, depth: u32) -> u32 {
        self.paths.push(Path { step, depth, content: Content::default() });
        self.paths.len() as u32 - 1
    }

    #[inline]
    fn prefix(&mut self, prefix: &str) -> u32 {
        if prefix.is_empty() {
            return 0;
        }
        self.prefix_indexes.get(prefix).copied().unwrap_or_else(|| {
            self.prefix_indexes.insert(prefix.to_owned(), self.prefixes.len() as u32);
            self.prefixes.push(prefix.to_owned());
            self.prefixes.len() as u32 - 1
        })
    }

    #[inline]
    fn spool_text(&mut self, kind: NodeKind, label: u32, prefix: u32, text: &str) -> Result<()> {
        self.bytes += text.len() as u64;
        self.spool.push(Record { kind, is_id: false, label, prefix, extent: text.len() as u64 }, text)?;
        Ok(())
    }

    fn start_element(&mut self, row: &NodeRow<'_>, names: Names<'_>) -> Result<()> {
        let (path, name) = self.path(row, names)?;
        let name = self.names[name as usize].counts_as;
        let facts = &mut self.names[name as usize];
        if !facts.has_table {
            facts.has_table = facts.open_elements > 0 || facts.repeats_in(&self.open);
        }
        facts.open_elements += 1;
        if let Some(parent) = self.open.last_mut() {
            parent.has_children = true;
        }
        self.leaf_text.clear();
        let (text_bytes, has_attributes, has_children, has_words, nil) = Default::default();
        let (order, max, bytes_before) = (row.order, row.maxorder, self.bytes);
        self.open.push(OpenElement {
            order,
            max,
            path,
            name,
            bytes_before,
            text_bytes,
            has_attributes,
            has_children,
            has_words,
            nil,
        });
        self.bytes += MARKUP_BYTES;
        let prefix = self.prefix(row.prefix);
        self.spool
            .push(Record { kind: row.kind, is_id: false, label: path, prefix, extent: order.0 as u64 }, "")?;
        Ok(())
    }

    fn attribute(&mut self, row: &NodeRow<'_>, names: Names<'_>) -> Result<()> {
        let (path, name) = self.path(row, names)?;
        let content = &mut self.paths[path as usize].content;
        content.nodes += 1;
        content.values.add(row.value);
        content.longest_value = content.longest_value.max(row.value.len());
        if self.names[name as usize].is_nil_attribute {
            match (nil::truth(row.value), self.open.last_mut()) {
                (Some(is_nil), Some(element)) => element.nil = is_nil.then_some(path),
                _ => content.has_leaf_text = true,
            }
        } else if let Some(element) = self.open.last_mut() {
            element.has_attributes = true;
        }
        self.bytes += MARKUP_BYTES;
        let prefix = self.prefix(row.prefix);
        self.spool_text(row.kind, path, prefix, row.value)
    }

    #[inline]
    fn text(&mut self, text: &str) {
        let Some(element) = self.open.last_mut() else { return };
        element.has_words = element.has_words || !text.bytes().all(|byte| is_blank(byte.into()));
        element.text_bytes += text.len();
        if !element.has_children
            && element.has_words
            && self.paths[element.path as usize].content.values.wants_more()
        {
            self.leaf_text.push_str(text);
        }
    }

    #[inline]
    fn close_before(&mut self, next: Order) {
        while let Some(element) = self.open.pop_if(|element| element.max < next) {
            self.names[element.name as usize].open_elements -= 1;
            let (content, bytes) =
                (&mut self.paths[element.path as usize].content, self.bytes - element.bytes_before);
            content.nodes += 1;
            content.is_ever_bare |= !element.has_attributes;
            content.total_bytes += bytes;
            content.largest_bytes = content.largest_bytes.max(bytes);
            if element.has_children {
                content.has_children = true;
                content.is_mixed |= element.has_words;
            } else if element.has_words || element.nil.is_none() {
                content.has_leaf_text |= element.text_bytes > 0;
                content.has_leaf_words |= element.has_words;
                content.longest_value = content.longest_value.max(element.text_bytes);
                content.values.add(&self.leaf_text);
            }
            if let Some(nil) = element.nil.filter(|_| element.has_children || element.has_words) {
                self.paths[nil as usize].content.has_leaf_text = true;
            }
        }
    }
}

impl NameFacts {
    /// Notes a child of this name in the innermost open element. Returns whether it has had one, or there is none.
    fn repeats_in(&mut self, open: &[OpenElement]) -> bool {
        let Some(parent) = open.last() else { return true };
        let has_ended =
            |order: &mut Order| open.binary_search_by_key(order, |element| element.order).is_err();
        while self.open_parents.pop_if(has_ended).is_some() {}
        let repeats = self.open_parents.last() == Some(&parent.order);
        self.open_parents.push(parent.order);
        repeats
    }
}

impl Content {
    pub(super) fn merge(&mut self, other: &Self) {
        self.nodes += other.nodes;
        self.has_children |= other.has_children;
        self.has_leaf_text |= other.has_leaf_text;
        self.has_leaf_words |= other.has_leaf_words;
        self.is_mixed |= other.is_mixed;
        self.is_ever_bare |= other.is_ever_bare;
        self.values.merge(&other.values);
        self.longest_value = self.longest_value.max(other.longest_value);
        self.largest_bytes = self.largest_bytes.max(other.largest_bytes);
        self.total_bytes += other.total_bytes;
    }
}

impl SubtreeSink for Survey {
    fn start(&mut self, surroundings: &Surroundings<'_>) -> Result<()> {
        self.finish();
        let Surroundings { document, path, in_scope } = *surroundings;
        let known = self.anchor_indexes.get(&path).copied();
        self.anchor = known.unwrap_or_else(|| self.add_path(Step::Anchor(path), 0));
        self.anchor_indexes.insert(path, self.anchor);
        let is_new = self.document.as_deref() != Some(document);
        self.spool_text(NodeKind::Document, self.anchor, is_new.into(), if is_new { document } else { "" })?;
        if is_new {
            self.document = Some(document.to_owned());
        }
        for (prefix, uri) in in_scope.iter().filter(|(prefix, _)| prefix != "xml") {
            let prefix = self.prefix(prefix);
            self.spool_text(NodeKind::Namespace, self.anchor, prefix, uri)?;
        }
        Ok(())
    }

    fn row(&mut self, row: &NodeRow<'_>, names: Names<'_>) -> Result<()> {
        self.close_before(row.order);
        let parent = match (row.kind, self.open.last()) {
            (NodeKind::Element, _) => return self.start_element(row, names),
            (_, None) => return Ok(()),
            (_, Some(parent)) => parent.path,
        };
        let prefix = match row.kind {
            NodeKind::Attribute => return self.attribute(row, names),
            NodeKind::Namespace => self.prefix(row.prefix),
            NodeKind::ProcessingInstruction => self.name(row.name, names)?,
            _ => 0,
        };
        if row.kind == NodeKind::Text {
            self.text(row.value);
        }
        self.spool_text(row.kind, parent, prefix, row.value)
    }

    fn extend(&mut self, element: Order, max: Order) {
        if let Ok(index) = self.open.binary_search_by_key(&element, |element| element.order) {
            self.open[index].max = max;
        }
    }
}
