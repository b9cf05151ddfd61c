use super::Stack;
use crate::Order;
use crate::join::cursor::List;
use crate::join::{Axis, Node, SeekCursor, SegmentIndex, Stats};

/// CS-BP-SJ, of Fan et al., "A Structural Join Based on Containment Segment Indexed by B+-Tree".
///
/// It is Stack-Tree-Desc with jumps through a B+-tree of containment segments, which is smaller than one of
/// nodes. Each side is a list in document order with the index of its segments. Pairs come in the order of
/// their descendants.
///
/// It departs from the printed text twice. With an empty stack, the text jumps to the first segment after the
/// next ancestor's *end*, which loses that ancestor's descendants; this goes to the first node after its
/// *start*. And the text jumps after every pop; this does so only if the jump would move the cursor.
pub fn cs_bp_sj<E>(
    ancestors: (impl SeekCursor<Error = E>, impl SegmentIndex<Error = E>),
    descendants: (impl SeekCursor<Error = E>, impl SegmentIndex<Error = E>),
    axis: Axis,
    mut emit: impl FnMut(Order, Order) -> Result<(), E>,
) -> Result<Stats, E> {
    let mut stats = Stats::default();
    let mut ancestors = Segmented::open(ancestors, &mut stats)?;
    let mut descendants = Segmented::open(descendants, &mut stats)?;
    let mut stack = Stack::default();
    while let Some(descendant) = descendants.nodes.head {
        if let Some(closed) = stack.close_before(&descendant, &mut stats)
            && ancestors.nodes.head_if(&mut stats, |node| node.order <= closed.maxorder).is_some()
        {
            ancestors.jump_past(&closed, &mut stats)?;
        }
        while let Some(ancestor) = ancestors.nodes.head_if(&mut stats, |node| node.order < descendant.order) {
            if stats.compared(ancestor.maxorder < descendant.order) {
                ancestors.jump_past(&ancestor, &mut stats)?;
            } else {
                stack.push(ancestor, &mut stats);
                ancestors.advance(&mut stats)?;
            }
        }
        if stack.is_empty() {
            let Some(next) = ancestors.nodes.head else { break };
            descendants.jump_after(next.order, &mut stats)?;
        } else {
            stack.output(&descendant, axis, &mut stats, &mut emit)?;
            descendants.advance(&mut stats)?;
        }
    }
    Ok(stats)
}

struct Segmented<C, S> {
    nodes: List<C>,
    segments: S,
    /// The current node came from a segment's pointer, and the cursor has yet to follow. It follows only when
    /// the join steps on, so a run of jumps touches nothing but the tree of segments.
    jumped: bool,
}

impl<E, C: SeekCursor<Error = E>, S: SegmentIndex<Error = E>> Segmented<C, S> {
    fn open((cursor, segments): (C, S), stats: &mut Stats) -> Result<Self, E> {
        Ok(Self { nodes: List::open(cursor, stats)?, segments, jumped: false })
    }

    fn advance(&mut self, stats: &mut Stats) -> Result<(), E> {
        match self.nodes.head {
            Some(head) if std::mem::take(&mut self.jumped) => self.nodes.seek_after(head.order, stats),
            _ => self.nodes.advance(stats),
        }
    }

    /// Moves past `node`, which is in this list, and all inside it. What follows always starts a segment.
    fn jump_past(&mut self, node: &Node, stats: &mut Stats) -> Result<(), E> {
        let segment = self.segments.first_starting_after(node.maxorder)?;
        self.land_on(segment.map(|segment| segment.first), stats);
        Ok(())
    }

    /// Moves to the first node after `order`, which can be in the middle of a segment: `<b><a><b/></a></b>`.
    fn jump_after(&mut self, order: Order, stats: &mut Stats) -> Result<(), E> {
        let segment = self.segments.first_ending_after(order)?;
        self.land_on(segment.map(|segment| segment.first), stats);
        if self.nodes.head_if(stats, |first| first.order <= order).is_some() {
            self.jumped = false;
            self.nodes.seek_after(order, stats)?;
        }
        Ok(())
    }

    fn land_on(&mut self, first: Option<Node>, stats: &mut Stats) {
        stats.seeks += 1;
        stats.rows_read += u64::from(first.is_some());
        self.nodes.head = first;
        self.jumped = true;
    }
}
