use crate::Order;
use crate::join::cursor::List;
use crate::join::{Cursor, Node, Stats};

/// Broad-Tree-Children, of Wang and Xie, "Research and Improve for the Parent/Child Structural Join
/// Algorithm".
///
/// In breadth-first order a parent's children are adjacent, and follow those of the parent before. So each
/// scan starts where the last one ended: one pass over each list, and no queue.
///
/// Both lists are in the order of `(docID, gdorder)`. Pairs come in that order too.
///
/// The printed line 3 skips every candidate that is not one level below the parent, so that a childless
/// parent eats the children of later ones: `<a><a><b/></a></a>`. This skips only what precedes the parent's
/// children.
pub fn broad_tree_children<E>(
    parents: impl Cursor<Error = E>,
    children: impl Cursor<Error = E>,
    mut emit: impl FnMut(Order, Order) -> Result<(), E>,
) -> Result<Stats, E> {
    let mut stats = Stats::default();
    let mut parents = List::open(parents, &mut stats)?;
    let mut children = List::open(children, &mut stats)?;
    let place = |node: &Node| (node.doc, u64::from(node.depth), node.order);
    while let (Some(parent), Some(_)) = (parents.head, children.head) {
        let level_below = |order| (parent.doc, u64::from(parent.depth) + 1, order);
        children.skip_while(&mut stats, |node| place(node) <= level_below(parent.order))?;
        while let Some(child) =
            children.head_if(&mut stats, |node| place(node) <= level_below(parent.maxorder))
        {
            stats.results += 1;
            emit(parent.order, child.order)?;
            children.advance(&mut stats)?;
        }
        parents.advance(&mut stats)?;
    }
    Ok(stats)
}
