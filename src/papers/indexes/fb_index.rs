//! The F&B index of Kaushik et al., "Covering Indexes for Branching Path Queries".
//!
//! Two nodes share a class when no twig tells them apart. In a tree that takes two passes: bottom up, a
//! node's *shape* is its tag and the set of its children's shapes; top down, its class is its shape and its
//! parent's class.

use rustc_hash::FxHashMap;

use super::{IndexTree, Tag, TreeRow};
use crate::Order;

pub(crate) struct FbIndex {
    /// The classes. Their keys are the classes' numbers.
    pub tree: IndexTree,
    /// For each path, by its key in the 1-index, the `start` of every class that it is split into.
    classes: FxHashMap<u32, Vec<u32>>,
}

impl FbIndex {
    pub fn classes_of(&self, path: u32) -> &[u32] {
        self.classes.get(&path).map_or(&[], Vec::as_slice)
    }
}

struct Member {
    order: Order,
    path: u32,
    /// The number of its ancestors.
    level: u32,
    shape: u32,
}

#[derive(Default)]
pub(crate) struct FbIndexBuilder {
    members: Vec<Member>,
    /// The unfinished nodes: place in `members`, tag, and where their children begin in `finished`.
    open: Vec<(usize, Tag, usize)>,
    finished: Vec<u32>,
    shapes: FxHashMap<(Tag, Vec<u32>), u32>,
    shape_tags: Vec<Tag>,
}

impl FbIndexBuilder {
    /// Adds the next node in document order.
    pub fn push(&mut self, order: Order, depth: u32, tag: Tag, path: u32) {
        self.close_to(depth as usize);
        self.members.push(Member { order, path, level: self.open.len() as u32, shape: 0 });
        self.open.push((self.members.len() - 1, tag, self.finished.len()));
    }

    fn close_to(&mut self, depth: usize) {
        while self.open.len() > depth
            && let Some((member, tag, first_child)) = self.open.pop()
        {
            let mut children = self.finished.split_off(first_child);
            children.sort_unstable();
            children.dedup();
            let shape = *self.shapes.entry((tag, children)).or_insert_with(|| {
                self.shape_tags.push(tag);
                self.shape_tags.len() as u32 - 1
            });
            self.members[member].shape = shape;
            self.finished.push(shape);
        }
    }

    /// The index, and every node as `(class, order)`, sorted.
    pub fn finish(mut self) -> (FbIndex, Vec<(u32, Order)>) {
        self.close_to(0);
        let mut keys: FxHashMap<(u32, u32), u32> = FxHashMap::default();
        let (mut rows, mut paths, mut lineage) = (Vec::new(), Vec::new(), Vec::new());
        let mut extents = Vec::with_capacity(self.members.len());
        for member in self.members {
            lineage.truncate(member.level as usize);
            let parent = lineage.last().copied().unwrap_or(0);
            let key = *keys.entry((parent, member.shape)).or_insert_with(|| {
                let key = rows.len() as u32 + 1;
                rows.push(TreeRow { key, parent, tag: self.shape_tags[member.shape as usize], elements: 0 });
                paths.push(member.path);
                key
            });
            rows[key as usize - 1].elements += 1;
            lineage.push(key);
            extents.push((key, member.order));
        }
        extents.sort_unstable();
        let tree = IndexTree::new(rows);
        let mut classes: FxHashMap<u32, Vec<u32>> = FxHashMap::default();
        for start in 1..=tree.len() {
            classes.entry(paths[tree.node(start).key as usize - 1]).or_default().push(start);
        }
        (FbIndex { tree, classes }, extents)
    }
}
