//! The strings, numbers and booleans that are made of a sequence. Like those made of a node-set, they are
//! hoisted where they depend only on the document.

use super::Translator;
use super::sequence::{first_value, sql_type};
use crate::translate::optimize::hoisting::Hoisted;
use crate::translate::relation::SqlContext;
use crate::translate::relation::items::{Item, SqlItems};
use crate::translate::scalar::arithmetic;
use crate::translate::scalar::conditions::{compare_numbers, compare_texts};
use crate::translate::scalar::lookup::is_among;
use crate::translate::sql::*;
use crate::xpath::plan::{Comparison, Items, Nodes, Sequence, Text};

impl Translator<'_> {
    /// A sequence and the context that it really has.
    fn refocused_items<'s>(&self, sequence: &'s Sequence, cx: &SqlContext) -> (&'s Sequence, SqlContext) {
        match &*sequence.items {
            Items::At(variable, body) => self.refocused_items(body, &self.at(*variable)),
            _ => (sequence, cx.clone()),
        }
    }

    /// Starts to hoist a sequence that depends on the context node's document alone.
    fn hoist_items(&mut self, sequence: &Sequence, cx: &SqlContext) -> Option<Hoisted> {
        let needs = sequence.needs();
        let is_scalar = matches!(*sequence.items, Items::Text(_) | Items::Number(_));
        (needs.is_same_in_document() && needs.document && !is_scalar)
            .then(|| self.hoist(&Nodes::Root, cx, true))?
    }

    /// The value of the type `of` that `compute` makes of a sequence.
    fn reduce_items(
        &mut self,
        sequence: &Sequence,
        cx: &SqlContext,
        of: SqlType,
        compute: impl FnOnce(&mut Self, SqlItems) -> Expr,
    ) -> Expr {
        let (sequence, cx) = self.refocused_items(sequence, cx);
        let hoisted = self.hoist_items(sequence, &cx);
        let items = self.items(sequence, &hoisted.as_ref().map_or(cx, |hoisted| hoisted.anchors.context()));
        let value = compute(self, items);
        match hoisted {
            Some(hoisted) => hoisted.value(self.sql, value, of, word("NULL")),
            None => value,
        }
    }

    /// The first item, or NULL.
    pub(super) fn first_item(&mut self, sequence: &Sequence, cx: &SqlContext) -> Expr {
        self.reduce_items(sequence, cx, sql_type(sequence.of), |this, items| first_value(this.sql, items))
    }

    /// The rows of a sequence, for counting. Values that can fail are computed, though nothing reads them.
    fn counted_rows(&mut self, mut items: SqlItems, can_fail: bool, counted: Expr) -> Select {
        if can_fail && matches!(items.item, Item::Value(..)) {
            items = items.fenced(self.sql);
            items
                .filter
                .push(form("CASE WHEN {0} IS NULL THEN TRUE ELSE TRUE END", [items.item.clone().value()]));
        }
        Select { columns: Select::one(counted, Vec::new()).columns, ..items.take_rows() }
    }

    pub(super) fn length(&mut self, sequence: &Sequence, cx: &SqlContext) -> Expr {
        self.reduce_items(sequence, cx, SqlType::Integer, |this, items| {
            Expr::subquery(this.counted_rows(items, sequence.needs().can_fail, word("count(*)")))
        })
    }

    pub(super) fn non_empty(&mut self, sequence: &Sequence, cx: &SqlContext) -> Expr {
        let (sequence, cx) = self.refocused_items(sequence, cx);
        let hoisted = self.hoist_items(sequence, &cx);
        let items = self.items(sequence, &hoisted.as_ref().map_or(cx, |hoisted| hoisted.anchors.context()));
        let rows = self.counted_rows(items, sequence.needs().can_fail, Expr::Integer(1));
        let condition = self.sql.exists(rows);
        match hoisted {
            Some(hoisted) => hoisted.passes(self.sql, condition),
            None => condition,
        }
    }

    pub(super) fn join_items(&mut self, sequence: &Sequence, separator: &Text, cx: &SqlContext) -> Expr {
        let (is_literal, separator) = (separator.literal().is_some(), self.text(separator, cx));
        let (binding, [separator]) = self.sql.bind([separator]);
        let join = |this: &mut Self, items: SqlItems| {
            let rows = items.sorted(this.sql, |_, item| item.value());
            this.sql.aggregate(rows, |sql, text| form(sql.dialect.string_join, [text, separator]))
        };
        binding.around(if is_literal {
            self.reduce_items(sequence, cx, SqlType::Text, join)
        } else {
            let items = self.items(sequence, cx);
            join(self, items)
        })
    }

    /// The items with their values in a column, and that as it is compared.
    pub(super) fn comparable(&mut self, mut items: SqlItems) -> (SqlItems, Expr) {
        if !matches!(&items.item, Item::Value(value, _) if value.is_simple()) {
            items = items.fenced(self.sql);
        }
        let value = self.plain(items.item.clone());
        (items, self.sql.unindexed(value))
    }

    /// An item's value, with no stand-in for negative zero.
    pub(super) fn plain(&mut self, item: Item) -> Expr {
        match item {
            Item::Value(number, SqlType::Real) => arithmetic::of_item(self.sql, number, None),
            text => text.value(),
        }
    }

    /// Whether the comparison holds for some pair of items.
    pub(super) fn compare_items(
        &mut self,
        op: Comparison,
        left: &Sequence,
        right: &Sequence,
        cx: &SqlContext,
    ) -> Expr {
        let of = sql_type(left.of);
        let compare = |sql: &_, left, right| match of {
            SqlType::Text => compare_texts(sql, op, left, right),
            _ => compare_numbers(op, left, right),
        };
        if !op.is_equality() {
            let (left, right) =
                (self.extreme_item(op, left, cx), self.extreme_item(op.mirrored(), right, cx));
            return compare(&*self.sql, left, right);
        }
        let is_shared = |side: &Sequence| {
            let (side, cx) = self.refocused_items(side, cx);
            let needs = side.needs();
            !side.is_one() && (needs.is_same_in_document() || cx.node.is_none() && needs.is_closed())
        };
        let (scanned, searched) =
            if is_shared(left) && !is_shared(right) { (right, left) } else { (left, right) };
        let is_searched = op == Comparison::Equal && is_shared(searched);
        let items = self.items(scanned, cx);
        let (mut outer, value) = self.comparable(items);
        let (searched, cx) = self.refocused_items(searched, cx);
        let hoisted = is_searched.then(|| self.hoist_items(searched, &cx)).flatten();
        let items = self.items(searched, &hoisted.as_ref().map_or(cx, |hoisted| hoisted.anchors.context()));
        let (mut inner, other) = self.comparable(items);
        outer.filter.push(match hoisted {
            Some(mut hoisted) => {
                let anchors = SqlItems { from: hoisted.anchors.from, ..SqlItems::one(inner.item.clone()) };
                let mut pairs = anchors.join(self.sql, inner);
                hoisted.anchors.filter.append(&mut pairs.filter);
                hoisted.anchors.from = pairs.from;
                let other = self.plain(pairs.item);
                hoisted.has_value(self.sql, other, value, of)
            }
            None if is_searched => is_among(
                self.sql,
                value,
                "wanted",
                Select { columns: vec![SelectItem::new("value", other)], ..inner.take_rows() },
            ),
            None => {
                inner.filter.push(compare(&*self.sql, value, other));
                let rows = self.counted_rows(inner, false, Expr::Integer(1));
                self.sql.exists(rows)
            }
        });
        let rows = self.counted_rows(outer, false, Expr::Integer(1));
        self.sql.exists(rows)
    }

    /// The one item that decides an inequality with the sequence on its left, or NULL.
    fn extreme_item(&mut self, op: Comparison, sequence: &Sequence, cx: &SqlContext) -> Expr {
        let of = sql_type(sequence.of);
        let extreme =
            if matches!(op, Comparison::Less | Comparison::LessOrEqual) { "min({0})" } else { "max({0})" };
        self.reduce_items(sequence, cx, of, |this, items| {
            if items.single {
                let first = first_value(this.sql, items);
                return this.plain(Item::Value(first, of));
            }
            let (mut items, value) = this.comparable(items);
            let rows = Select { columns: Select::one(value, Vec::new()).columns, ..items.take_rows() };
            this.sql.aggregate(rows.into(), |sql, value| {
                form(extreme, [if of == SqlType::Text { (sql.dialect.bytewise)(value) } else { value }])
            })
        })
    }
}
