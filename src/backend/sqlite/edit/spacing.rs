//! Which numbers a run of items gets, and when a run is too crowded to take more.
//!
//! This is list labelling with density thresholds, as in Itai, Konheim and Rodeh's sparse tables: the
//! longer a run, the more room for each item it must have to be spread out. Every part of it then has
//! room to spare by its own, lower, threshold, and many inserts pass before it is spread again.

use std::ops::Range;

use super::Position;

/// Wider gaps than this are left as they are, and not imitated.
const WIDEST: u32 = 4096;

/// The thresholds of one document.
#[derive(Clone, Copy)]
pub(super) struct Spacing {
    pub gap: i64,
    /// The room for each item that the longest run needs. The document can grow by the same factor.
    most_room: f64,
    most_items: f64,
}

/// Items spaced evenly after `low`, but for one wider gap.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    low: i64,
    width: i64,
    items: usize,
    /// The gap before this item is wider by `reserve`.
    hot: usize,
    reserve: i64,
}

impl Layout {
    pub(super) fn at(&self, index: usize) -> i64 {
        let even = (index as i128 + 1) * i128::from(self.width) / (self.items as i128 + 1);
        self.low + even as i64 + if index >= self.hot { self.reserve } else { 0 }
    }
}

/// Where the same insert, made again, would put its items.
fn hot(new: Range<usize>, position: Position) -> usize {
    match position {
        Position::First | Position::After => new.start,
        Position::Last | Position::Before => new.end,
    }
}

impl Spacing {
    /// For a document that was numbered with `gap`, in a range of `width` numbers.
    pub(super) fn new(gap: u32, width: i64) -> Self {
        let gap = gap.clamp(2, WIDEST);
        let most_room = f64::from(gap).sqrt();
        Self { gap: gap.into(), most_room, most_items: (width as f64 / most_room).max(16.0) }
    }

    /// Fits new items strictly between two numbers, using at most half the room if it can.
    pub(super) fn fit(self, (low, high): (i64, i64), items: usize, position: Position) -> Option<Layout> {
        let (room, least) = (high - low, items as i64 + 1);
        let width = (room / 2).clamp(least, least * self.gap);
        (width <= room).then(|| Layout {
            low,
            width,
            items,
            hot: hot(0..items, position),
            reserve: room - width,
        })
    }

    /// Spreads items, some of them `new`, strictly between two numbers, unless they would be crowded.
    /// Half of the room beyond the threshold is kept for the next insert at the same place.
    pub(super) fn spread(
        self,
        (low, high): (i64, i64),
        items: usize,
        new: Range<usize>,
        position: Position,
    ) -> Option<Layout> {
        let steps = items as f64 + 1.0;
        let needed = (steps * self.most_room.powf(steps.log(self.most_items).min(1.0))).ceil() as i64;
        let (room, hot) = (high - low, hot(new, position));
        let reserve = (room - needed) / 2;
        (needed <= room).then_some(Layout { low, width: room - reserve, items, hot, reserve })
    }
}
