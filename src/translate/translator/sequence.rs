//! Sequences, and the variables that their loops bind.

use super::Translator;
use crate::translate::builder::{Builder, guarded};
use crate::translate::relation::items::{Item, SqlItems, ascending};
use crate::translate::relation::{SqlContext, start};
use crate::translate::scalar::{arithmetic, casts, strings};
use crate::translate::sql::*;
use crate::xpath::failure::{LONG_RANGE, NOT_WHOLE, several};
use crate::xpath::plan::{Aggregate, Bool, ItemType, Items, Nodes, Number, Sequence, VariableId};
use crate::xpath::sequence::MOST_IN_RANGE;
use crate::xpath::with_stack;

/// What a variable stands for: a value, or else the node of its context.
pub(super) struct Binding {
    variable: VariableId,
    value: Option<Expr>,
    context: SqlContext,
}

impl Translator<'_> {
    fn binding(&self, variable: VariableId) -> &Binding {
        let innermost = self.variables.iter().rfind(|binding| binding.variable == variable);
        innermost.unwrap_or_else(|| unreachable!("the planner binds {variable}"))
    }

    /// The context with a variable's node, position and size.
    pub(super) fn at(&self, variable: VariableId) -> SqlContext {
        SqlContext { is_repeated: true, ..self.binding(variable).context.clone() }
    }

    pub(super) fn value_of(&self, variable: VariableId) -> Expr {
        self.binding(variable).value.clone().unwrap_or_else(|| unreachable!("{variable} has a value"))
    }

    /// A node-set and the context that it really has, where the techniques for a context node apply to it.
    pub(super) fn refocused<'n>(&self, nodes: &'n Nodes, cx: &SqlContext) -> (&'n Nodes, SqlContext) {
        match nodes {
            Nodes::At(variable, nodes) => self.refocused(nodes, &self.at(*variable)),
            _ => (nodes, cx.clone()),
        }
    }

    fn with_binding<T>(&mut self, binding: Binding, translate: impl FnOnce(&mut Self) -> T) -> T {
        self.variables.push(binding);
        let translated = translate(self);
        self.variables.pop();
        translated
    }

    pub(super) fn items(&mut self, sequence: &Sequence, cx: &SqlContext) -> SqlItems {
        with_stack(|| match &*sequence.items {
            Items::Empty => {
                let mut none = match sequence.of {
                    ItemType::Node => {
                        let documents = start::documents(self.sql, None);
                        SqlItems::of_nodes(self.sql, documents)
                    }
                    of => SqlItems::one(Item::Value(self.sql.null(sql_type(of)), sql_type(of))),
                };
                none.filter.push(word("FALSE"));
                none
            }
            Items::Nodes(nodes) => {
                let set = self.nodes(nodes, cx);
                SqlItems::of_nodes(self.sql, set)
            }
            Items::Text(text) => SqlItems::one(Item::Value(
                match self.text(text, cx) {
                    // PostgreSQL would give a bare literal the type of any cast around it, and fail.
                    literal @ Expr::Data(_) => self.sql.cast(literal, SqlType::Text),
                    other => other,
                },
                SqlType::Text,
            )),
            Items::Number(number) => {
                let number = self.numeric(number, cx, self.sql.item_zero);
                SqlItems::one(Item::Value(arithmetic::as_item(self.sql, number), SqlType::Real))
            }
            Items::Concat(parts) => {
                let parts = parts.iter().map(|part| self.items(part, cx)).collect();
                SqlItems::concatenated(self.sql, parts)
            }
            Items::Range(first, last) => self.range([first, last], cx),
            Items::For { variable, input, body } => {
                let input = self.items(input, cx);
                self.for_each(*variable, input, body, cx)
            }
            Items::Capture(variable, body) => {
                let binding = Binding { variable: *variable, value: None, context: cx.clone() };
                self.with_binding(binding, |this| this.items(body, cx))
            }
            Items::At(variable, body) => self.items(body, &self.at(*variable)),
            Items::If(test, then, otherwise) => self.branches(test, then, otherwise, cx),
            Items::Distinct(input) => {
                let key = input.of.is_date().then_some(casts::instant as fn(&mut Builder, Expr) -> Expr);
                let key = key.or(self
                    .sql
                    .item_zero
                    .filter(|_| input.of == ItemType::Number)
                    .and(Some(|sql, item| arithmetic::of_item(sql, item, None))));
                self.items(input, cx).distinct_values(self.sql, key)
            }
            Items::Reverse(input) => {
                let mut items = self.items(input, cx);
                items.order.iter_mut().for_each(|key| key.descending = !key.descending);
                items
            }
            Items::AtMostOne(user, input) => {
                let (mut items, [_, size]) = self.items(input, cx).numbered(self.sql);
                if items.single {
                    return items;
                }
                let failure = casts::fail(self.sql, &several(user), Vec::new(), SqlType::Integer);
                items.filter.push(form("CASE WHEN {0} > 1 THEN {1} = 0 ELSE TRUE END", [size, failure]));
                SqlItems { single: true, order: Vec::new(), ..items }.fenced(self.sql)
            }
            Items::Words(text) => {
                let text = self.text(text, cx);
                let words = strings::normalize_space(self.sql, text);
                let array = self.sql.apply(self.sql.dialect.words, [words]);
                SqlItems::unpacked(self.sql, array, &Item::Value(word("''"), SqlType::Text))
            }
            Items::Tokenize(text, pattern) => {
                let array = self.tokenize(text, pattern, cx);
                SqlItems::unpacked(self.sql, array, &Item::Value(word("''"), SqlType::Text))
            }
            Items::Aggregate(aggregate, input) => self.aggregate_items(*aggregate, input, cx),
        })
    }

    fn for_each(
        &mut self,
        variable: VariableId,
        mut input: SqlItems,
        body: &Sequence,
        cx: &SqlContext,
    ) -> SqlItems {
        let (needs, mut context) = (body.needs(), SqlContext::START);
        let cx = &SqlContext { is_repeated: true, ..cx.clone() };
        if let Item::Value(value, _) = &input.item
            && input.is_bare()
            && body.is_one()
        {
            let (name, [value]) = self.sql.bind([value.clone()]);
            let binding = Binding { variable, value: Some(value), context };
            let result = self.with_binding(binding, |this| this.items(body, cx));
            return SqlItems::one(Item::Value(name.around(first_value(self.sql, result)), sql_type(body.of)));
        }
        let is_costly = matches!(&input.item, Item::Value(value, _) if !value.is_simple());
        if needs.reads_place_of(variable) && !input.single {
            (input, [context.position, context.size]) = input.numbered(self.sql);
        } else if is_costly || needs.can_fail && !input.is_bare() {
            input = input.fenced(self.sql);
        }
        let binding = match input.item.clone() {
            Item::Node(node) => {
                Binding { variable, value: None, context: SqlContext { node: Some(*node), ..context } }
            }
            Item::Value(value, _) => Binding { variable, value: Some(value), context },
        };
        let body = self.with_binding(binding, |this| this.items(body, cx));
        input.join(self.sql, body)
    }

    fn branches(&mut self, test: &Bool, then: &Sequence, otherwise: &Sequence, cx: &SqlContext) -> SqlItems {
        const CASE: Template = "CASE WHEN {0} THEN {1} ELSE {2} END";
        let (condition, mut first) = (self.predicate(test, cx), self.items(then, cx));
        if otherwise.is_empty() && (first.is_bare() || !then.needs().can_fail) {
            first.filter.push(condition);
            return first;
        }
        let second = self.items(otherwise, cx);
        if then.is_one() && otherwise.is_one() {
            let [first, second] = [first, second].map(|branch| guarded(first_value(self.sql, branch)));
            let chosen = self.sql.shallow(form(CASE, [condition, first, second]));
            return SqlItems::one(Item::Value(chosen, sql_type(then.of)));
        }
        let like = Item::either([&first.item, &second.item].into_iter());
        let (single, distinct) = (first.single && second.single, first.distinct && second.distinct);
        let [first, second] = [first, second].map(|branch| branch.packed(self.sql));
        SqlItems {
            single,
            distinct,
            ..SqlItems::unpacked(self.sql, form(CASE, [condition, first, second]), &like)
        }
    }

    /// A recursive CTE that counts up to the length of the range.
    fn range(&mut self, ends: [&Number; 2], cx: &SqlContext) -> SqlItems {
        let ends = ends.map(|end| self.sql.dialect.cast(self.number(end, cx), SqlType::Real));
        let (given, alias) = (self.sql.alias("given"), self.sql.alias("counted"));
        let [low, high] = ["low", "high"].map(|name| column(&given, name));
        let is_whole = |end: &Expr| {
            let [finite, floor] =
                [self.sql.dialect.is_finite, self.sql.dialect.floor].map(|test| form(test, [end.clone()]));
            form("({0} AND {1} = {2})", [finite, floor, end.clone()])
        };
        let are_whole = is_whole(&low).binary(Operator::And, is_whole(&high));
        let [long, broken] =
            [LONG_RANGE, NOT_WHOLE].map(|why| casts::fail(self.sql, why, Vec::new(), SqlType::Real));
        let span = "CASE WHEN {0} THEN CASE WHEN {2} - {1} < {3} THEN {2} - {1} ELSE {4} END ELSE {5} END";
        let span =
            form(span, [are_whole, low.clone(), high, Expr::Integer(MOST_IN_RANGE as i64), long, broken]);
        let [first, last] = ends;
        let bounds = self.sql.single_row(items([("low", first), ("high", last)]), &given);
        let start =
            Select::new(items([("low", low), ("span", span), ("place", Expr::Integer(0))]), vec![bounds]);
        let [low, span, place] = ["low", "span", "place"].map(|name| column(&alias, name));
        let step = items([
            ("low", low.clone()),
            ("span", span.clone()),
            ("place", form("{0} + 1", [place.clone()])),
        ]);
        let next =
            Select::new(step, vec![Join::cte(&alias)]).filtered(place.clone().compare("<", span.clone()));
        let item = Item::Value(form("({0} + {1})", [low, place.clone()]), SqlType::Real);
        let from = vec![Join::recursive(Compound::UnionAll, start, next, &alias)];
        SqlItems {
            filter: vec![place.clone().compare("<=", span)],
            ..SqlItems::of(from, item, vec![ascending(place)])
        }
    }

    fn aggregate_items(&mut self, how: Aggregate, input: &Sequence, cx: &SqlContext) -> SqlItems {
        let mut all = self.items(input, cx).fenced(self.sql);
        let (alias, value) = (self.sql.alias("aggregated"), all.item.clone().value());
        let item = Item::Value(column(&alias, "value"), sql_type(input.of));
        if !input.of.is_held_as_number() {
            let key =
                if input.of.is_date() { casts::instant(self.sql, value.clone()) } else { value.clone() };
            let key = SortKey { expr: (self.sql.dialect.bytewise)(key), descending: how == Aggregate::Max };
            let rows = Select { columns: items([("value", value)]), ..all.take_rows() };
            let first = SqlQuery {
                order_by: [vec![key], all.order].concat(),
                limit: Some(1),
                ..SqlQuery::fenced(rows)
            };
            return SqlItems { from: vec![Join::named(first, &alias)], ..SqlItems::one(item) };
        }
        let zero = self.sql.item_zero.filter(|_| matches!(how, Aggregate::Min | Aggregate::Max));
        let value = arithmetic::of_item(self.sql, value, zero);
        let result = SelectItem::new("value", arithmetic::aggregate(self.sql, how, value, zero));
        let totals = Select {
            columns: vec![result, SelectItem::optional("size", word("count(*)"))],
            ..all.take_rows()
        };
        let filter = Vec::from_iter(
            (how != Aggregate::Sum).then(|| column(&alias, "size").compare(">", Expr::Integer(0))),
        );
        SqlItems { from: vec![Join::named(SqlQuery::fenced(totals), &alias)], filter, ..SqlItems::one(item) }
    }
}

pub(super) fn sql_type(of: ItemType) -> SqlType {
    if of.is_held_as_number() { SqlType::Real } else { SqlType::Text }
}

/// The first of some values, or NULL.
pub(super) fn first_value(sql: &mut Builder, values: SqlItems) -> Expr {
    if values.is_bare() {
        return values.item.value();
    }
    let limit = (!values.single).then_some(1);
    Expr::subquery(SqlQuery { limit, ..values.sorted(sql, |_, item| item.value()) })
}
