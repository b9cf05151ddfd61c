use crate::Order;
use crate::join::cursor::List;
use crate::join::{Axis, Cursor, Node, Stats};

/// The parent/child join that Wang and Xie start from, in "Research and Improve for the Parent/Child
/// Structural Join Algorithm".
///
/// It queues the candidate children below an outermost parent, then matches that parent and each one nested
/// in it against the queue. A parent with none nested in it needs no queue. At worst the queue holds every
/// child.
///
/// Both lists are in document order. Pairs come in the order of their parents.
///
/// The text's step 2 skips to the first candidate one level below the parent, which loses the children of
/// nested parents before it. This skips only what precedes the parent.
pub fn queue_children<E>(
    parents: impl Cursor<Error = E>,
    children: impl Cursor<Error = E>,
    mut emit: impl FnMut(Order, Order) -> Result<(), E>,
) -> Result<Stats, E> {
    let mut stats = Stats::default();
    let mut parents = List::open(parents, &mut stats)?;
    let mut children = List::open(children, &mut stats)?;
    let mut queue: Vec<Node> = Vec::new();
    let mut output = |parent: &Node, child: &Node, stats: &mut Stats| {
        if !stats.compared(Axis::Child.admits(parent, child)) {
            return Ok(());
        }
        stats.results += 1;
        emit(parent.order, child.order)
    };
    while let (Some(outermost), Some(_)) = (parents.head, children.head) {
        let inside = |node: &Node| node.order <= outermost.maxorder;
        parents.advance(&mut stats)?;
        let has_nested = parents.head_if(&mut stats, inside).is_some();
        children.skip_while(&mut stats, |node| node.order <= outermost.order)?;
        queue.clear();
        while let Some(child) = children.head_if(&mut stats, inside) {
            output(&outermost, &child, &mut stats)?;
            if has_nested {
                queue.push(child);
            }
            children.advance(&mut stats)?;
        }
        stats.holding(queue.len());
        let mut waiting = queue.as_slice();
        while let Some(parent) = parents.head_if(&mut stats, inside) {
            let passed = waiting.iter().take_while(|node| stats.compared(node.order <= parent.order)).count();
            waiting = &waiting[passed..];
            for child in waiting {
                if stats.compared(child.order > parent.maxorder) {
                    break;
                }
                output(&parent, child, &mut stats)?;
            }
            parents.advance(&mut stats)?;
        }
    }
    Ok(stats)
}
