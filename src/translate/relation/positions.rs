//! Document order, and positions in it: `ORDER BY` with `LIMIT`, grouping, or `row_number()`.

use super::{SqlContext, SqlNodes};
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::sql::*;
use crate::xpath::plan::Window;

/// Among which nodes of a set a position is counted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Numbering {
    /// Among all of them, in document order or against it.
    Whole { reverse: bool },
    /// Among those with the same parent.
    Siblings,
    /// Each node is the first and the last.
    Alone,
}

pub(crate) fn document_order(sql: &Builder, set: &SqlNodes, descending: bool) -> Vec<SortKey> {
    let mut keys = vec![set.sortable_order(sql)];
    if set.node.kinds.meets(Kinds::NAMESPACE) {
        // An element comes before its namespace nodes, which share its number.
        keys.extend([set.node.prefix.clone().not_null(), (sql.dialect.bytewise)(set.node.prefix.clone())]);
    }
    keys.into_iter().map(|expr| SortKey { expr, descending }).collect()
}

/// Keeps the nodes whose positions lie in the window.
pub(crate) fn in_window(sql: &mut Builder, mut set: SqlNodes, window: Window, among: Numbering) -> SqlNodes {
    let Window { from_end, skip, take } = window;
    match among {
        Numbering::Alone => {
            set.filter.extend((skip > 0 || take == Some(0)).then(|| word("FALSE")));
            SqlNodes { is_start: false, ..set }
        }
        Numbering::Whole { reverse } => limit(sql, set, window, reverse != from_end),
        Numbering::Siblings if (skip, take) == (0, Some(1)) && !set.node.kinds.meets(Kinds::NAMESPACE) => {
            end_of_siblings(sql, set, from_end)
        }
        Numbering::Siblings => {
            let (mut set, SqlContext { position, .. }) = numbered(sql, set, among, from_end);
            let bound = |count: u64| Expr::Integer(count.try_into().unwrap_or(i64::MAX));
            set.filter.extend((skip > 0).then(|| position.clone().compare(">", bound(skip))));
            set.filter.extend(take.map(|take| position.compare("<=", bound(skip + take))));
            set
        }
    }
}

/// The first node in document order.
pub(crate) fn first(sql: &mut Builder, set: SqlNodes) -> SqlNodes {
    if set.single { set } else { limit(sql, set, Window::FIRST, false) }
}

/// A window on the whole set. An index that is in document order is read only as far as needed.
fn limit(sql: &mut Builder, mut set: SqlNodes, window: Window, descending: bool) -> SqlNodes {
    let mut order_by = document_order(sql, &set, descending);
    if let [Join { source: FromItem::Derived(Placement::Named, union), .. }] = set.from.as_mut_slice()
        && union.selects.len() > 1
        && union.compound == Compound::UnionAll
        && order_by.len() == 1
    {
        // With its own ORDER BY, the union merges its terms row by row and can stop early. A second
        // sort around it would read all the rows.
        union.order_by = vec![SortKey { expr: word(ORDER), descending }];
        if sql.dialect.sorts_sorted_input {
            order_by.clear();
        }
    }
    let rows =
        SqlQuery { order_by, limit: window.take, offset: window.skip, ..SqlQuery::fenced(set.take_rows()) };
    if window.take.is_some_and(|take| take <= 1) {
        (set.single, set.flat) = (true, true);
    }
    set.resume(sql, "taken", rows)
}

/// The first or last of each parent's nodes. Grouping is faster than numbering them all.
fn end_of_siblings(sql: &mut Builder, set: SqlNodes, last: bool) -> SqlNodes {
    let mut set = set.fenced(sql);
    let node = set.node.clone();
    let end = form(if last { "max({0})" } else { "min({0})" }, [node.order]);
    let columns = vec![SelectItem::optional("docID", node.doc.clone()), SelectItem::new(ORDER, end)];
    let rows = Select { columns, group_by: vec![node.parent, node.doc], ..set.take_rows() };
    let ends = set.resume(sql, "ends", rows.into());
    let order = ends.node.order.clone();
    let mut set = ends.go_to(sql, order, node.kinds);
    (set.node.domain, set.node.revisits) = (node.domain, node.revisits);
    set
}

/// A set, and the context that reads its `position()` and `last()`.
type WithPositions = (SqlNodes, SqlContext);

/// Adds window functions for `position()` and `last()`. With `reverse`, they count against document order.
pub(crate) fn numbered(sql: &mut Builder, set: SqlNodes, among: Numbering, reverse: bool) -> WithPositions {
    let mut set = set.with_own_columns(sql);
    let partition = match among {
        Numbering::Siblings => form("PARTITION BY {0} ", [set.node.parent.clone()]),
        _ => word(""),
    };
    let keys = document_order(sql, &set, reverse).into_iter();
    let keys = keys.map(|key| form(if reverse { "{0} DESC" } else { "{0}" }, [key.expr]));
    let keys = keys.reduce(|first, next| form("{0}, {1}", [first, next])).unwrap_or_else(|| word(ORDER));
    let place = form("row_number() OVER ({0}ORDER BY {1})", [partition.clone(), keys]);
    let size = form("count(*) OVER ({0})", [partition]);
    let mut rows = set.take_rows();
    rows.columns.extend([SelectItem::optional("place", place), SelectItem::optional("size", size)]);
    let set = set.resume(sql, "numbered", SqlQuery::fenced(rows));
    let [position, size] = ["place", "size"].map(|name| column(&set.from[0].alias, name));
    let context = SqlContext { position, size, ..set.context() };
    (set, context)
}
