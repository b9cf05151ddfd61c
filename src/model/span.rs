//! Ranges of numbers, and lists of them.

use crate::Order;

/// The first and the last number of a range.
pub(crate) type Span = (Order, Order);

/// The same numbers, as ranges that ascend and do not touch.
pub(crate) fn merge_spans(mut spans: Vec<Span>) -> Vec<Span> {
    spans.sort();
    spans.dedup_by(|next, kept| {
        let touches = next.0.0 <= kept.1.0.saturating_add(1);
        if touches {
            kept.1 = kept.1.max(next.1);
        }
        touches
    });
    spans
}

/// The numbers that are in both lists. Each ascends and is disjoint, as is the result.
pub(crate) fn common_spans(mut left: &[Span], mut right: &[Span]) -> Vec<Span> {
    let mut common = Vec::new();
    while let (Some(one), Some(other)) = (left.first(), right.first()) {
        common.extend(Some((one.0.max(other.0), one.1.min(other.1))).filter(|(first, last)| first <= last));
        if one.1 < other.1 { left = &left[1..] } else { right = &right[1..] }
    }
    common
}
