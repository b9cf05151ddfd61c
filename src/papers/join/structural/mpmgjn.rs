use crate::Order;
use crate::join::cursor::List;
use crate::join::{Axis, Cursor, SeekCursor, Stats};

/// MPMGJN, the multi-predicate merge join of Zhang et al., "On Supporting Containment Queries in Relational
/// Database Management Systems".
///
/// It scans each ancestor's range of the descendants, and goes back for an ancestor nested in the one before.
/// It holds nothing in memory, but reads a descendant once for each of its ancestors, on either axis.
///
/// Both lists are in document order. Pairs come in the order of their ancestors.
pub fn mpmgjn<E>(
    ancestors: impl Cursor<Error = E>,
    descendants: impl SeekCursor<Error = E>,
    axis: Axis,
    mut emit: impl FnMut(Order, Order) -> Result<(), E>,
) -> Result<Stats, E> {
    let mut stats = Stats::default();
    let mut ancestors = List::open(ancestors, &mut stats)?;
    let mut descendants = List::open(descendants, &mut stats)?;
    let mut last_scanned = None;
    while let Some(ancestor) = ancestors.head {
        if last_scanned.is_some_and(|last| stats.compared(last > ancestor.order)) {
            descendants.seek_after(ancestor.order, &mut stats)?;
            last_scanned = None;
        }
        descendants.skip_while(&mut stats, |node| node.order <= ancestor.order)?;
        if descendants.head.is_none() {
            break;
        }
        while let Some(descendant) = descendants.head_if(&mut stats, |node| node.order <= ancestor.maxorder) {
            if axis.admits(&ancestor, &descendant) {
                stats.results += 1;
                emit(ancestor.order, descendant.order)?;
            }
            last_scanned = Some(descendant.order);
            descendants.advance(&mut stats)?;
        }
        ancestors.advance(&mut stats)?;
    }
    Ok(stats)
}
