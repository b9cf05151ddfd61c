use super::Stack;
use crate::Order;
use crate::join::cursor::List;
use crate::join::{Axis, Cursor, Stats};

/// Stack-Tree-Desc, of Al-Khalifa et al., "Structural Joins: A Primitive for Efficient XML Query Pattern
/// Matching".
///
/// It merges the lists, keeping the open ancestors on a stack. It reads each list once and skips nothing,
/// so its time is linear in its input and output.
///
/// Both lists are in document order. Pairs come in the order of their descendants.
pub fn stack_tree_desc<E>(
    ancestors: impl Cursor<Error = E>,
    descendants: impl Cursor<Error = E>,
    axis: Axis,
    mut emit: impl FnMut(Order, Order) -> Result<(), E>,
) -> Result<Stats, E> {
    let mut stats = Stats::default();
    let mut ancestors = List::open(ancestors, &mut stats)?;
    let mut descendants = List::open(descendants, &mut stats)?;
    let mut stack = Stack::default();
    while let Some(descendant) = descendants.head {
        while let Some(ancestor) = ancestors.head_if(&mut stats, |node| node.order < descendant.order) {
            stack.close_before(&ancestor, &mut stats);
            stack.push(ancestor, &mut stats);
            ancestors.advance(&mut stats)?;
        }
        stack.close_before(&descendant, &mut stats);
        if stack.is_empty() && ancestors.head.is_none() {
            break;
        }
        stack.output(&descendant, axis, &mut stats, &mut emit)?;
        descendants.advance(&mut stats)?;
    }
    Ok(stats)
}
