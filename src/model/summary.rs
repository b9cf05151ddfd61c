//! Names, paths, and the path summary.

use super::ids::NodeKind;
use super::sizes::Sizes;
use super::{NameId, PathId};
use crate::{Error, Result};

#[derive(Debug)]
pub(crate) struct ExpandedName {
    pub uri: String,
    pub local: String,
}

/// A row of `path`, with its name.
#[derive(Clone, Debug)]
pub(crate) struct PathRow {
    pub id: PathId,
    pub parent: PathId,
    pub kind: NodeKind,
    pub count: u64,
    pub uri: String,
    pub local: String,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SummaryPath {
    pub parent: PathId,
    pub name: NameId,
    pub kind: NodeKind,
    pub count: u64,
    /// Some element on the path has a child element.
    pub has_elements: bool,
    /// These link the child paths in a list. The document node's path, which is no child, ends it.
    first_child: PathId,
    next_sibling: PathId,
}

/// The table `path` in memory, indexed by `pathID`, so a path comes after its parent. The first is the
/// document node's, and an id that is not in use has no nodes and no children.
#[derive(Debug)]
pub(crate) struct PathSummary {
    pub paths: Vec<SummaryPath>,
}

impl PathSummary {
    /// An empty summary with room for the ids up to `last`. `None` if that is too many to be worth using.
    pub(crate) fn up_to(last: PathId, sizes: &Sizes) -> Option<Self> {
        let (parent, name, kind) = (PathId::DOCUMENT, NameId(0), NodeKind::Document);
        let (first_child, next_sibling) = (PathId::DOCUMENT, PathId::DOCUMENT);
        let unused =
            SummaryPath { parent, name, kind, count: 0, has_elements: false, first_child, next_sibling };
        (last.0 <= sizes.summary_paths).then(|| Self { paths: vec![unused; last.0 as usize + 1] })
    }

    pub(crate) fn add(
        &mut self,
        id: PathId,
        (parent, name, kind): (PathId, NameId, NodeKind),
        count: u64,
    ) -> Result<()> {
        let Some(path) = self.paths.get_mut(id.0 as usize).filter(|_| parent < id) else {
            return Err(Error::Damaged(format!("path {id} does not come after its parent")));
        };
        *path = SummaryPath { parent, name, kind, count, ..*path };
        let parent = &mut self.paths[parent.0 as usize];
        parent.has_elements |= kind == NodeKind::Element;
        self.paths[id.0 as usize].next_sibling = std::mem::replace(&mut parent.first_child, id);
        Ok(())
    }

    /// The indexes of a path's child paths, in no particular order.
    #[inline]
    pub(crate) fn children(&self, path: usize) -> impl Iterator<Item = usize> {
        let index = |id: PathId| (id != PathId::DOCUMENT).then_some(id.0 as usize);
        std::iter::successors(index(self.paths[path].first_child), move |&child| {
            index(self.paths[child].next_sibling)
        })
    }
}
