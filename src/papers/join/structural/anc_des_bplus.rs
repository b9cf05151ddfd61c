use super::Stack;
use crate::Order;
use crate::join::cursor::List;
use crate::join::{Axis, SeekCursor, Stats};

/// Anc_Des_B+, of Chien et al., "Efficient Structural Joins on Indexed XML Documents".
///
/// It is Stack-Tree-Desc with two skips, each a seek in a B+-tree of nodes: past everything inside an
/// ancestor that ends before the current descendant, and, when no ancestor is open, to the first descendant
/// after the next ancestor's start. A seek costs more than a step, so it wins where few nodes join.
///
/// Both lists are in document order. Pairs come in the order of their descendants.
pub fn anc_des_bplus<E>(
    ancestors: impl SeekCursor<Error = E>,
    descendants: impl SeekCursor<Error = E>,
    axis: Axis,
    mut emit: impl FnMut(Order, Order) -> Result<(), E>,
) -> Result<Stats, E> {
    let mut stats = Stats::default();
    let mut ancestors = List::open(ancestors, &mut stats)?;
    let mut descendants = List::open(descendants, &mut stats)?;
    let mut stack = Stack::default();
    while let Some(descendant) = descendants.head {
        if let Some(closed) = stack.close_before(&descendant, &mut stats)
            && ancestors.head_if(&mut stats, |node| node.order <= closed.maxorder).is_some()
        {
            ancestors.seek_after(closed.maxorder, &mut stats)?;
        }
        while let Some(ancestor) = ancestors.head_if(&mut stats, |node| node.order < descendant.order) {
            if stats.compared(ancestor.maxorder < descendant.order) {
                ancestors.seek_after(ancestor.maxorder, &mut stats)?;
            } else {
                stack.push(ancestor, &mut stats);
                ancestors.advance(&mut stats)?;
            }
        }
        if stack.is_empty() {
            let Some(next) = ancestors.head else { break };
            descendants.seek_after(next.order, &mut stats)?;
        } else {
            stack.output(&descendant, axis, &mut stats, &mut emit)?;
            descendants.advance(&mut stats)?;
        }
    }
    Ok(stats)
}
