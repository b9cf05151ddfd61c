//! A tree of index nodes, numbered for containment tests. The 1-index and the F&B index both are one.

use rustc_hash::FxHashMap;

use crate::model::NameId;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Tag {
    pub name: NameId,
    pub is_attribute: bool,
}

/// An index node before numbering.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TreeRow {
    /// A path's or class's number, from 1.
    pub key: u32,
    /// The parent's key, or 0 for the document node.
    pub parent: u32,
    pub tag: Tag,
    pub elements: u64,
}

/// The F-Index paper's `(start, end, level, parentStart)`. `start` is the node's place in the tree's
/// preorder.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct IndexNode {
    /// The `start` of the last node below, or the node's own.
    pub end: u32,
    pub level: u32,
    pub parent: u32,
    pub tag: Tag,
    pub key: u32,
    /// How many elements the node stands for.
    pub elements: u64,
}

pub(crate) struct IndexTree {
    nodes: Vec<IndexNode>,
    lists: FxHashMap<Tag, Vec<u32>>,
    /// What `*` matches.
    element_nodes: Vec<u32>,
}

impl IndexTree {
    /// The document node, at level 0 above every root element. It is in no list.
    pub const DOCUMENT: u32 = 0;

    /// Numbers `rows`, which have distinct keys. A row that does not lead up to the document node is left
    /// out.
    pub fn new(mut rows: Vec<TreeRow>) -> Self {
        rows.sort_unstable_by_key(|row| (row.parent, row.key));
        let children = |key| {
            let first = rows.partition_point(|row| row.parent < key);
            rows[first..].iter().take_while(move |row| row.parent == key && row.key != 0)
        };
        let mut tree = Self {
            nodes: vec![IndexNode::default()],
            lists: FxHashMap::default(),
            element_nodes: Vec::new(),
        };
        let mut open = vec![(Self::DOCUMENT, children(0))];
        while let Some((parent, unvisited)) = open.last_mut() {
            let (parent, start) = (*parent, tree.nodes.len() as u32);
            let Some(&TreeRow { key, tag, elements, .. }) = unvisited.next() else {
                tree.nodes[parent as usize].end = start - 1;
                open.pop();
                continue;
            };
            tree.nodes.push(IndexNode { end: start, level: open.len() as u32, parent, tag, key, elements });
            tree.lists.entry(tag).or_default().push(start);
            if !tag.is_attribute {
                tree.element_nodes.push(start);
            }
            open.push((start, children(key)));
        }
        tree
    }

    /// The number of nodes, without the document node.
    pub fn len(&self) -> u32 {
        self.nodes.len() as u32 - 1
    }

    pub fn node(&self, start: u32) -> &IndexNode {
        &self.nodes[start as usize]
    }

    /// The nodes of a tag, or of all elements for `None`, in `start` order.
    pub fn list(&self, tag: Option<Tag>) -> &[u32] {
        tag.map_or(&self.element_nodes, |tag| self.lists.get(&tag).map_or(&[], Vec::as_slice))
    }

    /// The nodes above `start`, nearest first, without the document node.
    pub fn ancestors(&self, start: u32) -> impl Iterator<Item = u32> {
        let up = |&start: &u32| Some(self.node(start).parent).filter(|&parent| parent != Self::DOCUMENT);
        std::iter::successors(up(&start), up)
    }
}
