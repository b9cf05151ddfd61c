//! The F-Index of Zhou, Meng, Jiang and Xie, "F-Index: A Flattened Structural Index for Speeding up Twig
//! Query Processing": for each pair of tags (A, B), the 1-index nodes of tag A that have a B below them.

use rustc_hash::FxHashMap;

use super::{IndexTree, Tag};

/// What one 1-index node reaches of one tag.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub ancestor: u32,
    /// A 1-index node has at most one child of a tag.
    pub child: Option<u32>,
    /// The place of the first descendant in its tag's list. The others follow it there.
    pub first_descendant: u32,
    pub descendants: u32,
}

/// The links of one pair of tags, in the order of their ancestors: the paper's chain `pD`.
#[derive(Default)]
struct Chains {
    links: Vec<Link>,
    /// The places of the links that have a child: the chain `pC`.
    with_child: Vec<u32>,
}

pub(crate) struct FIndex {
    chains: FxHashMap<(Tag, Tag), Chains>,
}

impl FIndex {
    /// Builds the index bottom up, in time proportional to its links.
    pub fn new(tree: &IndexTree) -> Self {
        let mut chains: FxHashMap<(Tag, Tag), Chains> = FxHashMap::default();
        let mut unplaced: FxHashMap<Tag, u32> = FxHashMap::default();
        // By level: what the subtrees finished so far add to the unfinished node there.
        let mut reached: Vec<FxHashMap<Tag, Link>> = Vec::new();
        for start in (1..=tree.len()).rev() {
            let node = tree.node(start);
            let level = node.level as usize;
            reached.resize_with(reached.len().max(level + 1), FxHashMap::default);
            let below = std::mem::take(&mut reached[level]);
            // In reverse preorder, whatever is added last comes first in its tag's list.
            let mut tell_parent = |tag, first_descendant, descendants, child: Option<u32>| {
                let blank = Link { ancestor: node.parent, child, first_descendant, descendants: 0 };
                let link = reached[level - 1].entry(tag).or_insert(blank);
                link.child = link.child.or(child);
                link.first_descendant = first_descendant;
                link.descendants += descendants;
            };
            for (tag, link) in below {
                tell_parent(tag, link.first_descendant, link.descendants, None);
                chains.entry((node.tag, tag)).or_default().links.push(link);
            }
            let place = unplaced.entry(node.tag).or_insert_with(|| tree.list(Some(node.tag)).len() as u32);
            *place -= 1;
            tell_parent(node.tag, *place, 1, Some(start));
        }
        for Chains { links, with_child } in chains.values_mut() {
            links.reverse();
            with_child
                .extend((0..).zip(&*links).filter(|(_, link)| link.child.is_some()).map(|(place, _)| place));
        }
        Self { chains }
    }

    #[cfg(feature = "experiment")]
    pub fn link_count(&self) -> u64 {
        self.chains.values().map(|chains| chains.links.len() as u64).sum()
    }

    /// The links from tag `upper` to tag `lower` in the order of their ancestors: all, or those with a child.
    pub fn chain(&self, upper: Tag, lower: Tag, with_child: bool) -> impl Iterator<Item = Link> {
        let chains = self.chains.get(&(upper, lower));
        (0..).map_while(move |index| {
            let chains = chains?;
            let place = if with_child { *chains.with_child.get(index)? as usize } else { index };
            chains.links.get(place).copied()
        })
    }
}
