//! Predicates, and the positions that they count.

use super::cost::is_costly;
use super::node::Kinds;
use super::set::Set;
use super::sql::{
    Column, Compound, Expr, Join, ORDER, Placement, Query, Select, SortKey, Source, form, phrase, word,
};
use super::steps::REVISITED;
use super::translator::{Focus, Translator};
use crate::xpath::plan::{Bool, Predicate, Window};

/// Which nodes of a set are numbered together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Numbering {
    Whole {
        reverse: bool,
    },
    Siblings,
    /// Each node is the first and the last.
    Alone,
}

/// From this depth of predicates on, the SQL is shaped to keep SQLite's expression trees low.
pub(super) const DEEP: usize = 12;

/// A method that writes a part of the query more than once is used only down to this depth of
/// predicates, or the statement would grow exponentially.
pub(super) const MOST_COPIED: usize = 3;

impl Translator<'_> {
    pub(super) fn predicates(&mut self, mut set: Set, predicates: &[Predicate], numbering: Numbering) -> Set {
        for predicate in predicates {
            set = self.distinct(set);
            let numbering = if set.single { Numbering::Alone } else { numbering };
            set = match (predicate, numbering) {
                (Predicate::Test(test), _) | (Predicate::Positional(test), Numbering::Alone) => {
                    self.filter(set, test)
                }
                (Predicate::Window(window), Numbering::Alone) => {
                    set.filter.extend((window.skip > 0 || window.take == Some(0)).then(|| word("FALSE")));
                    Set { is_start: false, ..set }
                }
                (Predicate::Window(window), Numbering::Whole { reverse }) => {
                    self.limit(set, *window, reverse)
                }
                (Predicate::Window(window), Numbering::Siblings) => self.window_of_siblings(set, *window),
                (Predicate::Positional(test), _) => {
                    let reverse = numbering == Numbering::Whole { reverse: true };
                    let (mut set, focus) = self.numbered(set, numbering, reverse);
                    set.keep(self.predicate(test, &focus));
                    set
                }
            };
        }
        set
    }

    /// Keeps the nodes that pass a test that needs no positions.
    pub(super) fn filter(&mut self, mut set: Set, test: &Bool) -> Set {
        if self.depth >= DEEP && !set.is_outer() && !self.is_postgres() {
            set = self.seal(set);
        }
        let node = &set.node;
        if node.revisits >= REVISITED
            && !node.kinds.meets(Kinds::NAMESPACE)
            && let Some(domain) = &node.domain
            && is_costly(test, node.kinds.is_within(Kinds::VALUES))
        {
            let all = self.domain(domain);
            let passing = self.filter(all, test);
            let order = passing.node.order.clone();
            let passing = passing.select(vec![Column::new(ORDER, order)]);
            let is_passing = self.is_among(node.order.clone(), "passing", passing);
            set.keep(is_passing);
            return set;
        }
        let condition = self.predicate(test, &Focus::on(&set.node));
        set.keep(condition);
        set
    }

    fn predicate(&mut self, test: &Bool, focus: &Focus) -> Expr {
        self.depth += 1;
        self.greatest_depth = self.greatest_depth.max(self.depth);
        let condition = self.boolean(test, focus);
        self.depth -= 1;
        condition
    }

    /// A window on the whole set. An index that is in document order is read only as far as needed.
    pub(super) fn limit(&mut self, mut set: Set, window: Window, reverse: bool) -> Set {
        let descending = reverse != window.from_end;
        let mut order_by = self.document_order(&set, descending);
        if let [Join { source: Source::Derived(Placement::Named, parts), .. }] = set.from.as_mut_slice()
            && parts.selects.len() > 1
            && parts.compound == Compound::UnionAll
            && order_by.len() == 1
        {
            // Sorted themselves, the parts of the union are merged row by row. SQLite does not
            // notice that their rows are then in order, and would read them all to sort them.
            parts.order_by = vec![SortKey { expr: word(ORDER), descending }];
            if !self.is_postgres() {
                order_by.clear();
            }
        }
        let rows =
            Query { order_by, limit: window.take, offset: window.skip, ..Query::fenced(set.take_rows()) };
        if window.take.is_some_and(|take| take <= 1) {
            (set.single, set.flat) = (true, true);
        }
        self.resume(set, "taken", rows)
    }

    pub(super) fn document_order(&self, set: &Set, descending: bool) -> Vec<SortKey> {
        let mut keys = vec![self.sortable_order(set)];
        if set.node.kinds.meets(Kinds::NAMESPACE) {
            // An element comes before its namespace nodes, which share its number.
            keys.push(phrase("{0} IS NOT NULL", [set.node.prefix.clone()]));
            keys.push(form(self.pick("{0}", r#"{0} COLLATE "C""#), [set.node.prefix.clone()]));
        }
        keys.into_iter().map(|expr| SortKey { expr, descending }).collect()
    }

    fn window_of_siblings(&mut self, set: Set, window: Window) -> Set {
        if (window.skip, window.take) == (0, Some(1)) && !set.node.kinds.meets(Kinds::NAMESPACE) {
            return self.end_of_siblings(set, window.from_end);
        }
        let (mut set, focus) = self.numbered(set, Numbering::Siblings, window.from_end);
        let bound = |count: u64| Expr::Integer(count.try_into().unwrap_or(i64::MAX));
        set.filter.extend((window.skip > 0).then(|| focus.position.clone().compare(">", bound(window.skip))));
        set.filter.extend(window.take.map(|take| focus.position.compare("<=", bound(window.skip + take))));
        set
    }

    /// The first or last of each parent's nodes. Grouping is faster than numbering them all.
    fn end_of_siblings(&mut self, set: Set, last: bool) -> Set {
        let mut set = self.seal(set);
        let node = set.node.clone();
        let end = form(if last { "max({0})" } else { "min({0})" }, [node.order]);
        let columns = vec![Column::optional("docID", node.doc.clone()), Column::new(ORDER, end)];
        let rows = Select { columns, group_by: vec![node.parent, node.doc], ..set.take_rows() };
        let set = self.resume(set, "ends", rows.into());
        let order = set.node.order.clone();
        let mut set = self.open(set, order, None, node.kinds);
        (set.node.domain, set.node.revisits) = (node.domain, node.revisits);
        set
    }

    /// The set with each node's position and the size beside it.
    pub(super) fn numbered(&mut self, mut set: Set, numbering: Numbering, descending: bool) -> (Set, Focus) {
        if set.per_row {
            // A window's keys must be the query's own columns, not those of the query around it.
            set = self.seal(set);
        }
        let group = if numbering == Numbering::Siblings {
            form("PARTITION BY {0} ", [set.node.parent.clone()])
        } else {
            word("")
        };
        let keys = self.document_order(&set, descending).into_iter();
        let keys = keys
            .map(|key| if key.descending { form("{0} DESC", [key.expr]) } else { form("{0}", [key.expr]) });
        let keys = keys.reduce(|first, next| form("{0}, {1}", [first, next])).unwrap_or_else(|| word(ORDER));
        let mut rows = set.take_rows();
        rows.columns.push(Column::optional(
            "place",
            form("row_number() OVER ({0}ORDER BY {1})", [group.clone(), keys]),
        ));
        rows.columns.push(Column::optional("size", form("count(*) OVER ({0})", [group])));
        let set = self.resume(set, "numbered", Query::fenced(rows));
        let column = |name| Expr::column(&set.from[0].alias, name);
        let focus = Focus { position: column("place"), size: column("size"), ..Focus::on(&set.node) };
        (set, focus)
    }
}
